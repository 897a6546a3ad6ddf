"""Choose among the rows of a request table: by the map, the service area, the time span and the sample."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from streetroute.demand.trips.snap_trips import outside_map
from streetroute.io.shapes import inside
from streetroute.io.tables.table import warn_of_faults, warn_of_rows
from streetroute.io.times.clock import Clock
from streetroute.io.trip_tables import ENDS, TripTable, bad_row
from streetroute.maps.network import Network
from streetroute.maps.off_map_errors import in_range, near_map, require_on_map, swapped_rows
from streetroute.model.errors import InputError
from streetroute.model.plan import Reason, Unserved
from streetroute.model.settings import Settings
from streetroute.model.trips import TRIP_TIMES, Trip

MAX_RIDERS = 200_000

# A row's verdict is the index of the first of these that holds for it, or else CANDIDATE.
REJECTIONS: tuple[Reason, ...] = ("not_selected", "bad_row", "outside_service_area", "outside_map")
OUT_OF_SPAN, FAULTY, OUT_OF_AREA, OFF_THE_MAP, CANDIDATE = range(5)


@dataclasses.dataclass(frozen=True)
class Span:
    """The time from --since and before --until. A row without any time counts as lying at `untimed_s`."""

    since_s: float
    until_s: float
    untimed_s: float = dataclasses.field(compare=False)

    def holds(self, times: np.ndarray) -> np.ndarray:
        """Whether the earliest of each row of times lies in it."""
        earliest = np.nan_to_num(np.fmin.reduce(times, axis=1), nan=self.untimed_s)
        return (earliest >= self.since_s) & (earliest < self.until_s)


def run_clock(clock: Clock, times_on_map: np.ndarray, network: Network, settings: Settings) -> Clock:
    """A table's clock over the requests that lie on the map, beside which times such as --since are placed."""
    clock = clock.over(times_on_map)
    # With traffic, --start ties plain seconds to the time of day, and times of day to a date.
    by_the_hour = settings.traffic is not None or network.traffic is not None
    return clock.anchored(settings.start) if by_the_hour and settings.start is not None else clock


def span_of(clock: Clock, settings: Settings) -> Span:
    return Span(*clock.span(settings.since, settings.until, "--since", "--until"), clock.earliest)


def times_of(trips: Sequence[Trip]) -> np.ndarray:
    """A row for each trip, NaN where it has no such time."""
    return np.array([[getattr(trip, name) for trip in trips] for name in TRIP_TIMES], float).T


def judge_ends(ends: np.ndarray, near: np.ndarray, in_span: np.ndarray, area: Any) -> np.ndarray:
    """A verdict for both ends of each row, of which the lesser is the row's. `near` tells which lie by the map."""
    verdicts = np.full_like(near, CANDIDATE, np.int8)
    verdicts[~near] = OFF_THE_MAP
    if area is not None:
        verdicts[in_span] = np.where(inside(area, ends[in_span]), verdicts[in_span], OUT_OF_AREA)
    verdicts[~in_range(ends)] = FAULTY
    return np.where(in_span[:, None], verdicts, OUT_OF_SPAN)


def too_many_riders(source: str, count: int) -> InputError:
    return InputError(
        f"{source}: at least {count:,} rows lie on the map, over the limit of {MAX_RIDERS:,} for one run; "
        "use --since, --until or --sample"
    )


class Sampler:
    """Puts rows in a random order that rests on the seed and on their own ends alone.

    So adding or removing a row moves no other, and a table gives one order whether it comes whole or in batches.
    """

    def __init__(self, seed: int) -> None:
        self._salt = np.random.default_rng(seed).integers(2**64, dtype=np.uint64)
        self._seen = np.empty(0, np.uint64)

    def told_apart(self, hashes: np.ndarray) -> np.ndarray:
        """Each hash plus the number of times that it has come before, in this batch or an earlier one."""
        order = np.argsort(hashes, kind="stable")
        ordered = hashes[order]
        places = self._seen.searchsorted(ordered, "right")
        in_earlier_batches = places - self._seen.searchsorted(ordered)
        in_this_batch = np.arange(len(order)) - ordered.searchsorted(ordered)
        repeats = np.empty_like(hashes)
        repeats[order] = in_earlier_batches + in_this_batch
        self._seen = np.insert(self._seen, places, ordered)
        return hashes + repeats

    def order(self, hashes: np.ndarray) -> np.ndarray:
        """The indices of rows that have been told apart, in the order in which they are drawn."""
        return np.argsort(_scrambled(hashes + self._salt))


def hashes_of(ends: np.ndarray) -> np.ndarray:
    """A 64-bit hash of the two ends of each row."""
    hashes = np.zeros(len(ends), np.uint64)
    for degrees in ends.reshape(-1, 4).T:
        hashes = _scrambled(hashes + degrees.view(np.uint64))
    return hashes


def _scrambled(values: np.ndarray) -> np.ndarray:
    """The mixing function of SplitMix64."""
    values = (values ^ (values >> 30)) * 0xBF58476D1CE4E5B9
    values = (values ^ (values >> 27)) * 0x94D049BB133111EB
    return values ^ (values >> 31)


def select_rows(
    network: Network, table: TripTable, settings: Settings, area: Any
) -> tuple[list[Trip | Unserved], list[int], Clock]:
    """The rows with the rejected ones replaced, the indices of the others in the order of drawing, and the clock."""
    rows = list(table.rows)
    indices = np.flatnonzero([isinstance(row, Trip) for row in rows])
    trips = [row for row in rows if isinstance(row, Trip)]
    ends = np.array([(trip.origin, trip.destination) for trip in trips], float)
    require_on_map(network, ends, table.source)
    near = near_map(network, ends)
    times = times_of(trips)
    clock = run_clock(table.clock, times[near.all(axis=1)], network, settings)
    in_span = span_of(clock, settings).holds(times)
    if not in_span.any():
        raise InputError(
            f"{table.source}: no request lies in the time span; those on the map run "
            f"from {clock.show(clock.earliest)} to {clock.show(clock.latest)}"
        )
    by_end = judge_ends(ends, near, in_span, area)
    verdicts = by_end.min(axis=1)
    sides = [ENDS[side] for side in by_end.argmin(axis=1).tolist()]
    faults = []
    for index, trip, verdict, end in zip(indices.tolist(), trips, verdicts.tolist(), sides, strict=True):
        if verdict == OUT_OF_SPAN:
            rows[index] = Unserved(trip.id, "not_selected", "It lies outside the time span.")
        elif verdict == FAULTY:
            faults.append(_out_of_range(table, index, end))
            rows[index] = bad_row(trip.id, faults[-1])
        elif verdict == OUT_OF_AREA:
            rows[index] = Unserved(trip.id, "outside_service_area", f"The {end} lies outside the service area.")
        elif verdict == OFF_THE_MAP:
            rows[index] = outside_map(trip.id, end)
    warn_of_faults(table.source, faults)
    swapped = [table.numbers[index] for index in indices[swapped_rows(network, ends)]]
    warn_of_rows(table.source, swapped, "longitude and latitude seem to be swapped, so it is not served")

    candidates = np.flatnonzero(verdicts == CANDIDATE)
    if min(settings.sample or math.inf, len(candidates)) > MAX_RIDERS:
        raise too_many_riders(table.source, len(candidates))
    if settings.sample:
        sampler = Sampler(settings.seed)
        hashes = hashes_of(ends) if table.hashes is None else table.hashes[indices]
        candidates = candidates[sampler.order(sampler.told_apart(hashes[candidates]))]
    return rows, indices[candidates].tolist(), clock


def _out_of_range(table: TripTable, index: int, end: str) -> str:
    lon, lat = getattr(table.rows[index], end)
    meaning, value = (f"{end}_lon", lon) if abs(lon) > 180 else (f"{end}_lat", lat)
    return f"row {table.numbers[index]}, column {table.headers.get(meaning, meaning)}: {value:.10g} is out of range"
