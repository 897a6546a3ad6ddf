"""A RoadNetwork: the streets of one area, ready to answer drives and walks."""

import dataclasses
import threading
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from streetroute.jit.held import held
from streetroute.model.errors import InputError
from streetroute.streets.arrays import gather, offsets, owners, room, spans, split
from streetroute.streets.build.pavements import Footways, Passages
from streetroute.streets.build.turn_graph import TurnGraph
from streetroute.streets.geometry import as_complex, project
from streetroute.streets.land import Land
from streetroute.streets.names import Names
from streetroute.streets.osm.segments import find
from streetroute.streets.routing.hierarchy import Hierarchy, Places
from streetroute.streets.routing.hub_labels import HubLabels, label_vertices
from streetroute.streets.routing.many_to_many import table
from streetroute.streets.routing.shortest_paths import Router, length_of, new_router, quickest_drive
from streetroute.streets.street_arrays import ApprovedStops, Kerbs, Kerbside, Streets, prepare_routing, renumbered
from streetroute.streets.traffic.week import Traffic
from streetroute.streets.walking.barriers import Barriers
from streetroute.streets.walking.walk_search import Listed, list_stops
from streetroute.streets.walking.walks import LONGEST_WALK_TO_STOP_M, Door, Walker

CREDIT = "© OpenStreetMap contributors, ODbL 1.0 (openstreetmap.org/copyright)"
# So many distances take less time than importing SciPy.
_FEW_PAIRS = 10_000_000
# These indices are held in 32 bits, however they were made or saved.
_NARROW = {
    "streets": ("first", "shape", "highway"),
    "graph": ("piece", "tail", "head"),
    "kerbs": ("point", "first"),
    "hierarchy": ("rank", "first"),
    "footways": ("first",),
}


@dataclass(frozen=True, kw_only=True)
class NetworkInfo:
    """Where a network came from, and how it was built. `date` is that of the map data, or "unknown".

    `cut_off_km` is the road that has no stops since no shuttle can drive both to and from it, if that is known.
    """

    source: str
    date: str
    credit: str
    profile: str
    speed_factor: float
    left_hand: bool
    road_km: float
    restrictions: int
    restrictions_skipped: int
    highways: tuple[str, ...]
    traffic: str = "none"
    private_roads: bool = False
    cut_off_km: float | None = None


class QuickestDrive(NamedTuple):
    """The vertices of a quickest drive, from where it starts, and the seconds to each."""

    vertices: np.ndarray
    seconds: np.ndarray


@dataclass(frozen=True, eq=False, repr=False)
class RoadNetwork:
    """Each part after `info` is a named tuple of arrays, and is saved.

    A part that may be None has a method `fits(network)`, which tells a damaged file from a sound one.
    """

    info: NetworkInfo
    streets: Streets
    graph: TurnGraph
    kerbs: Kerbs
    hierarchy: Hierarchy
    footways: Footways
    traffic: Traffic | None = None
    names: Names | None = None
    kerbside: Kerbside | None = None
    approved_stops: ApprovedStops | None = None
    passages: Passages | None = None
    barriers: Barriers | None = None
    land: Land | None = None

    def __post_init__(self) -> None:
        for part, names in _NARROW.items():
            arrays = getattr(self, part)
            narrow = {name: getattr(arrays, name).astype(np.int32, copy=False) for name in names}
            object.__setattr__(self, part, arrays._replace(**narrow))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self.parts

    @property
    def parts(self) -> tuple[Any, ...]:
        return tuple(getattr(self, field.name) for field in dataclasses.fields(self))

    @cached_property
    def walker(self) -> Walker:
        return Walker(self.footways, self.passages, self.barriers)

    @cached_property
    def _local(self) -> threading.local:
        return threading.local()

    @property
    def stop_count(self) -> int:
        return len(self.stops_at(np.flatnonzero(self.kerbs.approved)).vertex)

    def stops_at(self, kerbs: np.ndarray) -> Places:
        """Each kerb with the directions in which riders may get on and off there."""
        first, vertex = self._rider_stops
        first, at = gather(first, kerbs)
        return Places(first, vertex[at])

    def stops_within(self, door: Door, limit_m: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The riders' stops at the approved `kerbs_within` a walk, with the kerb of each and the metres to it."""
        if not hasattr(self._local, "listed"):
            self._local.listed = held(Listed(*(room(len(self.kerbs.vertex), kind) for kind in ("i8", "i4", "f8"))))
        listed = self._local.listed
        count = list_stops(*self.walker.search_round(door, limit_m, self.kerbs.approved), self._rider_stops, listed)
        return listed.stops[:count].copy(), listed.kerbs[:count].copy(), listed.metres[:count].copy()

    @cached_property
    def _rider_stops(self) -> Places:
        pieces = self.graph.piece[self.kerbs.vertex]
        if self.approved_stops is not None:
            used = np.isin(pieces, self.approved_stops.piece)
        else:
            used = np.ones(len(pieces), bool) if self.kerbside is None else ~self.kerbside.no_stopping[pieces]
        counts = np.bincount(owners(self.kerbs.first)[used], minlength=len(self.kerbs.point))
        return held(Places(offsets(counts), self.kerbs.vertex[used]))

    def stop_name(self, vertex: int) -> str:
        """An approved stop's own name, or a street and its nearest cross street; empty if no names were saved."""
        piece, streets, known = self.graph.piece.item(vertex), self.streets, self._stop_names
        if piece not in known and self.names is not None:
            end = self.footways.points[streets.shape.item(streets.first.item(piece + 1) - 1)]
            known[piece] = self.names.of_stop(piece, self.info.highways[streets.highway.item(piece)], end)
        return known.get(piece, "")

    @cached_property
    def _stop_names(self) -> dict[int, str]:
        """By piece: those of the approved stops, and any that have been asked for."""
        listed = zip(*(column.tolist() for column in self.approved_stops or ()), strict=True)
        return {piece: name.decode(errors="replace") for piece, name in listed if name}

    def labels(self) -> HubLabels:
        """The hub labels of every vertex. They are twice the network's size, so it does not hold on to them."""
        return label_vertices(self.hierarchy, np.arange(len(self.graph.piece)))

    def matrix(self, origins: ArrayLike, destinations: ArrayLike | None = None) -> np.ndarray:
        """Seconds of driving between (lon, lat) points: the least over the directions at their nearest nodes.

        The row and column of a point with no stop within 500 m are infinite.
        """
        starts = self.nearest_kerbs(_as_points(origins))
        ends = starts if destinations is None else self.nearest_kerbs(_as_points(destinations))
        return table(self.hierarchy, self.leaving(self.places_at(starts)), self.places_at(ends))

    @cached_property
    def has_stop(self) -> np.ndarray:
        return np.diff(self.kerbs.first) > 0

    @cached_property
    def kerb_points(self) -> np.ndarray:
        return self.footways.points[self.kerbs.point]

    def points_at(self, vertices: np.ndarray) -> np.ndarray:
        ends = self.streets.first[1:].take(self.graph.piece.take(vertices)) - 1
        return self.footways.points.take(self.streets.shape.take(ends), axis=0)

    @cached_property
    def _kerbs_by_position(self) -> tuple[np.ndarray, np.ndarray]:
        kerbs = np.flatnonzero(self.has_stop)
        keys, first = np.unique(_position_keys(self.kerb_points[kerbs]), return_index=True)
        return keys, kerbs[first]

    def nearest_kerbs(self, points: np.ndarray) -> np.ndarray:
        """The nearest kerb with a stop, on foot or else in a straight line; -1 if none is within 500 m.

        A point that is itself such a kerb stays there, even if its street may not be walked.
        """
        keys, kerbs = self._kerbs_by_position
        at = find(keys, _position_keys(points))
        nearest = np.where(at < 0, -1, kerbs[at])
        rows = np.flatnonzero(nearest < 0)
        if len(rows):
            nearest[rows] = self.walker.nearest_kerbs(self.walker.join(points[rows]), self.has_stop)
        if (lost := nearest < 0).any():
            nearest[lost] = self.kerbs_by_air(points[lost], LONGEST_WALK_TO_STOP_M)
        return nearest

    def kerbs_by_air(self, points: np.ndarray, metres: float = np.inf) -> np.ndarray:
        """The nearest kerb with a stop in a straight line, or -1 if none is within so many metres."""
        centre, kerbs = self.footways.points[0], np.flatnonzero(self.has_stop)
        flat, spots = project(self.kerb_points[kerbs], centre), project(points, centre)
        if len(spots) * len(kerbs) < _FEW_PAIRS:
            gaps = (np.abs(as_complex(flat) - spot) for spot in as_complex(spots))
            return np.array([kerbs[gap.argmin()] if gap.min() < metres else -1 for gap in gaps], int)
        from scipy.spatial import KDTree

        return np.append(kerbs, -1)[KDTree(flat, balanced_tree=False).query(spots, distance_upper_bound=metres)[1]]

    def places_at(self, kerbs: np.ndarray) -> Places:
        """Each kerb as one place with all its directions. A kerb of -1 has none."""
        first, stops = spans(self.kerbs.first[kerbs], self.kerbs.first[np.where(kerbs < 0, -1, kerbs + 1)])
        return Places(first, self.kerbs.vertex[stops])

    def leaving(self, places: Places) -> Places:
        return Places(places.first, self.graph.departure[places.vertex])

    def drive(self, starts: np.ndarray, ends: np.ndarray) -> QuickestDrive:
        """The quickest drive from any of some vertices to any of others."""
        router = self.router
        count = quickest_drive(router, starts, ends)
        return QuickestDrive(router.path[:count].copy(), router.path_s[:count].copy())

    @property
    def router(self) -> Router:
        """This thread's."""
        if not hasattr(self._local, "router"):
            self._local.router = new_router(self.hierarchy, self.graph.departure)
        return self._local.router

    def lines(self, drives: Sequence[np.ndarray]) -> list[np.ndarray]:
        """Every point passed on each drive, given by its vertices. Going nowhere gives two equal points."""
        first = offsets(np.array([max(2, len(vertices)) for vertices in drives]))
        pieces = self.graph.piece.take(np.concatenate([own if len(own) > 1 else own[[0, 0]] for own in drives]))
        begins, ends = self.streets.first.take(pieces) + 1, self.streets.first[1:].take(pieces)
        standing = np.append(first[:-1], first[:-1][[len(vertices) == 1 for vertices in drives]] + 1)
        begins[standing] = ends[standing] - 1
        first_point, at = spans(begins, ends)
        return split(self.footways.points.take(self.streets.shape.take(at), axis=0), first_point[first])

    def length_m(self, vertices: np.ndarray) -> float:
        return length_of(self.streets.metres, self.graph.piece, vertices)

    def at_speed(self, speed_factor: float, *, afresh: bool = False) -> Self:
        """`afresh` takes back the last numbering of the vertices first, so that it has no say in the new one."""
        graph, kerbs, points = self.graph, self.kerbs, self.footways.points
        if afresh:
            graph, kerbs = renumbered(graph, kerbs, np.argsort(self.hierarchy.rank))
        graph, kerbs, hierarchy = prepare_routing(graph, kerbs, self.streets, points, self.traffic, speed_factor)
        info = dataclasses.replace(self.info, speed_factor=speed_factor)
        return dataclasses.replace(self, info=info, graph=graph, kerbs=kerbs, hierarchy=hierarchy)


def _position_keys(points: np.ndarray) -> np.ndarray:
    """One integer for each position, to OSM's seven decimals."""
    whole = np.rint(np.clip(points, -200, 200) * 1e7).astype(np.int64)
    return (whole[:, 0] << 32) + whole[:, 1]


def _as_points(points: ArrayLike) -> np.ndarray:
    with suppress(TypeError, ValueError):
        array = np.asarray(points, float)
        if array.ndim == 2 and array.shape[1] == 2 and (np.abs(array) < 1e9).all():
            return array
    raise InputError("points must be rows of two numbers: longitude and latitude")
