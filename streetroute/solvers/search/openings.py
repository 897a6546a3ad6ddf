"""The places in all routes where a rider's pickup might go, each with a lower bound on what it would add."""

import numpy as np

from streetroute.jit import as_int, inline_kernel, lean_kernel
from streetroute.solvers.core.drives import TO, near
from streetroute.solvers.core.instance import DROPOFF, PICKUP, TOLERANCE_S, Instance, has_room, option_at
from streetroute.solvers.core.route_arrays import Routes
from streetroute.solvers.core.traffic_factor import driven
from streetroute.solvers.search.delay_bound import delay_cost, duty_cost, note_start
from streetroute.solvers.search.inserter import (
    EVERY_STOP,
    Inserter,
    fits_in,
    fixed_cost,
    near_stop,
    reach_pickup,
    stop_before,
)
from streetroute.solvers.search.rng import chance


@lean_kernel
def list_openings(instance: Instance, routes: Routes, inserter: Inserter) -> int:
    """Fill `inserter.openings` for the rider in hand, and return how many there are."""
    query = inserter.query[0]
    count = 0
    vehicles = as_int(query.listed)
    rider = instance.requests[query.rider]
    inserter.kind_seen[:] = False
    offset = int(chance(inserter.rng) * vehicles) if query.enough < EVERY_STOP else 0
    for step in range(vehicles):
        vehicle = inserter.shortlist[step + offset - (vehicles if step + offset >= vehicles else 0)]
        shuttle = instance.vehicles[vehicle]
        head = routes.heads[vehicle]
        if shuttle.closed or head.visits + 2 > routes.visits.shape[1]:
            continue
        if not has_room(shuttle, as_int(rider.seats), as_int(rider.wheelchairs)):
            continue
        if head.cost == np.inf or (rider.vehicle >= 0 and rider.vehicle != vehicle):
            continue
        # Of the empty vehicles, one of each kind is enough.
        if head.visits == 0:
            if inserter.kind_seen[shuttle.kind]:
                continue
            inserter.kind_seen[shuttle.kind] = True
        first = count
        count = _list_route_openings(instance, routes, inserter, vehicle, count)
        if instance.terms.driving > 0 and not query.dropoff_must_join:
            _add_dropoff_detours(
                instance, routes.stops[vehicle], as_int(head.stops), query, inserter.openings[first:count]
            )
        if count >= query.enough:
            break
    return count


@inline_kernel
def _list_route_openings(instance: Instance, routes: Routes, inserter: Inserter, vehicle: int, count: int) -> int:
    """Add one route's openings to the `count` so far: for each gap a new stop, and sharing the stop after it."""
    terms = instance.terms
    pace = instance.drives.pace
    query = inserter.query[0]
    trace = inserter.trace[0]
    shuttle = instance.vehicles[vehicle]
    head = routes.heads[vehicle]
    stops = routes.stops[vehicle]
    rider = instance.requests[query.rider]
    pickup = instance.events[2 * query.rider + PICKUP]
    last = head.stops
    walks = pickup.walk_cost + instance.events[2 * query.rider + DROPOFF].walk_cost
    for gap, stop in enumerate(stops[: last + 1]):
        place, left = stop_before(instance, routes, vehicle, gap)
        if left > pickup.deadline + TOLERANCE_S:
            break
        if stop.depart + stop.slack + TOLERANCE_S < pickup.release:
            continue
        there = near(instance.drives, query.slot, PICKUP, TO, place)
        there, time = reach_pickup(instance, query, gap, left, there, pickup.release)
        if time > pickup.deadline + TOLERANCE_S:
            continue
        onward = driven(pace, time, near_stop(instance, query, PICKUP, stop))
        if fits_in(shuttle, stop, rider) and not query.pickup_must_join:
            detour = there + onward - stop.leg
            delay, late = delay_cost(stops, last, gap, time + onward + stop.dwell)
            if delay < np.inf and detour + query.dwell <= stop.stretch + TOLERANCE_S:
                ride = driven(pace, time, query.least_drive) + query.dwell
                overrun = time + ride - stops[last].depart
                note_start(terms, stops, trace, gap, time, there + query.dwell, pickup.deadline)
                delay = max(delay, terms.vehicle * overrun)
                delay += duty_cost(terms, head, stops, trace, max(late, overrun), detour + query.dwell)
                own = walks + terms.ride * ride + rider.wait * (time - rider.ready)
                opening = inserter.openings[count]
                opening.vehicle = vehicle
                opening.gap = gap
                opening.option = -1
                opening.bound = own + delay + terms.driving * max(detour, 0.0) + fixed_cost(instance, routes, vehicle)
                opening.direct = there + ride - query.dwell - stop.leg - max(detour, 0.0)
                count += opening.bound < query.limit
        may_join = gap < last and (onward == 0 or query.pickup_must_join) and stop.cluster == pickup.cluster
        if may_join and fits_in(shuttle, stops[gap + 1], rider):
            option = option_at(instance, 2 * query.rider + PICKUP, stop.place)
            if option >= 0:
                time = max(time, stop.depart)
                ride = driven(pace, time, query.least_drive) + query.dwell
                opening = inserter.openings[count]
                opening.vehicle = vehicle
                opening.gap = gap
                opening.option = option
                opening.bound = walks + terms.ride * ride + rider.wait * (time - rider.ready)
                count += 1
    return count


@inline_kernel
def _add_dropoff_detours(
    instance: Instance, stops: np.ndarray, gap: int, query: np.record, openings: np.ndarray
) -> None:
    """Raise the bounds of one route's openings by the least detour for a drop-off that is in time and comes later.

    The route is walked backwards from its last `gap`.
    """
    pace = instance.drives.pace
    dropoff = instance.events[2 * query.rider + DROPOFF]
    least = np.inf
    for opening in openings[::-1]:
        while gap > opening.gap:
            stop = stops[gap]
            gap -= 1
            before = stops[gap]
            latest = stop.depart + stop.slack + TOLERANCE_S
            if before.depart <= dropoff.deadline + TOLERANCE_S and dropoff.release <= latest:
                there = driven(pace, before.depart, near(instance.drives, query.slot, DROPOFF, TO, before.place))
                time = max(before.depart + there, dropoff.release)
                onward = driven(pace, time, near_stop(instance, query, DROPOFF, stop))
                if time <= dropoff.deadline + TOLERANCE_S and time + onward <= latest:
                    least = min(least, there + onward - stop.leg)
        detour = least
        stop = stops[gap]
        if opening.option < 0 and dropoff.release <= stop.depart + stop.slack + TOLERANCE_S:
            detour = min(detour, opening.direct + driven(pace, stop.depart, near_stop(instance, query, DROPOFF, stop)))
        opening.bound += instance.terms.driving * max(0.0, detour)
