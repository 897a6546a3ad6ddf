"""Kernels that read or edit one route of the live plan. All but `set_route` leave its times out of date."""

import numpy as np

from streetroute.jit import as_int, inline_kernel, lean_kernel
from streetroute.solvers.core.instance import Instance
from streetroute.solvers.core.route_arrays import Routes, refresh


@lean_kernel
def set_route(instance: Instance, routes: Routes, vehicle_of: np.ndarray, vehicle: int, visits: np.ndarray) -> float:
    routes.heads[vehicle].visits = len(visits)
    for position in range(len(visits)):
        routes.visits[vehicle, position] = visits[position]
        vehicle_of[_event(instance, visits[position]) >> 1] = vehicle
    return refresh(instance, routes, vehicle)


@lean_kernel
def stops_of(instance: Instance, routes: Routes, row: int, rider: int) -> tuple[int, float, int, float]:
    """The place and the departure of a rider's pickup in a row, and of the drop-off."""
    pickup = dropoff = routes.stops[row, 0]
    for number in range(routes.heads[row].stops):
        stop = routes.stops[row, number]
        for position in range(stop.first, routes.stops[row, number + 1].first):
            event = _event(instance, routes.visits[row, position])
            pickup, dropoff = stop if event == 2 * rider else pickup, stop if event == 2 * rider + 1 else dropoff
    return pickup.place, pickup.depart, dropoff.place, dropoff.depart


@lean_kernel
def draft(
    instance: Instance,
    routes: Routes,
    vehicle: int,
    visits: np.ndarray,
    queue_length: int,
    rider: int,
    with_rider: bool,
) -> int:
    """Fill the trial row with those of some visits whose events are now on a route, with or without a rider's.

    Those that shared a stop still do. Rows given out since the queue had its length are left out. Returns how many.
    """
    kept, stop_is_new = 0, True
    for position in range(len(visits)):
        event, is_wanted = _event(instance, visits[position]), False
        for own in range(routes.heads[vehicle].visits):
            is_wanted |= _event(instance, routes.visits[vehicle, own]) == event
        is_wanted = with_rider if event >> 1 == rider else is_wanted
        stop_is_new |= not visits[position].joins
        if is_wanted and instance.requests[event >> 1].queue < queue_length:
            routes.visits[-1, kept] = visits[position]
            routes.visits[-1, kept].joins, stop_is_new, kept = not stop_is_new, False, kept + 1
    routes.heads[-1].visits = kept
    return kept


@lean_kernel
def pass_first_stop(instance: Instance, routes: Routes, vehicle: int, events: np.ndarray, step: int) -> int:
    """With a `step` of 1, note who is picked up at a route's first stop and whom its drop-offs overtake, and start
    the route from there. With -1, take those notes back. Lists the stop's `events`, and returns how many."""
    visits, stop = routes.visits[vehicle, : routes.heads[vehicle].visits], routes.stops[vehicle, 0]
    count = as_int(routes.stops[vehicle, 1].first)
    for position in range(count):
        events[position] = event = _event(instance, visits[position])
        rider = instance.requests[event >> 1]
        if not event & 1:
            rider.picked_up = stop.depart if step > 0 else np.nan
        for later in range(count, len(visits) if event & 1 else 0):
            other = instance.requests[_event(instance, visits[later]) >> 1]
            other.overtaken += step if _event(instance, visits[later]) & 1 and other.queue < rider.queue else 0
    if step > 0:
        instance.vehicles[vehicle].start, instance.vehicles[vehicle].start_s = stop.place, stop.depart
    return count


@inline_kernel
def _event(instance: Instance, visit: np.record) -> int:
    return as_int(instance.options[visit.option].event)
