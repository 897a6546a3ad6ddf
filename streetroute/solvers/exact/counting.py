"""The cheapest path through the layers of the relaxation, under its tolls."""

from typing import NamedTuple

import numpy as np

from streetroute.jit import inline_kernel, lean_kernel
from streetroute.solvers.exact.minima import less, more
from streetroute.solvers.exact.relaxation import Relaxation
from streetroute.solvers.exact.tolls import Tolls

_NEVER = np.float32(np.inf)


class Costs(NamedTuple):
    """For each layer, the least cost to have `arrived` at a place, `served` a call last, and `left` a place or any of a
    group. `came_from` is the group from which each was best reached in the last pass, and `bounds` is scratch."""

    arrived: np.ndarray
    served: np.ndarray
    left: np.ndarray
    left_group: np.ndarray
    came_from: np.ndarray
    bounds: np.ndarray


def new_costs(relaxation: Relaxation) -> Costs:
    shape, places, groups = relaxation.layers.shape, len(relaxation.drive), len(relaxation.between)
    tables = (np.full((*shape, size), _NEVER) for size in (places, len(relaxation.calls), places, groups))
    arrived, served, left, left_group = tables
    return Costs(arrived, served, left, left_group, np.zeros((*shape, groups), np.uint32), np.zeros(groups, np.float32))


def cheapest(
    relaxation: Relaxation, prices: np.ndarray, tolls: Tolls, costs: Costs, slack_s: float, halt: np.ndarray
) -> float:
    """The cost of the cheapest path; infinite if halted. A `slack_s` above 0 is quicker, but may miss it."""
    layers, status = relaxation.layers, relaxation.status
    worth, aboard = prices[0, np.arange(len(status)), status].sum(axis=0), int(status.sum())
    costs.arrived[0, aboard] = layers["drive_rate"][0, aboard] * relaxation.out + worth[relaxation.group_of]
    _fill_costs(relaxation, tolls, costs, aboard, slack_s, halt)
    return np.inf if halt[0] else float(costs_at_end(relaxation, costs).min())


def costs_at_end(relaxation: Relaxation, costs: Costs) -> np.ndarray:
    """By the place of the last stop."""
    return costs.left[-1, 0] + np.float32(relaxation.layers["drive_rate"][-1, 0]) * relaxation.home


@lean_kernel
def _fill_costs(
    relaxation: Relaxation, tolls: Tolls, costs: Costs, aboard: int, slack_s: float, halt: np.ndarray
) -> None:
    rows, loads = relaxation.layers.shape
    for done in range(rows):
        for load in range(aboard + 1 if done == 0 else max(0, aboard - done), min(loads, rows - done)):
            if halt[0]:
                return
            costs.served[done, load] = _NEVER
            if load:
                _serve(relaxation, tolls, costs, done, load, 0)
            if done and load + 1 < loads:
                _serve(relaxation, tolls, costs, done, load, 1)
            _leave(relaxation, costs, done, load)
            _drive_on(relaxation, tolls, costs, done, load, slack_s)


@lean_kernel
def _serve(relaxation: Relaxation, tolls: Tolls, costs: Costs, done: int, load: int, drops: int) -> None:
    """Fill in the pickups, or the drop-offs, from the layer before each.

    served(call) = its cost + min(arrived(its place) + a stop, served(an earlier call there)).
    """
    back = done - drops, load + 2 * drops - 1
    before, stage = relaxation.layers[back], relaxation.layers[done, load].stage
    arrived, had, served = costs.arrived[back], costs.served[back], costs.served[done, load]
    stop_cost, rate = np.float32(before.stop_cost), np.float32(before.boarding_rate)
    # Nothing passes into stage 0, so its handovers are 0.
    own, handovers = tolls.calls[before.stage], tolls.handovers[stage if stage > before.stage else 0, load]
    least, nothing = _NEVER, np.float32(0)
    for number, call in enumerate(relaxation.calls):
        # Sums in place of branches, which could not be predicted.
        least = less(arrived[call.place] + stop_cost, least + (_NEVER if call.opens else nothing))
        cost = least + own[number] + rate * call.boarding + handovers[call.group]
        served[number] = less(served[number], cost + (nothing if call.drops == drops else _NEVER))
        least = less(least, had[number])


@inline_kernel
def _leave(relaxation: Relaxation, costs: Costs, done: int, load: int) -> None:
    """left(place) = the least served(call) there."""
    served, left, left_group = costs.served[done, load], costs.left[done, load], costs.left_group[done, load]
    left[:], left_group[:] = _NEVER, _NEVER
    for number, call in enumerate(relaxation.calls):
        left[call.place] = less(served[number], left[call.place])
    for place, group in enumerate(relaxation.group_of):
        left_group[group] = less(left[place], left_group[group])


@lean_kernel
def _drive_on(relaxation: Relaxation, tolls: Tolls, costs: Costs, done: int, load: int, slack_s: float) -> None:
    """arrived(q) = min over p of left(p) + rate * drive(p, q) + toll(p's group, q's group).

    A group or a place is passed over if its least drive cannot lower the worst arrival in q's group by the slack.
    """
    layer, came_from, bounds = relaxation.layers[done, load], costs.came_from[done, load], costs.bounds
    left, arrived = costs.left[done, load], costs.arrived[done, load]
    rate, slack = np.float32(layer.drive_rate), np.float32(slack_s * layer.drive_rate)
    arrived[:] = _NEVER
    for target in range(len(bounds)):
        bound_drives(relaxation, tolls, costs, done, load, target)
        toll, likely = tolls.drives[layer.stage, target, load], came_from[target]
        limit = _drive_from(relaxation, left, arrived, likely, target, rate, toll[likely], _NEVER, slack)
        bounds[likely] = _NEVER
        for group in range(len(bounds)):
            if bounds[group] < limit:
                lowered = _drive_from(relaxation, left, arrived, group, target, rate, toll[group], limit, slack)
                came_from[target], limit = group if lowered < limit else came_from[target], lowered


@inline_kernel
def bound_drives(relaxation: Relaxation, tolls: Tolls, costs: Costs, done: int, load: int, target: int) -> None:
    """Fill `bounds` with the least cost of arriving in the group `target` from each group."""
    layer, left, bounds = relaxation.layers[done, load], costs.left_group[done, load], costs.bounds
    rate, between, toll = (
        np.float32(layer.drive_rate),
        relaxation.between[target],
        tolls.drives[layer.stage, target, load],
    )
    for group in range(len(bounds)):
        bounds[group] = left[group] + rate * between[group] + toll[group]


@inline_kernel
def _drive_from(
    relaxation: Relaxation,
    left: np.ndarray,
    arrived: np.ndarray,
    group: int,
    target: int,
    rate: np.float32,
    toll: np.float32,
    limit: np.float32,
    slack: np.float32,
) -> np.float32:
    """Lower the arrivals in the group `target` by the drives from another. Returns the worst, less the slack."""
    first, approach = relaxation.first, relaxation.approach[target]
    for origin in range(first[group], first[group + 1]):
        cost = left[origin] + toll
        if cost + rate * approach[origin] < limit:
            limit = -_NEVER
            for place in range(first[target], first[target + 1]):
                arrived[place] = less(cost + rate * relaxation.drive[origin, place], arrived[place])
                limit = more(arrived[place] - slack, limit)
    return limit
