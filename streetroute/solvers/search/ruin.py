"""Choose riders to take out: strings of visits from routes that pass near one event, at about its time.

After Christiaens and Vanden Berghe's string removals, with nearness judged in space and time.
"""

import numpy as np

from streetroute.jit import inline_kernel, lean_kernel
from streetroute.solvers.core.drives import FROM, TO, focus, near
from streetroute.solvers.core.instance import Instance
from streetroute.solvers.core.route_arrays import Routes
from streetroute.solvers.search.inserter import Inserter, argmin
from streetroute.solvers.search.rng import chance, pick

_TIME_WEIGHT = 0.5


@lean_kernel
def choose_removals(
    instance: Instance, routes: Routes, inserter: Inserter, seed: int, removed: np.ndarray, strings: int, longest: int
) -> int:
    """List in `removed` the riders of up to so many `strings` near the event `seed`, and return how many there are."""
    rng = inserter.rng
    found = 0
    nearby = inserter.openings[: _nearest_stops(instance, routes, inserter, seed)]
    if not len(nearby):
        return 0
    for _ in range(1 + pick(rng, strings)):
        nearest = nearby[argmin(nearby["bound"])]
        size = routes.heads[nearest.vehicle].visits
        # Once every route has had a string, further ones fall anywhere.
        centre = routes.stops[nearest.vehicle, nearest.gap].first if nearest.bound < np.inf else pick(rng, size)
        nearest.bound = np.inf
        length = 1 + pick(rng, min(size, longest))
        begin = min(max(0, centre - pick(rng, length)), size - length)
        # Some strings are split: half their riders stay.
        spared = 0.5 if chance(rng) < 0.25 else 0.0
        for visit in routes.visits[nearest.vehicle, begin : begin + length]:
            rider = instance.options[visit.option].event >> 1
            if instance.requests[rider].vehicle < 0 and rider not in removed[:found] and chance(rng) >= spared:
                removed[found] = rider
                found += 1
    return found


@inline_kernel
def _nearest_stops(instance: Instance, routes: Routes, inserter: Inserter, seed: int) -> int:
    """Each used route's stop nearest the event, as `inserter.openings`. Returns how many."""
    slot = focus(instance.drives, instance.events, instance.options, seed >> 1)
    side = seed & 1
    time = _time_of(instance, routes, inserter, seed)
    count = 0
    for vehicle in range(len(instance.vehicles)):
        spot = inserter.openings[count]
        spot.vehicle = vehicle
        spot.gap = 0
        spot.bound = np.inf
        for number, stop in enumerate(routes.stops[vehicle, : routes.heads[vehicle].stops]):
            apart = _TIME_WEIGHT * abs(stop.depart - time)
            if apart < spot.bound:
                apart += min(
                    near(instance.drives, slot, side, FROM, stop.place),
                    near(instance.drives, slot, side, TO, stop.place),
                )
                if apart < spot.bound:
                    spot.gap = number
                    spot.bound = apart
        spot.bound *= 1 + chance(inserter.rng)
        count += routes.heads[vehicle].stops > 0
    return count


@inline_kernel
def _time_of(instance: Instance, routes: Routes, inserter: Inserter, event: int) -> float:
    """When an event takes place; for an absent rider, the soonest that it could."""
    vehicle = inserter.vehicle_of[event >> 1]
    number = -1
    if vehicle >= 0:
        for visit in routes.visits[vehicle]:
            number += not visit.joins
            if instance.options[visit.option].event == event:
                return routes.stops[vehicle, number].depart
    return max(instance.events[event].release, instance.requests[event >> 1].ready)
