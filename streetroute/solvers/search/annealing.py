"""One chain of the search: ruin, recreate, and keep the result by the rule of simulated annealing."""

from typing import NamedTuple

import numpy as np

from streetroute.jit import as_int, inline_kernel, lean_kernel
from streetroute.solvers.instance import Instance, record
from streetroute.solvers.routes import Routes, copy_visits, refresh, remove_riders
from streetroute.solvers.search.insertion import BEST, Inserter, apply_insertion, find_insertion
from streetroute.solvers.search.rng import chance, pick
from streetroute.solvers.search.ruin import choose_victims
from streetroute.solvers.search.stop_choice import Chooser, choose_stops

# `absent` counts the riders on no route; `touched` the routes that this step has changed.
TALLY = record(ints="absent best_absent touched has_windows", floats="cost best_cost")
VICTIMS_ROOM = 64
_RETRIED = 4
_SKIP_CHANCE = 0.01


class Chain(NamedTuple):
    """`before` holds the routes as they were ahead of this step, for those listed in `touched`.

    `free` lists the riders that the chain may move, and `absent` those of them that are on no route.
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
    touched: np.ndarray
    unsaved: np.ndarray
    victims: np.ndarray
    sort_keys: np.ndarray


@lean_kernel
def build(instance: Instance, chain: Chain, riders: np.ndarray, halt: np.ndarray) -> None:
    """Insert riders one by one, each where it costs least."""
    routes, inserter = chain.routes, chain.inserter
    inserter.query[0].skip_chance = 0.0
    for rider in riders:
        if halt[0]:
            break
        if inserter.vehicle_of[rider] < 0 and find_insertion(instance, routes, inserter, as_int(rider)):
            apply_insertion(instance, routes, inserter)
            if chain.tally[0].has_windows:
                choose_stops(instance, routes, chain.chooser, as_int(inserter.moves[BEST].vehicle))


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
def anneal(instance: Instance, chain: Chain, steps: int, temperature: float, halt: np.ndarray) -> None:
    """Take steps at one temperature. Serving more riders always wins, and serving fewer never does."""
    tally, rng = chain.tally[0], chain.inserter.rng
    chain.inserter.query[0].skip_chance = _SKIP_CHANCE
    for _ in range(steps):
        if halt[0]:
            break
        tally.touched = 0
        retried = _draw_absent(chain)
        seed = chain.victims[0] if retried and chance(rng) < 0.5 else chain.free[pick(rng, len(chain.free))]
        count = retried + choose_victims(
            instance, chain.routes, chain.inserter, 2 * seed + pick(rng, 2), chain.victims[retried:]
        )
        allowance = -temperature * np.log(1.0 - chance(rng))
        left_out = _rebuild(instance, chain, retried, count)
        change = 0.0
        for vehicle in chain.touched[: tally.touched]:
            change += chain.routes.heads[vehicle].cost - chain.before.heads[vehicle].cost
        if change < np.inf and (left_out < retried or (left_out == retried and change <= allowance)):
            _keep(chain, retried, count, change)
        else:
            _undo(instance, chain, count)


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
def _rebuild(instance: Instance, chain: Chain, retried: int, count: int) -> int:
    """Take the victims out and put them back. Returns how many found no place; gives up past `retried`."""
    routes, inserter, tally = chain.routes, chain.inserter, chain.tally[0]
    for rider in chain.victims[retried:count]:
        _touch(chain, as_int(inserter.vehicle_of[rider]))
        inserter.vehicle_of[rider] = -1
    for vehicle in chain.touched[: tally.touched]:
        remove_riders(instance, routes, vehicle, inserter.vehicle_of)
        refresh(instance, routes, vehicle)
    _shuffle_victims(instance, chain, count)
    left_out = 0
    for rider in chain.victims[:count]:
        if find_insertion(instance, routes, inserter, rider):
            _touch(chain, as_int(inserter.moves[BEST].vehicle))
            apply_insertion(instance, routes, inserter)
        else:
            left_out += 1
            if left_out > retried:
                return left_out
    for vehicle in chain.touched[: tally.touched if tally.has_windows else 0]:
        if routes.heads[vehicle].cost < np.inf:
            choose_stops(instance, routes, chain.chooser, vehicle)
    return left_out


@inline_kernel
def _shuffle_victims(instance: Instance, chain: Chain, count: int) -> None:
    """Order the victims at random, by time either way, or with the large parties first."""
    rng, victims, keys = chain.inserter.rng, chain.victims, chain.sort_keys
    order = pick(rng, 8)
    for index in range(count):
        rider, key = victims[index], chance(rng)
        if order < 2:
            key += instance.events[2 * rider].release * (1 if order else -1)
        elif order == 2:
            key -= instance.requests[rider].seats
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
    if tally.absent < tally.best_absent or tally.cost < tally.best_cost - 1e-9 * (1 + abs(tally.cost)):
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
