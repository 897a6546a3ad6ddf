"""Better times for a route under a changing pace, by holding the shuttle at one stop after another.

This is a coordinate descent over the breakpoints of a piecewise linear cost. The cost is not convex in the times, so
the result is good but not proven.
"""

import numpy as np

from streetroute.jit import inline_kernel, lean_kernel
from streetroute.solvers.core.earliest_times import choose_times, find_earliest_times
from streetroute.solvers.core.instance import TOLERANCE_S, Terms
from streetroute.solvers.core.traffic_factor import arrival_slope, driven

_ROUNDS = 3
_MOST_BREAKPOINTS = 100


@lean_kernel
def wait_for_traffic(
    terms: Terms, pace: np.ndarray, shuttle: np.record, head: np.record, stops: np.ndarray, rides: np.ndarray
) -> None:
    """Raise the stops' release times where that lowers the route's cost, or else its riders' time aboard."""
    best = _cost_and_time_aboard(terms, pace, shuttle, head, stops, rides)
    for _ in range(_ROUNDS):
        before = best
        for number in range(head.stops):
            stop = stops[number]
            kept = stop.release
            for _ in range(_MOST_BREAKPOINTS):
                stop.release = _next_breakpoint(pace, head, stops, number)
                if stop.release == np.inf:
                    break
                merit = _cost_and_time_aboard(terms, pace, shuttle, head, stops, rides)
                if merit[0] == np.inf:
                    break
                if merit[0] < best[0] - 1e-4 or (merit[0] < best[0] + 1e-7 and merit[1] < best[1] - 1e-4):
                    best = merit
                    kept = stop.release
            stop.release = kept
            _cost_and_time_aboard(terms, pace, shuttle, head, stops, rides)
        if best == before:
            break


@lean_kernel
def _cost_and_time_aboard(
    terms: Terms, pace: np.ndarray, shuttle: np.record, head: np.record, stops: np.ndarray, rides: np.ndarray
) -> tuple[float, float]:
    """The cost and the time aboard, each up to a constant."""
    if not find_earliest_times(pace, shuttle, head, stops, rides):
        return np.inf, np.inf
    cost = choose_times(terms, pace, head, stops, rides)
    aboard_s = 0.0
    for number in range(head.stops):
        stop = stops[number]
        after = stops[number + 1]
        aboard_s += (stop.load + stop.wheelchairs - after.load - after.wheelchairs) * stop.leave
    return cost, aboard_s


@inline_kernel
def _next_breakpoint(pace: np.ndarray, head: np.record, stops: np.ndarray, number: int) -> float:
    """The next later departure from a stop at which the cost can change its slope; infinite if there is none."""
    held = stops[number]
    piece = held.deadline - held.depart
    slope = 1.0
    if number == 0:
        start_slope, start_piece = arrival_slope(pace, head.set_out_s, held.depart - held.dwell)
        piece = min(piece, start_slope * start_piece) if start_piece > TOLERANCE_S else piece
    for later in range(number + 1, head.stops + 1):
        stop = stops[later]
        left = stops[later - 1].depart
        arrival = left + driven(pace, left, stop.drive)
        leg_slope, leg_piece = arrival_slope(pace, left, arrival)
        idle = stop.depart - stop.dwell - arrival
        piece = min(piece, leg_piece / slope)
        slope *= leg_slope
        piece = min(piece, (idle if idle > TOLERANCE_S else stop.deadline - stop.depart) / slope)
        if idle > TOLERANCE_S:
            break
    return held.depart + piece if piece > 1e-7 else np.inf
