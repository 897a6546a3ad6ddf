"""The two ends of generated trips: a home first, and then the place that it leads to."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from streetroute.demand.generate.generator_settings import USUAL_LEAST_M, GeneratorSettings
from streetroute.demand.generate.gravity import HALVING_M, Cells, Gravity, pick, too_few_trips
from streetroute.demand.sites import LAND_USE, STREET, Lottery, land_sites, street_sites
from streetroute.demand.trips.snap_trips import TripCheck
from streetroute.demand.zones import PlacedZones
from streetroute.io.shapes import inside
from streetroute.io.zone_tables import Flows, Zones, left_out, percent
from streetroute.maps.off_map_errors import kerb_at
from streetroute.model.errors import InputError, warn
from streetroute.streets.geometry import distance_m
from streetroute.streets.road_network import RoadNetwork
from streetroute.streets.walking.snap_to_paths import LONGEST_GAP_M

_DRAWS_IN_A_FLOW = 40
# Gives so many trips, and the number of each one's flow. Those that the check would refuse may be among them.
Draw = Callable[[int, TripCheck], tuple[np.ndarray, np.ndarray]]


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
        _check_hub(network, hub, area)
    everywhere = land_sites(network) if settings.by_land_use else street_sites(network)
    sites = everywhere if area is None else everywhere.only(inside(area, everywhere.points))
    if not len(sites.points):
        raise InputError(f"{settings.service_area}: the service area holds none of the map's streets")

    by_flows = None
    if zones is None:
        homes, places = sites.homes(), sites.places()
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
            if not hub:
                by_flows = _FlowTrips(flows, (placed.lottery(homes), placed.lottery(places)), settings, rng)

    if by_flows:
        draw: Draw = by_flows.draw
    elif hub:
        point = np.round([hub], 6)
        draw = Gravity(Cells(point, np.ones(1), point[0]), Cells(sites.points, homes, point[0]), settings, 0, rng).draw
    else:
        decay = np.log(2) / HALVING_M if settings.by_land_use or zones else 0
        starts, destinations = (Cells(sites.points, weights, sites.points[0]) for weights in (homes, places))
        draw = Gravity(starts, destinations, settings, decay, rng).draw
    ends = _for_riders(network, settings, wheelchair, draw, by_flows)
    caveat = _caveat(network, sites.source, homes, None if hub else places) if settings.by_land_use else ""
    return ends[:, ::-1] if hub else ends, basis, caveat


def _check_hub(network: RoadNetwork, hub: tuple[float, float], area: Any) -> None:
    kerb_at(network, hub, "the hub")
    if network.walker.join(np.array([hub]))[0] is None:
        raise InputError(f"the hub is over {LONGEST_GAP_M:.0f} m from any walkable way")
    if area is not None and not inside(area, np.array(hub)):
        warn("the hub lies outside the service area; add it to the area before you plan with --service-area")


def _have_length(ends: np.ndarray, least_m: float, most_m: float) -> np.ndarray:
    """Whether each trip's length is within the limits."""
    metres = distance_m(ends[:, 0], ends[:, 1])
    return (metres >= least_m) & (metres <= most_m)


@dataclass
class _FlowTrips:
    """A rider keeps a flow while its ends are drawn again, so that trips which are refused bend no proportions."""

    flows: Flows
    lotteries: tuple[Lottery, Lottery]
    settings: GeneratorSettings
    rng: np.random.Generator
    has_drawn: bool = False

    def draw(self, count: int, check: TripCheck) -> tuple[np.ndarray, np.ndarray]:
        flow = pick(np.cumsum(self.flows.counts), count, self.rng)
        ends, found = self.within(flow, check)
        if 0 < (lost := np.mean(~found)) < 1 and not self.has_drawn:
            warn(
                f"{self.flows.source}: {percent(lost)} of the count is left out, as its trips are too short or too "
                "long, or have no stop"
            )
        self.has_drawn = True
        return ends[found], flow[found]

    def within(self, flow: np.ndarray, check: TripCheck) -> tuple[np.ndarray, np.ndarray]:
        """A trip in each of some flows, and whether a usable one was found."""
        ends = np.zeros((len(flow), 2, 2))
        found = np.zeros(len(flow), bool)
        left = np.arange(len(flow))
        for attempt in range(_DRAWS_IN_A_FLOW):
            for end, lottery in enumerate(self.lotteries):
                ends[left, end] = lottery.draw_accepted(self.flows.pairs[flow[left], end], self.rng, check.has_stop)
            left = left[np.isfinite(ends[left]).all(axis=(1, 2))]
            # With no shortest trip set, one too long to walk is still preferred.
            least_m = self.settings.min_distance or (USUAL_LEAST_M if attempt < _DRAWS_IN_A_FLOW // 2 else 0)
            fits = left[_have_length(ends[left], least_m, self.settings.max_distance)]
            found[fits] = check.usable(ends[fits])
            left = left[~found[left]]
            if not len(left):
                break
        return ends, found


def _for_riders(
    network: RoadNetwork, settings: GeneratorSettings, wheelchair: np.ndarray, draw: Draw, by_flows: _FlowTrips | None
) -> np.ndarray:
    """Trips are drawn as if all could walk, so that wheelchairs move only those that they cannot make."""
    ends, flow = _usable_trips(draw, settings.riders, settings, TripCheck(network, wheelchair=False))
    step_free = TripCheck(network, wheelchair=True)
    rows = np.flatnonzero(wheelchair)
    rows = rows[~step_free.usable(ends[rows])]
    if by_flows:
        ends[rows], found = by_flows.within(flow[rows], step_free)
        rows = rows[~found]
    if len(rows):
        ends[rows] = _usable_trips(draw, len(rows), settings, step_free, " for a wheelchair")[0]
    return ends


def _usable_trips(
    draw: Draw, count: int, settings: GeneratorSettings, check: TripCheck, rider: str = ""
) -> tuple[np.ndarray, np.ndarray]:
    """Draw until so many trips have an allowed length and pass the check. Returns their ends and their flows."""
    found = np.zeros((0, 2, 2))
    flows = np.zeros(0, int)
    has_lengths = False
    for _ in range(100):
        ends, flow = draw(max(count, 1_000), check)
        rows = np.flatnonzero(_have_length(ends, settings.min_distance, settings.max_distance))
        has_lengths |= len(rows) > 0
        # Checking is the slow part, so it gets few more than are still wanted.
        rows = rows[: count - len(found) + 100]
        rows = rows[check.usable(ends[rows])]
        found = np.vstack([found, ends[rows]])
        flows = np.append(flows, flow[rows])
        if len(found) >= count:
            return found[:count], flows[:count]
    if has_lengths and not len(found):
        end = "the hub" if settings.hub else "an end"
        raise InputError(f"no trip here can be served{rider}: {end} has no stop within a walk, or both ends share one")
    raise too_few_trips(settings)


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
