"""Put trips on the map: their space windows, or the reason why they cannot be served."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from streetroute.maps.network import Network
from streetroute.model.plan import Unserved
from streetroute.model.problem import Request, Service, Weights, Window
from streetroute.model.trips import TRIP_TIMES, Trip, ready_time
from streetroute.network.arrays import gather
from streetroute.network.walking import LONGEST_GAP_M, LONGEST_WALK_TO_STOP_M, Door
from streetroute.settings import Settings
from streetroute.solvers.screening import too_many_seats


@dataclass(frozen=True)
class SpaceWindow:
    """The stops within a walk, nearest first, each with its kerb and the metres to it.

    It is `cut` if the share of the whole walk set its limit, and `too_far` if even the nearest is past that.
    """

    door: Door
    stops: np.ndarray
    kerbs: np.ndarray
    metres: np.ndarray
    cut: bool
    too_far: bool

    @property
    def nearest(self) -> np.ndarray:
        return self.stops[self.kerbs == self.kerbs[0]]

    def position(self, stop: int) -> int:
        return int(np.argmax(self.stops == stop))


@dataclass(frozen=True)
class PlacedTrip:
    """A trip that lies on the map. `direct_s` and `direct_m` are the drive between its nearest nodes."""

    trip: Trip
    pickup: SpaceWindow
    dropoff: SpaceWindow
    direct_s: float
    direct_m: float

    def shifted(self, zero: float) -> "PlacedTrip":
        """With times that count from `zero`."""
        times = {name: time - zero for name in TRIP_TIMES if (time := getattr(self.trip, name)) is not None}
        return dataclasses.replace(self, trip=dataclasses.replace(self.trip, **times))


def locate(network: Network, trips: Sequence[Trip], settings: Settings, most_seats: int) -> list[PlacedTrip | Unserved]:
    doors = network.walker.join(
        np.array([end for trip in trips for end in (trip.origin, trip.destination)], float).reshape(-1, 2)
    )
    return [
        _locate(network, trip, doors[2 * row : 2 * row + 2], settings, most_seats) for row, trip in enumerate(trips)
    ]


def id_of(row: PlacedTrip | Unserved) -> str:
    return row.id if isinstance(row, Unserved) else row.trip.id


def outside_map(rider: str, end: str) -> Unserved:
    return Unserved(rider, "outside_map", f"The {end} is over {LONGEST_GAP_M:.0f} m from any walkable way.")


def _locate(
    network: Network, trip: Trip, doors: list[Door | None], settings: Settings, most_seats: int
) -> PlacedTrip | Unserved:
    origin, destination = doors
    if origin is None or destination is None:
        return outside_map(trip.id, "origin" if origin is None else "destination")
    limits = [settings.max_walk if own is None else own for own in (trip.max_walk_pickup_m, trip.max_walk_dropoff_m)]
    share_m = settings.walk_share * network.walker.distance(origin, destination, max(limits) / settings.walk_share)
    windows = []
    for end, door, limit in zip(("origin", "destination"), (origin, destination), limits, strict=True):
        kerbs, metres = network.walker.kerbs_within(door, min(limit, share_m), network.kerbs.approved)
        if not len(kerbs):
            if (
                len(network.walker.kerbs_within(door, 0.0, ~network.has_stop)[0])
                and network.kerbs.approved.sum() == network.has_stop.sum()
            ):
                return Unserved(
                    trip.id, "unreachable", f"No shuttle can drive both to and from the streets by the {end}."
                )
            return Unserved(
                trip.id, "no_stop", f"No stop is within a {LONGEST_WALK_TO_STOP_M:.0f} m walk of the {end}."
            )
        first, stops = gather(network.kerbs.first, kerbs)
        each = np.diff(first)
        windows.append(
            SpaceWindow(
                door,
                network.kerbs.vertex[stops],
                kerbs.repeat(each),
                metres.repeat(each),
                share_m < limit,
                bool(metres[0] > limit),
            )
        )
    pickup, dropoff = windows
    if not set(pickup.kerbs.tolist()).isdisjoint(dropoff.kerbs.tolist()):
        return Unserved(trip.id, "too_short", "One stop is within the walk of both ends.")
    if trip.seats > most_seats:
        return too_many_seats(trip.id, trip.seats, most_seats)
    direct = network.drive(pickup.nearest, dropoff.nearest)
    return PlacedTrip(trip, pickup, dropoff, float(direct.seconds[-1]), network.length_m(direct.vertices))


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
