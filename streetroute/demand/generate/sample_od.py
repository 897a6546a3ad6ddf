"""The two ends of generated trips: a home first, and then the place that it leads to."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from streetroute.demand.generate.generator_settings import USUAL_LEAST_M, GeneratorSettings
from streetroute.demand.generate.gravity import HALVING_M, Gravity, Weighted, pick, too_few_trips
from streetroute.demand.sites import LAND_USE, STREET, Sites, land_sites, street_sites
from streetroute.demand.trips.snap_trips import TripCheck
from streetroute.demand.zones import PlacedZones
from streetroute.io.shapes import inside
from streetroute.io.zone_tables import Flows, Zones, left_out, listed, percent
from streetroute.maps.off_map_errors import kerb_at
from streetroute.model.errors import InputError, warn
from streetroute.streets.geometry import distance_m
from streetroute.streets.road_network import RoadNetwork
from streetroute.streets.walking.snap_to_paths import LONGEST_GAP_M

_DRAWS_IN_A_FLOW = 40
# Gives so many trips, and the number of each one's flow. Those that the check would refuse may be among them.
Draw = Callable[[int, TripCheck], tuple[np.ndarray, np.ndarray]]


class Ends(NamedTuple):
    """`basis` says what they follow, and `caveat` what stood in where the map had no buildings."""

    points: np.ndarray
    basis: str
    caveat: str = ""


def draw_ends(
    network: RoadNetwork,
    pattern: GeneratorSettings,
    zones: Zones | None,
    flows: Flows | None,
    area: Any,
    wheelchair: np.ndarray,
    rng: np.random.Generator,
) -> Ends:
    """A trip that a fleet could serve for each rider. `wheelchair` says which of them have one."""
    if pattern.hub is not None:
        _check_hub(network, pattern.hub, area)
    sites = land_sites(network) if pattern.by_land_use else street_sites(network)
    if not len(sites.within(area).points):
        raise InputError(f"{pattern.service_area}: the service area holds none of the map's streets")
    if zones is None:
        sites = sites.within(area)
        homes, places = sites.homes(), sites.places()
        basis = "the map's land use" if pattern.by_land_use else "an even spread along the streets"
    else:
        placed = PlacedZones(network, zones, sites)
        sites, served = placed.sites, placed.served(area)
        homes, places = placed.shares(sites.homes()) * served, placed.shares(sites.places()) * served
        if flows is not None:
            counts = _usable_counts(flows, placed, homes, places if pattern.hub is None else None)
            sent, received = (np.bincount(flows.pairs[:, end], counts, placed.count) for end in (0, 1))
            homes, places = (_scaled(placed, *end) for end in ((homes, sent), (places, received)))
            basis = f"the flows of {Path(flows.source).name} between the zones of {Path(zones.source).name}"
        else:
            homes, places, basis = _by_counts(placed, homes, places, served, pattern)
    caveat = _caveat(network, sites, homes, None if pattern.hub else places) if pattern.by_land_use else ""
    if flows is not None and pattern.hub is None:
        by_flows = _FlowTrips(flows, counts, placed, homes, places, pattern, rng)
        return Ends(_for_riders(network, pattern, wheelchair, by_flows.draw, by_flows), basis, caveat)
    starts, ends = Weighted(sites.points, homes), Weighted(sites.points, places)
    if pattern.hub is not None:
        gravity = Gravity(Weighted(np.round([pattern.hub], 6), np.ones(1)), starts, pattern, 0)
    else:
        gravity = Gravity(starts, ends, pattern, np.log(2) / HALVING_M if pattern.by_land_use or zones else 0)
    points = _for_riders(network, pattern, wheelchair, lambda count, _: (gravity.draw(count, rng), np.zeros(count)))
    return Ends(points if pattern.hub is None else points[:, ::-1], basis, caveat)


def _check_hub(network: RoadNetwork, hub: tuple[float, float], area: Any) -> None:
    kerb_at(network, hub, "the hub")
    if network.walker.join(np.array([hub]))[0] is None:
        raise InputError(f"the hub is over {LONGEST_GAP_M:.0f} m from any walkable way")
    if area is not None and not inside(area, np.array(hub)):
        warn("the hub lies outside the service area; add it to the area before you plan with --service-area")


def _misfits(ends: np.ndarray, least_m: float, most_m: float) -> np.ndarray:
    metres = distance_m(ends[:, 0], ends[:, 1])
    return (metres < least_m) | (metres > most_m)


class _FlowTrips:
    """A rider keeps a flow while its ends are drawn again, so that trips which are refused bend no proportions."""

    def __init__(
        self,
        flows: Flows,
        counts: np.ndarray,
        placed: PlacedZones,
        homes: np.ndarray,
        places: np.ndarray,
        pattern: GeneratorSettings,
        rng: np.random.Generator,
    ) -> None:
        self._flows, self._upto, self._pattern, self._rng = flows, np.cumsum(counts), pattern, rng
        self._lotteries, self._has_drawn = (placed.lottery(homes), placed.lottery(places)), False

    def draw(self, count: int, check: TripCheck) -> tuple[np.ndarray, np.ndarray]:
        flow = pick(self._upto, count, self._rng)
        ends, lost = self.within(flow, check)
        if 0 < len(lost) < count and not self._has_drawn:
            warn(
                f"{self._flows.source}: {percent(len(lost) / count)} of the count is left out, as its trips are too "
                "short or too long, or have no stop"
            )
        self._has_drawn = True
        return np.delete(ends, lost, axis=0), np.delete(flow, lost)

    def within(self, flow: np.ndarray, check: TripCheck) -> tuple[np.ndarray, np.ndarray]:
        """A trip in each of some flows, and the rows for which none would do."""
        ends, left = np.zeros((len(flow), 2, 2)), np.arange(len(flow))
        found = np.zeros(len(flow), bool)
        for attempt in range(_DRAWS_IN_A_FLOW):
            for end, lottery in enumerate(self._lotteries):
                ends[left, end] = lottery.draw_accepted(self._flows.pairs[flow[left], end], self._rng, check.has_stop)
            left = left[np.isfinite(ends[left]).all(axis=(1, 2))]
            # With no shortest trip set, one too long to walk is still preferred.
            least_m = self._pattern.min_distance or (USUAL_LEAST_M if attempt < _DRAWS_IN_A_FLOW // 2 else 0)
            fits = left[~_misfits(ends[left], least_m, self._pattern.max_distance)]
            found[fits] = check.usable(ends[fits])
            if not len(left := left[~found[left]]):
                break
        return ends, np.flatnonzero(~found)


def _for_riders(
    network: RoadNetwork,
    pattern: GeneratorSettings,
    wheelchair: np.ndarray,
    draw: Draw,
    flows: _FlowTrips | None = None,
) -> np.ndarray:
    """Trips are drawn as if all could walk, so that wheelchairs move only those that they cannot make."""
    ends, flow = _usable_trips(draw, pattern.riders, pattern, TripCheck(network, wheelchair=False))
    check, rows = TripCheck(network, wheelchair=True), np.flatnonzero(wheelchair)
    rows = rows[~check.usable(ends[rows])]
    if flows is not None:
        ends[rows], lost = flows.within(flow[rows], check)
        rows = rows[lost]
    if len(rows):
        ends[rows] = _usable_trips(draw, len(rows), pattern, check, " for a wheelchair")[0]
    return ends


def _usable_trips(
    draw: Draw, count: int, pattern: GeneratorSettings, check: TripCheck, rider: str = ""
) -> tuple[np.ndarray, np.ndarray]:
    found, flows, has_lengths = np.zeros((0, 2, 2)), np.zeros(0, int), False
    for _ in range(100):
        ends, flow = draw(max(count, 1_000), check)
        # Checking is the slow part, so it gets few more than are still wanted.
        rows = np.flatnonzero(~_misfits(ends, pattern.min_distance, pattern.max_distance))[: count - len(found) + 100]
        usable = rows[check.usable(ends[rows])]
        has_lengths |= len(rows) > 0
        found, flows = np.vstack([found, ends[usable]]), np.append(flows, flow[usable])
        if len(found) >= count:
            return found[:count], flows[:count]
    if has_lengths and not len(found):
        end = "an end" if pattern.hub is None else "the hub"
        raise InputError(f"no trip here can be served{rider}: {end} has no stop within a walk, or both ends share one")
    raise too_few_trips(pattern)


def _scaled(placed: PlacedZones, weights: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """Weights that add up to each zone's total."""
    return weights * totals[placed.zone] / np.maximum(np.bincount(placed.zone, weights)[placed.zone], 1e-300)


def _by_counts(
    placed: PlacedZones, homes: np.ndarray, places: np.ndarray, served: np.ndarray, pattern: GeneratorSettings
) -> tuple[np.ndarray, np.ndarray, str]:
    """Homes by the zones' population and places by their jobs. The map stands in for one that is not given."""
    zones, mapped = placed.zones, placed.mapped_shares()
    counts = {"population": zones.population, "jobs": zones.jobs}
    given = {name: count for name, count in counts.items() if count is not None}
    if not given:
        raise InputError(f"{zones.source}: no column for population or jobs. Name one with --column population=HEADER")
    lost = {name: 1 - count @ mapped / count.sum() for name, count in given.items() if count[mapped < 1].any()}
    if lost:
        shares = " and ".join(f"{percent(share)} of the {name}" for name, share in lost.items())
        warn(
            f"{zones.source}: {np.count_nonzero(mapped < 1):,} of {placed.count:,} zones lie wholly or mostly off the "
            f"map ({listed(zones.names(np.flatnonzero(mapped < 1)))}), so {shares} is left out"
        )
    weights = [homes, places]
    for end, (name, of_map) in enumerate(zip(counts, (placed.sites.homes(), placed.sites.places()), strict=True)):
        weights[end] = weights[end] * (given[name] * mapped)[placed.zone] if name in given else of_map * served
        if end and pattern.hub is not None:
            continue
        if name not in given:
            warn(f"{zones.source}: no column for {name}, so the map stands in; or name it with --column {name}=HEADER")
        if not weights[end].any():
            where = "on the map" if pattern.service_area is None else "in the service area"
            raise InputError(f"{zones.source}: the zones {where} have no {name}")
    return weights[0], weights[1], f"the {' and '.join(given)} in {Path(zones.source).name}"


def _usable_counts(flows: Flows, placed: PlacedZones, homes: np.ndarray, places: np.ndarray | None) -> np.ndarray:
    """The part of each flow that lies on the map and in the service area. With no `places`, only its start must."""
    pairs = flows.pairs if places is not None else flows.pairs[:, :1]
    off = ~placed.on_map[pairs].all(axis=1)
    counts = flows.counts * np.bincount(placed.zone, homes, placed.count)[pairs[:, 0]]
    counts *= 1 if places is None else np.bincount(placed.zone, places, placed.count)[pairs[:, 1]]
    if flows.counts[off].any():
        zones = np.setdiff1d(pairs[off & (flows.counts > 0)], np.flatnonzero(placed.on_map))
        warn(
            f"{flows.source}: {left_out(flows.counts, off)}, for zones off the map: {listed(placed.zones.names(zones))}"
        )
    if not counts.any():
        raise InputError(
            f"{flows.source}: no flow lies {'on the map' if flows.counts[~off].sum() == 0 else 'in the service area'}"
        )
    if (outside := (flows.counts[~off].sum() - counts.sum()) / flows.counts.sum()) > 1e-6:
        warn(f"{flows.source}: {percent(outside)} of the count starts or ends outside the service area; it is left out")
    return counts


def _caveat(network: RoadNetwork, sites: Sites, homes: np.ndarray, places: np.ndarray | None) -> str:
    parts = [
        f"{share:.0%} of the {name} follow {what}"
        for name, weights in (("homes", homes), ("places", places))
        for source, what in ((LAND_USE, "land use"), (STREET, "residential streets" if name == "homes" else "streets"))
        if weights is not None and (share := weights[sites.source == source].sum() / weights.sum()) >= 0.01
    ]
    lack = "the network was saved without buildings" if network.land is None else "buildings are not mapped"
    return f"as {lack}, {' and '.join(parts)}" if parts else ""
