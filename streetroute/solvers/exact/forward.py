"""The programme itself, run forwards layer by layer.

A move drives from a label's place to a stop and serves a set of units there. Driving and dwelling cost the
state's rate: vehicle + duty + wait * riders not yet picked up + ride * riders aboard. Waiting for a walker or
a time window costs its idle rate.
With a `width`, only that many states of each layer go on: a beam.
"""

from typing import NamedTuple

import numpy as np

from streetroute.jit import as_int, inline_kernel, kernel, lean_kernel
from streetroute.solvers.core.instance import record
from streetroute.solvers.exact.bounds import Coarse, arrival_bounds, rider_bound
from streetroute.solvers.exact.departures import depart
from streetroute.solvers.exact.labels import (
    Labels,
    add_label,
    figures,
    outdoes,
    outdoes_from_afar,
    release_label,
)
from streetroute.solvers.exact.states import FULL, States, is_due, successor
from streetroute.solvers.exact.task import Task, least_drive_rate, travel

# One level of the search over the sets of units that a stop could serve.
LEVEL = record(ints="state choice", floats="boarding walk_cost release deadline")
# A label as it arrives at a place.
ARRIVAL = record(ints="label", floats="cost time room")
_MOST_LABELS = 1 << 14
_BEAM_CHOICES = 8


class Scratch(NamedTuple):
    """For the state in hand: its surviving labels, due units and bounds; for the place in hand, the rest."""

    survivors: np.ndarray
    due: np.ndarray
    on_arrival: np.ndarray
    promise: np.ndarray
    cheapest: np.ndarray
    here: np.ndarray
    arrivals: np.ndarray
    levels: np.ndarray


def new_scratch(task: Task, coarse: Coarse) -> Scratch:
    units, groups = len(task.units), len(coarse.first) - 1
    return Scratch(
        np.empty(_MOST_LABELS, np.int64),
        np.empty(units, np.int64),
        np.zeros(groups, np.float32),
        np.empty(groups, np.float32),
        np.empty(len(coarse.group_of), np.float32),
        np.empty(units, np.int64),
        np.empty(_MOST_LABELS, ARRIVAL),
        np.empty(units + 1, LEVEL),
    )


@kernel
def run_forwards(
    task: Task, states: States, coarse: Coarse, labels: Labels, scratch: Scratch, width: int, halt: np.ndarray
) -> None:
    """One pass; a `width` of 0 keeps every state. The outcome is in the ledger."""
    ledger, start = labels.ledger[0], task.start[0]
    ledger.used, ledger.spare, ledger.best, ledger.out_of_room, ledger.dropped = 0, -1, -1, False, np.inf
    labels.layers[:] = -1
    root = labels.records[add_label(states, labels, 0, len(task.drive) - 1, 0)]
    root.cost, root.time, root.room = start.cost, start.time, np.inf
    root.bound = states.records[0].least = start.cost + rider_bound(task, states, 0, as_int(root.place), root.time)
    for size in range(len(task.units) + 1):
        cutoff = _cutoff(states, labels, size, width)
        state, expanded = as_int(labels.layers[size]), 0
        while state >= 0:
            now = states.records[state]
            wanted = now.least < cutoff or (now.least == cutoff and expanded < width)
            unfinished = size < len(task.units)
            if unfinished and (halt[0] or ledger.out_of_room or not wanted):
                ledger.dropped = min(ledger.dropped, now.least)
                _release_all(labels, as_int(now.labels))
            elif unfinished:
                expanded += now.least == cutoff
                _expand(task, states, coarse, labels, scratch, state, cutoff, width, halt)
            now.labels, state = -1, as_int(now.next)


@kernel
def _cutoff(states: States, labels: Labels, size: int, width: int) -> float:
    """The bound of the last state that the beam has room for."""
    count, state = 0, labels.layers[size]
    while width and state >= 0:
        count, state = count + 1, states.records[state].next
    if count <= width:
        return np.inf
    bounds, state = np.empty(count), labels.layers[size]
    for index in range(count):
        bounds[index], state = states.records[state].least, states.records[state].next
    # Bisection on the value: a sort would take longer to compile than this takes to run.
    low, high = -1e18, 1e18
    while True:
        middle, below, above, under = (low + high) / 2, -np.inf, np.inf, 0
        for bound in bounds:
            under += int(bound <= middle)
            below = max(below, bound) if bound <= middle else below
            above = min(above, bound) if bound > middle else above
        low, high = (low, below) if under >= width else (above, high)
        if high - low <= 1e-9 * abs(high):
            return high


@inline_kernel
def _release_all(labels: Labels, index: int) -> None:
    while index >= 0:
        following = as_int(labels.records[index].next)
        release_label(labels, index)
        index = following


@inline_kernel
def _is_timed(task: Task, labels: Labels, now: np.record) -> bool:
    """Whether being later can hurt a label of this state."""
    return now.has_deadline != 0 or labels.ledger[0].keeps_limits != 0 or len(task.pace) > 0


@lean_kernel
def _survivors(task: Task, states: States, labels: Labels, kept: np.ndarray, state: int, cutoff: float) -> int:
    """List the state's labels that are within the bounds and that no other outdoes."""
    now, ledger, pool = states.records[state], labels.ledger[0], labels.records
    timed, count, index = _is_timed(task, labels, now), 0, as_int(now.labels)
    while index >= 0:
        label, following = pool[index], as_int(pool[index].next)
        needless = label.bound >= ledger.upper
        for position in range(0 if needless else count):
            if outdoes_from_afar(task, labels, now, timed, pool[kept[position]], label):
                # A label that has outdone one is likely to outdo the next.
                kept[position], kept[position >> 1], needless = kept[position >> 1], kept[position], True
                break
        if not needless and (label.bound > cutoff or count == len(kept)):
            ledger.dropped, needless = min(ledger.dropped, label.bound), True
        if needless:
            release_label(labels, index)
        else:
            left = 0
            for position in range(count):
                if outdoes_from_afar(task, labels, now, timed, label, pool[kept[position]]):
                    release_label(labels, kept[position])
                else:
                    kept[left], left = kept[position], left + 1
            kept[left], count = index, left + 1
        index = following
    return count


@inline_kernel
def _relax(least: np.ndarray, row: np.ndarray, rate: float, cost: float) -> None:
    """One min-plus step, which compiles to vector instructions."""
    for index in range(len(least)):
        value = np.float32(cost) + np.float32(rate) * row[index]
        least[index] = value if value < least[index] else least[index]


@lean_kernel
def _expand(
    task: Task,
    states: States,
    coarse: Coarse,
    labels: Labels,
    scratch: Scratch,
    state: int,
    cutoff: float,
    width: int,
    halt: np.ndarray,
) -> None:
    """Make every move from a state that could still beat the best plan: first by group, then by place."""
    ledger, now = labels.ledger[0], states.records[state]
    count = _survivors(task, states, labels, scratch.survivors, state, cutoff)
    due, rate = 0, least_drive_rate(task, now)
    for unit in range(len(task.units) if count else 0):
        if is_due(task, states, state, unit):
            scratch.due[due], due = unit, due + 1
    if due and len(coarse.to_go):
        arrival_bounds(task, states, coarse, state, scratch.on_arrival)
    # Costs are taken from a base, so that single precision holds their differences.
    base = labels.records[scratch.survivors[0]].cost if count else 0.0
    scratch.promise[:] = np.inf
    for index in scratch.survivors[:count]:
        _relax(scratch.promise, coarse.approach[labels.records[index].place], rate, labels.records[index].cost - base)
    for group in range(len(scratch.promise) if due else 0):
        rest = base + scratch.on_arrival[group]
        if scratch.promise[group] + rest >= ledger.upper:
            continue
        first, last = coarse.first[group], coarse.first[group + 1]
        scratch.cheapest[first:last] = np.inf
        for index in scratch.survivors[:count]:
            label = labels.records[index]
            _relax(scratch.cheapest[first:last], task.drive[label.place, first:last], rate, label.cost - base)
        for place in range(first, last):
            if scratch.cheapest[place] + rest >= ledger.upper:
                continue
            here = 0
            for unit in scratch.due[:due]:
                if task.spots[unit, place].walk_cost < np.inf:
                    scratch.here[here], here = unit, here + 1
            if (width and here > _BEAM_CHOICES and task.start[0].may_join) or halt[0]:
                ledger.dropped, here = min(ledger.dropped, now.least), 0 if halt[0] else _BEAM_CHOICES
            if here:
                arrivals = _arrive(task, labels, scratch, now, count, place, ledger.upper - scratch.on_arrival[group])
                _serve(task, states, coarse, labels, scratch, state, place, here, arrivals, halt)
    if ledger.out_of_room:
        ledger.dropped = min(ledger.dropped, now.least)


@inline_kernel
def _arrive(task: Task, labels: Labels, scratch: Scratch, now: np.record, count: int, place: int, limit: float) -> int:
    """Drive the survivors to a place, and keep the arrivals below `limit` that no other outdoes."""
    arrivals, size, timed = scratch.arrivals, 0, _is_timed(task, labels, now)
    for index in scratch.survivors[:count]:
        label = labels.records[index]
        cost, leg = travel(task, now, label.time, np.float64(task.drive[label.place, place]))
        new = (label.cost + cost, label.time + leg, label.room)
        needless, left = new[0] >= limit, 0
        for position in range(size):
            needless = needless or outdoes(task, now, timed, figures(arrivals[position]), new)
        if needless:
            continue
        for position in range(size):
            if not outdoes(task, now, timed, new, figures(arrivals[position])):
                arrivals[left] = arrivals[position]
                left += 1
        arrival, size = arrivals[left], left + 1
        arrival.label = index
        arrival.cost, arrival.time, arrival.room = new
    return size


@inline_kernel
def _serve(
    task: Task,
    states: States,
    coarse: Coarse,
    labels: Labels,
    scratch: Scratch,
    state: int,
    place: int,
    here: int,
    arrivals: int,
    halt: np.ndarray,
) -> None:
    """Go depth first through the sets of the units `here`. A set that cannot pay cuts off its supersets."""
    levels, depth = scratch.levels, 0
    top = levels[0]
    top.state, top.choice, top.boarding, top.walk_cost = state, 0, 0.0, 0.0
    top.release, top.deadline = -np.inf, np.inf
    while depth >= 0:
        level = levels[depth]
        if level.choice == here:
            depth -= 1
            continue
        unit, deeper = scratch.here[level.choice], levels[depth + 1]
        level.choice += 1
        spot = task.spots[unit, place]
        deeper.state = successor(task, states, as_int(level.state), unit, len(coarse.to_go) == 0)
        labels.ledger[0].out_of_room |= deeper.state == FULL or halt[0] != 0
        if labels.ledger[0].out_of_room:
            return
        deeper.choice, deeper.boarding = level.choice, level.boarding + task.units[unit].boarding
        deeper.walk_cost = level.walk_cost + spot.walk_cost
        deeper.release, deeper.deadline = max(level.release, spot.release), min(level.deadline, spot.deadline)
        if deeper.state >= 0 and depart(
            task, states, coarse, labels, scratch.arrivals[:arrivals], states.records[state], deeper, place
        ):
            depth += task.start[0].may_join
