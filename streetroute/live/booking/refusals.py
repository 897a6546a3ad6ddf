"""Why the live service has no offer for a rider."""

import numpy as np

from streetroute.live.booking.bookings import Booking
from streetroute.live.fleet.fleet import Fleet
from streetroute.model.plan import Unserved
from streetroute.solvers.core.screening import fits_alone, untimely

_NO_ROOM = "The shuttles that are near enough are full, or would break their promises to other riders."


def refusal_of(fleet: Fleet, booking: Booking, now: float) -> Unserved:
    """Other riders are the cause only if a shuttle could serve this one without them, from where it is."""
    fleet.catch_up(now)
    instance, is_open = fleet.plan.instance, fleet.courses.open
    vehicles, is_busy = instance.vehicles.copy(), fleet.plan.routes.heads["visits"][:-1] > 0
    for vehicle, track in enumerate(fleet.tracks):
        # The route of such a shuttle starts only after its fixed stops.
        if track.fixed:
            vehicles[vehicle]["start"] = track.fixed[0].places[fleet.passed(vehicle, now)]
            vehicles[vehicle]["start_s"], is_busy[vehicle] = max(now, track.vehicle.start_s), True
    if fits_alone(instance._replace(vehicles=vehicles), booking.row, np.flatnonzero(is_open & is_busy)):
        return Unserved(booking.id, "no_room", _NO_ROOM)
    return untimely(booking.id, instance, booking.row, vehicles[is_open], now)
