"""Tables of requests, shuttles and points, as plain data."""

import dataclasses
import functools
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from streetroute.formats.columns import FLEET, POINTS, REQUESTS
from streetroute.formats.tables import Table, read_table, warn_of_rows
from streetroute.formats.time_cells import from_text
from streetroute.formats.times import Clock, date_order_of, read_times
from streetroute.model.errors import InputError
from streetroute.model.plan import Unserved
from streetroute.model.trips import Shuttle, Trip
from streetroute.settings import MAX_SECONDS, MAX_VEHICLES, MAX_WALK_M, Settings

_TIMES = ("request_time", "earliest_pickup", "latest_pickup", "latest_arrival")
_SHIFT = ("shift_start", "shift_end")
_METRES = {"m": 1.0, "km": 1000.0}
_SECONDS = {"s": 1.0, "sec": 1.0, "min": 60.0, "h": 3600.0}


@dataclass(frozen=True)
class TripTable:
    """A row is a Trip with its times on the table's clock, or says why it is faulty.

    `headers` tells which header was read as which meaning.
    """

    source: str
    rows: list[Trip | Unserved]
    numbers: list[int]
    headers: dict[str, str]
    clock: Clock


def bad_row(rider: str, fault: str) -> Unserved:
    return Unserved(rider, "bad_row", f"In {fault}.")


def read_trips(source: Any, settings: Settings) -> TripTable:
    table = read_table(source, REQUESTS, named=settings.column, encoding=settings.encoding)
    origins, destinations = (table.points(f"{end}_lon", f"{end}_lat") for end in ("origin", "destination"))
    seats, rides = table.parsed("seats", functools.cache(table.count)), _rides(table)
    walk, walk_pickup, walk_dropoff = (_walks(table, f"max_walk{end}_m") for end in ("", "_pickup", "_dropoff"))
    seconds, clock = _times(table, settings)
    if len(table.faults) == len(table):
        raise InputError(f"{table.source}: no row is usable; the first fault is in {table.faults[0]}")
    ids = table.ids()
    table.warn_of_faults()
    _warn_of_defaults(table, seats, seconds)
    request, earliest, latest, arrival = ([None if math.isnan(s) else s for s in c.tolist()] for c in seconds.T)
    rows: list[Trip | Unserved] = [
        bad_row(ids[index], table.faults[index])
        if index in table.faults or origin is None or destination is None
        else Trip(
            id=ids[index],
            origin=origin,
            destination=destination,
            seats=seats[index] or 1,
            request_s=request[index],
            earliest_pickup_s=earliest[index],
            latest_pickup_s=latest[index],
            latest_arrival_s=arrival[index],
            max_walk_pickup_m=walk[index] if walk_pickup[index] is None else walk_pickup[index],
            max_walk_dropoff_m=walk[index] if walk_dropoff[index] is None else walk_dropoff[index],
            max_ride_s=rides[index],
        )
        for index, (origin, destination) in enumerate(zip(origins, destinations, strict=True))
    ]
    return TripTable(table.source, rows, table.numbers, table.headers, clock)


def _times(table: Table, settings: Settings) -> tuple[np.ndarray, Clock]:
    # Some exports call their one time column "Start date". Beside other times, a date only gives their day.
    if "date" in table.cells and not any(meaning in table.cells for meaning in _TIMES):
        table.cells["request_time"], table.headers["request_time"] = table.cells.pop("date"), table.headers.pop("date")
    return read_times(table, _TIMES, settings.date_order, settings.time_unit)


def _walks(table: Table, meaning: str) -> list[float | None]:
    def walk(text: str) -> float:
        if (metres := table.amount(text, _METRES)) > MAX_WALK_M:
            raise ValueError(f"is over the limit of {MAX_WALK_M:,} m")
        return metres

    return table.parsed(meaning, functools.cache(walk))


def _rides(table: Table) -> list[float | None]:
    def ride(text: str) -> float:
        # With one colon it could be minutes or hours.
        seconds = from_text(text, None).seconds if text.count(":") == 2 else table.amount(text, _SECONDS)
        if seconds > MAX_SECONDS:
            raise ValueError(f"is over the limit of {MAX_SECONDS:,} seconds")
        return seconds

    return table.parsed("max_ride_s", functools.cache(ride))


def _warn_of_defaults(table: Table, seats: list[int | None], seconds: np.ndarray) -> None:
    def warn_of(marked: np.ndarray, what: str) -> None:
        sound = [index for index in np.flatnonzero(marked).tolist() if index not in table.faults]
        warn_of_rows(table.source, [table.numbers[index] for index in sound], what)

    warn_of(np.array(seats, float) == 0, f"0 in {table.headers.get('seats')} is read as 1")
    if "request_time" in table.headers:
        warn_of(np.isnan(seconds).all(axis=1), "there is no time, so the ride is taken as requested at the start")


class FleetTable:
    """A table of shuttles. A faulty row is an error: a fleet is too few to lose one."""

    def __init__(self, path: Path, settings: Settings) -> None:
        self._table = table = read_table(path, FLEET, encoding=settings.encoding)
        if len(table) > MAX_VEHICLES:
            raise InputError(f"{path}: more than the limit of {MAX_VEHICLES:,} shuttles")
        starts, ends = (table.points(f"{end}_lon", f"{end}_lat", required=False) for end in ("start", "end"))
        seats = table.parsed("seats", table.count)
        if 0 in seats:
            table.fault(seats.index(0), "seats", "a shuttle needs a seat")
        table.refuse_faults()
        if "seats" in table.headers:
            blank = [number for number, count in zip(table.numbers, seats, strict=True) if count is None]
            warn_of_rows(table.source, blank, f"no seats are given, so the shuttle has {settings.capacity}")
        self._shuttles = [
            Shuttle(id=name, seats=count or settings.capacity, start=start, end=end)
            for name, count, start, end in zip(table.ids("v"), seats, starts, ends, strict=True)
        ]

    def on(self, clock: Clock) -> list[Shuttle]:
        """The shuttles, with their shifts on the requests' clock."""
        table, fleet = self._table, []
        clock = dataclasses.replace(clock, date_order=clock.date_order or date_order_of(table, _SHIFT))
        starts, ends = (table.parsed(meaning, str) for meaning in _SHIFT)
        for index, shuttle in enumerate(self._shuttles):
            start_at, end_at = (f"{table.source}, {table.where(index, meaning)}" for meaning in _SHIFT)
            start_s, end_s = clock.span(starts[index], ends[index], start_at, end_at)
            fleet.append(dataclasses.replace(shuttle, start_s=start_s, end_s=end_s))
        return fleet


def read_points(
    path: Path, *, named: dict[str, str] | None = None, encoding: str | None = None
) -> tuple[np.ndarray, Table]:
    """Rows of (lon, lat), NaN where a row is faulty, and the table that says why."""
    table = read_table(path, POINTS, named=named, encoding=encoding)
    points = table.points("lon", "lat")
    if len(table.faults) == len(table):
        table.refuse_faults()
    return np.array([(np.nan, np.nan) if index in table.faults else point for index, point in enumerate(points)]), table
