"""Keep riders' expected times up to date, and tell those whose promises are broken."""

from streetroute.live.booking.bookings import Booking
from streetroute.live.booking.offers import last_walk
from streetroute.live.state import LiveState

# A promise is broken only if it is missed by more than this.
ROUNDING_S = 0.01
# A late rider is told again once the time has moved this much.
_NEWS_S = 60.0


def bring_up_to_date(live: LiveState, vehicle: int) -> list[Booking]:
    """Note in a vehicle's bookings what its route now expects. Returns those that still ride."""
    riders = []
    for stop in live.fleet.stops(vehicle):
        for booking in stop.pickups:
            booking.pickup_s = stop.depart_s
        for booking in stop.dropoffs:
            booking.dropoff = stop.place
            booking.dropoff_s = stop.depart_s
            if booking.rides:
                riders.append(booking)
    return riders


def announce_delays(live: LiveState, vehicle: int) -> None:
    """Give a new time to each rider whose promise is now broken, and again whenever that time has moved."""
    for booking in bring_up_to_date(live, vehicle):
        _, arrival_s = last_walk(live, booking)
        if booking.told:
            is_news = max(abs(booking.pickup_s - booking.told[0]), abs(arrival_s - booking.told[1])) >= _NEWS_S
        else:
            late_pickup, late_arrival = _broken_promises(booking, arrival_s)
            is_news = late_arrival or (late_pickup and booking.state == "accepted")
        if is_news:
            tell_times(live, "new_time", booking)


def tell_times(live: LiveState, event: str, booking: Booking) -> None:
    _, arrival_s = last_walk(live, booking)
    booking.told = (booking.pickup_s, arrival_s) if any(_broken_promises(booking, arrival_s)) else None
    live.log_change(event, booking, pickup_s=booking.pickup_s, arrival_s=arrival_s)


def _broken_promises(booking: Booking, arrival_s: float) -> tuple[bool, bool]:
    """Whether the pickup is late, and whether the arrival is."""
    offer = booking.promised
    return booking.pickup_s - offer.latest_pickup_s > ROUNDING_S, arrival_s - offer.latest_arrival_s > ROUNDING_S
