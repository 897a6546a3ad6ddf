"""Turn a proposed route into an offer, and hold the live plan to what that offer promises."""

import dataclasses
from typing import Any

import numpy as np

from streetroute.dispatch.bookings import Booking
from streetroute.dispatch.live_map import LiveMap
from streetroute.dispatch.live_plan import LivePlan, Proposal
from streetroute.dispatch.offers import Fare, Offer, Quote
from streetroute.settings import Settings
from streetroute.solvers.instance import DROPOFF, PICKUP


class Offering:
    def __init__(self, plan: LivePlan, streets: LiveMap, settings: Settings, fare: Fare) -> None:
        self._plan, self._streets, self._settings, self._fare = plan, streets, settings, fare

    def offer(self, booking: Booking, proposal: Proposal, shuttle: str, now: float) -> Offer:
        rider, request, speed = booking.rider, booking.request, self._settings.walk_speed
        expected = self._expected(booking, proposal)
        walk_to, walk_from = booking.walk_m(PICKUP, proposal.pickup.place), expected["walk_dropoff_m"]
        latest_s = min(request.dropoff.latest_s, request.pickup.latest_s + request.max_ride_s + walk_from / speed)
        by_place = np.argsort(rider.dropoff.stops)
        at = by_place[np.searchsorted(rider.dropoff.stops, self._plan.dropoff_places(booking.row), sorter=by_place)]
        self._plan.promise(booking.row, proposal, latest_s - rider.dropoff.metres[at] / speed)
        quote = Quote(
            rider=booking.id,
            seats=request.seats,
            wheelchairs=rider.trip.wheelchairs,
            direct_m=rider.direct_m,
            direct_s=rider.direct_s,
            walk_m=walk_to + walk_from,
        )
        return Offer(
            rider=booking.id,
            vehicle=shuttle,
            pickup=self._streets.point(proposal.pickup.place),
            walk_pickup_m=walk_to,
            latest_pickup_s=float(min(request.pickup.latest_s, latest_s)),
            latest_arrival_s=float(latest_s),
            price=float(self._fare(quote)),
            expires_s=now + self._settings.offer_expiry,
            **expected,
        )

    def as_now_expected(self, booking: Booking, offer: Offer) -> Offer:
        """An accepted offer, brought up to date with the route."""
        return dataclasses.replace(offer, **self._expected(booking, self._plan.standing(booking.row)))

    def _expected(self, booking: Booking, proposal: Proposal) -> dict[str, Any]:
        """The parts of an offer that are no promise."""
        walk_m = booking.walk_m(DROPOFF, proposal.dropoff.place)
        return {
            "pickup_s": proposal.pickup.depart_s,
            "dropoff": self._streets.point(proposal.dropoff.place),
            "walk_dropoff_m": walk_m,
            "arrival_s": proposal.dropoff.depart_s + walk_m / self._settings.walk_speed,
        }
