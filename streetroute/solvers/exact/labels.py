"""Labels of the programme, and when one makes another needless."""

from typing import NamedTuple

import numpy as np

from streetroute.jit import as_int, inline_kernel, lean_kernel
from streetroute.solvers.core.instance import TOLERANCE_S, record
from streetroute.solvers.core.traffic_factor import driven
from streetroute.solvers.exact.states import States, is_done
from streetroute.solvers.exact.task import Task

# A way to have served a state's units and left `place` at `time`. `bound` is a lower bound on any plan
# that goes on from it. `room` is how much later its deadlines would let the route set out.
LABEL = record(ints="state place parent next", floats="cost time room bound")
Figures = tuple[float, float, float]
# `upper` is the cost to beat, and `best` the last label of the plan that has it. `dropped` is the least
# bound among labels given up without proof. With `keeps_limits`, ride and route limits are enforced.
LEDGER = record(ints="used spare best keeps_limits out_of_room", floats="upper dropped")
_UNKNOWN, _SAFE, _UNSAFE = 0, 1, 2


class Labels(NamedTuple):
    """A pool. `layers[k]` heads the list of states with k units served that have labels."""

    records: np.ndarray
    ledger: np.ndarray
    layers: np.ndarray
    shortcuts: np.ndarray


def new_labels(task: Task, room: int) -> Labels:
    layers = np.zeros(len(task.units) + 1, np.int32)
    return Labels(np.empty(room, LABEL), np.zeros(1, LEDGER), layers, np.zeros(task.drive.shape, np.int8))


@inline_kernel
def add_label(states: States, labels: Labels, state: int, place: int, parent: int) -> int:
    """List a new label with its state; the caller fills in its figures. Returns -1 if there is no room."""
    ledger, owner = labels.ledger[0], states.records[state]
    index = as_int(ledger.spare)
    if index >= 0:
        ledger.spare = labels.records[index].next
    elif ledger.used < len(labels.records):
        index = as_int(ledger.used)
        ledger.used += 1
    else:
        ledger.out_of_room = True
        return -1
    if owner.labels < 0:
        owner.next, owner.least = labels.layers[owner.size], np.inf
        labels.layers[owner.size] = state
    label = labels.records[index]
    label.state, label.place, label.parent, label.next = state, place, parent, owner.labels
    owner.labels = index
    return index


@inline_kernel
def release_label(labels: Labels, index: int) -> None:
    labels.records[index].next = labels.ledger[0].spare
    labels.ledger[0].spare = index


@inline_kernel
def figures(label: np.record) -> Figures:
    return label.cost, label.time, label.room


@inline_kernel
def outdoes(task: Task, state: np.record, timed: bool, label: Figures, other: Figures) -> bool:
    """Whether a label is at least as good as another at the same place.

    An earlier label can idle until the other's time. Past the horizon, being early costs nothing but the part of
    its lead that an easing pace may take. A later one is as good if it is cheaper and the clock no longer matters.
    """
    (cost, time, room), (other_cost, other_time, other_room) = label, other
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
def outdoes_from_afar(
    task: Task, labels: Labels, state: np.record, timed: bool, label: np.record, other: np.record
) -> bool:
    """Whether a label could drive to the other's place and outdo it there."""
    if label.place == other.place:
        return outdoes(task, state, timed, figures(label), figures(other))
    leg = driven(task.pace, label.time, np.float64(task.drive[label.place, other.place]))
    there = (label.cost + (state.rate + task.terms.driving) * leg, label.time + leg, label.room)
    if not outdoes(task, state, timed, there, figures(other)):
        return False
    if labels.shortcuts[label.place, other.place] == _UNKNOWN:
        labels.shortcuts[label.place, other.place] = _check_triangles(task.drive, label.place, other.place)
    return labels.shortcuts[label.place, other.place] == _SAFE


@lean_kernel
def _check_triangles(drive: np.ndarray, origin: int, via: int) -> int:
    """That drive is only imagined, so going direct must be no slower, to every place. Tables may break this."""
    direct, onward, leg, slower = drive[origin], drive[via], drive[origin, via], np.int32(0)
    for place in range(len(direct)):
        slower = np.int32(slower | (direct[place] > leg + onward[place]))
    return _UNSAFE if slower else _SAFE


@lean_kernel
def keeps_ride_limits(task: Task, states: States, labels: Labels, parent: int, state: int, time: float) -> bool:
    """Whether the riders aboard after `parent` are within their limits at `time`, if no pickup is put off."""
    for trip in task.trips:
        before = labels.records[parent]
        if trip.pickup < 0 or is_done(states, before.state, trip.dropoff):
            continue
        if not is_done(states, before.state, trip.pickup):
            continue
        while is_done(states, labels.records[before.parent].state, trip.pickup):
            before = labels.records[before.parent]
        dropoff_s = time if is_done(states, state, trip.dropoff) else time + task.terms.stop_s
        if dropoff_s - before.time > trip.max_ride + TOLERANCE_S:
            return False
    return True
