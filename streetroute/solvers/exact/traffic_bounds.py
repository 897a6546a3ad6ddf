"""The part of the pace that one shuttle's task can meet, and what the bounds may assume of it."""

import numpy as np

from streetroute.solvers.core.instance import TOLERANCE_S, Terms
from streetroute.solvers.core.traffic_factor import arrival, steps_of


def horizons(
    pace: np.ndarray, units: np.ndarray, stop_s: float, drive: np.ndarray, start: np.void
) -> tuple[float, float, float]:
    """Three times that limit the traffic which matters.

    Any plan must end by the first. A plan that never idles needlessly ends by the second, and has left its first stop
    by the third.
    """
    home = float(drive[:, -1].max())
    longest = float(drive.max())
    must_end_s = min(float(start["end_s"]), arrival(pace, float(units["deadline"].max()), home)) + 4 * TOLERANCE_S
    released_s = max(float(start["time"]), float(units["horizon"].max()))
    dwell = (stop_s + units["boarding"]).sum() / pace["factor"].min()
    late_s = arrival(pace, released_s, 2 * longest)
    return must_end_s, min(must_end_s, arrival(pace, late_s, (len(units) + 1) * longest + dwell)), late_s


def may_pay_to_wait(terms: Terms) -> bool:
    """Whether standing until the pace eases can lower the cost: only where driving is dearer than idling."""
    return terms.driving > 0 or terms.duty > 0 or terms.ride > terms.wait


def between(pace: np.ndarray, from_s: float, until_s: float) -> np.ndarray:
    """The steps that hold at some time from one to the other."""
    return pace[(pace["until_s"] > from_s) & (pace["from_s"] <= max(from_s, until_s))]


def easiest(steps: np.ndarray) -> np.ndarray:
    """At each time the least factor from then on. No drive that leaves then or later is quicker than at this pace."""
    return steps_of(steps["from_s"], np.minimum.accumulate(steps["factor"][::-1])[::-1])


def erosion(steps: np.ndarray) -> float:
    """The share of its lead that an earlier shuttle can lose: a later one catches up whenever the pace eases."""
    return float(1 - np.minimum(1, steps["factor"][1:] / steps["factor"][:-1]).prod())
