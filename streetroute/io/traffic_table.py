"""A user's table of hours: how many times longer than in free flow a drive takes in each."""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from streetroute.io.tables.columns import Layout
from streetroute.io.tables.table import Table, read_table
from streetroute.io.times.time_cells import from_text, is_number
from streetroute.model.errors import InputError, warn

LEAST_FACTOR, MOST_FACTOR = 0.2, 20
_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
# The days that each column covers. A later one wins over an earlier.
_COVERS = {"factor": range(7), "weekday": range(5), "weekend": range(5, 7)} | {
    day: range(number, number + 1) for number, day in enumerate(_DAYS)
}
_NAMES = {name: {name, f"{name}s", f"{name}factor", *([name[:3]] if name in _DAYS else [])} for name in _COVERS}
_NAMES["factor"] |= {"pace", "trafficfactor", "timefactor", "traveltimeindex", "tti"}
HOURS = Layout(
    {
        "hour": [{"hour", "hours", "hourofday"}, {"time", "from", "start", "starttime"}],
        "day": [{"day", "days", "daytype", "dayofweek"}],
        **{name: [spellings] for name, spellings in _NAMES.items()},
    },
    required=("hour",),
)


def read_hours(path: Path, encoding: str | None = None) -> np.ndarray:
    """The factor of each hour from Monday 00:00. Days have a column each, or are named in the column `day`."""
    table = read_table(path, HOURS, encoding=encoding)
    columns = [name for name in _COVERS if name in table.cells]
    if not columns or ("day" in table.cells and columns != ["factor"]):
        raise InputError(
            f"{path}: give the columns hour and factor; or hour, weekday and weekend; or day, hour, factor"
        )
    hours, days = table.parsed("hour", _hour, required=True), table.parsed("day", _day, required=True)
    given: dict[str, dict[int, float]] = {}
    for column in columns:
        for index, factor in enumerate(table.parsed(column, _factor, required=True)):
            listed = given.setdefault(days[index] or column, {})
            if (hour := hours[index]) in listed:
                table.fault(index, "hour", f"the hour {hour} is repeated")
            elif hour is not None and factor is not None:
                listed[hour] = factor
    table.refuse_faults()
    week = _week(table, given)
    if week.max() <= 1 and week.min() < 1:
        warn(f"{path}: every factor is 1 or less, which is quicker than free flow; 2 means twice the time")
    return week.ravel()


def _week(table: Table, given: dict[str, dict[int, float]]) -> np.ndarray:
    week = np.full((7, 24), np.nan)
    for name in (name for name in _COVERS if name in given):
        if missing := [str(hour) for hour in range(24) if hour not in given[name]]:
            raise InputError(f"{table.source}: {name} needs every hour from 0 to 23, and lacks {', '.join(missing)}")
        week[_COVERS[name]] = [given[name][hour] for hour in range(24)]
    if missing := [day for day, factors in zip(_DAYS, week, strict=True) if np.isnan(factors).any()]:
        raise InputError(f"{table.source}: no factors for {', '.join(missing)}; the name factor stands for every day")
    return week


def _hour(text: str) -> int:
    hour = float(text.replace(",", ".")) if re.fullmatch(r"\d\d?([.,]0+)?", text) else None
    if hour is None and not is_number(text) and (time := from_text(text, None)).kind == "time of day":
        hour = time.seconds / 3_600
    if hour not in range(24):
        raise ValueError("is not a whole hour from 0 to 23")
    return int(hour or 0)


def _day(text: str) -> str:
    for name, spellings in _NAMES.items():
        if text.lower() in spellings:
            return name
    raise ValueError("is not weekday, weekend or the name of a day")


def _factor(text: str) -> float:
    with suppress(ValueError):
        if LEAST_FACTOR <= (factor := float(text.replace(",", ".").replace("_", "?"))) <= MOST_FACTOR:
            return factor
    raise ValueError(f"is not a factor from {LEAST_FACTOR} to {MOST_FACTOR}")
