"""The two ends of generated trips: a home first, and then the place that it leads to."""

from typing import Any

import numpy as np

from streetroute.demand.generate.generator_settings import GeneratorSettings
from streetroute.demand.generate.gravity import HALVING_M, Cells, Gravity
from streetroute.demand.generate.trip_sampler import TripSampler
from streetroute.demand.sites import LAND_USE, STREET, land_sites, street_sites
from streetroute.demand.zones import PlacedZones
from streetroute.io.shapes import inside
from streetroute.io.zone_tables import Flows, Zones, left_out, percent
from streetroute.maps.off_map_errors import kerb_at
from streetroute.model.errors import InputError, warn
from streetroute.streets.road_network import RoadNetwork
from streetroute.streets.walking.snap_to_paths import LONGEST_GAP_M


def draw_ends(
    network: RoadNetwork,
    settings: GeneratorSettings,
    zones: Zones | None,
    flows: Flows | None,
    area: Any,
    wheelchair: np.ndarray,
    rng: np.random.Generator,
) -> tuple[np.ndarray, str, str]:
    """A trip that a fleet could serve for each rider. `wheelchair` says which of them have one.

    Returns the trips' ends, words for what they follow, and words for what stood in where the map has no buildings.
    """
    hub = settings.hub
    if hub:
        kerb_at(network, hub, "the hub")
        if network.walker.join([hub])[0] is None:
            raise InputError(f"the hub is over {LONGEST_GAP_M:.0f} m from any walkable way")
        if area is not None and not inside(area, np.array(hub)):
            warn("the hub lies outside the service area; add it to the area before you plan with --service-area")
    everywhere = land_sites(network) if settings.by_land_use else street_sites(network)
    sites = everywhere if area is None else everywhere.only(inside(area, everywhere.points))
    if not len(sites.points):
        raise InputError(f"{settings.service_area}: the service area holds none of the map's streets")

    if zones is None:
        homes = sites.homes()
        places = sites.places()
        basis = "the map's land use" if settings.by_land_use else "an even spread along the streets"
    else:
        placed = PlacedZones(network, zones, everywhere)
        sites = placed.sites
        served = True if area is None else inside(area, sites.points)
        homes = placed.shares(sites.homes()) * served
        places = placed.shares(sites.places()) * served
        if flows is None:
            homes, places, basis = _by_counts(placed, homes, places, served, settings)
        else:
            flows = _usable_flows(flows, placed, homes, None if hub else places)
            homes = placed.scaled(homes, flows.pairs[:, 0], flows.counts)
            places = placed.scaled(places, flows.pairs[:, 1], flows.counts)
            basis = f"the flows of {flows.source.name} between the zones of {zones.source.name}"

    if flows and not hub:
        lotteries = placed.lottery(homes), placed.lottery(places)
        sampler = TripSampler(lotteries, flows.pairs, flows.counts, settings, rng, flows.source)
    else:
        origin = sites.points[0]
        if hub:
            cells = Cells(np.round([hub], 6), np.ones(1), origin), Cells(sites.points, homes, origin)
        else:
            cells = Cells(sites.points, homes, origin), Cells(sites.points, places, origin)
        has_decay = not hub and (settings.by_land_use or zones)
        trips = Gravity(*cells, settings, np.log(2) / HALVING_M if has_decay else 0).trips
        sampler = TripSampler((cells[0].lottery, cells[1].lottery), np.argwhere(trips), trips[trips > 0], settings, rng)
    ends = sampler.for_riders(network, wheelchair)
    caveat = _caveat(network, sites.source, homes, None if hub else places) if settings.by_land_use else ""
    return ends[:, ::-1] if hub else ends, basis, caveat


def _by_counts(
    placed: PlacedZones, homes: np.ndarray, places: np.ndarray, served: Any, settings: GeneratorSettings
) -> tuple[np.ndarray, np.ndarray, str]:
    """Homes by the zones' population and places by their jobs. The map stands in for one that is not given."""
    zones = placed.zones
    if not zones.counts:
        raise InputError(f"{zones.source}: no column for population or jobs. Name one with --column population=HEADER")
    mapped = placed.mapped_shares()
    off = np.flatnonzero(mapped < 1)
    lost = [
        f"{percent(1 - count @ mapped / count.sum())} of the {name}"
        for name, count in zones.counts.items()
        if count[off].any()
    ]
    if lost:
        warn(
            f"{zones.source}: {len(off):,} of {placed.count:,} zones lie wholly or mostly off the map "
            f"({zones.listed(off)}), so {' and '.join(lost)} is left out"
        )

    def weights(name: str, shares: np.ndarray, of_map: np.ndarray) -> np.ndarray:
        if name in zones.counts:
            found = shares * (zones.counts[name] * mapped)[placed.zone]
        else:
            warn(f"{zones.source}: no column for {name}, so the map stands in; or name it with --column {name}=HEADER")
            found = of_map * served
        if not found.any():
            where = "in the service area" if settings.service_area else "on the map"
            raise InputError(f"{zones.source}: the zones {where} have no {name}")
        return found

    homes = weights("population", homes, placed.sites.homes())
    if not settings.hub:
        places = weights("jobs", places, placed.sites.places())
    return homes, places, f"the {' and '.join(zones.counts)} in {zones.source.name}"


def _usable_flows(flows: Flows, placed: PlacedZones, homes: np.ndarray, places: np.ndarray | None) -> Flows:
    """The part of each flow that lies on the map and in the service area. With no `places`, only its start must."""
    source, pairs, given = flows
    counts = given * placed.totals(homes)[pairs[:, 0]]
    if places is None:
        pairs = pairs[:, :1]
    else:
        counts *= placed.totals(places)[pairs[:, 1]]
    off = ~placed.on_map[pairs].all(axis=1)
    if given[off].any():
        zones = np.setdiff1d(pairs[off & (given > 0)], np.flatnonzero(placed.on_map))
        warn(f"{source}: {left_out(given, off)}, for zones off the map: {placed.zones.listed(zones)}")
    if not counts.any():
        raise InputError(f"{source}: no flow lies {'in the service area' if given[~off].any() else 'on the map'}")
    if (outside := (given - counts)[~off].sum() / given.sum()) > 1e-6:
        warn(f"{source}: {percent(outside)} of the count starts or ends outside the service area; it is left out")
    return flows._replace(counts=counts)


def _caveat(network: RoadNetwork, source: np.ndarray, homes: np.ndarray, places: np.ndarray | None) -> str:
    parts = [
        f"{share:.0%} of the {name} follow {what}"
        for name, weights, streets in (("homes", homes, "residential streets"), ("places", places, "streets"))
        for kind, what in ((LAND_USE, "land use"), (STREET, streets))
        if weights is not None and (share := np.average(source == kind, weights=weights)) >= 0.01
    ]
    lack = "the network was saved without buildings" if network.land is None else "buildings are not mapped"
    return f" (as {lack}, {' and '.join(parts)})" if parts else ""
