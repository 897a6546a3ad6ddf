"""How a table tells time, and where a time that is given beside it lies."""

import dataclasses
import math
import re
from datetime import timedelta, timezone

import numpy as np

from streetroute.io.times.time_cells import (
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
)
from streetroute.model.errors import InputError
from streetroute.model.trips import MAX_SECONDS

# Requests go on past midnight only if they pause there for less than this.
NIGHT_PAUSE_S = 4 * 3_600


class AmbiguousDateError(InputError):
    """The day or the month could be first."""


@dataclasses.dataclass(frozen=True)
class Clock:
    """How a table tells time.

    Attributes:
        kind: Whether its times are plain seconds, times of day, or dates.
        offset_s: The offset from UTC at which all its times are written, if it gives one.
        date_order: "dmy" or "mdy", if that is known.
        unit: What its plain numbers count.
        earliest: Its first time, in seconds on this clock.
        latest: Its last time.
        zero: The time at which the run starts.
        origin: The local time of second 0, if the table has no dates and that time is known.
    """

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
        unless they begin nearer to the start's time of day than to 0: then they count from midnight.

        A clock of times of day takes the start's date, if it has one.
        """
        if self.kind == "date" or self.offset_s is not None or is_number(start):
            return self
        time = dataclasses.replace(self, kind="date").cell(start, "--start")
        since_midnight = time.seconds % DAY_S
        if self.kind == "time of day":
            start_s = self.read(clock_text(round(since_midnight)), "--start")
            origin = time._replace(seconds=time.seconds - start_s) if time.kind == "date" else None
            return dataclasses.replace(self, origin=origin)
        if self.earliest > since_midnight / 2:
            time = time._replace(seconds=time.seconds - since_midnight)
        return dataclasses.replace(self, origin=time)

    def over(self, times: np.ndarray) -> "Clock":
        """The clock of just these times, which are NaN where blank."""
        if np.isnan(times).all():
            return self
        return dataclasses.replace(self, earliest=float(np.nanmin(times)), latest=float(np.nanmax(times)))

    def show(self, run_s: float) -> str:
        """A time of the run, written as the input wrote its times."""
        seconds = round(self.zero + run_s)
        if self.kind == "date":
            zone = None if self.offset_s is None else timezone(timedelta(seconds=self.offset_s))
            return (EPOCH + timedelta(seconds=seconds)).replace(tzinfo=zone).isoformat()
        return clock_text(seconds if self.kind == "seconds" else seconds % DAY_S)

    def read(self, text: str, where: str) -> float:
        """A start that is given apart from the table, such as a flag."""
        time = self.cell(text, where)
        seconds = self._place(time)
        # 23:50 means the evening before, for requests in the small hours.
        if time.kind == "time of day" and seconds > max(self.latest, self.earliest + DAY_S - NIGHT_PAUSE_S):
            return seconds - DAY_S
        return seconds

    def span(self, start: str | None, end: str | None, start_at: str, end_at: str) -> tuple[float, float]:
        """A start and an end, of which a missing one is infinite. An end that is a time of day may pass midnight."""
        start_s = -math.inf if start is None else self.read(start, start_at)
        if end is None:
            return start_s, math.inf
        last = self.cell(end, end_at)
        end_s = self._place(last)
        if last.kind != "time of day":
            if end_s < start_s:
                raise InputError(f"{end_at}: {end!r} is before the start, {start!r}")
            return start_s, end_s
        if start is None:
            return start_s, end_s + DAY_S * (end_s < self.earliest - DAY_S / 2)
        end_s = start_s + ((end_s - start_s) % DAY_S or DAY_S)
        # 18:00 to 06:00 means the night before, if only that one has requests.
        night_before = start_s > self.latest and end_s - DAY_S > self.earliest
        if night_before and self.cell(start, start_at).kind == "time of day":
            return start_s - DAY_S, end_s - DAY_S
        return start_s, end_s

    def cell(self, text: str, where: str) -> TimeCell:
        """One time as it is written, by this clock's date order and unit."""
        order, doubtful = find_date_order([text])
        if doubtful and not self.date_order:
            raise ambiguous(where, text)
        try:
            time = self._from_number(text) if is_number(text) else from_text(text, self.date_order or order)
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
        return from_number(number, "days") if in_days else TimeCell("seconds", number)

    def _place(self, time: TimeCell) -> float:
        """Beside clock times, seconds count from the earliest of them. A time of day lies on their first day,
        unless they run past midnight, within a day, and reach it there."""
        if self.origin is not None and time.kind not in ("seconds", self.kind):
            since = _at_offset(time, self.origin.offset_s) - self.origin.seconds
            return since if time.kind == "date" else since % DAY_S
        if time.kind == "seconds":
            return time.seconds + (0 if self.kind == "seconds" else self.earliest)
        seconds = _at_offset(time, self.offset_s)
        if time.kind == "date":
            return seconds
        seconds += self.earliest // DAY_S * DAY_S
        return seconds + DAY_S * (seconds + DAY_S <= self.latest < self.earliest + DAY_S)


def clock_text(seconds: int) -> str:
    """Seconds as HH:MM:SS. The hours go on past 24, as in timetables."""
    if seconds < 0:
        return f"-{clock_text(-seconds)}"
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def ambiguous(where: str, date: str) -> InputError:
    return AmbiguousDateError(
        f"{where}: the date {date!r} is ambiguous: the day or the month could be first; "
        "set --date-order dmy or --date-order mdy"
    )


def _at_offset(time: TimeCell, offset_s: float | None) -> float:
    if offset_s is None:
        return time.seconds
    if time.offset_s is not None:
        return time.seconds + offset_s - time.offset_s
    # A zone's name is believed if it is the clock's own zone, in summer or in winter.
    shift_s = offset_s - ZONE_OFFSETS_S.get(time.zone, offset_s)
    return time.seconds + shift_s if abs(shift_s) <= 3_600 else time.seconds
