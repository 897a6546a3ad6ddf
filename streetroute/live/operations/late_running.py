"""Mend a route whose shuttle is not where, or when, the plan had it."""

import math

from streetroute.live.fleet.current_paths import NOWHERE
from streetroute.live.operations.lateness import allow_lateness
from streetroute.live.operations.reassigning import move_if_late
from streetroute.live.operations.replanning import replan
from streetroute.live.operations.rider_updates import announce_delays
from streetroute.live.state import LiveState


def mend(live: LiveState, vehicle: int) -> None:
    """Time a route from its new start. Late riders who are still waiting are first tried on other shuttles."""
    plan, delays = live.plan, live.plan.riders.delays
    late_before = len(delays)
    allow_lateness(live, vehicle)
    if delays:
        waiting = [live.bookings.by_row[event >> 1] for event in plan.events_of(plan.visits(vehicle)) if not event & 1]
        for booking in waiting:
            if booking.rides and move_if_late(live, booking):
                allow_lateness(live, vehicle)
        if len(delays) > late_before:
            replan(live, vehicle)
            allow_lateness(live, vehicle)
    live.fleet.steer(vehicle)
    live.fleet.commit_begun_tour(vehicle)
    announce_delays(live, vehicle)
    _hold_up_next_shift(live, vehicle)


def _hold_up_next_shift(live: LiveState, vehicle: int) -> None:
    fleet = live.fleet
    vehicles = live.vehicles_of(fleet.shifts[vehicle].shuttle)
    if vehicle == vehicles[-1]:
        return
    later = vehicles[vehicles.index(vehicle) + 1]
    shift = fleet.shifts[later]
    free_s = max(_over_s(live, vehicle), shift.vehicle.start_s)
    if free_s != shift.free_s and not shift.has_moved and shift.in_service:
        fleet.uncommit(later)
        fleet.stand(later, shift.vehicle.start, max(free_s, live.now))
        shift.free_s = free_s
        shift.seen = 0
        shift.turned = NOWHERE
        mend(live, later)


def _over_s(live: LiveState, vehicle: int) -> float:
    """When a shift's last drive or stop is expected to be over."""
    if live.plan.route_sizes[vehicle]:
        return live.plan.stop_records(vehicle)["depart"].item(-1)
    times = live.fleet.path(vehicle).times
    return times.item(-1) if len(times) > 1 or live.fleet.shifts[vehicle].committed else -math.inf
