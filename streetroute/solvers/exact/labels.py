"""The labels of the dynamic programme, and the rules by which one dominates another."""

from typing import NamedTuple

import numpy as np

from streetroute.jit import as_int, inline_kernel, lean_kernel
from streetroute.solvers.core.instance import TOLERANCE_S, record
from streetroute.solvers.core.traffic_factor import driven
from streetroute.solvers.exact.states import States, is_done
from streetroute.solvers.exact.task import Task

# A label is one way to have served a state's units, and to have left `place` at `time`. `bound` is a lower bound on any
# plan that goes on from it. `room` is how much later its deadlines would let the route set out.
LABEL = record(ints="state place parent next", floats="cost time room bound")
# A label's cost, time and room.
Figures = tuple[float, float, float]
# How a pass stands:
#   used, spare   how many labels have been taken from the pool, and the first of those that were given back
#   upper, best   the cost to beat, and the last label of the plan that has it, or -1
#   dropped       the least bound among the labels that were given up without proof
#   keeps_limits  whether ride limits are enforced, which makes the pass a heuristic
#   out_of_room   whether the pass was cut short, for want of memory or by a halt
STATUS = record(ints="used spare best keeps_limits out_of_room", floats="upper dropped")
_UNKNOWN, _SAFE, _UNSAFE = 0, 1, 2


class LabelPool(NamedTuple):
    """The labels of one pass.

    Attributes:
        records: The pool.
        status: One record of how the pass stands.
        layers: `layers[k]` heads the linked list of the states with k units served that have labels.
        shortcuts: For two places, what `_check_triangles` found, once it has been asked.
    """

    records: np.ndarray
    status: np.ndarray
    layers: np.ndarray
    shortcuts: np.ndarray


def new_label_pool(task: Task, room: int) -> LabelPool:
    layers = np.zeros(len(task.units) + 1, np.int32)
    return LabelPool(np.empty(room, LABEL), np.zeros(1, STATUS), layers, np.zeros(task.drive.shape, np.int8))


@inline_kernel
def add_label(states: States, labels: LabelPool, state: int, place: int, parent: int) -> int:
    """List a new label with its state; the caller fills in its figures. Returns -1 if there is no room."""
    status = labels.status[0]
    owner = states.records[state]
    index = as_int(status.spare)
    if index >= 0:
        status.spare = labels.records[index].next
    elif status.used < len(labels.records):
        index = as_int(status.used)
        status.used += 1
    else:
        status.out_of_room = True
        return -1
    if owner.labels < 0:
        owner.next = labels.layers[owner.served]
        owner.least = np.inf
        labels.layers[owner.served] = state
    label = labels.records[index]
    label.state = state
    label.place = place
    label.parent = parent
    label.next = owner.labels
    owner.labels = index
    return index


@inline_kernel
def release_label(labels: LabelPool, index: int) -> None:
    labels.records[index].next = labels.status[0].spare
    labels.status[0].spare = index


@inline_kernel
def figures(label: np.record) -> Figures:
    return label.cost, label.time, label.room


@inline_kernel
def dominates(task: Task, state: np.record, timed: bool, label: Figures, other: Figures) -> bool:
    """Whether a label is at least as good as another of the same state at the same place.

    An earlier label can idle until the other's time, at a cost. Past the state's horizon it need not, and is only
    charged for the part of its lead that easing traffic may take away. A later label dominates if it is cheaper, unless
    the state is `timed`: that is, unless being later can still hurt.
    """
    (cost, time, room) = label
    (other_cost, other_time, other_room) = other
    if timed and time > other_time + 1e-9:
        return False
    idle = max(0.0, min(other_time, state.horizon) - time)
    cost += state.idle_rate * idle
    if cost > other_cost + 1e-9:
        return False
    cost += state.idle_rate * task.start[0].erosion * (other_time - time - idle)
    lacks = idle + min(other_room, max(0.0, state.horizon - other_time)) - room
    return cost + (state.standing_rate - state.idle_rate) * max(0.0, lacks) <= other_cost + 1e-9


@inline_kernel
def dominates_from_afar(
    task: Task, labels: LabelPool, state: np.record, timed: bool, label: np.record, other: np.record
) -> bool:
    """Whether a label could drive to the other's place and outdo it there."""
    if label.place == other.place:
        return dominates(task, state, timed, figures(label), figures(other))
    leg = driven(task.pace, label.time, np.float64(task.drive[label.place, other.place]))
    there = (label.cost + (state.rate + task.terms.driving) * leg, label.time + leg, label.room)
    if not dominates(task, state, timed, there, figures(other)):
        return False
    if labels.shortcuts[label.place, other.place] == _UNKNOWN:
        labels.shortcuts[label.place, other.place] = _check_triangles(task.drive, label.place, other.place)
    return labels.shortcuts[label.place, other.place] == _SAFE


@lean_kernel
def _check_triangles(drive: np.ndarray, origin: int, via: int) -> int:
    """Whether going direct is never slower than going by way of `via`. A table may break the triangle inequality."""
    direct = drive[origin]
    onward = drive[via]
    leg = drive[origin, via]
    slower = np.int32(0)
    for place in range(len(direct)):
        slower = np.int32(slower | (direct[place] > leg + onward[place]))
    return _UNSAFE if slower else _SAFE


@lean_kernel
def keeps_ride_limits(task: Task, states: States, labels: LabelPool, parent: int, state: int, time: float) -> bool:
    """Whether the riders aboard after `parent` are within their limits at `time`, if no pickup is put off."""
    for trip in task.trips:
        before = labels.records[parent]
        if (
            trip.pickup < 0
            or is_done(states, before.state, trip.dropoff)
            or not is_done(states, before.state, trip.pickup)
        ):
            continue
        while is_done(states, labels.records[before.parent].state, trip.pickup):
            before = labels.records[before.parent]
        dropoff_s = time if is_done(states, state, trip.dropoff) else time + task.terms.stop_s
        if dropoff_s - before.time > trip.max_ride + TOLERANCE_S:
            return False
    return True
