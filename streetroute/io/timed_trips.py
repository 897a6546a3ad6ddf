"""A table of trips that were driven: their ends, when they began, and how long they took."""

from typing import Any, NamedTuple

import numpy as np

from streetroute.io.tables.columns import plain, read_layout
from streetroute.io.tables.stream import TableStream, open_table
from streetroute.io.tables.table import Table
from streetroute.io.times.clock import Clock
from streetroute.io.times.one_clock import read_times
from streetroute.io.times.time_cells import DAY_S
from streetroute.io.trip_tables import coordinates_of, read_durations
from streetroute.model.errors import InputError, warn
from streetroute.model.settings import Settings

MOST_ROWS = 1_000_000
TIMED_TRIPS = read_layout("timed_trips")
# Headers of the time at which a ride was asked for, which are the last choice for its start.
_REQUESTED = TIMED_TRIPS.spellings["start_time"][-1]


class TimedTrips(NamedTuple):
    """The sound rows: the two (lon, lat) of each, its start on the `clock`, and its duration.

    `undrawn` counts the rows of a large table that are not in the sample.
    """

    source: str
    ends: np.ndarray
    start_s: np.ndarray
    duration_s: np.ndarray
    clock: Clock
    faulty: int
    undrawn: int


def read_timed_trips(source: Any, settings: Settings) -> TimedTrips:
    with open_table(source, TIMED_TRIPS, named=settings.column, encoding=settings.encoding) as stream:
        table, rows = _drawn(stream, np.random.default_rng(settings.seed))
    timed_by = [meaning for meaning in ("duration_s", "duration_min", "end_time") if meaning in table.cells]
    if not timed_by:
        raise InputError(
            f"{table.source}: no column says how long the trips took; "
            "name one with --column end_time=HEADER, duration_s=HEADER or duration_min=HEADER"
        )
    ends = np.ascontiguousarray(coordinates_of(table))
    given_s = (
        read_durations(table, "duration_s") if "duration_s" in timed_by else read_durations(table, "duration_min", 60)
    )
    seconds, clock = read_times(table, ("start_time", "end_time"), settings.date_order, settings.time_unit)
    start_s, end_s = seconds.T
    duration_s = _durations(table, given_s, end_s - start_s)
    for meaning, values in (("start_time", start_s), (timed_by[0], duration_s)):
        for index in np.flatnonzero(np.isnan(values)).tolist():
            table.fault(index, meaning, "the value is missing")
    table.require_a_sound_row()
    sound = table.sound
    start = table.headers["start_time"][:60]
    if clock.kind == "seconds" or not (start_s[sound] % DAY_S).any():
        raise InputError(
            f"{table.source}: the column {start!r} has no times of day, which traffic "
            "goes by; write 2025-03-14 08:30 or 08:30, or name another with --column start_time=HEADER"
        )
    if np.isnan(given_s).all() and plain(start) in _REQUESTED and "start_time" not in settings.column:
        raise InputError(
            f"{table.source}: timed from {start!r}, a rider's wait would count as driving; name the column of the "
            f'pickups with --column start_time=HEADER, or confirm this one with --column start_time="{start}"'
        )
    table.warn_of_faults()
    return TimedTrips(
        table.source, ends[sound], start_s[sound], duration_s[sound], clock, len(table.faults), rows - len(table)
    )


def _drawn(stream: TableStream, rng: np.random.Generator) -> tuple[Table, int]:
    """The table or, of one as large as a city's month of taxi trips, an even sample; and its count of rows."""
    kept = []
    share = 1.0
    rows = 0
    for block in stream.blocks():
        rows += len(block)
        kept.append(block.filter(rng.random(len(block)) < share))
        while sum(map(len, kept)) > MOST_ROWS:
            kept = [each.filter(rng.random(len(each)) < 0.5) for each in kept]
            share /= 2
    return Table(stream, kept), rows


def _durations(table: Table, given_s: np.ndarray, elapsed_s: np.ndarray) -> np.ndarray:
    """A duration wins over an end time, which is often rounded, unless it is plainly in another unit."""
    both = (given_s > 0) & (elapsed_s > 0)
    if both.any() and not 0.1 < np.median(given_s[both] / elapsed_s[both]) < 10:
        warn(f"{table.source}: the durations do not agree with the end times, so only the end times are used")
        return elapsed_s
    return np.where(np.isnan(given_s), elapsed_s, given_s)
