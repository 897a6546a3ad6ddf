"""The forward labelling pass of the dynamic programme, layer by layer.

A move drives from a label's place to a stop, and serves a set of units there. A second of driving or dwelling costs
the state's rate: vehicle + duty + wait * riders not yet picked up + ride * riders aboard. A second of waiting for a
walker or for a time window costs the state's idle rate. With a `width`, the pass is a beam search: only so many states
of each layer go on.
"""

import heapq
from typing import NamedTuple

import numpy as np

from streetroute.jit import as_int, inline_kernel, kernel, lean_kernel
from streetroute.solvers.core.instance import record
from streetroute.solvers.exact.bounds import GroupBounds, arrival_bounds, lower, rider_bound
from streetroute.solvers.exact.departures import depart
from streetroute.solvers.exact.labels import (
    LabelPool,
    add_label,
    dominates,
    dominates_from_afar,
    figures,
    release_label,
)
from streetroute.solvers.exact.states import FULL, States, is_due, successor
from streetroute.solvers.exact.task import Task, least_drive_rate, travel

# One level of the search over the sets of units that a stop could serve.
LEVEL = record(ints="state choice", floats="boarding walk_cost release deadline")
# A label as it arrives at a place.
ARRIVAL = record(ints="label", floats="cost time room")
_MOST_LABELS = 1 << 14
# A beam search tries the sets of only so many units at one place.
_BEAM_CHOICES = 8


class Scratch(NamedTuple):
    """Working arrays of a pass.

    Attributes:
        survivors: The labels of the state in hand that are worth extending.
        due: The units that may be served next.
        on_arrival: For each group, a bound on the cost from arriving there.
        cheapest: For each place, a bound on the cost of arriving there.
        here: The due units that the place in hand could serve.
        arrivals: The survivors as they arrive there, less those that are dominated.
        levels: The stack of the search over sets of the units `here`.
    """

    survivors: np.ndarray
    due: np.ndarray
    on_arrival: np.ndarray
    cheapest: np.ndarray
    here: np.ndarray
    arrivals: np.ndarray
    levels: np.ndarray


def new_scratch(task: Task, groups: GroupBounds) -> Scratch:
    units = len(task.units)
    return Scratch(
        np.empty(_MOST_LABELS, np.int64),
        np.empty(units, np.int64),
        np.zeros(len(groups.first) - 1, np.float32),
        np.empty(len(groups.group_of), np.float32),
        np.empty(units, np.int64),
        np.empty(_MOST_LABELS, ARRIVAL),
        np.empty(units + 1, LEVEL),
    )


@kernel
def run_forwards(
    task: Task, states: States, groups: GroupBounds, labels: LabelPool, scratch: Scratch, width: int, halt: np.ndarray
) -> None:
    """One pass; a `width` of 0 keeps every state. The result is left in `labels.status`."""
    status = labels.status[0]
    start = task.start[0]
    status.used = 0
    status.spare = -1
    status.best = -1
    status.out_of_room = False
    status.dropped = np.inf
    labels.layers[:] = -1
    root = labels.records[add_label(states, labels, 0, len(task.drive) - 1, 0)]
    root.cost = start.cost
    root.time = start.time
    root.room = np.inf
    root.bound = states.records[0].least = start.cost + rider_bound(task, states, 0, as_int(root.place), root.time)
    for layer in range(len(task.units)):
        cutoff = _beam_cutoff(states, labels, layer, width) if width else np.inf
        state = as_int(labels.layers[layer])
        ties = 0
        while state >= 0:
            now = states.records[state]
            ties += now.least == cutoff
            in_beam = now.least < cutoff or (now.least == cutoff and ties <= width)
            if in_beam and not halt[0] and not status.out_of_room:
                _expand(task, states, groups, labels, scratch, state, cutoff, width, halt)
            else:
                status.dropped = min(status.dropped, now.least)
                _release_all(labels, as_int(now.labels))
            now.labels = -1
            state = as_int(now.next)
    # The last layer has one state. The next pass must find it without labels too.
    if labels.layers[-1] >= 0:
        states.records[labels.layers[-1]].labels = -1


@kernel
def _beam_cutoff(states: States, labels: LabelPool, layer: int, width: int) -> float:
    """The bound of the last state that the beam has room for; infinite if it has room to spare."""
    heap = [-np.inf] * width
    state = labels.layers[layer]
    while state >= 0:
        heapq.heappushpop(heap, -states.records[state].least)
        state = states.records[state].next
    return -heap[0]


@inline_kernel
def _release_all(labels: LabelPool, index: int) -> None:
    while index >= 0:
        following = as_int(labels.records[index].next)
        release_label(labels, index)
        index = following


@inline_kernel
def _is_timed(task: Task, labels: LabelPool, now: np.record) -> bool:
    """Whether being later can hurt a label of this state."""
    return now.has_deadline != 0 or labels.status[0].keeps_limits != 0 or len(task.pace) > 0


@lean_kernel
def _survivors(task: Task, states: States, labels: LabelPool, kept: np.ndarray, state: int, cutoff: float) -> int:
    """List the state's labels that are within the bounds and that no other dominates."""
    now = states.records[state]
    status = labels.status[0]
    pool = labels.records
    timed = _is_timed(task, labels, now)
    count = 0
    index = as_int(now.labels)
    while index >= 0:
        label = pool[index]
        following = as_int(pool[index].next)
        needless = label.bound >= status.upper
        for position in range(0 if needless else count):
            if dominates_from_afar(task, labels, now, timed, pool[kept[position]], label):
                # A label that dominates one is likely to dominate the next, so it moves towards the front.
                kept[position], kept[position >> 1] = kept[position >> 1], kept[position]
                needless = True
                break
        if not needless and (label.bound > cutoff or count == len(kept)):
            status.dropped = min(status.dropped, label.bound)
            needless = True
        if needless:
            release_label(labels, index)
        else:
            left = 0
            for other in kept[:count]:
                if dominates_from_afar(task, labels, now, timed, label, pool[other]):
                    release_label(labels, other)
                else:
                    kept[left] = other
                    left += 1
            kept[left] = index
            count = left + 1
        index = following
    return count


@lean_kernel
def _expand(
    task: Task,
    states: States,
    groups: GroupBounds,
    labels: LabelPool,
    scratch: Scratch,
    state: int,
    cutoff: float,
    width: int,
    halt: np.ndarray,
) -> None:
    """Make every move from a state that could still beat the best plan."""
    status = labels.status[0]
    now = states.records[state]
    survivors = scratch.survivors[: _survivors(task, states, labels, scratch.survivors, state, cutoff)]
    if not len(survivors):
        return
    due = 0
    for unit in range(len(task.units)):
        if is_due(task, states, state, unit):
            scratch.due[due] = unit
            due += 1
    if len(groups.to_go):
        arrival_bounds(task, states, groups, state, scratch.on_arrival)
    # Costs are counted from a base, so that single precision holds their differences.
    base = labels.records[survivors[0]].cost
    rate = np.float32(least_drive_rate(task, now))
    cheapest = scratch.cheapest
    cheapest[:] = np.inf
    for index in survivors:
        label = labels.records[index]
        cost = np.float32(label.cost - base)
        drives = task.drive[label.place]
        for place in range(len(cheapest)):
            lower(cheapest, place, cost + rate * drives[place])
    for place, group in enumerate(groups.group_of):
        limit = status.upper - scratch.on_arrival[group]
        if not base + cheapest[place] < limit:
            continue
        here = 0
        for unit in scratch.due[:due]:
            if task.spots[unit, place].walk_cost < np.inf:
                scratch.here[here] = unit
                here += 1
        if width and here > _BEAM_CHOICES and task.start[0].may_join:
            status.dropped = min(status.dropped, now.least)
            here = _BEAM_CHOICES
        if here:
            arrivals = _arrive(task, labels, survivors, scratch.arrivals, now, place, limit)
            _serve(task, states, groups, labels, scratch, state, place, here, arrivals, halt)
        if status.out_of_room:
            status.dropped = min(status.dropped, now.least)
            return


@inline_kernel
def _arrive(
    task: Task, labels: LabelPool, survivors: np.ndarray, arrivals: np.ndarray, now: np.record, place: int, limit: float
) -> int:
    """Drive the survivors to a place. List the arrivals below `limit` that no other dominates, and return how many."""
    size = 0
    timed = _is_timed(task, labels, now)
    for index in survivors:
        label = labels.records[index]
        cost, leg = travel(task, now, label.time, np.float64(task.drive[label.place, place]))
        new = (label.cost + cost, label.time + leg, label.room)
        needless = new[0] >= limit
        left = 0
        for other in arrivals[:size]:
            needless = needless or dominates(task, now, timed, figures(other), new)
        if needless:
            continue
        for other in arrivals[:size]:
            if not dominates(task, now, timed, new, figures(other)):
                arrivals[left] = other
                left += 1
        arrival = arrivals[left]
        size = left + 1
        arrival.label = index
        arrival.cost, arrival.time, arrival.room = new
    return size


@inline_kernel
def _serve(
    task: Task,
    states: States,
    groups: GroupBounds,
    labels: LabelPool,
    scratch: Scratch,
    state: int,
    place: int,
    here: int,
    arrivals: int,
    halt: np.ndarray,
) -> None:
    """Go depth first through the sets of the units `here`. A set that cannot pay cuts off its supersets."""
    levels = scratch.levels
    depth = 0
    top = levels[0]
    top.state = state
    top.choice = 0
    top.boarding = 0.0
    top.walk_cost = 0.0
    top.release = -np.inf
    top.deadline = np.inf
    while depth >= 0:
        level = levels[depth]
        if level.choice == here:
            depth -= 1
            continue
        unit = scratch.here[level.choice]
        deeper = levels[depth + 1]
        level.choice += 1
        spot = task.spots[unit, place]
        deeper.state = successor(task, states, as_int(level.state), unit, len(groups.to_go) == 0)
        if deeper.state == FULL or halt[0]:
            labels.status[0].out_of_room = True
            return
        deeper.choice = level.choice
        deeper.boarding = level.boarding + task.units[unit].boarding
        deeper.walk_cost = level.walk_cost + spot.walk_cost
        deeper.release = max(level.release, spot.release)
        deeper.deadline = min(level.deadline, spot.deadline)
        if deeper.state >= 0 and depart(
            task, states, groups, labels, scratch.arrivals[:arrivals], states.records[state], deeper, place
        ):
            depth += task.start[0].may_join
