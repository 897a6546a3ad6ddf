"""The cheapest insertion over a whole fleet, without looking closely at the shuttles that are too far away.

The map is cut into cells, each with an anchor. The drive from a place to a rider's window takes at least the
anchor's, less the drive from the anchor to the place. That bounds what each vehicle can offer at the price of a
few sums. Those that could still win get a bound from their true drives, and only then are any moved and searched.
"""

from typing import NamedTuple

import numpy as np

from streetroute.jit import as_int, inline_kernel, lean_kernel
from streetroute.jit.held import held
from streetroute.live.fleet.current_paths import UNSEEN, CurrentPaths, catch_up, turning_point
from streetroute.solvers.core.drives import FROM, TO, Drives, ask_ahead, drive, focus, near
from streetroute.solvers.core.instance import DROPOFF, PICKUP, Instance
from streetroute.solvers.core.route_arrays import Routes, timetable
from streetroute.solvers.core.traffic_factor import driven, least_factor
from streetroute.solvers.search.inserter import BEST, Inserter
from streetroute.solvers.search.insertion import find_insertion, write_trial
from streetroute.streets.routing.hierarchy import Places

_VEHICLES_A_CELL, _MOST_ACROSS = 10, 14
# More than the rounding of drives in single precision.
_ROUNDING_S = 0.05
# The first price comes from one of the empty vehicles whose rough bound is within this many seconds of the least.
_FIRST_ROUND_S = 30.0
_MOST = np.finfo(float).max


class Cells(NamedTuple):
    """`reach` is the drive to a place from its cell's anchor, and `nearest` that from an anchor to the rider."""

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
    return held(Cells(np.zeros(0, np.int16), np.zeros(0, int), np.zeros(0, np.float32), np.zeros(0)))


def cells_of(drives: Drives, points: np.ndarray, places: Places, may_turn: np.ndarray, vehicles: int) -> Cells:
    """The places are the vertices and then the bases. A table of drives is looked up as it is, and needs no cells."""
    if drives.table.shape[1]:
        return no_cells()
    across = int(np.clip(np.sqrt(vehicles / _VEHICLES_A_CELL), 1, _MOST_ACROSS))
    of_place, anchors, reach = np.zeros(len(points), np.int16), list[int](), np.empty(len(points), np.float32)
    for strip in _split(np.arange(len(points)), points[:, 0], across):
        for cell in _split(strip, points[:, 1], across):
            # The triangle inequality fails where a drive may end but not go on, and where it may turn for nothing.
            is_plain = may_turn[cell] & (places.vertex[places.first[cell]] == cell)
            apart = points[cell] - points[cell].mean(axis=0)
            anchor = cell.item(np.where(is_plain, np.hypot(*apart.T), np.inf).argmin())
            of_place[cell] = len(anchors)
            anchors.append(anchor)
            _measure(drives, anchor, np.sort(cell), places, may_turn, reach)
            if not is_plain.any():
                reach[cell] = np.inf
    return held(Cells(of_place, np.array(anchors), reach, np.empty(len(anchors))))


def _split(numbers: np.ndarray, keys: np.ndarray, count: int) -> list[np.ndarray]:
    return np.array_split(numbers[keys[numbers].argsort()], min(count, len(numbers)))


@lean_kernel
def _measure(
    drives: Drives, anchor: int, cell: np.ndarray, places: Places, may_turn: np.ndarray, reach: np.ndarray
) -> None:
    """A base counts by the farthest of its directions."""
    for place in cell:
        longest = 0.0
        for vertex in places.vertex[places.first[place] : places.first[place + 1]]:
            longest = max(longest, drive(drives, FROM, anchor, as_int(vertex)) if may_turn[vertex] else np.inf)
        reach[place] = longest + _ROUNDING_S


@lean_kernel
def cheapest(
    instance: Instance,
    routes: Routes,
    inserter: Inserter,
    paths: CurrentPaths,
    cells: Cells,
    rider: int,
    now: float,
    but: int,
) -> int:
    """Find what `find_insertion` would after a `catch_up` of every vehicle `but` one.

    Returns the vehicle, whose new route is put into the trial row, or -1.
    """
    terms, sightings, query, best = instance.terms, paths.sightings, inserter.query[0], inserter.moves[BEST]
    for anchor in cells.anchor:
        ask_ahead(instance.drives, TO, anchor)
    case, least, bound_to = _best_case(instance, rider, now), np.inf, instance.requests[rider].vehicle
    for cell in range(len(cells.anchor)):
        cells.nearest[cell] = near(instance.drives, case.slot, PICKUP, TO, cells.anchor[cell])
    for vehicle in range(len(sightings)):
        seen = sightings[vehicle]
        if seen.place == UNSEEN:
            _sight(instance, routes, paths, cells, vehicle, now)
        may_serve = paths.open[vehicle] & (vehicle != but) & ((bound_to < 0) | (bound_to == vehicle))
        seen.bound = _rough_bound(instance, cells, case, seen, now) if may_serve else np.inf
        least = min(least, seen.bound if seen.empty else np.inf)
    # The first round searches only the most promising empty shuttle. That sets a price which few can beat, and the
    # second round searches those few.
    limit = least + _FIRST_ROUND_S * (terms.wait + terms.duty + terms.driving + terms.vehicle)
    for turn in range(2):
        count = _list(instance, routes, paths, cells, case, inserter.shortlist, limit, turn == 0, now)
        query.listed = 0
        for vehicle in inserter.shortlist[:count]:
            if turn == 0 and query.listed and sightings[vehicle].bound < sightings[inserter.shortlist[0]].bound:
                query.listed = 0
            if sightings[vehicle].bound < best.cost if turn else not query.listed:
                inserter.shortlist[query.listed] = vehicle
                query.listed += 1
        for vehicle in inserter.shortlist[: query.listed]:
            catch_up(instance, routes, paths, vehicle, vehicle + 1, now)
            sightings[vehicle].bound = np.inf
        find_insertion(instance, routes, inserter, rider)
        # The best move stays, unless the second round finds a cheaper.
        limit = query.limit = best.cost
    query.limit = np.inf
    if best.cost == np.inf:
        return -1
    write_trial(routes, best)
    timetable(instance, routes, len(sightings), as_int(best.vehicle))
    return as_int(best.vehicle)


@inline_kernel
def _list(
    instance: Instance,
    routes: Routes,
    paths: CurrentPaths,
    cells: Cells,
    case: _BestCase,
    listed: np.ndarray,
    limit: float,
    only_empty: bool,
    now: float,
) -> int:
    """List the vehicles whose rough bound is within a limit even where they are now, and give them the true one."""
    sightings, count, kept, limit = paths.sightings, 0, 0, min(limit, _MOST)
    for vehicle in range(len(sightings)):
        listed[count] = vehicle
        count += (sightings[vehicle].bound <= limit) & (sightings[vehicle].empty >= only_empty)
    for vehicle in listed[:count]:
        seen = sightings[vehicle]
        _sight(instance, routes, paths, cells, vehicle, now)
        seen.bound = _rough_bound(instance, cells, case, seen, now)
        if only_empty or seen.bound <= limit:
            listed[kept] = vehicle
            kept += 1
    for vehicle in listed[:kept]:
        ask_ahead(instance.drives, TO, sightings[vehicle].place)
    for vehicle in listed[:kept]:
        sightings[vehicle].bound = _bound(
            instance, routes, case, sightings[vehicle], vehicle, np.inf if only_empty else limit, now
        )
    return kept


@inline_kernel
def _best_case(instance: Instance, rider: int, now: float) -> _BestCase:
    pickup, dropoff = instance.events[2 * rider + PICKUP], instance.events[2 * rider + DROPOFF]
    slot, direct = focus(instance.drives, instance.events, instance.options, rider), np.inf
    for option in range(dropoff.first, dropoff.last):
        direct = min(direct, near(instance.drives, slot, PICKUP, FROM, instance.options[option].place))
    factor, walks = least_factor(instance.drives.pace, now, dropoff.deadline), pickup.walk_cost + dropoff.walk_cost
    deadline = pickup.deadline + _ROUNDING_S if direct < np.inf else -np.inf
    return _BestCase(slot, factor, instance.requests[rider].ready, pickup.release, deadline, factor * direct, walks)


@lean_kernel
def _sight(instance: Instance, routes: Routes, paths: CurrentPaths, cells: Cells, vehicle: int, now: float) -> None:
    """Note where a vehicle's route would start, if it were caught up."""
    shuttle, seen = instance.vehicles[vehicle], paths.sightings[vehicle]
    seen.place = shuttle.start
    seen.time = shuttle.start_s
    seen.empty = not routes.heads[vehicle].visits
    seen.stands = not paths.last[vehicle]
    if seen.time < now and not seen.stands:
        at = turning_point(paths, vehicle, now)
        seen.place = paths.places[vehicle, at]
        seen.time = paths.times[vehicle, at] if at else now
    if len(cells.anchor):
        seen.cell = cells.of_place[seen.place]
        seen.reach = cells.reach[seen.place]


@inline_kernel
def _rough_bound(instance: Instance, cells: Cells, case: _BestCase, seen: np.record, now: float) -> float:
    """From where a vehicle was last seen, since no way on from there beats the quickest. Its path is not read."""
    if len(cells.anchor):
        there = cells.nearest[seen.cell] - seen.reach
    else:
        there = near(instance.drives, case.slot, PICKUP, TO, seen.place) - _ROUNDING_S
    # Where both are infinite, nothing is known.
    there = there if there > 0 else 0.0
    pickup_s = _pickup_s(instance, case, max(seen.time, now if seen.stands else -np.inf), there)
    return _cost(instance, case, pickup_s, there if seen.stands else 0.0, seen.empty != 0)


@inline_kernel
def _bound(
    instance: Instance, routes: Routes, case: _BestCase, seen: np.record, vehicle: int, limit: float, now: float
) -> float:
    """At least what the rider adds to a route, which may be out of date: its stops' latest times still hold."""
    terms, head, place = instance.terms, routes.heads[vehicle], as_int(seen.place)
    left, stops, pickup_s, there = max(seen.time, now), head.stops if head.visits else 0, np.inf, 0.0
    for gap in range(stops + 1):
        there = _at_least(instance.drives, case.slot, TO, place)
        pickup_s = _pickup_s(instance, case, left, there)
        # No way by a later stop is any quicker.
        if gap == stops or _cost(instance, case, pickup_s, there, False) > limit:
            break
        stop = routes.stops[vehicle, gap]
        onward = _at_least(instance.drives, case.slot, FROM, as_int(stop.place))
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
    terms, driving_s = instance.terms, case.factor * there + case.drive_s
    cost = case.walk_cost + terms.wait * (pickup_s - case.ready) + terms.ride * (case.drive_s + terms.stop_s)
    route = terms.driving * driving_s + (terms.duty + terms.vehicle) * (driving_s + 2 * terms.stop_s)
    in_time = (pickup_s <= case.deadline) & (pickup_s < np.inf)
    return cost + (route if is_empty else 0.0) - _ROUNDING_S if in_time else np.inf


@lean_kernel
def _at_least(drives: Drives, slot: int, way: int, place: int) -> float:
    """The drive FROM the pickup window to a place, or TO it."""
    return max(0.0, near(drives, slot, PICKUP, way, place) - _ROUNDING_S)
