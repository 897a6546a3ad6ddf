"""Where the shuttles are: along which streets they drive, and to which stops they are committed."""

import heapq
import math
from typing import Any

import numpy as np

from streetroute.jit.prepacked import prepacked
from streetroute.live.booking.bookings import NO_ROW, NO_VEHICLE, Booking, Bookings
from streetroute.live.fleet.current_paths import NOWHERE, UNSEEN, CurrentPaths, catch_up, extend, heading, standing
from streetroute.live.fleet.leg_log import leg_entry
from streetroute.live.fleet.live_map import LiveMap
from streetroute.live.fleet.live_plan import LivePlan, PlannedStop, Proposal
from streetroute.live.fleet.live_riders import padded
from streetroute.live.fleet.shift_state import CommittedStop, ShiftState, ShuttleStop, TimedPath
from streetroute.live.fleet.shortlist import cells_of, cheapest


class Fleet:
    """Moves the shuttles by the map, each along the route that the live plan has for it.

    A stop is committed once its dwell begins, and so leaves the plan. Under the static policy a whole tour is
    committed once it begins, up to where the shuttle is empty and early.

    Attributes:
        shifts: The state of each vehicle, and `paths` its current path.
        by_shuttle: For each shuttle's id, its vehicles in the order of their shifts.
        sizes: The seats and wheelchair spaces of each kind of shuttle.
        legs: By vehicle, the log entries of the drives that are over and have not been handed on.
        changed: The vehicles that have to be saved.
        redirected: The shuttles that have been given a new way, as an ordered set.
    """

    def __init__(self, plan: LivePlan, streets: LiveMap, bookings: Bookings, shifts: list[ShiftState]) -> None:
        self._plan = plan
        self._streets = streets
        self._bookings = bookings
        self._is_static = streets.settings.policy == "static"
        self._cells = cells_of(streets.drives, streets.points, streets.times.places, streets.may_turn, len(shifts))
        self._due: list[tuple[float, int]] = []
        self.shifts = shifts
        self.paths = standing(plan.instance.vehicles["start"], plan.instance.vehicles["start_s"], streets.may_turn)
        self.by_shuttle: dict[str, list[int]] = {shift.shuttle: [] for shift in shifts}
        for vehicle, shift in sorted(enumerate(shifts), key=lambda each: each[1].shift):
            self.by_shuttle[shift.shuttle].append(vehicle)
        self.sizes = {(shift.vehicle.capacity, shift.vehicle.wheelchairs) for shift in shifts}
        self.legs: dict[int, list[dict[str, Any]]] = {}
        self.changed = set(range(len(shifts)))
        self.redirected: dict[str, None] = {}

    def put(self, vehicle: int, shift: ShiftState) -> None:
        """Add a shift, in place of one that is over or after the last."""
        self.shifts[vehicle : vehicle + 1] = [shift]
        self.by_shuttle.setdefault(shift.shuttle, []).append(vehicle)
        self.sizes.add((shift.vehicle.capacity, shift.vehicle.wheelchairs))
        if vehicle == len(self.paths.at):
            *rows, may_turn = self.paths
            self.paths = prepacked(CurrentPaths._make([*(padded(each, vehicle + 1) for each in rows), may_turn]))
        self.paths.open[vehicle] = shift.in_service
        self._plan.put_vehicle(vehicle, shift.vehicle)
        self.stand(vehicle, shift.vehicle.start, shift.vehicle.start_s)
        self.changed.add(vehicle)

    # What a shuttle has still to do, and where it is.

    def stops(self, vehicle: int) -> list[ShuttleStop]:
        """The committed stops still to come, and then the planned ones."""
        planned = list[ShuttleStop]()
        for stop in self._plan.stops(vehicle):
            arrive_s = planned[-1].depart_s + stop.leg_s if planned else self.path(vehicle).times.item(-1)
            planned.append(ShuttleStop(stop.place, arrive_s, stop.depart_s, *self._bookings_at(stop)))
        return [*self.shifts[vehicle].committed, *planned]

    def has_stops(self, vehicle: int) -> bool:
        return bool(self.shifts[vehicle].committed or self._plan.route_sizes[vehicle])

    def riders(self, vehicle: int) -> list[Booking]:
        """The bookings that are on a vehicle's route, in the order of their drop-offs."""
        return [booking for stop in self.stops(vehicle) for booking in stop.dropoffs]

    def shuttle_of(self, booking: Booking) -> str | None:
        return None if booking.vehicle == NO_VEHICLE else self.shifts[booking.vehicle].shuttle

    def path(self, vehicle: int) -> TimedPath:
        """A view of the current path, which begins after the committed stops."""
        size = self.paths.last.item(vehicle) + 1
        return TimedPath(self.paths.places[vehicle, :size], self.paths.times[vehicle, :size])

    def first_path(self, vehicle: int) -> TimedPath:
        """The drive that a shuttle is on."""
        committed = self.shifts[vehicle].committed
        return committed[0].path if committed else self.path(vehicle)

    def passed(self, vehicle: int, now: float) -> int:
        """The number, in its first path, of the last place that a shuttle has reached."""
        reckoned = int(self.first_path(vehicle).times.searchsorted(now, side="right")) - 1
        return max(reckoned, self.shifts[vehicle].seen)

    def last_place(self, vehicle: int, now: float) -> int:
        return self.first_path(vehicle).places.item(self.passed(vehicle, now))

    # Planning from where the shuttles are.

    def catch_up(self, now: float, vehicle: int | None = None) -> None:
        """Bring the start of one route, or of all, up to `now`, ahead of any planning."""
        first, last = (0, len(self.shifts)) if vehicle is None else (vehicle, vehicle + 1)
        catch_up(self._plan.instance, self._plan.routes, self.paths, first, last, now)

    def propose(self, row: int, now: float, but: int = NO_VEHICLE) -> Proposal | None:
        """The cheapest insertion into the route of any open vehicle `but` one, over all stops. No route changes."""
        plan = self._plan
        plan.make_room(0)
        vehicle = cheapest(plan.instance, plan.routes, plan.chain.inserter, self.paths, self._cells, row, now, but)
        return None if vehicle < 0 else plan.proposal(row, vehicle)

    def steer(self, vehicle: int) -> None:
        """Head for the route's first stop, after the route has changed. With none, head for its end or an errand."""
        plan, shift, paths = self._plan, self.shifts[vehicle], self.paths
        at = reached = paths.at.item(vehicle)
        if shift.reporting:
            # The map's word is then not enough to take a drive to be over.
            reached = 0 if shift.committed else shift.seen
        target, start_s, dwell_s, stands, waits = heading(
            plan.instance, plan.routes, paths, vehicle, reached, shift.has_moved or bool(shift.committed)
        )
        shift.commit_s = dwell_s
        if dwell_s < math.inf:
            shift.errand = NOWHERE
            if self._is_static:
                shift.commit_s = start_s
        elif target == NOWHERE:
            target = shift.errand
        if target != shift.target or not at or waits:
            place = paths.places.item(vehicle, at)
            paths.last[vehicle] = at
            if stands or waits:
                self._end_path(vehicle)
                self.set_path(vehicle, [place], [start_s])
            elif at > shift.seen and shift.turned == NOWHERE and not shift.committed:
                shift.turned = at
            shift.target = target
            if target != NOWHERE:
                vertices, seconds = self._streets.times.drive(place, target)
                self._widen(at + len(vertices))
                extend(self.paths, vehicle, vertices, seconds, plan.instance.drives.pace, start_s)
        self.redirected[shift.shuttle] = None
        self.schedule(vehicle)

    # What falls due as the clock moves.

    def schedule(self, vehicle: int) -> None:
        """Note that a shift has changed, and when it next will."""
        shift = self.shifts[vehicle]
        last = self.paths.last.item(vehicle)
        due_s = math.nextafter(shift.commit_s, math.inf)
        if shift.committed:
            due_s = min(due_s, shift.stop_due_s)
        elif due_s == math.inf and last and (not shift.reporting or shift.seen == last):
            due_s = self.paths.times.item(vehicle, last)
        if due_s != shift.due_s and due_s < math.inf:
            heapq.heappush(self._due, (due_s, vehicle))
        shift.due_s = due_s
        self.changed.add(vehicle)

    def next_due_s(self) -> float:
        while self._due:
            due_s, vehicle = self._due[0]
            if due_s == self.shifts[vehicle].due_s:
                return due_s
            heapq.heappop(self._due)
        return math.inf

    def take_due(self) -> int | None:
        """Do what is due at `next_due_s`. If that is the end of a stop, the caller does it, and gets the vehicle."""
        due_s, vehicle = heapq.heappop(self._due)
        shift = self.shifts[vehicle]
        shift.due_s = math.inf
        if shift.committed and due_s == shift.stop_due_s:
            return vehicle
        if shift.commit_s < math.inf:
            self.commit_first_stop(vehicle)
            self.commit_begun_tour(vehicle)
        else:
            self._end_path(vehicle)
            self.stand(vehicle, self.path(vehicle).places[-1], due_s)
            shift.errand = NOWHERE
            self.schedule(vehicle)
        return None

    def commit_first_stop(self, vehicle: int) -> None:
        path = TimedPath(*map(np.copy, self.path(vehicle)))
        stop = self._plan.leave_first_stop(vehicle)
        committed = CommittedStop(stop.place, path.times.item(-1), stop.depart_s, *self._bookings_at(stop), path)
        self.shifts[vehicle].committed.append(committed)
        self.set_path(vehicle, [stop.place], [stop.depart_s])
        self.steer(vehicle)

    def commit_begun_tour(self, vehicle: int) -> None:
        """Under the static policy, commit each further stop for which the shuttle sets out at once."""
        while self._is_static and self.shifts[vehicle].commit_s <= self._plan.instance.vehicles["start_s"][vehicle]:
            self.commit_first_stop(vehicle)

    def uncommit(self, vehicle: int, kept: int = 0) -> None:
        """Give the committed stops back to the plan, but for the first few. The caller says where the route starts."""
        committed = self.shifts[vehicle].committed
        while len(committed) > kept:
            stop = committed.pop()
            sides = ((1, stop.dropoffs), (0, stop.pickups))
            events = [2 * each.row + side for side, bookings in sides for each in bookings if each.row != NO_ROW]
            self._plan.take_back(vehicle, stop.place, events)
            self.set_path(vehicle, *stop.path)

    # Editing a path.

    def set_path(self, vehicle: int, places: Any, times: Any, at: int = 0) -> None:
        """Give a shuttle these places and times, of which it can be turned from number `at` on."""
        size = len(places)
        self._widen(size)
        paths = self.paths
        paths.places[vehicle, :size] = places
        paths.times[vehicle, :size] = times
        paths.at[vehicle] = at
        paths.last[vehicle] = size - 1
        paths.sightings["place"][vehicle] = UNSEEN
        self.shifts[vehicle].target = NOWHERE

    def stand(self, vehicle: int, place: int, time: float) -> None:
        """Let the path and the route begin anew. The route's times are then out of date."""
        self.set_path(vehicle, [place], [time])
        self._plan.start_from(vehicle, place, time)

    def end_leg(self, vehicle: int, path: TimedPath, stop: ShuttleStop | None = None) -> None:
        """Log a drive that is over, with the stop that was made after it."""
        shift = self.shifts[vehicle]
        leg = leg_entry(self._streets, shift, path, stop)
        self.legs.setdefault(vehicle, []).append(leg)
        shift.free_s = leg["t"]
        shift.has_moved = True
        shift.seen = 0
        shift.turned = NOWHERE

    def _end_path(self, vehicle: int) -> None:
        if self.paths.last[vehicle]:
            self.end_leg(vehicle, self.path(vehicle))

    def _widen(self, size: int) -> None:
        paths = self.paths
        if size > paths.places.shape[1]:
            places, times = (padded(rows, len(rows), size + size // 2) for rows in (paths.places, paths.times))
            self.paths = paths._replace(places=places, times=times)

    def _bookings_at(self, stop: PlannedStop) -> tuple[list[Booking], list[Booking]]:
        """Who is to get on and who off, in the order in which they booked."""
        by_row = self._bookings.by_row
        sides = (list[Booking](), list[Booking]())
        for event in sorted(stop.events, key=lambda event: by_row[event >> 1].number):
            sides[event & 1].append(by_row[event >> 1])
        return sides
