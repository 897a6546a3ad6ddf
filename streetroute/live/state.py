"""All that a live service knows at one moment."""

import itertools
from typing import Any

from streetroute.demand.requests import service_of
from streetroute.live.booking.bookings import Booking, Bookings
from streetroute.live.fleet.fleet import Fleet
from streetroute.live.fleet.live_map import LiveMap
from streetroute.live.fleet.live_plan import LivePlan
from streetroute.live.fleet.shift_state import ShiftState
from streetroute.model.errors import InputError

Event = dict[str, Any]
# A shuttle that should be back at its base is waited for this long, before its reports count for the next shift.
_LATE_HOME_S = 300.0


class LiveState:
    """The clock, the event log, the bookings, the routes still to drive (`plan`), and where the shuttles are (`fleet`).

    Users know a shuttle by its id. Inside, each of its shifts is a vehicle of its own, known by a number.
    `is_saved` tells whether somebody keeps a copy of this state, and so needs to hear what changes.
    """

    def __init__(self, streets: LiveMap, shifts: list[ShiftState], now: float = 0.0) -> None:
        self.settings = settings = streets.settings
        self.streets = streets
        self.now = now
        self.events: list[Event] = []
        self.is_saved = False
        self.plan = LivePlan(streets.drives, service_of(settings), [shift.vehicle for shift in shifts], settings.seed)
        self.bookings = Bookings(self.plan.riders)
        self.fleet = Fleet(self.plan, streets, self.bookings, shifts)
        self.keep_pace(now)

    def log(self, event: str, rider: str | None, **details: Any) -> None:
        self.events.append({"t": self.now, "event": event, "rider": rider, **details})

    def log_change(self, event: str, booking: Booking, **details: Any) -> None:
        """Log what has happened to a booking, with its shuttle, and mark it to be saved."""
        self.bookings.changed.add(booking.number)
        self.log(event, booking.id, vehicle=self.fleet.shuttle_of(booking), **details)

    def keep_pace(self, last_s: float) -> None:
        """Let the plan know the traffic for all rides that begin by `last_s`."""
        self.streets.look_ahead(self.now, last_s)
        self.plan.set_pace(self.streets.pace)

    def vehicles_of(self, shuttle: str) -> list[int]:
        """A shuttle's shifts, in order."""
        if shuttle not in self.fleet.by_shuttle:
            raise InputError(f"there is no shuttle {shuttle!r}")
        return self.fleet.by_shuttle[shuttle]

    def vehicles_from_now(self, shuttle: str) -> list[int]:
        """A shuttle's present shift, or the one that it has last worked, and the later ones."""
        fleet = self.fleet
        vehicles = self.vehicles_of(shuttle)
        for number, (vehicle, later) in enumerate(itertools.pairwise(vehicles)):
            shift = fleet.shifts[vehicle]
            times = fleet.path(vehicle).times
            is_expected = shift.reporting and shift.seen < len(times) - 1 and self.now < times[-1] + _LATE_HOME_S
            if self.now < fleet.shifts[later].vehicle.start_s or fleet.has_stops(vehicle) or is_expected:
                return vehicles[number:]
        return vehicles[-1:]
