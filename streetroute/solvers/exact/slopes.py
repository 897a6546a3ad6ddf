"""How the cost of the relaxation's cheap paths grows with each price.

The cheapest path alone would move few prices, and another would take its place. So paths are drawn backwards, each
choice the less likely the more it costs: by a factor of e for each `heat`.
"""

import numpy as np

from streetroute.jit import as_int, inline_kernel, kernel, lean_kernel
from streetroute.solvers.exact.counting import Costs, bound_drives
from streetroute.solvers.exact.minima import less
from streetroute.solvers.exact.relaxation import ABOARD, WAITING, Relaxation
from streetroute.solvers.exact.tolls import Tolls, add_toll_slope
from streetroute.solvers.search.rng import chance

_PATHS = 32
# A choice that costs this many heats more than the best is never drawn.
_FAR = 4


@kernel
def slope_of(
    relaxation: Relaxation,
    prices: np.ndarray,
    tolls: Tolls,
    costs: Costs,
    at_end: np.ndarray,
    heat: float,
    rng: np.ndarray,
) -> np.ndarray:
    """The sum over some paths, from a finished pass that found one."""
    slope, choices = np.zeros(prices.shape, np.float32), np.empty(len(relaxation.calls) + 1, np.float32)
    layers, group_of, aboard = relaxation.layers, relaxation.group_of, relaxation.status.sum()
    origins = np.empty(len(group_of), np.int64)
    for _ in range(_PATHS):
        done, load, place = len(layers) - 1, 0, _draw(at_end, heat, rng)
        while True:
            done, load = _undo_stop(relaxation, prices, costs, slope, choices, done, load, place, heat, rng)
            stage, group = as_int(layers[done, load].stage), as_int(group_of[place])
            if done == 0 and load == aboard:
                break
            count = _list_origins(relaxation, tolls, costs, origins, choices, done, load, place, heat)
            place = origins[_draw(choices[:count], heat, rng)]
            add_toll_slope(slope, prices, (stage, as_int(group_of[place])), (stage, group), load)
        for rider, status in enumerate(relaxation.status):
            slope[0, rider, status, group] += 1
    return slope


@kernel
def _undo_stop(
    relaxation: Relaxation,
    prices: np.ndarray,
    costs: Costs,
    slope: np.ndarray,
    choices: np.ndarray,
    done: int,
    load: int,
    place: int,
    heat: float,
    rng: np.ndarray,
) -> tuple[int, int]:
    """Draw the calls of a stop from last to first, and add their slopes. Returns the layer on arrival."""
    calls, layers, group = relaxation.calls, relaxation.layers, as_int(relaxation.group_of[place])
    first = relaxation.first_call[place]
    first = number = first + _draw(costs.served[done, load, first : relaxation.first_call[place + 1]], heat, rng)
    while not calls[first].opens:
        first -= 1
    while True:
        rider, drops, stage = calls[number].rider, as_int(calls[number].drops), as_int(layers[done, load].stage)
        if layers[done - drops, load + 2 * drops - 1].stage < stage:
            add_toll_slope(slope, prices, (stage - 1, group), (stage, group), load)
        done, load, earlier = done - drops, load + 2 * drops - 1, number - first
        slope[layers[done, load].stage, rider, ABOARD, group] += 1 - 2 * drops
        slope[layers[done, load].stage, rider, WAITING, group] -= 1 - drops
        for index in range(earlier):
            choices[index] = costs.served[done, load, first + index]
        choices[earlier] = costs.arrived[done, load, place] + layers[done, load].stop_cost
        number = first + _draw(choices[: earlier + 1], heat, rng)
        if number == first + earlier:
            return done, load


@inline_kernel
def _list_origins(
    relaxation: Relaxation,
    tolls: Tolls,
    costs: Costs,
    origins: np.ndarray,
    choices: np.ndarray,
    done: int,
    load: int,
    place: int,
    heat: float,
) -> int:
    """List the places from which a drive to `place` might be drawn, with their costs. Returns how many."""
    layer, target, count = relaxation.layers[done, load], relaxation.group_of[place], 0
    bound_drives(relaxation, tolls, costs, done, load, target)
    # Rounding must not shut out the best.
    arrived = costs.arrived[done, load, place]
    most = arrived + _FAR * heat + 1e-5 * abs(arrived)
    for group, bound in enumerate(costs.bounds):
        for origin in range(relaxation.first[group], relaxation.first[group + 1] if bound <= most else 0):
            drive = layer.drive_rate * relaxation.drive[origin, place] + tolls.drives[layer.stage, target, load, group]
            origins[count], choices[count], count = origin, costs.left[done, load, origin] + drive, count + 1
    return count


@lean_kernel
def _draw(costs: np.ndarray, heat: float, rng: np.ndarray) -> int:
    least, total, drawn = costs[0], 0.0, 0
    for cost in costs:
        least = less(cost, least)
    for index, cost in enumerate(costs):
        if cost <= least + _FAR * heat:
            weight = np.exp((least - cost) / heat)
            total += weight
            drawn = index if chance(rng) * total <= weight else drawn
    return drawn
