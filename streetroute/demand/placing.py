"""Put trips on the map: their space windows, or the reason why they cannot be served."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from streetroute.maps.network import Network
from streetroute.model.plan import Unserved
from streetroute.model.trips import TRIP_TIMES, Shuttle, Trip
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


def locate(
    network: Network, trips: Sequence[Trip], settings: Settings, fleet: Sequence[Shuttle] | int
) -> list[PlacedTrip | Unserved]:
    sizes = {(fleet, 10**6)} if isinstance(fleet, int) else {(shuttle.seats, shuttle.wheelchairs) for shuttle in fleet}
    doors = network.walker.join(
        np.array([end for trip in trips for end in (trip.origin, trip.destination)], float).reshape(-1, 2)
    )
    return [_locate(network, trip, doors[2 * row : 2 * row + 2], settings, sizes) for row, trip in enumerate(trips)]


def id_of(row: PlacedTrip | Unserved) -> str:
    return row.id if isinstance(row, Unserved) else row.trip.id


def outside_map(rider: str, end: str) -> Unserved:
    return Unserved(rider, "outside_map", f"The {end} is over {LONGEST_GAP_M:.0f} m from any walkable way.")


def _locate(
    network: Network, trip: Trip, doors: list[Door | None], settings: Settings, sizes: set[tuple[int, int]]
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
    if not any(trip.seats <= seats and trip.wheelchairs <= spaces for seats, spaces in sizes):
        return _no_room(trip, sizes)
    direct = network.drive(pickup.nearest, dropoff.nearest)
    return PlacedTrip(trip, pickup, dropoff, float(direct.seconds[-1]), network.length_m(direct.vertices))


def _no_room(trip: Trip, sizes: set[tuple[int, int]]) -> Unserved:
    most_seats = max(seats for seats, _ in sizes)
    if trip.seats > most_seats:
        return too_many_seats(trip.id, trip.seats, most_seats)
    detail = f"No shuttle has room for the party (wheelchair spaces: {trip.wheelchairs}, seats: {trip.seats})."
    return Unserved(trip.id, "no_wheelchair_space", detail)
