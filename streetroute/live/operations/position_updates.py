"""Reports from drivers: where a shuttle is, and that it has made a stop."""

import numpy as np

from streetroute.live.fleet.current_paths import NOWHERE
from streetroute.live.fleet.shift_state import ShuttleStop
from streetroute.live.operations.late_running import mend
from streetroute.live.operations.stops import leave_next_stop
from streetroute.live.state import LiveState
from streetroute.model.errors import InputError
from streetroute.model.trips import Point
from streetroute.streets.geometry import distance_m

# A shuttle is on its way if it is this near to a node of it.
_ON_THE_WAY_M = 30.0
# It is so too if the ways to two successive nodes add up to no more than this many times the gap between them.
_BETWEEN_NODES = 1.2


def hear_position(live: LiveState, shuttle: str, point: Point) -> None:
    _require_in_service(live, shuttle)
    fleet = live.fleet
    vehicle = live.vehicles_from_now(shuttle)[0]
    hours = fleet.shifts[vehicle].vehicle
    has_work = fleet.has_stops(vehicle) or fleet.paths.last[vehicle]
    is_on_duty = hours.start_s <= live.now and (live.now <= hours.end_s or has_work)
    has_moved = is_on_duty and relocate(live, vehicle, point)
    _note_report(live, shuttle, vehicle)
    if has_moved:
        mend(live, vehicle)


def hear_stop_done(live: LiveState, shuttle: str, place: int | None) -> ShuttleStop:
    _require_in_service(live, shuttle)
    for vehicle in live.vehicles_of(shuttle):
        if places := [stop.place for stop in live.fleet.stops(vehicle) if stop.serves_anyone]:
            break
    else:
        raise InputError(f"shuttle {shuttle!r} has no stop to make")
    if place not in (None, places[0]):
        raise InputError("that is not the next stop")
    if live.now < live.fleet.shifts[vehicle].vehicle.start_s:
        raise InputError(f"the shift of shuttle {shuttle!r} has not begun")
    # Stops that serve nobody are passed on the way.
    while not (stop := leave_next_stop(live, vehicle)).serves_anyone:
        pass
    _note_report(live, shuttle, vehicle)
    return stop


def _require_in_service(live: LiveState, shuttle: str) -> None:
    if not live.fleet.shifts[live.vehicles_of(shuttle)[-1]].in_service:
        raise InputError(f"shuttle {shuttle!r} is out of service")


def _note_report(live: LiveState, shuttle: str, vehicle: int) -> None:
    """From its first report on, all of a shuttle's shifts go by its reports."""
    fleet = live.fleet
    fleet.shifts[vehicle].seen_s = live.now
    for each in live.vehicles_of(shuttle):
        fleet.shifts[each].reporting = fleet.paths.open[each] = True
        fleet.schedule(each)


def relocate(live: LiveState, vehicle: int, point: Point) -> bool:
    """Take a shuttle to be at the node nearest a point. Its route has then to be timed and steered again.

    Returns False if that is no news, since the shuttle is still at its stop.
    """
    fleet, streets, now = live.fleet, live.streets, live.now
    shift = fleet.shifts[vehicle]
    places, times = fleet.first_path(vehicle)
    seen = shift.seen
    last = len(places) - 1
    found = _on_the_way(streets.points[places[seen:]], point)
    at = None if found is None else seen + found
    if at == seen == last and shift.committed:
        return False
    if at is None or 0 <= shift.turned < at:
        # It may have passed the turn before it was told of it, so its way here is found afresh.
        detour = streets.drive_towards(int(places[seen]), point if at is None else streets.point(places[at]))
        places = np.append(places[: seen + 1], detour.vertices[1:])
        times = np.append(times[: seen + 1], times[seen] + detour.seconds[1:])
        at = len(places) - 1
        last = NOWHERE
    times = times.copy()
    if not at or not at == seen == last:
        # The times move so that it is there now, and has passed every node before.
        early_s = times[at] - now
        times[at:] -= early_s
        if at and times[0] >= now:
            times[0] = max(shift.free_s, times[0] - early_s)
        times[:at] = np.minimum(times[:at], now)
    target = shift.target if at == last and not shift.committed else NOWHERE
    fleet.uncommit(vehicle)
    shift.seen = at
    shift.turned = NOWHERE
    while 0 < at < len(places) - 1 and not streets.may_turn[places[at]]:
        at += 1
    fleet.set_path(vehicle, places[: at + 1], times[: at + 1], at)
    live.plan.start_from(vehicle, places[at], max(now, times[at]))
    shift.target = target
    return True


def _on_the_way(nodes: np.ndarray, point: Point) -> int | None:
    """The first of the nodes that are nearest to a point, if the point lies by their line."""
    apart_m = distance_m(nodes, np.array(point))
    nearest = int(apart_m.argmin())
    if apart_m[nearest] <= _ON_THE_WAY_M:
        return nearest
    beside = [other for other in (nearest - 1, nearest + 1) if 0 <= other < len(nodes)]
    gaps_m = distance_m(nodes[beside], nodes[nearest])
    return nearest if (apart_m[beside] + apart_m[nearest] <= _BETWEEN_NODES * gaps_m).any() else None
