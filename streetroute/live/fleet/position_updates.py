"""Put a shuttle where its reports say that it is. Each function leaves the route to be timed and steered again."""

import math

import numpy as np

from streetroute.live.fleet.current_paths import NOWHERE
from streetroute.live.fleet.fleet import Drive, Fleet, Halt
from streetroute.live.fleet.live_map import LiveMap
from streetroute.model.trips import Point
from streetroute.streets.geometry import distance_m

# A shuttle is on its way if it is this near to a node of it, or as near as this share of the gaps beside that node.
_ON_THE_WAY_M, _SHARE_OF_A_GAP = 30.0, 0.6


def relocate(fleet: Fleet, streets: LiveMap, vehicle: int, point: Point, now: float) -> bool:
    """Take a shuttle to be at the node nearest a point. False if that is no news: it is still at its stop."""
    track, (places, times, halt) = fleet.tracks[vehicle], fleet.first_drive(vehicle)
    last, found = len(places) - 1, _on_the_way(streets.points[places[track.seen :]], point)
    at = None if found is None else track.seen + found
    if at == track.seen == last and halt is not None:
        return False
    if at is None or 0 <= track.turned < at:
        # It may have passed the turn before it was told of it, so its way here is found afresh.
        near = streets.vertices_near(point if at is None else streets.point(places[at]))
        detour = streets.drive_to_any(int(places[track.seen]), near)
        places = np.append(places[: track.seen + 1], detour.vertices[1:])
        times = np.append(times[: track.seen + 1], times[track.seen] + detour.seconds[1:])
        at, last = len(places) - 1, NOWHERE
    times, target = times.copy(), track.target if at == last and halt is None else NOWHERE
    if not at or not at == track.seen == last:
        early_s = times[at] - now
        times[at:] -= early_s
        if at and times[0] >= now:
            times[0] = max(track.free_s, times[0] - early_s)
        np.minimum(times[:at], now, out=times[:at])
    fleet.unfix(vehicle)
    track.seen, track.turned = at, NOWHERE
    while 0 < at < len(places) - 1 and not streets.may_turn[places[at]]:
        at += 1
    fleet.set_course(vehicle, places[: at + 1], times[: at + 1], at)
    fleet.plan.start_from(vehicle, int(places[at]), max(now, float(times[at])))
    track.target = target
    return True


def _on_the_way(nodes: np.ndarray, point: Point) -> int | None:
    """The first of the nodes that are nearest to a point, if the point lies by their line."""
    apart_m = distance_m(nodes, np.array(point))
    nearest = int(apart_m.argmin())
    if apart_m[nearest] <= _ON_THE_WAY_M:
        return nearest
    # Between two nodes, the ways to both add up to little more than the gap.
    beside = [other for other in (nearest - 1, nearest + 1) if 0 <= other < len(nodes)]
    gaps_m = distance_m(nodes[beside], nodes[nearest])
    return nearest if (apart_m[beside] + apart_m[nearest] <= 2 * _SHARE_OF_A_GAP * gaps_m).any() else None


def leave_at(fleet: Fleet, vehicle: int, now: float, dwell_s: float) -> Halt:
    """Let a shuttle's next stop end now, whatever the plan said."""
    track = fleet.tracks[vehicle]
    if not track.fixed:
        fleet.fix_first_stop(vehicle)
    fleet.unfix(vehicle, kept=1)
    places, times, halt = track.fixed[0]
    assert halt is not None
    if track.seen < len(places) - 1 or times[-1] > now:
        arrive_s = max(min(times[-1], now - dwell_s), min(now, max(track.free_s, track.seen_s)))
        depart_s = times[0] if times[0] <= arrive_s else max(min(track.free_s, now), arrive_s - times[-1] + times[0])
        times = np.minimum(times, arrive_s)
        times[0], times[-1] = depart_s, arrive_s
    halt.arrive_s, halt.depart_s = float(times[-1]), now
    track.fixed[0] = Drive(places, times, halt)
    for booking in halt.pickups:
        if booking.row >= 0:
            fleet.plan.instance.requests[booking.row]["picked_up"] = now
    fleet.stand(vehicle, halt.place, now)
    return halt


def ends_s(fleet: Fleet, vehicle: int) -> float:
    """When a shift's last drive or stop is expected to be over."""
    head, course = fleet.plan.routes.heads[vehicle], fleet.course(vehicle)
    if head["visits"]:
        return float(fleet.plan.routes.stops[vehicle, head["stops"]]["depart"])
    return float(course.times[-1]) if len(course.times) > 1 or fleet.tracks[vehicle].fixed else -math.inf
