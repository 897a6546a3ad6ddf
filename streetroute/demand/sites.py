"""Where trips may start and end, and how many people live at each site and go to it."""

import functools
import tomllib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from streetroute.demand.trips.snap_trips import TripCheck
from streetroute.streets.geometry import metres_a_degree, project
from streetroute.streets.land import Land
from streetroute.streets.osm.land_tags import USES
from streetroute.streets.road_network import RoadNetwork
from streetroute.streets.walking.walks import LONGEST_WALK_TO_STOP_M

# What a site is known from, best first.
BUILDING, PLACE, LAND_USE, STREET = range(4)
_OFF_THE_KERB_M = 15.0

ASSUMED = tomllib.loads(Path(__file__).with_name("assumptions.toml").read_text("utf-8"))
_RESIDENTS_A_METRE = 0.075  # Of one side of a street.
_LARGEST_HOUSE_M2 = 300.0
# A hall or a mall has fewer people for its size, and a tower's height is seldom that of its whole outline.
_LARGE_M2 = 5_000.0
_POWER_WHEN_LARGE = 0.7
# A street with no building within this distance is taken to be unmapped.
_UNMAPPED_M = 100.0
_DRAWS_OF_A_POINT = 100
_LARGEST_SITES = 1_000
_NEAR_A_WAY_M = 150.0
_NEAR_A_STOP_M = 0.8 * LONGEST_WALK_TO_STOP_M
_HOME_STREETS = ("residential", "living_street")
_MAIN_STREETS = ("primary", "secondary", "tertiary")


class Sites(NamedTuple):
    """Points, each with what it is known from and the people who live and go there.

    `metres` is the length of street that a site stands for. `frontage` says how likely places are there if none are
    mapped: it is that length, but less off the main streets.
    """

    points: np.ndarray
    source: np.ndarray
    residents: np.ndarray
    visits: np.ndarray
    metres: np.ndarray
    frontage: np.ndarray

    def only(self, chosen: np.ndarray) -> "Sites":
        return Sites(*(column[chosen] for column in self))

    def homes(self) -> np.ndarray:
        """Weights for the home ends of trips."""
        return self.residents if self.residents.any() else self.metres

    def places(self) -> np.ndarray:
        """Weights for the other ends."""
        return self.visits if self.visits.any() else self.frontage


def street_sites(network: RoadNetwork) -> Sites:
    """A site beside each stop, for the street that leads to it. People live and go evenly along them."""
    stops = network.kerbs.vertex
    jitter = np.random.default_rng(0).uniform(-1, 1, (len(stops), 2))
    points = network.points_at(stops) + jitter * _OFF_THE_KERB_M / metres_a_degree(network.kerb_points[0, 1])
    metres = network.streets.metres[network.graph.piece[stops]].astype(float)
    frontage = metres * np.where(_on(network, _MAIN_STREETS), 1, 0.1)
    return Sites(points.round(6), np.full(len(stops), STREET), metres, metres, metres, frontage)


@functools.lru_cache(1)
def land_sites(network: RoadNetwork) -> Sites:
    """Buildings and places; where none are mapped, land use; and where that is missing too, residential streets."""
    streets = street_sites(network)
    mapped = streets.only(np.arange(0)) if network.land is None else _mapped(network, network.land)
    settled = mapped.points[(mapped.source == BUILDING) | ((mapped.source == LAND_USE) & (mapped.residents > 0))]
    lived_on = _on(network, _HOME_STREETS)
    bare = lived_on & ~_near(network, streets.points, settled, _UNMAPPED_M)
    # Where nearly every street has its buildings, the few without are empty, and not unmapped.
    unmapped = np.interp(streets.metres[bare].sum() / max(1, streets.metres[lived_on].sum()), [0.15, 0.4], [0, 1])
    residents = bare * streets.metres * _RESIDENTS_A_METRE * unmapped
    # A map of streets alone may still hold a few places, which must not draw every trip.
    streets_alone = np.count_nonzero(mapped.source == BUILDING) < network.info.road_km
    lacking = max(0, residents.sum() / 2 - mapped.visits.sum()) * streets_alone
    visits = lacking * streets.frontage / streets.frontage.sum()
    return joined(mapped, streets._replace(residents=residents, visits=visits))


def _mapped(network: RoadNetwork, land: Land) -> Sites:
    """The buildings and places that have a stop within reach, and points on land whose buildings are not mapped."""
    is_house = (land.site_use == USES.index("unknown")) & (land.site_m2 < _LARGEST_HOUSE_M2)
    use = np.where(is_house, USES.index("home"), land.site_use)
    floor_m2 = land.site_m2 * np.minimum(1, _LARGE_M2 / land.site_m2) ** (1 - _POWER_WHEN_LARGE)
    people = np.array([ASSUMED["floor"][name] for name in USES])[use] * floor_m2[:, None] / 100
    sites = sites_at(land.sites, np.where(land.site_is_building, BUILDING, PLACE), people)
    sites = joined(sites, *(_unbuilt(network, land, kind) for kind in ASSUMED["land"]))
    kept = in_reach(network, sites.points)
    # A large site with no stop would take much of its zone's share with it. Checking every site would be slow.
    largest = np.argsort(-(sites.residents + sites.visits) * kept, kind="stable")[: min(kept.sum(), _LARGEST_SITES)]
    kept[largest] = TripCheck(network, wheelchair=False).has_stop(sites.points[largest])
    return sites.only(kept)


def _unbuilt(network: RoadNetwork, land: Land, kind: str) -> Sites:
    """Points strewn over the land of one use whose buildings are not mapped."""
    import shapely

    areas = land.areas(kind)
    hectares_a_degree = metres_a_degree(network.kerb_points[0, 1]).prod() / 10_000
    known = land.sites[land.site_is_building | (kind != "home")] if len(areas) else np.zeros((0, 2))
    counts = np.bincount(shapely.STRtree(shapely.points(known)).query(areas, "intersects")[0], minlength=len(areas))
    areas = areas[counts < (shapely.area(areas) * hectares_a_degree / 2 if kind == "home" else 1)]
    low, high = np.hsplit(shapely.bounds(areas), 2)
    hectares = (high - low).prod(axis=1) * hectares_a_degree
    each = np.ceil(hectares * min(10, 200_000 / max(1, hectares.sum()))).astype(int)
    area = np.repeat(np.arange(len(areas)), each)
    points = np.random.default_rng(0).uniform(low[area], high[area])
    shapely.prepare(areas)
    keep = shapely.contains_xy(areas[area], points) & ~_near(network, points, known, _UNMAPPED_M / 2)
    return sites_at(points[keep], LAND_USE, (hectares / each)[area[keep], None] * ASSUMED["land"][kind])


def sites_at(points: np.ndarray, source: Any, people: np.ndarray) -> Sites:
    """Sites off the streets, with the residents and the visits of each."""
    no_street = np.zeros(len(points))
    return Sites(points.round(6), np.full(len(points), source), people[:, 0], people[:, 1], no_street, no_street)


def joined(*parts: Sites) -> Sites:
    return Sites(*map(np.concatenate, zip(*parts, strict=True)))


def in_reach(network: RoadNetwork, points: np.ndarray) -> np.ndarray:
    """Whether a stop is within a walk of each point, by way of the nearest node of a walkable way."""
    if not len(points):
        return np.zeros(0, bool)
    nodes = np.unique(network.footways.starts)
    gaps_m, nearest = tree_of(network, network.footways.points[nodes]).query(in_metres(network, points))
    walks_m = gaps_m + network.walker.metres_to(network.has_stop)[nodes[nearest]]
    return (gaps_m <= _NEAR_A_WAY_M) & (walks_m <= _NEAR_A_STOP_M)


def _near(network: RoadNetwork, points: np.ndarray, others: np.ndarray, metres: float) -> np.ndarray:
    """Whether each point has one of the others within so many metres."""
    return tree_of(network, others).query(in_metres(network, points), distance_upper_bound=metres)[0] <= metres


def tree_of(network: RoadNetwork, points: np.ndarray) -> Any:
    """A KDTree of (lon, lat) points, to be queried `in_metres`."""
    from scipy.spatial import KDTree

    return KDTree(in_metres(network, points), balanced_tree=False)


def in_metres(network: RoadNetwork, points: np.ndarray) -> np.ndarray:
    return project(points, network.kerb_points[0])


def _on(network: RoadNetwork, highways: tuple[str, ...]) -> np.ndarray:
    """Whether each stop is on one of these kinds of street."""
    return np.isin(network.info.highways, highways)[network.streets.highway[network.graph.piece[network.kerbs.vertex]]]


class Lottery:
    """Draws one of a group's points, in proportion to their weights."""

    def __init__(self, points: np.ndarray, weights: np.ndarray, groups: np.ndarray, count: int) -> None:
        order = np.argsort(groups, kind="stable")
        order = order[weights[order] > 0]
        self.totals = np.bincount(groups, weights, count)
        self._points = points[order]
        # The running sum of each point's share of its group. It grows by 1 over each group that has any weight.
        self._upto = np.cumsum(weights[order] / self.totals[groups[order]])
        self._group_ends = np.cumsum(self.totals > 0)

    def draw(self, groups: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Each of the groups must have some weight."""
        return self._points[np.searchsorted(self._upto[:-1], self._group_ends[groups] - rng.random(groups.shape))]

    def draw_usable(self, groups: np.ndarray, rng: np.random.Generator, check: TripCheck) -> np.ndarray:
        """As `draw`, and again where a point has no stop. NaN where none is found."""
        points = np.zeros((len(groups), 2))
        left = np.arange(len(groups))
        for _ in range(_DRAWS_OF_A_POINT):
            points[left] = self.draw(groups[left], rng)
            left = left[~check.has_stop(points[left])]
            if not len(left):
                break
        points[left] = np.nan
        return points
