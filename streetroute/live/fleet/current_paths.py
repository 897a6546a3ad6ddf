"""Each shuttle's present drive, as kernels read it. A shuttle is moved along it only when somebody asks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streetroute.jit import inline_kernel, lean_kernel
from streetroute.jit.held import held
from streetroute.solvers.core.instance import Instance, record
from streetroute.solvers.core.route_arrays import Routes, refresh
from streetroute.solvers.core.traffic_factor import driven, driven_until

# A vehicle was seen at `place` at `time`, unless that is UNSEEN. Then it was `empty` or not, and `stands` or not. The
# place lies so far a `reach` into its `cell`. `bound` is on the vehicle's offer to the rider in hand.
SIGHTING = record(ints="place cell empty stands", floats="time reach bound")
UNSEEN = NOWHERE = -1
# An empty shuttle with more time than this to spare stays where it is, and sets out just in time.
_EARLY_S = 300.0


class Courses(NamedTuple):
    """A row for each vehicle: the places up to `last`, and the time at each. It can be turned from `at` on.

    A vehicle that is not `open` takes no riders. `hint` is where it was last found, perhaps on another course.
    `sightings` are for shortlist.py, and `may_turn` is by place.
    """

    places: np.ndarray
    times: np.ndarray
    at: np.ndarray
    last: np.ndarray
    open: np.ndarray
    hint: np.ndarray
    sightings: np.ndarray
    may_turn: np.ndarray


def standing(places: Sequence[int], times: Sequence[float], may_turn: np.ndarray) -> Courses:
    """Open vehicles, each at a place from a time on."""
    at, last, hint = (np.zeros(len(places), int) for _ in range(3))
    rows = np.array(places, np.int32).reshape(-1, 1), np.array(times, float).reshape(-1, 1)
    sightings = np.full(len(places), UNSEEN, SIGHTING)
    return held(Courses(*rows, at, last, np.ones(len(places), bool), hint, sightings, may_turn))


@lean_kernel
def extend(
    courses: Courses, vehicle: int, vertices: np.ndarray, seconds: np.ndarray, pace: np.ndarray, time: float
) -> None:
    """Add a drive that leaves the course's last place at `time`."""
    last = courses.last[vehicle]
    for step in range(1, len(vertices)):
        courses.places[vehicle, last + step] = vertices[step]
        courses.times[vehicle, last + step] = time + driven(pace, time, np.float64(seconds[step]))
    courses.last[vehicle] = last + len(vertices) - 1


@lean_kernel
def heading(
    instance: Instance, routes: Routes, courses: Courses, vehicle: int, reached: int, has_moved: bool
) -> tuple[int, float, float, bool, bool]:
    """Where a route leads first, when to set out, and when that stop's dwell begins, or never. Then whether the shuttle
    stands at its turning point, and whether it should wait there. It may have `reached` so many places of its course.
    """
    shuttle, head, first = instance.vehicles[vehicle], routes.heads[vehicle], routes.stops[vehicle, 0]
    at, courses.sightings[vehicle].place = courses.at[vehicle], UNSEEN
    stands = at <= reached and (not at or courses.times[vehicle, at] < shuttle.start_s)
    if not head.visits:
        return shuttle.end, shuttle.start_s, np.inf, stands, False
    dwell_s = first.depart - first.dwell
    last_start_s = dwell_s - driven_until(instance.drives.pace, dwell_s, first.drive)
    # A shuttle's duty begins when it first sets out, so that is never early.
    is_early = last_start_s - shuttle.start_s > (_EARLY_S if has_moved or at else 0.0)
    waits = at <= reached and not head.aboard and is_early
    return first.place, last_start_s if waits else shuttle.start_s, dwell_s, stands, waits


@inline_kernel
def turning_point(courses: Courses, vehicle: int, now: float) -> int:
    """The number of the first place that a vehicle has not passed by `now`, and can be turned at."""
    at, last, hint = courses.at[vehicle], courses.last[vehicle], courses.hint[vehicle]
    if at < hint <= last and courses.times[vehicle, hint - 1] < now:
        at = hint
    while at < last and courses.times[vehicle, at] < now:
        at += 1
    courses.hint[vehicle] = at
    while 0 < at < last and not courses.may_turn[courses.places[vehicle, at]]:
        at += 1
    return at


@lean_kernel
def catch_up(instance: Instance, routes: Routes, courses: Courses, first: int, last: int, now: float) -> None:
    """Start some vehicles' routes at their turning points."""
    for vehicle in range(first, last):
        shuttle, places, times = instance.vehicles[vehicle], courses.places[vehicle], courses.times[vehicle]
        shuttle.closed = not courses.open[vehicle]
        if shuttle.start_s < now:
            at = turning_point(courses, vehicle, now)
            shuttle.start, shuttle.start_s, courses.at[vehicle] = places[at], max(now, times[at]) if at else now, at
            refresh(instance, routes, vehicle)
