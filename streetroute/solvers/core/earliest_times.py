"""The times of one route whose stops are fixed: the earliest that keep every rule, and the cheapest.

The arguments `head`, `stops` and `rides` are one row of `Routes`, whose records route_arrays.py describes.
"""

import numpy as np

from streetroute.jit import as_int, inline_kernel, lean_kernel
from streetroute.solvers.core.appointments import put_off_tours
from streetroute.solvers.core.instance import TOLERANCE_S, Terms
from streetroute.solvers.core.traffic_factor import arrival_slope, driven, driven_until

# The number that stands for the start of the route, before its first stop.
_START = -1


@lean_kernel
def find_earliest_times(
    pace: np.ndarray, shuttle: np.record, head: np.record, stops: np.ndarray, rides: np.ndarray
) -> bool:
    """Set each stop's `depart` to the earliest time that keeps every rule. Returns False if there is none.

    This is Bellman and Ford's method for difference constraints. A forward pass pushes the departures on. Then a ride
    that is too long postpones its pickup, a route that is too long postpones its start, and the pass is repeated.
    """
    head.start_s = shuttle.start_s
    busy = 0.0
    last = as_int(head.stops)
    for stop in stops[: last + 1]:
        busy += stop.drive + stop.dwell
        stop.busy = busy
        stop.depart = stop.release
    if not len(pace) and _is_too_long(shuttle, head, stops, rides):
        return False
    passes = 0
    while passes < head.rides + 3:
        passes += 1
        time = head.start_s
        for stop in stops[: last + 1]:
            stop.leg = driven(pace, time, stop.drive)
            time = stop.depart = max(stop.depart, time + stop.leg + stop.dwell)
            if time > stop.deadline + TOLERANCE_S:
                return False
        settled = True
        waits_for_pace = False
        if time - head.start_s > shuttle.max_duration + TOLERANCE_S:
            soonest = time - shuttle.max_duration
            head.start_s = _first_departure_within(pace, stops, as_int(_START), last, soonest, shuttle.max_duration)
            settled = False
            waits_for_pace = head.start_s > soonest
            if head.start_s == np.inf:
                return False
        for number in range(head.rides - 1, -1, -1):
            ride = rides[number]
            pickup = stops[ride.pickup]
            if stops[ride.dropoff].depart - pickup.depart > ride.limit + TOLERANCE_S:
                soonest = stops[ride.dropoff].depart - ride.limit
                pickup.depart = _first_departure_within(
                    pace, stops, as_int(ride.pickup), as_int(ride.dropoff), soonest, ride.limit
                )
                settled = False
                waits_for_pace |= pickup.depart > soonest
                if pickup.depart == np.inf:
                    return False
        if settled:
            head.ends_by_s = min(shuttle.end_s, head.start_s + shuttle.max_duration)
            return True
        if waits_for_pace:
            passes = 0
    return False


@inline_kernel
def _is_too_long(shuttle: np.record, head: np.record, stops: np.ndarray, rides: np.ndarray) -> bool:
    """Whether the route or a ride overruns its limit even with no idle time."""
    if stops[head.stops].busy > shuttle.max_duration + TOLERANCE_S:
        return True
    for ride in rides[: head.rides]:
        if stops[ride.dropoff].busy - stops[ride.pickup].busy > ride.limit + TOLERANCE_S:
            return True
    return False


@lean_kernel
def _first_departure_within(
    pace: np.ndarray, stops: np.ndarray, first: int, last: int, time: float, limit: float
) -> float:
    """The first departure from stop `first`, from `time` on, at which the pace lets `last` follow within `limit`.

    The time between them is piecewise linear in the departure, so it is followed from piece to piece.
    """
    if not len(pace):
        return time
    while time < np.inf and time <= min(stops[max(first, 0)].deadline, stops[last].deadline) + TOLERANCE_S:
        clock = time
        slope = 1.0
        piece = np.inf
        for stop in stops[first + 1 : last + 1]:
            arrival = clock + driven(pace, clock, stop.drive)
            leg_slope, leg_piece = arrival_slope(pace, clock, arrival)
            clock = arrival + stop.dwell
            piece = min(piece, leg_piece / slope)
            slope *= leg_slope
        overrun = clock - time - limit
        if overrun <= TOLERANCE_S:
            return time
        time += max(overrun, min(piece, overrun / (1 - slope) if slope < 1 else np.inf))
    return np.inf


@inline_kernel
def first_leg(terms: Terms, pace: np.ndarray, start_s: float, arrive_s: float, drive_s: float) -> tuple[float, float]:
    """When to set out, and how long the first drive takes: just in time, unless traffic makes it cheaper at once."""
    early = driven(pace, start_s, drive_s)
    late = driven_until(pace, arrive_s, drive_s)
    late_s = max(start_s, arrive_s - late)
    return (late_s, late) if terms.driving * (late - early) <= terms.duty * (late_s - start_s) else (start_s, early)


@lean_kernel
def choose_times(terms: Terms, pace: np.ndarray, head: np.record, stops: np.ndarray, rides: np.ndarray) -> float:
    """Set each stop's `leave` and the route's `set_out_s`, and return the part of the cost that depends on them.

    The earliest times must have been found. The start is put off as far as that saves `duty`. Where riding is dearer
    than waiting, pickups are made as late as they can be. So are the stops of riders with appointments.
    """
    put_off = _put_off_start(terms, pace, head, stops, rides) if terms.duty > max(0.0, stops[0].weight) else 0
    cost = 0.0
    for number in range(head.stops, -1, -1):
        stop = stops[number]
        if number >= put_off:
            stop.leave = stop.depart
        if stop.weight < 0:
            latest = _latest_departure(pace, stop, stops[number + 1], stops[number + 1].leave)
            for ride in rides[: head.rides]:
                if ride.dropoff == number:
                    latest = min(latest, stops[ride.pickup].depart + ride.limit)
            stop.leave = max(stop.leave, latest)
        cost += stop.weight * stop.leave + terms.driving * stop.leg
        if len(pace) and stop.leave > stop.depart:
            cost += terms.driving * (driven(pace, stop.leave, stops[number + 1].drive) - stops[number + 1].leg)
    if head.has_appointments:
        ended_s = stops[head.stops].leave
        put_off_tours(pace, head, stops, rides)
        cost += terms.vehicle * (stops[head.stops].leave - ended_s)
        for stop in stops[: head.stops]:
            cost -= terms.ride * stop.fetched * stop.leave
    first = stops[0]
    head.set_out_s, leg = first_leg(terms, pace, head.start_s, first.leave - first.dwell, first.drive)
    return cost + terms.driving * (leg - first.leg) + terms.duty * (stops[head.stops].leave - head.set_out_s)


@inline_kernel
def _latest_departure(pace: np.ndarray, stop: np.record, after: np.record, leave_s: float) -> float:
    """The last departure from a stop that keeps its deadline, and lets the next be left at `leave_s`."""
    return min(stop.deadline, leave_s - after.dwell - driven_until(pace, leave_s - after.dwell, after.drive))


@lean_kernel
def _put_off_start(terms: Terms, pace: np.ndarray, head: np.record, stops: np.ndarray, rides: np.ndarray) -> int:
    """Trade idle time for a later start. Returns how many stops, from the first, have been given their `leave`.

    A later start pushes one stop after another, and pays until their weights add up to `duty`. At a steady pace
    it lengthens no ride beyond its driving and dwelling, so only deadlines stand in its way.
    """
    count = 0
    weight = stops[0].weight
    while count < head.stops and weight < terms.duty:
        count += 1
        weight += stops[count].weight
    time = stops[count].depart
    for number in range(count - 1, -1, -1):
        time = _latest_departure(pace, stops[number], stops[number + 1], time)
    for number in range(count):
        stop = stops[number]
        stop.leave = max(stop.depart, time)
        time = stop.leave + driven(pace, stop.leave, stops[number + 1].drive) + stops[number + 1].dwell
    return count if not len(pace) or _still_pays(terms, pace, head, stops, rides, count) else 0


@inline_kernel
def _still_pays(
    terms: Terms, pace: np.ndarray, head: np.record, stops: np.ndarray, rides: np.ndarray, count: int
) -> bool:
    """Whether stops that were put off, perhaps into slower traffic, keep the ride limits and lower the cost."""
    for ride in rides[: head.rides]:
        if ride.dropoff < count and stops[ride.dropoff].leave - stops[ride.pickup].leave > ride.limit + TOLERANCE_S:
            return False
    first = stops[0]
    early_s, early = first_leg(terms, pace, head.start_s, first.depart - first.dwell, first.drive)
    late_s, late = first_leg(terms, pace, head.start_s, first.leave - first.dwell, first.drive)
    change = terms.driving * (late - early) - terms.duty * (late_s - early_s)
    for number in range(count):
        stop = stops[number]
        after = stops[number + 1]
        change += stop.weight * (stop.leave - stop.depart)
        change += terms.driving * (driven(pace, stop.leave, after.drive) - after.leg)
    return change < 0
