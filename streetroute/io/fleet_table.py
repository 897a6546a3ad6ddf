"""A table of shuttles and their shifts."""

import dataclasses
import itertools
import math
from pathlib import Path
from typing import TypeVar

import numpy as np

from streetroute.io.tables.columns import FLEET
from streetroute.io.tables.table import read_table, warn_of_rows
from streetroute.io.times.clock import Clock
from streetroute.io.times.one_clock import date_order_of
from streetroute.io.times.time_cells import DAY_S
from streetroute.io.times.unread_times import holding_times, unread_times
from streetroute.model.errors import InputError
from streetroute.model.trips import Shuttle
from streetroute.settings import MAX_VEHICLES, Settings

Value = TypeVar("Value")
Shift = tuple[float, float]

# A shift may be of use to a request that lies this near it.
NEAR_A_SHIFT_S = 2 * 3_600
_SHIFT = ("shift_start", "shift_end")


class FleetTable:
    """A row is a shift, and rows with one id are one shuttle. A faulty row is an error."""

    def __init__(self, path: Path, settings: Settings) -> None:
        self._table = table = read_table(path, FLEET, encoding=settings.encoding)
        if len(table) > MAX_VEHICLES:
            raise InputError(f"{path}: more than the limit of {MAX_VEHICLES:,} shuttles")
        starts, ends = (table.points(f"{end}_lon", f"{end}_lat", required=False) for end in ("start", "end"))
        seats, spaces = table.parsed("seats", table.count), table.parsed("wheelchairs", table.count_or_yes)
        if 0 in seats:
            table.fault(seats.index(0), "seats", "a shuttle needs a seat")
        table.refuse_faults()
        if not any(any(table.parsed(meaning, str)) for meaning in _SHIFT) and (unread := unread_times(table)):
            raise InputError(
                f"{path}: no shift was read, but {holding_times(unread)}. Put the shifts under the headers "
                "shift_start and shift_end, or remove those times if the shuttles serve the whole run"
            )
        ids = table.ids("v", may_repeat=True)
        seats, spaces, starts = _shared(ids, seats), _shared(ids, spaces), _shared(ids, starts)
        if "seats" in table.headers:
            blank = [number for number, count in zip(table.numbers, seats, strict=True) if count is None]
            warn_of_rows(table.source, blank, f"no seats are given, so the shuttle has {settings.capacity}")
        self.source, self.unread = table.source, table.unread
        one_time = [bool(a) != bool(b) for a, b in zip(*(table.parsed(name, str) for name in _SHIFT), strict=True)]
        self._shuttles = [
            Shuttle(
                id=name,
                seats=count or settings.capacity,
                wheelchairs=settings.wheelchairs if wheelchairs is None else wheelchairs,
                start=start,
                end=end,
                is_open_ended=is_open_ended,
            )
            for name, count, wheelchairs, start, end, is_open_ended in zip(
                ids, seats, spaces, starts, ends, one_time, strict=True
            )
        ]

    def on(self, clock: Clock, times: np.ndarray | None = None) -> list[Shuttle]:
        """The shifts on the requests' clock, each shuttle's together and in order.

        A shift by the clock is repeated on each day that has some of the requests' `times`, or some that lie by it.
        """
        table = self._table
        clock = dataclasses.replace(clock, date_order=clock.date_order or date_order_of(table, _SHIFT))
        times = np.array([clock.earliest]) if times is None else np.unique(times[~np.isnan(times)])
        shifts: dict[str, list[tuple[Shift, int]]] = {}
        for index, (start, end) in enumerate(zip(*(table.parsed(meaning, str) for meaning in _SHIFT), strict=True)):
            places = [f"{table.source}, {table.where(index, meaning)}" for meaning in _SHIFT]
            start_s, end_s = clock.span(start, end, *places)
            shift = (-math.inf if start_s is None else start_s, math.inf if end_s is None else end_s)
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
        table, shifts = self._table, sorted(shifts)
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


def _finite(seconds: float) -> float | None:
    return seconds if math.isfinite(seconds) else None


def _shared(ids: list[str], values: list[Value | None]) -> list[Value | None]:
    """What one row of a shuttle leaves blank is as in the first of its rows that says."""
    first = {name: value for name, value in zip(ids[::-1], values[::-1], strict=True) if value is not None}
    return [first.get(name) if value is None else value for name, value in zip(ids, values, strict=True)]


def _daily(shift: Shift, times: np.ndarray) -> list[Shift]:
    """The shift, and its repeats by the sorted `times`. Over several days, an open end of it lies at midnight."""
    start_s, end_s = shift
    if not len(times) or (math.isinf(end_s - start_s) and times[-1] - times[0] < DAY_S):
        return [shift]
    start_s = (end_s - 1) // DAY_S * DAY_S if math.isinf(start_s) else start_s
    end_s = (start_s // DAY_S + 1) * DAY_S if math.isinf(end_s) else end_s
    days = np.unique(np.unique((times - start_s) // DAY_S)[:, None] + (-1, 0, 1))
    first = np.searchsorted(times, start_s + days * DAY_S - NEAR_A_SHIFT_S)
    last = np.searchsorted(times, end_s + days * DAY_S + NEAR_A_SHIFT_S)
    # On a day of service a shift is worked, and paid, whether or not anybody asks by it.
    is_worked = np.isin(start_s // DAY_S + days, times // DAY_S) & (start_s + days * DAY_S < times[-1])
    needed = days[((first < last) | is_worked) & (end_s + days * DAY_S > times[0])]
    shifts: list[Shift] = []
    for day in np.union1d(needed, [0]).tolist():
        round_the_clock = shifts and shifts[-1][1] == start_s + day * DAY_S
        shifts.append((shifts.pop()[0] if round_the_clock else start_s + day * DAY_S, end_s + day * DAY_S))
    return shifts
