"""Read a request table and a fleet, choose the rows to use, and put them on the map."""

import dataclasses
import functools
import math
import os
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from streetroute.demand.trips.reading import read_requests, service_area_of
from streetroute.demand.trips.row_selection import select_rows, times_of
from streetroute.demand.trips.snap_trips import PlacedTrip, locate
from streetroute.io.fleet_table import NEAR_A_SHIFT_S, FleetTable
from streetroute.io.times.clock import Clock
from streetroute.io.trip_tables import TripTable
from streetroute.maps.names import network_file
from streetroute.maps.network import Network
from streetroute.maps.sources import open_network
from streetroute.model.errors import InputError, warn
from streetroute.model.plan import Unserved
from streetroute.model.progress import Progress, count_of
from streetroute.model.settings import Settings
from streetroute.model.trips import Shuttle

# Progress is reported after so many trips.
_BLOCK = 500


@dataclass(frozen=True)
class Demand:
    """All that a run starts from. `rows` has one entry for each of the table's, with times on its clock.

    `unread` has, for each table, the columns that were not read and drew no warning. `area` is the service area.
    """

    network: Network
    settings: Settings
    table: TripTable
    rows: list[PlacedTrip | Unserved]
    fleet: list[Shuttle]
    area: Any = None
    inputs: tuple[Path, ...] = ()
    unread: dict[str, tuple[str, ...]] = dataclasses.field(default_factory=dict)

    @property
    def riders(self) -> list[PlacedTrip]:
        return [row for row in self.rows if isinstance(row, PlacedTrip)]


def input_files(network: Any, requests: Any, settings: Settings, config: Any = None) -> tuple[Path, ...]:
    network = network_file(network) if isinstance(network, str) else network
    sources = (network, requests, *settings.files.values(), config)
    return tuple(Path(source).absolute() for source in sources if isinstance(source, str | os.PathLike))


def read_demand(network: Any, requests: Any, settings: Settings, progress: Progress, config: Any = None) -> Demand:
    progress("Reading the requests")
    streets = functools.cache(lambda: open_network(network, settings, progress))
    area = service_area_of(settings)
    table = read_requests(requests, settings, streets, area, progress)
    listed = None if settings.fleet is None else FleetTable(settings.fleet, settings)
    demand = place_demand(streets(), table, listed, settings, progress, area)
    unread = {read.source: tuple(read.unread) for read in (table, listed) if read and read.unread}
    return dataclasses.replace(demand, inputs=input_files(network, requests, settings, config), unread=unread)


def _fleet(listed: FleetTable | None, settings: Settings, clock: Clock, times: np.ndarray) -> list[Shuttle]:
    if listed is not None:
        return listed.on(clock, times)
    return [
        Shuttle(id=f"v{number}", seats=settings.capacity, wheelchairs=settings.wheelchairs)
        for number in range(1, settings.shuttle_count + 1)
    ]


def place_demand(
    network: Network,
    table: TripTable,
    listed: FleetTable | None,
    settings: Settings,
    progress: Progress,
    area: Any = None,
) -> Demand:
    """The demand's clock spans its riders alone, so that no other row moves the day of a time such as --start.

    `area` is the service area, if it has been read already.
    """
    area = service_area_of(settings) if area is None else area
    selected, candidates, clock = select_rows(network, table, settings, area)
    rows = _located(network, selected, candidates, _fleet(listed, settings, clock, times_of([])), settings, progress)
    riders = [row.trip for row in rows if isinstance(row, PlacedTrip)]
    if not riders:
        raise _no_usable_row(table, rows)
    if table.unlisted and len(riders) < (settings.sample or 0):
        warn(f"{table.source}: the sample is short: {len(riders):,} of the {len(candidates):,} rows drawn are usable")
    times = times_of(riders)
    clock = clock.over(times)
    fleet = _fleet(listed, settings, clock, times)
    _warn_of_time_off(fleet, times, clock)
    return Demand(network, settings, dataclasses.replace(table, clock=clock), rows, fleet, area)


def _warn_of_time_off(fleet: list[Shuttle], times: np.ndarray, clock: Clock) -> None:
    """Such as shifts by the clock beside requests in seconds, or one day's shifts beside a week's requests."""
    first = min(-math.inf if shuttle.start_s is None else shuttle.start_s for shuttle in fleet)
    last = max(math.inf if shuttle.end_s is None else shuttle.end_s for shuttle in fleet)
    times = np.nan_to_num(np.fmax.reduce(times, axis=1), nan=clock.earliest)
    if outside := np.count_nonzero((times < first - NEAR_A_SHIFT_S) | (times > last + NEAR_A_SHIFT_S)):
        warn(
            f"{outside:,} of the requests lie hours outside the fleet's shifts; "
            f"the requests run from {clock.show(clock.earliest)} to {clock.show(clock.latest)}"
        )


def _located(
    network: Network,
    rows: list[Any],
    candidates: list[int],
    fleet: list[Shuttle],
    settings: Settings,
    progress: Progress,
) -> list[PlacedTrip | Unserved]:
    """The rows with each candidate's stops, or its reason. For a sample, trips are drawn until enough are usable."""
    wanted = min(settings.sample or len(candidates), len(candidates))
    tried = found = 0
    while block := candidates[tried : tried + min(_BLOCK, wanted - found)]:
        progress(count_of("Finding stops", found, wanted, "riders"))
        for index, row in zip(block, locate(network, [rows[index] for index in block], settings, fleet), strict=True):
            rows[index] = row
            found += isinstance(row, PlacedTrip)
        tried += len(block)
    for index in candidates[tried:]:
        rows[index] = Unserved(rows[index].id, "not_selected", "It is not in the sample.")
    return rows


def _no_usable_row(table: TripTable, rows: list[Any]) -> InputError:
    counts = Counter(row.reason for row in rows) + Counter(table.unlisted)
    counted = ", ".join(f"{count:,} {reason}" for reason, count in counts.most_common())
    first = next((index for index, row in enumerate(rows) if row.reason != "not_selected"), 0)
    return InputError(f"{table.source}: no row is usable ({counted}). Row {table.numbers[first]}: {rows[first].detail}")
