"""The cheapest insertion over a whole fleet, without looking closely at the shuttles that are too far away.

The map is cut into cells, each with an anchor. The drive between a place and a rider's window takes at least the
anchor's, less the drive between the anchor and the place. That bounds what each vehicle can offer at the price of a
few look-ups, and only those that could win are moved along their courses and searched.
"""

from typing import NamedTuple

import numpy as np

from streetroute.dispatch.courses import Courses, catch_up, turning_point
from streetroute.jit import as_int, inline_kernel, lean_kernel
from streetroute.network.hierarchy import Places
from streetroute.solvers.drives import FROM, TO, Drives, drive, focus, near
from streetroute.solvers.instance import DROPOFF, PICKUP, Instance
from streetroute.solvers.pacing import driven, least_factor
from streetroute.solvers.routes import Routes, timetable
from streetroute.solvers.search.inserter import BEST, Inserter
from streetroute.solvers.search.insertion import find_insertion, write_trial

_VEHICLES_A_CELL, _MOST_ACROSS = 10, 14
# More than the rounding of drives in single precision.
_ROUNDING_S = 0.05
# The first round takes the empty vehicles whose bound is within this many seconds' drive of the least.
_FIRST_ROUND_S = 30.0


class Cells(NamedTuple):
    """`reach[FROM, place]` is the drive from its cell's anchor, and `reach[TO, place]` that to it.

    `nearest[way, cell]` is the drive between the anchor and the pickup window in hand: NaN until it is needed.
    """

    of_place: np.ndarray
    anchor: np.ndarray
    reach: np.ndarray
    nearest: np.ndarray


class _BestCase(NamedTuple):
    """The rider in hand, at best: the pickup's times, the drive between the windows and the cost of both walks.

    `factor` is the least pace that any of the drives can meet.
    """

    slot: int
    factor: float
    ready: float
    release: float
    deadline: float
    drive_s: float
    walk_cost: float


def no_cells() -> Cells:
    return Cells(np.zeros(0, np.int16), np.zeros(0, int), np.zeros((2, 0), np.float32), np.zeros((2, 0)))


def cells_of(drives: Drives, points: np.ndarray, places: Places, may_turn: np.ndarray, vehicles: int) -> Cells:
    """The places are the vertices and then the bases. A table of drives is looked up as it is, and needs no cells."""
    if drives.table.shape[1]:
        return no_cells()
    across = int(np.clip(np.sqrt(vehicles / _VEHICLES_A_CELL), 1, _MOST_ACROSS))
    of_place, anchors, reach = np.zeros(len(points), np.int16), list[int](), np.empty((2, len(points)), np.float32)
    for strip in _split(np.arange(len(points)), points[:, 0], across):
        for cell in _split(strip, points[:, 1], across):
            # The triangle inequality fails where a drive may end but not go on, and where it may turn for nothing.
            is_plain = may_turn[cell] & (places.vertex[places.first[cell]] == cell)
            own, apart = np.sort(cell), ((points[cell] - points[cell].mean(axis=0)) ** 2).sum(axis=1)
            of_place[cell], anchor = len(anchors), int(cell[np.where(is_plain, apart, np.inf).argmin()])
            anchors.append(anchor)
            _measure(drives, anchor, own, places, may_turn, reach)
            if not is_plain.any():
                reach[:, cell] = np.inf
    return Cells(of_place, np.array(anchors), reach, np.empty((2, len(anchors))))


def _split(numbers: np.ndarray, keys: np.ndarray, count: int) -> list[np.ndarray]:
    return np.array_split(numbers[keys[numbers].argsort()], min(count, len(numbers)))


@lean_kernel
def _measure(
    drives: Drives, anchor: int, cell: np.ndarray, places: Places, may_turn: np.ndarray, reach: np.ndarray
) -> None:
    """A base counts by the farthest of its directions."""
    for way in range(2):
        for place in cell:
            longest = 0.0
            for vertex in places.vertex[places.first[place] : places.first[place + 1]]:
                longest = max(longest, drive(drives, way, anchor, as_int(vertex)) if may_turn[vertex] else np.inf)
            reach[way, place] = longest + _ROUNDING_S


@lean_kernel
def cheapest(
    instance: Instance,
    routes: Routes,
    inserter: Inserter,
    courses: Courses,
    cells: Cells,
    rider: int,
    now: float,
    but: int,
) -> bool:
    """As `find_insertion` after a `catch_up` of every vehicle `but` one. The trial row gets the route."""
    terms, sightings, bound_to = instance.terms, courses.sightings, instance.requests[rider].vehicle
    case, least = _best_case(instance, rider, now), np.inf
    for cell in range(len(cells.anchor)):
        cells.nearest[FROM, cell] = cells.nearest[TO, cell] = np.nan
    for vehicle in range(len(sightings)):
        seen = sightings[vehicle]
        seen.bound = np.inf
        if courses.open[vehicle] and vehicle != but and (bound_to < 0 or bound_to == vehicle):
            seen.bound = _rough_bound(instance, routes, courses, cells, case, vehicle, now)
            least = least if routes.heads[vehicle].visits else min(least, seen.bound)
    # A near shuttle that is empty sets a price, which few of the others can beat.
    limit = least + _FIRST_ROUND_S * (terms.wait + terms.duty + terms.driving + terms.vehicle)
    best = inserter.moves[BEST]
    for turn in range(2):
        for vehicle in range(len(sightings)):
            seen, instance.vehicles[vehicle].closed = sightings[vehicle], True
            if seen.bound <= limit and seen.bound < np.inf and (turn or not routes.heads[vehicle].visits):
                seen.bound = _bound(instance, routes, courses, cells, case, vehicle, now)
                if seen.bound <= limit and seen.bound < np.inf:
                    catch_up(instance, routes, courses, vehicle, vehicle + 1, now)
                    seen.bound = np.inf
        find_insertion(instance, routes, inserter, rider)
        # The best move stays, unless the second round finds a cheaper.
        limit = inserter.query[0].limit = best.cost
    inserter.query[0].limit = np.inf
    if best.cost < np.inf:
        write_trial(routes, best)
        timetable(instance, routes, len(sightings), as_int(best.vehicle))
    return best.cost < np.inf


@inline_kernel
def _best_case(instance: Instance, rider: int, now: float) -> _BestCase:
    pickup, dropoff = instance.events[2 * rider + PICKUP], instance.events[2 * rider + DROPOFF]
    slot, direct = focus(instance.drives, instance.events, instance.options, rider), np.inf
    for option in range(dropoff.first, dropoff.last):
        direct = min(direct, near(instance.drives, slot, PICKUP, FROM, instance.options[option].place))
    factor, walks = least_factor(instance.drives.pace, now, dropoff.deadline), pickup.walk_cost + dropoff.walk_cost
    deadline = pickup.deadline + _ROUNDING_S if direct < np.inf else -np.inf
    return _BestCase(slot, factor, instance.requests[rider].ready, pickup.release, deadline, factor * direct, walks)


@inline_kernel
def _rough_bound(
    instance: Instance, routes: Routes, courses: Courses, cells: Cells, case: _BestCase, vehicle: int, now: float
) -> float:
    """From where a vehicle was last seen, since no way on from there beats the quickest. Its course is not read."""
    shuttle, seen, stands = instance.vehicles[vehicle], courses.sightings[vehicle], not courses.last[vehicle]
    place, left = as_int(shuttle.start), max(shuttle.start_s, now) if stands else shuttle.start_s
    if not stands and seen.start == shuttle.start and seen.start_s == shuttle.start_s:
        place, left = as_int(seen.place), seen.time
    there = _at_least(instance.drives, cells, case.slot, TO, place)
    pickup_s = _pickup_s(instance, case, left, there)
    return _cost(instance, case, pickup_s, there if stands else 0.0, not routes.heads[vehicle].visits)


@inline_kernel
def _bound(
    instance: Instance, routes: Routes, courses: Courses, cells: Cells, case: _BestCase, vehicle: int, now: float
) -> float:
    """At least what the rider adds to a route, which may be out of date: its stops' latest times still hold."""
    terms, shuttle, head = instance.terms, instance.vehicles[vehicle], routes.heads[vehicle]
    place, left, seen = as_int(shuttle.start), shuttle.start_s, courses.sightings[vehicle]
    if left < now and courses.last[vehicle]:
        at = turning_point(courses, vehicle, now)
        place, left = courses.places[vehicle, at], courses.times[vehicle, at] if at else now
        seen.start, seen.start_s, seen.place, seen.time = shuttle.start, shuttle.start_s, place, left
    left, stops, pickup_s, there = max(left, now), head.stops if head.visits else 0, np.inf, 0.0
    for gap in range(stops + 1):
        there = _at_least(instance.drives, cells, case.slot, TO, place)
        pickup_s = _pickup_s(instance, case, left, there)
        # No way by a later stop is any quicker.
        if pickup_s > case.deadline or gap == stops:
            break
        stop = routes.stops[vehicle, gap]
        onward = _at_least(instance.drives, cells, case.slot, FROM, as_int(stop.place))
        if pickup_s + driven(instance.drives.pace, pickup_s, onward) <= stop.depart + stop.slack + _ROUNDING_S:
            break
        place, left = stop.place, stop.depart
    cost = _cost(instance, case, pickup_s, there, not head.visits)
    if head.aboard and head.visits and cost < np.inf:
        overrun = pickup_s + case.drive_s + terms.stop_s - routes.stops[vehicle, head.stops].leave
        cost += (terms.duty + terms.vehicle) * max(0.0, overrun)
    return cost


@inline_kernel
def _pickup_s(instance: Instance, case: _BestCase, left: float, there: float) -> float:
    """A stop takes its time, whether it is new or shared."""
    return max(left + driven(instance.drives.pace, left, there) + instance.terms.stop_s, case.release)


@inline_kernel
def _cost(instance: Instance, case: _BestCase, pickup_s: float, there: float, is_empty: bool) -> float:
    """The rider's own cost. An empty vehicle adds that of its whole route, which begins with the drive `there`."""
    if pickup_s > case.deadline or pickup_s == np.inf:
        return np.inf
    terms, driving_s = instance.terms, case.factor * there + case.drive_s
    cost = case.walk_cost + terms.wait * (pickup_s - case.ready) + terms.ride * (case.drive_s + terms.stop_s)
    if is_empty:
        cost += terms.driving * driving_s + (terms.duty + terms.vehicle) * (driving_s + 2 * terms.stop_s)
    return cost - _ROUNDING_S


@inline_kernel
def _at_least(drives: Drives, cells: Cells, slot: int, way: int, place: int) -> float:
    """The drive FROM the pickup window to a place, or TO it."""
    if drives.table.shape[1]:
        return max(0.0, near(drives, slot, PICKUP, way, place) - _ROUNDING_S)
    cell = cells.of_place[place]
    if np.isnan(cells.nearest[way, cell]):
        cells.nearest[way, cell] = near(drives, slot, PICKUP, way, cells.anchor[cell])
    # Where both are infinite, nothing is known.
    seconds = cells.nearest[way, cell] - cells.reach[1 - way, place]
    return seconds if seconds > 0 else 0.0
