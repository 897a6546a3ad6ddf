"""Kernels that edit one route of the live plan. Only `set_route` works out its times."""

import numpy as np

from streetroute.jit import as_int, inline_kernel, lean_kernel
from streetroute.solvers.core.instance import Instance
from streetroute.solvers.core.route_arrays import Routes, refresh


@lean_kernel
def set_route(instance: Instance, routes: Routes, vehicle_of: np.ndarray, vehicle: int, visits: np.ndarray) -> float:
    routes.heads[vehicle].visits = len(visits)
    for position, visit in enumerate(visits):
        vehicle_of[_event(instance, visit) >> 1] = vehicle
        routes.visits[vehicle, position] = visit
    return refresh(instance, routes, vehicle)


@lean_kernel
def stop_of(instance: Instance, routes: Routes, row: int, event: int) -> tuple[int, float]:
    """The place and the departure of the stop at which a route has an event."""
    number = position = 0
    while _event(instance, routes.visits[row, position]) != event:
        position += 1
        number += not routes.visits[row, position].joins
    return routes.stops[row, number].place, routes.stops[row, number].depart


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
    """Fill the trial row with those of some visits whose events are now on a vehicle's route, with or without a
    rider's. Returns how many there are.

    Visits that shared a stop still do. Rows that were given out since the queue had its length are left out.
    """
    kept, stop_is_new = 0, True
    for visit in visits:
        event = _event(instance, visit)
        is_wanted = False
        for own in routes.visits[vehicle, : routes.heads[vehicle].visits]:
            is_wanted |= _event(instance, own) == event
        if event >> 1 == rider:
            is_wanted = with_rider
        stop_is_new |= not visit.joins
        if is_wanted and instance.requests[event >> 1].queue < queue_length:
            routes.visits[-1, kept] = visit
            routes.visits[-1, kept].joins = not stop_is_new
            stop_is_new = False
            kept += 1
    routes.heads[-1].visits = kept
    return kept


@lean_kernel
def pass_first_stop(instance: Instance, routes: Routes, vehicle: int, step: int) -> None:
    """With a `step` of 1, note who is picked up at a route's first stop, and whom its drop-offs overtake in the queue.
    With -1, take those notes back."""
    visits, count = routes.visits[vehicle, : routes.heads[vehicle].visits], routes.stops[vehicle, 1].first
    for visit in visits[:count]:
        event = _event(instance, visit)
        rider = instance.requests[event >> 1]
        if not event & 1:
            rider.picked_up = routes.stops[vehicle, 0].depart if step > 0 else np.nan
            continue
        for later in visits[count:]:
            later_event = _event(instance, later)
            other = instance.requests[later_event >> 1]
            if later_event & 1 and other.queue < rider.queue:
                other.overtaken += step


@inline_kernel
def _event(instance: Instance, visit: np.record) -> int:
    return as_int(instance.options[visit.option].event)
