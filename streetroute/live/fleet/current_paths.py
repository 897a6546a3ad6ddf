"""Each shuttle's present drive, as kernels read it. A shuttle is moved along it only when somebody asks."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from streetroute.jit import inline_kernel, lean_kernel
from streetroute.jit.prepacked import prepacked
from streetroute.solvers.core.instance import Instance, record
from streetroute.solvers.core.route_arrays import Routes, refresh
from streetroute.solvers.core.traffic_factor import driven, driven_until

# What shortlist.py last noted of a vehicle: its `place` (UNSEEN if that is out of date) and the `time` there, whether
# it was `empty` and whether it `stands`, the place's `cell` and its `reach` from that cell's anchor, and a lower
# `bound` on what the rider in hand would cost in it.
SIGHTING = record(ints="place cell empty stands", floats="time reach bound")
UNSEEN = NOWHERE = -1
# An empty shuttle with more time than this to spare stays where it is, and sets out just in time.
_EARLY_S = 300.0


class CurrentPaths(NamedTuple):
    """The drive of each vehicle towards the first stop of its route. All but `may_turn` have a row for each vehicle.

    Attributes:
        places: The places passed, up to number `last`, and `times` the time at each.
        at: The number of the first place at which the vehicle can still be turned.
        open: Whether it takes new riders.
        sightings: A SIGHTING.
        may_turn: For each place of the map, whether a vehicle that passes it can be sent another way.
    """

    places: np.ndarray
    times: np.ndarray
    at: np.ndarray
    last: np.ndarray
    open: np.ndarray
    sightings: np.ndarray
    may_turn: np.ndarray


def standing(places: ArrayLike, times: ArrayLike, may_turn: np.ndarray) -> CurrentPaths:
    """Open vehicles, each at a place from a time on."""
    rows = (np.array(places, np.int32).reshape(-1, 1), np.array(times, float).reshape(-1, 1))
    count = np.size(places)
    at, last = np.zeros((2, count), int)
    return prepacked(CurrentPaths(*rows, at, last, np.ones(count, bool), np.full(count, UNSEEN, SIGHTING), may_turn))


@lean_kernel
def extend(
    paths: CurrentPaths, vehicle: int, vertices: np.ndarray, seconds: np.ndarray, pace: np.ndarray, time: float
) -> None:
    """Add a drive that leaves the path's last place at `time`."""
    last = paths.last[vehicle]
    for step in range(1, len(vertices)):
        paths.places[vehicle, last + step] = vertices[step]
        paths.times[vehicle, last + step] = time + driven(pace, time, np.float64(seconds[step]))
    paths.last[vehicle] = last + len(vertices) - 1


@lean_kernel
def heading(
    instance: Instance, routes: Routes, paths: CurrentPaths, vehicle: int, reached: int, has_moved: bool
) -> tuple[int, float, float, bool, bool]:
    """How to steer a shuttle that is known to have `reached` so many places of its path.

    Returns where its route leads first, when to set out, when that stop's dwell begins (never, if there is no stop),
    whether the shuttle stands at its turning point, and whether it should wait there.
    """
    shuttle, head, first = instance.vehicles[vehicle], routes.heads[vehicle], routes.stops[vehicle, 0]
    paths.sightings[vehicle].place = UNSEEN
    at = paths.at[vehicle]
    stands = at <= reached and (not at or paths.times[vehicle, at] < shuttle.start_s)
    if not head.visits:
        return shuttle.end, shuttle.start_s, np.inf, stands, False
    dwell_s = first.depart - first.dwell
    last_start_s = dwell_s - driven_until(instance.drives.pace, dwell_s, first.drive)
    # A shuttle's duty begins when it first sets out, so that is never early.
    is_early = last_start_s - shuttle.start_s > (_EARLY_S if has_moved or at else 0.0)
    waits = at <= reached and not head.aboard and is_early
    return first.place, last_start_s if waits else shuttle.start_s, dwell_s, stands, waits


@inline_kernel
def turning_point(paths: CurrentPaths, vehicle: int, now: float) -> int:
    """The number of the first place that a vehicle has not passed by `now`, and can be turned at."""
    at, last = paths.at[vehicle], paths.last[vehicle]
    while at < last and paths.times[vehicle, at] < now:
        at += 1
    while 0 < at < last and not paths.may_turn[paths.places[vehicle, at]]:
        at += 1
    return at


@lean_kernel
def catch_up(instance: Instance, routes: Routes, paths: CurrentPaths, first: int, last: int, now: float) -> None:
    """Start some vehicles' routes at their turning points."""
    for vehicle in range(first, last):
        shuttle = instance.vehicles[vehicle]
        shuttle.closed = not paths.open[vehicle]
        if shuttle.start_s < now:
            at = turning_point(paths, vehicle, now)
            paths.at[vehicle] = at
            shuttle.start = paths.places[vehicle, at]
            shuttle.start_s = max(now, paths.times[vehicle, at]) if at else now
            refresh(instance, routes, vehicle)
