"""Turn a proposed route into an offer, and hold the live plan to what that offer promises."""

import dataclasses
from typing import Any

from streetroute.demand.trips.snap_trips import PlacedTrip
from streetroute.live.booking.bookings import NO_VEHICLE, Booking
from streetroute.live.booking.offers import Fare, Offer, Quote
from streetroute.live.fleet.fleet import Fleet
from streetroute.live.fleet.live_map import LiveMap
from streetroute.live.fleet.live_plan import Proposal
from streetroute.model.problem import Window
from streetroute.settings import Settings


class Offering:
    def __init__(self, fleet: Fleet, streets: LiveMap, settings: Settings, fare: Fare) -> None:
        self._fleet, self._streets, self._settings, self._fare = fleet, streets, settings, fare

    def offer(self, booking: Booking, rider: PlacedTrip, proposal: Proposal, now: float) -> Offer:
        request, riders = booking.request, self._fleet.plan.riders
        booking.vehicle, booking.proposal = proposal.vehicle, proposal
        booking.pickup, booking.pickup_s, booking.dropoff, booking.dropoff_s = proposal.stops
        expected = self._expected(booking)
        walk_to, walk_from = self.walk_m(request.pickup, booking.pickup), expected["walk_dropoff_m"]
        longest_s = request.max_ride_s + walk_from / self._settings.walk_speed
        latest_s = min(request.dropoff.latest_s, request.pickup.latest_s + longest_s)
        riders.bind(booking.row, proposal.vehicle)
        riders.promise(booking.row, request, booking.pickup, latest_s)
        quote = Quote(
            rider=booking.id,
            seats=request.seats,
            wheelchairs=request.wheelchairs,
            direct_m=rider.direct_m,
            direct_s=rider.direct_s,
            walk_m=walk_to + walk_from,
        )
        return Offer(
            rider=booking.id,
            pickup=self._streets.point(booking.pickup),
            pickup_stop=self._streets.name(booking.pickup),
            walk_pickup_m=walk_to,
            latest_pickup_s=float(min(request.pickup.latest_s, latest_s)),
            latest_arrival_s=float(latest_s),
            price=float(self._fare(quote)),
            expires_s=now + self._settings.offer_expiry,
            **expected,
        )

    def as_accepted(self, booking: Booking, proposal: Proposal | None) -> Offer:
        """Most often it is just as it was proposed."""
        assert booking.offer is not None
        stops = self._fleet.plan.stops_of(booking.row, booking.vehicle)
        booking.pickup, booking.pickup_s, booking.dropoff, booking.dropoff_s = stops
        is_the_same = proposal is not None and (proposal.vehicle, proposal.stops) == (booking.vehicle, stops)
        return booking.offer if is_the_same else self.as_now_expected(booking)

    def as_now_expected(self, booking: Booking) -> Offer:
        assert booking.offer is not None
        return dataclasses.replace(booking.offer, **self._expected(booking))

    def walk_m(self, window: Window, stop: int) -> float:
        return round((window.walk_to(stop) or 0.0) * self._settings.walk_speed, 3)

    def arrival_s(self, booking: Booking, walk_m: float | None = None) -> float:
        """At the door."""
        walk_m = self.walk_m(booking.request.dropoff, booking.dropoff) if walk_m is None else walk_m
        return booking.dropoff_s + walk_m / self._settings.walk_speed

    def _expected(self, booking: Booking) -> dict[str, Any]:
        """The parts of an offer that may change."""
        walk_m = self.walk_m(booking.request.dropoff, booking.dropoff)
        return {
            "vehicle": "" if booking.vehicle == NO_VEHICLE else self._fleet.tracks[booking.vehicle].shuttle,
            "pickup_s": booking.pickup_s,
            "dropoff": self._streets.point(booking.dropoff),
            "dropoff_stop": self._streets.name(booking.dropoff),
            "walk_dropoff_m": walk_m,
            "arrival_s": self.arrival_s(booking, walk_m),
        }
