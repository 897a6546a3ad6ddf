"""Tables of requests, stops and points, as plain data."""

import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from streetroute.io.tables.columns import PARTY, POINTS, REQUESTS, STOPS, nearest_limit, plain
from streetroute.io.tables.table import RowNumber, Table, read_table
from streetroute.io.times.clock import Clock
from streetroute.io.times.one_clock import read_times
from streetroute.io.times.time_cells import DAY_S, from_text
from streetroute.io.times.unread_times import holding_times, unread_times
from streetroute.model.constraints import MAX_WALK_M
from streetroute.model.errors import InputError
from streetroute.model.plan import Reason, Unserved
from streetroute.model.settings import Settings
from streetroute.model.trips import MAX_SECONDS, TRIP_TIMES, Trip

ENDS = ("origin", "destination")
TIMES = ("request_time", "earliest_pickup", "latest_pickup", "earliest_arrival", "latest_arrival")
DATES = ("date", "request_date")
_METRES = {"m": 1.0, "km": 1000.0}
_SECONDS = {"s": 1.0, "sec": 1.0, "min": 60.0, "h": 3600.0}


# Gives the (lon, lat) of both ends of each row, or makes the row faulty.
EndsReader = Callable[[Table], np.ndarray]


@dataclasses.dataclass(frozen=True)
class TripTable:
    """A row is a Trip with its times on the table's clock, or says why it is faulty.

    `headers` tells which header was read as which meaning, and `unread` which were not, and drew no warning.
    Of a table that was too large to hold, `unlisted` counts the rows that were left out, by their reason.
    `hashes` place the rows in a sample. Without them, they are worked out from the trips' ends.
    """

    source: str
    rows: list[Trip | Unserved]
    numbers: Sequence[RowNumber]
    headers: dict[str, str]
    clock: Clock
    unread: tuple[str, ...] = ()
    generated_from: str = ""
    unlisted: Mapping[Reason, int] = dataclasses.field(default_factory=dict)
    hashes: np.ndarray | None = None


def bad_row(rider: str, fault: str) -> Unserved:
    return Unserved(rider, "bad_row", f"In {fault}.")


def coordinates_of(table: Table) -> np.ndarray:
    """The ends of each row, for a run without --zones."""
    for end in ENDS:
        zone = table.headers.pop(f"{end}_zone", None)
        if not table.cells.keys() >= {f"{end}_lon", f"{end}_lat"}:
            raise InputError(
                f"{table.source}: the column {zone!r} names zones, and there are no coordinates; give the zones' "
                "polygons or centres with --zones FILE"
            )
        table.unread += [zone] if zone else []
    return both_ends([table.coordinates(f"{end}_lon", f"{end}_lat") for end in ENDS])


def both_ends(points: Sequence[np.ndarray]) -> np.ndarray:
    """By row, end and axis. It is stored by column, where tests of whole rows are several times as quick."""
    return np.array([end.T for end in points]).transpose(2, 0, 1)


def read_trips(source: Any, settings: Settings) -> TripTable:
    """A whole table of requests that have coordinates."""
    table = read_table(source, REQUESTS, named=settings.column, encoding=settings.encoding)
    return TripColumns(table, settings).trips()


class TripColumns:
    """The values of a table of requests, as arrays with NaN for a blank. `seconds` has a column for each of TIMES.

    A batch of a large table has its times read `like` those of the batches before it.
    """

    def __init__(
        self, table: Table, settings: Settings, read_ends: EndsReader = coordinates_of, like: Clock | None = None
    ) -> None:
        self.table = table
        self.ends = read_ends(table)
        self._party = table.floats("seats", table.count)
        self._wheelchairs = np.nan_to_num(table.floats("wheelchairs", table.count_or_yes))
        self._limits = {"max_ride_s": read_durations(table, "max_ride_s")}
        both = _walks(table, "max_walk_m")
        for meaning in ("max_walk_pickup_m", "max_walk_dropoff_m"):
            own = _walks(table, meaning)
            self._limits[meaning] = np.where(np.isnan(own), both, own)
        self.seconds, self.clock = _times(table, settings, like)

    def trips(self, unlisted: Mapping[Reason, int] = {}, hashes: np.ndarray | None = None) -> TripTable:
        table = self.table
        table.require_a_sound_row()
        ids = table.ids()
        table.warn_of_faults(unlisted.get("bad_row", 0))
        self._warn_of_defaults()
        origins, destinations = (list(zip(*end.tolist(), strict=True)) for end in self.ends.transpose(1, 2, 0))
        fields: dict[str, list[Any]] = {
            "id": ids,
            "origin": origins,
            "destination": destinations,
            "seats": self._seats().astype(int).tolist(),
            "wheelchairs": self._wheelchairs.astype(int).tolist(),
        }
        for name, values in [*zip(TRIP_TIMES, self.seconds.T, strict=True), *self._limits.items()]:
            if not np.isnan(values).all():
                fields[name] = [None if math.isnan(value) else value for value in values.tolist()]
        rows: list[Trip | Unserved] = [
            Trip(**{name: values[index] for name, values in fields.items()}) for index in range(len(table))
        ]
        for index, fault in table.faults.items():
            rows[index] = bad_row(ids[index], fault)
        table.headers.pop("generated_from", None)
        made, _ = table.parsed_once("generated_from", str)
        # Rows that somebody has added to a generated table may be real riders.
        generated_from = str(made[0]) if all(made) else ""
        return TripTable(
            table.source,
            rows,
            table.numbers,
            table.headers,
            self.clock,
            tuple(table.unread),
            generated_from,
            unlisted,
            hashes,
        )

    def _seats(self) -> np.ndarray:
        """A party's size includes those in wheelchairs, who take no seat."""
        in_party = self._wheelchairs * (plain(self.table.headers.get("seats", "")) in PARTY)
        return np.fmax(self._party - in_party, self._wheelchairs == 0)

    def _warn_of_defaults(self) -> None:
        table = self.table
        table.warn_of(self._party + self._wheelchairs == 0, f"0 in {table.headers.get('seats')} is read as 1")
        if "request_time" in table.headers:
            untimed = np.isnan(self.seconds).all(axis=1)
            table.warn_of(untimed, "there is no time, so the ride is taken as requested at the start")
            table.warn_of(
                self.seconds[:, 1] < self.seconds[:, 0] - 2 * 3_600,
                f"{table.headers.get('earliest_pickup')} is hours before the request, so the ride is wanted at once; "
                "if it is on a later day, give both their dates",
            )


def _times(table: Table, settings: Settings, like: Clock | None) -> tuple[np.ndarray, Clock]:
    def read_as(meaning: str, other: str) -> None:
        table.cells[other] = table.cells.pop(meaning)
        table.headers[other] = table.headers.pop(meaning)

    if "request_date" in table.cells and "date" not in table.cells:
        read_as("request_date", "date")
    # Some exports call their one time column "Start date". Beside other times, a date only gives their day.
    if dates_alone := "date" in table.cells and not any(meaning in table.cells for meaning in TIMES):
        read_as("date", "request_time")
    seconds, clock = read_times(table, TIMES, settings.date_order, settings.time_unit, like)
    # Of a large table, the first rows decide.
    if like is not None or "request_time" in settings.column or not table.sound.any():
        return seconds, clock
    at_midnight = clock.kind == "date" and not np.nansum(seconds % DAY_S)
    if at_midnight or np.isnan(seconds).all():
        _refuse_unread_times(table, at_midnight)
        # One batch may really ask at midnight, but not one on each of several days.
        only_asked = at_midnight and table.cells.keys() & set(TIMES) == {"request_time"}
        if only_asked and (dates_alone or clock.latest > clock.earliest):
            header = table.headers["request_time"][:200]
            raise InputError(
                f"{table.source}: {header!r} has no times of day, so every ride would be wanted at midnight. "
                f'Add the times, or if that is meant, give --column request_time="{header}"'
            )
    return seconds, clock


def _refuse_unread_times(table: Table, has_dates: bool) -> None:
    if not (unread := unread_times(table)):
        return
    header = unread[0][:200]
    nearest = nearest_limit(plain(unread[0]), REQUESTS, ())
    meaning = nearest if nearest in TIMES else "request_time"
    which = "one" if len(unread) > 1 else "it"
    fault, flags = "no time was read", f'--column {meaning}="{header}"'
    if has_dates:
        dates = next(table.headers[name][:200] for name in TIMES if name in table.headers)
        fault, flags = f"{dates!r} has no times of day", f'{flags} --column date="{dates}"'
    remedy = f"Read {which} with {flags}" if header else f"Give {which} the header {meaning}"
    raise InputError(
        f"{table.source}: {fault}, but {holding_times(unread)}. {remedy}, "
        "or go on without times with --column request_time="
    )


def _walks(table: Table, meaning: str) -> np.ndarray:
    def walk(text: str) -> float:
        if (metres := table.amount(text, _METRES)) > MAX_WALK_M:
            raise ValueError(f"is over the limit of {MAX_WALK_M:,} m")
        return metres

    return table.floats(meaning, walk)


def read_durations(table: Table, meaning: str, unit_s: float = 1.0) -> np.ndarray:
    """Seconds, NaN where blank. A number without a unit counts in `unit_s`."""

    def duration(text: str) -> float:
        # With one colon it could be minutes or hours.
        if text.count(":") == 2:
            seconds = from_text(text.removeprefix("0 days "), None).seconds
        else:
            seconds = table.amount(text, _SECONDS) * (unit_s if text[-1].isdigit() else 1)
        if seconds > MAX_SECONDS:
            raise ValueError(f"is over the limit of {MAX_SECONDS:,} seconds")
        return seconds

    return table.floats(meaning, duration)


def read_points(
    path: Path, *, named: dict[str, str] | None = None, encoding: str | None = None
) -> tuple[np.ndarray, Table]:
    """Rows of (lon, lat), NaN where a row is faulty, and the table that says why."""
    table = read_table(path, POINTS, named=named, encoding=encoding)
    points = table.coordinates("lon", "lat")
    points[~table.sound] = np.nan
    table.require_a_sound_row()
    return points, table


def read_stops(path: Path, encoding: str | None = None) -> tuple[np.ndarray, list[str]]:
    """Rows of (lon, lat), and their names, which may be empty. A faulty stop is left out with a warning."""
    table = read_table(path, STOPS, encoding=encoding)
    points = table.coordinates("lon", "lat")
    names = table.parsed("name", str)
    # In GTFS, types 1 to 4 are stations, their doors, and places inside them.
    is_other = table.floats("location_type", lambda text: text.removesuffix(".0") in ("1", "2", "3", "4")) == 1
    if is_other.all():
        raise InputError(f"{path}: no row is a stop: only a location_type of 0, or none, makes one")
    stops = np.flatnonzero(table.sound & ~is_other)
    table.faults = {index: fault for index, fault in table.faults.items() if not is_other[index]}
    if not len(stops):
        table.refuse_faults()
    table.warn_of_faults()
    return np.ascontiguousarray(points[stops]), [names[index] or "" for index in stops]
