"""Tables of requests, stops and points, as plain data."""

import functools
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from streetroute.formats.columns import PARTY, POINTS, REQUESTS, STOPS, plain
from streetroute.formats.fleet_table import FleetTable as FleetTable
from streetroute.formats.tables import Table, read_table, warn_of_rows
from streetroute.formats.time_cells import DAY_S, from_text
from streetroute.formats.times import Clock, read_times
from streetroute.model.errors import InputError, warn
from streetroute.model.plan import Unserved
from streetroute.model.trips import Trip
from streetroute.settings import MAX_SECONDS, MAX_WALK_M, Settings

_TIMES = ("request_time", "earliest_pickup", "latest_pickup", "earliest_arrival", "latest_arrival")
_METRES = {"m": 1.0, "km": 1000.0}
_SECONDS = {"s": 1.0, "sec": 1.0, "min": 60.0, "h": 3600.0}


@dataclass(frozen=True)
class TripTable:
    """A row is a Trip with its times on the table's clock, or says why it is faulty.

    `headers` tells which header was read as which meaning, and `unread` which were not, and drew no warning.
    """

    source: str
    rows: list[Trip | Unserved]
    numbers: list[int]
    headers: dict[str, str]
    clock: Clock
    unread: tuple[str, ...] = ()


def bad_row(rider: str, fault: str) -> Unserved:
    return Unserved(rider, "bad_row", f"In {fault}.")


def read_trips(source: Any, settings: Settings) -> TripTable:
    table = read_table(source, REQUESTS, named=settings.column, encoding=settings.encoding)
    origins, destinations = (table.points(f"{end}_lon", f"{end}_lat") for end in ("origin", "destination"))
    seats, rides = table.parsed("seats", functools.cache(table.count)), _rides(table)
    wheelchairs = [count or 0 for count in table.parsed("wheelchairs", functools.cache(table.count_or_yes))]
    walk, walk_pickup, walk_dropoff = (_walks(table, f"max_walk{end}_m") for end in ("", "_pickup", "_dropoff"))
    seconds, clock = _times(table, settings)
    if len(table.faults) == len(table):
        raise InputError(f"{table.source}: no row is usable; the first fault is in {table.faults[0]}")
    ids = table.ids()
    table.warn_of_faults()
    _warn_of_defaults(table, [None if n else count for n, count in zip(wheelchairs, seats, strict=True)], seconds)
    seats = [_seats(table, *counts) for counts in zip(seats, wheelchairs, strict=True)]
    request, earliest, latest, soonest, arrival = (
        [None if math.isnan(s) else s for s in c.tolist()] for c in seconds.T
    )
    rows: list[Trip | Unserved] = [
        bad_row(ids[index], table.faults[index])
        if index in table.faults or origin is None or destination is None
        else Trip(
            id=ids[index],
            origin=origin,
            destination=destination,
            seats=seats[index] or 0,
            wheelchairs=wheelchairs[index],
            earliest_arrival_s=soonest[index],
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
    return TripTable(table.source, rows, table.numbers, table.headers, clock, tuple(table.unread))


def _seats(table: Table, count: int | None, wheelchairs: int) -> int:
    """A party's size includes those in wheelchairs, who take no seat."""
    if not wheelchairs:
        return count or 1
    return max(0, (count or 0) - wheelchairs * (plain(table.headers.get("seats", "")) in PARTY))


def _times(table: Table, settings: Settings) -> tuple[np.ndarray, Clock]:
    def read_as(meaning: str, other: str) -> None:
        table.cells[other], table.headers[other] = table.cells.pop(meaning), table.headers.pop(meaning)

    if "request_date" in table.cells and "date" not in table.cells:
        read_as("request_date", "date")
    # Some exports call their one time column "Start date". Beside other times, a date only gives their day.
    if dates_alone := "date" in table.cells and not any(meaning in table.cells for meaning in _TIMES):
        read_as("date", "request_time")
    seconds, clock = read_times(table, _TIMES, settings.date_order, settings.time_unit)
    if dates_alone and clock.kind == "date" and not np.nansum(seconds % DAY_S):
        warn(
            f"{table.source}: {table.headers['request_time'][:60]!r} has no times of day, so every ride is wanted at "
            "midnight; name the column that has them with --column request_time=HEADER"
        )
    return seconds, clock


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
        early = f"{table.headers.get('earliest_pickup')} is hours before the request, so the ride is wanted at once"
        warn_of(seconds[:, 1] < seconds[:, 0] - 2 * 3_600, f"{early}; if it is on a later day, give both their dates")


def read_points(
    path: Path, *, named: dict[str, str] | None = None, encoding: str | None = None
) -> tuple[np.ndarray, Table]:
    """Rows of (lon, lat), NaN where a row is faulty, and the table that says why."""
    table = read_table(path, POINTS, named=named, encoding=encoding)
    points = table.points("lon", "lat")
    if len(table.faults) == len(table):
        table.refuse_faults()
    return np.array([(np.nan, np.nan) if index in table.faults else point for index, point in enumerate(points)]), table


def read_stops(path: Path, encoding: str | None = None) -> tuple[np.ndarray, list[str]]:
    """Rows of (lon, lat), and their names, which may be empty. A faulty stop is left out with a warning."""
    table = read_table(path, STOPS, encoding=encoding)
    points, names = table.points("lon", "lat"), table.parsed("name", str)
    # In GTFS these are stations, their doors, and places inside them.
    kinds = table.parsed("location_type", lambda text: text.removesuffix(".0"))
    stops = [index for index, kind in enumerate(kinds) if kind not in ("1", "2", "3", "4")]
    if not stops:
        raise InputError(f"{path}: no row is a stop: only a location_type of 0, or none, makes one")
    table.faults = {index: table.faults[index] for index in stops if index in table.faults}
    if len(table.faults) == len(stops):
        table.refuse_faults()
    table.warn_of_faults()
    stops = [index for index in stops if index not in table.faults]
    return np.array([points[index] for index in stops]), [names[index] or "" for index in stops]
