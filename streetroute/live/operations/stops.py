"""A shuttle at its next stop: riders get off and on, at the planned time or when the driver says so."""

import numpy as np

from streetroute.live.booking.bookings import NO_ROW
from streetroute.live.booking.offers import last_walk
from streetroute.live.fleet.shift_state import OVERDUE_S, CommittedStop, TimedPath
from streetroute.live.operations.late_running import mend
from streetroute.live.state import LiveState

# A shuttle that is overdue, and has not been heard for this long, gets no more riders.
_SILENT_S = 600.0


def serve(live: LiveState, vehicle: int) -> CommittedStop:
    """The riders of a shuttle's first committed stop get off and on."""
    fleet = live.fleet
    stop = fleet.shifts[vehicle].committed.pop(0)
    fleet.end_leg(vehicle, stop.path, stop)
    fleet.schedule(vehicle)
    where = live.streets.lon_lat(stop.place) | {"place": stop.place}
    pickups, dropoffs = stop.riders
    for booking in dropoffs:
        booking.state = "done"
        booking.dropoff = stop.place
        booking.dropoff_s = live.now
        walk_m, arrival_s = last_walk(live, booking)
        live.log_change("dropoff", booking, **where, walk_m=walk_m, arrival_s=arrival_s)
    for booking in stop.dropoffs:
        live.bookings.retire(booking)
    for booking in pickups:
        booking.state = "aboard"
        booking.pickup_s = live.now
        live.log_change("pickup", booking, **where, walk_m=booking.promised.walk_pickup_m)
    return stop


def leave_next_stop(live: LiveState, vehicle: int) -> CommittedStop:
    """Make a shuttle's next stop now, whatever the plan said."""
    _end_stop_now(live, vehicle, live.settings.stop_time)
    stop = serve(live, vehicle)
    mend(live, vehicle)
    return stop


def hold_at_stop(live: LiveState, vehicle: int) -> None:
    """A stop is overdue, so all that follows it starts from now."""
    _end_stop_now(live, vehicle, 0.0)
    if live.now - live.fleet.shifts[vehicle].seen_s > _SILENT_S + OVERDUE_S:
        live.fleet.paths.open[vehicle] = False
    mend(live, vehicle)


def _end_stop_now(live: LiveState, vehicle: int, dwell_s: float) -> None:
    """Commit a shuttle to its next stop alone, and let that end now. The route has then to be timed again."""
    fleet, now = live.fleet, live.now
    shift = fleet.shifts[vehicle]
    if not shift.committed:
        fleet.commit_first_stop(vehicle)
    fleet.uncommit(vehicle, kept=1)
    stop = shift.committed[0]
    places, times = stop.path
    if shift.seen < len(places) - 1 or times[-1] > now:
        # Nobody saw it arrive, so the drive is fitted between when it was last known of and the stop's dwell.
        arrive_s = max(min(times[-1], now - dwell_s), min(now, max(shift.free_s, shift.seen_s)))
        depart_s = times[0] if times[0] <= arrive_s else max(min(shift.free_s, now), arrive_s - times[-1] + times[0])
        times = np.minimum(times, arrive_s)
        times[0] = depart_s
        times[-1] = arrive_s
    stop.path = TimedPath(places, times)
    stop.arrive_s = times.item(-1)
    stop.depart_s = now
    for booking in stop.pickups:
        if booking.row != NO_ROW:
            live.plan.instance.requests["picked_up"][booking.row] = now
    fleet.stand(vehicle, stop.place, now)
