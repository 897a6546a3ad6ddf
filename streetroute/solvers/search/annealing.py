"""One chain of the search: ruin and recreate, under the acceptance rule of simulated annealing."""

from typing import NamedTuple

import numpy as np

from streetroute.jit import as_int, inline_kernel, lean_kernel
from streetroute.solvers.core.instance import Instance, record
from streetroute.solvers.core.route_arrays import Routes, copy_visits, refresh, remove_riders
from streetroute.solvers.search.inserter import BEST, Inserter
from streetroute.solvers.search.insertion import apply_insertion, find_insertion
from streetroute.solvers.search.rng import chance, pick
from streetroute.solvers.search.ruin import choose_removals
from streetroute.solvers.search.stop_choice import Chooser, choose_stops

# How a chain stands:
#   absent, cost       the number of riders on no route, and the routes' cost; `best_...` are those of the best so far
#   touched            the number of routes that this step has changed
#   has_windows        whether there are stops to choose or to share
#   gain               the most that choosing the stops afresh has lately saved in a step
#   packs              whether the chain cares for nothing but fitting everybody in
#   penalty, interest  if not 0, a rider may be left out for the penalty, plus the interest for each step absent so far
TALLY = record(ints="absent best_absent touched has_windows packs", floats="cost best_cost gain penalty interest")
MOST_REMOVED = 64
# A step tries to insert up to so many absent riders, and under a penalty may leave so many out.
_RETRIED, _MOST_LEFT_OUT = 4, 3
# The most strings that a step takes out, and their greatest length.
_RUIN, _RUIN_TO_PACK = (5, 10), (3, 6)
# A step is given up once it is too dear by this many times the `gain`. A share of the steps go on, to measure the gain.
_LEEWAY, _PATIENT_SHARE = 1.5, 0.1


class Chain(NamedTuple):
    """The state of one Markov chain.

    Attributes:
        routes: The present routes.
        before: Those that this step has `touched`, as they were ahead of it.
        best: The best so far. Only the routes marked `unsaved` may differ from the present ones.
        inserter, chooser: Working arrays for insertion, and for the choice of stops.
        tally: One record of how the chain stands.
        free: The riders that the chain may move.
        absent: Those of them who are on no route.
        absences: For how many steps each rider has been absent, while the chain packs or has a penalty.
        removed: The riders that this step inserts, in the order of their `sort_keys`.
    """

    routes: Routes
    before: Routes
    best: Routes
    inserter: Inserter
    chooser: Chooser
    tally: np.ndarray
    free: np.ndarray
    absent: np.ndarray
    absences: np.ndarray
    touched: np.ndarray
    unsaved: np.ndarray
    removed: np.ndarray
    sort_keys: np.ndarray


@lean_kernel
def build(instance: Instance, chain: Chain, riders: np.ndarray, halt: np.ndarray) -> int:
    """Insert riders one by one, each where it costs least. Returns how many were tried."""
    routes = chain.routes
    inserter = chain.inserter
    for tried, rider in enumerate(riders):
        if halt[0]:
            return tried
        if inserter.vehicle_of[rider] < 0 and find_insertion(instance, routes, inserter, as_int(rider)):
            apply_insertion(instance, routes, inserter)
            if chain.tally[0].has_windows:
                choose_stops(instance, routes, chain.chooser, as_int(inserter.moves[BEST].vehicle))
    return len(riders)


@lean_kernel
def take_stock(instance: Instance, chain: Chain) -> None:
    """Count the chain's routes afresh, and make them its best."""
    tally = chain.tally[0]
    tally.absent = 0
    _list_absent(chain, chain.free)
    tally.cost = sum(chain.routes.heads["cost"][: len(instance.vehicles)])
    chain.unsaved[:] = True
    _save_best(chain)


@inline_kernel
def _list_absent(chain: Chain, riders: np.ndarray) -> None:
    tally = chain.tally[0]
    for rider in riders:
        if chain.inserter.vehicle_of[rider] < 0:
            chain.absent[tally.absent] = rider
            tally.absent += 1


@lean_kernel
def anneal(instance: Instance, chain: Chain, steps: int, temperature: float, halt: np.ndarray) -> int:
    """Take steps at one temperature, and return how many were taken.

    As a rule, a step that serves more riders is kept, and one that serves fewer is not. But a chain that packs also
    swaps absent riders for others with fewer absences. And a chain with a penalty may pay it to leave riders out, which
    lets it pass between plans that no complete plans connect.
    """
    tally = chain.tally[0]
    rng = chain.inserter.rng
    for step in range(steps):
        if halt[0] or (tally.packs and not tally.absent):
            return step
        tally.touched = 0
        retried = _draw_absent(chain)
        strings, longest = _RUIN_TO_PACK if tally.packs or (tally.penalty and retried) else _RUIN
        seed = chain.removed[0] if retried and chance(rng) < 0.7 else chain.free[pick(rng, len(chain.free))]
        count = retried + choose_removals(
            instance, chain.routes, chain.inserter, 2 * seed + pick(rng, 2), chain.removed[retried:], strings, longest
        )
        allowance = -temperature * np.log(1.0 - chance(rng))
        if _rebuild(instance, chain, retried, count, allowance):
            _keep(chain, retried, count, _change(chain))
        else:
            _undo(instance, chain, count)
        if tally.packs or tally.penalty:
            for rider in chain.absent[: tally.absent]:
                chain.absences[rider] += 1
    return steps


@inline_kernel
def _draw_absent(chain: Chain) -> int:
    """Move a few absent riders to the end of their list, and put them first among the removed."""
    absent = chain.absent
    total = chain.tally[0].absent
    count = min(total, _RETRIED)
    for index in range(count):
        drawn = pick(chain.inserter.rng, total - index)
        end = total - index - 1
        absent[drawn], absent[end] = absent[end], absent[drawn]
        chain.removed[index] = absent[end]
    return count


@inline_kernel
def _touch(chain: Chain, vehicle: int) -> None:
    """Save a route ahead of this step's first change to it."""
    tally = chain.tally[0]
    for touched in chain.touched[: tally.touched]:
        if touched == vehicle:
            return
    copy_visits(chain.routes, vehicle, chain.before, vehicle)
    chain.touched[tally.touched] = vehicle
    tally.touched += 1


@inline_kernel
def _rebuild(instance: Instance, chain: Chain, retried: int, count: int, allowance: float) -> bool:
    """Remove the chosen riders and insert them again. Returns whether to keep the result, as soon as that is known.

    The first `retried` of them were absent. `allowance` is by how much the cost may rise.
    """
    routes = chain.routes
    inserter = chain.inserter
    tally = chain.tally[0]
    # The absences of the riders who come in, less those of the riders who go out.
    absences_ended = 0
    for rider in chain.removed[:retried]:
        absences_ended = absences_ended + 1 + chain.absences[rider]
        allowance += _penalty(chain, rider)
    for rider in chain.removed[retried:count]:
        _touch(chain, as_int(inserter.vehicle_of[rider]))
        inserter.vehicle_of[rider] = -1
    for vehicle in chain.touched[: tally.touched]:
        remove_riders(instance, routes, vehicle, inserter.vehicle_of)
        refresh(instance, routes, vehicle)
    _sort_removed(instance, chain, count)
    left_out = 0
    patient = (retried and not tally.penalty) or (tally.has_windows and chance(inserter.rng) < _PATIENT_SHARE)
    for rider in chain.removed[:count]:
        most = allowance + _LEEWAY * tally.gain - _change(chain) + 1e-6
        inserter.query[0].limit = np.inf if patient or _change(chain) == np.inf else most
        placed = find_insertion(instance, routes, inserter, rider)
        inserter.query[0].limit = np.inf
        if placed:
            _touch(chain, as_int(inserter.moves[BEST].vehicle))
            apply_insertion(instance, routes, inserter)
        elif tally.penalty:
            left_out += 1
            allowance -= _penalty(chain, rider)
            if left_out > _MOST_LEFT_OUT or _penalty(chain, rider) > most:
                return False
        else:
            left_out += 1
            absences_ended = absences_ended - 1 - chain.absences[rider]
            if left_out >= retried and absences_ended < 0:
                return False
    rough = _change(chain)
    for vehicle in chain.touched[: tally.touched if tally.has_windows else 0]:
        # Half the routes come back as they were, with their stops chosen already.
        if routes.heads[vehicle].cost < np.inf and routes.heads[vehicle].cost != chain.before.heads[vehicle].cost:
            choose_stops(instance, routes, chain.chooser, vehicle)
    change = _change(chain)
    if change < np.inf:
        tally.gain = max(rough - change, 0.99 * tally.gain)
    return change < np.inf and (
        change <= allowance or (not tally.penalty and (left_out < retried or absences_ended > 0))
    )


@inline_kernel
def _penalty(chain: Chain, rider: int) -> float:
    return chain.tally[0].penalty + chain.tally[0].interest * chain.absences[rider]


@inline_kernel
def _change(chain: Chain) -> float:
    """By how much this step has raised the cost so far."""
    change = 0.0
    for vehicle in chain.touched[: chain.tally[0].touched]:
        change += chain.routes.heads[vehicle].cost - chain.before.heads[vehicle].cost
    return change


@inline_kernel
def _sort_removed(instance: Instance, chain: Chain, count: int) -> None:
    """Order the riders at random, by time either way, by the size of their party, or by their absences."""
    rng = chain.inserter.rng
    removed = chain.removed
    keys = chain.sort_keys
    order = pick(rng, 8)
    by_absences = chain.tally[0].packs and chance(rng) < 0.75
    for index in range(count):
        rider = removed[index]
        key = chance(rng)
        if by_absences:
            key -= chain.absences[rider]
        elif order < 2:
            key += instance.events[2 * rider].release * (1 if order else -1)
        elif order == 2:
            key -= instance.requests[rider].seats
        at = index
        while at and keys[at - 1] > key:
            keys[at] = keys[at - 1]
            removed[at] = removed[at - 1]
            at -= 1
        keys[at] = key
        removed[at] = rider


@inline_kernel
def _keep(chain: Chain, retried: int, count: int, change: float) -> None:
    tally = chain.tally[0]
    tally.absent -= retried
    tally.cost += change
    _list_absent(chain, chain.removed[:count])
    for vehicle in chain.touched[: tally.touched]:
        chain.unsaved[vehicle] = True
    cheaper = tally.cost < tally.best_cost - 1e-9 - 1e-12 * abs(tally.cost)
    if tally.absent < tally.best_absent or (tally.absent == tally.best_absent and cheaper):
        _save_best(chain)


@inline_kernel
def _undo(instance: Instance, chain: Chain, count: int) -> None:
    for rider in chain.removed[:count]:
        chain.inserter.vehicle_of[rider] = -1
    for vehicle in chain.touched[: chain.tally[0].touched]:
        copy_visits(chain.before, vehicle, chain.routes, vehicle)
        refresh(instance, chain.routes, vehicle)
        for visit in chain.routes.visits[vehicle, : chain.routes.heads[vehicle].visits]:
            chain.inserter.vehicle_of[instance.options[visit.option].event >> 1] = vehicle


@inline_kernel
def _save_best(chain: Chain) -> None:
    tally = chain.tally[0]
    tally.best_absent = tally.absent
    tally.best_cost = tally.cost
    for vehicle, is_unsaved in enumerate(chain.unsaved):
        if is_unsaved:
            copy_visits(chain.routes, vehicle, chain.best, vehicle)
    chain.unsaved[:] = False
