"""One time as people write it: a number, a time of day, or a date with or without a time and an offset."""

import functools
import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
import orjson

DAY_S = 86_400
EPOCH = datetime(1970, 1, 1)
EXCEL_EPOCH_DAYS = 25_569
# Unix times begin here, in 1979: no run lasts that long.
UNIX_FROM_S = 3e8

Kind = Literal["seconds", "time of day", "date"]
Unit = Literal["seconds", "days", "unix"]
NOT_IN_UNIT = {"days": "is not a date in Excel's days", "unix": "is not a Unix time, as the other times are"}

# Hours from UTC, by region. A name means other things elsewhere, so it counts only beside others of its region.
_REGIONS = orjson.loads(Path(__file__).with_name("time_zones.json").read_bytes()).values()
ZONE_OFFSETS_S = {name: 3_600.0 * hours for region in _REGIONS for name, hours in region.items()}

_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_MONTH = rf"(?P<month>{_MONTHS})[a-z]*\.?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_TIME = (
    r"(?P<hour>\d\d?)(?:[:.h](?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:[.,]\d+)?))?)? ?(?:(?P<half>[ap])\.? ?m\.?)? ?"
    r"(?:(?P<utc>z|utc|gmt)|(?P<zone>[a-z]{2,3}t))?(?:(?P<sign>[+-])(?P<zone_hours>\d\d?)(?::?(?P<zone_minutes>\d\d))?)?"
)
_TIME_ALONE = re.compile(_TIME)
_IN_FIGURES, *_OTHER_DATES = (
    re.compile(rf"{_WEEKDAY}{date}(?:(?:t|:|,? (?:at )?){_TIME})?")
    for date in (
        r"(?P<first>\d\d?)(?P<mark>[./-]) ?(?P<then>\d\d?)(?P=mark) ?(?P<year>\d{4}|\d\d)\.?",
        r"(?P<year>\d{4})(?P<mark>[./-]) ?(?P<month>\d\d?)(?P=mark) ?(?P<day>\d\d?)\.?",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?=[t ])",
        rf"{_DAY}[ /-]?{_MONTH},?[ /-]?(?P<year>\d{{4}}|\d\d)",
        rf"{_MONTH}[ /-]{_DAY},?[ /-](?P<year>\d{{4}})",
        rf"(?P<year>\d{{4}})[ /-]{_MONTH}[ /-]{_DAY}",
    )
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d|\d{8}T\d{4}")
_NUMBER = re.compile(r"(?!\d{1,4}\. ?\d\d?\. ?\d)[-+]?\d[\d.,'\u2019\s]*(e[-+]?\d+)?", re.IGNORECASE)


class TimeCell(NamedTuple):
    """Seconds as written: plain, from midnight, or from 1970.

    `offset_s` is the offset from UTC, if given; else `zone` is the name of one, such as "est", if given.
    """

    kind: Kind
    seconds: float
    offset_s: float | None = None
    zone: str = ""


def of_one_region(zones: Iterable[str]) -> bool:
    return any(region.keys() >= set(zones) for region in _REGIONS)


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def from_numbers(numbers: np.ndarray, unit: Unit) -> tuple[np.ndarray, np.ndarray]:
    """The seconds of Excel's days or Unix times, NaN where a number is none; and whether each has a date."""
    if unit == "days":
        dated = (numbers > 367) & (numbers < 100_000)
        days = np.where(dated, numbers - EXCEL_EPOCH_DAYS, np.where(numbers < 2, numbers, np.nan))
        return (days * DAY_S).round(), dated
    choices = [numbers / per_second for per_second in (1, 1e3, 1e6, 1e9)]
    seconds = np.select([(choice > UNIX_FROM_S) & (choice < 7e9) for choice in choices], choices, np.nan)
    return seconds, ~np.isnan(seconds)


def from_number(number: float, unit: Unit) -> TimeCell:
    """One of Excel's days, or one Unix time. Raises ValueError for a number that is none."""
    seconds, dated = from_numbers(np.array(number), unit)
    if np.isnan(seconds):
        raise ValueError(NOT_IN_UNIT[unit])
    return TimeCell("date" if dated else "time of day", float(seconds), 0.0 if unit == "unix" else None)


@functools.lru_cache(maxsize=50_000)
def from_text(text: str, date_order: str | None) -> TimeCell:
    """A time of day or a date. Raises ValueError for anything else."""
    if _ISO.match(text):
        with suppress(ValueError):
            when = datetime.fromisoformat(text)
            offset = when.utcoffset()
            return _dated(when.replace(tzinfo=None), 0.0, None if offset is None else offset.total_seconds())
    text = _tidy(text)
    with suppress(ValueError):
        if (found := _TIME_ALONE.fullmatch(text)) and (found["minute"] or found["half"]):
            return TimeCell("time of day", *_time_of_day(found))
        for pattern in (_IN_FIGURES, *_OTHER_DATES):
            if found := pattern.fullmatch(text):
                return _dated(_day(found, date_order), *_time_of_day(found))
    raise ValueError("is not a time")


def whole_hour(text: str) -> int:
    """An hour of the day, written as 7, 07:00, 7 AM or 07:00-08:00. Raises ValueError for anything else."""
    hour: float | None = None
    if span := re.fullmatch(r"(\d\d?)(?::00)?\s*(?:-|\u2013|to)\s*(\d\d?)(?::00|(:59))?", text):
        hour = int(span[1]) if (int(span[2]) + bool(span[3]) - int(span[1])) % 24 == 1 else None
    elif number := re.fullmatch(r"(\d+)([.,]0+)?", text):
        hour = int(number[1])
    elif not is_number(text):
        hour = from_text(text, None).seconds / 3_600
    if hour not in range(24):
        raise ValueError("is not a whole hour from 0 to 23")
    return int(hour or 0)


def find_date_order(cells: Iterable[str]) -> tuple[str | None, str | None]:
    """Day or month first, by the dates that can be read only one way; with dots the day is first.

    Where those leave it open, the second value is a date that could be read either way.
    """
    doubtful = None
    votes = Counter[str]()
    for cell in cells:
        if not _ISO.match(cell) and (found := _IN_FIGURES.fullmatch(_tidy(cell))):
            first, then = map(int, found.group("first", "then"))
            if 0 < first <= 12 < then <= 31:
                votes["mdy"] += 1
            elif 0 < then <= 12 and 0 < first <= 31:
                if first > 12 or found["mark"] == ".":
                    votes["dmy"] += 1
                elif first != then:
                    doubtful = doubtful or cell
    return max(votes, key=votes.__getitem__, default=None), None if len(votes) == 1 else doubtful


def _tidy(text: str) -> str:
    return " ".join(text.lower().split())


def _day(found: re.Match[str], date_order: str | None) -> datetime:
    year = int(found["year"]) + (2000 if len(found["year"]) == 2 else 0)
    if found.re is _IN_FIGURES:
        month, day = found.group("first", "then") if date_order == "mdy" else found.group("then", "first")
    else:
        month, day = found.group("month", "day")
    return datetime(year, int(month) if month.isdigit() else _MONTHS.split("|").index(month) + 1, int(day))


def _dated(when: datetime, later_s: float, offset_s: float | None, zone: str = "") -> TimeCell:
    seconds = (when - EPOCH).total_seconds() + later_s
    # Excel holds a time of day as that time on its day 0, and pandas puts it on the first day of 1900.
    if when.year in (1899, 1900):
        return TimeCell("time of day", seconds % DAY_S, offset_s, zone)
    if not 1900 < when.year <= 2200:
        raise ValueError
    return TimeCell("date", seconds, offset_s, zone)


def _time_of_day(found: re.Match[str]) -> tuple[float, float | None, str]:
    """Seconds from midnight, the offset and the zone. As in timetables, hours may run on past 24."""
    hours = int(found["hour"] or 0)
    minutes = int(found["minute"] or 0)
    half = found["half"]
    seconds = float((found["second"] or "0").replace(",", "."))
    offset_s = 3600.0 * int(found["zone_hours"] or 0) + 60 * int(found["zone_minutes"] or 0)
    if minutes > 59 or seconds >= 61 or hours > (12 if half else 47) or offset_s > 14 * 3600:
        raise ValueError
    if half:
        hours = hours % 12 + 12 * (half == "p")
    seconds += 3600 * hours + 60 * minutes
    if not (found["utc"] or found["sign"]):
        return seconds, None, found["zone"] or ""
    return seconds, -offset_s if found["sign"] == "-" else offset_s, ""
