"""What an insertion costs the rest of its route, at the least: later stops, and a longer time on duty."""

import numpy as np

from streetroute.jit import inline_kernel
from streetroute.solvers.core.instance import TOLERANCE_S, Terms, record

# A trace follows the shuttle on from a new pickup:
#   place, time  its last stop, and the departure from it
#   cost, added  the cost, and the driving and dwelling, that the insertion has added so far
#   busy         the driving and dwelling since `pickup_s`
#   set_out_s    when the route would set out
#   room, gain   how much later it could set out, and what each idle second that this removes would save
TRACE = record(ints="place", floats="time cost added busy pickup_s set_out_s room gain")


@inline_kernel
def delay_cost(stops: np.ndarray, count: int, number: int, departure: float) -> tuple[float, float]:
    """What it costs, `duty` aside, if a stop cannot be left before `departure`; and the delay of the route's end.

    Idle time further on absorbs the delay. Under a changing pace only the limit is exact, and the rest an estimate.
    """
    delay = departure - stops[number].depart
    cost = 0.0
    if delay > stops[number].slack + TOLERANCE_S:
        return np.inf, 0.0
    while delay > 0:
        cost += delay * stops[number].rate
        number = stops[number].next_idle
        if number > count:
            return cost, delay
        delay -= stops[number].idle
    return cost, 0.0


@inline_kernel
def note_start(
    terms: Terms, stops: np.ndarray, trace: np.record, gap: int, pickup_s: float, lead_s: float, deadline: float
) -> None:
    """Note the route's start. A pickup at gap 0 sets it: `lead_s` of driving and dwelling before `pickup_s`."""
    if terms.duty > 0:
        first = stops[0]
        if gap:
            trace.set_out_s = first.depart - first.busy
            trace.room = first.slack
            weight = first.weight
        else:
            trace.set_out_s = pickup_s - lead_s
            weight = terms.wait - terms.ride
            trace.room = min(deadline, first.depart + first.slack) - pickup_s
        trace.gain = min(terms.duty, max(0.0, terms.duty - weight))


@inline_kernel
def duty_cost(terms: Terms, head: np.record, stops: np.ndarray, trace: np.record, late: float, added: float) -> float:
    """What `duty` adds if the route ends `late` seconds later, with `added` seconds more of driving and dwelling."""
    if terms.duty == 0:
        return 0.0
    end = stops[head.stops]
    busy = end.busy + added
    idle = max(0.0, end.depart + late - trace.set_out_s - busy)
    more = terms.duty * (busy + idle) - trace.gain * min(trace.room, idle) - head.duty_cost
    # A route that grows by so much may well gain a pause, which costs nothing.
    return terms.duty * added if more > terms.duty * terms.unpaid_pause_s else more


@inline_kernel
def knock_on(
    terms: Terms, head: np.record, stops: np.ndarray, trace: np.record, number: int, departure: float, added: float
) -> float:
    """`delay_cost` and `duty_cost` together."""
    cost, late = delay_cost(stops, head.stops, number, departure)
    return cost + duty_cost(terms, head, stops, trace, late, added)
