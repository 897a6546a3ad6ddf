"""Traffic over time, as kernels read it.

The **pace** is an array of steps, each with the factor by which every drive is longer than the table's while it lasts.
The array is empty if the table holds as it is. A drive that crosses steps takes each factor for its own part, so
leaving later never arrives sooner.
"""

from collections.abc import Sequence

import numpy as np

from streetroute.jit import as_int, inline_kernel, lean_kernel, record_type
from streetroute.model.pace import Pace

# The first step's `recent` is the number of the step last looked up, which is nearly always the next one wanted.
STEP = record_type([("from_s", "f8"), ("until_s", "f8"), ("factor", "f8"), ("recent", "u8")])
_JUST_AFTER_S = 1e-6


def pace_steps(pace: Sequence[Pace]) -> np.ndarray:
    return steps_of(np.array([step.from_s for step in pace], float), np.array([step.factor for step in pace], float))


def steps_of(from_s: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """Steps that cover all time, of which no two neighbours have the same factor."""
    if (factors == 1).all():
        return np.zeros(0, STEP)
    changes = np.flatnonzero(np.diff(factors)) + 1
    steps = np.zeros(len(changes) + 1, STEP)
    steps["from_s"] = np.append(-np.inf, from_s[changes])
    steps["until_s"] = np.append(from_s[changes], np.inf)
    steps["factor"] = factors[np.append(0, changes)]
    return steps


@inline_kernel
def driven(pace: np.ndarray, depart_s: float, drive_s: float) -> float:
    """The real seconds of a drive that begins at `depart_s`."""
    if not len(pace):
        return drive_s
    step = pace[pace[0].recent]
    seconds = drive_s * step.factor
    return (
        seconds
        if step.from_s <= depart_s and depart_s + seconds <= step.until_s
        else _driven_across_steps(pace, depart_s, drive_s)
    )


@inline_kernel
def driven_until(pace: np.ndarray, arrive_s: float, drive_s: float) -> float:
    """The real seconds of a drive that ends at `arrive_s`."""
    if not len(pace):
        return drive_s
    step = pace[pace[0].recent]
    seconds = drive_s * step.factor
    return (
        seconds
        if step.from_s <= arrive_s - seconds and arrive_s < step.until_s
        else _driven_until_across_steps(pace, arrive_s, drive_s)
    )


@lean_kernel
def arrival(pace: np.ndarray, depart_s: float, drive_s: float) -> float:
    return depart_s + driven(pace, depart_s, drive_s)


@inline_kernel
def next_easing(pace: np.ndarray, time: float) -> float:
    """When the factor next falls; infinite if it never does."""
    for number in range(_step_at(pace, time) + 1, len(pace)):
        if pace[number].factor < pace[number - 1].factor:
            return pace[number].from_s
    return np.inf


@lean_kernel
def _driven_across_steps(pace: np.ndarray, depart_s: float, drive_s: float) -> float:
    number = _step_at(pace, depart_s)
    time = depart_s
    left = drive_s
    while time + left * pace[number].factor > pace[number].until_s:
        left -= (pace[number].until_s - time) / pace[number].factor
        time = pace[number].until_s
        number += 1
    return left * pace[number].factor + (time - depart_s if time > depart_s else 0.0)


@lean_kernel
def _driven_until_across_steps(pace: np.ndarray, arrive_s: float, drive_s: float) -> float:
    number = _step_at(pace, arrive_s)
    time = arrive_s
    left = drive_s
    while time - left * pace[number].factor < pace[number].from_s:
        left -= (time - pace[number].from_s) / pace[number].factor
        time = pace[number].from_s
        number -= 1
    return left * pace[number].factor + (arrive_s - time if time < arrive_s else 0.0)


@inline_kernel
def _step_at(pace: np.ndarray, time: float) -> int:
    """The number of the step that holds at a time, by binary search if it is not the recent one."""
    low = as_int(pace[0].recent)
    if not pace[low].from_s <= time < pace[low].until_s:
        low = 0
        size = len(pace)
        while size > 1:
            half = size >> 1
            low += half * (pace[low + half].from_s <= time)
            size -= half
        pace[0].recent = low
    return low


@lean_kernel
def arrival_slope(pace: np.ndarray, depart_s: float, arrive_s: float) -> tuple[float, float]:
    """How much later a drive arrives for each second that it leaves later, and for how many seconds that holds."""
    first = pace[_step_at(pace, depart_s + _JUST_AFTER_S)]
    last = pace[_step_at(pace, arrive_s + _JUST_AFTER_S)]
    slope = last.factor / first.factor
    return slope, min(first.until_s - depart_s, (last.until_s - arrive_s) / slope)


@inline_kernel
def least_factor(pace: np.ndarray, from_s: float, until_s: float) -> float:
    """The least factor that holds between two times."""
    if not len(pace):
        return 1.0
    number = _step_at(pace, from_s)
    least = pace[number].factor
    while pace[number].until_s < until_s:
        number += 1
        least = min(least, pace[number].factor)
    return least


@inline_kernel
def most_speedup(pace: np.ndarray, from_s: float, until_s: float) -> float:
    """The greatest ratio by which a drive between two times gets quicker if it is put off: 1 unless traffic eases."""
    if not len(pace):
        return 1.0
    number = _step_at(pace, from_s)
    most = 1.0
    slowest = pace[number].factor
    while pace[number].until_s < until_s:
        number += 1
        most = max(most, slowest / pace[number].factor)
        slowest = max(slowest, pace[number].factor)
    return most
