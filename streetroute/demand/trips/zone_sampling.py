"""The ends of trips in a table that names zones in place of coordinates."""

import numpy as np

from streetroute.demand.trips.snap_trips import TripCheck
from streetroute.demand.zones import points_in_zones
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
        import shapely

        self._zones = zones
        self._network = network
        self._seed = seed
        self._on_foot = TripCheck(network, wheelchair=False)
        self._step_free = TripCheck(network, wheelchair=True)
        # One point for each zone, on the map if any is, and a last of NaN for no zone.
        middles, drawn = shapely.get_coordinates(shapely.point_on_surface(zones.geometry), return_index=True)
        numbers = np.append(np.arange(len(zones.geometry)), -1)
        self._zone_points = points_in_zones(network, zones, numbers, np.random.default_rng(seed))
        self._zone_points[drawn] = np.where(np.isnan(self._zone_points[drawn]), middles, self._zone_points[drawn])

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
        for attempt in range(_DRAWS):
            # Which rows have a wheelchair is not read yet, so all get points that suit one, where there are any.
            check = self._step_free if "wheelchairs" in table.cells and attempt < _DRAWS // 2 else self._on_foot
            points = points_in_zones(self._network, self._zones, numbers[left], rng, check)
            ends[left] = np.where(np.isnan(points), ends[left], points)
            left = left[(numbers[left] >= 0).any(axis=1) & near_map(self._network, ends[left]).all(axis=1)]
            usable = check.usable(ends[left])
            if check is self._step_free:
                usable &= self._on_foot.usable(ends[left])
            left = left[~usable]
            if not len(left):
                break
        return ends

    def _read(self, table: Table) -> tuple[np.ndarray, np.ndarray]:
        """The ends, roughly, and the number of each one's zone: -1 where it has coordinates or is faulty."""
        ends, numbers = [], np.full((len(table), 2), -1)
        for end, zones in zip(ENDS, numbers.T, strict=True):
            named = f"{end}_zone" in table.cells
            points = np.full((len(table), 2), np.nan)
            if f"{end}_lon" in table.cells or f"{end}_lat" in table.cells:
                points = table.coordinates(f"{end}_lon", f"{end}_lat", required=not named)
            if named:
                rows = np.flatnonzero(np.isnan(points[:, 0]))
                zones[rows] = self._numbers(table, f"{end}_zone", rows)
                points[rows] = self._zone_points[zones[rows]]
            ends.append(points)
        return both_ends(ends), numbers

    def _numbers(self, table: Table, meaning: str, rows: np.ndarray) -> np.ndarray:
        names, which = table.parsed_once(meaning, str, rows, required=True)
        found = self._zones.find([name or "" for name in names])
        numbers = np.where(np.isnan(self._zone_points[found, 0]), -1, found)[which]
        unknown = np.zeros(len(table), bool)
        unknown[rows] = numbers < 0
        table.reject(unknown, meaning, f"is no zone of {self._zones.source}")
        return numbers
