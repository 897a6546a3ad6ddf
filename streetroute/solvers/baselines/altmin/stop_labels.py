"""Forward and backward bounds along a fixed order of clusters, which rule out most arcs of Phase 2.

The forward pass keeps, at each stop, the labels (cost, time) that no other dominates, so waits for walkers are counted.
The backward pass gives each label a lower bound on the whole cost of a route `through` it. If some label dominates a
move by a margin, a route by that move costs at least that margin more than the best route through that label.
"""

from typing import NamedTuple

import numpy as np

from streetroute.jit import as_int, inline_kernel, kernel, lean_kernel
from streetroute.solvers.core.instance import TOLERANCE_S, record
from streetroute.solvers.exact.task import Task, travel

LABEL = record(ints="place parent", floats="cost time through")
# The rates while going to a cluster; after the `horizon`, the clock no longer matters beyond that cluster.
STEP = record(floats="rate idle_rate dwell horizon")


class OrderLabels(NamedTuple):
    """Labels by position in the order; those of position k at place p end at `ends[k, p]`."""

    steps: np.ndarray
    labels: np.ndarray
    ends: np.ndarray


def label_stops(task: Task) -> OrderLabels:
    """Run the labels forwards through the task's units, in their order."""
    units = task.units
    start = task.start[0]
    steps = np.zeros(len(units) + 1, STEP)
    steps["rate"] = np.cumsum([start["rate"], *units["rate"]]).clip(0)
    steps["idle_rate"] = np.cumsum([start["standing_rate"], *units["standing_rate"]]).clip(0, start["parked_rate"])
    steps["dwell"][:-1] = task.terms.stop_s + units["boarding"]
    later = np.maximum.accumulate(np.append(units["horizon"][1:], start["time"])[::-1])[::-1]
    timed = np.isfinite(units["deadline"]).any() or np.isfinite(start["end_s"]) or len(task.pace)
    steps["horizon"][:-1] = np.inf if timed else later
    room = 1 << 14
    while True:
        order = OrderLabels(steps, np.empty(room, LABEL), np.zeros(task.spots.shape, np.int64))
        if _forwards(task, order):
            return order
        room *= 8


def cheapest_path(order: OrderLabels) -> list[int]:
    """The best places for the order if no ride or route limit binds; empty if none keep the deadlines."""
    first = order.ends[-2, -1] if len(order.ends) > 1 else 1
    last = order.labels[first : order.ends[-1, -1]]
    if not np.isfinite(last["through"]).any():
        return []
    index = first + int(np.argmin(last["through"]))
    places = []
    while index:
        places.append(int(order.labels["place"][index]))
        index = order.labels["parent"][index]
    return places[::-1]


@inline_kernel
def _layer(order: OrderLabels, position: int) -> tuple[int, int]:
    """The labels that lead to a position. Label 0 is the start."""
    if position == 0:
        return 0, 1
    return order.ends[position - 2, -1] if position > 1 else 1, order.ends[position - 1, -1]


@inline_kernel
def _move(task: Task, order: OrderLabels, label: np.record, position: int, place: int) -> tuple[float, float]:
    """The cost and time on leaving a place; the cost is infinite past its deadline."""
    step = order.steps[position]
    spot = task.spots[position, place]
    cost, leg = travel(task, step, label.time, np.float64(task.drive[label.place, place]))
    earliest = label.time + leg + step.dwell
    time = max(earliest, spot.release)
    cost += label.cost + step.rate * step.dwell + step.idle_rate * (time - earliest)
    return cost + spot.walk_cost if time <= spot.deadline + TOLERANCE_S else np.inf, min(time, step.horizon)


@inline_kernel
def _margin(idle_rate: float, cost: float, time: float, other_cost: float, other_time: float) -> float:
    """By how much a label dominates another; negative if it does not."""
    return other_cost - cost - idle_rate * (other_time - time) if time <= other_time else -np.inf


@lean_kernel
def _forwards(task: Task, order: OrderLabels) -> bool:
    """Fill in the labels. Returns False if there is no room for them."""
    labels = order.labels
    used = 1
    end = task.drive.shape[1] - 1
    labels[0].place = end
    labels[0].cost = task.start[0].cost
    labels[0].time = task.start[0].time
    for position in range(len(task.units)):
        first, last = _layer(order, position)
        rate = order.steps[position + 1].idle_rate
        for place in range(end):
            begin = used
            for parent in range(first, last if task.spots[position, place].walk_cost < np.inf else first):
                cost, time = _move(task, order, labels[parent], position, place)
                needless = cost == np.inf
                left = begin
                for other in labels[begin:used]:
                    needless = needless or _margin(rate, other.cost, other.time, cost, time) >= -1e-9
                if needless:
                    continue
                for other in labels[begin:used]:
                    if _margin(rate, cost, time, other.cost, other.time) < 0:
                        labels[left] = other
                        left += 1
                if left == len(labels):
                    return False
                label = labels[left]
                used = left + 1
                label.place = place
                label.parent = parent
                label.cost = cost
                label.time = time
                home_cost, home = travel(task, order.steps[-1], time, np.float64(task.drive[place, end]))
                in_time = time + home <= task.start[0].end_s + TOLERANCE_S
                label.through = cost + home_cost if in_time else np.inf
            order.ends[position, place] = used
    return True


@kernel
def arcs_within(task: Task, order: OrderLabels, upper: float) -> list[tuple[float, int, int, int]]:
    """(bound, position, from, to) for the moves that could be part of a choice that costs at most `upper`."""
    arcs = []
    labels = order.labels
    for position in range(len(task.units) - 1, -1, -1):
        first, last = _layer(order, position)
        rate = order.steps[position + 1].idle_rate
        parents = labels[first:last]
        parents["through"][:] = np.inf
        for place in range(task.spots.shape[1]):
            begin = order.ends[position, place - 1] if place else last
            end = order.ends[position, place]
            if begin == end:
                continue
            for parent in parents:
                cost, time = _move(task, order, parent, position, place)
                if cost == np.inf:
                    continue
                through = -np.inf
                for label in labels[begin:end]:
                    margin = _margin(rate, label.cost, label.time, cost, time)
                    if margin >= -1e-6:
                        through = max(through, label.through + margin)
                parent.through = min(parent.through, through)
                if through <= upper and through < np.inf:
                    arcs.append((through, position, as_int(parent.place), place))
    return arcs
