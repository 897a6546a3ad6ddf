"""Tables of requests, shuttles and points, as plain data."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from streetroute.formats.columns import FLEET, POINTS, REQUESTS
from streetroute.formats.tables import Table, read_table
from streetroute.formats.times import Clock, read_times
from streetroute.model.errors import InputError, warn
from streetroute.model.plan import Unserved
from streetroute.model.trips import Shuttle, Trip
from streetroute.settings import MAX_SECONDS, MAX_VEHICLES, MAX_WALK_M, Settings

_TIMES = ("request_time", "earliest_pickup", "latest_pickup", "latest_arrival")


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


def read_trips(source: Any, settings: Settings) -> TripTable:
    table = read_table(source, REQUESTS, named=settings.column, encoding=settings.encoding)
    ids = table.ids()
    origins, destinations = (
        table.points("origin_lon", "origin_lat"),
        table.points("destination_lon", "destination_lat"),
    )
    _join_dates(table)
    seconds, clock = read_times(table, _TIMES, settings.date_order, settings.time_unit)
    for index, column in np.argwhere(seconds > (MAX_SECONDS if clock.kind == "seconds" else np.inf)).tolist():
        table.fault(index, _TIMES[column], f"over the limit of {MAX_SECONDS:,} seconds")
    seats, rides = table.parsed("seats", table.count), table.parsed("max_ride_s", table.amount)
    walk, walk_pickup, walk_dropoff = (_walks(table, f"max_walk{end}_m") for end in ("", "_pickup", "_dropoff"))
    if zeros := seats.count(0):
        warn(f"{table.source}: {zeros:,} rows have 0 in {table.headers['seats']}, which is read as 1")
    if "request_time" in table.headers and (
        blank := set(np.flatnonzero(np.isnan(seconds).all(axis=1)).tolist()) - set(table.faults)
    ):
        warn(
            f"{table.source}: {len(blank):,} rows have no time (first: row {table.numbers[min(blank)]}), and are taken as requested at the start"
        )
    rows: list[Trip | Unserved] = []
    for index, (origin, destination) in enumerate(zip(origins, destinations, strict=True)):
        if index in table.faults or origin is None or destination is None:
            rows.append(Unserved(ids[index], "bad_row", f"In {table.faults[index]}."))
            continue
        times = [None if math.isnan(time) else time for time in seconds[index].tolist()]
        rows.append(
            Trip(
                id=ids[index],
                origin=origin,
                destination=destination,
                seats=seats[index] or 1,
                request_s=times[0],
                earliest_pickup_s=times[1],
                latest_pickup_s=times[2],
                latest_arrival_s=times[3],
                max_walk_pickup_m=walk[index] if walk_pickup[index] is None else walk_pickup[index],
                max_walk_dropoff_m=walk[index] if walk_dropoff[index] is None else walk_dropoff[index],
                max_ride_s=rides[index],
            )
        )
    if len(table.faults) == len(table):
        raise InputError(f"{table.source}: no row is usable; the first fault is in {table.faults[0]}")
    table.warn_of_faults()
    return TripTable(table.source, rows, table.numbers, table.headers, clock)


def _join_dates(table: Table) -> None:
    """Some exports have the date in one column and the time of day in another."""
    dates, times = table.cells.get("request_date"), table.cells.get("request_time")
    if dates and not times:
        table.cells["request_time"], table.headers["request_time"] = dates, table.headers.pop("request_date")
    elif dates and times:
        dates = [date.removesuffix("T00:00:00") for date in dates]
        table.cells["request_time"] = [
            f"{d} {t}" if d and ":" in t[:3] else t for d, t in zip(dates, times, strict=True)
        ]


def _walks(table: Table, meaning: str) -> list[float | None]:
    def walk(text: str) -> float:
        if (metres := table.amount(text)) > MAX_WALK_M:
            raise ValueError(f"is over the limit of {MAX_WALK_M:,} m")
        return metres

    return table.parsed(meaning, walk)


def read_fleet(path: Path, settings: Settings, clock: Clock) -> list[Shuttle]:
    """Shuttles with their shifts on the requests' clock. A faulty row is an error: a fleet is too few to lose one."""
    table = read_table(path, FLEET, encoding=settings.encoding)
    if len(table) > MAX_VEHICLES:
        raise InputError(f"{path}: more than the limit of {MAX_VEHICLES:,} shuttles")
    starts, ends = (table.points(f"{end}_lon", f"{end}_lat", required=False) for end in ("start", "end"))
    seats, shuttles = table.parsed("seats", table.count), []
    shifts = {meaning: table.parsed(meaning, str) for meaning in ("shift_start", "shift_end")}
    table.refuse_faults()
    for index, name in enumerate(table.ids("v")):
        where = f"{path}, row {table.numbers[index]}"
        start_s, end_s = (
            None if texts[index] is None else clock.read(texts[index], f"{where}, column {table.headers[meaning]}")
            for meaning, texts in shifts.items()
        )
        if start_s is not None and end_s is not None and end_s < start_s:
            if ":" not in shifts["shift_end"][index][:3]:
                raise InputError(f"{where}: the shift ends before it starts")
            end_s += 86_400
        if seats[index] == 0:
            raise InputError(f"{where}, column {table.headers['seats']}: a shuttle needs a seat")
        shuttles.append(
            Shuttle(
                id=name,
                seats=seats[index] or settings.capacity,
                start=starts[index],
                end=ends[index],
                start_s=start_s,
                end_s=end_s,
            )
        )
    return shuttles


def read_points(
    path: Path, *, named: dict[str, str] | None = None, encoding: str | None = None
) -> tuple[np.ndarray, Table]:
    """Rows of (lon, lat), NaN where a row is faulty, and the table that says why."""
    table = read_table(path, POINTS, named=named, encoding=encoding)
    points = table.points("lon", "lat")
    rows = [(np.nan, np.nan) if index in table.faults else point for index, point in enumerate(points)]
    if len(table.faults) == len(table):
        table.refuse_faults()
    return np.array(rows), table
