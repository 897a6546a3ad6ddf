"""Forward and backward bounds along a fixed order of clusters, which shrink Phase 2.

Forwards, each stop keeps the labels (cost, time) that no other outdoes, so waits for walkers are counted.
Backwards, each label gets a lower bound on the whole cost of going on from it: a move that some label
outdoes by a margin costs at least that margin more than the best way on from that label.
"""

from typing import NamedTuple

import numpy as np

from streetroute.jit import as_int, inline_kernel, kernel, lean_kernel
from streetroute.solvers.core.instance import TOLERANCE_S, record
from streetroute.solvers.exact.task import Task, travel

LABEL = record(ints="place parent", floats="cost time through")
# The rates while going to a cluster; after the `horizon`, the clock no longer matters beyond that cluster.
STEP = record(floats="rate idle_rate dwell horizon")


class Chainwise(NamedTuple):
    """Labels by position in the order; those of position k at place p end at `ends[k, p]`."""

    steps: np.ndarray
    labels: np.ndarray
    ends: np.ndarray


def label_stops(task: Task) -> Chainwise:
    """Run the labels forwards through the task's units, in their order."""
    units, start = task.units, task.start[0]
    steps = np.zeros(len(units) + 1, STEP)
    for name, given in (("rate", "rate"), ("idle_rate", "standing_rate")):
        steps[name] = np.maximum(0, start[given] + np.append(0, np.cumsum(units[given])))
    steps["idle_rate"] = np.minimum(steps["idle_rate"], start["parked_rate"])
    steps["dwell"][:-1] = task.terms.stop_s + units["boarding"]
    later = np.maximum.accumulate(np.append(units["horizon"][1:], start["time"])[::-1])[::-1]
    timed = np.isfinite(units["deadline"]).any() or np.isfinite(start["end_s"]) or len(task.pace)
    steps["horizon"][:-1] = np.inf if timed else later
    room = 1 << 14
    while True:
        chain = Chainwise(steps, np.empty(room, LABEL), np.zeros(task.spots.shape, np.int64))
        if _forwards(task, chain):
            return chain
        room *= 8


def cheapest_path(task: Task, chain: Chainwise) -> tuple[float, list[int]]:
    """A lower bound on the order's cost, and the places that reach it when no ride or route limit binds."""
    first = chain.ends[-2, -1] if len(chain.ends) > 1 else 1
    last = chain.labels[first : chain.ends[-1, -1]]
    if not np.isfinite(last["through"]).any():
        return np.inf, []
    index, places = first + int(np.argmin(last["through"])), []
    while index:
        places.append(int(chain.labels["place"][index]))
        index = chain.labels["parent"][index]
    return float(last["through"].min()), places[::-1]


@inline_kernel
def _layer(chain: Chainwise, position: int) -> tuple[int, int]:
    """The labels that lead to a position. Label 0 is the start."""
    if position == 0:
        return 0, 1
    return chain.ends[position - 2, -1] if position > 1 else 1, chain.ends[position - 1, -1]


@inline_kernel
def _move(task: Task, chain: Chainwise, label: np.record, position: int, place: int) -> tuple[float, float]:
    """The cost and time on leaving a place; the cost is infinite past its deadline."""
    step, spot = chain.steps[position], task.spots[position, place]
    cost, leg = travel(task, step, label.time, np.float64(task.drive[label.place, place]))
    earliest = label.time + leg + step.dwell
    time = max(earliest, spot.release)
    cost += label.cost + step.rate * step.dwell + step.idle_rate * (time - earliest)
    return cost + spot.walk_cost if time <= spot.deadline + TOLERANCE_S else np.inf, min(time, step.horizon)


@inline_kernel
def _margin(idle_rate: float, cost: float, time: float, other_cost: float, other_time: float) -> float:
    """By how much a label outdoes another; negative if it does not."""
    return other_cost - cost - idle_rate * (other_time - time) if time <= other_time else -np.inf


@lean_kernel
def _forwards(task: Task, chain: Chainwise) -> bool:
    labels, used, end = chain.labels, 1, task.drive.shape[1] - 1
    labels[0].place, labels[0].cost, labels[0].time = end, task.start[0].cost, task.start[0].time
    for position in range(len(task.units)):
        first, last = _layer(chain, position)
        rate = chain.steps[position + 1].idle_rate
        for place in range(end):
            begin = used
            for parent in range(first, last if task.spots[position, place].walk_cost < np.inf else first):
                cost, time = _move(task, chain, labels[parent], position, place)
                needless, left = cost == np.inf, begin
                for index in range(begin, used):
                    needless = needless or _margin(rate, labels[index].cost, labels[index].time, cost, time) >= -1e-9
                if needless:
                    continue
                for index in range(begin, used):
                    if _margin(rate, cost, time, labels[index].cost, labels[index].time) < 0:
                        labels[left] = labels[index]
                        left += 1
                if left == len(labels):
                    return False
                label, used = labels[left], left + 1
                label.place, label.parent, label.cost, label.time = place, parent, cost, time
                home_cost, home = travel(task, chain.steps[-1], time, np.float64(task.drive[place, end]))
                in_time = time + home <= task.start[0].end_s + TOLERANCE_S
                label.through = cost + home_cost if in_time else np.inf
            chain.ends[position, place] = used
    return True


@kernel
def arcs_within(task: Task, chain: Chainwise, upper: float) -> list[tuple[float, int, int, int]]:
    """(bound, position, from, to) for the moves that could be part of a choice that costs at most `upper`."""
    arcs, labels = [(0.0, 0, 0, 0)], chain.labels
    for position in range(len(task.units) - 1, -1, -1):
        first, last = _layer(chain, position)
        rate = chain.steps[position + 1].idle_rate
        for parent in range(first, last):
            labels[parent].through = np.inf
        for place in range(task.spots.shape[1]):
            begin, end = chain.ends[position, place - 1] if place else last, chain.ends[position, place]
            for parent in range(first, last if end > begin else first):
                cost, time = _move(task, chain, labels[parent], position, place)
                through = -np.inf if cost < np.inf else np.inf
                for index in range(begin, end if cost < np.inf else begin):
                    by = _margin(rate, labels[index].cost, labels[index].time, cost, time)
                    through = max(through, labels[index].through + by) if by >= -1e-6 else through
                labels[parent].through = min(labels[parent].through, through)
                if through <= upper and through < np.inf:
                    arcs.append((through, position, as_int(labels[parent].place), place))
    return arcs[1:]
