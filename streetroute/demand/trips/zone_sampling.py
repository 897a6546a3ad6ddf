"""The ends of trips in a table that names zones in place of coordinates."""

import numpy as np

from streetroute.demand.sites import land_sites
from streetroute.demand.trips.snap_trips import TripCheck
from streetroute.demand.zones import PlacedZones
from streetroute.io.tables.cells import texts
from streetroute.io.tables.table import Table
from streetroute.io.trip_tables import ENDS, both_ends
from streetroute.io.zone_tables import Zones
from streetroute.maps.network import Network
from streetroute.maps.off_map_errors import near_map

_DRAWS = 40


class ZoneEnds:
    """An end without coordinates gets a seeded point in its zone. An unknown zone makes the row faulty."""

    def __init__(self, zones: Zones, network: Network, seed: int) -> None:
        self._source = zones.source
        self._find = zones.finder()
        self._network = network
        self._seed = seed
        placed = PlacedZones(network, zones, land_sites(network))
        self._lottery = placed.lottery(placed.shares(placed.sites.residents + placed.sites.visits))
        # These have a last entry for no zone. A zone's one point is on the map if any is.
        self._has_sites = np.append(placed.on_map, False)
        self._zone_points = np.vstack([placed.middles, [np.nan, np.nan]])
        self._zone_points[placed.zone] = placed.sites.points

    def rough(self, table: Table) -> np.ndarray:
        """With one point for each zone, which is enough to tell the rows that are off the map."""
        return self._read(table)[0]

    def drawn(self, table: Table) -> np.ndarray:
        """Points are drawn again until a fleet could serve the trip, if its zones allow that."""
        ends, numbers = self._read(table)
        # By id, so that the order of the rows changes no point.
        ids = texts(table.cells["id"]) if "id" in table.cells else range(len(table))
        left = np.array(sorted(range(len(table)), key=ids.__getitem__), int)
        rng = np.random.default_rng(self._seed)
        on_foot = TripCheck(self._network, wheelchair=False)
        step_free = TripCheck(self._network, wheelchair=True)
        has_sites = self._has_sites[numbers]
        for attempt in range(_DRAWS):
            # Which rows have a wheelchair is not read yet, so all get points that suit one, where there are any.
            check = step_free if "wheelchairs" in table.cells and attempt < _DRAWS // 2 else on_foot
            for end in range(2):
                rows = left[has_sites[left, end]]
                points = self._lottery.draw_usable(numbers[rows, end], rng, check)
                ends[rows, end] = np.where(np.isnan(points), ends[rows, end], points)
            left = left[has_sites[left].any(axis=1) & near_map(self._network, ends[left]).all(axis=1)]
            usable = check.usable(ends[left])
            if check is step_free:
                usable &= on_foot.usable(ends[left])
            left = left[~usable]
            if not len(left):
                break
        return ends

    def _read(self, table: Table) -> tuple[np.ndarray, np.ndarray]:
        """The ends, roughly, and the number of each one's zone: -1 where it has coordinates or is faulty."""
        ends = []
        numbers = np.full((len(table), 2), -1)
        for end, zones in zip(ENDS, numbers.T, strict=True):
            named = f"{end}_zone" in table.cells
            points = np.full((len(table), 2), np.nan)
            if f"{end}_lon" in table.cells or f"{end}_lat" in table.cells:
                points = table.coordinates(f"{end}_lon", f"{end}_lat", required=not named)
            if named:
                rows = np.flatnonzero(np.isnan(points[:, 0]))
                zones[rows] = np.nan_to_num(table.floats(f"{end}_zone", self._number, rows, required=True), nan=-1)
                points[rows] = self._zone_points[zones[rows]]
            ends.append(points)
        return both_ends(ends), numbers

    def _number(self, name: str) -> int:
        number = self._find(name)
        if np.isnan(self._zone_points[number, 0]):
            raise ValueError(f"is no zone of {self._source}")
        return number
