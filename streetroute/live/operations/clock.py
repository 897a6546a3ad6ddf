"""Move the clock, and do in turn what falls due: stops are made, and offers expire."""

import heapq
import math

from streetroute.live.operations.reassigning import place_unplaced
from streetroute.live.operations.stops import hold_at_stop, serve
from streetroute.live.state import LiveState
from streetroute.model.errors import InputError

# Riders for whom no shuttle is left are tried again this often.
_RETRY_S = 60.0


def advance(live: LiveState, to_s: float) -> None:
    if not live.now <= to_s < math.inf:
        raise InputError(f"the clock stands at {live.now:g} s, and cannot be moved to {to_s:g} s")
    is_time_to_retry = to_s // _RETRY_S > live.now // _RETRY_S
    overdue = _run_until(live, to_s)
    live.now = float(to_s)
    live.keep_pace(live.now)
    for vehicle in dict.fromkeys(overdue):
        hold_at_stop(live, vehicle)
    if is_time_to_retry:
        place_unplaced(live)


def finish(live: LiveState) -> None:
    """Let all shuttles move by the map, until every ride that has one and every offer has ended."""
    fleet = live.fleet
    for vehicle, shift in enumerate(fleet.shifts):
        if shift.reporting:
            shift.reporting = False
            fleet.paths.open[vehicle] = shift.in_service
            fleet.schedule(vehicle)
    place_unplaced(live)
    while len(live.bookings.by_row) > len(live.bookings.unplaced):
        _run_until(live, min(fleet.next_due_s(), _next_expiry_s(live)))


def _run_until(live: LiveState, to_s: float) -> list[int]:
    """Returns the vehicles whose drivers have not reported a stop that should be over."""
    fleet, overdue = live.fleet, []
    while (due_s := min(fleet.next_due_s(), expiry_s := _next_expiry_s(live))) <= to_s:
        if due_s == expiry_s:
            live.now = max(live.now, due_s)
            _, _, booking = heapq.heappop(live.bookings.expiries)
            booking.state = "expired"
            live.bookings.retire(booking)
            live.log("decline", booking.id, expired=True)
        elif (vehicle := fleet.take_due()) is None:
            continue
        elif fleet.shifts[vehicle].waits_for_report:
            overdue.append(vehicle)
        else:
            live.now = max(live.now, due_s)
            serve(live, vehicle)
    return overdue


def _next_expiry_s(live: LiveState) -> float:
    expiries = live.bookings.expiries
    while expiries and expiries[0][2].state != "offered":
        heapq.heappop(expiries)
    return expiries[0][0] if expiries else math.inf
