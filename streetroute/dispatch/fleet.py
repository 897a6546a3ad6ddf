"""Where the shuttles are: along which streets they drive, and which stops they have made or must make."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from streetroute.dispatch.live_plan import LivePlan
from streetroute.jit import lean_kernel
from streetroute.model.problem import Vehicle
from streetroute.network.road_network import StreetTimes
from streetroute.solvers.drives import drive_table
from streetroute.solvers.instance import Instance
from streetroute.solvers.routes import Routes, get_visits, refresh

_NOWHERE = -1
# An empty shuttle with more time than this to spare stays where it is, and sets out just in time.
_EARLY_S = 300.0


@dataclass
class FleetStop:
    """A stop on a shuttle's way. Riders are rows of the live plan."""

    vehicle: int
    place: int
    arrive_s: float
    depart_s: float
    pickups: list[int]
    dropoffs: list[int]


class Driven(NamedTuple):
    """A drive that nothing can change any more, and the stop that ends it, if any."""

    vertices: np.ndarray
    times: np.ndarray
    stop: FleetStop | None


@dataclass
class _Track:
    """A shuttle's present drive, with the time at each place."""

    places: np.ndarray
    times: np.ndarray
    target: int = _NOWHERE
    errand: int = _NOWHERE
    past: list[Driven] = field(default_factory=list)


class _Courses(NamedTuple):
    """The tracks as the kernel reads them, a row each up to `last`. A shuttle can be turned from `at` on."""

    places: np.ndarray
    times: np.ndarray
    at: np.ndarray
    last: np.ndarray


@lean_kernel
def _catch_up(instance: Instance, routes: Routes, courses: _Courses, may_turn: np.ndarray, now: float) -> None:
    """Start each route at the first place that its shuttle has not passed by `now`, and can be turned at."""
    for vehicle in range(len(instance.vehicles)):
        shuttle, places, times = instance.vehicles[vehicle], courses.places[vehicle], courses.times[vehicle]
        if shuttle.start_s < min(now, shuttle.end_s):
            at = courses.at[vehicle]
            while at < courses.last[vehicle] and (times[at] < now or (at > 0 and not may_turn[places[at]])):
                at += 1
            shuttle.start, shuttle.start_s, courses.at[vehicle] = places[at], max(now, times[at]) if at else now, at
            refresh(instance, routes, vehicle)


class Fleet:
    """Keeps each vehicle's start in the live plan at the first point from which its shuttle can still be steered.

    A stop is fixed once its dwell begins. Under the static policy a whole tour is fixed once it begins, up to
    where the shuttle is empty and early.
    """

    def __init__(self, plan: LivePlan, times: StreetTimes, vehicles: Sequence[Vehicle], *, static: bool) -> None:
        self._plan, self._times, self._static = plan, times, static
        self._tracks = [_Track(np.array([v.start]), np.array([v.start_s])) for v in vehicles]
        self._fixes_s = np.full(len(vehicles), math.inf)
        places, seconds = np.array([[v.start] for v in vehicles]), np.array([[v.start_s] for v in vehicles], float)
        self._courses = _Courses(places, seconds, np.zeros(len(vehicles), int), np.zeros(len(vehicles), int))
        # Turning back inside a destination-only zone would make it a through route.
        departure = times.network.graph.departure
        self._may_turn = np.append(departure == np.arange(len(departure)), np.ones(len(times) - len(departure), bool))

    def advance(self, now: float) -> list[FleetStop]:
        """Move every shuttle on to `now`. Returns the stops that have become fixed."""
        fixed, start_s = [], self._plan.instance.vehicles["start_s"]
        for vehicle in np.flatnonzero(self._fixes_s < now).tolist():
            while self._fixes_s[vehicle] < now or (self._static and self._fixes_s[vehicle] <= start_s[vehicle]):
                fixed.append(self._fix_first_stop(vehicle))
        return fixed

    def catch_up(self, now: float) -> None:
        """Bring the routes' starts up to `now`, ahead of any planning."""
        _catch_up(self._plan.instance, self._plan.routes, self._courses, self._may_turn, now)

    def steer(self, vehicle: int) -> None:
        """Head for the route's first stop, after the route has changed. With none: for the end or an errand."""
        track, shuttle = self._tracks[vehicle], self._plan.instance.vehicles[vehicle]
        first, start_s = self._plan.routes.stops[vehicle, 0], float(shuttle["start_s"])
        head, at = self._plan.routes.heads[vehicle], self._courses.at[vehicle]
        standing = at == 0 or track.times[at] < start_s
        # A shuttle's duty begins when it first sets out, so that is never early.
        waits = head["visits"] and not head["aboard"] and first["idle"] > (_EARLY_S if track.past or at else 0.0)
        if head["visits"]:
            target, track.errand = int(first["place"]), _NOWHERE
            if waits:
                start_s += first["idle"]
            self._fixes_s[vehicle] = start_s if self._static else first["depart"] - first["dwell"]
        else:
            target = int(shuttle["end"]) if shuttle["end"] >= 0 else track.errand
            self._fixes_s[vehicle] = math.inf
        if target == track.target and at and not waits:
            return
        track.places, track.times = track.places[: at + 1], track.times[: at + 1]
        if standing or waits:
            self._close(vehicle, None, int(track.places[-1]), start_s)
        track.target = target
        if target != _NOWHERE:
            drive = self._times.drive(int(track.places[-1]), target)
            track.places = np.append(track.places, drive.vertices[1:])
            track.times = np.append(track.times, start_s + drive.seconds[1:])
        self._set_course(vehicle)

    def send_idle(self, place: int, now: float) -> None:
        """Send the nearest shuttle that stands idle, and has no end to return to, towards a place."""
        vehicles, heads = self._plan.instance.vehicles, self._plan.routes.heads[:-1]
        free = (heads["visits"] == 0) & (vehicles["end"] < 0) & (vehicles["start_s"] == now)
        if len(idle := np.flatnonzero(free)):
            seconds = drive_table(self._plan.instance.drives, vehicles["start"][idle].astype(int), np.array([place]))
            seconds = np.where(now + seconds[:, 0] < vehicles["end_s"][idle], seconds[:, 0], np.inf)
            if seconds.min() < np.inf:
                self._tracks[(vehicle := int(idle[seconds.argmin()]))].errand = place
                self.steer(vehicle)

    def stops_ahead(self, vehicle: int, now: float) -> Iterator[FleetStop]:
        """The fixed stops still to come, and then the planned ones."""
        track, routes = self._tracks[vehicle], self._plan.routes
        yield from (driven.stop for driven in track.past if driven.stop and driven.stop.depart_s > now)
        events = self._plan.instance.options["event"][get_visits(routes, vehicle)["option"]]
        stops = routes.stops[vehicle]
        for number in range(routes.heads["stops"][vehicle]):
            arrive_s = stops["depart"][number - 1] + stops["leg"][number] if number else track.times[-1]
            served = np.sort(events[stops["first"][number] : stops["first"][number + 1]])
            yield _fleet_stop(vehicle, stops[number], float(arrive_s), served)

    def vertex_at(self, vehicle: int, now: float) -> int:
        """The last vertex that a shuttle has reached."""
        track = self._tracks[vehicle]
        drives = (self._drive_of(track, None), *reversed(track.past))
        present = next((driven for driven in drives if driven.times[0] <= now), drives[-1])
        return int(present.vertices[max(0, int(np.searchsorted(present.times, now, side="right")) - 1)])

    def driven(self, vehicle: int) -> list[Driven]:
        """All of a shuttle's drives, the present one to its end."""
        track = self._tracks[vehicle]
        return [*track.past, *([self._drive_of(track, None)] if len(track.places) > 1 else [])]

    def _fix_first_stop(self, vehicle: int) -> FleetStop:
        track, stop = self._tracks[vehicle], self._plan.routes.stops[vehicle, 0].copy()
        made = _fleet_stop(vehicle, stop, float(track.times[-1]), self._plan.leave_first_stop(vehicle))
        self._close(vehicle, made, made.place, made.depart_s)
        self.steer(vehicle)
        return made

    def _close(self, vehicle: int, made: FleetStop | None, place: int, next_s: float) -> None:
        track = self._tracks[vehicle]
        if made is not None or len(track.places) > 1:
            track.past.append(self._drive_of(track, made))
        track.places, track.times, track.target = np.array([place]), np.array([next_s]), _NOWHERE
        self._courses.at[vehicle] = 0
        self._set_course(vehicle)

    def _set_course(self, vehicle: int) -> None:
        track, courses = self._tracks[vehicle], self._courses
        if (size := len(track.places)) > courses.places.shape[1]:
            places, times = (np.pad(rows, ((0, 0), (0, size))) for rows in (courses.places, courses.times))
            courses = self._courses = courses._replace(places=places, times=times)
        courses.places[vehicle, :size], courses.times[vehicle, :size] = track.places, track.times
        courses.last[vehicle] = size - 1

    def _drive_of(self, track: _Track, made: FleetStop | None) -> Driven:
        vertices = np.append(self._vertex(int(track.places[0])), track.places[1:])
        return Driven(vertices, track.times, made)

    def _vertex(self, place: int) -> int:
        """For a depot, any vertex at its kerb."""
        return int(self._times.places.vertex[self._times.places.first[place]])


def _fleet_stop(vehicle: int, stop: np.void, arrive_s: float, events: np.ndarray) -> FleetStop:
    pickups, dropoffs = ((events[events & 1 == side] >> 1).tolist() for side in (0, 1))
    return FleetStop(vehicle, int(stop["place"]), arrive_s, float(stop["depart"]), pickups, dropoffs)
