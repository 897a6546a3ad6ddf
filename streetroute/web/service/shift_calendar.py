"""The fleet's shifts, handed to the dispatcher a day at a time, since those by the time of day repeat for ever."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel

from streetroute.io.fleet_table import FleetTable
from streetroute.io.times.clock import Clock
from streetroute.io.times.time_cells import DAY_S
from streetroute.maps.network import Network
from streetroute.model.errors import InputError
from streetroute.model.settings import Settings
from streetroute.model.trips import Shuttle
from streetroute.web.service.wall_clock import WallClock

Row = tuple[Shuttle, Literal["daily", "once"]]


class ShiftCalendar(BaseModel):
    """The shifts that are still to be handed out.

    Attributes:
        rows: Their times are local seconds: from midnight if daily, and else from 1970.
        day: The shifts that start by the end of this day have been handed out.
        ends: When the last of those ends for each shuttle, in the service's seconds.
    """

    rows: list[Row]
    day: int
    ends: dict[str, float | None]

    def hand_out(self, day: int, clock: WallClock, now: float) -> list[Shuttle]:
        """The further shifts that start by the end of a later day and have not ended, in the service's seconds."""
        days = range(max(self.day + 1, clock.day_number(now) - 1), day + 1)
        due, kept = [], []
        for shift, kind in self.rows:
            if kind == "once" and _start(shift) < (day + 1) * DAY_S:
                due.append(shift)
            else:
                kept.append((shift, kind))
            if kind == "daily":
                due += [shift.shifted(-each * DAY_S) for each in days]
        self.rows = kept
        self.day = day
        shifts = []
        for shift in sorted(due, key=_start):
            # When the clocks go forward, a shift may end after the next has begun.
            start_s = max(now, clock.from_local(_start(shift)), self.ends.get(shift.id) or now)
            end_s = shift.end_s and clock.from_local(shift.end_s)
            if end_s is None or end_s > start_s:
                shifts.append(replace(shift, start_s=start_s, end_s=end_s))
                self.ends[shift.id] = end_s
        return shifts

    def first_shifts(self, clock: WallClock) -> list[Shuttle]:
        """Those of today and tomorrow, or else the earliest to come."""
        day = clock.day_number(0)
        while self.rows:
            day += 1
            if shifts := self.hand_out(day, clock, 0.0):
                return shifts
        raise InputError("every shift of the fleet has ended; give dates to come, or times of day")


def calendar_of(network: Network, settings: Settings, clock: WallClock) -> ShiftCalendar:
    rows: list[Row]
    if settings.vehicles == "auto":
        raise InputError("a service needs a number of vehicles; to find the fewest, sweep that in a study")
    if settings.fleet is None:
        names = (f"v{number + 1}" for number in range(settings.shuttle_count))
        rows = [(Shuttle(id=name, seats=settings.capacity, wheelchairs=settings.wheelchairs), "once") for name in names]
    else:
        rows = _read(FleetTable(settings.fleet, settings), clock)
    # With no depot, a shuttle starts at a random stop. So most start where the streets are dense.
    shuttles = dict.fromkeys(shift.id for shift, _ in rows)
    stops = np.random.default_rng(settings.seed).choice(network.kerb_points[network.has_stop], len(shuttles))
    homes = dict(zip(shuttles, stops.tolist(), strict=True))
    for at, (shift, kind) in enumerate(rows):
        start = shift.start or settings.depot or homes[shift.id]
        # As in a simulation, a shift that another follows ends where that one begins.
        rows[at] = replace(shift, start=start, end=shift.end or (start if kind == "daily" else None)), kind
    return ShiftCalendar(rows=rows, day=clock.day_number(0) - 2, ends={})


def _read(table: FleetTable, clock: WallClock) -> list[Row]:
    """The table places its shifts on a given clock, and how a shift moves with that clock tells its kind.

    A daily shift moves with the day. One that was written with an offset moves with the clock's offset.
    """
    midnight = clock.day_number(0) * DAY_S
    offset_s = clock.to_local(0) - clock.zero

    def shifts_on(day_s: float, offset_s: float, times: Any = ()) -> list[Shuttle]:
        return table.on(Clock("date", offset_s, earliest=day_s, latest=day_s + DAY_S - 1), np.array(times))

    # Placed over a whole day, a night shift that runs into the next day's first is refused.
    shifts_on(midnight, offset_s, range(midnight, midnight + DAY_S + 1, 3_600))
    dated = set(shifts_on(midnight + DAY_S, offset_s))
    local = set(shifts_on(midnight, offset_s + 60))
    rows: list[Row] = []
    for shift in shifts_on(midnight, offset_s):
        if shift not in dated:
            closed = replace(shift, start_s=shift.start_s or midnight, end_s=shift.end_s or midnight + DAY_S)
            rows.append((closed.shifted(midnight), "daily"))
        elif shift in local:
            rows.append((shift, "once"))
        else:
            # The zone may have another offset on the shift's day than it has today.
            start_s, end_s = (at and clock.to_local(at - clock.to_local(0)) for at in (shift.start_s, shift.end_s))
            rows.append((replace(shift, start_s=start_s, end_s=end_s), "once"))
    return rows


def _start(shift: Shuttle) -> float:
    """A shift with no start began long ago."""
    return shift.start_s or 0.0
