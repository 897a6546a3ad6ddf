"""Put all the times of a table, and those given beside it, on one clock."""

import dataclasses
import functools
import re
from collections import Counter
from collections.abc import Sequence
from datetime import timedelta, timezone

import numpy as np

from streetroute.formats.tables import Table
from streetroute.formats.time_cells import (
    DAY_S,
    EPOCH,
    EXCEL_EPOCH_DAYS,
    UNIX_FROM_S,
    ZONE_OFFSETS_S,
    Kind,
    TimeCell,
    Unit,
    find_date_order,
    from_number,
    from_text,
    is_number,
    of_one_region,
)
from streetroute.model.errors import InputError, warn
from streetroute.settings import MAX_SECONDS

# Requests go on past midnight if they pause there for less than the first, and elsewhere for more than the second.
_NIGHT_PAUSE_S, _LONG_PAUSE_S = 4 * 3_600, 6 * 3_600
_EXCEL_DAYS = (36_526, 55_000)  # The years 2000 to 2050.

Column = list[TimeCell | None]


@dataclasses.dataclass(frozen=True)
class Clock:
    """How a table tells time. Its times are seconds as written at `offset_s`, from `earliest` to `latest`.
    `unit` is what its plain numbers count, and `zero` is the run's start.
    `origin` is the local time of second 0 of a table in plain seconds, if known."""

    kind: Kind = "seconds"
    offset_s: float | None = None
    date_order: str | None = None
    unit: Unit = "seconds"
    earliest: float = 0.0
    latest: float = 0.0
    zero: float = 0.0
    origin: TimeCell | None = None

    def anchored(self, start: str) -> "Clock":
        """A clock of plain seconds, tied to the time of day by the run's start. Its seconds count from the start,
        unless they begin nearer to the start's time of day than to 0: then they count from midnight."""
        if self.kind != "seconds" or is_number(start):
            return self
        time = dataclasses.replace(self, kind="date").cell(start, "--start")
        since_midnight = time.seconds % DAY_S
        if self.earliest > since_midnight / 2:
            time = time._replace(seconds=time.seconds - since_midnight)
        return dataclasses.replace(self, origin=time)

    def over(self, times: np.ndarray) -> "Clock":
        """The clock of just these times, which are NaN where blank."""
        known = times[~np.isnan(times)]
        return dataclasses.replace(self, earliest=float(known.min()), latest=float(known.max())) if len(known) else self

    def show(self, run_s: float) -> str:
        """A time of the run, written as the input wrote its times."""
        seconds = round(self.zero + run_s)
        if self.kind == "date":
            zone = None if self.offset_s is None else timezone(timedelta(seconds=self.offset_s))
            return (EPOCH + timedelta(seconds=seconds)).replace(tzinfo=zone).isoformat()
        sign, seconds = ("-", -seconds) if seconds < 0 and self.kind == "seconds" else ("", seconds)
        seconds = seconds if self.kind == "seconds" else seconds % DAY_S
        return f"{sign}{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"

    def read(self, text: str, where: str) -> float:
        """A start that is given apart from the table, such as a flag."""
        time = self.cell(text, where)
        seconds = self._place(time)
        # 23:50 means the evening before, for requests in the small hours.
        if time.kind == "time of day" and seconds > max(self.latest, self.earliest + DAY_S - _NIGHT_PAUSE_S):
            return seconds - DAY_S
        return seconds

    def span(self, start: str | None, end: str | None, start_at: str, end_at: str) -> tuple[float | None, float | None]:
        """A start and an end, of which either may be missing. An end that is a time of day may pass midnight."""
        start_s = None if start is None else self.read(start, start_at)
        if end is None:
            return start_s, None
        last = self.cell(end, end_at)
        end_s = self._place(last)
        if last.kind != "time of day":
            if start_s is not None and end_s < start_s:
                raise InputError(f"{end_at}: {end!r} is before the start, {start!r}")
            return start_s, end_s
        if start is None or start_s is None:
            return None, end_s + DAY_S * (end_s < self.earliest - DAY_S / 2)
        end_s = start_s + ((end_s - start_s) % DAY_S or DAY_S)
        # 18:00 to 06:00 means the night before, if only that one has requests.
        night_before = start_s > self.latest and end_s - DAY_S > self.earliest
        if night_before and self.cell(start, start_at).kind == "time of day":
            return start_s - DAY_S, end_s - DAY_S
        return start_s, end_s

    def cell(self, text: str, where: str) -> TimeCell:
        order, doubtful = (self.date_order, None) if self.date_order else find_date_order([text])
        if doubtful:
            raise ambiguous(where, text)
        try:
            time = self._from_number(text) if is_number(text) else from_text(text, order)
        except ValueError as error:
            raise InputError(f"{where}: {text[:40]!r} {error}") from None
        if time.kind == "date" and (self.origin or self).kind != "date":
            raise InputError(f"{where}: {text!r} has a date, but the requests' times have none")
        return time

    def _from_number(self, text: str) -> TimeCell:
        if not re.fullmatch(r"[-+]?\d+(\.\d+|,\d\d?|,\d{4,})?", text):
            raise ValueError("is not a time")
        number = float(text.replace(",", "."))
        if number > UNIX_FROM_S and self.kind == "date":
            return from_number(number, "unix")
        if abs(number) > MAX_SECONDS:
            raise ValueError(f"is over the limit of {MAX_SECONDS:,} seconds")
        # A fraction that gives a time of day, or a date by the table's own, was saved by a spreadsheet.
        as_date_s = (number - EXCEL_EPOCH_DAYS) * DAY_S
        fits = 0 < number < 1 or self.earliest - 2 * DAY_S < as_date_s < self.latest + 2 * DAY_S
        in_days = self.kind != "seconds" and fits and (self.unit == "days" or not number.is_integer())
        return from_number(number, "days" if in_days else "seconds")

    def _place(self, time: TimeCell) -> float:
        """Beside clock times, seconds count from the earliest of them. A time of day lies on their first day,
        unless they run past midnight, within a day, and reach it there."""
        if self.origin is not None and time.kind != "seconds":
            since = _at_offset(time, self.origin.offset_s) - self.origin.seconds
            return since if time.kind == "date" else since % DAY_S
        if time.kind == "seconds":
            return time.seconds + (0 if self.kind == "seconds" else self.earliest)
        seconds = _at_offset(time, self.offset_s)
        if time.kind == "date":
            return seconds
        seconds += self.earliest // DAY_S * DAY_S
        return seconds + DAY_S * (seconds + DAY_S <= self.latest < self.earliest + DAY_S)


def ambiguous(where: str, date: str) -> InputError:
    return InputError(
        f"{where}: the date {date!r} is ambiguous: the day or the month could be first; "
        "set --date-order dmy or --date-order mdy"
    )


def date_order_of(table: Table, meanings: Sequence[str]) -> str | None:
    """Whether the day or the month is first in these columns. A table that leaves it open is refused."""
    present = [meaning for meaning in meanings if meaning in table.cells]
    order, doubtful = find_date_order(dict.fromkeys(cell for meaning in present for cell in table.cells[meaning]))
    if doubtful:
        meaning = next(meaning for meaning in present if doubtful in table.cells[meaning])
        raise ambiguous(f"{table.source}, {table.where(table.cells[meaning].index(doubtful), meaning)}", doubtful)
    return order


def read_times(
    table: Table, meanings: Sequence[str], date_order: str | None, unit: Unit | None
) -> tuple[np.ndarray, Clock]:
    """A column of seconds for each meaning, in the order of a trip's events: NaN where blank or in a faulty row.

    A row's times of day lie on the day in its column `date`, if the table has one, and the first of them on that in
    `request_date`. Faulty rows settle nothing.
    """
    date_order = date_order or date_order_of(table, meanings)

    @functools.lru_cache(maxsize=DAY_S)
    def parse(text: str) -> TimeCell:
        return TimeCell("seconds", table.amount(text)) if is_number(text) else from_text(text, date_order)

    columns = {meaning: table.parsed(meaning, parse) for meaning in meanings if meaning in table.cells}
    unit = unit or _guess_unit(table, columns)
    _apply_unit(table, columns, unit)
    kind = _keep_one_kind(table, columns)
    offset_s = _common_offset(table, columns)
    seconds = np.full((len(table), len(meanings)), np.nan)
    undated = np.zeros(seconds.shape, bool)
    for meaning, column in columns.items():
        seconds[:, meanings.index(meaning)] = [_at_offset(time, offset_s) if time else np.nan for time in column]
        undated[:, meanings.index(meaning)] = [bool(time and time.kind == "time of day") for time in column]
    days = np.full(seconds.shape, np.nan)
    for meaning, of in (("date", slice(None)), ("request_date", slice(1))):
        if meaning in table.cells and undated[:, of].any():
            date_order = date_order or date_order_of(table, ["date", "request_date"])
            found, kind = _days(table, meaning, date_order)[:, None], "date"
            days[:, of] = np.where(np.isnan(found), days[:, of], found)
        else:
            table.headers.pop(meaning, None)
    seconds[list(table.faults)] = np.nan
    _place_on_days(seconds, undated & ~np.isnan(seconds), days)
    kind = "time of day" if kind == "date" and not (np.abs(seconds) > 3 * DAY_S).any() else kind
    return seconds, Clock(kind, offset_s, date_order, unit).over(seconds)


def _at_offset(time: TimeCell, offset_s: float | None) -> float:
    if offset_s is None:
        return time.seconds
    # A zone's name is believed if it is the clock's own zone, in summer or in winter.
    named_s = ZONE_OFFSETS_S.get(time.zone, offset_s)
    own_s = time.offset_s if time.offset_s is not None else named_s if abs(named_s - offset_s) <= 3_600 else offset_s
    return time.seconds + offset_s - own_s


def _sound(table: Table, columns: dict[str, Column]) -> list[TimeCell]:
    """The times of the rows that are not faulty."""
    return [m for column in columns.values() for index, m in enumerate(column) if m and index not in table.faults]


def _guess_unit(table: Table, columns: dict[str, Column]) -> Unit:
    """Plain numbers are seconds, unless they can only be Unix times, or look like Excel's days."""
    numbers = np.array([time.seconds for time in _sound(table, columns) if time.kind == "seconds"])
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
    cells = (cell for meaning in columns for cell in table.cells[meaning] if cell)
    if low > 0 and all(re.fullmatch(r"[012]?\d[.,][0-5]\d|0\d[0-5]\d", cell) for cell in cells):
        warn(f"{table.source}: the times are read as seconds; if they are times of day, write them as 08:15")
    return "seconds"


def _apply_unit(table: Table, columns: dict[str, Column], unit: Unit) -> None:
    for meaning, column in columns.items():
        for index, time in enumerate(column):
            if time and time.kind == "seconds" and (unit != "seconds" or time.seconds > MAX_SECONDS):
                try:
                    if unit == "seconds":
                        raise ValueError(f"is over the limit of {MAX_SECONDS:,} seconds")
                    column[index] = from_number(time.seconds, unit)
                except ValueError as error:
                    table.fault(index, meaning, f"{table.cells[meaning][index][:40]!r} {error}")


def _keep_one_kind(table: Table, columns: dict[str, Column]) -> Kind:
    """Seconds and clock times cannot be compared, so the rows of the rarer sort are faulty."""
    counts = Counter(time.kind for time in _sound(table, columns))
    plain = 2 * counts["seconds"] > counts.total() or not counts
    for meaning, column in columns.items() if len(counts) > 1 else ():
        for index, time in enumerate(column):
            if time and plain != (time.kind == "seconds"):
                sort = "seconds" if plain else "a clock time"
                table.fault(index, meaning, f"{table.cells[meaning][index][:40]!r} is not {sort}, as the others are")
    return "seconds" if plain else "date" if counts["date"] else "time of day"


def _common_offset(table: Table, columns: dict[str, Column]) -> float | None:
    if len(zones := sorted({time.zone for time in _sound(table, columns)} - {""})) > 1 and not of_one_region(zones):
        raise InputError(f"{table.source}: the time zones {', '.join(zones[:5]).upper()} are ambiguous; write offsets")
    offsets = {time.offset_s for time in _sound(table, columns)} - {None}
    # One name alone is local time, unless it is the summer or winter time of the others, as BST is of GMT.
    if len(zones) > 1 or any(abs(ZONE_OFFSETS_S.get(z, np.inf) - (o or 0)) <= 3_600 for z in zones for o in offsets):
        for column in columns.values():
            column[:] = [t and t._replace(offset_s=ZONE_OFFSETS_S.get(t.zone, t.offset_s)) for t in column]
    counts = Counter(time.offset_s for time in _sound(table, columns))
    without = counts.pop(None, 0)
    if without and counts:
        warn(f"{table.source}: some times have no offset from UTC, and are read at that of most others")
    return max(counts, key=counts.__getitem__, default=None)


def _days(table: Table, meaning: str, date_order: str | None) -> np.ndarray:
    """A column of dates as days from 1970, NaN where blank."""

    @functools.cache
    def day(text: str) -> float:
        if re.fullmatch(r"\d{8}", text):
            text += " 0:00"
        time = from_number(table.amount(text), "days") if is_number(text) else from_text(text, date_order)
        if time.kind != "date":
            raise ValueError("is not a date")
        return time.seconds // DAY_S

    return np.array(table.parsed(meaning, day), float)


def _place_on_days(seconds: np.ndarray, undated: np.ndarray, days: np.ndarray) -> None:
    """Give times of day their days, so that a trip or a service that runs past midnight keeps its order."""
    if not undated.any():
        return
    timed = ~np.isnan(seconds).all(axis=1)
    own = np.where(np.isnan(_first(days)), _first(np.where(undated, np.nan, seconds)) // DAY_S, _first(days))
    own[~timed] = np.nan
    if np.isnan(own).all():
        own = (_first(seconds) < _service_start(_first(seconds)[timed])).astype(float)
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
    if times[-1] < DAY_S and round_midnight < _NIGHT_PAUSE_S and pauses.max() > _LONG_PAUSE_S:
        return times[np.argmax(pauses) + 1]
    return -np.inf
