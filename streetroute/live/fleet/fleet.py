"""Where the shuttles are: along which streets they drive, and which stops they have made or must make."""

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from streetroute.jit.held import held
from streetroute.live.booking.bookings import NO_ROW, NO_VEHICLE, Booking, Bookings
from streetroute.live.fleet.current_paths import NOWHERE, UNSEEN, Courses, catch_up, extend, heading, standing
from streetroute.live.fleet.live_map import LiveMap
from streetroute.live.fleet.live_plan import LivePlan, PlannedStop, Proposal
from streetroute.live.fleet.live_riders import padded
from streetroute.live.fleet.shortlist import cheapest
from streetroute.model.pace import arrival
from streetroute.model.problem import Vehicle
from streetroute.solvers.core.drives import drive_table

# A stop whose report is this late is taken to be still going on.
OVERDUE_S = 30.0


@dataclass(slots=True)
class Halt:
    """A stop on a shuttle's way, with all the riders that it was planned for."""

    place: int
    arrive_s: float
    depart_s: float
    pickups: list[Booking]
    dropoffs: list[Booking]
    made: tuple[list[Booking], list[Booking]] | None = None

    @property
    def riders(self) -> tuple[list[Booking], list[Booking]]:
        """Who gets on and who gets off. Once the stop is `made`, that holds whatever becomes of them."""
        return self.made or ([b for b in self.pickups if b.rides], [b for b in self.dropoffs if b.rides])

    @property
    def serves_anyone(self) -> bool:
        return any(self.riders)


class Drive(NamedTuple):
    """The places passed with the time at each, and the stop that ends them, if any."""

    places: np.ndarray
    times: np.ndarray
    halt: Halt | None


class Driven(NamedTuple):
    """A drive that is over."""

    places: np.ndarray
    depart_s: float
    arrive_s: float
    halt: Halt | None


@dataclass(slots=True)
class Track:
    """One shift of a shuttle. Its `fixed` drives come first, and then its course towards `target`.

    A shuttle that is `reporting` was last seen at `seen_s`, at place number `seen` of its first drive; it has been
    steered anew from number `turned`. It has been free to set out on that drive since `free_s`.
    """

    shuttle: str
    shift: int
    vehicle: Vehicle
    free_s: float
    target: int = NOWHERE
    errand: int = NOWHERE
    has_moved: bool = False
    in_service: bool = True
    reporting: bool = False
    seen: int = 0
    seen_s: float = 0.0
    turned: int = NOWHERE
    fixes_s: float = math.inf
    due_s: float = math.inf
    fixed: list[Drive] = field(default_factory=list)


class Fleet:
    """Moves the shuttles by the map. A stop is fixed once its dwell begins. Under the static policy a whole tour
    is fixed once it begins, up to where the shuttle is empty and early.

    `changed` holds the vehicles that have to be saved, and `redirected` the shuttles that have a new way.
    """

    def __init__(self, plan: LivePlan, streets: LiveMap, bookings: Bookings, tracks: list[Track], static: bool) -> None:
        self.plan, self.tracks, self.static = plan, tracks, static
        self._streets, self._bookings = streets, bookings
        self.past: dict[int, list[Driven]] = {}
        self.changed: set[int] = set(range(len(tracks)))
        self.redirected: dict[str, None] = {}
        self._due: list[tuple[float, int]] = []
        shifts = [track.vehicle for track in tracks]
        self.courses = standing([each.start for each in shifts], [each.start_s for each in shifts], streets.may_turn)
        self._cells = streets.cells(len(tracks))

    def put(self, vehicle: int, track: Track) -> None:
        """In place of a shift that is over, or after the last."""
        self.tracks[vehicle : vehicle + 1] = [track]
        if vehicle == len(self.courses.at):
            *rows, may_turn = self.courses
            self.courses = held(Courses._make([*(padded(each, vehicle + 1) for each in rows), may_turn]))
        self.courses.open[vehicle] = track.in_service
        self.plan.put_vehicle(vehicle, track.vehicle)
        self.stand(vehicle, track.vehicle.start, track.vehicle.start_s)
        self.changed.add(vehicle)

    def catch_up(self, now: float, vehicle: int | None = None) -> None:
        """Bring the start of one route, or of all, up to `now`, ahead of any planning."""
        first, last = (0, len(self.tracks)) if vehicle is None else (vehicle, vehicle + 1)
        catch_up(self.plan.instance, self.plan.routes, self.courses, first, last, now)

    def propose(self, row: int, now: float, but: int = NO_VEHICLE) -> Proposal | None:
        """The cheapest insertion into the route of any open vehicle `but` one, over all stops. No route changes."""
        plan, inserter = self.plan, self.plan.inserter()
        found = cheapest(plan.instance, plan.routes, inserter, self.courses, self._cells, row, float(now), but)
        return plan.found(row) if found else None

    def next_due_s(self) -> float:
        while self._due and self._due[0][0] != self.tracks[self._due[0][1]].due_s:
            heapq.heappop(self._due)
        return self._due[0][0] if self._due else math.inf

    def take_due(self) -> tuple[int, Halt | None]:
        """Do what is due at `next_due_s`. Returns the vehicle, and its stop if that ends now or is overdue."""
        due_s, vehicle = heapq.heappop(self._due)
        track = self.tracks[vehicle]
        track.due_s = math.inf
        if track.fixed and due_s == self._halt_due_s(track):
            return vehicle, track.fixed[0].halt
        if track.fixes_s < math.inf:
            self.fix_tour(vehicle)
        else:
            place, time = int(self.course(vehicle).places[-1]), due_s
            self._close(vehicle)
            self.stand(vehicle, place, time)
            track.errand = NOWHERE
            self.schedule(vehicle)
        return vehicle, None

    def schedule(self, vehicle: int) -> None:
        """Note that a track has changed, and when it next will."""
        track, last = self.tracks[vehicle], self.courses.last.item(vehicle)
        due_s = math.nextafter(track.fixes_s, math.inf)
        if track.fixed:
            due_s = min(due_s, self._halt_due_s(track))
        elif due_s == math.inf and last and (not track.reporting or track.seen == last):
            due_s = self.courses.times.item(vehicle, last)
        if due_s != track.due_s and due_s < math.inf:
            heapq.heappush(self._due, (due_s, vehicle))
        track.due_s = due_s
        self.changed.add(vehicle)

    def waits_for_report(self, track: Track) -> bool:
        """A driver is not asked to report a stop that serves nobody any more."""
        first = track.fixed[0]
        assert first.halt is not None
        return track.reporting and (first.halt.serves_anyone or track.seen < len(first.places) - 1)

    def steer(self, vehicle: int) -> None:
        """Head for the route's first stop, after the route has changed. With none: for the end or an errand."""
        plan, track, courses, at = self.plan, self.tracks[vehicle], self.courses, self.courses.at.item(vehicle)
        # A drive is not taken to be over on the word of the map alone, if the shuttle reports.
        reached = at if not track.reporting else 0 if track.fixed else track.seen
        target, start_s, dwell_s, stands, waits = heading(
            plan.instance, plan.routes, courses, vehicle, reached, track.has_moved or bool(track.fixed)
        )
        if dwell_s < math.inf:
            track.errand, track.fixes_s = NOWHERE, start_s if self.static else dwell_s
        else:
            target, track.fixes_s = track.errand if target == NOWHERE else target, math.inf
        if target != track.target or not at or waits:
            place, courses.last[vehicle] = courses.places.item(vehicle, at), at
            if stands or waits:
                self._close(vehicle)
                self._begin(vehicle, place, start_s)
            elif at > track.seen and track.turned == NOWHERE and not track.fixed:
                track.turned = at
            track.target = target
            if target != NOWHERE:
                self._drive_on(vehicle, place, target, start_s)
        self.redirected[track.shuttle] = None
        self.schedule(vehicle)

    def send_idle(self, place: int, now: float) -> None:
        """Send the nearest shuttle that stands idle, and has no end to return to, towards a place."""
        self.catch_up(now)
        vehicles, heads = self.plan.instance.vehicles, self.plan.routes.heads[:-1]
        free = (heads["visits"] == 0) & (vehicles["end"] < 0) & (vehicles["start_s"] == now) & self.courses.open
        idle = np.flatnonzero(free & (vehicles["end_s"] > now))
        seconds = drive_table(self.plan.instance.drives, vehicles["start"][idle].astype(int), np.array([place]))[:, 0]
        for number in seconds.argsort(kind="stable").tolist():
            if arrival(self.plan.pace, now, float(seconds[number])) < vehicles["end_s"][vehicle := int(idle[number])]:
                self.tracks[vehicle].errand = place
                self.steer(vehicle)
                return

    def fix_tour(self, vehicle: int) -> None:
        self.fix_first_stop(vehicle)
        while self.static and self.tracks[vehicle].fixes_s <= self.plan.instance.vehicles[vehicle]["start_s"]:
            self.fix_first_stop(vehicle)

    def fix_first_stop(self, vehicle: int) -> None:
        places, times, _ = self.course(vehicle)
        halt = self._halt(self.plan.leave_first_stop(vehicle), times.item(-1))
        self.tracks[vehicle].fixed.append(Drive(places.copy(), times.copy(), halt))
        self._begin(vehicle, halt.place, halt.depart_s)
        self.steer(vehicle)

    def unfix(self, vehicle: int, kept: int = 0) -> None:
        """Give the fixed stops back to the plan, but for the first few. The caller says where the route starts."""
        fixed = self.tracks[vehicle].fixed
        while len(fixed) > kept:
            places, times, halt = fixed.pop()
            assert halt is not None
            sides = ((1, halt.dropoffs), (0, halt.pickups))
            events = [2 * each.row + side for side, bookings in sides for each in bookings if each.row != NO_ROW]
            self.plan.take_back(vehicle, halt.place, events)
            self.set_course(vehicle, places, times, 0)

    def finish_first_drive(self, vehicle: int) -> None:
        self._remember(vehicle, self.tracks[vehicle].fixed.pop(0))
        self.schedule(vehicle)

    def halts(self, vehicle: int) -> list[Halt]:
        """The fixed stops still to come, and then the planned ones."""
        halts = [drive.halt for drive in self.tracks[vehicle].fixed if drive.halt]
        left_s = None
        for stop in self.plan.stops(vehicle):
            arrive_s = (
                self.courses.times[vehicle, self.courses.last[vehicle]] if left_s is None else left_s + stop.leg_s
            )
            halts.append(self._halt(stop, float(arrive_s)))
            left_s = stop.depart_s
        return halts

    def has_stops(self, vehicle: int) -> bool:
        return bool(self.tracks[vehicle].fixed or self.plan.routes.heads[vehicle]["visits"])

    def course(self, vehicle: int) -> Drive:
        size = self.courses.last.item(vehicle) + 1
        return Drive(self.courses.places[vehicle, :size], self.courses.times[vehicle, :size], None)

    def first_drive(self, vehicle: int) -> Drive:
        fixed = self.tracks[vehicle].fixed
        return fixed[0] if fixed else self.course(vehicle)

    def passed(self, vehicle: int, now: float) -> int:
        """The number, in its first drive, of the last place that a shuttle has reached."""
        reckoned = int(self.first_drive(vehicle).times.searchsorted(now, side="right")) - 1
        return max(reckoned, self.tracks[vehicle].seen)

    def set_course(
        self, vehicle: int, places: Sequence[int] | np.ndarray, times: Sequence[float] | np.ndarray, at: int
    ) -> None:
        self._widen(len(places))
        courses = self.courses
        courses.places[vehicle, : len(places)], courses.times[vehicle, : len(places)] = places, times
        courses.at[vehicle], courses.last[vehicle] = at, len(places) - 1
        courses.sightings[vehicle]["place"] = UNSEEN
        self.tracks[vehicle].target = NOWHERE

    def stand(self, vehicle: int, place: int, time: float) -> None:
        """Let the course and the route begin anew. The route's times are then out of date."""
        self._begin(vehicle, place, time)
        self.plan.start_from(vehicle, place, time)
        self.courses.sightings[vehicle]["place"] = UNSEEN

    def break_off(self, vehicle: int, now: float, halt: Halt | None) -> None:
        """End the course at the last place reached."""
        (places, times, _), size = self.course(vehicle), self.passed(vehicle, now) + 1
        if halt is not None or size > 1:
            self._remember(vehicle, Drive(places[:size].copy(), np.minimum(times[:size], now), halt))

    def _halt_due_s(self, track: Track) -> float:
        halt = track.fixed[0].halt
        assert halt is not None
        return halt.depart_s + (OVERDUE_S if self.waits_for_report(track) else 0.0)

    def _halt(self, stop: PlannedStop, arrive_s: float) -> Halt:
        halt, by_row = Halt(stop.place, arrive_s, stop.depart_s, [], []), self._bookings.by_row
        for event in sorted(stop.events, key=lambda event: by_row[event >> 1].number):
            (halt.dropoffs if event & 1 else halt.pickups).append(by_row[event >> 1])
        return halt

    def _close(self, vehicle: int) -> None:
        """End the course, with no stop."""
        if self.courses.last[vehicle]:
            places, times, _ = self.course(vehicle)
            self._remember(vehicle, Drive(places.copy(), times, None))

    def _remember(self, vehicle: int, drive: Drive) -> None:
        track = self.tracks[vehicle]
        driven = Driven(drive.places, drive.times.item(0), drive.times.item(-1), drive.halt)
        self.past.setdefault(vehicle, []).append(driven)
        track.has_moved, track.seen, track.turned = True, 0, NOWHERE
        track.free_s = driven.arrive_s
        if drive.halt is not None:
            track.free_s, drive.halt.made = drive.halt.depart_s, drive.halt.riders

    def _begin(self, vehicle: int, place: int, time: float) -> None:
        courses = self.courses
        courses.places[vehicle, 0], courses.times[vehicle, 0] = place, time
        courses.at[vehicle] = courses.last[vehicle] = 0
        self.tracks[vehicle].target = NOWHERE

    def _drive_on(self, vehicle: int, place: int, target: int, time: float) -> None:
        vertices, seconds = self._streets.drive(place, target)
        self._widen(self.courses.last.item(vehicle) + len(vertices))
        extend(self.courses, vehicle, vertices, seconds, self.plan.instance.drives.pace, time)

    def _widen(self, size: int) -> None:
        courses = self.courses
        if size > courses.places.shape[1]:
            places, times = (padded(rows, len(rows), size + size // 2) for rows in (courses.places, courses.times))
            self.courses = courses._replace(places=places, times=times)
