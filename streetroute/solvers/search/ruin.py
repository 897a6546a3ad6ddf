"""Choose riders to take out: strings of visits from routes that pass near one event, at about its time.

After Christiaens and Vanden Berghe's string removals, with nearness judged in space and time.
"""

import numpy as np

from streetroute.jit import inline_kernel, lean_kernel
from streetroute.solvers.core.drives import FROM, TO, focus, near
from streetroute.solvers.core.instance import Instance
from streetroute.solvers.core.route_arrays import Routes
from streetroute.solvers.search.inserter import Inserter
from streetroute.solvers.search.rng import chance, pick

_TIME_WEIGHT = 0.5


@lean_kernel
def choose_victims(
    instance: Instance, routes: Routes, inserter: Inserter, seed: int, victims: np.ndarray, strings: int, longest: int
) -> int:
    """List riders near the event `seed` in `victims`, and return how many. Routes are not changed."""
    rng, spots = inserter.rng, inserter.openings
    count, found = _nearest_stops(instance, routes, inserter, seed), 0
    for _ in range(1 + pick(rng, strings)):
        nearest = 0
        for index in range(count):
            nearest = index if spots[index].bound < spots[nearest].bound else nearest
        if count == 0:
            break
        vehicle, size = spots[nearest].vehicle, routes.heads[spots[nearest].vehicle].visits
        centre = routes.stops[vehicle, spots[nearest].gap].first
        if spots[nearest].bound == np.inf:
            # With few routes, further strings fall anywhere.
            centre = pick(rng, size)
        spots[nearest].bound = np.inf
        length = 1 + pick(rng, min(size, longest))
        begin = min(max(0, centre - pick(rng, length)), size - length)
        spared = 0.5 if chance(rng) < 0.25 else 0.0
        for position in range(begin, begin + length):
            rider = instance.options[routes.visits[vehicle, position].option].event >> 1
            known = instance.requests[rider].vehicle >= 0 or chance(rng) < spared
            for index in range(found):
                known |= victims[index] == rider
            if not known:
                victims[found], found = rider, found + 1
    return found


@inline_kernel
def _nearest_stops(instance: Instance, routes: Routes, inserter: Inserter, seed: int) -> int:
    """Each used route's stop nearest the event, as `inserter.openings`. Returns how many."""
    slot, side = focus(instance.drives, instance.events, instance.options, seed >> 1), seed & 1
    time, count = _time_of(instance, routes, inserter, seed), 0
    for vehicle in range(len(instance.vehicles)):
        spot = inserter.openings[count]
        spot.vehicle, spot.gap, spot.bound = vehicle, 0, np.inf
        for number in range(routes.heads[vehicle].stops):
            stop = routes.stops[vehicle, number]
            apart = _TIME_WEIGHT * abs(stop.depart - time)
            if apart < spot.bound:
                apart += min(
                    near(instance.drives, slot, side, FROM, stop.place),
                    near(instance.drives, slot, side, TO, stop.place),
                )
                if apart < spot.bound:
                    spot.gap, spot.bound = number, apart
        spot.bound *= 1 + chance(inserter.rng)
        count += routes.heads[vehicle].stops > 0
    return count


@inline_kernel
def _time_of(instance: Instance, routes: Routes, inserter: Inserter, event: int) -> float:
    vehicle, number = inserter.vehicle_of[event >> 1], 0
    for position in range(routes.heads[vehicle].visits if vehicle >= 0 else 0):
        number += position > 0 and not routes.visits[vehicle, position].joins
        if instance.options[routes.visits[vehicle, position].option].event == event:
            return routes.stops[vehicle, number].depart
    return max(instance.events[event].release, instance.requests[event >> 1].ready)
