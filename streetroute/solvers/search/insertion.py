"""The cheapest way to add one rider to any route: which vehicle, where in its order, and at which stops.

Branch and bound on three levels. Each opening for the pickup gets a lower bound from the least drives to
and from its window. The best openings are tried with their best pickup stops, and from each of those the
route is followed forward to place the drop-off. Only a candidate whose estimate beats the best so far gets
a full timetable, which alone decides whether it keeps the rules.
"""

import numpy as np

from streetroute.jit import as_int, inline_kernel, lean_kernel
from streetroute.solvers.core.drives import FROM, TO, drive, focus, near
from streetroute.solvers.core.instance import DROPOFF, PICKUP, TOLERANCE_S, Instance, option_at
from streetroute.solvers.core.route_arrays import Routes, copy_visits, refresh, timetable
from streetroute.solvers.core.traffic_factor import driven, most_speedup
from streetroute.solvers.search.delay_bound import knock_on, note_start
from streetroute.solvers.search.inserter import (
    BEST,
    TRIED,
    Inserter,
    argmin,
    drive_to_stop,
    fits_in,
    fixed_cost,
    near_stop,
    reach_pickup,
    stop_before,
)
from streetroute.solvers.search.openings import list_openings


@lean_kernel
def find_insertion(instance: Instance, routes: Routes, inserter: Inserter, rider: int) -> bool:
    """Leave the rider's cheapest insertion in `inserter.moves[BEST]`. False if there is none."""
    best = inserter.moves[BEST]
    openings = inserter.openings
    best.cost = inserter.query[0].limit
    _begin_query(instance, inserter, rider)
    count = list_openings(instance, routes, inserter)
    while count:
        # Drop the openings that can no longer win, and take out the one with the least bound.
        kept = 0
        first = 0
        for opening in openings[:count]:
            if opening.bound < best.cost:
                openings[kept] = opening
                first = kept if opening.bound < openings[first].bound else first
                kept += 1
        if not kept:
            break
        chosen = openings[first]
        move = inserter.moves[TRIED]
        move.vehicle = chosen.vehicle
        move.pickup_gap = chosen.gap
        move.pickup = chosen.option
        move.pickup_joins = chosen.option >= 0
        count = kept - 1
        openings[first] = openings[count]
        if move.pickup_joins:
            _follow(instance, routes, inserter)
        else:
            _try_pickup_stops(instance, routes, inserter)
    return best.cost < inserter.query[0].limit


@lean_kernel
def apply_insertion(instance: Instance, routes: Routes, inserter: Inserter) -> None:
    """Carry out the move that `find_insertion` found."""
    move = inserter.moves[BEST]
    write_trial(routes, move)
    copy_visits(routes, len(routes.heads) - 1, routes, as_int(move.vehicle))
    refresh(instance, routes, as_int(move.vehicle))
    inserter.vehicle_of[inserter.query[0].rider] = move.vehicle


@inline_kernel
def _begin_query(instance: Instance, inserter: Inserter, rider: int) -> None:
    query = inserter.query[0]
    dropoff = instance.events[2 * rider + DROPOFF]
    query.rider = rider
    query.slot = focus(instance.drives, instance.events, instance.options, rider)
    query.dwell = instance.terms.stop_s + instance.requests[rider].boarding
    least = np.inf
    for option in instance.options[dropoff.first : dropoff.last]:
        least = min(least, near(instance.drives, query.slot, PICKUP, FROM, option.place))
    pace = instance.drives.pace
    release = instance.events[2 * rider + PICKUP].release
    query.least_drive = least
    query.most_busy = instance.requests[rider].max_ride * most_speedup(pace, release, dropoff.deadline) + TOLERANCE_S
    query.pickup_must_join = _cluster_is_placed(instance, inserter, 2 * rider + PICKUP)
    query.dropoff_must_join = _cluster_is_placed(instance, inserter, 2 * rider + DROPOFF)


@inline_kernel
def _cluster_is_placed(instance: Instance, inserter: Inserter, event: int) -> bool:
    other = instance.events[event].next_in_cluster
    while other != event and inserter.vehicle_of[other >> 1] < 0:
        other = instance.events[other].next_in_cluster
    return other != event


@lean_kernel
def _try_pickup_stops(instance: Instance, routes: Routes, inserter: Inserter) -> None:
    """Bound each pickup stop twice, with the drop-off straight after it and later, and follow the best."""
    terms = instance.terms
    pace = instance.drives.pace
    query = inserter.query[0]
    trace = inserter.trace[0]
    move = inserter.moves[TRIED]
    head = routes.heads[move.vehicle]
    stops = routes.stops[move.vehicle]
    gap = as_int(move.pickup_gap)
    stop = stops[gap]
    rider = instance.requests[query.rider]
    pickup = instance.events[2 * query.rider + PICKUP]
    dropoff = instance.events[2 * query.rider + DROPOFF]
    place, left = stop_before(instance, routes, move.vehicle, gap)
    least_back = near_stop(instance, query, DROPOFF, stop)
    beyond = near(instance.drives, query.slot, DROPOFF, TO, stop.place) if gap < head.stops else np.inf
    unavoidable = dropoff.walk_cost + fixed_cost(instance, routes, move.vehicle)
    scores = inserter.scores[:2, : pickup.last - pickup.first]
    scores[:] = np.inf
    for index, option in enumerate(instance.options[pickup.first : pickup.last]):
        there = drive(instance.drives, FROM, place, option.place)
        there, time = reach_pickup(instance, query, gap, left, there, option.release)
        own = terms.driving * (there - stop.leg) + rider.wait * (time - rider.ready) + option.walk_cost + unavoidable
        if time > option.deadline + TOLERANCE_S:
            continue
        across = driven(pace, time, near(instance.drives, query.slot, DROPOFF, TO, option.place))
        arrival = max(time + across + query.dwell, dropoff.release)
        if arrival > dropoff.deadline + TOLERANCE_S:
            continue
        note_start(terms, stops, trace, gap, time, there + query.dwell, option.deadline)
        added = there + query.dwell - stop.leg
        back = driven(pace, arrival, least_back)
        ride = across + query.dwell
        delay = knock_on(terms, head, stops, trace, gap, arrival + back + stop.dwell, added + ride + back)
        scores[0, index] = own + delay + terms.driving * (across + back) + terms.ride * ride
        if gap < head.stops:
            onward = drive_to_stop(instance, option.place, time, stop)
            delay = knock_on(terms, head, stops, trace, gap, time + onward + stop.dwell, added + onward)
            ride = onward + stop.dwell + driven(pace, time + onward + stop.dwell, beyond)
            scores[1, index] = own + delay + terms.driving * onward + terms.ride * ride
    for _ in range(query.breadth):
        followed = False
        for row in scores:
            index = argmin(row)
            if row[index] < inserter.moves[BEST].cost:
                scores[:, index] = np.inf
                move.pickup = pickup.first + index
                _follow(instance, routes, inserter)
                followed = True
        if not followed:
            break


@lean_kernel
def _follow(instance: Instance, routes: Routes, inserter: Inserter) -> None:
    """From the pickup in hand, go along the route and try the drop-off before and at each stop."""
    terms = instance.terms
    query = inserter.query[0]
    move = inserter.moves[TRIED]
    trace = inserter.trace[0]
    head = routes.heads[move.vehicle]
    stops = routes.stops[move.vehicle]
    gap = as_int(move.pickup_gap)
    rider = instance.requests[query.rider]
    option = instance.options[move.pickup]
    dropoff = instance.events[2 * query.rider + DROPOFF]
    pace = instance.drives.pace
    last = head.stops
    if move.pickup_joins:
        stop = stops[gap]
        time = max(stop.depart, stop.depart - stop.idle + rider.boarding, option.release)
        if time > min(option.deadline, stop.depart + stop.slack) + TOLERANCE_S:
            return
        note_start(terms, stops, trace, gap, time, stop.busy + rider.boarding, option.deadline)
        trace.cost = stop.weight * (time - stop.depart)
        trace.added = rider.boarding
        gap += 1
    else:
        place, left = stop_before(instance, routes, move.vehicle, gap)
        there = drive(instance.drives, FROM, place, option.place)
        there, time = reach_pickup(instance, query, gap, left, there, option.release)
        note_start(terms, stops, trace, gap, time, there + query.dwell, option.deadline)
        trace.cost = terms.driving * there + fixed_cost(instance, routes, move.vehicle)
        trace.added = there + query.dwell
    trace.cost += option.walk_cost + rider.wait * (time - rider.ready)
    trace.place = option.place
    trace.time = time
    trace.pickup_s = time
    trace.busy = 0.0
    # Until the trace is back on the route, the leg that the pickup broke is not driven.
    on_route = move.pickup_joins != 0
    for number in range(gap, last + 1):
        stop = stops[number]
        move.dropoff_gap = number
        trace.cost -= terms.driving * stop.leg
        trace.added -= stop.leg
        if not query.dropoff_must_join:
            _try_dropoff_stops(instance, routes, inserter)
        if number == last:
            return
        leg = (
            driven(pace, trace.time, stop.drive) if on_route else drive_to_stop(instance, trace.place, trace.time, stop)
        )
        earliest = trace.time + leg + stop.dwell
        trace.cost += terms.driving * leg
        trace.added += leg
        trace.busy += leg + stop.dwell
        least = trace.cost + knock_on(terms, head, stops, trace, number, earliest, trace.added) + dropoff.walk_cost
        trace.place = stop.place
        trace.time = max(stop.depart, earliest)
        on_route = True
        if trace.time > dropoff.deadline + TOLERANCE_S or trace.busy > query.most_busy:
            return
        if least + _ride_cost(instance, trace, trace.time, 0.0) >= inserter.moves[BEST].cost:
            return
        if stop.cluster == dropoff.cluster:
            _try_joining(instance, routes, inserter, earliest)
        if not fits_in(instance.vehicles[move.vehicle], stops[number + 1], rider):
            return
        trace.cost += stop.weight * (trace.time - stop.depart)


@inline_kernel
def _ride_cost(instance: Instance, trace: np.record, dropoff_s: float, more_busy: float) -> float:
    """A lower bound on the cost of the ride. A later pickup may yet turn its idle time into waiting."""
    terms = instance.terms
    busy = trace.busy + more_busy
    return terms.ride * busy + min(terms.ride, terms.wait) * (dropoff_s - trace.pickup_s - busy)


@inline_kernel
def _try_joining(instance: Instance, routes: Routes, inserter: Inserter, earliest: float) -> None:
    """Try the drop-off at the trace's last stop, which the shuttle could leave at `earliest` without it."""
    query = inserter.query[0]
    move = inserter.moves[TRIED]
    trace = inserter.trace[0]
    if not query.dropoff_must_join and near(instance.drives, query.slot, DROPOFF, TO, trace.place) > 0:
        return
    move.dropoff = option_at(instance, 2 * query.rider + DROPOFF, trace.place)
    move.dropoff_joins = True
    if move.dropoff >= 0:
        option = instance.options[move.dropoff]
        boarding = instance.requests[query.rider].boarding
        time = max(trace.time, earliest + boarding, option.release)
        head = routes.heads[move.vehicle]
        stops = routes.stops[move.vehicle]
        delay = knock_on(instance.terms, head, stops, trace, as_int(move.dropoff_gap), time, trace.added + boarding)
        estimate = trace.cost + delay + option.walk_cost + _ride_cost(instance, trace, time, boarding)
        if estimate < inserter.moves[BEST].cost and time <= option.deadline + TOLERANCE_S:
            _try_move(instance, routes, inserter)


@inline_kernel
def _dropoff_estimate(
    instance: Instance, routes: Routes, inserter: Inserter, option: np.record, there: float, onward: float
) -> float:
    """A lower bound on the move in hand, with a new drop-off stop `there` and `onward` by the table."""
    query = inserter.query[0]
    move = inserter.moves[TRIED]
    trace = inserter.trace[0]
    head = routes.heads[move.vehicle]
    stops = routes.stops[move.vehicle]
    gap = as_int(move.dropoff_gap)
    there = driven(instance.drives.pace, trace.time, there)
    stop = stops[gap]
    busy = there + query.dwell
    time = max(trace.time + busy, option.release)
    if trace.busy + busy > query.most_busy or time > option.deadline + TOLERANCE_S:
        return np.inf
    onward = driven(instance.drives.pace, time, onward)
    if busy + onward - stop.leg > stop.stretch + TOLERANCE_S:
        return np.inf
    delay = knock_on(instance.terms, head, stops, trace, gap, time + onward + stop.dwell, trace.added + busy + onward)
    own = option.walk_cost + instance.terms.driving * (there + onward) + _ride_cost(instance, trace, time, busy)
    return trace.cost + own + delay


@inline_kernel
def _try_dropoff_stops(instance: Instance, routes: Routes, inserter: Inserter) -> None:
    """Try a new stop for the drop-off after the trace's last. The window is bounded as a whole, then stop by stop."""
    query = inserter.query[0]
    move = inserter.moves[TRIED]
    trace = inserter.trace[0]
    best = inserter.moves[BEST]
    stop = routes.stops[move.vehicle, move.dropoff_gap]
    dropoff = instance.events[2 * query.rider + DROPOFF]
    least_there = near(instance.drives, query.slot, DROPOFF, TO, trace.place)
    least_onward = near_stop(instance, query, DROPOFF, stop)
    if _dropoff_estimate(instance, routes, inserter, dropoff, least_there, least_onward) >= best.cost:
        return
    scores = inserter.scores[2, : dropoff.last - dropoff.first]
    for index, option in enumerate(instance.options[dropoff.first : dropoff.last]):
        there = drive(instance.drives, FROM, trace.place, option.place)
        onward = drive(instance.drives, TO, stop.place, option.place) if stop.place >= 0 else 0.0
        scores[index] = _dropoff_estimate(instance, routes, inserter, option, there, onward)
    for _ in range(min(query.breadth, len(scores))):
        index = argmin(scores)
        if scores[index] >= best.cost - 1e-9:
            break
        move.dropoff = dropoff.first + index
        move.dropoff_joins = False
        scores[index] = np.inf
        _try_move(instance, routes, inserter)


@inline_kernel
def _try_move(instance: Instance, routes: Routes, inserter: Inserter) -> None:
    """Work out the full timetable of the move in hand, and keep the move if it is the best so far."""
    move = inserter.moves[TRIED]
    write_trial(routes, move)
    cost = timetable(instance, routes, len(routes.heads) - 1, as_int(move.vehicle))
    move.cost = cost - routes.heads[move.vehicle].cost
    if move.cost < inserter.moves[BEST].cost:
        inserter.moves[BEST] = move


@lean_kernel
def write_trial(routes: Routes, move: np.record) -> None:
    """Fill the trial row with the move's route. At a shared stop, drop-offs come first."""
    stops = routes.stops[move.vehicle]
    visits = routes.visits[move.vehicle]
    trial = routes.visits[-1]
    size = routes.heads[move.vehicle].visits
    pickup_at = stops[move.pickup_gap + move.pickup_joins].first
    dropoff_at = stops[move.dropoff_gap].first
    for position in range(size):
        trial[position + (position >= pickup_at) + (position >= dropoff_at)] = visits[position]
    for visit, option, joins in (
        (trial[pickup_at], move.pickup, move.pickup_joins),
        (trial[dropoff_at + 1], move.dropoff, np.int32(0)),
    ):
        visit.option = option
        visit.joins = joins
        visit.leg_from = -1
        visit.fresh = 1
    if move.dropoff_joins:
        trial[dropoff_at + 2].joins = True
    routes.heads[-1].visits = size + 2
