"""The states of the dynamic programme: sets of units served, with what follows from the set alone."""

from typing import NamedTuple

import numpy as np

from streetroute.jit import as_int, inline_kernel, lean_kernel
from streetroute.solvers.core.instance import record
from streetroute.solvers.exact.task import Task

#   served         the number of units served, which is the state's layer
#   rate           the cost of a second of driving or dwelling
#   standing_rate  the cost of an idle second
#   idle_rate      the same, if that second can be had by setting out later
#   horizon        the time after which nobody who is left has to be waited for
#   labels, least  the head of a linked list of the state's labels, and the least bound among them
#   next           the next state of the layer that has labels; both lists end in -1
STATE = record(
    ints="served load wheelchairs pickups dropoffs has_deadline labels next",
    floats="rate standing_rate idle_rate horizon least",
    keys="key",
)
DEAD, FULL = -1, -2
_END_OF_LIST = (1 << 63) - 1


class States(NamedTuple):
    """A hash table of `used[0]` records. A slot holds a state's index plus 1, and `done` its units as bits."""

    records: np.ndarray
    done: np.ndarray
    slots: np.ndarray
    used: np.ndarray


def new_states(task: Task, room: int) -> States:
    """A table that holds the starting state."""
    slots = np.zeros(1 << (room * 3 // 2).bit_length(), np.int32)
    states = States(np.zeros(room, STATE), np.zeros((room, task.before.shape[1]), np.int64), slots, np.ones(1, int))
    first = states.records[0]
    start = task.start[0]
    for name in ("load", "wheelchairs", "pickups", "rate", "standing_rate"):
        first[name] = start[name]
    first["idle_rate"] = start["parked_rate"]
    first["horizon"] = np.inf
    first["has_deadline"] = True
    first["labels"] = -1
    return states


@inline_kernel
def is_done(states: States, state: int, unit: int) -> bool:
    return (states.done[state, unit >> 6] >> (unit & 63)) & 1 != 0


@inline_kernel
def is_due(task: Task, states: States, state: int, number: int) -> bool:
    """Whether order and position shifts let a unit be served at the stop after `state`."""
    unit = task.units[number]
    now = states.records[state]
    due = not is_done(states, state, number)
    for word in range(task.before.shape[1]):
        due &= task.before[number, word] & ~states.done[state, word] == 0
    return due and now.pickups >= unit.pickups_from and now.dropoffs >= unit.dropoffs_from


@inline_kernel
def is_overloaded(task: Task, seats: int, wheelchairs: int) -> bool:
    return seats > task.start[0].capacity or wheelchairs > task.start[0].spaces


@inline_kernel
def _has_room_for(task: Task, states: States, state: int, number: int) -> bool:
    unit = task.units[number]
    now = states.records[state]
    overloaded = is_overloaded(task, now.load + unit.seats, now.wheelchairs + unit.wheelchairs)
    return not (overloaded and (unit.pickups or not task.start[0].may_join))


@inline_kernel
def successor(task: Task, states: States, state: int, number: int, may_add: bool) -> int:
    """The state with one more unit served; DEAD if it can lead to no plan, FULL if there is no room."""
    unit = task.units[number]
    now = states.records[state]
    if not _has_room_for(task, states, state, number):
        return DEAD
    key = now.key ^ unit.key
    mask = len(states.slots) - 1
    slot = as_int((np.uint64(key) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(32)) & mask
    while states.slots[slot]:
        if states.records[states.slots[slot] - 1].key == key:
            return states.slots[slot] - 1
        slot = (slot + 1) & mask
    return _add(task, states, state, number, slot) if may_add else DEAD


@lean_kernel
def _add(task: Task, states: States, parent: int, number: int, slot: int) -> int:
    state = states.used[0]
    if state == len(states.records):
        return FULL
    unit = task.units[number]
    old = states.records[parent]
    new = states.records[state]
    new.key = old.key ^ unit.key
    new.served = old.served + 1
    new.load = old.load + unit.seats
    new.labels = -1
    new.pickups = old.pickups + unit.pickups
    new.dropoffs = old.dropoffs + unit.dropoffs
    new.rate = max(0.0, old.rate + unit.rate)
    new.standing_rate = max(0.0, old.standing_rate + unit.standing_rate)
    new.idle_rate = min(new.standing_rate, task.start[0].parked_rate)
    new.wheelchairs = old.wheelchairs + unit.wheelchairs
    new.horizon = -np.inf
    new.has_deadline = task.start[0].end_s < np.inf
    for word in range(states.done.shape[1]):
        states.done[state, word] = states.done[parent, word]
    states.done[state, number >> 6] |= 1 << (number & 63)
    for other, left in enumerate(task.units):
        if not is_done(states, state, other):
            if new.pickups > left.pickups_to or new.dropoffs > left.dropoffs_to:
                return DEAD
            new.horizon = max(new.horizon, left.horizon)
            new.has_deadline |= left.deadline < np.inf
    states.slots[slot] = states.used[0] = state + 1
    return state


@lean_kernel
def list_all_states(task: Task, states: States, cursors: np.ndarray, halt: np.ndarray) -> bool:
    """Add every state, layer by layer and in the order of their bits. False if they do not fit.

    In that order the backward pass reads its bounds in sequence. Serving one more unit keeps the order, so the next
    layer is a merge of one sorted list for each unit. `cursors` holds for each unit its next state in this layer, and
    the bits that it leads to.
    """
    first = 0
    units = len(task.units)
    while first < states.used[0]:
        last = states.used[0]
        for unit in range(units):
            _advance(task, states, cursors, unit, first, last)
        while True:
            least = 0
            for unit in range(units):
                least = unit if cursors[1, unit] < cursors[1, least] else least
            bits = cursors[1, least]
            if cursors[0, least] == last:
                break
            if halt[0] or successor(task, states, cursors[0, least], least, True) == FULL:
                return False
            for unit in range(least, units):
                if cursors[1, unit] == bits:
                    _advance(task, states, cursors, unit, cursors[0, unit] + 1, last)
        first = last
    return True


@inline_kernel
def _advance(task: Task, states: States, cursors: np.ndarray, unit: int, state: int, last: int) -> None:
    while state < last and not (is_due(task, states, state, unit) and _has_room_for(task, states, state, unit)):
        state += 1
    # Lowered by one, so that no set of units ties with the end of a list.
    cursors[0, unit] = state
    cursors[1, unit] = (states.done[state, 0] | 1 << unit) - 1 if state < last else _END_OF_LIST
