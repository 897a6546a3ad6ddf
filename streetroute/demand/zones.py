"""Zones on the map: which sites belong to each."""

import numpy as np

from streetroute.demand.sites import (
    BUILDING,
    PLACE,
    STREET,
    Lottery,
    Sites,
    in_metres,
    in_reach,
    joined,
    sites_at,
    tree_of,
)
from streetroute.io.zone_tables import Zones
from streetroute.maps.off_map_errors import require_on_map
from streetroute.model.errors import InputError
from streetroute.streets.geometry import metres_a_degree
from streetroute.streets.road_network import RoadNetwork

# A zone that is only a centre reaches this share of the way to the next centre, within these bounds.
_REACH_SHARE = 0.75
_LEAST_REACH_M = 150.0
_MOST_REACH_M = 800.0


class PlacedZones:
    """`sites` has a row for each site of each zone, and `zone` says of which. A zone with none is off the map.

    `middles` has a point inside each zone, or NaN for one that has no shape.
    """

    def __init__(self, network: RoadNetwork, zones: Zones, sites: Sites) -> None:
        import shapely

        self.network = network
        self.zones = zones
        self.count = len(zones.geometry)
        polygons = np.where(shapely.area(zones.geometry) > 0, zones.geometry, np.array(None))
        in_polygons = shapely.STRtree(shapely.points(sites.points)).query(polygons, "contains")
        zone, site = np.hstack([in_polygons, _by_centres(network, zones, sites.points)])
        self.middles = shapely.bounds(shapely.point_on_surface(zones.geometry))[:, :2]
        # A zone too small to hold a site is one itself.
        drawn = np.flatnonzero(zones.geometry)
        own = np.setdiff1d(drawn, zone)
        own = own[in_reach(network, self.middles[own])]
        self.zone = np.append(zone, own)
        self.sites = joined(sites.only(site), sites_at(self.middles[own], STREET, np.ones((len(own), 2))))
        self.on_map = self.totals(None) > 0
        if not self.on_map.any():
            require_on_map(network, self.middles[drawn, None], str(zones.source))
            raise InputError(f"{zones.source}: every zone lies off the map's streets")

    def totals(self, weights: np.ndarray | None) -> np.ndarray:
        """The sum of each zone's sites' weights or, with none, their number."""
        return np.bincount(self.zone, weights, self.count)

    def shares(self, weights: np.ndarray) -> np.ndarray:
        """Each site's share of its zone. It goes to the zone's buildings if there are any: by these weights, or
        evenly if they all have none. Failing buildings it goes by land use, and then along the streets."""
        is_building = self.sites.source == BUILDING
        shares = weights * (self.sites.source <= PLACE) * (self.totals(is_building) > 0)[self.zone]
        for next_best in (is_building, weights, self.sites.metres, 1):
            shares = np.where(self.totals(shares)[self.zone], shares, next_best)
        return shares / self.totals(shares)[self.zone]

    def scaled(self, weights: np.ndarray, zones: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """The sites' weights, scaled to add up in each zone to the counts that are listed for it."""
        wanted = np.bincount(zones, counts, self.count)
        return weights * (wanted / np.maximum(self.totals(weights), 1e-300))[self.zone]

    def lottery(self, shares: np.ndarray) -> Lottery:
        return Lottery(self.sites.points, shares, self.zone, self.count)

    def mapped_shares(self) -> np.ndarray:
        """How much of each zone counts: all of it, unless over half of it lies beyond the map's edge."""
        import shapely

        kerbs = self.network.kerb_points
        edge = shapely.multipoints(kerbs).convex_hull.buffer(200 / metres_a_degree(kerbs[0, 1])[0])
        polygons = self.on_map & (shapely.area(self.zones.geometry) > 0)
        shapes = self.zones.geometry[polygons]
        shares = self.on_map.astype(float)
        shares[polygons] = shapely.area(shapely.intersection(shapes, edge)) / shapely.area(shapes)
        return np.where(shares < 0.5, shares, 1)


def _by_centres(network: RoadNetwork, zones: Zones, points: np.ndarray) -> np.ndarray:
    """Pairs of a zone that is a point and a site to which it is the nearest."""
    import shapely

    numbers = np.flatnonzero(shapely.get_dimensions(zones.geometry) == 0)
    if not len(numbers):
        return np.zeros((2, 0), int)
    tree = tree_of(network, shapely.get_coordinates(zones.geometry[numbers]))
    reach = np.clip(_REACH_SHARE * tree.query(tree.data, 2)[0][:, 1], _LEAST_REACH_M, _MOST_REACH_M)
    metres, nearest = tree.query(in_metres(network, points))
    sites = np.flatnonzero(metres <= reach[nearest])
    return np.array([numbers[nearest[sites]], sites])
