"""Read a request table and a fleet, choose the rows to use, and put them on the map."""

import dataclasses
import functools
import math
import os
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from streetroute.demand.trips.reading import read_requests, service_area_of
from streetroute.demand.trips.row_selection import MAX_RIDERS as MAX_RIDERS
from streetroute.demand.trips.row_selection import (
    empty_span,
    reasons_counted,
    run_clock,
    shuffled,
    span_of,
    too_many_riders,
)
from streetroute.demand.trips.snap_trips import PlacedTrip, locate, outside_map
from streetroute.io.fleet_table import NEAR_A_SHIFT_S, FleetTable
from streetroute.io.shapes import inside
from streetroute.io.tables.table import warn_of_faults, warn_of_rows
from streetroute.io.times.clock import Clock
from streetroute.io.trip_tables import ENDS, TripTable, bad_row
from streetroute.maps.names import network_file
from streetroute.maps.network import Network
from streetroute.maps.off_map_errors import DEGREE_LIMITS, in_range, near_map, require_on_map, swapped_rows
from streetroute.maps.sources import open_network
from streetroute.model.errors import InputError, warn
from streetroute.model.plan import Reason, Unserved
from streetroute.model.progress import Progress
from streetroute.model.trips import TRIP_TIMES, Shuttle, Trip
from streetroute.settings import Settings

_BLOCK = 500

# The rows still in the running, by their index. Each step below takes out those that it rejects.
Trips = dict[int, Trip]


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

    @property
    def unlisted(self) -> Mapping[Reason, int]:
        """How many further rows of a very large table are not served, by reason."""
        return self.table.unlisted

    @property
    def generated_from(self) -> str:
        return self.table.generated_from


def input_files(network: Any, requests: Any, settings: Settings, config: Any = None) -> tuple[Path, ...]:
    network = network_file(network) if isinstance(network, str) else network
    sources = (network, requests, *settings.files.values(), config)
    return tuple(Path(source).absolute() for source in sources if isinstance(source, str | os.PathLike))


def read_demand(network: Any, requests: Any, settings: Settings, progress: Progress, config: Any = None) -> Demand:
    progress("Reading the requests")
    streets, area = functools.cache(lambda: open_network(network, settings, progress)), service_area_of(settings)
    table = read_requests(requests, settings, streets, area, progress)
    listed = None if settings.fleet is None else FleetTable(settings.fleet, settings)
    demand = place_demand(streets(), table, listed, settings, progress, area)
    unread = {read.source: tuple(read.unread) for read in (table, listed) if read and read.unread}
    return dataclasses.replace(demand, inputs=input_files(network, requests, settings, config), unread=unread)


def _fleet(listed: FleetTable | None, settings: Settings, clock: Clock, trips: Iterable[Trip] = ()) -> list[Shuttle]:
    if listed is not None:
        return listed.on(clock, _times(trips))
    shuttle = Shuttle(id="", seats=settings.capacity, wheelchairs=settings.wheelchairs)
    return [dataclasses.replace(shuttle, id=f"v{number}") for number in range(1, settings.shuttle_count + 1)]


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
    table = dataclasses.replace(table, clock=run_clock(table.clock, network, settings))
    trips = {index: row for index, row in enumerate(table.rows) if isinstance(row, Trip)}
    ends = np.array([(*trip.origin, *trip.destination) for trip in trips.values()]).reshape(-1, 2, 2)
    outcomes: dict[int, PlacedTrip | Unserved] = dict(_off_the_map(network, table, trips, ends))
    on_map = [trip for index, trip in trips.items() if index not in outcomes]
    area = service_area_of(settings) if area is None else area
    outcomes |= _outside_the_area(area, trips, ends)
    outcomes |= _outside_the_span(table, trips, on_map, settings)
    waiting = {index: trip for index, trip in trips.items() if index not in outcomes}
    if min(settings.sample or math.inf, len(waiting)) > MAX_RIDERS:
        raise too_many_riders(table.source, f"{len(waiting):,}", MAX_RIDERS)
    outcomes |= _located(network, table, waiting, _fleet(listed, settings, table.clock), settings, progress)
    rows = [row if isinstance(row, Unserved) else outcomes[index] for index, row in enumerate(table.rows)]
    riders = [row.trip for row in rows if isinstance(row, PlacedTrip)]
    if not riders:
        raise _no_usable_row(table, [row for row in rows if isinstance(row, Unserved)])
    if table.sampled_from > len(table.rows) and len(riders) < (settings.sample or 0):
        warn(f"{table.source}: the sample is short: {len(riders):,} of the {len(table.rows):,} rows drawn are usable")
    clock = _clock_of(table, riders)
    fleet = _fleet(listed, settings, clock, riders)
    _warn_of_time_off(fleet, riders, clock)
    return Demand(network, settings, dataclasses.replace(table, clock=clock), rows, fleet, area)


def _warn_of_time_off(fleet: list[Shuttle], trips: list[Trip], clock: Clock) -> None:
    """Such as shifts by the clock beside requests in seconds, or one day's shifts beside a week's requests."""
    first = min(-math.inf if shuttle.start_s is None else shuttle.start_s for shuttle in fleet)
    last = max(math.inf if shuttle.end_s is None else shuttle.end_s for shuttle in fleet)
    times = np.nan_to_num(np.fmax.reduce(_times(trips), axis=1), nan=clock.earliest)
    if outside := np.count_nonzero((times < first - NEAR_A_SHIFT_S) | (times > last + NEAR_A_SHIFT_S)):
        warn(
            f"{outside:,} of the requests lie hours outside the fleet's shifts; "
            f"the requests run from {clock.show(clock.earliest)} to {clock.show(clock.latest)}"
        )


def _times(trips: Iterable[Trip]) -> np.ndarray:
    """A row for each trip, NaN where it has no such time."""
    listed = list(trips)
    return np.array([[getattr(trip, name) for trip in listed] for name in TRIP_TIMES], float).T


def _clock_of(table: TripTable, trips: Iterable[Trip]) -> Clock:
    return table.clock.over(_times(trips))


def _off_the_map(network: Network, table: TripTable, trips: Trips, ends: np.ndarray) -> dict[int, Unserved]:
    """The trips that do not even lie by the map, which is quick to tell."""
    indices = np.array(list(trips))
    require_on_map(network, ends, table.source)
    near, rejected, faults = near_map(network, ends), {}, []
    off = ~near.all(axis=1)
    for index, side in zip(indices[off].tolist(), near[off].argmin(axis=1).tolist(), strict=True):
        rejected[index] = outside_map(trips[index].id, ENDS[side])
    for position, side, axis in np.argwhere(np.abs(ends) > DEGREE_LIMITS).tolist():
        if rejected[index := int(indices[position])].reason != "bad_row":
            meaning, value = f"{ENDS[side]}_{('lon', 'lat')[axis]}", ends[position, side, axis]
            header = table.headers.get(meaning, meaning)
            faults.append(f"row {table.numbers[index]}, column {header}: {value:.10g} is out of range")
            rejected[index] = bad_row(trips[index].id, faults[-1])
    warn_of_faults(table.source, faults)
    swapped = [table.numbers[index] for index in indices[swapped_rows(network, ends)]]
    warn_of_rows(table.source, swapped, "longitude and latitude seem to be swapped, so it is not served")
    return rejected


def _outside_the_area(area: Any, trips: Trips, ends: np.ndarray) -> dict[int, Unserved]:
    if area is None:
        return {}
    within = inside(area, ends)
    leaves = ~within.all(axis=1) & in_range(ends).all(axis=1)
    details = [f"The {end} lies outside the service area." for end in ENDS]
    return {
        index: Unserved(trips[index].id, "outside_service_area", details[side])
        for index, side in zip(np.array(list(trips))[leaves].tolist(), within[leaves].argmin(axis=1), strict=True)
    }


def _outside_the_span(table: TripTable, trips: Trips, on_map: list[Trip], settings: Settings) -> dict[int, Unserved]:
    if table.lots is not None or (settings.since is None and settings.until is None):
        return {}
    clock = _clock_of(table, on_map)
    if not (within := span_of(clock, settings).holds(_times(trips.values()))).any():
        raise empty_span(table.source, clock)
    return {
        index: Unserved(trip.id, "not_selected", "It lies outside the time span.")
        for (index, trip), chosen in zip(trips.items(), within.tolist(), strict=True)
        if not chosen
    }


def _located(
    network: Network, table: TripTable, trips: Trips, fleet: list[Shuttle], settings: Settings, progress: Progress
) -> dict[int, PlacedTrip | Unserved]:
    """Each trip's stops, or its reason. For a sample, trips are drawn until enough are usable."""
    order = list(trips)
    if settings.sample:
        order = shuffled(trips, settings.seed) if table.lots is None else sorted(trips, key=table.lots.__getitem__)
    wanted, found = min(settings.sample or len(trips), len(trips)), 0
    outcomes: dict[int, PlacedTrip | Unserved] = {}
    while block := order[len(outcomes) : len(outcomes) + min(_BLOCK, wanted - found)]:
        progress(f"Finding stops: {found:,} of {wanted:,} riders")
        rows = locate(network, [trips[index] for index in block], settings, fleet)
        outcomes.update(zip(block, rows, strict=True))
        found += sum(isinstance(row, PlacedTrip) for row in rows)
    left = order[len(outcomes) :]
    return outcomes | {index: Unserved(trips[index].id, "not_selected", "It is not in the sample.") for index in left}


def _no_usable_row(table: TripTable, rows: list[Unserved]) -> InputError:
    counts = reasons_counted(Counter(row.reason for row in rows) + Counter(table.unlisted))
    first = next((index for index, row in enumerate(rows) if row.reason != "not_selected"), 0)
    return InputError(f"{table.source}: no row is usable ({counts}). Row {table.numbers[first]}: {rows[first].detail}")
