"""Where trips may start and end, and how many people live at each site and go to it."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from streetroute.demand.trips.snap_trips import TripCheck
from streetroute.io.shapes import inside
from streetroute.streets.geometry import METRES_A_DEGREE, project
from streetroute.streets.land import Land
from streetroute.streets.osm.land_tags import USES
from streetroute.streets.road_network import RoadNetwork
from streetroute.streets.walking.walks import LONGEST_WALK_TO_STOP_M

# What a site is known from, best first.
BUILDING, PLACE, LAND_USE, STREET = range(4)
_OFF_THE_KERB_M = 15.0

# Residents and visits for 100 m² of floor. These are round assumptions: only their ratios matter.
_OF_FLOOR = {
    "home": (2, 0),
    "unknown": (1, 1),
    "mixed": (1.5, 1),
    "shop": (0, 6),
    "school": (0, 2),
    "clinic": (0, 3),
    "station": (0, 8),
    "work": (0, 2),
    "industry": (0, 0.5),
    "leisure": (0, 2),
}
# The same for a hectare with no buildings on the map.
_OF_LAND = {"home": (40, 0), "shop": (0, 150), "work": (0, 80), "school": (0, 40), "industry": (0, 15)}
_RESIDENTS_A_METRE = 0.075  # Of one side of a street.
_LARGEST_HOUSE_M2 = 300.0
# A hall or a mall has fewer people for its size, and a tower's height is seldom that of its whole outline.
_LARGE_M2, _POWER_WHEN_LARGE = 5_000.0, 0.7
_UNMAPPED_M = 100.0
_DRAWS_OF_A_POINT, _LARGEST_SITES = 100, 1_000
_NEAR_A_WAY_M, _NEAR_A_STOP_M = 150.0, 0.8 * LONGEST_WALK_TO_STOP_M
_HOME_STREETS = ("residential", "living_street")
_MAIN_STREETS = ("primary", "secondary", "tertiary")


class Sites(NamedTuple):
    """`metres` is the length of street that a site stands for, and `main` whether that is a main street."""

    points: np.ndarray
    source: np.ndarray
    residents: np.ndarray
    visits: np.ndarray
    metres: np.ndarray
    main: np.ndarray

    def only(self, chosen: np.ndarray) -> "Sites":
        return Sites(*(column[chosen] for column in self))

    def within(self, area: Any) -> "Sites":
        return self if area is None else self.only(inside(area, self.points))

    def homes(self) -> np.ndarray:
        """Weights for the home ends of trips."""
        return self.residents if self.residents.any() else self.metres

    def places(self) -> np.ndarray:
        """Weights for the other ends."""
        return self.visits if self.visits.any() else self.frontage()

    def frontage(self) -> np.ndarray:
        """Where places are likely if none are mapped: along main streets above all."""
        return self.metres * np.where(self.main, 1, 0.1)


def street_sites(network: RoadNetwork) -> Sites:
    """A site beside each stop, for the street that leads to it. People live and go evenly along them."""
    stops = network.kerbs.vertex
    pieces, jitter = network.graph.piece[stops], np.random.default_rng(0).uniform(-1, 1, (len(stops), 2))
    points = network.points_at(stops) + jitter * _OFF_THE_KERB_M / metres_a_degree(network)
    metres = network.streets.metres[pieces].astype(float)
    return Sites(points.round(6), np.full(len(stops), STREET), metres, metres, metres, _on(network, _MAIN_STREETS))


@functools.lru_cache(1)
def land_sites(network: RoadNetwork) -> Sites:
    """Buildings and places; where none are mapped, land use; and where that is missing too, residential streets."""
    streets, land = street_sites(network), network.land
    mapped = streets.only(np.zeros(0, int)) if land is None else _mapped(network, land)
    settled = mapped.points[(mapped.source == BUILDING) | ((mapped.source == LAND_USE) & (mapped.residents > 0))]
    lived_on = _on(network, _HOME_STREETS)
    bare = lived_on & ~near(network, streets.points, settled, _UNMAPPED_M)
    # Where nearly every street has its buildings, the few without are empty, and not unmapped.
    unmapped = np.interp(streets.metres[bare].sum() / max(1, streets.metres[lived_on].sum()), [0.15, 0.4], [0, 1])
    residents = bare * streets.metres * _RESIDENTS_A_METRE * unmapped
    # A map of streets alone may still hold a few places, which must not draw every trip.
    streets_alone = np.count_nonzero(mapped.source == BUILDING) < network.info.road_km
    lacking = max(0, residents.sum() / 2 - mapped.visits.sum()) * streets_alone
    frontage = streets.frontage()
    return joined(mapped, streets._replace(residents=residents, visits=lacking * frontage / frontage.sum()))


def _mapped(network: RoadNetwork, land: Land) -> Sites:
    use = np.where(
        (land.site_use == USES.index("unknown")) & (land.site_m2 < _LARGEST_HOUSE_M2), USES.index("home"), land.site_use
    )
    floor_m2 = land.site_m2 * np.minimum(1, _LARGE_M2 / land.site_m2) ** (1 - _POWER_WHEN_LARGE)
    people = np.array([_OF_FLOOR[name] for name in USES])[use] * floor_m2[:, None] / 100
    sites = sites_at(land.sites, np.where(land.site_is_building, BUILDING, PLACE), people)
    sites = joined(sites, *(_unbuilt(network, land, kind) for kind in _OF_LAND))
    kept = in_reach(network, sites.points)
    # A large site with no stop would take much of its zone's share with it. Checking every site would be slow.
    largest = np.argsort(-(sites.residents + sites.visits) * kept, kind="stable")[: min(kept.sum(), _LARGEST_SITES)]
    kept[largest] = TripCheck(network, wheelchair=False).has_stop(sites.points[largest])
    return sites.only(kept)


def _unbuilt(network: RoadNetwork, land: Land, kind: str) -> Sites:
    """Points strewn over the land of one use whose buildings are not mapped."""
    import shapely

    areas, hectares_a_degree = land.areas(kind), metres_a_degree(network).prod() / 10_000
    known = land.sites[land.site_is_building | (kind != "home")] if len(areas) else np.zeros((0, 2))
    counts = np.bincount(shapely.STRtree(shapely.points(known)).query(areas, "intersects")[0], minlength=len(areas))
    areas = areas[counts < (shapely.area(areas) * hectares_a_degree / 2 if kind == "home" else 1)]
    corners = shapely.bounds(areas).reshape(-1, 2, 2)
    hectares = (corners[:, 1] - corners[:, 0]).prod(axis=1) * hectares_a_degree
    each = np.ceil(hectares * min(10, 200_000 / max(1, hectares.sum()))).astype(int)
    area = np.repeat(np.arange(len(areas)), each)
    points = np.random.default_rng(0).uniform(corners[area, 0], corners[area, 1])
    shapely.prepare(areas)
    keep = shapely.contains_xy(areas[area], points) & ~near(network, points, known, _UNMAPPED_M / 2)
    return sites_at(points[keep], LAND_USE, (hectares / each)[area[keep], None] * _OF_LAND[kind])


def sites_at(points: np.ndarray, source: Any, people: np.ndarray) -> Sites:
    """Sites off the streets, with the residents and the visits of each."""
    none = np.zeros(len(points), int)
    return Sites(points.round(6), none + source, people[:, 0], people[:, 1], none.astype(float), none > 0)


def joined(*parts: Sites) -> Sites:
    return Sites(*map(np.concatenate, zip(*parts, strict=True)))


def in_reach(network: RoadNetwork, points: np.ndarray) -> np.ndarray:
    """Whether a stop is within a walk of each point, by way of the nearest node of a walkable way."""
    if not len(points):
        return np.zeros(0, bool)
    tree, walks_m = _walks_to_stops(network)
    gaps_m, nodes = tree.query(project(points, network.kerb_points[0]))
    return (gaps_m <= _NEAR_A_WAY_M) & (gaps_m + walks_m[nodes] <= _NEAR_A_STOP_M)


@functools.lru_cache(1)
def _walks_to_stops(network: RoadNetwork) -> tuple[Any, np.ndarray]:
    """A tree of the nodes where a walk may start, and the metres from each to a stop."""
    from scipy.spatial import KDTree

    ways, metres = network.footways, network.walker.metres_to(network.has_stop)
    nodes = np.unique(ways.starts)
    return KDTree(project(ways.points[nodes], network.kerb_points[0]), balanced_tree=False), metres[nodes]


def near(network: RoadNetwork, points: np.ndarray, others: np.ndarray, metres: float) -> np.ndarray:
    """Whether each point has one of the others within so many metres."""
    from scipy.spatial import KDTree

    if not len(points) or not len(others):
        return np.zeros(len(points), bool)
    centre = network.kerb_points[0]
    tree = KDTree(project(others, centre), balanced_tree=False)
    return tree.query(project(points, centre), distance_upper_bound=metres)[0] <= metres


def metres_a_degree(network: RoadNetwork) -> np.ndarray:
    return METRES_A_DEGREE * np.array([np.cos(np.radians(network.kerb_points[0, 1])), 1])


def _on(network: RoadNetwork, highways: tuple[str, ...]) -> np.ndarray:
    """Whether each stop is on one of these kinds of street."""
    return np.isin(network.info.highways, highways)[network.streets.highway[network.graph.piece[network.kerbs.vertex]]]


class Lottery:
    """Draws one of a group's points, in proportion to their weights."""

    def __init__(self, points: np.ndarray, weights: np.ndarray, groups: np.ndarray, count: int) -> None:
        order = np.flatnonzero(weights > 0)[np.argsort(groups[weights > 0], kind="stable")]
        self.totals = np.bincount(groups, weights, count)
        self._points, groups = points[order], groups[order]
        self._upto = np.cumsum(weights[order] / self.totals[groups])
        self._first = np.searchsorted(groups, np.arange(count + 1))
        self._before = np.append(0, self._upto)[self._first]

    def draw(self, groups: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Each of the groups must have some weight."""
        at = np.searchsorted(self._upto, self._before[groups] + rng.random(groups.shape))
        return self._points[np.clip(at, self._first[groups], self._first[groups + 1] - 1)]

    def draw_accepted(
        self, groups: np.ndarray, rng: np.random.Generator, accepts: Callable[[np.ndarray], np.ndarray]
    ) -> np.ndarray:
        """As `draw`, and again where a point is not accepted. NaN where none is found."""
        points, left = np.zeros((len(groups), 2)), np.arange(len(groups))
        for _ in range(_DRAWS_OF_A_POINT):
            points[left] = self.draw(groups[left], rng)
            if not len(left := left[~accepts(points[left])]):
                break
        points[left] = np.nan
        return points
