"""The pace as kernels read it: an array of steps, which is empty where the drive times hold as they are."""

from collections.abc import Sequence

import numpy as np

from streetroute.jit import as_int, inline_kernel, lean_kernel
from streetroute.model.pace import Pace

# `relief` is the most that a drive can gain by leaving later, from this step on, as a ratio of its times.
# `eases_s` is when the factor next falls.
# The first step's `recent` names the one last looked up, which is nearly always the next one wanted.
STEP = np.dtype([*((name, "f8") for name in ("from_s", "until_s", "factor", "relief", "eases_s")), ("recent", "u8")])
_JUST_AFTER_S = 1e-6


def pace_steps(pace: Sequence[Pace]) -> np.ndarray:
    return steps_of(np.array([step.from_s for step in pace], float), np.array([step.factor for step in pace], float))


def steps_of(from_s: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """Steps that cover all time, no two neighbours alike."""
    if (factors == 1).all():
        return np.zeros(0, STEP)
    changes = np.flatnonzero(np.diff(factors)) + 1
    steps = np.zeros(len(changes) + 1, STEP)
    steps["from_s"], steps["until_s"] = np.append(-np.inf, from_s[changes]), np.append(from_s[changes], np.inf)
    steps["factor"] = factors[np.append(0, changes)]
    backwards = steps["factor"][::-1]
    steps["relief"] = np.maximum.accumulate(backwards / np.minimum.accumulate(backwards))[::-1]
    falls_s = np.where(np.diff(steps["factor"], append=np.inf) < 0, steps["until_s"], np.inf)
    steps["eases_s"] = np.minimum.accumulate(falls_s[::-1])[::-1]
    return steps


@inline_kernel
def driven(pace: np.ndarray, depart_s: float, drive_s: float) -> float:
    """The real seconds of a drive that begins at `depart_s`."""
    if not len(pace):
        return drive_s
    step = pace[pace[0].recent]
    seconds = drive_s * step.factor
    return seconds if step.from_s <= depart_s and depart_s + seconds <= step.until_s else _on(pace, depart_s, drive_s)


@inline_kernel
def driven_until(pace: np.ndarray, arrive_s: float, drive_s: float) -> float:
    """The real seconds of a drive that ends at `arrive_s`."""
    if not len(pace):
        return drive_s
    step = pace[pace[0].recent]
    seconds = drive_s * step.factor
    return seconds if step.from_s <= arrive_s - seconds and arrive_s < step.until_s else _back(pace, arrive_s, drive_s)


@lean_kernel
def arrival(pace: np.ndarray, depart_s: float, drive_s: float) -> float:
    return depart_s + driven(pace, depart_s, drive_s)


@inline_kernel
def next_easing(pace: np.ndarray, time: float) -> float:
    return pace[_step_at(pace, time)].eases_s


@lean_kernel
def _on(pace: np.ndarray, depart_s: float, drive_s: float) -> float:
    number, time, left = _step_at(pace, depart_s), depart_s, drive_s
    while time + left * pace[number].factor > pace[number].until_s:
        left -= (pace[number].until_s - time) / pace[number].factor
        time, number = pace[number].until_s, number + 1
    return left * pace[number].factor + (time - depart_s if time > depart_s else 0.0)


@lean_kernel
def _back(pace: np.ndarray, arrive_s: float, drive_s: float) -> float:
    number, time, left = _step_at(pace, arrive_s), arrive_s, drive_s
    while time - left * pace[number].factor < pace[number].from_s:
        left -= (time - pace[number].from_s) / pace[number].factor
        time, number = pace[number].from_s, number - 1
    return left * pace[number].factor + (arrive_s - time if time < arrive_s else 0.0)


@inline_kernel
def _step_at(pace: np.ndarray, time: float) -> int:
    low = as_int(pace[0].recent)
    if not pace[low].from_s <= time < pace[low].until_s:
        low, size = 0, len(pace)
        while size > 1:
            half = size >> 1
            low, size = low + half * (pace[low + half].from_s <= time), size - half
        pace[0].recent = low
    return low


@lean_kernel
def trend(pace: np.ndarray, depart_s: float, arrive_s: float) -> tuple[float, float]:
    """How much later a drive arrives for each second that it leaves later, and for how many seconds that holds."""
    first, last = pace[_step_at(pace, depart_s + _JUST_AFTER_S)], pace[_step_at(pace, arrive_s + _JUST_AFTER_S)]
    slope = last.factor / first.factor
    return slope, min(first.until_s - depart_s, (last.until_s - arrive_s) / slope)


@inline_kernel
def least_factor(pace: np.ndarray, from_s: float, until_s: float) -> float:
    if not len(pace):
        return 1.0
    number = _step_at(pace, from_s)
    least = pace[number].factor
    while pace[number].until_s < until_s:
        number += 1
        least = min(least, pace[number].factor)
    return least


@inline_kernel
def relief(pace: np.ndarray, from_s: float, until_s: float) -> float:
    """The most that driving between two times can gain by being put off, as a ratio: 1 unless the pace eases."""
    if not len(pace):
        return 1.0
    number = _step_at(pace, from_s)
    if until_s >= pace[len(pace) - 1].from_s:
        return pace[number].relief
    most, slowest = 1.0, pace[number].factor
    while pace[number].until_s < until_s:
        number += 1
        most, slowest = max(most, slowest / pace[number].factor), max(slowest, pace[number].factor)
    return most
