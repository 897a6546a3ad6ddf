"""One chain of the search: ruin, recreate, and keep the result by the rule of simulated annealing."""

from typing import NamedTuple

import numpy as np

from streetroute.jit import as_int, inline_kernel, lean_kernel
from streetroute.solvers.core.instance import Instance, record
from streetroute.solvers.core.route_arrays import Routes, copy_visits, refresh, remove_riders
from streetroute.solvers.search.inserter import BEST, Inserter
from streetroute.solvers.search.insertion import apply_insertion, find_insertion
from streetroute.solvers.search.rng import chance, pick
from streetroute.solvers.search.ruin import choose_victims
from streetroute.solvers.search.stop_choice import Chooser, choose_stops

# `absent` counts the riders on no route; `touched` the routes that this step has changed. A chain that `packs` cares
# for nothing but fitting everybody in. `gain` is the most that choosing the stops afresh has lately saved in a step.
# With a `penalty`, a chain is lenient: a rider may be left out for that, plus `interest` for each step absent so far.
TALLY = record(ints="absent best_absent touched has_windows packs", floats="cost best_cost gain penalty interest")
VICTIMS_ROOM = 64
_RETRIED = 4
_MOST_LEFT_OUT = 3
_SKIP_CHANCE = 0.01
# The most strings that a step takes out, and their greatest length.
_RUIN, _RUIN_TO_PACK = (5, 10), (3, 6)
_BY_ABSENCES = 8
# A step is given up once it costs this many gains too much. A share of the steps go on regardless, to measure the gain.
_LEEWAY, _PATIENT_SHARE = 1.5, 0.1


class Chain(NamedTuple):
    """`before` holds the routes as they were ahead of this step, for those listed in `touched`.

    `free` lists the riders that the chain may move, and `absent` those of them that are on no route.
    `absences` counts the steps that each has been absent, in a chain that packs or is lenient.
    `best` is brought up to date only for the routes marked `unsaved`.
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
    victims: np.ndarray
    sort_keys: np.ndarray


@lean_kernel
def build(instance: Instance, chain: Chain, riders: np.ndarray, halt: np.ndarray) -> int:
    """Insert riders one by one, each where it costs least. Returns how many were tried."""
    routes, inserter = chain.routes, chain.inserter
    inserter.query[0].skip_chance = 0.0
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
    tally.absent, tally.cost = 0, 0.0
    for rider in chain.free:
        if chain.inserter.vehicle_of[rider] < 0:
            chain.absent[tally.absent] = rider
            tally.absent += 1
    for vehicle in range(len(instance.vehicles)):
        tally.cost += chain.routes.heads[vehicle].cost
        chain.unsaved[vehicle] = True
    _save_best(chain)


@lean_kernel
def anneal(instance: Instance, chain: Chain, steps: int, temperature: float, halt: np.ndarray) -> int:
    """Take steps at one temperature. Serving more riders wins, and serving fewer does not, but for two cases.

    In a chain that packs, those left out may be ones with fewer absences. A lenient chain pays for them, and so
    passes between plans that no valid ones connect.
    """
    tally, rng = chain.tally[0], chain.inserter.rng
    chain.inserter.query[0].skip_chance = _SKIP_CHANCE
    for step in range(steps):
        if halt[0] or (tally.packs and not tally.absent):
            return step
        tally.touched = 0
        retried = _draw_absent(chain)
        strings, longest = _RUIN_TO_PACK if tally.packs or (tally.penalty and retried) else _RUIN
        seed = chain.victims[0] if retried and chance(rng) < 0.7 else chain.free[pick(rng, len(chain.free))]
        count = retried + choose_victims(
            instance, chain.routes, chain.inserter, 2 * seed + pick(rng, 2), chain.victims[retried:], strings, longest
        )
        allowance = -temperature * np.log(1.0 - chance(rng))
        if _rebuild(instance, chain, retried, count, allowance):
            _keep(chain, retried, count, _change(chain))
        else:
            _undo(instance, chain, count)
        for rider in chain.absent[: tally.absent if tally.packs or tally.penalty else 0]:
            chain.absences[rider] += 1
    return steps


@inline_kernel
def _draw_absent(chain: Chain) -> int:
    """Move a few absent riders to the end of their list, and make them the first victims."""
    absent, total = chain.absent, chain.tally[0].absent
    count = min(total, _RETRIED)
    for index in range(count):
        drawn, end = pick(chain.inserter.rng, total - index), total - index - 1
        absent[drawn], absent[end] = absent[end], absent[drawn]
        chain.victims[index] = absent[end]
    return count


@inline_kernel
def _touch(chain: Chain, vehicle: int) -> None:
    tally = chain.tally[0]
    for index in range(tally.touched):
        if chain.touched[index] == vehicle:
            return
    copy_visits(chain.routes, vehicle, chain.before, vehicle)
    chain.touched[tally.touched] = vehicle
    tally.touched += 1


@inline_kernel
def _rebuild(instance: Instance, chain: Chain, retried: int, count: int, allowance: float) -> bool:
    """Take the victims out and put them back. Returns whether to keep the result, as soon as it is known not to."""
    routes, inserter, tally = chain.routes, chain.inserter, chain.tally[0]
    relief = 0
    for rider in chain.victims[:retried]:
        relief, allowance = relief + 1 + chain.absences[rider], allowance + _penalty(chain, rider)
    for rider in chain.victims[retried:count]:
        _touch(chain, as_int(inserter.vehicle_of[rider]))
        inserter.vehicle_of[rider] = -1
    for vehicle in chain.touched[: tally.touched]:
        remove_riders(instance, routes, vehicle, inserter.vehicle_of)
        refresh(instance, routes, vehicle)
    _shuffle_victims(instance, chain, count)
    left_out = 0
    patient = (retried and not tally.penalty) or (tally.has_windows and chance(inserter.rng) < _PATIENT_SHARE)
    for rider in chain.victims[:count]:
        most = allowance + _LEEWAY * tally.gain - _change(chain) + 1e-6
        inserter.query[0].limit = np.inf if patient or _change(chain) == np.inf else most
        placed = find_insertion(instance, routes, inserter, rider)
        inserter.query[0].limit = np.inf
        if placed:
            _touch(chain, as_int(inserter.moves[BEST].vehicle))
            apply_insertion(instance, routes, inserter)
        elif tally.penalty:
            left_out, allowance = left_out + 1, allowance - _penalty(chain, rider)
            if left_out > _MOST_LEFT_OUT or _penalty(chain, rider) > most:
                return False
        else:
            left_out, relief = left_out + 1, relief - 1 - chain.absences[rider]
            if left_out >= retried and relief < 0:
                return False
    rough = _change(chain)
    for vehicle in chain.touched[: tally.touched if tally.has_windows else 0]:
        # Half the routes come back as they were, with their stops chosen already.
        if routes.heads[vehicle].cost < np.inf and routes.heads[vehicle].cost != chain.before.heads[vehicle].cost:
            choose_stops(instance, routes, chain.chooser, vehicle)
    change = _change(chain)
    if change < np.inf:
        tally.gain = max(rough - change, 0.99 * tally.gain)
    return change < np.inf and (change <= allowance or (not tally.penalty and (left_out < retried or relief > 0)))


@inline_kernel
def _penalty(chain: Chain, rider: int) -> float:
    return chain.tally[0].penalty + chain.tally[0].interest * chain.absences[rider]


@inline_kernel
def _change(chain: Chain) -> float:
    change = 0.0
    for vehicle in chain.touched[: chain.tally[0].touched]:
        change += chain.routes.heads[vehicle].cost - chain.before.heads[vehicle].cost
    return change


@inline_kernel
def _shuffle_victims(instance: Instance, chain: Chain, count: int) -> None:
    """Order the victims at random, by time either way, with the large parties first, or those most often absent."""
    rng, victims, keys = chain.inserter.rng, chain.victims, chain.sort_keys
    order = pick(rng, 8)
    if chain.tally[0].packs and chance(rng) < 0.75:
        order = _BY_ABSENCES
    for index in range(count):
        rider, key = victims[index], chance(rng)
        if order < 2:
            key += instance.events[2 * rider].release * (1 if order else -1)
        elif order == 2:
            key -= instance.requests[rider].seats
        elif order == _BY_ABSENCES:
            key -= chain.absences[rider]
        at = index
        while at and keys[at - 1] > key:
            keys[at], victims[at] = keys[at - 1], victims[at - 1]
            at -= 1
        keys[at], victims[at] = key, rider


@inline_kernel
def _keep(chain: Chain, retried: int, count: int, change: float) -> None:
    tally = chain.tally[0]
    tally.absent -= retried
    tally.cost += change
    for rider in chain.victims[:count]:
        if chain.inserter.vehicle_of[rider] < 0:
            chain.absent[tally.absent] = rider
            tally.absent += 1
    for vehicle in chain.touched[: tally.touched]:
        chain.unsaved[vehicle] = True
    cheaper = tally.cost < tally.best_cost - 1e-9 - 1e-12 * abs(tally.cost)
    if tally.absent < tally.best_absent or (tally.absent == tally.best_absent and cheaper):
        _save_best(chain)


@inline_kernel
def _undo(instance: Instance, chain: Chain, count: int) -> None:
    for rider in chain.victims[:count]:
        chain.inserter.vehicle_of[rider] = -1
    for vehicle in chain.touched[: chain.tally[0].touched]:
        copy_visits(chain.before, vehicle, chain.routes, vehicle)
        refresh(instance, chain.routes, vehicle)
        for visit in chain.routes.visits[vehicle, : chain.routes.heads[vehicle].visits]:
            chain.inserter.vehicle_of[instance.options[visit.option].event >> 1] = vehicle


@inline_kernel
def _save_best(chain: Chain) -> None:
    tally = chain.tally[0]
    tally.best_absent, tally.best_cost = tally.absent, tally.cost
    for vehicle in range(len(chain.unsaved)):
        if chain.unsaved[vehicle]:
            copy_visits(chain.routes, vehicle, chain.best, vehicle)
            chain.unsaved[vehicle] = False
