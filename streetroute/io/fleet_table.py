"""A table of shuttles and their shifts."""

import dataclasses
import itertools
import math
from pathlib import Path
from typing import TypeVar

import numpy as np

from streetroute.io.tables.columns import FLEET
from streetroute.io.tables.table import Table, read_table
from streetroute.io.times.clock import Clock
from streetroute.io.times.one_clock import date_order_of
from streetroute.io.times.time_cells import DAY_S
from streetroute.io.times.unread_times import holding_times, unread_times
from streetroute.model.constraints import MAX_VEHICLES
from streetroute.model.errors import InputError
from streetroute.model.settings import Settings
from streetroute.model.trips import Point, Shuttle

Value = TypeVar("Value")
Shift = tuple[float, float]

# A shift may be of use to a request that lies this near it.
NEAR_A_SHIFT_S = 2 * 3_600
_SHIFT = ("shift_start", "shift_end")


class FleetTable:
    """A row is a shift, and rows with one id are one shuttle. A faulty row is an error."""

    def __init__(self, path: Path, settings: Settings) -> None:
        self._table = table = read_table(path, FLEET, encoding=settings.encoding)
        self._date_order = settings.date_order
        if len(table) > MAX_VEHICLES:
            raise InputError(f"{path}: more than the limit of {MAX_VEHICLES:,} shuttles")
        starts = _points(table, "start")
        ends = _points(table, "end")
        seats = table.parsed("seats", table.count)
        spaces = table.parsed("wheelchairs", table.count_or_yes)
        if 0 in seats:
            table.fault(seats.index(0), "seats", "a shuttle needs a seat")
        table.refuse_faults()
        # Each row's start and end as they are written, since their meaning depends on the requests' clock.
        self._shifts = list(zip(*(table.parsed(meaning, str) for meaning in _SHIFT), strict=True))
        if not any(map(any, self._shifts)) and (unread := unread_times(table)):
            raise InputError(
                f"{path}: no shift was read, but {holding_times(unread)}. Put the shifts under the headers "
                "shift_start and shift_end, or remove those times if the shuttles serve the whole run"
            )
        ids = table.ids("v", may_repeat=True)
        seats = _shared(ids, seats)
        if "seats" in table.headers:
            table.warn_of(
                np.isnan(np.array(seats, float)), f"no seats are given, so the shuttle has {settings.capacity}"
            )
        self.source = table.source
        self.unread = table.unread
        self._shuttles = [
            Shuttle(
                id=name,
                seats=count or settings.capacity,
                wheelchairs=settings.wheelchairs if wheelchairs is None else wheelchairs,
                start=start,
                end=end,
                is_open_ended=shift.count(None) == 1,
            )
            for name, count, wheelchairs, start, end, shift in zip(
                ids, seats, _shared(ids, spaces), _shared(ids, starts), ends, self._shifts, strict=True
            )
        ]

    def on(self, clock: Clock, times: np.ndarray | None = None) -> list[Shuttle]:
        """The shifts on the requests' clock, each shuttle's together and in order.

        A shift by the clock is repeated on each day that has some of the requests' `times`, or some that lie by it.
        """
        table = self._table
        clock = dataclasses.replace(
            clock, date_order=clock.date_order or self._date_order or date_order_of(table, _SHIFT)
        )
        times = np.array([clock.earliest]) if times is None else np.unique(times[~np.isnan(times)])
        shifts: dict[str, list[tuple[Shift, int]]] = {}
        for index, (start, end) in enumerate(self._shifts):
            places = [f"{table.source}, {table.where(index, meaning)}" for meaning in _SHIFT]
            shift = clock.span(start, end, *places)
            kinds = {clock.cell(text, at).kind for text, at in zip((start, end), places, strict=True) if text}
            repeated = _daily(shift, times) if kinds == {"time of day"} else [shift]
            shifts.setdefault(self._shuttles[index].id, []).extend((shift, index) for shift in repeated)
        if (count := sum(map(len, shifts.values()))) > MAX_VEHICLES:
            raise InputError(
                f"{table.source}: {count:,} shifts on the days of the requests, over the limit of {MAX_VEHICLES:,}; "
                "use --since and --until"
            )
        return [shuttle for own in shifts.values() for shuttle in self._in_order(own)]

    def _in_order(self, shifts: list[tuple[Shift, int]]) -> list[Shuttle]:
        """One shuttle's shifts, each given with the index of its row."""
        table = self._table
        shifts = sorted(shifts)
        for ((_, end_s), one), ((start_s, _), other) in itertools.pairwise(shifts):
            if start_s < end_s:
                raise InputError(
                    f"{table.source}, {table.where(max(one, other), 'id')}: the id {self._shuttles[one].id[:60]!r} is "
                    f"repeated from row {table.numbers[min(one, other)]}, and the two shifts overlap"
                )
        return [
            dataclasses.replace(self._shuttles[index], start_s=_finite(start_s), end_s=_finite(end_s))
            for (start_s, end_s), index in shifts
        ]


def _points(table: Table, end: str) -> list[Point | None]:
    points = table.coordinates(f"{end}_lon", f"{end}_lat", required=False).tolist()
    return [None if math.isnan(lon) else (lon, lat) for lon, lat in points]


def _finite(seconds: float) -> float | None:
    return seconds if math.isfinite(seconds) else None


def _shared(ids: list[str], values: list[Value | None]) -> list[Value | None]:
    """What one row of a shuttle leaves blank is as in the first of its rows that says."""
    rows = list(zip(ids, values, strict=True))
    first = {name: value for name, value in reversed(rows) if value is not None}
    return [first.get(name) if value is None else value for name, value in rows]


def _daily(shift: Shift, times: np.ndarray) -> list[Shift]:
    """The shift, and its repeats by the sorted `times`. Over several days, an open end of it lies at midnight."""
    start_s, end_s = shift
    if not len(times) or (math.isinf(end_s - start_s) and times[-1] - times[0] < DAY_S):
        return [shift]
    if math.isinf(start_s):
        start_s = (end_s - 1) // DAY_S * DAY_S
    if math.isinf(end_s):
        end_s = (start_s // DAY_S + 1) * DAY_S
    days = np.union1d(np.unique((times - start_s) // DAY_S)[:, None] + (-1, 0, 1), 0)
    starts = start_s + days * DAY_S
    ends = end_s + days * DAY_S
    is_near = np.searchsorted(times, starts - NEAR_A_SHIFT_S) < np.searchsorted(times, ends + NEAR_A_SHIFT_S)
    # On a day of service a shift is worked, and paid, whether or not anybody asks by it.
    is_worked = np.isin(starts // DAY_S, times // DAY_S) & (starts < times[-1])
    needed = (is_near | is_worked) & (ends > times[0]) | (days == 0)
    starts, ends = starts[needed], ends[needed]
    # Shifts round the clock join up.
    return list(zip(np.setdiff1d(starts, ends).tolist(), np.setdiff1d(ends, starts).tolist(), strict=True))
