"""Zones on the map: which sites belong to each, and points drawn in them."""

import functools
from typing import Any

import numpy as np

from streetroute.demand.sites import (
    BUILDING,
    PLACE,
    STREET,
    Lottery,
    Sites,
    in_reach,
    joined,
    land_sites,
    metres_a_degree,
    sites_at,
)
from streetroute.demand.trips.snap_trips import TripCheck
from streetroute.io.shapes import inside
from streetroute.io.zone_tables import Zones
from streetroute.maps.off_map_errors import require_on_map
from streetroute.model.errors import InputError
from streetroute.streets.geometry import project
from streetroute.streets.road_network import RoadNetwork

# A zone that is only a centre reaches this share of the way to the next centre, within these bounds.
_REACH_SHARE, _LEAST_REACH_M, _MOST_REACH_M = 0.75, 150.0, 800.0


class PlacedZones:
    """`sites` has a row for each site of each zone, and `zone` says of which. A zone with none is off the map."""

    def __init__(self, network: RoadNetwork, zones: Zones, sites: Sites) -> None:
        import shapely

        self.network, self.zones, self.count = network, zones, len(zones.geometry)
        zone, site = np.hstack([_in_polygons(zones.geometry, sites.points), _by_centres(network, zones, sites.points)])
        # A zone too small to hold a site is one itself.
        middles, drawn = shapely.get_coordinates(shapely.point_on_surface(zones.geometry), return_index=True)
        own = ~np.isin(drawn, zone)
        own[own] = in_reach(network, middles[own])
        self.zone = np.concatenate([zone, drawn[own]])
        self.sites = joined(sites.only(site), sites_at(middles[own], STREET, np.ones((own.sum(), 2))))
        self.on_map = np.bincount(self.zone, minlength=self.count) > 0
        if not self.on_map.any():
            require_on_map(network, middles[:, None], zones.source)
            raise InputError(f"{zones.source}: every zone lies off the map's streets")

    def shares(self, weights: np.ndarray) -> np.ndarray:
        """Each site's share of its zone. It goes to the zone's buildings if there are any: by these weights, or
        evenly if they all have none. Failing buildings it goes by land use, and then along the streets."""
        source, shares = self.sites.source, np.zeros(len(weights))
        built_up = np.bincount(self.zone, source == BUILDING, self.count)[self.zone] > 0
        choices = (weights * (source <= PLACE) * built_up, source == BUILDING, weights, self.sites.metres)
        for choice in (*choices, np.ones(len(weights))):
            unshared = np.bincount(self.zone, shares, self.count)[self.zone] == 0
            shares = np.where(unshared, choice, shares)
        return shares / np.bincount(self.zone, shares, self.count)[self.zone]

    def lottery(self, shares: np.ndarray) -> Lottery:
        return Lottery(self.sites.points, shares, self.zone, self.count)

    def served(self, area: Any) -> np.ndarray:
        """Whether each site lies in a service area, if there is one."""
        return np.ones(len(self.zone), bool) if area is None else inside(area, self.sites.points)

    def mapped_shares(self) -> np.ndarray:
        """How much of each zone counts: all of it, unless over half of it lies beyond the map's edge."""
        import shapely

        edge = shapely.convex_hull(shapely.multipoints(self.network.kerb_points))
        edge = edge.buffer(200 / metres_a_degree(self.network)[0])
        polygons = np.flatnonzero(self.on_map & (shapely.area(self.zones.geometry) > 0))
        shares, shapes = self.on_map.astype(float), self.zones.geometry[polygons]
        shares[polygons] = shapely.area(shapely.intersection(shapes, edge)) / shapely.area(shapes)
        return np.where(shares < 0.5, shares, 1)


def points_in_zones(
    network: RoadNetwork, zones: Zones, numbers: np.ndarray, rng: np.random.Generator, check: TripCheck | None = None
) -> np.ndarray:
    """A (lon, lat) in each numbered zone, where people live or go. NaN for -1, for a zone off the map, and for one
    in which the check finds no point with a stop."""
    lottery, points = _of_either_end(network, zones), np.full((*numbers.shape, 2), np.nan)
    known = (numbers >= 0) & (lottery.totals[numbers] > 0)
    groups = numbers[known]
    points[known] = lottery.draw(groups, rng) if check is None else lottery.draw_accepted(groups, rng, check.has_stop)
    return points


@functools.lru_cache(1)
def _of_either_end(network: RoadNetwork, zones: Zones) -> Lottery:
    placed = PlacedZones(network, zones, land_sites(network))
    return placed.lottery(placed.shares(placed.sites.residents + placed.sites.visits))


def _in_polygons(geometry: np.ndarray, points: np.ndarray) -> np.ndarray:
    import shapely

    polygons = np.where(shapely.area(geometry) > 0, geometry, np.array(None))
    return shapely.STRtree(shapely.points(points)).query(polygons, "contains")


def _by_centres(network: RoadNetwork, zones: Zones, points: np.ndarray) -> np.ndarray:
    """Pairs of a zone that is a point and a site to which it is the nearest."""
    import shapely
    from scipy.spatial import KDTree

    numbers, origin = np.flatnonzero(shapely.get_dimensions(zones.geometry) == 0), network.kerb_points[0]
    if not len(numbers):
        return np.zeros((2, 0), int)
    tree = KDTree(project(shapely.get_coordinates(zones.geometry[numbers]), origin))
    reach = np.clip(_REACH_SHARE * tree.query(tree.data, 2)[0][:, 1], _LEAST_REACH_M, _MOST_REACH_M)
    metres, nearest = tree.query(project(points, origin))
    sites = np.flatnonzero(metres <= reach[nearest])
    return np.array([numbers[nearest[sites]], sites])
