"""Put all the times of a table on one clock."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from streetroute.io.tables.cells import distinct
from streetroute.io.tables.table import Table
from streetroute.io.times.clock import NIGHT_PAUSE_S, Clock, ambiguous
from streetroute.io.times.time_cells import (
    DAY_S,
    NOT_IN_UNIT,
    UNIX_FROM_S,
    ZONE_OFFSETS_S,
    Kind,
    TimeCell,
    Unit,
    find_date_order,
    from_number,
    from_numbers,
    from_text,
    is_number,
    of_one_region,
)
from streetroute.io.times.time_column import BLANK, DATE, SECONDS, TIME_OF_DAY, TimeColumn
from streetroute.model.errors import InputError, warn
from streetroute.model.trips import MAX_SECONDS

# Requests go on past midnight only if they pause for more than this at another time.
_LONG_PAUSE_S = 6 * 3_600
_EXCEL_DAYS = (36_526, 55_000)  # The years 2000 to 2050.
_HOUR_AND_MINUTE = re.compile(r"[012]?\d[.,]?[0-5]\d")
_MARKED_AS_TIME = re.compile(r"0\d{3}|\d+[.,]\d\d")


def read_times(
    table: Table, meanings: Sequence[str], date_order: str | None, unit: Unit | None, like: Clock | None = None
) -> tuple[np.ndarray, Clock]:
    """A column of seconds for each meaning, in the order of a trip's events: NaN where blank or in a faulty row.

    A row's times of day lie on the day in its column `date`, if the table has one, and the first of them on that in
    `request_date`. Faulty rows have no say in how the others are read. Nor have the later rows of a large table:
    they are read `like` the first, and a day without a date then begins at midnight.
    """
    columns = _columns(table, meanings)
    date_order = date_order or (like and like.date_order) or _date_order(table, columns)
    times = _Times(table, columns, date_order)
    unit = like.unit if like else unit or times.guess_unit()
    times.apply_unit(unit)
    kind = times.keep_one_kind(like)
    offset_s = times.move_to_one_offset(like)

    undated = times.kind == TIME_OF_DAY
    days = {}
    needed = {"date": undated.any(), "request_date": meanings[0] in table.cells and undated[0].any()}
    for meaning, is_needed in needed.items():
        if is_needed and meaning in table.cells:
            date_order = date_order or date_order_of(table, ["date", "request_date"])
            days[meaning] = _days(table, meaning, date_order)
            kind = "date"
        elif meaning in table.headers:
            table.unread.append(table.headers.pop(meaning))
    seconds = np.where(table.sound, times.seconds, np.nan)
    if (undated := undated & table.sound).any():
        _place_on_days(seconds, undated, from_midnight=like is not None, **days)

    span = Clock().over(seconds)
    # Some programs put a time of day on the first day of 1970.
    if kind == "date" and max(-span.earliest, span.latest) <= 3 * DAY_S:
        kind = "time of day"
    by_meaning = np.full((len(meanings), len(table)), np.nan)
    by_meaning[[meaning in table.cells for meaning in meanings]] = seconds
    return by_meaning.T, Clock(like.kind if like else kind, offset_s, date_order, unit, span.earliest, span.latest)


def date_order_of(table: Table, meanings: Sequence[str]) -> str | None:
    """Whether the day or the month is first in these columns. A table that leaves it open is refused."""
    return _date_order(table, _columns(table, meanings))


def _columns(table: Table, meanings: Sequence[str]) -> list[TimeColumn]:
    return [TimeColumn(table, meaning) for meaning in meanings if meaning in table.cells]


def _date_order(table: Table, columns: Sequence[TimeColumn]) -> str | None:
    order, doubtful = find_date_order(text for column in columns for text in column.texts)
    if doubtful:
        column = next(column for column in columns if doubtful in column.texts)
        index = column.first_row(doubtful)
        where = f"{table.source}, {table.where(index, column.meaning)}"
        raise ambiguous(where, str(table.cells[column.meaning][index]))
    return order


class _Times:
    """The fields of all the times of a table. Each is an array with a row for each column of the table."""

    def __init__(self, table: Table, columns: Sequence[TimeColumn], date_order: str | None) -> None:
        self.table = table
        self.meanings = [column.meaning for column in columns]
        for column in columns:
            column.read(date_order)
        self.kind, self.seconds, self.offset_s, self.zone = (
            np.reshape([getattr(column, field) for column in columns], (len(columns), len(table)))
            for field in TimeCell._fields
        )

    @property
    def sound(self) -> np.ndarray:
        """Which cells hold a time, in a row that is not faulty."""
        return self.table.sound & (self.kind != BLANK)

    def reject(self, marked: np.ndarray, cause: str) -> None:
        for meaning, rows in zip(self.meanings, marked, strict=True):
            self.table.reject(rows, meaning, cause)

    def guess_unit(self) -> Unit:
        """Plain numbers are seconds, unless they can only be Unix times, or look like Excel's days."""
        table = self.table
        numbers = self.seconds[table.sound & (self.kind == SECONDS)]
        if not len(numbers):
            return "seconds"
        if np.mean(numbers > UNIX_FROM_S) > 0.5:
            return "unix"
        numbers = numbers[numbers <= UNIX_FROM_S]
        low = numbers.min()
        high = numbers.max()
        within_a_day = high < 1 and (low > 0 or (numbers != numbers.round(3)).any())
        within_a_month = low > _EXCEL_DAYS[0] and high < min(low + 32, _EXCEL_DAYS[1])
        if (within_a_day or within_a_month) and (numbers % 1).any():
            warn(f"{table.source}: the times are read as Excel's days; if they are seconds, set --time-unit seconds")
            return "days"
        if low > 0 and high < 3_000:
            cells = [cell for meaning in self.meanings for cell in distinct(table.cells[meaning])[0] if cell]
            # Beside a date, 730 is more likely half past seven. Alone it needs a point or a leading 0 to look so.
            marked = "date" in table.cells or any(map(_MARKED_AS_TIME.fullmatch, cells))
            if marked and all(map(_HOUR_AND_MINUTE.fullmatch, cells)):
                raise InputError(
                    f"{table.source}: a time such as {cells[0]!r} may be seconds or a time of day; write times of "
                    "day as 08:15, or set --time-unit seconds"
                )
        return "seconds"

    def apply_unit(self, unit: Unit) -> None:
        """Turn plain numbers into clock times, if they are Excel's days or Unix times."""
        plain = self.kind == SECONDS
        if unit == "seconds":
            self.reject(plain & (self.seconds > MAX_SECONDS), f"is over the limit of {MAX_SECONDS:,} seconds")
            return
        self.seconds[plain], dated = from_numbers(self.seconds[plain], unit)
        self.kind[plain] = np.where(dated, DATE, TIME_OF_DAY)
        if unit == "unix":
            self.offset_s[plain] = 0
        self.reject(plain & np.isnan(self.seconds), NOT_IN_UNIT[unit])

    def keep_one_kind(self, like: Clock | None) -> Kind:
        """Seconds and clock times cannot be compared, so the rows of the rarer sort are faulty."""
        kinds = self.kind[self.sound]
        in_seconds = like.kind == "seconds" if like else not len(kinds) or np.mean(kinds == SECONDS) > 0.5
        if in_seconds:
            self.reject(self.kind >= TIME_OF_DAY, "is not seconds, as the others are")
            return "seconds"
        self.reject(self.kind == SECONDS, "is not a clock time, as the others are")
        return "date" if DATE in kinds else "time of day"

    def move_to_one_offset(self, like: Clock | None) -> float | None:
        """Write every time at the commonest offset from UTC, and return that."""
        source = self.table.source
        sound = self.sound
        offset_s = like.offset_s if like else None
        self._resolve_zones(sound, offset_s)
        given = self.offset_s[sound & ~np.isnan(self.offset_s)]
        if not len(given):
            return offset_s
        if not like:
            [(offset_s, _)] = Counter(given.tolist()).most_common(1)
        if offset_s is None:
            warn(f"{source}: the first rows have no offset from UTC, so all times are read as they stand")
            return None
        if len(given) < sound.sum():
            warn(f"{source}: some times have no offset from UTC, and are read at that of most others")
        self.seconds += np.nan_to_num(offset_s - self.offset_s)
        return offset_s

    def _resolve_zones(self, sound: np.ndarray, earlier_offset_s: float | None) -> None:
        """One name alone is local time, unless it is the summer or winter time of the others, as BST is of GMT."""
        zones = np.unique(self.zone[sound & (self.zone != b"")]).astype(str).tolist()
        if not zones:
            return
        offsets = np.append(self.offset_s[sound], np.array(earlier_offset_s, float))
        names = zones if np.isnan(offsets).all() else [*zones, "utc"]
        if len(names) > 1 and not of_one_region(zones):
            listed = ", ".join(names[:5]).upper()
            raise InputError(f"{self.table.source}: the time zones {listed} are ambiguous; write offsets")
        for zone in ZONE_OFFSETS_S.keys() & zones:
            if len(zones) > 1 or (np.abs(offsets - ZONE_OFFSETS_S[zone]) <= 3_600).any():
                self.offset_s[self.zone == zone.encode()] = ZONE_OFFSETS_S[zone]


def _days(table: Table, meaning: str, date_order: str | None) -> np.ndarray:
    """A column of dates as days from 1970, NaN where blank."""

    def day(text: str) -> float:
        if re.fullmatch(r"\d{8}", text):
            text += " 0:00"
        time = from_number(table.amount(text), "days") if is_number(text) else from_text(text, date_order)
        if time.kind != "date":
            raise ValueError("is not a date")
        return time.seconds // DAY_S

    return table.floats(meaning, day)


def _place_on_days(
    seconds: np.ndarray,
    undated: np.ndarray,
    *,
    from_midnight: bool,
    date: ArrayLike = np.nan,
    request_date: ArrayLike = np.nan,
) -> None:
    """Give times of day their days, so that a trip or a service that runs past midnight keeps its order."""
    first_s = _first(*seconds)
    first_day = _first(request_date, date, *np.where(undated, np.nan, seconds // DAY_S))
    first_day[np.isnan(first_s)] = np.nan
    if np.isnan(first_day).all():
        first_day = (first_s < (0 if from_midnight else _service_start(first_s))).astype(float)
    day = _first(first_day, np.nanmin(first_day))
    before = -np.inf
    for column, needs_day in zip(seconds, undated, strict=True):
        column += needs_day * day * DAY_S
        column += DAY_S * (needs_day & (column < before - DAY_S / 2))
        before = np.fmax(before, column)
        day = _first(date, day)


def _first(*choices: ArrayLike) -> np.ndarray:
    """For each trip, the first of these values that is not NaN."""
    return np.select([~np.isnan(choice) for choice in choices], choices, np.nan)


def _service_start(times: np.ndarray) -> float:
    """The time of day at which requests begin: after their long pause, if there is none round midnight."""
    times = np.unique(times[~np.isnan(times)])
    pauses = np.diff(times)
    round_midnight = times[0] + DAY_S - times[-1]
    if times[-1] < DAY_S and round_midnight < NIGHT_PAUSE_S and pauses.max() > _LONG_PAUSE_S:
        return times[np.argmax(pauses) + 1]
    return -np.inf
