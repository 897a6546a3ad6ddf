"""The live service in four steps: request, offer, decide, operate."""

import heapq
import itertools
import math
import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from streetroute.demand.placing import PlacedTrip, id_of, locate
from streetroute.demand.requests import request_of, service_of
from streetroute.demand.shifts import place_fleet
from streetroute.dispatch.bookings import Booking, Bookings
from streetroute.dispatch.checks import check_fleet, check_trip
from streetroute.dispatch.fleet import Fleet, FleetStop
from streetroute.dispatch.itineraries import Itineraries
from streetroute.dispatch.live_map import LiveMap
from streetroute.dispatch.live_plan import LivePlan, Proposal
from streetroute.dispatch.offering import Offering
from streetroute.dispatch.offers import Fare, Offer, standard_fare
from streetroute.formats.settings_file import read_settings
from streetroute.maps.network import Network
from streetroute.maps.placement import kerb_at
from streetroute.maps.sources import open_network
from streetroute.model.errors import InputError
from streetroute.model.plan import Leg, Stop, Unserved
from streetroute.model.progress import quiet
from streetroute.model.trips import Point, Shuttle, Trip
from streetroute.settings import DISPATCH_SETTINGS, NETWORK, names_in, require_names
from streetroute.solvers.drives import load_drives
from streetroute.solvers.instance import DROPOFF, PICKUP
from streetroute.solvers.screening import deadline

_NO_ROOM = "No shuttle can take it in time, and still keep to its shift and its promises to other riders."


class Dispatcher:
    """Runs a fleet on a network. Times are seconds on the caller's clock, which starts at 0.

    `shuttles` without a start begin at the setting `depot`, and several with one id are that shuttle's shifts.
    `fare` prices a Quote in place of the standard rule. One thread at a time may use it.
    """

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
        self._settings = chosen = read_settings(settings, config).with_service_limits()
        check_fleet(shuttles, chosen.depot)
        network = open_network(network, chosen, quiet)
        depot = -1 if chosen.depot is None else kerb_at(network, chosen.depot, "the depot")
        placed = place_fleet(network, shuttles, depot, chosen.return_to_depot, 0.0, len(network.graph.piece))
        self._streets = streets = LiveMap(network, placed.kerbs)
        drives = load_drives(streets.times, np.arange(len(streets.times)))
        self._plan = LivePlan(drives, service_of(chosen), placed.vehicles, chosen.seed)
        self._fleet = Fleet(self._plan, streets.times, placed.vehicles, static=chosen.policy == "static")
        self._bookings = Bookings()
        self._offering = Offering(self._plan, streets, chosen, fare or standard_fare(chosen))
        self._itineraries = Itineraries(shuttles, self._fleet, self._bookings, streets, chosen.stop_time)
        self._most_seats = max(shuttle.seats for shuttle in shuttles)
        self._queued: dict[str, tuple[PlacedTrip | Unserved, float]] = {}
        self._due: list[tuple[float, int, FleetStop | Booking]] = []
        self._tickets = itertools.count()
        self.now = 0.0
        self.events: list[dict[str, Any]] = []

    def request(self, trip: Trip) -> Offer | Unserved:
        """The best offer for a trip, or a refusal with its reason. A `request_s` still to come moves the clock."""
        return self._answer([self._hear(trip)])[0]

    def queue(self, trip: Trip) -> None:
        """Take a request, to be answered by the next `offer_batch`."""
        heard = self._hear(trip)
        self._queued[id_of(heard[0])] = heard

    def offer_batch(self) -> list[Offer | Unserved]:
        """Plan the queued requests together, and answer each in turn."""
        queued, self._queued = self._queued, {}
        return self._answer(list(queued.values()))

    def accept(self, rider: str) -> Offer | Unserved:
        """Take up an offer. Returns it as now expected, or a refusal if it has expired or no longer fits."""
        booking = self._bookings.of(rider)
        if booking.state == "expired":
            return Unserved(rider, "declined", "The offer has expired.")
        if booking.state != "offered" or booking.offer is None or booking.proposal is None:
            raise InputError(f"rider {rider!r} has no open offer")
        self._fleet.catch_up(self.now)
        if not self._plan.take_on(booking.row, booking.proposal):
            booking.state = "refused"
            return self._refuse(Unserved(rider, "no_room", "The offer no longer fits; ask again."))
        booking.state = "accepted"
        self._reroute(booking.proposal.vehicle)
        self._emit("accept", rider, vehicle=booking.offer.vehicle)
        return self._offering.as_now_expected(booking, booking.offer)

    def decline(self, rider: str) -> None:
        """Turn down an offer. One that is no longer open stays as it is."""
        booking = self._bookings.of(rider)
        if booking.state in ("accepted", "aboard"):
            raise InputError(f"rider {rider!r} has accepted; use cancel")
        if booking.state == "offered":
            booking.state = "declined"
            self._emit("decline", rider)

    def cancel(self, rider: str) -> bool:
        """Give up a queued request or an accepted ride. False if there is none, or the rider has been picked up."""
        if self._queued.pop(rider, None) is not None:
            self._emit("cancel", rider)
            return True
        booking = self._bookings.of(rider)
        if booking.state != "accepted" or booking.proposal is None:
            return False
        self._fleet.catch_up(self.now)
        booking.state, vehicle = "cancelled", booking.proposal.vehicle
        self._plan.take_off(booking.row)
        self._reroute(vehicle)
        self._emit("cancel", rider, vehicle=self._itineraries.shuttle_of(vehicle))
        return True

    def advance(self, to_s: float) -> None:
        """Move the clock and the shuttles. Pickups, drop-offs and expired offers are added to `events`."""
        if not self.now <= to_s < math.inf:
            raise InputError(f"the clock stands at {self.now:g} s, and cannot be moved to {to_s:g} s")
        self._run_until(to_s)
        self.now = float(to_s)

    def finish(self) -> None:
        """Move the clock on until every accepted rider has been dropped off, and every offer has ended."""
        self._run_until(math.inf)

    def next_stops(self, vehicle: str) -> list[Stop]:
        """A shuttle's remaining stops, in order, over all its shifts."""
        return self._itineraries.next_stops(vehicle, self.now)

    def position(self, vehicle: str) -> Point:
        """The last node that a shuttle has reached, as (lon, lat)."""
        return self._itineraries.position(vehicle, self.now)

    def legs(self, vehicle: str) -> list[Leg]:
        """A shuttle's drives so far, and the present one of each shift to its end, with the stop made after each."""
        return self._itineraries.legs(vehicle)

    def _hear(self, trip: Trip) -> tuple[PlacedTrip | Unserved, float]:
        """Put a request on the map, and log it."""
        check_trip(trip)
        if trip.request_s is not None and trip.request_s > self.now:
            self.advance(trip.request_s)
        if trip.id in self._queued or self._bookings.is_open(trip.id):
            raise InputError(f"rider {trip.id!r} still has a request, an offer or a ride")
        rider = locate(self._streets.network, [trip], self._settings, self._most_seats)[0]
        details: dict[str, Any] = {"seats": trip.seats, "wheelchairs": trip.wheelchairs}
        details |= {"origin": list(trip.origin), "destination": list(trip.destination)}
        if isinstance(rider, PlacedTrip):
            request = request_of(rider, self._settings, now=self.now)
            details |= {"request_s": request.request_s, "ready_s": request.ready_s, "direct_s": rider.direct_s}
        self._emit("request", trip.id, **details)
        return rider, self.now

    def _answer(self, heard: list[tuple[PlacedTrip | Unserved, float]]) -> list[Offer | Unserved]:
        self._fleet.catch_up(self.now)
        entered = [self._enter(rider, heard_s) if isinstance(rider, PlacedTrip) else rider for rider, heard_s in heard]
        proposals = iter(self._plan.propose_together([entry.row for entry in entered if isinstance(entry, Booking)]))
        return [
            self._offer(entry, next(proposals)) if isinstance(entry, Booking) else self._refuse(entry)
            for entry in entered
        ]

    def _enter(self, rider: PlacedTrip, heard_s: float) -> Booking:
        request = request_of(rider, self._settings, now=heard_s)
        return self._bookings.add(Booking(rider, request, self._plan.add(request, self.now)))

    def _offer(self, booking: Booking, proposal: Proposal | None) -> Offer | Unserved:
        if proposal is None:
            if not self._plan.could_ride_alone(booking.row, self.now):
                return self._refuse(deadline(booking.id))
            if self._settings.rebalance:
                self._fleet.send_idle(int(booking.rider.pickup.stops[0]), self.now)
            return self._refuse(Unserved(booking.id, "no_room", _NO_ROOM))
        offer = self._offering.offer(booking, proposal, self._itineraries.shuttle_of(proposal.vehicle), self.now)
        booking.state, booking.offer, booking.proposal = "offered", offer, proposal
        # An offer holds through the very second of its expiry.
        heapq.heappush(self._due, (math.nextafter(offer.expires_s, math.inf), next(self._tickets), booking))
        details = dict(vars(offer))
        details["lon"], details["lat"] = details.pop("pickup")
        details["dropoff_lon"], details["dropoff_lat"] = details.pop("dropoff")
        self._emit("offer", **details)
        return offer

    def _refuse(self, refusal: Unserved) -> Unserved:
        self._emit("refuse", refusal.id, reason=refusal.reason, detail=refusal.detail)
        return refusal

    def _reroute(self, vehicle: int) -> None:
        self._plan.replan(vehicle, self._settings.replan)
        self._fleet.steer(vehicle)

    def _run_until(self, to_s: float) -> None:
        for made in self._fleet.advance(to_s):
            heapq.heappush(self._due, (made.depart_s, next(self._tickets), made))
        while self._due and self._due[0][0] <= to_s:
            due_s, _, item = heapq.heappop(self._due)
            if isinstance(item, FleetStop):
                self.now = max(self.now, due_s)
                self._serve(item)
            elif item.state == "offered":
                self.now, item.state = max(self.now, due_s), "expired"
                self._emit("decline", item.id, expired=True)

    def _serve(self, made: FleetStop) -> None:
        lon, lat = self._streets.point(made.place)
        where = {"vehicle": self._itineraries.shuttle_of(made.vehicle), "lon": lon, "lat": lat, "place": made.place}
        for booking in self._bookings.riding(made.dropoffs):
            booking.state, walk_m = "done", booking.walk_m(DROPOFF, made.place)
            arrival_s = self.now + walk_m / self._settings.walk_speed
            self._emit("dropoff", booking.id, **where, walk_m=walk_m, arrival_s=arrival_s)
        for booking in self._bookings.riding(made.pickups):
            booking.state = "aboard"
            self._emit("pickup", booking.id, **where, walk_m=booking.walk_m(PICKUP, made.place))

    def _emit(self, event: str, rider: str, **details: Any) -> None:
        self.events.append({"t": self.now, "event": event, "rider": rider, **details})
