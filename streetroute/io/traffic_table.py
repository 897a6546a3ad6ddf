"""A user's table of hours: how many times longer than in free flow a drive takes in each."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from streetroute.io.tables.columns import read_layout
from streetroute.io.tables.table import parse_number, read_table
from streetroute.io.times.time_cells import whole_hour
from streetroute.model.errors import InputError, warn

HOURS = read_layout("hours")
_LEAST_FACTOR = 0.2
_MOST_FACTOR = 20
_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
# The days that each column covers. A later one wins over an earlier.
_COVERS = {"factor": range(7), "weekday": range(5), "weekend": (5, 6)} | {day: [at] for at, day in enumerate(_DAYS)}


def read_hours(path: Path, encoding: str | None = None) -> np.ndarray:
    """The factor of each hour from Monday 00:00. Days have a column each, or are named in the column `day`."""
    table = read_table(path, HOURS, encoding=encoding)
    columns = [name for name in _COVERS if name in table.cells]
    if not columns or ("day" in table.cells and columns != ["factor"]):
        raise InputError(
            f"{path}: give the columns hour and factor; or hour, weekday and weekend; or day, hour, factor"
        )
    hours = table.parsed("hour", whole_hour, required=True)
    days = table.parsed("day", _day, required=True)
    given: dict[str, dict] = {name: {} for name in _COVERS}
    for column in columns:
        for index, factor in enumerate(table.parsed(column, _factor, required=True)):
            factors = given[days[index] or column]
            if (hour := hours[index]) in factors:
                table.fault(index, "hour", f"the hour {hour} is repeated")
            factors[hour] = factor
    table.refuse_faults()

    week = np.zeros((7, 24))
    for name, factors in given.items():
        if not factors:
            continue
        if missing := [str(hour) for hour in range(24) if hour not in factors]:
            raise InputError(f"{path}: {name} needs every hour from 0 to 23, and lacks {', '.join(missing)}")
        week[_COVERS[name], :] = [factors[hour] for hour in range(24)]
    if missing := np.compress(week[:, 0] == 0, _DAYS).tolist():
        raise InputError(f"{path}: no factors for {', '.join(missing)}; the name factor stands for every day")
    if week.max() <= 1 and week.min() < 1:
        warn(f"{path}: every factor is 1 or less, which is quicker than free flow; 2 means twice the time")
    return week.ravel()


def _day(text: str) -> str:
    for name in _COVERS:
        if text.lower() in HOURS.spellings[name][0]:
            return name
    raise ValueError("is not weekday, weekend or the name of a day")


def _factor(text: str) -> float:
    with suppress(ValueError):
        if _LEAST_FACTOR <= (factor := parse_number(text)) <= _MOST_FACTOR:
            return factor
    raise ValueError(f"is not a factor from {_LEAST_FACTOR} to {_MOST_FACTOR}")
