"""A placed trip under the service's rules, as a Request for the solvers."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from streetroute.demand.placing import PlacedTrip, SpaceWindow
from streetroute.model.pace import Pace, arrival, latest_departure
from streetroute.model.problem import Request, Service, Weights, Window
from streetroute.model.trips import Trip, ready_time
from streetroute.settings import USUAL_WAIT_S, Settings

# One who asks this much sooner than a deadline needs has booked for that time, and does not want to go at once.
_BOOKED_AHEAD_S = 3_600.0


def service_of(settings: Settings) -> Service:
    return Service(
        stop_s=settings.stop_time,
        weights=Weights(**settings.weights),
        max_pickup_shift=settings.max_pickup_shift,
        max_dropoff_shift=settings.max_dropoff_shift,
    )


def _least(*limits: float | None) -> float:
    return min([math.inf if limit is None else limit for limit in limits])


def boarding_time(trip: Trip, settings: Settings) -> float:
    return settings.boarding_time + trip.wheelchairs * settings.wheelchair_time


def ride_limit(rider: PlacedTrip, settings: Settings) -> float:
    """A ride ends when the rider is off, so the time that their wheelchairs take is no detour."""
    allowance_s = settings.detour_allowance + rider.trip.wheelchairs * settings.wheelchair_time
    detour = settings.max_detour and settings.max_detour * rider.direct_s + allowance_s
    return _least(rider.trip.max_ride_s, settings.max_ride, detour)


def _pickup_for(arrival_s: float | None, rider: PlacedTrip, settings: Settings) -> float | None:
    """The pickup from which a direct ride reaches the door at a time."""
    ride_s = rider.direct_s + settings.stop_time + boarding_time(rider.trip, settings)
    return None if arrival_s is None else arrival_s - rider.dropoff.metres[0] / settings.walk_speed - ride_s


def last_pickup(rider: PlacedTrip, settings: Settings) -> float:
    """The latest pickup that the trip's own times leave for a direct ride."""
    return _least(rider.trip.latest_pickup_s, _pickup_for(rider.trip.latest_arrival_s, rider, settings))


def booked_by_deadline(trip: Trip) -> bool:
    """Whether only a deadline tells when the rider wants to go."""
    deadline_s = _least(trip.latest_pickup_s, trip.latest_arrival_s)
    if trip.earliest_pickup_s is not None or trip.earliest_arrival_s is not None or math.isinf(deadline_s):
        return False
    return trip.request_s is None or deadline_s - trip.request_s > _BOOKED_AHEAD_S


def earliest_pickup(rider: PlacedTrip, settings: Settings) -> float | None:
    """The trip's own, or the one that its earliest arrival or its deadline stands for."""
    trip = rider.trip
    if booked_by_deadline(trip):
        return last_pickup(rider, settings) - (USUAL_WAIT_S if settings.max_wait is None else settings.max_wait)
    if (implied_s := _pickup_for(trip.earliest_arrival_s, rider, settings)) is not None:
        return ready_time(trip.earliest_pickup_s, min(implied_s, last_pickup(rider, settings)))
    return trip.earliest_pickup_s


def at_pace(rider: PlacedTrip, pace: Sequence[Pace], now: float = 0.0) -> PlacedTrip:
    """With the direct drive that the traffic allows when the rider wants to go."""
    if not pace:
        return rider
    trip = rider.trip
    arrive_s = trip.latest_arrival_s if booked_by_deadline(trip) else trip.earliest_arrival_s
    if arrive_s is not None:
        return dataclasses.replace(rider, direct_s=arrive_s - latest_departure(pace, arrive_s, rider.direct_s))
    wished_s = trip.latest_pickup_s if booked_by_deadline(trip) else trip.earliest_pickup_s
    depart_s = ready_time(now if trip.request_s is None else trip.request_s, wished_s)
    return dataclasses.replace(rider, direct_s=arrival(pace, depart_s, rider.direct_s) - depart_s)


def request_of(rider: PlacedTrip, settings: Settings, vertices: np.ndarray | None = None, now: float = 0.0) -> Request:
    """The rider under the service's limits, asking `now` unless the trip says when.

    Places are the stops' positions in `vertices`, or the stops themselves.
    """
    trip, earliest = rider.trip, earliest_pickup(rider, settings)
    request_s = now if trip.request_s is None else trip.request_s
    ready_s = ready_time(request_s, earliest)

    def window(space: SpaceWindow, earliest_s: float | None, latest_s: float) -> Window:
        return Window(
            places=space.stops if vertices is None else np.searchsorted(vertices, space.stops),
            walk_s=space.metres / settings.walk_speed,
            earliest_s=-math.inf if earliest_s is None else earliest_s,
            latest_s=latest_s,
        )

    latest = _least(trip.latest_pickup_s, None if settings.max_wait is None else ready_s + settings.max_wait)
    return Request(
        id=trip.id,
        pickup=window(rider.pickup, earliest, latest),
        dropoff=window(rider.dropoff, trip.earliest_arrival_s, _least(trip.latest_arrival_s)),
        request_s=request_s,
        seats=trip.seats,
        wheelchairs=trip.wheelchairs,
        boarding_s=boarding_time(trip, settings),
        max_ride_s=ride_limit(rider, settings),
    )
