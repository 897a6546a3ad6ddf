"""The live service in four steps: request, offer, decide, operate."""

import heapq
import math
import os
from collections.abc import Sequence
from typing import Any

from streetroute.demand.requests import earliest_pickup, has_appointment, requests_to_offer, service_of
from streetroute.demand.shifts import place_fleet, shift_names
from streetroute.demand.trips.snap_trips import PlacedTrip
from streetroute.io.settings_file import read_settings
from streetroute.io.times.time_cells import DAY_S
from streetroute.live import saving
from streetroute.live.booking.bookings import NO_VEHICLE, Booking, Bookings, Event, Log, State, Status
from streetroute.live.booking.checks import check_fleet
from streetroute.live.booking.offering import Offering
from streetroute.live.booking.offers import Fare, Offer, standard_fare
from streetroute.live.booking.refusals import refusal_of
from streetroute.live.fleet.fleet import Fleet, Track
from streetroute.live.fleet.itineraries import Itineraries, ShuttleStatus, Way
from streetroute.live.fleet.live_map import LiveMap
from streetroute.live.fleet.live_plan import LivePlan, Proposal
from streetroute.live.fleet.operations import Operations
from streetroute.maps.legs import legs_of
from streetroute.maps.network import Network
from streetroute.maps.off_map_errors import kerb_at
from streetroute.maps.sources import open_network
from streetroute.model.constraints import validated
from streetroute.model.errors import InputError
from streetroute.model.plan import Leg, Stop, Unserved
from streetroute.model.problem import Request
from streetroute.model.progress import quiet
from streetroute.model.trips import Point, Shuttle, Trip, ready_time
from streetroute.settings import DISPATCH_SETTINGS, NETWORK, Settings, names_in, require_names

# Riders for whom no shuttle is left are tried again this often.
_RETRY_S = 60.0

# A trip on the map, or why it is not, and when it was heard.
_Heard = tuple[Trip, PlacedTrip | Unserved, float]


def _within_a_day(settings: Settings) -> Settings:
    """An offer promises a latest pickup and arrival, so where a limit is lifted a day stands for it."""
    any_ride = settings.max_ride is None and settings.max_detour is None
    lifted = {"max_wait": settings.max_wait is None, "max_ride": any_ride}
    return settings.model_copy(update={name: DAY_S for name, is_lifted in lifted.items() if is_lifted})


class Dispatcher:
    """Runs a fleet on a network. Times are seconds on the caller's clock, which starts at 0.

    `start` is the local time of that second 0, by which traffic goes. `shuttles` without a start begin at the
    setting `depot`, and several with one id are that shuttle's shifts. `fare` prices a Quote in place of the standard
    rule. One thread at a time may use it.
    """

    _queued: dict[str, _Heard]
    _is_saved: bool

    def __init__(
        self,
        network: Network | str | os.PathLike[str],
        shuttles: Sequence[Shuttle],
        *,
        fare: Fare | None = None,
        config: str | os.PathLike[str] | None = None,
        **settings: Any,
    ) -> None:
        require_names(settings, [*DISPATCH_SETTINGS, *names_in(NETWORK)])
        self._settings = chosen = _within_a_day(read_settings(settings, config))
        check_fleet(shuttles, chosen.depot)
        network = open_network(network, chosen, quiet)
        depot = -1 if chosen.depot is None else kerb_at(network, chosen.depot, "the depot")
        placed = place_fleet(network, shuttles, depot, chosen.return_to_depot, len(network.graph.piece))
        self._streets, self._fare = LiveMap(network, placed.kerbs, chosen), fare or standard_fare(chosen)
        names = shift_names(shuttles, placed.vehicles)
        self._set_up([Track(*names[vehicle.id], vehicle, vehicle.start_s) for vehicle in placed.vehicles])

    @property
    def now(self) -> float:
        return self._log.now

    @property
    def events(self) -> list[Event]:
        return self._log.events

    @events.setter
    def events(self, events: list[Event]) -> None:
        self._log.events = events

    def request(self, trip: Trip) -> Offer | Unserved:
        """The best offer for a trip, or a refusal with its reason. A `request_s` still to come moves the clock."""
        return self._answer([self._hear(trip)])[0]

    def queue(self, trip: Trip) -> None:
        """Take a request, to be answered by the next `offer_batch`."""
        self._queued[trip.id] = self._hear(trip)

    def offer_batch(self) -> list[Offer | Unserved]:
        """Plan the queued requests together, and answer each in turn."""
        queued, self._queued = self._queued, {}
        return self._answer(list(queued.values()))

    def accept(self, rider: str) -> Offer | Unserved:
        """Take up an offer. Returns it as now expected, or a refusal if it has expired or no longer fits."""
        booking = self._bookings.of(rider)
        if booking.state == "expired":
            return Unserved(rider, "declined", "The offer has expired.")
        if booking.state != "offered":
            raise InputError(f"rider {rider!r} has no open offer")
        proposal = booking.proposal
        if not self._operations.take_on(booking):
            self._end(booking, "refused")
            return self._refuse(Unserved(rider, "no_room", "The offer no longer fits; ask again."))
        return self._offering.as_accepted(booking, proposal)

    def decline(self, rider: str) -> None:
        """Turn down an offer. One that is no longer open stays as it is."""
        booking = self._bookings.of(rider)
        if booking.state in ("accepted", "aboard"):
            raise InputError(f"rider {rider!r} has accepted; use cancel")
        if booking.state == "offered":
            self._end(booking, "declined")
            self._log.add("decline", rider)

    def cancel(self, rider: str) -> bool:
        """Give up a queued request or an accepted ride. False if there is none, or the rider has been picked up."""
        if self._queued.pop(rider, None) is not None:
            self._log.add("cancel", rider)
            return True
        booking = self._bookings.of(rider)
        if booking.state != "accepted":
            return False
        self._operations.take_off(booking, "cancelled", "cancel")
        return True

    def status(self, rider: str) -> Status:
        """How far a rider's latest request has come, and its offer as now expected."""
        booking = self._bookings.of(rider)
        if booking.state in ("accepted", "aboard") and booking.vehicle != NO_VEHICLE:
            self._operations.bring_up_to_date(booking.vehicle)
        return Status(booking.state, None if booking.state == "refused" else self._offering.as_now_expected(booking))

    def advance(self, to_s: float) -> None:
        """Move the clock and the shuttles. Pickups, drop-offs and expired offers are added to `events`."""
        if not self.now <= to_s < math.inf:
            raise InputError(f"the clock stands at {self.now:g} s, and cannot be moved to {to_s:g} s")
        retries = self._operations.unplaced and to_s // _RETRY_S > self.now // _RETRY_S
        overdue = self._run_until(to_s)
        self._log.now = float(to_s)
        self._keep_pace(self.now)
        for vehicle in overdue:
            self._operations.hold(vehicle)
        if retries:
            self._operations.place_unplaced()

    def finish(self) -> None:
        """Move the clock on until every ride and every offer has ended. From here all shuttles move by the map."""
        for vehicle, track in enumerate(self._fleet.tracks):
            if track.reporting:
                track.reporting, self._fleet.courses.open[vehicle] = False, track.in_service
                self._fleet.schedule(vehicle)
        self._operations.place_unplaced()
        while len(self._bookings.by_row) > len(self._operations.unplaced):
            self._run_until(min(self._fleet.next_due_s(), self._next_expiry_s()))

    def report_position(self, vehicle: str, point: Point) -> None:
        """A shuttle is here now. From its first report on, it makes its stops by `stop_done`, and not by the map."""
        self._require_in_service(vehicle)
        point = validated(point, f"the (lon, lat) of shuttle {vehicle!r}", Point)
        self._operations.hear_position(vehicle, point)

    def stop_done(self, vehicle: str, place: int | None = None) -> Stop:
        """A shuttle leaves the first of its `next_stops` now. Given that stop's `place`, a stale report is refused."""
        self._require_in_service(vehicle)
        shifts = self._operations.roster.vehicles(vehicle)
        ahead = ((each, halt) for each in shifts for halt in self._fleet.halts(each) if halt.serves_anyone)
        shift, halt = next(ahead, (NO_VEHICLE, None))
        if halt is None or place not in (None, halt.place):
            raise InputError(
                f"shuttle {vehicle!r} has no stop to make" if halt is None else "that is not the next stop"
            )
        if self.now < self._fleet.tracks[shift].vehicle.start_s:
            raise InputError(f"the shift of shuttle {vehicle!r} has not begun")
        return self._itineraries.stop(self._operations.hear_stop_done(vehicle, shift))

    def no_show(self, rider: str) -> None:
        """A rider is not at the stop. If nobody else gets on or off there, the stop is over."""
        booking = self._bookings.of(rider)
        if booking.state != "accepted":
            raise InputError(f"rider {rider!r} is not waiting for a shuttle")
        self._operations.take_off(booking, "no_show", "no_show")

    def out_of_service(self, vehicle: str, point: Point | None = None) -> None:
        """A shuttle stops where it is, or at a point. Others fetch those aboard from there, and serve the rest."""
        if self.shuttle(vehicle).in_service:
            if point is not None:
                point = validated(point, f"the (lon, lat) of shuttle {vehicle!r}", Point)
            self._operations.withdraw(vehicle, point)

    def back_in_service(self, vehicle: str) -> None:
        """A shuttle takes up its shifts again, from where it stands."""
        if not self.shuttle(vehicle).in_service:
            self._operations.put_back(vehicle)

    def join(self, shuttle: Shuttle) -> None:
        """Add a shuttle, or a later shift of one. That starts where the last shift ends, unless it has a start."""
        self._operations.welcome(self._operations.roster.add(shuttle, self._streets, self._settings, self.now))

    def shuttles(self) -> list[str]:
        return list(self._operations.roster.shifts)

    def shuttle(self, vehicle: str) -> ShuttleStatus:
        return self._itineraries.status(vehicle, self.now)

    def next_stops(self, vehicle: str) -> list[Stop]:
        """A shuttle's remaining stops, in order, over all its shifts."""
        return self._itineraries.next_stops(vehicle)

    def position(self, vehicle: str) -> Point:
        """The last node that a shuttle has reached, as (lon, lat)."""
        return self._itineraries.position(vehicle, self.now)

    def way(self, vehicle: str) -> Way:
        """What a shuttle is to drive next."""
        return self._itineraries.way(vehicle, self.now)

    def redirected(self) -> list[str]:
        """The shuttles whose way or stops may have changed since the last call."""
        shuttles, self._fleet.redirected = list(self._fleet.redirected), {}
        return shuttles

    def legs(self, vehicle: str) -> list[Leg]:
        """A shuttle's drives so far, and the present one of each shift to its end, with the stop made after each."""
        return legs_of(self._streets.network, self._itineraries.legs(vehicle))

    def drain(self) -> list[Event]:
        """Hand over the events and the finished legs so far, and forget them and every request that has ended."""
        self._bookings.forget_ended()
        log, self._log.events = self._log.events + self._itineraries.drain(), []
        if not self._is_saved:
            self._bookings.changed.clear()
        return log

    def changes(self) -> dict[str, saving.Part | None]:
        """The parts of the state that have changed, as plain JSON: all at the first call. One that is gone is None."""
        fleet, bookings, parts = self._fleet, self._bookings, dict[str, saving.Part | None]()
        if not self._is_saved:
            parts["service"] = {"format": saving.FORMAT, **self._streets.description()}
            bookings.changed = set(bookings.by_number)
        queued = [{"trip": saving.trip_part(trip), "heard_s": heard_s} for trip, _, heard_s in self._queued.values()]
        counts = {"bookings": bookings.count, "queue_length": fleet.plan.riders.queue_length}
        parts["clock"] = {"now": self.now, "queued": queued, **counts}
        for vehicle in sorted(fleet.changed):
            parts[f"shift/{vehicle}"] = saving.shift_part(fleet, bookings, vehicle)
        for number in sorted(bookings.changed):
            booking = bookings.by_number.get(number)
            parts[f"booking/{number}"] = None if booking is None else saving.booking_part(booking)
        fleet.changed, bookings.changed, self._is_saved = set(), set(), True
        return parts

    def restore(self, parts: saving.Parts) -> None:
        """Go on from the latest of each part that `changes` gave, in place of all that this dispatcher holds."""
        if parts.get("service", {}).get("format") != saving.FORMAT:
            raise InputError("the saved state is not whole, or is of a later release")
        self._streets = self._streets.as_described(parts["service"])
        clock, shifts = parts["clock"], saving.of_kind(parts, "shift")
        self._set_up([saving.track_from(part) for part in shifts])
        fleet, bookings, self._log.now = self._fleet, self._bookings, clock["now"]
        self._keep_pace(self.now)
        for part in saving.of_kind(parts, "booking"):
            booking = saving.restore_booking(part, fleet, bookings)
            self._keep_pace(booking.request.pickup.latest_s)
            if booking.state == "offered":
                self._await_expiry(booking)
            elif booking.state == "accepted" and booking.vehicle == NO_VEHICLE:
                self._operations.unplaced[booking.number] = booking
        for vehicle, part in enumerate(shifts):
            saving.restore_shift(part, fleet, bookings, vehicle)
        for entry in clock["queued"]:
            trip = saving.trip_from(entry["trip"])
            self._queued[trip.id] = trip, self._locate(trip, entry["heard_s"]), entry["heard_s"]
        bookings.count = clock["bookings"]
        fleet.plan.riders.queue_length = max(fleet.plan.riders.queue_length, clock["queue_length"])
        fleet.changed, bookings.changed, self._is_saved = set(), set(), True

    def _set_up(self, tracks: list[Track]) -> None:
        streets, settings = self._streets, self._settings
        plan = LivePlan(streets.drives, service_of(settings), [track.vehicle for track in tracks], settings.seed)
        self._bookings = Bookings()
        self._log = Log(self._bookings)
        self._fleet = Fleet(plan, streets, self._bookings, tracks, settings.policy == "static")
        self._offering = Offering(self._fleet, streets, settings, self._fare)
        self._operations = Operations(self._fleet, streets, self._bookings, self._log, self._offering, settings)
        self._itineraries = Itineraries(self._fleet, self._operations.roster, streets, settings.stop_time)
        self._queued = {}
        self._expiries: list[tuple[float, int, Booking]] = []
        self._is_saved = False
        self._keep_pace(0.0)

    def _keep_pace(self, last_s: float) -> None:
        self._streets.look_ahead(self.now, last_s)
        self._fleet.plan.keep_pace(self._streets.pace)

    def _require_in_service(self, shuttle: str) -> None:
        if not self._fleet.tracks[self._operations.roster.vehicles(shuttle)[-1]].in_service:
            raise InputError(f"shuttle {shuttle!r} is out of service")

    def _locate(self, trip: Trip, now: float) -> PlacedTrip | Unserved:
        rider = self._streets.locate(trip, self._operations.roster.sizes, now)
        self._keep_pace(now)
        return rider

    def _hear(self, trip: Trip) -> _Heard:
        """Put a request on the map, and log it."""
        trip = validated(trip, f"trip {trip.id!r}")
        if trip.request_s is not None and trip.request_s > self.now:
            self.advance(trip.request_s)
        if trip.id in self._queued or self._bookings.is_open(trip.id):
            raise InputError(f"rider {trip.id!r} still has a request, an offer or a ride")
        rider = self._locate(trip, self.now)
        details = saving.trip_part(trip)
        del details["id"]
        details.pop("request_s", None)
        if isinstance(rider, PlacedTrip):
            request_s = self.now if trip.request_s is None else trip.request_s
            ready_s = ready_time(request_s, earliest_pickup(rider, self._settings))
            details |= {"request_s": request_s, "ready_s": ready_s, "direct_s": rider.direct_s}
        self._log.add("request", trip.id, **details)
        return trip, rider, self.now

    def _answer(self, heard: list[_Heard]) -> list[Offer | Unserved]:
        fleet, placed = self._fleet, ((rider, at_s) for _, rider, at_s in heard if isinstance(rider, PlacedTrip))
        tries = {rider.trip.id: requests_to_offer(rider, self._settings, at_s) for rider, at_s in placed}
        entered = {name: self._enter(requests[0]) for name, requests in tries.items()}
        rows = [booking.row for booking in entered.values()]
        if len(rows) > 1:
            fleet.catch_up(self.now)
        found = fleet.plan.propose_together(rows) if len(rows) > 1 else [fleet.propose(r, self.now) for r in rows]
        proposals = {
            name: proposal or self._propose_earlier(entered[name], tries[name][1:])
            for name, proposal in zip(entered, found, strict=True)
        }
        return [
            self._offer(entered[trip.id], rider, proposals[trip.id])
            if isinstance(rider, PlacedTrip)
            else self._refuse(rider)
            for trip, rider, _ in heard
        ]

    def _enter(self, request: Request) -> Booking:
        row = self._fleet.plan.riders.add(request, self.now)
        return self._bookings.add(Booking(self._bookings.count, request, self.now, row))

    def _propose_earlier(self, booking: Booking, requests: list[Request]) -> Proposal | None:
        """Try a rider with an appointment at ever earlier pickups."""
        for request in requests:
            self._operations.enter_anew(booking, request)
            if (proposal := self._fleet.propose(booking.row, self.now)) is not None:
                return proposal
        return None

    def _offer(self, booking: Booking, rider: PlacedTrip, proposal: Proposal | None) -> Offer | Unserved:
        if proposal is None:
            refusal = refusal_of(self._fleet, booking, self.now)
            self._end(booking, "refused")
            if refusal.reason in ("too_far", "no_room") and self._settings.rebalance:
                self._fleet.send_idle(int(rider.pickup.stops[0]), self.now)
            return self._refuse(refusal)
        try:
            booking.offer = offer = self._offering.offer(booking, rider, proposal, self.now)
        except Exception:  # The caller's own fare rule may fail.
            self._end(booking, "refused")
            raise
        booking.state = "offered"
        self._await_expiry(booking)
        details = dict(vars(offer))
        details["lon"], details["lat"] = details.pop("pickup")
        details["dropoff_lon"], details["dropoff_lat"] = details.pop("dropoff")
        if has_appointment(rider, self._settings):
            details["ready_s"] = booking.request.ready_s
        self._log.add("offer", **details)
        return offer

    def _refuse(self, refusal: Unserved) -> Unserved:
        self._log.add("refuse", refusal.id, reason=refusal.reason, detail=refusal.detail)
        return refusal

    def _end(self, booking: Booking, state: State) -> None:
        booking.state = state
        self._operations.retire(booking)

    def _await_expiry(self, booking: Booking) -> None:
        assert booking.offer is not None
        # An offer holds through the very second of its expiry.
        heapq.heappush(self._expiries, (math.nextafter(booking.offer.expires_s, math.inf), booking.number, booking))

    def _next_expiry_s(self) -> float:
        while self._expiries and self._expiries[0][2].state != "offered":
            heapq.heappop(self._expiries)
        return self._expiries[0][0] if self._expiries else math.inf

    def _run_until(self, to_s: float) -> list[int]:
        """Returns the vehicles whose stops are overdue."""
        fleet, overdue = self._fleet, dict[int, None]()
        while (due_s := min(fleet.next_due_s(), expiry_s := self._next_expiry_s())) <= to_s:
            if due_s == expiry_s:
                self._log.move_to(due_s)
                self._end(booking := self._expiries[0][2], "expired")
                self._log.add("decline", booking.id, expired=True)
                continue
            vehicle, halt = fleet.take_due()
            if halt is not None and fleet.waits_for_report(fleet.tracks[vehicle]):
                overdue[vehicle] = None
            elif halt is not None:
                self._log.move_to(due_s)
                self._operations.serve(vehicle, halt)
        return list(overdue)
