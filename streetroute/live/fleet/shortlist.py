"""The cheapest insertion over a whole fleet, without looking closely at the shuttles that are too far away.

The map is cut into cells, each with an anchor. The drive from a place to a rider's window takes at least the
anchor's, less the drive from the anchor to the place. That bounds what each vehicle can offer at the price of a
few sums. Those that could still win get a bound from their true drives, and only then are any moved and searched.
"""

from typing import NamedTuple

import numpy as np

from streetroute.jit import as_int, inline_kernel, lean_kernel
from streetroute.jit.prepacked import prepacked
from streetroute.live.fleet.current_paths import UNSEEN, CurrentPaths, catch_up, turning_point
from streetroute.solvers.core.drives import FROM, TO, Drives, drive, focus, near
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
    return prepacked(Cells(np.zeros(0, np.int16), np.zeros(0, int), np.zeros(0, np.float32), np.zeros(0)))


def cells_of(drives: Drives, points: np.ndarray, places: Places, may_turn: np.ndarray, vehicles: int) -> Cells:
    """The places are the vertices and then the bases. A table of drives is looked up as it is, and needs no cells."""
    if drives.table.shape[1]:
        return no_cells()
    across = int(np.clip(np.sqrt(vehicles / _VEHICLES_A_CELL), 1, _MOST_ACROSS))
    of_place = np.zeros(len(points), np.int16)
    anchors = list[int]()
    reach = np.empty(len(points), np.float32)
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
    return prepacked(Cells(of_place, np.array(anchors), reach, np.empty(len(anchors))))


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
    shortlist = inserter.shortlist
    case = _best_case(instance, rider, now)
    least = np.inf
    bound_to = instance.requests[rider].vehicle
    for cell, anchor in enumerate(cells.anchor):
        cells.nearest[cell] = near(instance.drives, case.slot, PICKUP, TO, anchor)
    for vehicle, seen in enumerate(sightings):
        if seen.place == UNSEEN:
            _sight(instance, routes, paths, cells, vehicle, now)
        may_serve = paths.open[vehicle] & (vehicle != but) & ((bound_to < 0) | (bound_to == vehicle))
        seen.bound = _rough_bound(instance, cells, case, seen, now) if may_serve else np.inf
        least = min(least, seen.bound if seen.empty else np.inf)
    # The most promising empty shuttle is searched first. That sets a price, which few of the others can beat.
    limit = least + _FIRST_ROUND_S * (terms.wait + terms.duty + terms.driving + terms.vehicle)
    count = _list(instance, routes, paths, cells, case, shortlist, limit, True, now)
    for vehicle in shortlist[:count]:
        if sightings[vehicle].bound < sightings[shortlist[0]].bound:
            shortlist[0] = vehicle
    _search(instance, routes, inserter, paths, rider, min(count, 1), now)
    query.limit = best.cost
    count = _list(instance, routes, paths, cells, case, shortlist, best.cost, False, now)
    _search(instance, routes, inserter, paths, rider, count, now)
    query.limit = np.inf
    if best.cost == np.inf:
        return -1
    write_trial(routes, best)
    timetable(instance, routes, len(sightings), as_int(best.vehicle))
    return as_int(best.vehicle)


@lean_kernel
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
    """List the vehicles whose rough bound is within a limit, and give them a bound from their true drive.

    Returns how many there are.
    """
    count = 0
    limit = min(limit, _MOST)
    for vehicle, seen in enumerate(paths.sightings):
        if seen.bound <= limit and seen.empty >= only_empty:
            _sight(instance, routes, paths, cells, vehicle, now)
            listed[count] = vehicle
            count += 1
    for vehicle in listed[:count]:
        seen = paths.sightings[vehicle]
        seen.bound = _bound(instance, case, seen, _drive_to_rider(instance.drives, case.slot, seen.place), True, now)
    return count


@lean_kernel
def _search(
    instance: Instance, routes: Routes, inserter: Inserter, paths: CurrentPaths, rider: int, count: int, now: float
) -> None:
    """Search those of the first `count` of the shortlist that could beat the query's limit. None is searched twice."""
    query = inserter.query[0]
    query.listed = 0
    for vehicle in inserter.shortlist[:count]:
        if paths.sightings[vehicle].bound < query.limit:
            catch_up(instance, routes, paths, vehicle, vehicle + 1, now)
            paths.sightings[vehicle].bound = np.inf
            inserter.shortlist[query.listed] = vehicle
            query.listed += 1
    find_insertion(instance, routes, inserter, rider)


@inline_kernel
def _best_case(instance: Instance, rider: int, now: float) -> _BestCase:
    pickup = instance.events[2 * rider + PICKUP]
    dropoff = instance.events[2 * rider + DROPOFF]
    slot = focus(instance.drives, instance.events, instance.options, rider)
    direct = np.inf
    for option in range(dropoff.first, dropoff.last):
        direct = min(direct, near(instance.drives, slot, PICKUP, FROM, instance.options[option].place))
    factor = least_factor(instance.drives.pace, now, dropoff.deadline)
    walks = pickup.walk_cost + dropoff.walk_cost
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
        there_s = cells.nearest[seen.cell] - seen.reach
    else:
        there_s = _drive_to_rider(instance.drives, case.slot, seen.place)
    return _bound(instance, case, seen, there_s, seen.stands != 0, now)


@inline_kernel
def _bound(instance: Instance, case: _BestCase, seen: np.record, there_s: float, is_current: bool, now: float) -> float:
    """At least what the rider costs in a vehicle that was seen a drive of `there_s` or more from the pickup.

    That is the rider's own cost, and for an empty vehicle that of its whole route. Unless the sighting `is_current`,
    the vehicle may have made some of that drive already.
    """
    terms = instance.terms
    # This is NaN where two infinite drives were taken from each other, and then nothing is known.
    there_s = there_s if there_s > 0 else 0.0
    left_s = max(seen.time, now) if is_current else seen.time
    # A stop takes its time, whether it is new or shared.
    pickup_s = max(left_s + driven(instance.drives.pace, left_s, there_s) + terms.stop_s, case.release)
    if pickup_s > case.deadline or pickup_s == np.inf:
        return np.inf
    cost = case.walk_cost + terms.wait * (pickup_s - case.ready) + terms.ride * (case.drive_s + terms.stop_s)
    if seen.empty:
        driving_s = case.drive_s + (case.factor * there_s if is_current else 0.0)
        cost += terms.driving * driving_s + (terms.duty + terms.vehicle) * (driving_s + 2 * terms.stop_s)
    return cost - _ROUNDING_S


@lean_kernel
def _drive_to_rider(drives: Drives, slot: int, place: int) -> float:
    """At least the drive from a place to the pickup window."""
    return near(drives, slot, PICKUP, TO, place) - _ROUNDING_S
