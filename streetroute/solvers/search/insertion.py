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
from streetroute.solvers.instance import DROPOFF, PICKUP, TOLERANCE_S, Instance, has_room, option_at, record
from streetroute.solvers.pacing import driven, relief
from streetroute.solvers.routes import Routes, refresh, timetable
from streetroute.solvers.search.knock_on import TRACE, delay_cost, duty_cost, knock_on, note_start
from streetroute.solvers.search.rng import chance
from streetroute.solvers.timing import first_leg

EVERY_STOP = 1 << 30

# A pickup before stop number `gap` or, with an `option`, at that stop.
OPENING = record(ints="vehicle gap option", floats="bound")
# An event goes before the stop `..._gap`, or joins it. `cost` is what the move adds.
MOVE = record(ints="vehicle pickup pickup_gap pickup_joins dropoff dropoff_gap dropoff_joins", floats="cost")
# The rider in hand. `breadth` is how many stops of a window are tried for each gap, `skip_chance` the chance of
# overlooking an opening, and `enough` the number of openings after which no more vehicles are looked at.
# `least_drive` is between its windows by the table, and `least_ride` in real seconds from its release. No ride
# with more than `most_busy` seconds of driving and dwelling can keep its limit, however it is put off.
QUERY = record(
    ints="rider slot pickup_must_join dropoff_must_join breadth enough",
    floats="skip_chance dwell least_drive least_ride most_busy",
)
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
    pace, release = instance.drives.pace, instance.events[2 * rider + PICKUP].release
    query.least_drive, query.least_ride = least, driven(pace, release, least) + query.dwell
    query.most_busy = instance.requests[rider].max_ride * relief(pace, release, dropoff.deadline) + TOLERANCE_S
    query.pickup_must_join = _cluster_is_placed(instance, inserter, 2 * rider + PICKUP)
    query.dropoff_must_join = _cluster_is_placed(instance, inserter, 2 * rider + DROPOFF)


@inline_kernel
def _cluster_is_placed(instance: Instance, inserter: Inserter, event: int) -> bool:
    other = instance.events[event].next_in_cluster
    while other != event and inserter.vehicle_of[other >> 1] < 0:
        other = instance.events[other].next_in_cluster
    return other != event


@inline_kernel
def _near_stop(instance: Instance, query: np.record, side: int, stop: np.record) -> float:
    return near(instance.drives, query.slot, side, FROM, stop.place) if stop.place >= 0 else 0.0


@inline_kernel
def _drive_to_stop(instance: Instance, place: int, time: float, stop: np.record) -> float:
    """The real seconds to a stop, leaving a place at `time`."""
    return driven(instance.drives.pace, time, drive(instance.drives, TO, stop.place, place)) if stop.place >= 0 else 0.0


@inline_kernel
def _reach_pickup(
    instance: Instance, query: np.record, gap: int, left: float, drive_s: float, release: float
) -> tuple[float, float]:
    """The real drive to a new pickup stop, and the departure from it."""
    pace = instance.drives.pace
    there = driven(pace, left, drive_s)
    time = max(left + there + query.dwell, release)
    if len(pace) and gap == 0:
        there = first_leg(instance.terms, pace, left, time - query.dwell, drive_s)[1]
    return there, time


@inline_kernel
def _fixed_cost(instance: Instance, routes: Routes, vehicle: int) -> float:
    return 0.0 if routes.heads[vehicle].visits else instance.vehicles[vehicle].fixed_cost


@inline_kernel
def _fits_in(shuttle: np.record, stop: np.record, rider: np.record) -> bool:
    """Whether there is room for the rider on the drive to a stop."""
    return has_room(shuttle, stop.load + rider.seats, stop.wheelchairs + rider.wheelchairs)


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
        if shuttle.closed or head.visits + 2 > routes.visits.shape[1]:
            continue
        if not has_room(shuttle, as_int(rider.seats), as_int(rider.wheelchairs)):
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
    terms, pace, query, trace = instance.terms, instance.drives.pace, inserter.query[0], inserter.trace[0]
    shuttle, head, stops = instance.vehicles[vehicle], routes.heads[vehicle], routes.stops[vehicle]
    rider, pickup, last = instance.requests[query.rider], instance.events[2 * query.rider + PICKUP], head.stops
    walks = pickup.walk_cost + instance.events[2 * query.rider + DROPOFF].walk_cost
    for gap in range(last + 1):
        stop = stops[gap]
        place, left = _stop_before(instance, routes, vehicle, gap)
        if left > pickup.deadline + TOLERANCE_S:
            break
        if stop.depart + stop.slack + TOLERANCE_S < pickup.release:
            continue
        there = near(instance.drives, query.slot, PICKUP, TO, place)
        there, time = _reach_pickup(instance, query, gap, left, there, pickup.release)
        if time > pickup.deadline + TOLERANCE_S:
            continue
        onward = driven(pace, time, _near_stop(instance, query, PICKUP, stop))
        if _fits_in(shuttle, stop, rider) and not query.pickup_must_join:
            detour = there + onward - stop.leg
            delay, late = delay_cost(stops, last, gap, time + onward + stop.dwell)
            if delay < np.inf and detour + query.dwell <= stop.stretch + TOLERANCE_S:
                ride = driven(pace, time, query.least_drive) + query.dwell
                overrun = time + ride - stops[last].depart
                note_start(terms, stops, trace, gap, time, there + query.dwell, pickup.deadline)
                delay = max(delay, terms.vehicle * overrun)
                delay += duty_cost(terms, head, stops, trace, max(late, overrun), detour + query.dwell)
                own = walks + terms.ride * ride + terms.wait * (time - rider.ready)
                opening = inserter.openings[count]
                opening.vehicle, opening.gap, opening.option = vehicle, gap, -1
                opening.bound = own + delay + terms.driving * max(detour, 0.0) + _fixed_cost(instance, routes, vehicle)
                count += 1
        may_join = gap < last and (onward == 0 or query.pickup_must_join) and stop.cluster == pickup.cluster
        if may_join and _fits_in(shuttle, stops[gap + 1], rider):
            option = option_at(instance, 2 * query.rider + PICKUP, stop.place)
            if option >= 0:
                time = max(time, stop.depart)
                ride = driven(pace, time, query.least_drive) + query.dwell
                opening = inserter.openings[count]
                opening.vehicle, opening.gap, opening.option = vehicle, gap, option
                opening.bound = walks + terms.ride * ride + terms.wait * (time - rider.ready)
                count += 1
    return count


@lean_kernel
def _try_pickup_stops(instance: Instance, routes: Routes, inserter: Inserter) -> None:
    """Bound each pickup stop twice, with the drop-off straight after it and later, and follow the best."""
    terms, pace, query, trace = instance.terms, instance.drives.pace, inserter.query[0], inserter.trace[0]
    move = inserter.moves[_TRIED]
    head, stops, gap = routes.heads[move.vehicle], routes.stops[move.vehicle], as_int(move.pickup_gap)
    stop, ready = stops[gap], instance.requests[query.rider].ready
    pickup, dropoff = instance.events[2 * query.rider + PICKUP], instance.events[2 * query.rider + DROPOFF]
    place, left = _stop_before(instance, routes, move.vehicle, gap)
    least_back = _near_stop(instance, query, DROPOFF, stop)
    beyond = near(instance.drives, query.slot, DROPOFF, TO, stop.place) if gap < head.stops else np.inf
    unavoidable = dropoff.walk_cost + _fixed_cost(instance, routes, move.vehicle)
    size = pickup.last - pickup.first
    for index in range(size):
        option = instance.options[pickup.first + index]
        inserter.scores[0, index] = inserter.scores[1, index] = np.inf
        there = drive(instance.drives, FROM, place, option.place)
        there, time = _reach_pickup(instance, query, gap, left, there, option.release)
        own = terms.driving * (there - stop.leg) + terms.wait * (time - ready) + option.walk_cost + unavoidable
        if time > option.deadline + TOLERANCE_S:
            continue
        across = driven(pace, time, near(instance.drives, query.slot, DROPOFF, TO, option.place))
        arrival = max(time + across + query.dwell, dropoff.release)
        if arrival > dropoff.deadline + TOLERANCE_S:
            continue
        note_start(terms, stops, trace, gap, time, there + query.dwell, option.deadline)
        added, back = there + query.dwell - stop.leg, driven(pace, arrival, least_back)
        ride = across + query.dwell
        delay = knock_on(terms, head, stops, trace, gap, arrival + back + stop.dwell, added + ride + back)
        inserter.scores[0, index] = own + delay + terms.driving * (across + back) + terms.ride * ride
        if gap < head.stops:
            onward = _drive_to_stop(instance, option.place, time, stop)
            delay = knock_on(terms, head, stops, trace, gap, time + onward + stop.dwell, added + onward)
            ride = onward + stop.dwell + driven(pace, time + onward + stop.dwell, beyond)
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
    head, stops, gap = routes.heads[move.vehicle], routes.stops[move.vehicle], as_int(move.pickup_gap)
    rider, option = instance.requests[query.rider], instance.options[move.pickup]
    dropoff, pace, last = instance.events[2 * query.rider + DROPOFF], instance.drives.pace, head.stops
    if move.pickup_joins:
        stop = stops[gap]
        time = max(stop.depart, stop.depart - stop.idle + rider.boarding, option.release)
        if time > min(option.deadline, stop.depart + stop.slack) + TOLERANCE_S:
            return
        note_start(terms, stops, trace, gap, time, stop.busy + rider.boarding, option.deadline)
        trace.cost, trace.added = stop.weight * (time - stop.depart), rider.boarding
        gap += 1
    else:
        place, left = _stop_before(instance, routes, move.vehicle, gap)
        there = drive(instance.drives, FROM, place, option.place)
        there, time = _reach_pickup(instance, query, gap, left, there, option.release)
        note_start(terms, stops, trace, gap, time, there + query.dwell, option.deadline)
        trace.cost = terms.driving * there + _fixed_cost(instance, routes, move.vehicle)
        trace.added = there + query.dwell
    trace.cost += option.walk_cost + terms.wait * (time - rider.ready)
    trace.place, trace.time, trace.pickup_s, trace.busy = option.place, time, time, 0.0
    # Until the trace is back on the route, the leg that the pickup broke is not driven.
    on_route = move.pickup_joins != 0
    for number in range(gap, last + 1):
        stop = stops[number]
        move.dropoff_gap = number
        trace.cost, trace.added = trace.cost - terms.driving * stop.leg, trace.added - stop.leg
        if not query.dropoff_must_join:
            _try_dropoff_stops(instance, routes, inserter)
        if number == last:
            return
        leg = (
            driven(pace, trace.time, stop.drive)
            if on_route
            else _drive_to_stop(instance, trace.place, trace.time, stop)
        )
        earliest = trace.time + leg + stop.dwell
        trace.cost, trace.added = trace.cost + terms.driving * leg, trace.added + leg
        trace.busy += leg + stop.dwell
        least = trace.cost + knock_on(terms, head, stops, trace, number, earliest, trace.added) + dropoff.walk_cost
        trace.place, trace.time, on_route = stop.place, max(stop.depart, earliest), True
        if trace.time > dropoff.deadline + TOLERANCE_S or trace.busy > query.most_busy:
            return
        if least + _ride_cost(instance, trace, trace.time, 0.0) >= inserter.moves[BEST].cost:
            return
        if stop.cluster == dropoff.cluster:
            _try_joining(instance, routes, inserter, earliest)
        if not _fits_in(instance.vehicles[move.vehicle], stops[number + 1], rider):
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
        head, stops = routes.heads[move.vehicle], routes.stops[move.vehicle]
        delay = knock_on(instance.terms, head, stops, trace, as_int(move.dropoff_gap), time, trace.added + boarding)
        estimate = trace.cost + delay + option.walk_cost + _ride_cost(instance, trace, time, boarding)
        if estimate < inserter.moves[BEST].cost and time <= option.deadline + TOLERANCE_S:
            _try_move(instance, routes, inserter)


@inline_kernel
def _dropoff_estimate(
    instance: Instance, routes: Routes, inserter: Inserter, option: np.record, there: float, onward: float
) -> float:
    """A lower bound on the move in hand, with a new drop-off stop `there` and `onward` by the table."""
    query, move, trace = inserter.query[0], inserter.moves[_TRIED], inserter.trace[0]
    head, stops, gap = routes.heads[move.vehicle], routes.stops[move.vehicle], as_int(move.dropoff_gap)
    there = driven(instance.drives.pace, trace.time, there)
    stop, busy = stops[gap], there + query.dwell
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
        onward = drive(instance.drives, TO, stop.place, option.place) if stop.place >= 0 else 0.0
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
