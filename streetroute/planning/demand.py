"""Read a request table and a fleet, choose the rows to use, and put them on the map."""

import dataclasses
import math
import os
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from streetroute.formats.trip_tables import TripTable, read_fleet, read_trips
from streetroute.model.errors import InputError, warn
from streetroute.model.plan import Unserved
from streetroute.model.trips import TRIP_TIMES, Shuttle, Trip
from streetroute.network.network import Network
from streetroute.planning.networks import Progress, network_file, open_network
from streetroute.planning.placement import in_range, near_map, require_on_map
from streetroute.planning.riders import Rider, locate, outside_map
from streetroute.settings import Settings

MAX_RIDERS = 200_000
_BLOCK = 500


@dataclass(frozen=True)
class Demand:
    """All that a run starts from. `rows` has one entry for each row of the table, with times on its clock."""

    network: Network
    settings: Settings
    table: TripTable
    rows: list[Rider | Unserved]
    fleet: list[Shuttle]
    inputs: tuple[Path, ...] = ()

    @property
    def riders(self) -> list[Rider]:
        return [row for row in self.rows if isinstance(row, Rider)]


def input_files(network: Any, requests: Any, settings: Settings, config: Any = None) -> tuple[Path, ...]:
    sources = (
        network_file(network) if isinstance(network, str) else network,
        requests,
        settings.fleet,
        settings.stops,
        config,
    )
    return tuple(Path(source).absolute() for source in sources if isinstance(source, str | os.PathLike))


def read_demand(network: Any, requests: Any, settings: Settings, progress: Progress, config: Any = None) -> Demand:
    progress("Reading the requests")
    table = read_trips(requests, settings)
    fleet = fleet_of(settings) if settings.fleet is None else read_fleet(settings.fleet, settings, table.clock)
    demand = place_demand(open_network(network, settings, progress), table, fleet, settings, progress)
    return dataclasses.replace(demand, inputs=input_files(network, requests, settings, config))


def fleet_of(settings: Settings) -> list[Shuttle]:
    return [Shuttle(id=f"v{number}", seats=settings.capacity) for number in range(1, settings.vehicles + 1)]


def place_demand(
    network: Network, table: TripTable, fleet: list[Shuttle], settings: Settings, progress: Progress
) -> Demand:
    rows: list[Any] = list(table.rows)
    waiting = _on_the_map(network, table, rows, _in_time_span(table, rows, settings))
    wanted = min(settings.sample or math.inf, len(waiting))
    if wanted > MAX_RIDERS:
        raise InputError(
            f"{table.source}: {wanted:,} rows lie on the map, over the limit of {MAX_RIDERS:,} for one run; use --since, --until or --sample"
        )
    if settings.sample:
        waiting = np.random.default_rng(settings.seed).permutation(waiting).tolist()
    done = found = 0
    while done < len(waiting) and found < wanted:
        progress(f"Finding stops: {found:,} of {wanted:,} riders")
        block = waiting[done : done + int(min(_BLOCK, wanted - found))]
        for index, row in zip(
            block, locate(network, [rows[i] for i in block], settings, max(s.seats for s in fleet)), strict=True
        ):
            rows[index], found = row, found + isinstance(row, Rider)
        done += len(block)
    for index in waiting[done:]:
        rows[index] = Unserved(rows[index].id, "not_selected", "It is not in the sample.")
    if not found:
        counts = ", ".join(f"{count:,} {reason}" for reason, count in Counter(row.reason for row in rows).most_common())
        first = next((n for n, row in enumerate(rows) if row.reason != "not_selected"), 0)
        raise InputError(
            f"{table.source}: no row is usable ({counts}). Row {table.numbers[first]}: {rows[first].detail}"
        )
    return Demand(network, settings, table, rows, fleet)


def _in_time_span(table: TripTable, rows: list[Any], settings: Settings) -> list[int]:
    """The rows of trips whose first time lies in the span. The others are marked."""
    trips = [index for index, row in enumerate(rows) if isinstance(row, Trip)]
    if settings.since is None and settings.until is None:
        return trips
    since = -math.inf if settings.since is None else table.clock.read(settings.since, "--since")
    until = math.inf if settings.until is None else table.clock.read(settings.until, "--until")
    for index in trips:
        times = (getattr(rows[index], name) for name in TRIP_TIMES)
        if not since <= next((time for time in times if time is not None), table.clock.earliest) < until:
            rows[index] = Unserved(rows[index].id, "not_selected", "It lies outside the time span.")
    return [index for index in trips if isinstance(rows[index], Trip)]


def _on_the_map(network: Network, table: TripTable, rows: list[Any], trips: list[int]) -> list[int]:
    """The trips that lie by the map at all, which is quick to tell. The others are marked."""
    if not trips:
        return trips
    ends = np.array([(rows[index].origin, rows[index].destination) for index in trips])
    require_on_map(network, ends, table.source)
    near, possible, faults = near_map(network, ends), in_range(ends), []
    for position in np.flatnonzero(~near.all(axis=1)).tolist():
        index, side = (
            trips[position],
            int(np.argmin(near[position] if possible[position].all() else possible[position])),
        )
        end = ("origin", "destination")[side]
        if possible[position, side]:
            rows[index] = outside_map(rows[index].id, end)
            continue
        axis = int(abs(ends[position, side, 0]) <= 180)
        header = table.headers[f"{end}_{('lon', 'lat')[axis]}"]
        faults.append(f"row {table.numbers[index]}, column {header}: {ends[position, side, axis]:g} is out of range")
        rows[index] = Unserved(rows[index].id, "bad_row", f"In {faults[-1]}.")
    for fault in faults[:10]:
        warn(f"{table.source}, {fault}")
    if swapped := np.count_nonzero(~near.all(axis=1) & near_map(network, ends[..., ::-1]).all(axis=1)):
        warn(f"{table.source}: {swapped:,} rows seem to have longitude and latitude swapped, and are not served")
    return [trips[position] for position in np.flatnonzero(near.all(axis=1))]
