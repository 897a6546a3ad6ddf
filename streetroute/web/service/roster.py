"""The fleet's shifts, handed to the dispatcher a day at a time, since those by the time of day repeat for ever."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from streetroute.io.fleet_table import FleetTable
from streetroute.io.times.clock import Clock
from streetroute.io.times.time_cells import DAY_S
from streetroute.maps.network import Network
from streetroute.model.errors import InputError
from streetroute.model.trips import Point, Shuttle
from streetroute.settings import Settings
from streetroute.web.service.wall_clock import WallClock

Row = tuple[Shuttle, Literal["daily", "once"]]


@dataclass
class Roster:
    """`rows` are in local seconds, from midnight if daily. Shifts that start by `day` have been handed out.

    `ends` has the end of each shuttle's last such shift.
    """

    rows: list[Row]
    day: int
    ends: dict[str, float | None]

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Roster":
        def shuttle(fields: dict[str, Any]) -> Shuttle:
            ends: dict[str, Any] = {end: fields[end] and tuple(fields[end]) for end in ("start", "end")}
            return Shuttle(**fields | ends)

        return cls([(shuttle(fields), kind) for fields, kind in stored["rows"]], stored["day"], stored["ends"])

    def hand_out(self, day: int, clock: WallClock, now: float) -> list[Shuttle]:
        """The further shifts that start by a day and have not ended, in the service's seconds."""
        due = [row for row, kind in self.rows if kind == "once" and _start(row) < (day + 1) * DAY_S]
        self.rows = [(row, kind) for row, kind in self.rows if kind == "daily" or _start(row) >= (day + 1) * DAY_S]
        for each in range(max(self.day + 1, clock.day_number(now) - 1), day + 1):
            due += [_moved(row, lambda s, by=each * DAY_S: s + by) for row, kind in self.rows if kind == "daily"]
        self.day, shifts = max(day, self.day), []
        for shift in (_moved(row, clock.from_local) for row in sorted(due, key=_start)):
            # When the clocks go forward, a shift may end after the next has begun.
            start_s = max(now, _start(shift), self.ends.get(shift.id) or now)
            if shift.end_s is None or shift.end_s > start_s:
                shifts.append(dataclasses.replace(shift, start_s=start_s))
                self.ends[shift.id] = shift.end_s
        return shifts

    def first_shifts(self, clock: WallClock) -> list[Shuttle]:
        """Those of today and tomorrow, or else the earliest to come."""
        shifts = self.hand_out(clock.day_number(0) + 1, clock, 0.0)
        while not shifts and self.rows:
            shifts = self.hand_out(self.day + 1, clock, 0.0)
        if not shifts:
            raise InputError("every shift of the fleet has ended; give dates to come, or times of day")
        return shifts


def roster_of(network: Network, settings: Settings, clock: WallClock) -> Roster:
    rows: list[Row]
    if settings.vehicles == "auto":
        raise InputError("a service needs a number of vehicles; to find the fewest, sweep that in a study")
    if settings.fleet is None:
        names = (f"v{number}" for number in range(1, settings.shuttle_count + 1))
        rows = [(Shuttle(id=name, seats=settings.capacity, wheelchairs=settings.wheelchairs), "once") for name in names]
    else:
        rows = _read(FleetTable(settings.fleet, settings), clock)
    homes = _homes(network, settings, list(dict.fromkeys(row.id for row, _ in rows)))
    for at, (row, kind) in enumerate(rows):
        start = row.start or homes[row.id]
        # As in a simulation, a shift that another follows ends where that one begins.
        rows[at] = dataclasses.replace(row, start=start, end=row.end or (start if kind == "daily" else None)), kind
    return Roster(rows, clock.day_number(0) - 2, {})


def _read(table: FleetTable, clock: WallClock) -> list[Row]:
    """A row is daily if it moves with the day on which it is read, and has an offset if it moves with the clock's."""
    midnight, offset = clock.day_number(0) * DAY_S, clock.moment(0).utcoffset()
    offset_s = offset.total_seconds() if offset else 0.0
    today = Clock("date", offset_s, earliest=midnight, latest=midnight + DAY_S - 1)
    tomorrow = dataclasses.replace(today, earliest=today.earliest + DAY_S, latest=today.latest + DAY_S)
    # This refuses a night shift that runs into the next day's first.
    table.on(today, midnight + np.arange(0.0, DAY_S + 1, 3_600))
    dated, local = (
        set(table.on(on, np.zeros(0))) for on in (tomorrow, dataclasses.replace(today, offset_s=offset_s + 60))
    )
    rows: list[Row] = []
    for row in table.on(today, np.zeros(0)):
        if row not in dated:
            start_s = midnight if row.start_s is None else row.start_s
            end_s = midnight + DAY_S if row.end_s is None else row.end_s
            rows.append((dataclasses.replace(row, start_s=start_s - midnight, end_s=end_s - midnight), "daily"))
        else:
            rows.append((row if row in local else _moved(row, lambda s: _local(clock, s - offset_s)), "once"))
    return rows


def _local(clock: WallClock, unix_s: float) -> float:
    offset = clock.moment(unix_s - clock.zero).utcoffset()
    return unix_s + (offset.total_seconds() if offset else 0.0)


def _homes(network: Network, settings: Settings, shuttles: list[str]) -> dict[str, Point]:
    """The depot, or else places drawn from all stops, so most are where streets are dense."""
    if settings.depot is not None:
        return dict.fromkeys(shuttles, settings.depot)
    kerbs = np.random.default_rng(settings.seed).choice(np.flatnonzero(network.has_stop), len(shuttles))
    return {name: (lon, lat) for name, (lon, lat) in zip(shuttles, network.kerb_points[kerbs].tolist(), strict=True)}


def _start(shift: Shuttle) -> float:
    return -math.inf if shift.start_s is None else shift.start_s


def _moved(shift: Shuttle, move: Any) -> Shuttle:
    start_s, end_s = (None if time is None else move(time) for time in (shift.start_s, shift.end_s))
    return dataclasses.replace(shift, start_s=start_s, end_s=end_s)
