"""The live service in four steps: request, offer, decide, operate."""

import dataclasses
import heapq
import itertools
import math
import os
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from streetroute.demand.placing import PlacedTrip, SpaceWindow, id_of, locate
from streetroute.demand.problems import place_fleet, street_times
from streetroute.demand.requests import request_of, service_of
from streetroute.dispatch.checks import check_fleet, check_trip
from streetroute.dispatch.fleet import Fleet, FleetStop
from streetroute.dispatch.live_plan import LivePlan, Proposal
from streetroute.dispatch.offers import Fare, Offer, Quote, standard_fare
from streetroute.formats.settings_file import read_settings
from streetroute.maps.network import Network
from streetroute.maps.placement import kerb_at
from streetroute.maps.sources import open_network
from streetroute.model.errors import InputError
from streetroute.model.plan import Leg, Stop, Unserved
from streetroute.model.problem import Request
from streetroute.model.progress import quiet
from streetroute.model.trips import Point, Shuttle, Trip
from streetroute.settings import DISPATCH_SETTINGS, NETWORK, names_in, require_names
from streetroute.solvers.drives import load_drives
from streetroute.solvers.screening import deadline

_NO_ROOM = "No shuttle can take it in time, and still keep to its shift and its promises to other riders."


@dataclasses.dataclass
class _Booking:
    rider: PlacedTrip
    request: Request
    row: int
    state: Literal["offered", "accepted", "aboard", "over"] = "over"
    offer: Offer | None = None
    proposal: Proposal | None = None


class Dispatcher:
    """Runs a fleet on a network. Times are seconds on the caller's clock, which starts at 0.

    `shuttles` without a start begin at the setting `depot`. `fare` prices a Quote in place of the standard rule.
    One thread at a time may use it.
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
        vertices = np.arange(len(network.graph.piece))
        placed = place_fleet(network, shuttles, depot, chosen.return_to_depot, 0.0, len(vertices))
        times, self._points = street_times(network, vertices, placed.kerbs)
        drives = load_drives(times, np.arange(len(times)))
        self._plan = LivePlan(drives, service_of(chosen), placed.vehicles, chosen.seed)
        self._fleet = Fleet(self._plan, times, placed.vehicles, static=chosen.policy == "static")
        self._vehicles = placed.vehicles
        self._network, self._fare = network, fare or standard_fare(chosen)
        self._numbers = {shuttle.id: number for number, shuttle in enumerate(shuttles)}
        self._most_seats = max(shuttle.seats for shuttle in shuttles)
        self._queued: dict[str, tuple[PlacedTrip | Unserved, float]] = {}
        self._bookings: dict[str, _Booking] = {}
        self._by_row: list[_Booking] = []
        self._cancelled: set[int] = set()
        self._due: list[tuple[float, int, FleetStop | _Booking]] = []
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
        booking = self._booking(rider)
        if booking.state == "over" and booking.offer is not None and booking.offer.expires_s < self.now:
            return Unserved(rider, "declined", "The offer has expired.")
        if booking.state != "offered" or booking.offer is None or booking.proposal is None:
            raise InputError(f"rider {rider!r} has no open offer")
        self._fleet.catch_up(self.now)
        offer, proposal = booking.offer, booking.proposal
        if not self._plan.take_on(booking.row, proposal):
            booking.state, booking.offer = "over", None
            return self._refuse(Unserved(rider, "no_room", "The offer no longer fits; ask again."))
        booking.state, booking.offer = "accepted", None
        self._plan.replan(proposal.vehicle, self._settings.replan)
        self._fleet.steer(proposal.vehicle)
        self._emit("accept", rider, vehicle=offer.vehicle)
        return dataclasses.replace(offer, **self._expected(booking.rider, self._plan.standing(booking.row)))

    def decline(self, rider: str) -> None:
        """Turn down an offer. One that is no longer open stays as it is."""
        booking = self._booking(rider)
        if booking.state in ("accepted", "aboard"):
            raise InputError(f"rider {rider!r} has accepted; use cancel")
        if booking.state == "offered":
            booking.state, booking.offer = "over", None
            self._emit("decline", rider)

    def cancel(self, rider: str) -> bool:
        """Give up a queued request or an accepted ride. False if there is none, or the rider has been picked up."""
        if self._queued.pop(rider, None) is not None:
            self._emit("cancel", rider)
            return True
        booking = self._booking(rider)
        if booking.state != "accepted" or booking.proposal is None:
            return False
        self._fleet.catch_up(self.now)
        booking.state, vehicle = "over", booking.proposal.vehicle
        self._cancelled.add(booking.row)
        self._plan.take_off(booking.row)
        self._plan.replan(vehicle, self._settings.replan)
        self._fleet.steer(vehicle)
        self._emit("cancel", rider, vehicle=self._vehicles[vehicle].id)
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
        """A shuttle's remaining stops, in order."""
        stops = map(self._stop_of, self._fleet.stops_ahead(self._number(vehicle), self.now))
        return [stop for stop in stops if stop is not None]

    def position(self, vehicle: str) -> Point:
        """The last node that a shuttle has reached, as (lon, lat)."""
        return self._point(self._fleet.vertex_at(self._number(vehicle), self.now))

    def legs(self, vehicle: str) -> list[Leg]:
        """A shuttle's drives so far, and the present one to its end, each with the stop made after it."""
        legs, settings = [], self._settings
        for vertices, times, made in self._fleet.driven(self._number(vehicle)):
            stop = self._stop_of(made) if made else None
            legs.append(
                Leg(
                    vehicle=vehicle,
                    depart_s=float(times[0]),
                    arrive_s=float(times[-1]),
                    stop=stop,
                    service_s=settings.stop_time + len([*stop.pickups, *stop.dropoffs]) * settings.boarding_time
                    if stop
                    else 0.0,
                    line=self._network.line(vertices),
                    length_m=self._network.length_m(vertices),
                )
            )
        return legs

    def _stop_of(self, made: FleetStop) -> Stop | None:
        """A stop without the riders who have cancelled; None if that leaves nobody."""
        pickups, dropoffs = (
            tuple(self._by_row[row].request.id for row in rows if row not in self._cancelled)
            for rows in (made.pickups, made.dropoffs)
        )
        lon, lat = self._point(made.place)
        times = {"arrive_s": made.arrive_s, "depart_s": made.depart_s}
        stop = Stop(place=made.place, pickups=pickups, dropoffs=dropoffs, lon=lon, lat=lat, **times)
        return stop if pickups or dropoffs else None

    def _hear(self, trip: Trip) -> tuple[PlacedTrip | Unserved, float]:
        """Put a request on the map, and log it."""
        check_trip(trip)
        if trip.request_s is not None and trip.request_s > self.now:
            self.advance(trip.request_s)
        if trip.id in self._queued or (trip.id in self._bookings and self._bookings[trip.id].state != "over"):
            raise InputError(f"rider {trip.id!r} still has a request, an offer or a ride")
        rider = locate(self._network, [trip], self._settings, self._most_seats)[0]
        details = {"seats": trip.seats, "origin": list(trip.origin), "destination": list(trip.destination)}
        if isinstance(rider, PlacedTrip):
            request = request_of(rider, self._settings, now=self.now)
            details |= {"request_s": request.request_s, "ready_s": request.ready_s, "direct_s": rider.direct_s}
        self._emit("request", trip.id, **details)
        return rider, self.now

    def _answer(self, heard: list[tuple[PlacedTrip | Unserved, float]]) -> list[Offer | Unserved]:
        self._fleet.catch_up(self.now)
        bookings = [self._enter(rider, heard_s) for rider, heard_s in heard if isinstance(rider, PlacedTrip)]
        for booking, proposal in zip(bookings, self._plan.propose_together([b.row for b in bookings]), strict=True):
            booking.proposal = proposal
        return [
            self._refuse(rider) if isinstance(rider, Unserved) else self._offer(self._bookings[rider.trip.id])
            for rider, _ in heard
        ]

    def _enter(self, rider: PlacedTrip, heard_s: float) -> _Booking:
        request = request_of(rider, self._settings, now=heard_s)
        booking = self._bookings[request.id] = _Booking(rider, request, self._plan.add(request, self.now))
        self._by_row.append(booking)
        return booking

    def _offer(self, booking: _Booking) -> Offer | Unserved:
        rider, request, proposal, speed = booking.rider, booking.request, booking.proposal, self._settings.walk_speed
        if proposal is None:
            if not self._plan.could_ride_alone(booking.row, self.now):
                return self._refuse(deadline(request.id))
            if self._settings.rebalance:
                self._fleet.send_idle(int(rider.pickup.stops[0]), self.now)
            return self._refuse(Unserved(request.id, "no_room", _NO_ROOM))
        expected = self._expected(rider, proposal)
        walk_to, walk_from = _walk_m(rider.pickup, proposal.pickup.place), expected["walk_dropoff_m"]
        latest_s = min(request.dropoff.latest_s, request.pickup.latest_s + request.max_ride_s + walk_from / speed)
        by_place = np.argsort(rider.dropoff.stops)
        at = by_place[np.searchsorted(rider.dropoff.stops, self._plan.dropoff_places(booking.row), sorter=by_place)]
        self._plan.promise(booking.row, proposal, latest_s - rider.dropoff.metres[at] / speed)
        direct = {"direct_m": rider.direct_m, "direct_s": rider.direct_s}
        offer = Offer(
            rider=request.id,
            vehicle=self._vehicles[proposal.vehicle].id,
            pickup=self._point(proposal.pickup.place),
            walk_pickup_m=walk_to,
            latest_pickup_s=min(request.pickup.latest_s, latest_s),
            latest_arrival_s=float(latest_s),
            price=float(self._fare(Quote(rider=request.id, seats=request.seats, walk_m=walk_to + walk_from, **direct))),
            expires_s=self.now + self._settings.offer_expiry,
            **expected,
        )
        booking.state, booking.offer = "offered", offer
        # An offer holds through the very second of its expiry.
        heapq.heappush(self._due, (math.nextafter(offer.expires_s, math.inf), next(self._tickets), booking))
        details = dict(vars(offer))
        details["lon"], details["lat"] = details.pop("pickup")
        details["dropoff_lon"], details["dropoff_lat"] = details.pop("dropoff")
        self._emit("offer", **details)
        return offer

    def _expected(self, rider: PlacedTrip, proposal: Proposal) -> dict[str, Any]:
        """The parts of an offer that are no promise."""
        walk_m = _walk_m(rider.dropoff, proposal.dropoff.place)
        return {
            "pickup_s": proposal.pickup.depart_s,
            "dropoff": self._point(proposal.dropoff.place),
            "walk_dropoff_m": walk_m,
            "arrival_s": proposal.dropoff.depart_s + walk_m / self._settings.walk_speed,
        }

    def _refuse(self, refusal: Unserved) -> Unserved:
        self._emit("refuse", refusal.id, reason=refusal.reason, detail=refusal.detail)
        return refusal

    def _run_until(self, to_s: float) -> None:
        for made in self._fleet.advance(to_s):
            heapq.heappush(self._due, (made.depart_s, next(self._tickets), made))
        while self._due and self._due[0][0] <= to_s:
            due_s, _, item = heapq.heappop(self._due)
            if isinstance(item, FleetStop):
                self.now = max(self.now, due_s)
                self._serve(item)
            elif item.state == "offered":
                self.now, item.state = max(self.now, due_s), "over"
                self._emit("decline", item.request.id, expired=True)

    def _serve(self, made: FleetStop) -> None:
        lon, lat = self._point(made.place)
        where = {"vehicle": self._vehicles[made.vehicle].id, "lon": lon, "lat": lat, "place": made.place}
        for row in itertools.filterfalse(self._cancelled.__contains__, made.dropoffs):
            booking = self._by_row[row]
            booking.state, walk_m = "over", _walk_m(booking.rider.dropoff, made.place)
            arrival_s = self.now + walk_m / self._settings.walk_speed
            self._emit("dropoff", booking.request.id, **where, walk_m=walk_m, arrival_s=arrival_s)
        for row in itertools.filterfalse(self._cancelled.__contains__, made.pickups):
            booking = self._by_row[row]
            booking.state = "aboard"
            self._emit("pickup", booking.request.id, **where, walk_m=_walk_m(booking.rider.pickup, made.place))

    def _emit(self, event: str, rider: str, **details: Any) -> None:
        self.events.append({"t": self.now, "event": event, "rider": rider, **details})

    def _booking(self, rider: str) -> _Booking:
        if rider not in self._bookings:
            raise InputError(f"rider {rider!r} has had no offer")
        return self._bookings[rider]

    def _number(self, vehicle: str) -> int:
        if vehicle not in self._numbers:
            raise InputError(f"there is no shuttle {vehicle!r}")
        return self._numbers[vehicle]

    def _point(self, place: int) -> Point:
        lon, lat = self._points[place].round(7).tolist()
        return lon, lat


def _walk_m(window: SpaceWindow, stop: int) -> float:
    return float(window.metres[window.position(stop)])
