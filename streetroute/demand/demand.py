"""Read a request table and a fleet, choose the rows to use, and put them on the map."""

import dataclasses
import hashlib
import math
import os
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from streetroute.demand.placing import PlacedTrip, locate, outside_map
from streetroute.formats.fleet_table import NEAR_A_SHIFT_S, FleetTable
from streetroute.formats.tables import warn_of_faults, warn_of_rows
from streetroute.formats.times import Clock
from streetroute.formats.trip_tables import TripTable, bad_row, read_trips
from streetroute.maps.network import Network
from streetroute.maps.placement import DEGREE_LIMITS, near_map, require_on_map, swapped_rows
from streetroute.maps.sources import network_file, open_network
from streetroute.model.errors import InputError, warn
from streetroute.model.plan import Unserved
from streetroute.model.progress import Progress
from streetroute.model.trips import TRIP_TIMES, Shuttle, Trip
from streetroute.settings import Settings

MAX_RIDERS = 200_000
_BLOCK = 500
_ENDS = ("origin", "destination")

# The rows still in the running, by their index. Each step below takes out those that it rejects.
Trips = dict[int, Trip]


@dataclass(frozen=True)
class Demand:
    """All that a run starts from. `rows` has one entry for each row of the table, with times on its clock.

    `unread` has, for each table, the columns that were not read and drew no warning.
    """

    network: Network
    settings: Settings
    table: TripTable
    rows: list[PlacedTrip | Unserved]
    fleet: list[Shuttle]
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
    table = read_trips(requests, settings)
    listed = None if settings.fleet is None else FleetTable(settings.fleet, settings)
    demand = place_demand(open_network(network, settings, progress), table, listed, settings, progress)
    unread = {read.source: tuple(read.unread) for read in (table, listed) if read and read.unread}
    return dataclasses.replace(demand, inputs=input_files(network, requests, settings, config), unread=unread)


def _fleet(listed: FleetTable | None, settings: Settings, clock: Clock, trips: Iterable[Trip] = ()) -> list[Shuttle]:
    if listed is not None:
        return listed.on(clock, _times(trips))
    shuttle = Shuttle(id="", seats=settings.capacity, wheelchairs=settings.wheelchairs)
    return [dataclasses.replace(shuttle, id=f"v{number}") for number in range(1, settings.shuttle_count + 1)]


def place_demand(
    network: Network, table: TripTable, listed: FleetTable | None, settings: Settings, progress: Progress
) -> Demand:
    """The demand's clock spans its riders alone, so that no other row moves the day of a time such as --start."""
    trips = {index: row for index, row in enumerate(table.rows) if isinstance(row, Trip)}
    outcomes: dict[int, PlacedTrip | Unserved] = dict(_off_the_map(network, table, trips))
    on_map = [trip for index, trip in trips.items() if index not in outcomes]
    outcomes |= _outside_the_span(table, trips, _clock_of(table, on_map), settings)
    waiting = {index: trip for index, trip in trips.items() if index not in outcomes}
    if min(settings.sample or math.inf, len(waiting)) > MAX_RIDERS:
        raise InputError(
            f"{table.source}: {len(waiting):,} rows lie on the map, over the limit of {MAX_RIDERS:,} for one run; "
            "use --since, --until or --sample"
        )
    most_seats = max(shuttle.seats for shuttle in _fleet(listed, settings, table.clock))
    outcomes |= _located(network, waiting, most_seats, settings, progress)
    rows = [row if isinstance(row, Unserved) else outcomes[index] for index, row in enumerate(table.rows)]
    riders = [row.trip for row in rows if isinstance(row, PlacedTrip)]
    if not riders:
        raise _no_usable_row(table, [row for row in rows if isinstance(row, Unserved)])
    clock = _clock_of(table, riders)
    fleet = _fleet(listed, settings, clock, riders)
    _warn_of_time_off(fleet, riders, clock)
    return Demand(network, settings, dataclasses.replace(table, clock=clock), rows, fleet)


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


def _off_the_map(network: Network, table: TripTable, trips: Trips) -> dict[int, Unserved]:
    """The trips that do not even lie by the map, which is quick to tell."""
    indices = np.array(list(trips))
    ends = np.array([(*trip.origin, *trip.destination) for trip in trips.values()]).reshape(-1, 2, 2)
    require_on_map(network, ends, table.source)
    near, rejected, faults = near_map(network, ends), {}, []
    off = ~near.all(axis=1)
    for index, side in zip(indices[off].tolist(), near[off].argmin(axis=1).tolist(), strict=True):
        rejected[index] = outside_map(trips[index].id, _ENDS[side])
    for position, side, axis in np.argwhere(np.abs(ends) > DEGREE_LIMITS).tolist():
        if rejected[index := int(indices[position])].reason != "bad_row":
            header, value = table.headers[f"{_ENDS[side]}_{('lon', 'lat')[axis]}"], ends[position, side, axis]
            faults.append(f"row {table.numbers[index]}, column {header}: {value:.10g} is out of range")
            rejected[index] = bad_row(trips[index].id, faults[-1])
    warn_of_faults(table.source, faults)
    swapped = [table.numbers[index] for index in indices[swapped_rows(network, ends)]]
    warn_of_rows(table.source, swapped, "longitude and latitude seem to be swapped, so it is not served")
    return rejected


def _outside_the_span(table: TripTable, trips: Trips, clock: Clock, settings: Settings) -> dict[int, Unserved]:
    """The trips whose earliest time is before --since, or not before --until."""
    if settings.since is None and settings.until is None:
        return {}
    since, until = clock.span(settings.since, settings.until, "--since", "--until")
    times = np.nan_to_num(np.fmin.reduce(_times(trips.values()), axis=1), nan=clock.earliest)
    inside = (times >= (-math.inf if since is None else since)) & (times < (math.inf if until is None else until))
    if not inside.any():
        raise InputError(
            f"{table.source}: no request lies in the time span; those on the map run "
            f"from {clock.show(clock.earliest)} to {clock.show(clock.latest)}"
        )
    return {
        index: Unserved(trip.id, "not_selected", "It lies outside the time span.")
        for (index, trip), chosen in zip(trips.items(), inside, strict=True)
        if not chosen
    }


def _located(
    network: Network, trips: Trips, most_seats: int, settings: Settings, progress: Progress
) -> dict[int, PlacedTrip | Unserved]:
    """Each trip's stops, or its reason. For a sample, trips are drawn until enough are usable."""
    order = _shuffled(trips, settings.seed) if settings.sample else list(trips)
    wanted, found = min(settings.sample or len(trips), len(trips)), 0
    outcomes: dict[int, PlacedTrip | Unserved] = {}
    while block := order[len(outcomes) : len(outcomes) + min(_BLOCK, wanted - found)]:
        progress(f"Finding stops: {found:,} of {wanted:,} riders")
        rows = locate(network, [trips[index] for index in block], settings, most_seats)
        outcomes.update(zip(block, rows, strict=True))
        found += sum(isinstance(row, PlacedTrip) for row in rows)
    left = order[len(outcomes) :]
    return outcomes | {index: Unserved(trips[index].id, "not_selected", "It is not in the sample.") for index in left}


def _shuffled(trips: Trips, seed: int) -> list[int]:
    """Each trip draws its lot from its own values, so that adding or removing a row changes no other's."""
    seen, lots = Counter[str](), {}
    for index, trip in trips.items():
        values = f"{seed} {trip.origin} {trip.destination} {trip.seats}"
        seen[values] += 1
        lots[index] = hashlib.blake2b(f"{values} {seen[values]}".encode(), digest_size=8).digest()
    return sorted(lots, key=lots.__getitem__)


def _no_usable_row(table: TripTable, rows: list[Unserved]) -> InputError:
    counts = ", ".join(f"{count:,} {reason}" for reason, count in Counter(row.reason for row in rows).most_common())
    first = next((index for index, row in enumerate(rows) if row.reason != "not_selected"), 0)
    return InputError(f"{table.source}: no row is usable ({counts}). Row {table.numbers[first]}: {rows[first].detail}")
