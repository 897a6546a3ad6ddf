"""Prices that remind the relaxation of who the riders are.

`prices[stage, rider, status, group]` is what it is worth that a rider is waiting, or aboard, while the shuttle is in
a group of places. One who is delivered is worth nothing. So the changes in all riders' worth add up to 0 along any
route, and charging them to its steps leaves its cost as it was. A drive of the relaxation knows only how many are
aboard, and is charged the least change that any such riders could have: its toll. That is a lower bound at any prices.
"""

from typing import NamedTuple

import numpy as np

from streetroute.jit import kernel, lean_kernel
from streetroute.solvers.exact.minima import less, lower, more
from streetroute.solvers.exact.relaxation import ABOARD, WAITING, Relaxation

_DELIVERED = -1


class Tolls(NamedTuple):
    """`drives[stage, h, load, g]` is for a drive from group g to h, and `calls[stage, call]` for a call and its walk.
    `handovers[stage, load, g]` is for passing into a stage from the one before."""

    drives: np.ndarray
    calls: np.ndarray
    handovers: np.ndarray


def new_tolls(relaxation: Relaxation, prices: np.ndarray) -> Tolls:
    stages, groups, loads = len(prices), prices.shape[3], relaxation.layers.shape[1]
    shapes = (stages, groups, loads, groups), (stages, len(relaxation.calls)), (stages, loads, groups)
    return Tolls(*(np.zeros(shape, np.float32) for shape in shapes))


@kernel
def set_tolls(tolls: Tolls, calls: np.ndarray, prices: np.ndarray) -> None:
    extra, nothing = np.empty(prices.shape[3], np.float32), np.zeros(prices.shape[1:3], np.float32)
    for stage in range(len(prices)):
        for group in range(len(extra)):
            _least_changes(prices[stage], prices[stage, :, :, group], tolls.drives[stage, group], extra)
        if stage:
            _least_changes(prices[stage - 1] - prices[stage], nothing, tolls.handovers[stage], extra)
        for number, call in enumerate(calls):
            worth = prices[stage, call.rider, :, call.group]
            tolls.calls[stage, number] = call.walk + (-worth[ABOARD] if call.drops else worth[ABOARD] - worth[WAITING])


@lean_kernel
def _least_changes(before: np.ndarray, after: np.ndarray, out: np.ndarray, extra: np.ndarray) -> None:
    """out[load, g] = the sum of the riders' least changes while not aboard + the `load` least extras for being aboard.

    `before` has a column for each group g. The extras are sorted into the rows of `out`, for all groups at once.
    """
    out[:], ashore = np.inf, out[0]
    ashore[:] = 0
    for rider in range(len(after)):
        was_waiting, was_aboard = before[rider, WAITING], before[rider, ABOARD]
        waiting, aboard = after[rider, WAITING], after[rider, ABOARD]
        for group in range(len(extra)):
            change = less(waiting - was_waiting[group], np.float32(0))
            ashore[group] += change
            extra[group] = aboard - was_aboard[group] - change
        for load in range(min(len(out) - 1, rider + 1), 1, -1):
            row, under = out[load], out[load - 1]
            for group in range(len(extra)):
                lower(row, group, more(under[group], extra[group]))
        row = out[1]
        for group in range(len(extra)):
            lower(row, group, extra[group])
    for load in range(1, len(out)):
        for group in range(len(extra)):
            out[load, group] += out[load - 1, group]


@kernel
def add_toll_slope(
    slope: np.ndarray, prices: np.ndarray, old: tuple[int, int], new: tuple[int, int], load: int
) -> None:
    """Add how the toll from one (stage, group) to another grows with the prices: by the riders that it supposes."""
    before, after = prices[old[0], :, :, old[1]], prices[new[0], :, :, new[1]]
    status, extra = np.empty(len(after), np.int64), np.empty(len(after))
    for rider in range(len(after)):
        change = min(after[rider, WAITING] - before[rider, WAITING], 0)
        status[rider] = WAITING if change < 0 else _DELIVERED
        extra[rider] = after[rider, ABOARD] - before[rider, ABOARD] - change
    for _ in range(load):
        least = 0
        for rider in range(len(after)):
            least = rider if extra[rider] < extra[least] else least
        status[least], extra[least] = ABOARD, np.inf
    for rider in range(len(after)):
        if status[rider] != _DELIVERED:
            slope[new[0], rider, status[rider], new[1]] += 1
            slope[old[0], rider, status[rider], old[1]] -= 1
