"""Run the accepted rides: make the stops, hear from the road, and mend the routes when shuttles are late."""

import dataclasses
import math

import numpy as np

from streetroute.live.booking.bookings import NO_ROW, NO_VEHICLE, Booking, Bookings, Log, State
from streetroute.live.booking.offering import Offering
from streetroute.live.fleet.current_paths import NOWHERE
from streetroute.live.fleet.fleet import OVERDUE_S, Fleet, Halt
from streetroute.live.fleet.live_map import LiveMap
from streetroute.live.fleet.live_riders import ON_TIME, Slip
from streetroute.live.fleet.position_updates import ends_s, leave_at, relocate
from streetroute.live.fleet.roster import Roster
from streetroute.model.problem import Request, Window
from streetroute.model.trips import MAX_SECONDS, Point
from streetroute.settings import Settings

# A late rider is told again once the time has moved this much.
_NEWS_S = 60.0
# A promise that no shuttle can keep moves a rider only for a pickup that is this much sooner.
_WORTH_A_MOVE_S = 120.0
# How much later than now, or than promised, a rider with no shuttle is tried in turn.
_DELAYS_S = (300.0, 900.0, 3_600.0, float(MAX_SECONDS))
# A shuttle that is overdue, and has not been heard for this long, gets no more riders.
_SILENT_S = 600.0
_ROUNDING_S = 0.01


class Operations:
    """`unplaced` holds the accepted riders for whom no shuttle is left, by number."""

    def __init__(
        self, fleet: Fleet, streets: LiveMap, bookings: Bookings, log: Log, offering: Offering, settings: Settings
    ) -> None:
        self._fleet, self._plan, self._streets, self._settings = fleet, fleet.plan, streets, settings
        self._bookings, self._log, self._offering = bookings, log, offering
        self.roster = Roster(fleet)
        self.unplaced: dict[int, Booking] = {}

    def take_on(self, booking: Booking) -> bool:
        """Put a rider on a route that keeps the offer's promises, if there still is one."""
        fleet, plan, offered = self._fleet, self._plan, booking.vehicle
        if (found := self._route_for(booking)) is None:
            return False
        booking.vehicle, visits = found
        plan.riders.bind(booking.row, booking.vehicle)
        booking.state, booking.proposal = "accepted", None
        plan.set_route(booking.vehicle, visits)
        self._log.tell("accept", booking, vehicle=fleet.tracks[booking.vehicle].shuttle)
        self._reroute(booking.vehicle)
        if booking.vehicle != offered:
            self.bring_up_to_date(booking.vehicle)
            self._tell_times("reassign", booking)
        return True

    def _route_for(self, booking: Booking) -> tuple[int, np.ndarray] | None:
        """A vehicle and its visits: as proposed if that still holds, else elsewhere on that route, else on another."""
        fleet, plan, offered = self._fleet, self._plan, booking.vehicle
        fleet.catch_up(self._log.now, offered)
        if booking.proposal is not None and fleet.courses.open[offered]:
            visits = plan.still_holds(booking.row, booking.proposal)
            if visits is not None:
                return offered, visits
        for bound_to in (offered, NO_VEHICLE):
            plan.riders.bind(booking.row, bound_to)
            if (proposal := fleet.propose(booking.row, self._log.now)) is not None:
                return proposal.vehicle, proposal.visits
        return None

    def take_off(self, booking: Booking, state: State, event: str) -> None:
        """Take a rider off the route, unless that breaks a rule for the others: then its stops stay, unused."""
        fleet, vehicle, booking.state = self._fleet, booking.vehicle, state
        self._log.tell(event, booking, vehicle=None if vehicle == NO_VEHICLE else fleet.tracks[vehicle].shuttle)
        if self.unplaced.pop(booking.number, None):
            self.retire(booking)
            return
        fleet.catch_up(self._log.now, vehicle)
        fixed = [drive.halt for drive in fleet.tracks[vehicle].fixed if drive.halt]
        is_fixed = any(booking in halt.dropoffs for halt in fixed)
        if not is_fixed and (visits := self._plan.without(booking.row, vehicle)) is not None:
            self._plan.set_route(vehicle, visits)
            self.retire(booking)
        if booking.state == "no_show" and fixed and booking in fixed[0].pickups and not fixed[0].serves_anyone:
            self._leave(vehicle)
        self._reroute(vehicle)

    def enter_anew(self, booking: Booking, request: Request) -> None:
        """Give a booking that is on no route other windows."""
        riders, by_row = self._plan.riders, self._bookings.by_row
        riders.remove(booking.row)
        del by_row[booking.row]
        booking.request, booking.entered_s = request, self._log.now
        booking.row = riders.add(request, self._log.now)
        by_row[booking.row] = booking

    def retire(self, booking: Booking) -> None:
        self._plan.riders.remove(booking.row)
        self._bookings.retire(booking)

    def serve(self, vehicle: int, halt: Halt) -> None:
        """The riders of a shuttle's first fixed stop get off and on."""
        self._fleet.finish_first_drive(vehicle)
        lon, lat = self._streets.point(halt.place)
        log, offering = self._log, self._offering
        where = {"vehicle": self._fleet.tracks[vehicle].shuttle, "lon": lon, "lat": lat, "place": halt.place}
        for booking in halt.dropoffs:
            if booking.rides:
                booking.state, booking.dropoff, booking.dropoff_s = "done", halt.place, log.now
                walk_m = offering.walk_m(booking.request.dropoff, halt.place)
                log.tell("dropoff", booking, **where, walk_m=walk_m, arrival_s=offering.arrival_s(booking, walk_m))
            self.retire(booking)
        for booking in halt.pickups:
            if booking.rides:
                assert booking.offer is not None
                booking.state, booking.pickup_s = "aboard", log.now
                log.tell("pickup", booking, **where, walk_m=booking.offer.walk_pickup_m)

    def bring_up_to_date(self, vehicle: int) -> list[Booking]:
        """Note in its bookings what a route now expects. Returns them."""
        riders = []
        for halt in self._fleet.halts(vehicle):
            for booking in halt.pickups:
                booking.pickup_s = halt.depart_s
            for booking in halt.dropoffs:
                booking.dropoff, booking.dropoff_s = halt.place, halt.depart_s
            riders += [booking for booking in halt.dropoffs if booking.rides]
        return riders

    def hear_position(self, shuttle: str, point: Point) -> None:
        fleet, now = self._fleet, self._log.now
        vehicle = self.roster.from_now(shuttle, now)[0]
        shift, has_work = fleet.tracks[vehicle].vehicle, fleet.has_stops(vehicle) or fleet.courses.last[vehicle]
        on_duty = shift.start_s <= now and (now <= shift.end_s or has_work)
        moved = on_duty and relocate(fleet, self._streets, vehicle, point, now)
        self._heard(shuttle, vehicle)
        if moved:
            self._mend(vehicle)

    def hear_stop_done(self, shuttle: str, vehicle: int) -> Halt:
        """Stops that serve nobody are passed on the way."""
        while not (halt := self._leave(vehicle)).serves_anyone:
            pass
        self._heard(shuttle, vehicle)
        return halt

    def hold(self, vehicle: int) -> None:
        """A stop is overdue, so all that follows it starts from now."""
        fleet, now = self._fleet, self._log.now
        leave_at(fleet, vehicle, now, 0.0)
        if now - fleet.tracks[vehicle].seen_s > _SILENT_S + OVERDUE_S:
            fleet.courses.open[vehicle] = False
        self._mend(vehicle)

    def withdraw(self, shuttle: str, point: Point | None) -> None:
        """Stop a shuttle where it is, and find other shuttles for all its riders."""
        fleet, plan, now = self._fleet, self._plan, self._log.now
        vehicles = self.roster.from_now(shuttle, now)
        for vehicle in vehicles:
            self.bring_up_to_date(vehicle)
        if point is not None and fleet.tracks[vehicles[0]].vehicle.start_s <= now:
            relocate(fleet, self._streets, vehicles[0], point, now)
        place = int(fleet.first_drive(vehicles[0]).places[fleet.passed(vehicles[0], now)])
        (lon, lat), vertex = self._streets.point(place), self._streets.vertex(place)
        self._log.add("out_of_service", None, vehicle=shuttle, lon=lon, lat=lat)
        riders = []
        for vehicle in vehicles:
            track = fleet.tracks[vehicle]
            fleet.unfix(vehicle)
            own = [booking for halt in fleet.halts(vehicle) for booking in halt.dropoffs]
            aboard = [booking for booking in own if booking.state == "aboard"]
            if vehicle == vehicles[0]:
                fleet.break_off(vehicle, now, Halt(vertex, now, now, [], aboard) if aboard else None)
            track.in_service, track.errand, fleet.courses.open[vehicle] = False, NOWHERE, False
            plan.instance.vehicles[vehicle]["end"] = NOWHERE
            fleet.stand(vehicle, place, max(now, track.vehicle.start_s))
            plan.set_route(vehicle, plan.visits_at([]))
            fleet.steer(vehicle)
            riders += own
        for booking in sorted(riders, key=lambda booking: (booking.state != "aboard", booking.pickup_s)):
            if not booking.rides:
                self.retire(booking)
                continue
            if booking.state == "aboard":
                self._strand(booking, vertex)
                self._log.tell("stranded", booking, vehicle=shuttle, lon=lon, lat=lat, place=vertex)
            booking.vehicle = NO_VEHICLE
            if not self._place(booking):
                self.unplaced[booking.number], booking.told = booking, None
                self._log.tell("new_time", booking, vehicle=None, pickup_s=None, arrival_s=None)

    def put_back(self, shuttle: str) -> None:
        """Let a shuttle work its shifts again, from where it stands."""
        fleet, now = self._fleet, self._log.now
        for vehicle in self.roster.vehicles(shuttle):
            fleet.tracks[vehicle].in_service = fleet.courses.open[vehicle] = True
        present, *later = self.roster.from_now(shuttle, now)
        for vehicle in (present, *later):
            shift, place = fleet.tracks[vehicle].vehicle, int(fleet.course(vehicle).places[0])
            self._plan.instance.vehicles[vehicle]["end"] = NOWHERE if shift.end is None else shift.end
            fleet.stand(vehicle, place if vehicle == present else shift.start, max(now, shift.start_s))
            fleet.tracks[vehicle].seen_s = now
        for vehicle in (present, *later):
            self._mend(vehicle)
        self.welcome(present)

    def welcome(self, vehicle: int) -> None:
        """A shuttle has come into service, and may take riders who have none."""
        lon, lat = self._streets.point(self._fleet.course(vehicle).places[0])
        self._log.add("in_service", None, vehicle=self._fleet.tracks[vehicle].shuttle, lon=lon, lat=lat)
        self.place_unplaced()

    def place_unplaced(self) -> None:
        for number, booking in list(self.unplaced.items()):
            if self._place(booking):
                del self.unplaced[number]

    def _heard(self, shuttle: str, vehicle: int) -> None:
        fleet = self._fleet
        fleet.tracks[vehicle].seen_s = self._log.now
        for each in self.roster.vehicles(shuttle):
            fleet.tracks[each].reporting = fleet.courses.open[each] = True
            fleet.schedule(each)

    def _leave(self, vehicle: int) -> Halt:
        halt = leave_at(self._fleet, vehicle, self._log.now, self._settings.stop_time)
        self.serve(vehicle, halt)
        self._mend(vehicle)
        return halt

    def _reroute(self, vehicle: int) -> None:
        self._plan.replan(vehicle, self._settings.replan)
        self._fleet.steer(vehicle)
        if self._plan.riders.slips:
            self._announce(vehicle)

    def _mend(self, vehicle: int) -> None:
        """Time a route from its new start. Late riders who are still waiting are first tried on other shuttles."""
        fleet, plan = self._fleet, self._plan
        track, was_late = fleet.tracks[vehicle], len(plan.riders.slips)
        plan.allow_lateness(vehicle, track.vehicle.end_s)
        if plan.riders.slips:
            waiting = [event >> 1 for stop in plan.stops(vehicle) for event in stop.events if not event & 1]
            for booking in (self._bookings.by_row[row] for row in waiting):
                if booking.rides and self._move(booking, vehicle):
                    plan.allow_lateness(vehicle, track.vehicle.end_s)
            if len(plan.riders.slips) > was_late:
                plan.replan(vehicle, self._settings.replan)
                plan.allow_lateness(vehicle, track.vehicle.end_s)
        fleet.steer(vehicle)
        if fleet.static and track.fixes_s <= plan.instance.vehicles[vehicle]["start_s"]:
            fleet.fix_tour(vehicle)
        self._announce(vehicle)
        self._hold_up_next_shift(vehicle)

    def _hold_up_next_shift(self, vehicle: int) -> None:
        fleet, vehicles = self._fleet, self.roster.vehicles(self._fleet.tracks[vehicle].shuttle)
        if vehicle != vehicles[-1]:
            later = vehicles[vehicles.index(vehicle) + 1]
            track = fleet.tracks[later]
            free_s = max(ends_s(fleet, vehicle), track.vehicle.start_s)
            if free_s != track.free_s and not track.has_moved and track.in_service:
                fleet.unfix(later)
                fleet.stand(later, track.vehicle.start, max(free_s, self._log.now))
                track.free_s, track.seen, track.turned = free_s, 0, NOWHERE
                self._mend(later)

    def _move(self, booking: Booking, vehicle: int) -> bool:
        """Give a late rider to a shuttle that keeps the promise, or else to one that comes much sooner."""
        plan, row = self._plan, booking.row
        slip = plan.riders.slips.get(row, ON_TIME)
        if max(slip.pickup, slip.dropoff) <= _ROUNDING_S or (rest := plan.without(row, vehicle)) is None:
            return False
        tries = [ON_TIME]
        if slip.pickup > _WORTH_A_MOVE_S:
            tries.append(Slip(slip.pickup - _WORTH_A_MOVE_S, max(0.0, slip.dropoff - _WORTH_A_MOVE_S)))
        if not self._give_to_another(booking, tries):
            plan.riders.let_slip(row, slip)
            return False
        plan.set_route(vehicle, rest)
        return True

    def _place(self, booking: Booking) -> bool:
        late_s = max(0.0, self._log.now - booking.request.pickup.latest_s)
        tries = [Slip(late_s + delay_s, late_s + 2 * delay_s, delay_s) for delay_s in _DELAYS_S]
        return self._give_to_another(booking, [ON_TIME, Slip(0.0, _DELAYS_S[-1]), *tries])

    def _give_to_another(self, booking: Booking, tries: list[Slip]) -> bool:
        """By the first of some slips with which a shuttle can take the rider, at the same stop."""
        fleet, plan, row = self._fleet, self._plan, booking.row
        plan.riders.let_slip(row, ON_TIME)
        before = plan.instance.requests[row].copy()
        plan.riders.bind(row, NO_VEHICLE)
        plan.riders.queue_last(row)
        for slip in tries:
            plan.riders.let_slip(row, slip)
            if (proposal := fleet.propose(row, self._log.now, but=booking.vehicle)) is not None:
                break
        else:
            plan.riders.let_slip(row, ON_TIME)
            plan.instance.requests[row] = before
            return False
        booking.vehicle = vehicle = proposal.vehicle
        plan.riders.bind(row, vehicle)
        plan.set_route(vehicle, proposal.visits)
        plan.allow_lateness(vehicle, fleet.tracks[vehicle].vehicle.end_s)
        fleet.steer(vehicle)
        self.bring_up_to_date(vehicle)
        self._tell_times("reassign", booking)
        self._announce(vehicle)
        return True

    def _strand(self, booking: Booking, vertex: int) -> None:
        """A rider aboard waits anew where the shuttle stands, and still has the promise of an arrival."""
        riders, now, request = self._plan.riders, self._log.now, booking.request
        assert booking.offer is not None
        latest_s = now + (self._settings.max_wait or 0.0)
        request = dataclasses.replace(
            request,
            request_s=now,
            pickup=Window(places=np.array([vertex]), walk_s=np.zeros(1), latest_s=latest_s),
            dropoff=dataclasses.replace(request.dropoff, latest_s=math.inf),
            max_ride_s=math.inf,
        )
        booking.offer = dataclasses.replace(
            booking.offer,
            pickup=self._streets.point(vertex),
            pickup_stop=self._streets.name(vertex),
            walk_pickup_m=0.0,
            latest_pickup_s=latest_s,
        )
        booking.state, booking.pickup = "accepted", vertex
        self.enter_anew(booking, request)
        riders.promise(booking.row, request, vertex, booking.offer.latest_arrival_s)

    def _announce(self, vehicle: int) -> None:
        """Give a new time to each rider whose promise is now broken, and again whenever that time has moved."""
        for booking in self.bring_up_to_date(vehicle):
            assert booking.offer is not None and booking.row != NO_ROW
            pickup_s, arrival_s = booking.pickup_s, self._offering.arrival_s(booking)
            late_s = arrival_s - booking.offer.latest_arrival_s
            if booking.state == "accepted":
                late_s = max(late_s, pickup_s - booking.offer.latest_pickup_s)
            if booking.told is None:
                is_news = late_s > _ROUNDING_S
            else:
                is_news = max(abs(pickup_s - booking.told[0]), abs(arrival_s - booking.told[1])) >= _NEWS_S
            if is_news:
                self._tell_times("new_time", booking)

    def _tell_times(self, event: str, booking: Booking) -> None:
        assert booking.offer is not None
        pickup_s, arrival_s = booking.pickup_s, self._offering.arrival_s(booking)
        late_s = max(pickup_s - booking.offer.latest_pickup_s, arrival_s - booking.offer.latest_arrival_s)
        booking.told = (pickup_s, arrival_s) if late_s > _ROUNDING_S else None
        shuttle = self._fleet.tracks[booking.vehicle].shuttle
        self._log.tell(event, booking, vehicle=shuttle, pickup_s=pickup_s, arrival_s=arrival_s)
