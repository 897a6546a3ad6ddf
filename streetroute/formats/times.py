"""Times as people write them: seconds, times of day, dates with or without an offset, and Excel's days."""

import dataclasses
import re
import warnings
from collections import Counter
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, timezone
from typing import Literal, NamedTuple

import numpy as np

from streetroute.formats.tables import Table
from streetroute.model.errors import InputError, warn

DAY_S = 86_400
Kind = Literal["seconds", "time of day", "date"]
_EPOCH = datetime(1970, 1, 1)
_EXCEL_EPOCH_DAYS = 25_569
_TIME = r"(\d{1,2})(?:[:.h](\d\d)(?:[:.](\d\d(?:[.,]\d+)?))?)?\s*(?:([ap])\.?\s?m\.?)?\s*(z|utc|gmt|(?:utc|gmt)?[+-]\d\d?(?::?\d\d)?)?"
_TIME_ALONE = re.compile(_TIME, re.IGNORECASE)
_DATE = re.compile(rf"(\d{{1,4}})([./-])\s?(\d\d?)\2\s?(\d{{1,4}})\.?(?:[T,\s]+{_TIME})?", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?\d[\d.,'\s]*(e[-+]?\d+)?", re.IGNORECASE)


class Moment(NamedTuple):
    """Seconds as written: plain, from midnight, or from 1970. `offset_s` is the offset from UTC, if given."""

    kind: Kind
    seconds: float
    offset_s: float | None = None


@dataclasses.dataclass(frozen=True)
class Clock:
    """How a table tells time. Its times are seconds as written at `offset_s`, and `zero` is the run's start."""

    kind: Kind = "seconds"
    offset_s: float | None = None
    date_order: str | None = None
    earliest: float = 0.0
    latest: float = 0.0
    zero: float = 0.0

    def show(self, run_s: float) -> str:
        """A time of the run, written as the input wrote its times."""
        seconds = round(self.zero + run_s)
        if self.kind == "date":
            zone = None if self.offset_s is None else timezone(timedelta(seconds=self.offset_s))
            return (_EPOCH + timedelta(seconds=seconds)).replace(tzinfo=zone).isoformat()
        sign, seconds = ("-", -seconds) if seconds < 0 and self.kind == "seconds" else ("", seconds)
        seconds = seconds if self.kind == "seconds" else seconds % DAY_S
        return f"{sign}{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"

    def read(self, text: str, where: str) -> float:
        """A time given apart from the table, such as a flag. A time of day lies on the table's first day."""
        try:
            if _NUMBER.fullmatch(text) and not _DATE.fullmatch(text):
                return float(text) + (0 if self.kind == "seconds" else self.zero or self.earliest)
            moment = _moment(text, self.date_order or _date_order([text], None, where))
        except InputError:
            raise
        except ValueError:
            raise InputError(f"{where}: {text!r} is not a time") from None
        seconds = _at_offset(moment, self.offset_s)
        if moment.kind == "date" and self.kind != "date":
            raise InputError(f"{where}: {text!r} has a date, but the requests' times have none")
        if moment.kind == "time of day":
            seconds += self.earliest // DAY_S * DAY_S if self.kind == "date" else 0
            # In a table that runs past midnight, 00:30 is after 23:30.
            seconds += (
                DAY_S
                if self.earliest - seconds > max(0.0, seconds + DAY_S - self.latest, 0) + 3600 * 6
                and self.latest - self.earliest < DAY_S
                else 0
            )
        return seconds


def read_times(
    table: Table, meanings: Sequence[str], date_order: str | None, unit: str | None
) -> tuple[np.ndarray, Clock]:
    """A column of seconds for each meaning, NaN where blank. The meanings are in the order of a trip's events."""
    cells = [cell for meaning in meanings for cell in table.cells.get(meaning, ())]
    date_order = _date_order(cells, date_order, table.source)

    def parse(text: str) -> Moment:
        if _NUMBER.fullmatch(text) and not _DATE.fullmatch(text):
            return Moment("seconds", table.amount(text))
        return _moment(text, date_order)

    columns = [table.parsed(meaning, parse) for meaning in meanings]
    _read_numbers(columns, unit, table.source)
    kinds = Counter(m.kind for column in columns for m in column if m)
    plain = 2 * kinds["seconds"] >= kinds.total()
    offsets = [
        (m.seconds - m.offset_s, m.offset_s) for column in columns for m in column if m and m.offset_s is not None
    ]
    offset_s = min(offsets)[1] if offsets else None
    if offsets and len(offsets) < kinds.total() - kinds["seconds"]:
        warn(
            f"{table.source}: some times have an offset from UTC and some none; those are read at the earliest one's offset"
        )
    seconds, undated = (np.full((len(table), len(meanings)), np.nan), np.zeros((len(table), len(meanings)), bool))
    for number, column in enumerate(columns):
        for index, moment in enumerate(column):
            if moment and plain != (moment.kind == "seconds"):
                table.fault(
                    index,
                    meanings[number],
                    f"{table.cells[meanings[number]][index]!r} is not {'seconds' if plain else 'a clock time'}, as the other times are",
                )
            elif moment:
                seconds[index, number], undated[index, number] = (
                    _at_offset(moment, offset_s),
                    moment.kind == "time of day",
                )
    _place_on_days(seconds, undated)
    known = seconds[~np.isnan(seconds)]
    kind: Kind = "seconds" if plain else "date" if kinds["date"] else "time of day"
    return seconds, Clock(
        kind, offset_s, date_order, *((float(known.min()), float(known.max())) if len(known) else (0.0, 0.0))
    )


def _at_offset(moment: Moment, offset_s: float | None) -> float:
    return moment.seconds + (0 if moment.offset_s is None or offset_s is None else offset_s - moment.offset_s)


def _read_numbers(columns: list[list[Moment | None]], unit: str | None, source: str) -> None:
    """Plain numbers are seconds, unless they can only be Unix times, or look like Excel's days."""
    numbers = np.array([m.seconds for column in columns for m in column if m and m.kind == "seconds"])
    if not len(numbers):
        return
    fine = np.mean(np.abs(numbers - numbers.round(3)) > 1e-9) >= 0.5
    if (
        unit is None
        and fine
        and (numbers.max() < 1 or (_EXCEL_EPOCH_DAYS < numbers.min() < 70_000 and np.ptp(numbers) < 32))
    ):
        warn(
            f"{source}: the times look like Excel's days, and are read so; if they are seconds, set --time-unit seconds"
        )
        unit = "days"
    unix = unit is None and np.median(numbers) > 3e8
    for column in columns if unit == "days" or unix else ():
        for index, moment in enumerate(column):
            if moment and moment.kind == "seconds":
                if unix:
                    dated = Moment("date", moment.seconds / (1000 if moment.seconds > 1e11 else 1), 0.0)
                else:
                    dated = Moment(
                        "date" if moment.seconds > 2 else "time of day",
                        round((moment.seconds - _EXCEL_EPOCH_DAYS * (moment.seconds > 2)) * DAY_S),
                    )
                column[index] = dated if abs(dated.seconds) < 1e10 else moment


def _place_on_days(seconds: np.ndarray, undated: np.ndarray) -> None:
    """Give times of day their days, so that a trip or a service that runs past midnight keeps its order."""
    if not undated.any():
        return
    rows = np.arange(len(seconds))
    dated = np.where(undated, np.nan, seconds)
    lead = np.argmax(~np.isnan(seconds), axis=1)
    days = np.zeros(len(seconds))
    if np.isnan(dated).all():
        starts = np.unique(seconds[rows, lead][undated[rows, lead]])
        gaps = np.diff(starts, append=starts[0] + DAY_S)
        if gaps[-1] < 4 * 3600 and gaps.max() > 6 * 3600:
            days = (seconds[rows, lead] <= starts[np.argmax(gaps)]).astype(float)
    else:
        own = dated[rows, np.argmax(~np.isnan(dated), axis=1)]
        days = np.where(np.isnan(own), np.nanmin(dated), own) // DAY_S
    before = np.full(len(seconds), -np.inf)
    for column, needs_day in zip(seconds.T, undated.T, strict=True):
        column += needs_day * days * DAY_S
        column += DAY_S * (needs_day & (column < before - DAY_S / 2))
        before = np.fmax(before, column)


def _date_order(cells: Sequence[str], given: str | None, source: str) -> str | None:
    """Day or month first, by any date that can be read only one way. With dots the day is first."""
    doubtful, votes = None, Counter[str]()
    for cell in () if given else cells:
        if cell[4:5] != "-" or not cell[:4].isdigit():
            found = _DATE.fullmatch(cell)
            if found and len(found[1]) < 3:
                first, second = int(found[1]), int(found[3])
                if found[2] == "." or (first > 12) != (second > 12):
                    votes["mdy" if second > 12 else "dmy"] += 1
                elif first != second and first <= 12:
                    doubtful = doubtful or cell
    if doubtful and len(votes) != 1:
        raise InputError(
            f"{source}: the date {doubtful!r} is ambiguous: the day or the month could be first; set --date-order dmy or --date-order mdy"
        )
    return given or (votes.most_common(1)[0][0] if votes else None)


def _moment(text: str, date_order: str | None) -> Moment:
    try:
        if text[4:5] == "-" and text[:4].isdigit() and len(text) >= 19 and text[-1] not in "mM.":
            return _dated(datetime.fromisoformat(text))
    except ValueError:
        pass
    try:
        if (found := _TIME_ALONE.fullmatch(text)) and (found[2] or found[4]):
            return Moment("time of day", *_time_of_day(*found.groups()))
        if found := _DATE.fullmatch(text):
            a, b, c = int(found[1]), int(found[3]), int(found[4])
            year, month, day = (a, b, c) if len(found[1]) > 2 else (c, a, b) if date_order == "mdy" else (c, b, a)
            seconds, offset_s = _time_of_day(*found.groups()[4:])
            return Moment("date", _dated(datetime(year + 2000 * (year < 100), month, day)).seconds + seconds, offset_s)
        if (
            re.search(r"[a-z]{3}|^\d{8}T", text, re.IGNORECASE)
            and len(re.findall(r"\d+", text)) >= 2
            and len(text) < 80
        ):
            from dateutil.parser import parse

            with warnings.catch_warnings(action="ignore"):
                return _dated(
                    parse(text, default=datetime(1, 1, 1), dayfirst=not text[:4].isdigit(), tzinfos={"UTC": UTC})
                )
    except (ValueError, OverflowError):
        pass
    raise ValueError("is not a time")


def _dated(moment: datetime) -> Moment:
    offset = moment.utcoffset()
    # Excel holds a time of day as that time on its day 0.
    if moment.year in (1899, 1900):
        return Moment(
            "time of day", (moment - moment.replace(hour=0, minute=0, second=0, microsecond=0)).total_seconds()
        )
    if not 1901 <= moment.year <= 2200:
        raise ValueError
    return Moment(
        "date",
        (moment.replace(tzinfo=None) - _EPOCH).total_seconds(),
        None if offset is None else offset.total_seconds(),
    )


def _time_of_day(
    hour: str | None, minute: str | None, second: str | None, half: str | None, zone: str | None
) -> tuple[float, float | None]:
    hours, minutes, seconds = int(hour or 0), int(minute or 0), float((second or "0").replace(",", "."))
    if minutes > 59 or seconds >= 61 or hours > (12 if half else 47):
        raise ValueError
    if half:
        hours = hours % 12 + 12 * (half.lower() == "p")
    offset_s = None
    if zone:
        found = re.search(r"([+-])(\d\d?):?(\d\d)?$", zone)
        offset_s = (
            0.0 if not found else (3600.0 * int(found[2]) + 60 * int(found[3] or 0)) * (-1 if found[1] == "-" else 1)
        )
        if abs(offset_s) > 15 * 3600:
            raise ValueError
    return 3600 * hours + 60 * minutes + seconds, offset_s
