"""The cheapest way to add one rider to any route: which vehicle, where in its order, and at which stops.

Branch and bound on three levels. Each opening for the pickup gets a lower bound from the least drives to
and from its window. The best openings are tried with their best pickup stops, and from each of those the
route is followed forward to place the drop-off. Only a candidate whose estimate beats the best so far gets
a full timetable, which alone decides whether it keeps the rules.
"""

from typing import NamedTuple

import numpy as np

from streetroute.jit import as_int, inline_kernel, lean_kernel
from streetroute.solvers.drives import FROM, TO, drive, focus, near
from streetroute.solvers.instance import DROPOFF, PICKUP, TOLERANCE_S, Instance, option_at, record
from streetroute.solvers.routes import Routes, refresh, timetable
from streetroute.solvers.search.rng import chance

EVERY_STOP = 1 << 30

# A pickup before stop number `gap` or, with an `option`, at that stop.
OPENING = record(ints="vehicle gap option", floats="bound")
# An event goes before the stop `..._gap`, or joins it. `cost` is what the move adds.
MOVE = record(ints="vehicle pickup pickup_gap pickup_joins dropoff dropoff_gap dropoff_joins", floats="cost")
# The rider in hand. `breadth` is how many stops of a window are tried for each gap, `skip_chance` the chance of
# overlooking an opening, and `enough` the number of openings after which no more vehicles are looked at.
QUERY = record(
    ints="rider slot pickup_must_join dropoff_must_join breadth enough", floats="skip_chance dwell least_ride"
)
# A shuttle followed forward from the pickup: its last place and departure, the cost added so far, and the
# time that the rider has spent driving and dwelling.
TRACE = record(ints="place", floats="time cost busy pickup_s")
_TRIED, BEST = 0, 1


class Inserter(NamedTuple):
    """One thread's scratch. `vehicle_of` is -1 for a rider who is on no route."""

    query: np.ndarray
    trace: np.ndarray
    moves: np.ndarray
    openings: np.ndarray
    scores: np.ndarray
    kind_seen: np.ndarray
    vehicle_of: np.ndarray
    rng: np.ndarray


def new_inserter(instance: Instance, widest_window: int, breadth: int, seed: int) -> Inserter:
    query = np.zeros(1, QUERY)
    query["breadth"], query["enough"] = breadth, EVERY_STOP
    return Inserter(
        query,
        np.zeros(1, TRACE),
        np.zeros(2, MOVE),
        np.zeros(4 * len(instance.requests) + len(instance.vehicles), OPENING),
        np.zeros((3, widest_window)),
        np.zeros(len(instance.vehicles), np.bool_),
        instance.requests["vehicle"].copy(),
        np.random.default_rng(seed).integers(1, 1 << 63, 1, np.uint64),
    )


@lean_kernel
def find_insertion(instance: Instance, routes: Routes, inserter: Inserter, rider: int) -> bool:
    """Leave the rider's cheapest insertion in `inserter.moves[BEST]`. False if there is none."""
    best, openings = inserter.moves[BEST], inserter.openings
    best.cost = np.inf
    _take_up(instance, inserter, rider)
    count = _list_openings(instance, routes, inserter)
    while count:
        kept, first = 0, 0
        for index in range(count):
            if openings[index].bound < best.cost:
                openings[kept] = openings[index]
                first = kept if openings[kept].bound < openings[first].bound else first
                kept += 1
        if not kept:
            break
        vehicle, gap, option = openings[first].vehicle, openings[first].gap, openings[first].option
        count = kept - 1
        openings[first] = openings[count]
        if chance(inserter.rng) < inserter.query[0].skip_chance:
            continue
        move = inserter.moves[_TRIED]
        move.vehicle, move.pickup_gap, move.pickup_joins, move.pickup = vehicle, gap, option >= 0, option
        if option >= 0:
            _follow(instance, routes, inserter)
        else:
            _try_pickup_stops(instance, routes, inserter)
    return best.cost < np.inf


@lean_kernel
def apply_insertion(instance: Instance, routes: Routes, inserter: Inserter) -> None:
    """Carry out the move that `find_insertion` found."""
    move, trial = inserter.moves[BEST], len(routes.heads) - 1
    write_trial(routes, move)
    routes.heads[move.vehicle].visits = routes.heads[trial].visits
    for position in range(routes.heads[trial].visits):
        routes.visits[move.vehicle, position] = routes.visits[trial, position]
    refresh(instance, routes, as_int(move.vehicle))
    inserter.vehicle_of[inserter.query[0].rider] = move.vehicle


@inline_kernel
def _take_up(instance: Instance, inserter: Inserter, rider: int) -> None:
    query, dropoff = inserter.query[0], instance.events[2 * rider + DROPOFF]
    query.rider, query.slot = rider, focus(instance.drives, instance.events, instance.options, rider)
    query.dwell = instance.terms.stop_s + instance.requests[rider].boarding
    least = np.inf
    for option in range(dropoff.first, dropoff.last):
        least = min(least, near(instance.drives, query.slot, PICKUP, FROM, instance.options[option].place))
    query.least_ride = least + query.dwell
    query.pickup_must_join = _cluster_is_placed(instance, inserter, 2 * rider + PICKUP)
    query.dropoff_must_join = _cluster_is_placed(instance, inserter, 2 * rider + DROPOFF)


@inline_kernel
def _cluster_is_placed(instance: Instance, inserter: Inserter, event: int) -> bool:
    other = instance.events[event].next_in_cluster
    while other != event and inserter.vehicle_of[other >> 1] < 0:
        other = instance.events[other].next_in_cluster
    return other != event


@inline_kernel
def _delay_cost(stops: np.ndarray, count: int, number: int, departure: float) -> float:
    """What it costs if a stop cannot be left before `departure`. Idle time further on absorbs the delay."""
    delay, cost = departure - stops[number].depart, 0.0
    if delay > stops[number].slack + TOLERANCE_S:
        return np.inf
    while delay > 0:
        cost += delay * stops[number].rate
        number = stops[number].next_idle
        if number > count:
            break
        delay -= stops[number].idle
    return cost


@inline_kernel
def _near_stop(instance: Instance, query: np.record, side: int, stop: np.record) -> float:
    return near(instance.drives, query.slot, side, FROM, stop.place) if stop.place >= 0 else 0.0


@inline_kernel
def _drive_to_stop(instance: Instance, place: int, stop: np.record) -> float:
    return drive(instance.drives, TO, stop.place, place) if stop.place >= 0 else 0.0


@inline_kernel
def _stop_before(instance: Instance, routes: Routes, vehicle: int, gap: int) -> tuple[int, float]:
    if gap:
        return routes.stops[vehicle, gap - 1].place, routes.stops[vehicle, gap - 1].depart
    return instance.vehicles[vehicle].start, instance.vehicles[vehicle].start_s


@lean_kernel
def _list_openings(instance: Instance, routes: Routes, inserter: Inserter) -> int:
    query, count, vehicles = inserter.query[0], 0, len(instance.vehicles)
    rider = instance.requests[query.rider]
    inserter.kind_seen[:] = False
    offset = int(chance(inserter.rng) * vehicles) if query.enough < EVERY_STOP else 0
    for step in range(vehicles):
        vehicle = step + offset - (vehicles if step + offset >= vehicles else 0)
        shuttle, head = instance.vehicles[vehicle], routes.heads[vehicle]
        if shuttle.closed or rider.seats > shuttle.capacity or head.visits + 2 > routes.visits.shape[1]:
            continue
        if head.cost == np.inf or (rider.vehicle >= 0 and rider.vehicle != vehicle):
            continue
        if head.visits == 0:
            if inserter.kind_seen[shuttle.kind]:
                continue
            inserter.kind_seen[shuttle.kind] = True
        count = _list_route_openings(instance, routes, inserter, vehicle, count)
        if count >= query.enough:
            break
    return count


@inline_kernel
def _list_route_openings(instance: Instance, routes: Routes, inserter: Inserter, vehicle: int, count: int) -> int:
    terms, query, stops, last = instance.terms, inserter.query[0], routes.stops[vehicle], routes.heads[vehicle].stops
    rider, pickup = instance.requests[query.rider], instance.events[2 * query.rider + PICKUP]
    room = instance.vehicles[vehicle].capacity - rider.seats
    unavoidable = terms.ride * query.least_ride + pickup.walk_cost + instance.events[2 * query.rider + 1].walk_cost
    for gap in range(last + 1):
        stop = stops[gap]
        place, time = _stop_before(instance, routes, vehicle, gap)
        if time > pickup.deadline + TOLERANCE_S:
            break
        if stop.depart + stop.slack + TOLERANCE_S < pickup.release:
            continue
        there = near(instance.drives, query.slot, PICKUP, TO, place)
        time = max(time + there + query.dwell, pickup.release)
        if time > pickup.deadline + TOLERANCE_S:
            continue
        onward = _near_stop(instance, query, PICKUP, stop)
        own = unavoidable + terms.wait * (time - rider.ready)
        if stop.load <= room and not query.pickup_must_join:
            detour = there + onward - stop.leg
            delay = _delay_cost(stops, last, gap, time + onward + stop.dwell)
            if delay < np.inf and detour + query.dwell <= stop.stretch + TOLERANCE_S:
                delay = max(delay, terms.vehicle * (time + query.least_ride - stops[last].depart))
                opening = inserter.openings[count]
                opening.vehicle, opening.gap, opening.option = vehicle, gap, -1
                opening.bound = own + delay + terms.driving * max(detour, 0.0)
                count += 1
        may_join = gap < last and stop.cluster == pickup.cluster and stops[gap + 1].load <= room
        if may_join and (onward == 0 or query.pickup_must_join):
            option = option_at(instance, 2 * query.rider + PICKUP, stop.place)
            if option >= 0:
                opening = inserter.openings[count]
                opening.vehicle, opening.gap, opening.option = vehicle, gap, option
                opening.bound = unavoidable + terms.wait * (max(time, stop.depart) - rider.ready)
                count += 1
    return count


@lean_kernel
def _try_pickup_stops(instance: Instance, routes: Routes, inserter: Inserter) -> None:
    """Bound each pickup stop twice, with the drop-off straight after it and later, and follow the best."""
    terms, query, move = instance.terms, inserter.query[0], inserter.moves[_TRIED]
    stops, last, gap = routes.stops[move.vehicle], routes.heads[move.vehicle].stops, move.pickup_gap
    stop, ready = stops[gap], instance.requests[query.rider].ready
    pickup, dropoff = instance.events[2 * query.rider + PICKUP], instance.events[2 * query.rider + DROPOFF]
    place, left = _stop_before(instance, routes, move.vehicle, gap)
    back = _near_stop(instance, query, DROPOFF, stop)
    beyond = near(instance.drives, query.slot, DROPOFF, TO, stop.place) if gap < last else np.inf
    size = pickup.last - pickup.first
    for index in range(size):
        option = instance.options[pickup.first + index]
        inserter.scores[0, index] = inserter.scores[1, index] = np.inf
        there = drive(instance.drives, FROM, place, option.place)
        time = max(left + there + query.dwell, option.release)
        own = terms.driving * (there - stop.leg) + terms.wait * (time - ready) + option.walk_cost + dropoff.walk_cost
        if time > option.deadline + TOLERANCE_S:
            continue
        across = near(instance.drives, query.slot, DROPOFF, TO, option.place)
        arrival = max(time + across + query.dwell, dropoff.release)
        if arrival > dropoff.deadline + TOLERANCE_S:
            continue
        delay = _delay_cost(stops, last, gap, arrival + back + stop.dwell)
        inserter.scores[0, index] = own + delay + terms.driving * (across + back) + terms.ride * (across + query.dwell)
        if gap < last:
            onward = _drive_to_stop(instance, option.place, stop)
            delay = _delay_cost(stops, last, gap, time + onward + stop.dwell)
            ride = onward + stop.dwell + beyond
            inserter.scores[1, index] = own + delay + terms.driving * onward + terms.ride * ride
    for turn in range(2 * min(query.breadth, size)):
        index = _least(inserter.scores[turn & 1], size)
        if inserter.scores[turn & 1, index] < inserter.moves[BEST].cost:
            inserter.scores[0, index] = inserter.scores[1, index] = np.inf
            move.pickup = pickup.first + index
            _follow(instance, routes, inserter)
        elif turn & 1 and inserter.scores[0, _least(inserter.scores[0], size)] >= inserter.moves[BEST].cost:
            break


@inline_kernel
def _least(scores: np.ndarray, size: int) -> int:
    least = 0
    for index in range(1, size):
        least = index if scores[index] < scores[least] else least
    return least


@lean_kernel
def _follow(instance: Instance, routes: Routes, inserter: Inserter) -> None:
    """From the pickup in hand, go along the route and try the drop-off before and at each stop."""
    terms, query, move, trace = instance.terms, inserter.query[0], inserter.moves[_TRIED], inserter.trace[0]
    stops, last, gap = routes.stops[move.vehicle], routes.heads[move.vehicle].stops, as_int(move.pickup_gap)
    rider, option = instance.requests[query.rider], instance.options[move.pickup]
    dropoff = instance.events[2 * query.rider + DROPOFF]
    if move.pickup_joins:
        stop = stops[gap]
        time = max(stop.depart, stop.depart - stop.idle + rider.boarding, option.release)
        if time > min(option.deadline, stop.depart + stop.slack) + TOLERANCE_S:
            return
        trace.cost = stop.weight * (time - stop.depart)
        gap += 1
    else:
        place, left = _stop_before(instance, routes, move.vehicle, gap)
        there = drive(instance.drives, FROM, place, option.place)
        time, trace.cost = max(left + there + query.dwell, option.release), terms.driving * there
    trace.cost += option.walk_cost + terms.wait * (time - rider.ready)
    trace.place, trace.time, trace.pickup_s, trace.busy = option.place, time, time, 0.0
    # Until the trace is back on the route, the leg that the pickup broke is not driven.
    on_route = move.pickup_joins != 0
    for number in range(gap, last + 1):
        stop = stops[number]
        move.dropoff_gap = number
        trace.cost -= terms.driving * stop.leg
        if not query.dropoff_must_join:
            _try_dropoff_stops(instance, routes, inserter)
        if number == last:
            return
        leg = stop.leg if on_route else _drive_to_stop(instance, trace.place, stop)
        earliest = trace.time + leg + stop.dwell
        trace.cost += terms.driving * leg
        trace.busy += leg + stop.dwell
        least = trace.cost + _delay_cost(stops, last, number, earliest) + dropoff.walk_cost
        trace.place, trace.time, on_route = stop.place, max(stop.depart, earliest), True
        if trace.time > dropoff.deadline + TOLERANCE_S or trace.busy > rider.max_ride + TOLERANCE_S:
            return
        if least + _ride_cost(instance, trace, trace.time, 0.0) >= inserter.moves[BEST].cost:
            return
        if stop.cluster == dropoff.cluster:
            _try_joining(instance, routes, inserter, earliest)
        if stops[number + 1].load + rider.seats > instance.vehicles[move.vehicle].capacity:
            return
        trace.cost += stop.weight * (trace.time - stop.depart)


@inline_kernel
def _ride_cost(instance: Instance, trace: np.record, dropoff_s: float, more_busy: float) -> float:
    """At least this: time spent idle may yet be turned into waiting, by a later pickup."""
    terms, busy = instance.terms, trace.busy + more_busy
    return terms.ride * busy + min(terms.ride, terms.wait) * (dropoff_s - trace.pickup_s - busy)


@inline_kernel
def _try_joining(instance: Instance, routes: Routes, inserter: Inserter, earliest: float) -> None:
    query, move, trace = inserter.query[0], inserter.moves[_TRIED], inserter.trace[0]
    if not query.dropoff_must_join and near(instance.drives, query.slot, DROPOFF, TO, trace.place) > 0:
        return
    move.dropoff, move.dropoff_joins = option_at(instance, 2 * query.rider + DROPOFF, trace.place), True
    if move.dropoff >= 0:
        option, boarding = instance.options[move.dropoff], instance.requests[query.rider].boarding
        time = max(trace.time, earliest + boarding, option.release)
        delay = _delay_cost(routes.stops[move.vehicle], routes.heads[move.vehicle].stops, move.dropoff_gap, time)
        estimate = trace.cost + delay + option.walk_cost + _ride_cost(instance, trace, time, boarding)
        if estimate < inserter.moves[BEST].cost and time <= option.deadline + TOLERANCE_S:
            _try_move(instance, routes, inserter)


@inline_kernel
def _dropoff_estimate(
    instance: Instance, routes: Routes, inserter: Inserter, option: np.record, there: float, onward: float
) -> float:
    """A lower bound on the move in hand, with a new drop-off stop `there` and `onward` seconds away."""
    query, move, trace = inserter.query[0], inserter.moves[_TRIED], inserter.trace[0]
    stops = routes.stops[move.vehicle]
    stop, busy = stops[move.dropoff_gap], there + query.dwell
    time = max(trace.time + busy, option.release)
    too_long = trace.busy + busy > instance.requests[query.rider].max_ride + TOLERANCE_S
    if too_long or time > option.deadline + TOLERANCE_S or busy + onward - stop.leg > stop.stretch + TOLERANCE_S:
        return np.inf
    delay = _delay_cost(stops, routes.heads[move.vehicle].stops, move.dropoff_gap, time + onward + stop.dwell)
    own = option.walk_cost + instance.terms.driving * (there + onward) + _ride_cost(instance, trace, time, busy)
    return trace.cost + own + delay


@inline_kernel
def _try_dropoff_stops(instance: Instance, routes: Routes, inserter: Inserter) -> None:
    query, move, trace, best = inserter.query[0], inserter.moves[_TRIED], inserter.trace[0], inserter.moves[BEST]
    stop, dropoff = routes.stops[move.vehicle, move.dropoff_gap], instance.events[2 * query.rider + DROPOFF]
    least_there = near(instance.drives, query.slot, DROPOFF, TO, trace.place)
    least_onward = _near_stop(instance, query, DROPOFF, stop)
    if _dropoff_estimate(instance, routes, inserter, dropoff, least_there, least_onward) >= best.cost:
        return
    scores, size = inserter.scores[2], dropoff.last - dropoff.first
    for index in range(size):
        option = instance.options[dropoff.first + index]
        there = drive(instance.drives, FROM, trace.place, option.place)
        onward = _drive_to_stop(instance, option.place, stop)
        scores[index] = _dropoff_estimate(instance, routes, inserter, option, there, onward)
    for _ in range(min(query.breadth, size)):
        index = _least(scores, size)
        if scores[index] >= best.cost - 1e-9:
            break
        move.dropoff, move.dropoff_joins, scores[index] = dropoff.first + index, False, np.inf
        _try_move(instance, routes, inserter)


@inline_kernel
def _try_move(instance: Instance, routes: Routes, inserter: Inserter) -> None:
    move = inserter.moves[_TRIED]
    write_trial(routes, move)
    cost = timetable(instance, routes, len(routes.heads) - 1, as_int(move.vehicle))
    move.cost = cost - routes.heads[move.vehicle].cost
    if move.cost < inserter.moves[BEST].cost:
        inserter.moves[BEST] = move


@lean_kernel
def write_trial(routes: Routes, move: np.record) -> None:
    """Fill the trial row with the move's route. At a shared stop, drop-offs come first."""
    stops, visits, trial = routes.stops[move.vehicle], routes.visits[move.vehicle], routes.visits[-1]
    size = routes.heads[move.vehicle].visits
    pickup_at, dropoff_at = stops[move.pickup_gap + move.pickup_joins].first, stops[move.dropoff_gap].first
    for position in range(size):
        trial[position + (position >= pickup_at) + (position >= dropoff_at)] = visits[position]
    for visit, option, joins in (
        (trial[pickup_at], move.pickup, move.pickup_joins),
        (trial[dropoff_at + 1], move.dropoff, np.int32(0)),
    ):
        visit.option, visit.joins, visit.leg_from, visit.fresh = option, joins, -1, 1
    if move.dropoff_joins:
        trial[dropoff_at + 2].joins = True
    routes.heads[-1].visits = size + 2
