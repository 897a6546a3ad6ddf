"""Put all the times of a table on one clock."""

import re
from collections.abc import Sequence

import numpy as np

from streetroute.io.tables.cells import distinct
from streetroute.io.tables.table import Table
from streetroute.io.times.clock import NIGHT_PAUSE_S, Clock, ambiguous
from streetroute.io.times.time_cells import (
    DAY_S,
    NOT_IN_UNIT,
    UNIX_FROM_S,
    ZONE_OFFSETS_S,
    Kind,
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


def date_order_of(table: Table, meanings: Sequence[str]) -> str | None:
    """Whether the day or the month is first in these columns. A table that leaves it open is refused."""
    return _date_order(table, [TimeColumn(table, meaning) for meaning in meanings if meaning in table.cells])


def _date_order(table: Table, columns: Sequence[TimeColumn]) -> str | None:
    dates = {column: column.dates() for column in columns}
    order, doubtful = find_date_order(dict.fromkeys(date for found in dates.values() for date in found))
    if doubtful:
        column, index = next((column, found[doubtful]) for column, found in dates.items() if doubtful in found)
        raise ambiguous(f"{table.source}, {table.where(index, column.meaning)}", column.text(index))
    return order


def read_times(
    table: Table, meanings: Sequence[str], date_order: str | None, unit: Unit | None, like: Clock | None = None
) -> tuple[np.ndarray, Clock]:
    """A column of seconds for each meaning, in the order of a trip's events: NaN where blank or in a faulty row.

    A row's times of day lie on the day in its column `date`, if the table has one, and the first of them on that in
    `request_date`. Faulty rows settle nothing. Some rows of a larger table settle nothing either: they are read
    `like` its others, and a day without a date begins at midnight.
    """
    columns = [TimeColumn(table, meaning) for meaning in meanings if meaning in table.cells]
    date_order = date_order or (like and like.date_order) or _date_order(table, columns)
    for column in columns:
        column.parse(date_order)
    unit = like.unit if like else unit or _guess_unit(table, columns)
    _apply_unit(table, columns, unit)
    kind = _keep_one_kind(table, columns, like)
    offset_s = _common_offset(table, columns, like)
    seconds = np.full((len(table), len(meanings)), np.nan, order="F")
    undated = np.zeros(seconds.shape, bool, order="F")
    for column in columns:
        shift_s = 0 if offset_s is None else np.nan_to_num(offset_s - column.offset_s)
        seconds[:, meanings.index(column.meaning)] = column.seconds + shift_s
        undated[:, meanings.index(column.meaning)] = column.kind == TIME_OF_DAY
    days = np.full(seconds.shape if undated.any() else 0, np.nan)
    for meaning, of in (("date", slice(None)), ("request_date", slice(1))):
        if meaning in table.cells and undated[:, of].any():
            date_order = date_order or date_order_of(table, ["date", "request_date"])
            found, kind = _days(table, meaning, date_order)[:, None], "date"
            days[:, of] = np.where(np.isnan(found), days[:, of], found)
        elif meaning in table.headers:
            table.unread.append(table.headers.pop(meaning))
    seconds[list(table.faults)] = np.nan
    _place_on_days(seconds, undated & ~np.isnan(seconds), days, from_midnight=like is not None)
    span = Clock().over(seconds)
    kind = "time of day" if kind == "date" and max(-span.earliest, span.latest) <= 3 * DAY_S else kind
    return seconds, Clock(like.kind if like else kind, offset_s, date_order, unit, span.earliest, span.latest)


def _sound(table: Table, columns: Sequence[TimeColumn], field: str) -> np.ndarray:
    """A field of all the times in rows that are not faulty."""
    sound = table.sound
    values = [getattr(column, field)[sound & (column.kind != BLANK)] for column in columns]
    return np.concatenate(values) if values else np.empty(0, int)


def _guess_unit(table: Table, columns: Sequence[TimeColumn]) -> Unit:
    """Plain numbers are seconds, unless they can only be Unix times, or look like Excel's days."""
    numbers = _sound(table, columns, "seconds")[_sound(table, columns, "kind") == SECONDS]
    if not len(numbers):
        return "seconds"
    if 2 * np.count_nonzero(numbers > UNIX_FROM_S) > len(numbers):
        return "unix"
    numbers = numbers[numbers <= UNIX_FROM_S]
    low, high = numbers.min(), numbers.max()
    within_a_day = high < 1 and (low > 0 or (numbers != numbers.round(3)).any())
    within_a_month = _EXCEL_DAYS[0] < low <= high < min(low + 32, _EXCEL_DAYS[1])
    if (within_a_day or within_a_month) and (numbers % 1).any():
        warn(f"{table.source}: the times are read as Excel's days; if they are seconds, set --time-unit seconds")
        return "days"
    if high >= 3_000:
        return "seconds"
    cells = [cell for column in columns for cell in distinct(table.cells[column.meaning])[0] if cell]
    # Beside a date, 730 is more likely half past seven. Alone it needs a point or a leading 0 to look so.
    marked = "date" in table.cells or any(re.fullmatch(r"0\d{3}|\d+[.,]\d\d", cell) for cell in cells)
    if low > 0 and marked and all(re.fullmatch(r"[012]?\d[.,]?[0-5]\d", cell) for cell in cells):
        raise InputError(
            f"{table.source}: a time such as {cells[0]!r} may be seconds or a time of day; write times of day as "
            "08:15, or set --time-unit seconds"
        )
    return "seconds"


def _apply_unit(table: Table, columns: Sequence[TimeColumn], unit: Unit) -> None:
    for column in columns:
        plain = column.kind == SECONDS
        if unit == "seconds":
            over = plain & (column.seconds > MAX_SECONDS)
            table.reject(over, column.meaning, f"is over the limit of {MAX_SECONDS:,} seconds")
            continue
        column.seconds[plain], dated = from_numbers(column.seconds[plain], unit)
        column.kind[plain], column.offset_s[plain] = np.where(dated, DATE, TIME_OF_DAY), 0 if unit == "unix" else np.nan
        table.reject(plain & np.isnan(column.seconds), column.meaning, NOT_IN_UNIT[unit])


def _keep_one_kind(table: Table, columns: Sequence[TimeColumn], like: Clock | None) -> Kind:
    """Seconds and clock times cannot be compared, so the rows of the rarer sort are faulty."""
    counts = np.bincount(_sound(table, columns, "kind"), minlength=DATE + 1)
    plain = like.kind == "seconds" if like else bool(2 * counts[SECONDS] > counts.sum() or not counts.any())
    for column in columns:
        other = (column.kind != BLANK) & (plain != (column.kind == SECONDS))
        table.reject(other, column.meaning, f"is not {'seconds' if plain else 'a clock time'}, as the others are")
    return "seconds" if plain else "date" if counts[DATE] else "time of day"


def _common_offset(table: Table, columns: Sequence[TimeColumn], like: Clock | None) -> float | None:
    _resolve_zones(table, columns, like)
    offsets = _sound(table, columns, "offset_s")
    given = offsets[~np.isnan(offsets)]
    if like and like.offset_s is None and len(given):
        given = given[:0]
        warn(f"{table.source}: the first rows have no offset from UTC, so all times are read as they stand")
    elif 0 < len(given) < len(offsets):
        warn(f"{table.source}: some times have no offset from UTC, and are read at that of most others")
    if like or not len(given):
        return like.offset_s if like else None
    values, firsts, counts = np.unique(given, return_index=True, return_counts=True)
    return float(values[np.lexsort((firsts, -counts))[0]])


def _resolve_zones(table: Table, columns: Sequence[TimeColumn], like: Clock | None) -> None:
    """One name alone is local time, unless it is the summer or winter time of the others, as BST is of GMT."""
    if not any(column.zone.view(np.uint32).any() for column in columns):
        return
    zones = [zone.decode() for zone in np.unique(_sound(table, columns, "zone")).tolist() if zone]
    offsets = np.append(_sound(table, columns, "offset_s"), like.offset_s if like and like.offset_s is not None else [])
    others = ["utc"] * bool((~np.isnan(offsets)).any())
    if zones and len(zones + others) > 1 and not of_one_region(zones):
        names = ", ".join((zones + others)[:5]).upper()
        raise InputError(f"{table.source}: the time zones {names} are ambiguous; write offsets")
    for zone in filter(ZONE_OFFSETS_S.__contains__, zones):
        if len(zones) > 1 or (np.abs(offsets - ZONE_OFFSETS_S[zone]) <= 3_600).any():
            for column in columns:
                column.offset_s[column.zone == zone.encode()] = ZONE_OFFSETS_S[zone]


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


def _place_on_days(seconds: np.ndarray, undated: np.ndarray, days: np.ndarray, *, from_midnight: bool) -> None:
    """Give times of day their days, so that a trip or a service that runs past midnight keeps its order."""
    if not undated.any():
        return
    timed = ~np.isnan(seconds).all(axis=1)
    own = np.where(np.isnan(_first(days)), _first(np.where(undated, np.nan, seconds)) // DAY_S, _first(days))
    own[~timed] = np.nan
    if np.isnan(own).all():
        own = (_first(seconds) < (0 if from_midnight else _service_start(_first(seconds)[timed]))).astype(float)
    own[np.isnan(own)] = np.nanmin(own)
    before = np.full(len(seconds), -np.inf)
    for column, needs_day, day in zip(seconds.T, undated.T, days.T, strict=True):
        column += needs_day * np.where(np.isnan(day), own, day) * DAY_S
        column += DAY_S * (needs_day & (column < before - DAY_S / 2))
        before = np.fmax(before, column)


def _first(seconds: np.ndarray) -> np.ndarray:
    """The first value of each row that is not NaN."""
    return seconds[np.arange(len(seconds)), np.argmax(~np.isnan(seconds), axis=1)]


def _service_start(times: np.ndarray) -> float:
    """The time of day at which requests begin: after their long pause, if there is none round midnight."""
    times = np.unique(times)
    pauses, round_midnight = np.diff(times), times[0] + DAY_S - times[-1]
    if times[-1] < DAY_S and round_midnight < NIGHT_PAUSE_S and pauses.max() > _LONG_PAUSE_S:
        return times[np.argmax(pauses) + 1]
    return -np.inf
