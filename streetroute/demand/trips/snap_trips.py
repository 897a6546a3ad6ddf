"""Put trips on the map: their space windows, or the reason why they cannot be served."""

import dataclasses
import functools
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple
from weakref import WeakKeyDictionary, WeakValueDictionary

import numpy as np

from streetroute.maps.network import Network
from streetroute.model.errors import warn
from streetroute.model.plan import Unserved
from streetroute.model.trips import TRIP_TIMES, Shuttle, Trip
from streetroute.settings import Settings
from streetroute.solvers.core.screening import too_many_seats
from streetroute.streets.geometry import as_complex, distance_m
from streetroute.streets.road_network import RoadNetwork
from streetroute.streets.walking.snap_to_paths import LONGEST_GAP_M
from streetroute.streets.walking.walks import LONGEST_WALK_OUT_M, LONGEST_WALK_TO_STOP_M, Door

# Allowed on top of a row's own limit: half the spacing of stops, and the way from the door to the street.
TO_THE_KERB_M = 75.0
ENDS = ("origin", "destination")
_WINDOWS_KEPT = 20_000
# The seats and wheelchair spaces of each kind of shuttle.
Sizes = Collection[tuple[int, int]]


class SpaceWindow(NamedTuple):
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
        return self.stops[: self.kerbs.tolist().count(self.kerbs.item(0))]

    def position(self, stop: int) -> int:
        return self.stops.tolist().index(stop)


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
        return self.with_trip(dataclasses.replace(self.trip, **times))

    def with_trip(self, trip: Trip) -> "PlacedTrip":
        return PlacedTrip(trip, self.pickup, self.dropoff, self.direct_s, self.direct_m)


# A simulation's trips are placed to check its table, and again by its dispatcher.
_PLACED = WeakKeyDictionary[Network, WeakValueDictionary[tuple[float | None, ...], PlacedTrip]]()


def locate(
    network: Network, trips: Sequence[Trip], settings: Settings, fleet: Sequence[Shuttle] | int
) -> list[PlacedTrip | Unserved]:
    """A trip whose like is placed already, and still held by somebody, takes over its windows."""
    sizes = {(fleet, 10**6)} if isinstance(fleet, int) else {(shuttle.seats, shuttle.wheelchairs) for shuttle in fleet}
    _warn_of_steps(network, any(trip.wheelchairs for trip in trips))
    likes = [_like(network, trip, settings, sizes) for trip in trips]
    ends = [end for trip, like in zip(trips, likes, strict=True) if not like for end in (trip.origin, trip.destination)]
    doors = iter(network.walker.join(ends))
    rows = [
        like or _place(network, trip, [next(doors), next(doors)], settings, sizes)
        for trip, like in zip(trips, likes, strict=True)
    ]
    placed = {_likeness(row.trip, settings): row for row in rows if isinstance(row, PlacedTrip)}
    known = _PLACED.setdefault(network, WeakValueDictionary())
    known.update({likeness: row for likeness, row in placed.items() if likeness not in known})
    return rows


def locate_one(network: Network, trip: Trip, settings: Settings, sizes: Sizes) -> PlacedTrip | Unserved:
    """As `locate`, for a trip that is not held on to."""
    _warn_of_steps(network, trip.wheelchairs > 0)
    like = _like(network, trip, settings, sizes)
    return like or _place(network, trip, network.walker.join((trip.origin, trip.destination)), settings, sizes)


class TripCheck:
    """Tells which made-up trips `locate` would place under the default settings. It works out each point once."""

    def __init__(self, network: RoadNetwork, *, wheelchair: bool) -> None:
        self._network, self._wheelchair, self._settings = network, wheelchair, Settings()
        self._limit_m = _usual_walk_m(self._settings, wheelchair)
        # Each point's door, and the walk to the farthest stop that its window could hold: NaN if it has no stop.
        self._doors: dict[complex, Door] = {}
        self._reach_m: dict[complex, float] = {}
        self._widest = functools.lru_cache(_WINDOWS_KEPT)(self._widest_window)

    def has_stop(self, points: np.ndarray) -> np.ndarray:
        return np.isfinite(self._reaches_m(points))

    def usable(self, ends: np.ndarray) -> np.ndarray:
        """Whether each pair of points makes a trip, in both directions."""
        reach_m = self._reaches_m(ends[:, 0]) + self._reaches_m(ends[:, 1])
        usable = np.isfinite(reach_m)
        # No walk is shorter than the straight line, so the windows of all other trips lie apart.
        close = distance_m(ends[:, 0], ends[:, 1]) < 1.01 * reach_m + 1
        pairs = as_complex(ends[close].reshape(-1, 2)).reshape(-1, 2)
        distinct, which = np.unique(pairs, axis=0, return_inverse=True)
        usable[close] = ~np.array([self._is_short(*pair) for pair in distinct.tolist()], bool)[which.ravel()]
        return usable

    def _reaches_m(self, points: np.ndarray) -> np.ndarray:
        network, (distinct, which) = self._network, np.unique(as_complex(points), return_inverse=True)
        new = [point for point in distinct.tolist() if point not in self._reach_m]
        for point, joined in zip(new, network.walker.join([(p.real, p.imag) for p in new]), strict=True):
            self._reach_m[point] = math.nan
            door = joined and _own_door(network, joined, self._wheelchair)
            if door and len(metres := network.stops_within(door, 0.0)[2]):
                self._doors[point], self._reach_m[point] = door, max(metres.item(0), self._limit_m)
        return np.array([self._reach_m[point] for point in distinct.tolist()])[which]

    def _widest_window(self, point: complex) -> SpaceWindow:
        return _window(self._network, self._doors[point], self._limit_m, math.inf)

    def _is_short(self, one: complex, other: complex) -> bool:
        doors, limits = (self._doors[one], self._doors[other]), [self._limit_m] * 2
        return _share_a_kerb(self._widest(one), self._widest(other)) and any(
            _share_a_kerb(*_windows(self._network, origin, destination, limits, self._settings))
            for origin, destination in (doors, doors[::-1])
        )


def _warn_of_steps(network: Network, has_wheelchairs: bool) -> None:
    if has_wheelchairs and network.passages is None:
        warn("this network was saved without its steps, so a wheelchair's walk may use some; import it again")


def _like(network: Network, trip: Trip, settings: Settings, sizes: Sizes) -> PlacedTrip | None:
    known = _PLACED.get(network)
    like = known.get(_likeness(trip, settings)) if known and _fits(trip, sizes) else None
    return like and like.with_trip(trip)


def _likeness(trip: Trip, settings: Settings) -> tuple[float | None, ...]:
    """All that a trip's windows rest on."""
    walks = trip.max_walk_pickup_m, trip.max_walk_dropoff_m, settings.max_walk, settings.walk_share
    return *trip.origin, *trip.destination, trip.wheelchairs, *walks


def _fits(trip: Trip, sizes: Sizes) -> bool:
    return any(trip.seats <= seats and trip.wheelchairs <= spaces for seats, spaces in sizes)


def id_of(row: PlacedTrip | Unserved) -> str:
    return row.id if isinstance(row, Unserved) else row.trip.id


def outside_map(rider: str, end: str) -> Unserved:
    return Unserved(rider, "outside_map", f"The {end} is over {LONGEST_GAP_M:.0f} m from any walkable way.")


def _place(
    network: Network, trip: Trip, doors: list[Door | None], settings: Settings, sizes: Sizes
) -> PlacedTrip | Unserved:
    origin, destination = ends = _usable_doors(network, trip, doors)
    if not isinstance(origin, Door) or not isinstance(destination, Door):
        refusals = [end for end in ends if isinstance(end, Unserved)]
        return min(refusals, key=lambda refusal: refusal.reason != "outside_map")
    usual_m = _usual_walk_m(settings, trip.wheelchairs > 0)
    own_limits = (trip.max_walk_pickup_m, trip.max_walk_dropoff_m)
    limits = [usual_m if own is None else own for own in own_limits]
    pickup, dropoff = _windows(network, origin, destination, limits, settings)
    for end, window, own in zip(ENDS, (pickup, dropoff), own_limits, strict=True):
        if not len(window.stops):
            return _no_stop(network, trip, end, window.door)
        if own is not None and (walk_m := window.metres[0]) > own + TO_THE_KERB_M:
            detail = f"The nearest stop is a {walk_m:.0f} m walk from the {end}, and the rider's limit is {own:g} m."
            return Unserved(trip.id, "no_stop", detail)
    if _share_a_kerb(pickup, dropoff):
        return Unserved(trip.id, "too_short", "One stop is within the walk of both ends.")
    if not _fits(trip, sizes):
        return _no_room(trip, sizes)
    direct = network.drive(pickup.nearest, dropoff.nearest)
    return PlacedTrip(trip, pickup, dropoff, direct.seconds.item(-1), network.length_m(direct.vertices))


def _usual_walk_m(settings: Settings, wheelchair: bool) -> float:
    return 0.0 if wheelchair else settings.max_walk


def _windows(
    network: RoadNetwork, origin: Door, destination: Door, limits: Sequence[float], settings: Settings
) -> tuple[SpaceWindow, SpaceWindow]:
    share_m = settings.walk_share * network.walker.distance(origin, destination, max(limits) / settings.walk_share)
    return _window(network, origin, limits[0], share_m), _window(network, destination, limits[1], share_m)


def _share_a_kerb(pickup: SpaceWindow, dropoff: SpaceWindow) -> bool:
    return not set(pickup.kerbs.tolist()).isdisjoint(dropoff.kerbs.tolist())


def _window(network: RoadNetwork, door: Door, limit_m: float, share_m: float) -> SpaceWindow:
    """Empty if no stop is near."""
    stops, kerbs, metres = network.stops_within(door, min(limit_m, share_m))
    return SpaceWindow(door, stops, kerbs, metres, share_m < limit_m, len(stops) > 0 and metres.item(0) > limit_m)


def _usable_doors(network: Network, trip: Trip, doors: list[Door | None]) -> list[Door | Unserved]:
    """At each end, where this rider joins the ways, or why not."""
    usable: list[Door | Unserved] = []
    for end, point, door in zip(ENDS, (trip.origin, trip.destination), doors, strict=True):
        if door is None and network.walker.is_near(np.array(point, float)):
            detail = f"A motorway, railway, wall or water lies between the {end} and every way nearby."
            usable.append(Unserved(trip.id, "no_stop", detail))
        elif door is None:
            usable.append(outside_map(trip.id, end))
        else:
            own = _own_door(network, door, trip.wheelchairs > 0)
            usable.append(own or Unserved(trip.id, "no_stop", f"No way without steps leads from the {end} to a stop."))
    return usable


def _own_door(network: RoadNetwork, door: Door, wheelchair: bool) -> Door | None:
    door = network.walker.way_out(door, network.has_stop, _longest_walk_m(network, wheelchair=False))
    return network.walker.step_free_door(door, network.has_stop) if wheelchair else door


def _longest_walk_m(network: RoadNetwork, wheelchair: bool) -> float:
    """Where every street has stops, a long walk only leads out of grounds. A list of stops leaves gaps on purpose."""
    return LONGEST_WALK_TO_STOP_M if wheelchair or network.approved_stops is not None else LONGEST_WALK_OUT_M


def _no_stop(network: Network, trip: Trip, end: str, door: Door) -> Unserved:
    nearest, _ = network.walker.kerbs_within(door, 0.0, np.ones_like(network.has_stop))
    if len(nearest) and not network.has_stop[nearest[0]]:
        return Unserved(trip.id, "unreachable", f"No shuttle can drive both to and from the streets by the {end}.")
    walk = "walk without steps" if door.step_free else "walk"
    longest_m = LONGEST_WALK_TO_STOP_M if len(nearest) else _longest_walk_m(network, door.step_free)
    return Unserved(trip.id, "no_stop", f"No stop is within a {longest_m:,.0f} m {walk} of the {end}.")


def _no_room(trip: Trip, sizes: Sizes) -> Unserved:
    most_seats = max(seats for seats, _ in sizes)
    if trip.seats > most_seats:
        return too_many_seats(trip.id, trip.seats, most_seats)
    detail = f"No shuttle has room for the party (wheelchair spaces: {trip.wheelchairs}, seats: {trip.seats})."
    return Unserved(trip.id, "no_wheelchair_space", detail)
