"""A placed trip under the service's rules, as a Request for the solvers."""

import dataclasses
import math

import numpy as np

from streetroute.demand.placing import PlacedTrip, SpaceWindow
from streetroute.model.problem import Request, Service, Weights, Window
from streetroute.model.trips import ready_time
from streetroute.settings import Settings


def service_of(settings: Settings) -> Service:
    weights = Weights(
        **{field.name: getattr(settings, f"weight_{field.name}") for field in dataclasses.fields(Weights)}
    )
    return Service(
        stop_s=settings.stop_time,
        weights=weights,
        max_pickup_shift=settings.max_pickup_shift,
        max_dropoff_shift=settings.max_dropoff_shift,
    )


def _least(*limits: float | None) -> float:
    return min((limit for limit in limits if limit is not None), default=math.inf)


def ride_limit(rider: PlacedTrip, settings: Settings) -> float:
    detour = settings.max_detour and settings.max_detour * rider.direct_s + settings.detour_allowance
    return _least(rider.trip.max_ride_s, settings.max_ride, detour)


def last_pickup(rider: PlacedTrip, settings: Settings) -> float:
    """The latest pickup that the trip's own times leave for a direct ride."""
    trip, ride_s = rider.trip, rider.direct_s + settings.stop_time + settings.boarding_time
    door_s = rider.dropoff.metres[0] / settings.walk_speed
    return _least(
        trip.latest_pickup_s, None if trip.latest_arrival_s is None else trip.latest_arrival_s - door_s - ride_s
    )


def request_of(rider: PlacedTrip, settings: Settings, vertices: np.ndarray | None = None, now: float = 0.0) -> Request:
    """The rider under the service's limits, asking `now` unless the trip says when.

    Places are the stops' positions in `vertices`, or the stops themselves.
    """
    trip, earliest = rider.trip, rider.trip.earliest_pickup_s
    if earliest is None and trip.request_s is None and settings.max_wait is not None:
        # Booked by its deadline alone: the wait is the stretch before that, not all the time since the start.
        earliest = last - settings.max_wait if math.isfinite(last := last_pickup(rider, settings)) else None
    request_s = now if trip.request_s is None else trip.request_s
    ready_s = ready_time(request_s, earliest)

    def window(space: SpaceWindow, **times: float) -> Window:
        places = space.stops if vertices is None else np.searchsorted(vertices, space.stops)
        return Window(places=places, walk_s=space.metres / settings.walk_speed, **times)

    latest = _least(trip.latest_pickup_s, None if settings.max_wait is None else ready_s + settings.max_wait)
    return Request(
        id=trip.id,
        pickup=window(rider.pickup, earliest_s=-math.inf if earliest is None else earliest, latest_s=latest),
        dropoff=window(rider.dropoff, latest_s=_least(trip.latest_arrival_s)),
        request_s=request_s,
        seats=trip.seats,
        boarding_s=settings.boarding_time,
        max_ride_s=ride_limit(rider, settings),
    )
