"""The times of one route whose stops are laid out: the earliest that keep every rule, and those that are costed.

The arguments are one row of `Routes`, whose records routes.py describes.
"""

import numpy as np

from streetroute.jit import as_int, inline_kernel, lean_kernel
from streetroute.solvers.core.appointments import put_off_tours
from streetroute.solvers.core.instance import TOLERANCE_S, Terms
from streetroute.solvers.core.traffic_factor import driven, driven_until, trend

START = -1


@lean_kernel
def settle(pace: np.ndarray, shuttle: np.record, head: np.record, stops: np.ndarray, rides: np.ndarray) -> bool:
    """Find the earliest departures that keep every time rule.

    Each rule holds a time back by a rising function of another, so a least solution exists if any does. A ride
    that is too long postpones its pickup, a route that is too long its start, and the times run forward again.
    """
    head.start_s, busy, last = shuttle.start_s, 0.0, as_int(head.stops)
    for number in range(last + 1):
        busy += stops[number].drive + stops[number].dwell
        stops[number].busy, stops[number].depart = busy, stops[number].release
    if not len(pace) and _is_too_long(shuttle, head, stops, rides):
        return False
    passes = 0
    while passes < head.rides + 3:
        time, passes = head.start_s, passes + 1
        for number in range(last + 1):
            stop = stops[number]
            stop.leg = driven(pace, time, stop.drive)
            time = stop.depart = max(stop.depart, time + stop.leg + stop.dwell)
            if time > stop.deadline + TOLERANCE_S:
                return False
        settled, waits_for_pace = True, False
        if time - head.start_s > shuttle.max_duration + TOLERANCE_S:
            soonest = time - shuttle.max_duration
            head.start_s = _first_fit(pace, stops, as_int(START), last, soonest, shuttle.max_duration)
            settled, waits_for_pace = False, head.start_s > soonest
            if head.start_s == np.inf:
                return False
        for number in range(head.rides - 1, -1, -1):
            ride = rides[number]
            pickup = stops[ride.pickup]
            if stops[ride.dropoff].depart - pickup.depart > ride.limit + TOLERANCE_S:
                soonest = stops[ride.dropoff].depart - ride.limit
                pickup.depart = _first_fit(pace, stops, as_int(ride.pickup), as_int(ride.dropoff), soonest, ride.limit)
                settled, waits_for_pace = False, waits_for_pace or pickup.depart > soonest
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
    for number in range(head.rides):
        ride = rides[number]
        if stops[ride.dropoff].busy - stops[ride.pickup].busy > ride.limit + TOLERANCE_S:
            return True
    return False


@lean_kernel
def _first_fit(pace: np.ndarray, stops: np.ndarray, first: int, last: int, time: float, limit: float) -> float:
    """The first departure from stop `first`, from `time` on, at which the pace lets `last` follow within `limit`.

    The time between them is piecewise linear in the departure, so it is followed from piece to piece.
    """
    if not len(pace):
        return time
    while time < np.inf and time <= min(stops[max(first, 0)].deadline, stops[last].deadline) + TOLERANCE_S:
        clock, slope, piece = time, 1.0, np.inf
        for stop in stops[first + 1 : last + 1]:
            arrival = clock + driven(pace, clock, stop.drive)
            leg_slope, leg_piece = trend(pace, clock, arrival)
            clock, slope, piece = arrival + stop.dwell, slope * leg_slope, min(piece, leg_piece / slope)
        overrun = clock - time - limit
        if overrun <= TOLERANCE_S:
            return time
        time += max(overrun, min(piece, overrun / (1 - slope) if slope < 1 else np.inf))
    return np.inf


@inline_kernel
def first_leg(terms: Terms, pace: np.ndarray, start_s: float, arrive_s: float, drive_s: float) -> tuple[float, float]:
    """When to set out, and the real drive: just in time, unless the pace makes it cheaper to go at once."""
    early, late = driven(pace, start_s, drive_s), driven_until(pace, arrive_s, drive_s)
    late_s = max(start_s, arrive_s - late)
    return (late_s, late) if terms.driving * (late - early) <= terms.duty * (late_s - start_s) else (start_s, early)


@lean_kernel
def choose_times(terms: Terms, pace: np.ndarray, head: np.record, stops: np.ndarray, rides: np.ndarray) -> float:
    """Choose when a settled route sets out and leaves each stop, and return the cost that depends on that.

    The start is put off as far as `duty` pays. Where riding is dearer than waiting, pickups leave as late as they can.
    So do riders with appointments.
    """
    put_off = _put_off(terms, pace, head, stops, rides) if terms.duty > max(0.0, stops[0].weight) else 0
    cost = 0.0
    for number in range(head.stops, -1, -1):
        stop = stops[number]
        if number >= put_off:
            stop.leave = stop.depart
        if stop.weight < 0:
            latest = _latest(pace, stop, stops[number + 1], stops[number + 1].leave)
            for index in range(head.rides):
                if rides[index].dropoff == number:
                    latest = min(latest, stops[rides[index].pickup].depart + rides[index].limit)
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
def _latest(pace: np.ndarray, stop: np.record, after: np.record, leave_s: float) -> float:
    """The last departure from a stop that keeps its deadline, and lets the next be left at `leave_s`."""
    return min(stop.deadline, leave_s - after.dwell - driven_until(pace, leave_s - after.dwell, after.drive))


@lean_kernel
def _put_off(terms: Terms, pace: np.ndarray, head: np.record, stops: np.ndarray, rides: np.ndarray) -> int:
    """Trade idle time for a later start. Returns how many stops, from the first, have been given their `leave`.

    A later start pushes one stop after another, and pays until their weights add up to `duty`. At a steady pace
    it lengthens no ride beyond its driving and dwelling, so only deadlines stand in its way.
    """
    count, weight = 0, stops[0].weight
    while count < head.stops and weight < terms.duty:
        count += 1
        weight += stops[count].weight
    time = stops[count].depart
    for number in range(count - 1, -1, -1):
        time = _latest(pace, stops[number], stops[number + 1], time)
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
        stop, after = stops[number], stops[number + 1]
        change += stop.weight * (stop.leave - stop.depart)
        change += terms.driving * (driven(pace, stop.leave, after.drive) - after.leg)
    return change < 0
