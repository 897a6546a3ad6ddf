"""Turn a proposed route into an offer with a price, and hold the live plan to what that offer promises."""

import dataclasses
import heapq
import math
from collections.abc import Callable
from typing import Any

from streetroute.demand.trips.snap_trips import PlacedTrip
from streetroute.live.booking.bookings import Booking, Offer
from streetroute.live.fleet.live_plan import Proposal
from streetroute.live.state import LiveState
from streetroute.model.problem import Window
from streetroute.model.settings import Settings


@dataclasses.dataclass(frozen=True, kw_only=True)
class Quote:
    """What a fare rule may go by.

    Attributes:
        rider: The trip's id.
        seats: How many seats the party takes.
        direct_m: The length of the direct drive.
        direct_s: Its time, in the traffic of that hour.
        walk_m: Both of the offer's walks together.
        wheelchairs: How many wheelchair spaces the party takes.
    """

    rider: str
    seats: int
    direct_m: float
    direct_s: float
    walk_m: float
    wheelchairs: int = 0


Fare = Callable[[Quote], float]


def standard_fare(settings: Settings, quote: Quote) -> float:
    """A wheelchair's space costs what a seat does."""
    by_distance = (settings.fare_per_km * quote.direct_m - settings.walk_discount * quote.walk_m) / 1000
    return round((quote.seats + quote.wheelchairs) * max(0.0, settings.base_fare + by_distance), 2)


def make_offer(live: LiveState, booking: Booking, rider: PlacedTrip, proposal: Proposal, fare: Fare | None) -> Offer:
    request = booking.request
    booking.proposal = proposal
    booking.vehicle = proposal.vehicle
    (booking.pickup, booking.pickup_s), (booking.dropoff, booking.dropoff_s) = proposal.stops
    expected = _expected(live, booking)
    walk_to_m = walk_m(live, request.pickup, booking.pickup)
    walk_from_m = expected["walk_dropoff_m"]
    longest_s = request.max_ride_s + walk_from_m / live.settings.walk_speed
    latest_s = float(min(request.dropoff.latest_s, request.pickup.latest_s + longest_s))
    quote = Quote(
        rider=booking.id,
        seats=request.seats,
        wheelchairs=request.wheelchairs,
        direct_m=rider.direct_m,
        direct_s=rider.direct_s,
        walk_m=walk_to_m + walk_from_m,
    )
    booking.offer = Offer(
        rider=booking.id,
        pickup=live.streets.point(booking.pickup),
        pickup_stop=live.streets.network.stop_name(booking.pickup),
        walk_pickup_m=walk_to_m,
        latest_pickup_s=float(min(request.pickup.latest_s, latest_s)),
        latest_arrival_s=latest_s,
        price=float(fare(quote) if fare else standard_fare(live.settings, quote)),
        expires_s=live.now + live.settings.offer_expiry,
        **expected,
    )
    booking.state = "offered"
    hold_to_offer(live, booking)
    return booking.offer


def hold_to_offer(live: LiveState, booking: Booking) -> None:
    """Tie a booking's row of the plan to its shuttle, its pickup stop and its latest arrival, and let an open offer
    expire in its time."""
    offer = booking.promised
    live.plan.riders.bind(booking.row, booking.vehicle)
    live.plan.riders.promise(booking.row, booking.pickup, booking.request.dropoff, offer.latest_arrival_s)
    if booking.state == "offered":
        # An offer holds through the very second of its expiry.
        heapq.heappush(live.bookings.expiries, (math.nextafter(offer.expires_s, math.inf), booking.number, booking))


def as_now_expected(live: LiveState, booking: Booking) -> Offer:
    return Offer(**vars(booking.promised) | _expected(live, booking))


def walk_m(live: LiveState, window: Window, stop: int) -> float:
    return round((window.walk_to(stop) or 0.0) * live.settings.walk_speed, 3)


def last_walk(live: LiveState, booking: Booking) -> tuple[float, float]:
    """The metres from a rider's drop-off to the door, and the time of arrival there."""
    metres = walk_m(live, booking.request.dropoff, booking.dropoff)
    return metres, booking.dropoff_s + metres / live.settings.walk_speed


def _expected(live: LiveState, booking: Booking) -> dict[str, Any]:
    """The parts of an offer that may change."""
    metres, arrival_s = last_walk(live, booking)
    return {
        "vehicle": live.fleet.shuttle_of(booking) or "",
        "pickup_s": booking.pickup_s,
        "dropoff": live.streets.point(booking.dropoff),
        "dropoff_stop": live.streets.network.stop_name(booking.dropoff),
        "walk_dropoff_m": metres,
        "arrival_s": arrival_s,
    }
