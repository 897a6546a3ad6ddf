"""What follows when a rider takes up an offer, or gives up a ride."""

import numpy as np

from streetroute.live.booking.answers import refuse
from streetroute.live.booking.bookings import NO_VEHICLE, Booking, Offer, State
from streetroute.live.booking.offers import as_now_expected
from streetroute.live.operations.replanning import reroute
from streetroute.live.operations.rider_updates import tell_times
from streetroute.live.operations.stops import leave_next_stop
from streetroute.live.state import LiveState
from streetroute.model.plan import Unserved


def take_on(live: LiveState, booking: Booking) -> Offer | Unserved:
    """Put a rider on a route that keeps the offer's promises, if there still is one."""
    plan, offered = live.plan, booking.vehicle
    if (found := _route_for(live, booking)) is None:
        booking.state = "refused"
        live.bookings.retire(booking)
        return refuse(live, Unserved(booking.id, "no_room", "The offer no longer fits; ask again."))
    vehicle, visits = found
    booking.state = "accepted"
    booking.vehicle = vehicle
    booking.proposal = None
    plan.riders.bind(booking.row, vehicle)
    plan.set_route(vehicle, visits)
    live.log_change("accept", booking)
    reroute(live, vehicle)
    (_, booking.pickup_s), (booking.dropoff, booking.dropoff_s) = plan.stops_of(booking.row, vehicle)
    if vehicle != offered:
        tell_times(live, "reassign", booking)
    return as_now_expected(live, booking)


def _route_for(live: LiveState, booking: Booking) -> tuple[int, np.ndarray] | None:
    """A vehicle and its visits: as proposed if that still holds, else elsewhere on that route, else on another."""
    fleet, offered = live.fleet, booking.vehicle
    fleet.catch_up(live.now, offered)
    if booking.proposal and fleet.paths.open[offered]:
        visits = live.plan.still_holds(booking.row, booking.proposal)
        if visits is not None:
            return offered, visits
    for bound_to in (offered, NO_VEHICLE):
        live.plan.riders.bind(booking.row, bound_to)
        if proposal := fleet.propose(booking.row, live.now):
            return proposal.vehicle, proposal.visits
    return None


def take_off(live: LiveState, booking: Booking, state: State, event: str) -> None:
    """Take a rider off the route, unless that breaks a rule for the others: then the stops stay, unused."""
    vehicle = booking.vehicle
    booking.state = state
    live.log_change(event, booking)
    if live.bookings.unplaced.pop(booking.number, None):
        live.bookings.retire(booking)
        return
    live.fleet.catch_up(live.now, vehicle)
    committed = live.fleet.shifts[vehicle].committed
    is_committed = any(booking in stop.dropoffs for stop in committed)
    if not is_committed and (visits := live.plan.without(booking.row, vehicle)) is not None:
        live.plan.set_route(vehicle, visits)
        live.bookings.retire(booking)
    if state == "no_show" and committed and booking in committed[0].pickups and not committed[0].serves_anyone:
        leave_next_stop(live, vehicle)
    reroute(live, vehicle)
