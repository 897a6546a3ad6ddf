"""Give an accepted rider to another shuttle, at the same pickup stop."""

from streetroute.live.booking.bookings import NO_VEHICLE, Booking
from streetroute.live.fleet.live_riders import ON_TIME, AllowedDelay
from streetroute.live.operations.lateness import allow_lateness
from streetroute.live.operations.rider_updates import ROUNDING_S, announce_delays, bring_up_to_date, tell_times
from streetroute.live.state import LiveState
from streetroute.model.trips import MAX_SECONDS

# A promise that no shuttle can keep moves a rider only for a pickup that is this much sooner.
_WORTH_A_MOVE_S = 120.0
# How much later than now, or than promised, a rider with no shuttle is tried in turn.
_DELAYS_S = (300.0, 900.0, 3_600.0, MAX_SECONDS)


def move_if_late(live: LiveState, booking: Booking) -> bool:
    """Give a late rider to a shuttle that keeps the promise, or else to one that comes much sooner."""
    plan, vehicle = live.plan, booking.vehicle
    delay = plan.riders.delays.get(booking.row, ON_TIME)
    if max(delay.pickup, delay.dropoff) <= ROUNDING_S or (rest := plan.without(booking.row, vehicle)) is None:
        return False
    tries = [ON_TIME]
    if delay.pickup > _WORTH_A_MOVE_S:
        tries.append(AllowedDelay(delay.pickup - _WORTH_A_MOVE_S, max(0.0, delay.dropoff - _WORTH_A_MOVE_S)))
    if _reassign(live, booking, tries):
        plan.set_route(vehicle, rest)
        return True
    plan.riders.allow_delay(booking.row, delay)
    return False


def find_shuttle(live: LiveState, booking: Booking) -> bool:
    """Give a rider who has no shuttle to one that keeps the promises, or else to one that is not much later."""
    late_s = max(0.0, live.now - booking.request.pickup.latest_s)
    tries = [AllowedDelay(late_s + delay_s, late_s + 2 * delay_s, delay_s) for delay_s in _DELAYS_S]
    return _reassign(live, booking, [ON_TIME, AllowedDelay(dropoff=MAX_SECONDS), *tries])


def place_unplaced(live: LiveState) -> None:
    for booking in list(live.bookings.unplaced.values()):
        if find_shuttle(live, booking):
            del live.bookings.unplaced[booking.number]


def _reassign(live: LiveState, booking: Booking, tries: list[AllowedDelay]) -> bool:
    """Use the first of some delays with which another shuttle can take the rider. Returns whether one can."""
    fleet, plan, riders, row = live.fleet, live.plan, live.plan.riders, booking.row
    riders.allow_delay(row, ON_TIME)
    before = plan.instance.requests[row].copy()
    riders.bind(row, NO_VEHICLE)
    riders.queue_last(row)
    for delay in tries:
        riders.allow_delay(row, delay)
        if proposal := fleet.propose(row, live.now, but=booking.vehicle):
            booking.vehicle = vehicle = proposal.vehicle
            riders.bind(row, vehicle)
            plan.set_route(vehicle, proposal.visits)
            allow_lateness(live, vehicle)
            fleet.steer(vehicle)
            bring_up_to_date(live, vehicle)
            tell_times(live, "reassign", booking)
            announce_delays(live, vehicle)
            return True
    riders.allow_delay(row, ON_TIME)
    plan.instance.requests[row] = before
    return False
