"""Put trips on the map: their space windows, or the reason why they cannot be served."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary, WeakValueDictionary

import numpy as np

from streetroute.maps.network import Network
from streetroute.model.errors import warn
from streetroute.model.plan import Unserved
from streetroute.model.settings import Settings
from streetroute.model.trips import Point, Shuttle, Trip
from streetroute.solvers.core.screening import fits_no_shuttle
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
        """The stops at the nearest kerb, one for each direction."""
        return self.stops[: self.kerbs.tolist().count(self.kerbs.item(0))]


@dataclass(frozen=True)
class PlacedTrip:
    """A trip that lies on the map. `direct_s` and `direct_m` are the drive between its nearest nodes."""

    trip: Trip
    pickup: SpaceWindow
    dropoff: SpaceWindow
    direct_s: float
    direct_m: float

    @property
    def id(self) -> str:
        return self.trip.id

    def shifted(self, zero: float) -> "PlacedTrip":
        """With times that count from `zero`."""
        return dataclasses.replace(self, trip=self.trip.shifted(zero))


# Trips with the same ends and walk limits share their space windows, for as long as one of them is in use. So a
# simulation's dispatcher does not place again the trips that were placed when its table was read.
_PLACED = WeakKeyDictionary[Network, WeakValueDictionary[tuple[float | None, ...], PlacedTrip]]()


def locate(
    network: Network, trips: Sequence[Trip], settings: Settings, fleet: Sequence[Shuttle]
) -> list[PlacedTrip | Unserved]:
    warn_of_steps(network, trips)
    sizes = {(shuttle.seats, shuttle.wheelchairs) for shuttle in fleet}
    return [locate_one(network, trip, settings, sizes) for trip in trips]


def warn_of_steps(network: Network, trips: Sequence[Trip]) -> None:
    if network.passages is None and any(trip.wheelchairs for trip in trips):
        warn("this network was saved without its steps, so a wheelchair's walk may use some; import it again")


def locate_one(network: Network, trip: Trip, settings: Settings, sizes: Sizes) -> PlacedTrip | Unserved:
    """A trip on the map, or why it is not or fits no shuttle."""
    if network not in _PLACED:
        _PLACED[network] = WeakValueDictionary()
    walks = trip.max_walk_pickup_m, trip.max_walk_dropoff_m, settings.max_walk, settings.walk_share
    key = *trip.origin, *trip.destination, trip.wheelchairs, *walks
    if like := _PLACED[network].get(key):
        rider = dataclasses.replace(like, trip=trip)
    elif isinstance(placed := _place(network, trip, settings), Unserved):
        return placed
    else:
        rider = _PLACED[network][key] = placed
    return fits_no_shuttle(trip.id, trip.seats, trip.wheelchairs, sizes) or rider


class TripCheck:
    """Tells which made-up trips `locate` would place under the default settings. It works out each point once."""

    def __init__(self, network: RoadNetwork, *, wheelchair: bool) -> None:
        self._network = network
        self._wheelchair = wheelchair
        self._settings = Settings()
        self._limit_m = 0.0 if wheelchair else self._settings.max_walk
        self._end_at = functools.cache(self._find_end)
        self._widest = functools.lru_cache(_WINDOWS_KEPT)(self._widest_window)

    def has_stop(self, points: np.ndarray) -> np.ndarray:
        return np.isfinite(self._reaches_m(points))

    def usable(self, ends: np.ndarray) -> np.ndarray:
        """Whether each pair of points makes a trip, in both directions."""
        reach_m = self._reaches_m(ends[:, 0]) + self._reaches_m(ends[:, 1])
        usable = np.isfinite(reach_m)
        # No walk is shorter than the straight line, so the windows of all other trips lie apart.
        close = distance_m(ends[:, 0], ends[:, 1]) < 1.01 * reach_m + 1
        pairs = as_complex(ends[close].reshape(-1, 2)).reshape(-1, 2).tolist()
        usable[close] = list(itertools.starmap(functools.cache(self._lie_apart), pairs))
        return usable

    def _reaches_m(self, points: np.ndarray) -> np.ndarray:
        distinct, which = np.unique(as_complex(points), return_inverse=True)
        return np.array([self._end_at(point)[1] for point in distinct.tolist()])[which]

    def _find_end(self, point: complex) -> tuple[Any, float]:
        """A point's door, and the walk to the farthest stop that its window could hold: NaN if it has no stop."""
        [joined] = self._network.walker.join([(point.real, point.imag)])
        door = joined and _own_door(self._network, joined, self._wheelchair)
        if door and len(metres := self._network.stops_within(door, 0.0)[2]):
            return door, max(metres.item(0), self._limit_m)
        return None, math.nan

    def _widest_window(self, point: complex) -> SpaceWindow:
        return _window(self._network, self._end_at(point)[0], self._limit_m, math.inf)

    def _lie_apart(self, one: complex, other: complex) -> bool:
        doors = (self._end_at(one)[0], self._end_at(other)[0])
        limits = [self._limit_m] * 2
        return not _share_a_kerb(self._widest(one), self._widest(other)) or not any(
            _share_a_kerb(*_windows(self._network, origin, destination, limits, self._settings))
            for origin, destination in (doors, doors[::-1])
        )


def outside_map(rider: str, end: str) -> Unserved:
    return Unserved(rider, "outside_map", f"The {end} is over {LONGEST_GAP_M:.0f} m from any walkable way.")


def _place(network: Network, trip: Trip, settings: Settings) -> PlacedTrip | Unserved:
    points = trip.origin, trip.destination
    ends = [_usable_door(network, trip, *each) for each in zip(ENDS, points, network.walker.join(points), strict=True)]
    origin, destination = ends
    if not isinstance(origin, Door) or not isinstance(destination, Door):
        refusals = [end for end in ends if isinstance(end, Unserved)]
        return min(refusals, key=lambda refusal: refusal.reason != "outside_map")
    usual_m = 0.0 if trip.wheelchairs else settings.max_walk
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
    direct = network.drive(pickup.nearest, dropoff.nearest)
    return PlacedTrip(trip, pickup, dropoff, direct.seconds.item(-1), network.length_m(direct.vertices))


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


def _usable_door(network: Network, trip: Trip, end: str, point: Point, door: Door | None) -> Door | Unserved:
    """Where this rider joins the ways at one end of the trip, or why not. `door` is the nearest spot on any way."""
    if door:
        own = _own_door(network, door, trip.wheelchairs > 0)
        return own or Unserved(trip.id, "no_stop", f"No way without steps leads from the {end} to a stop.")
    if network.walker.is_near(np.array(point, float)):
        detail = f"A motorway, railway, wall or water lies between the {end} and every way nearby."
        return Unserved(trip.id, "no_stop", detail)
    return outside_map(trip.id, end)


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
