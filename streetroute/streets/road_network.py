"""A RoadNetwork: the streets of one area, ready to answer drives and walks."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from streetroute.jit.prepacked import prepacked
from streetroute.streets.arrays import find, offsets, pair_keys, spans, split
from streetroute.streets.build.pavements import Footways, Passages
from streetroute.streets.build.turn_graph import TurnGraph
from streetroute.streets.geometry import as_complex, project, whole_degrees
from streetroute.streets.land import Land
from streetroute.streets.names import Names
from streetroute.streets.routing.hierarchy import Hierarchy, Places
from streetroute.streets.routing.shortest_paths import QuickestDrive, Router
from streetroute.streets.street_arrays import ApprovedStops, Kerbs, Kerbside, Streets
from streetroute.streets.traffic.week import Traffic
from streetroute.streets.walking.barriers import Barriers
from streetroute.streets.walking.walk_search import stops_found
from streetroute.streets.walking.walks import LONGEST_WALK_TO_STOP_M, Door, Walker

if TYPE_CHECKING:
    from streetroute.streets.routing.hub_labels import HubLabels

CREDIT = "© OpenStreetMap contributors, ODbL 1.0 (openstreetmap.org/copyright)"
# Working out so many distances takes less time than importing SciPy.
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


@dataclass(frozen=True, eq=False, repr=False)
class RoadNetwork:
    """The saved arrays of a map, and look-ups in them. Its `walker` finds the walks, and its `router` the drives.

    Each part after `info` is a named tuple of arrays. One that may be None has a method `fits(network)`, which tells
    a damaged file from a sound one.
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
    def router(self) -> Router:
        return Router(self.hierarchy, self.graph.departure)

    @cached_property
    def has_stop(self) -> np.ndarray:
        """For each kerb, whether a shuttle can both arrive there and leave."""
        return np.diff(self.kerbs.first) > 0

    @cached_property
    def kerb_points(self) -> np.ndarray:
        return self.footways.points[self.kerbs.point]

    @cached_property
    def centre(self) -> np.ndarray:
        """A point amid the map, which tells its time zone."""
        return np.median(self.kerb_points, axis=0)

    @cached_property
    def rider_stops(self) -> Places:
        """Each kerb with the directions in which riders may get on and off there."""
        pieces = self.graph.piece[self.kerbs.vertex]
        if self.approved_stops is not None:
            used = np.isin(pieces, self.approved_stops.piece)
        else:
            used = np.ones(len(pieces), bool) if self.kerbside is None else ~self.kerbside.no_stopping[pieces]
        return prepacked(Places(offsets(used)[self.kerbs.first], self.kerbs.vertex[used]))

    def stops_within(self, door: Door, limit_m: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The riders' stops at the approved kerbs within a walk, with the kerb of each and the metres to it."""
        return stops_found(*self.walker.search(door, limit_m, self.kerbs.approved), self.rider_stops)

    def stop_name(self, vertex: int) -> str:
        """An approved stop's own name, or a street and its nearest cross street; empty if no names were saved."""
        piece = self.graph.piece.item(vertex)
        known = self._stop_names
        if piece not in known and self.names is not None:
            highway = self.info.highways[self.streets.highway[piece]]
            known[piece] = self.names.of_stop(piece, highway, self.points_at(vertex))
        return known.get(piece, "")

    @cached_property
    def _stop_names(self) -> dict[int, str]:
        """By piece: those of the approved stops, and any that have been asked for."""
        listed = zip(*(column.tolist() for column in self.approved_stops or ()), strict=True)
        return {piece: name.decode(errors="replace") for piece, name in listed if name}

    def points_at(self, vertices: np.ndarray | int) -> np.ndarray:
        """The (lon, lat) at the end of each vertex's piece."""
        return self.footways.points[self.streets.heads(self.graph.piece[vertices])]

    def nearest_kerbs(self, points: np.ndarray) -> np.ndarray:
        """The nearest kerb with a stop, on foot or else in a straight line; -1 if none is within 500 m.

        A point that is itself such a kerb stays there, even if its street may not be walked.
        """
        keys, kerbs = self._kerbs_by_position
        at = find(keys, pair_keys(whole_degrees(points.clip(-200, 200))))
        nearest = np.where(at < 0, -1, kerbs[at])
        rows = np.flatnonzero(nearest < 0)
        if not len(rows):
            return nearest
        for row, door in zip(rows, self.walker.join(points[rows]), strict=True):
            if door and len(found := self.walker.kerbs_within(door, 0.0, self.has_stop)[0]):
                nearest[row] = found[0]
        if (lost := nearest < 0).any():
            nearest[lost] = self.kerbs_by_air(points[lost], LONGEST_WALK_TO_STOP_M)
        return nearest

    @cached_property
    def _kerbs_by_position(self) -> tuple[np.ndarray, np.ndarray]:
        kerbs = np.flatnonzero(self.has_stop)
        keys, first = np.unique(pair_keys(whole_degrees(self.kerb_points[kerbs])), return_index=True)
        return keys, kerbs[first]

    def kerbs_by_air(self, points: np.ndarray, metres: float = np.inf) -> np.ndarray:
        """The nearest kerb with a stop in a straight line, or -1 if none is within so many metres."""
        centre = self.footways.points[0]
        kerbs = np.flatnonzero(self.has_stop)
        flat = project(self.kerb_points[kerbs], centre)
        spots = project(points, centre)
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
        """The same places, as the vertices by which a shuttle leaves them."""
        return Places(places.first, self.graph.departure[places.vertex])

    def labels(self) -> "HubLabels":
        """The hub labels of every vertex. They are twice the network's size, so it does not hold on to them."""
        from streetroute.streets.routing.hub_labels import label_vertices

        return label_vertices(self.hierarchy, np.arange(len(self.graph.piece)))

    def drive(self, starts: np.ndarray, ends: np.ndarray) -> QuickestDrive:
        """The quickest drive from any of some vertices to any of others."""
        return self.router.drive(starts, ends)

    def lines(self, drives: Sequence[np.ndarray]) -> list[np.ndarray]:
        """Every point passed on each drive, given by its vertices. Going nowhere gives two equal points."""
        first = offsets([max(2, len(vertices)) for vertices in drives])
        pieces = self.graph.piece.take(np.concatenate([own if len(own) > 1 else own[[0, 0]] for own in drives]))
        begins = self.streets.first.take(pieces) + 1
        ends = self.streets.first[1:].take(pieces)
        # Of the piece on which a shuttle stands, only the last point counts.
        standing = np.append(first[:-1], first[:-1][[len(vertices) == 1 for vertices in drives]] + 1)
        begins[standing] = ends[standing] - 1
        first_point, at = spans(begins, ends)
        return split(self.footways.points.take(self.streets.shape.take(at), axis=0), first_point[first])

    def length_m(self, vertices: np.ndarray) -> float:
        """The length of a drive, given by its vertices."""
        return float(self.streets.metres.take(self.graph.piece.take(vertices[1:])).sum())
