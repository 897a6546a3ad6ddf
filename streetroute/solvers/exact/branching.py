"""Branching on time windows, which brings the limits on rides and routes into the proof.

Say a path takes more than its limit from one moment to a later one. For any time T, a plan that keeps the limit
either has the first moment at T or after, or the second by T plus the limit. Each half is the same programme
with one more bound on a time, and T is chosen so that the path lies in neither.
"""

from typing import NamedTuple

import numpy as np

from streetroute.solvers.core.instance import TOLERANCE_S
from streetroute.solvers.exact.task import Task


class TimeBounds(NamedTuple):
    """Bounds on the departure of each unit. The last entries are for the route's start and for its end."""

    release: np.ndarray
    deadline: np.ndarray


def no_time_bounds(task: Task) -> TimeBounds:
    return TimeBounds(np.full(len(task.units) + 1, -np.inf), np.full(len(task.units) + 1, np.inf))


def narrowed(task: Task, bounds: TimeBounds) -> Task:
    start = task.start.copy()
    units = task.units.copy()
    spots = task.spots.copy()
    for column in (units["release"], units["horizon"], spots["release"].T):
        np.maximum(column, bounds.release[:-1], out=column)
    for column in (units["deadline"], spots["deadline"].T):
        np.minimum(column, bounds.deadline[:-1], out=column)
    delay = np.maximum(0, bounds.release[-1] - start["time"])
    start["time"] += delay
    start["cost"] += delay * start["parked_rate"]
    start["end_s"] = np.minimum(start["end_s"], bounds.deadline[-1])
    return task._replace(start=start, units=units, spots=spots)


def split(task: Task, max_duration: float, bounds: TimeBounds, times: np.ndarray, mendable: bool) -> list[TimeBounds]:
    """The two halves, at the limit that a path overruns most; none if it keeps them all.

    `times` holds each unit's departure, then the route's end and start. A `mendable` path keeps its limits when
    something is put off, so T is the time that it is put off to. Otherwise T lies halfway there.
    """
    trips = task.trips[task.trips["pickup"] >= 0]
    first = np.append(trips["pickup"], -1)
    second = np.append(trips["dropoff"], len(task.units))
    limits = np.append(trips["max_ride"], max_duration)
    overruns = times[second] - times[first] - limits
    worst = int(np.argmax(overruns))
    if overruns[worst] <= 4 * TOLERANCE_S:
        return []
    moment = times[first[worst]] + overruns[worst] * (1 if mendable else 0.5)
    release = bounds.release.copy()
    deadline = bounds.deadline.copy()
    release[first[worst]] = moment
    # Just enough sooner to shut the path out. A plan in that sliver is within tolerance of the other half.
    deadline[second[worst]] = moment + limits[worst] - 1.5 * TOLERANCE_S
    return [bounds._replace(release=release), bounds._replace(deadline=deadline)]
