"""A placed trip under the service's rules, as a Request for the solvers."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from streetroute.demand.trips.snap_trips import PlacedTrip, SpaceWindow
from streetroute.model.pace import Pace, arrival, latest_departure
from streetroute.model.problem import Request, Service, Weights, Window
from streetroute.model.settings import Settings
from streetroute.model.trips import Trip, ready_time

# The time for a person to get on or off a van or a small bus, where the setting gives none for a request.
BOARDING_S = 5.0
# One who asks this long before a latest pickup, or would be this early for a latest arrival, has booked for that time.
_AHEAD_OF_PICKUP_S, _AHEAD_OF_ARRIVAL_S = 3_600.0, 1_800.0
# Where --max-early or the ride's limits are lifted, a run still has to begin some time before an appointment.
_LONGEST_LEAD_S = 7_200.0
# A live service tries pickups for an appointment this far apart, or closer if the wait limit is shorter.
_LONGEST_STEP_S, _SHORTEST_STEP_S = 300.0, 60.0


def service_of(settings: Settings) -> Service:
    return Service(
        stop_s=settings.stop_time,
        weights=Weights(**settings.weights),
        max_pickup_shift=settings.max_pickup_shift,
        max_dropoff_shift=settings.max_dropoff_shift,
    )


def _least(*limits: float | None) -> float:
    """The tightest of some limits, of which None is none."""
    return min([math.inf if limit is None else limit for limit in limits])


def boarding_time(trip: Trip, settings: Settings) -> float:
    party_s = BOARDING_S * trip.seats if settings.boarding_time is None else settings.boarding_time
    return party_s + trip.wheelchairs * settings.wheelchair_time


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


def _is_booked_for_deadline(rider: PlacedTrip, settings: Settings) -> bool:
    """Whether only a deadline tells when the rider wants to go."""
    trip = rider.trip
    if trip.earliest_pickup_s is not None or (trip.latest_pickup_s is None and trip.latest_arrival_s is None):
        return False
    if trip.request_s is None or trip.earliest_arrival_s is not None:
        return True
    ahead_s = _least(settings.max_early, _AHEAD_OF_ARRIVAL_S) if trip.latest_pickup_s is None else _AHEAD_OF_PICKUP_S
    return last_pickup(rider, settings) - trip.request_s > ahead_s


def has_appointment(rider: PlacedTrip, settings: Settings) -> bool:
    """Whether the rider has asked for a time of arrival, and leaves the pickup to the service."""
    return rider.trip.latest_pickup_s is None and _is_booked_for_deadline(rider, settings)


def _earliest_arrival(rider: PlacedTrip, settings: Settings) -> float | None:
    trip = rider.trip
    if trip.earliest_arrival_s is not None or settings.max_early is None or not has_appointment(rider, settings):
        return trip.earliest_arrival_s
    assert trip.latest_arrival_s is not None
    return trip.latest_arrival_s - settings.max_early


def earliest_pickup(rider: PlacedTrip, settings: Settings) -> float | None:
    """The trip's own, or the one that its other times stand for. For an appointment, the first that could be of use."""
    trip = rider.trip
    last_s = last_pickup(rider, settings)
    if has_appointment(rider, settings):
        arrival_s = _earliest_arrival(rider, settings)
        longest_s = ride_limit(rider, settings)
        if arrival_s is None:
            return last_s - _LONGEST_LEAD_S
        walk_s = rider.dropoff.metres[-1] / settings.walk_speed
        return arrival_s - walk_s - (longest_s if longest_s < math.inf else rider.direct_s + _LONGEST_LEAD_S)
    if (implied_s := _pickup_for(trip.earliest_arrival_s, rider, settings)) is not None:
        return ready_time(trip.earliest_pickup_s, min(implied_s, last_s))
    if _is_booked_for_deadline(rider, settings):
        return last_s - (_AHEAD_OF_PICKUP_S if settings.max_wait is None else settings.max_wait)
    return trip.earliest_pickup_s


def wished_pickup(rider: PlacedTrip, settings: Settings) -> float:
    """When the rider would best be fetched: minus infinity if the trip has no time."""
    wished_s = last_pickup(rider, settings) if has_appointment(rider, settings) else earliest_pickup(rider, settings)
    return ready_time(rider.trip.request_s, wished_s)


def at_pace(
    rider: PlacedTrip, settings: Settings, pace: Sequence[Pace], *, zero: float = 0.0, now: float = 0.0
) -> PlacedTrip:
    """With the direct drive that the traffic allows when the rider wants to go, who asks `now` unless the trip says.

    The pace's times, and `now`, count from `zero` on the trip's clock.
    """
    if not pace:
        return rider
    trip = rider.trip.shifted(zero) if zero else rider.trip
    arrive_s = trip.latest_arrival_s if has_appointment(rider, settings) else trip.earliest_arrival_s
    if arrive_s is None:
        wished_s = trip.latest_pickup_s if _is_booked_for_deadline(rider, settings) else trip.earliest_pickup_s
        depart_s = ready_time(now if trip.request_s is None else trip.request_s, wished_s)
        arrive_s = arrival(pace, depart_s, rider.direct_s)
    else:
        depart_s = latest_departure(pace, arrive_s, rider.direct_s)
    return dataclasses.replace(rider, direct_s=arrive_s - depart_s)


def request_of(rider: PlacedTrip, settings: Settings, vertices: np.ndarray | None = None, now: float = 0.0) -> Request:
    """The rider under the service's limits, asking `now` unless the trip says when.

    Places are the stops' positions in `vertices`, or the stops themselves.
    """
    trip = rider.trip
    earliest = earliest_pickup(rider, settings)
    appointment = has_appointment(rider, settings)
    request_s = now if trip.request_s is None else trip.request_s
    wait_s = math.inf if appointment else _least(settings.max_wait)

    def window(space: SpaceWindow, earliest_s: float | None, latest_s: float) -> Window:
        return Window(
            places=space.stops if vertices is None else np.searchsorted(vertices, space.stops),
            walk_s=space.metres / settings.walk_speed,
            earliest_s=-math.inf if earliest_s is None else earliest_s,
            latest_s=latest_s,
        )

    return Request(
        id=trip.id,
        pickup=window(rider.pickup, earliest, _least(trip.latest_pickup_s, ready_time(request_s, earliest) + wait_s)),
        dropoff=window(rider.dropoff, _earliest_arrival(rider, settings), _least(trip.latest_arrival_s)),
        request_s=request_s,
        seats=trip.seats,
        wheelchairs=trip.wheelchairs,
        boarding_s=boarding_time(trip, settings),
        max_ride_s=ride_limit(rider, settings),
        appointment=appointment,
    )


def requests_to_offer(rider: PlacedTrip, settings: Settings, now: float) -> list[Request]:
    """The requests that a live service tries in turn for a rider.

    It must tell a rider with an appointment at once when to be ready, so it tries ever earlier windows for the pickup.
    The last request spans them all, and so tells why none will do.
    """
    request = request_of(rider, settings, now=now)
    if not request.appointment:
        return [request]
    last_s = last_pickup(rider, settings)
    first_s = max(request.ready_s, now)
    wait_s = max(_least(settings.max_wait), _SHORTEST_STEP_S)
    step_s = min(wait_s, _LONGEST_STEP_S)
    starts = [*np.arange(last_s - step_s, first_s, -step_s).tolist(), first_s]
    pickups = [dataclasses.replace(request.pickup, earliest_s=time, latest_s=time + wait_s) for time in starts]
    pickups.append(dataclasses.replace(pickups[-1], latest_s=request.dropoff.latest_s))
    return [dataclasses.replace(request, pickup=pickup, appointment=False) for pickup in pickups]
