"""Hear requests, and answer each with an offer or a refusal."""

import numpy as np

from streetroute.demand.requests import earliest_pickup, has_appointment, requests_to_offer
from streetroute.demand.trips.snap_trips import PlacedTrip
from streetroute.live.booking.bookings import Booking, Heard, Offer
from streetroute.live.booking.offers import Fare, make_offer
from streetroute.live.fleet.batch_search import propose_together
from streetroute.live.fleet.live_plan import Proposal
from streetroute.live.operations.clock import advance
from streetroute.live.operations.rebalancing import send_idle_shuttle
from streetroute.live.state import LiveState
from streetroute.model.constraints import validated
from streetroute.model.errors import InputError
from streetroute.model.plan import Unserved
from streetroute.model.trips import Trip, ready_time
from streetroute.solvers.core.screening import fits_alone, untimely

_LOGGED = [name for name in Trip.__slots__ if name not in ("id", "request_s")]
_NO_ROOM = "The shuttles that are near enough are full, or would break their promises to other riders."


def hear(live: LiveState, trip: Trip) -> Heard:
    """Check a request, put it on the map, and log it."""
    trip = validated(trip, f"trip {trip.id!r}")
    request_s = live.now if trip.request_s is None else trip.request_s
    if request_s > live.now:
        advance(live, request_s)
    earlier = live.bookings.latest.get(trip.id)
    if trip.id in live.bookings.queued or (earlier and earlier.state in ("offered", "accepted", "aboard")):
        raise InputError(f"rider {trip.id!r} still has a request, an offer or a ride")
    heard = put_on_map(live, trip, live.now)
    details = {name: value for name in _LOGGED if (value := getattr(trip, name)) is not None}
    details.update(origin=list(trip.origin), destination=list(trip.destination))
    if isinstance(rider := heard.rider, PlacedTrip):
        ready_s = ready_time(request_s, earliest_pickup(rider, live.settings))
        details.update(request_s=request_s, ready_s=ready_s, direct_s=rider.direct_s)
    live.log("request", trip.id, **details)
    return heard


def put_on_map(live: LiveState, trip: Trip, heard_s: float) -> Heard:
    rider = live.streets.locate(trip, live.fleet.sizes, heard_s)
    live.keep_pace(heard_s)
    return Heard(trip, rider, heard_s)


def answer(live: LiveState, heard: list[Heard], fare: Fare | None) -> list[Offer | Unserved]:
    """Find routes for some requests together, and then answer each in turn."""
    proposals = iter(_proposals(live, heard))
    return [
        _offer(live, rider, *next(proposals), fare) if isinstance(rider, PlacedTrip) else refuse(live, rider)
        for _, rider, _ in heard
    ]


def refuse(live: LiveState, refusal: Unserved) -> Unserved:
    live.log("refuse", refusal.id, reason=refusal.reason, detail=refusal.detail)
    return refusal


def _proposals(live: LiveState, heard: list[Heard]) -> list[tuple[Booking, Proposal | None]]:
    """For each rider who is on the map, a new booking, and a route that would serve it if there is one."""
    bookings, fallbacks = live.bookings, {}
    for _, rider, heard_s in heard:
        if isinstance(rider, PlacedTrip):
            request, *others = requests_to_offer(rider, live.settings, heard_s)
            booking = Booking(bookings.count, request, live.now)
            bookings.add(booking)
            bookings.enter(booking, request, live.now)
            fallbacks[booking] = others
    found = {}
    if len(fallbacks) > 1:
        live.fleet.catch_up(live.now)
        found = propose_together(live.plan, [booking.row for booking in fallbacks])
    proposals = []
    for booking, others in fallbacks.items():
        proposal = found.get(booking.row) if len(fallbacks) > 1 else live.fleet.propose(booking.row, live.now)
        # A rider with an appointment is tried at ever earlier pickups.
        while others and not proposal:
            bookings.enter(booking, others.pop(0), live.now)
            proposal = live.fleet.propose(booking.row, live.now)
        proposals.append((booking, proposal))
    return proposals


def _offer(
    live: LiveState, rider: PlacedTrip, booking: Booking, proposal: Proposal | None, fare: Fare | None
) -> Offer | Unserved:
    if proposal is None:
        refusal = _why_refused(live, booking)
        live.bookings.retire(booking)
        if refusal.reason in ("too_far", "no_room") and live.settings.rebalance:
            send_idle_shuttle(live, int(rider.pickup.stops[0]))
        return refuse(live, refusal)
    try:
        offer = make_offer(live, booking, rider, proposal, fare)
    except Exception:  # The caller's own fare rule may fail.
        live.bookings.retire(booking)
        raise
    details = dict(vars(offer))
    details["lon"], details["lat"] = details.pop("pickup")
    details["dropoff_lon"], details["dropoff_lat"] = details.pop("dropoff")
    if has_appointment(rider, live.settings):
        details["ready_s"] = booking.request.ready_s
    live.log("offer", **details)
    return offer


def _why_refused(live: LiveState, booking: Booking) -> Unserved:
    """Other riders are the cause only if a shuttle could serve this one without them, from where it is."""
    fleet, instance = live.fleet, live.plan.instance
    fleet.catch_up(live.now)
    vehicles = instance.vehicles.copy()
    is_busy = live.plan.route_sizes > 0
    for vehicle, shift in enumerate(fleet.shifts):
        # The route of such a shuttle starts only after its committed stops.
        if shift.committed:
            vehicles["start"][vehicle] = fleet.last_place(vehicle, live.now)
            vehicles["start_s"][vehicle] = max(live.now, shift.vehicle.start_s)
            is_busy[vehicle] = True
    if fits_alone(instance._replace(vehicles=vehicles), booking.row, np.flatnonzero(fleet.paths.open & is_busy)):
        return Unserved(booking.id, "no_room", _NO_ROOM)
    return untimely(booking.id, instance, booking.row, vehicles[fleet.paths.open], live.now)
