"""The map as the live service knows it: its places are all the network's vertices, and then the fleet's bases."""

import hashlib
import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from streetroute.demand.problems import street_times
from streetroute.demand.requests import at_pace
from streetroute.demand.trips.snap_trips import ENDS, PlacedTrip, Sizes, locate_one, warn_of_steps
from streetroute.io.shapes import inside, read_area
from streetroute.io.times.clock import Clock
from streetroute.io.times.time_cells import DAY_S
from streetroute.maps.choose_traffic import traffic_pace, with_named_traffic
from streetroute.maps.network import Network
from streetroute.maps.off_map_errors import kerb_at
from streetroute.model.errors import InputError
from streetroute.model.pace import Pace
from streetroute.model.plan import Unserved
from streetroute.model.settings import Settings
from streetroute.model.trips import TRIP_TIMES, Point, Trip
from streetroute.solvers.core.drives import drive_table, load_drives
from streetroute.streets.geometry import project
from streetroute.streets.routing.shortest_paths import QuickestDrive
from streetroute.streets.street_times import StreetTimes
from streetroute.streets.walking.walks import LONGEST_WALK_TO_STOP_M

_YEAR_S = 366 * DAY_S


class LiveMap:
    """The places of a live service, the drives between them, and the traffic.

    Attributes:
        bases: The kerbs at which shifts start or end. A shuttle may leave those in any direction.
        points: The (lon, lat) of each place.
        times: Gives the path of a drive, and `drives` is the same times for the kernels.
        may_turn: For each place, whether a shuttle that passes it can be sent another way.
        pace: The traffic and the buffer, from the present until every trip that was located so far is over.
    """

    def __init__(self, network: Network, bases: np.ndarray, settings: Settings) -> None:
        self.network = network
        self.bases = bases
        self.settings = settings
        departure = network.graph.departure
        vertices = np.arange(len(departure))
        self.times, points = street_times(network, vertices, bases)
        self.points = points.round(7)
        # Not from `times`, which would hold on to labels that the drives have copied.
        self.drives = load_drives(StreetTimes(network, self.times.places), np.arange(len(points)))
        # Turning back inside a destination-only zone would make it a through route.
        self.may_turn = np.append(departure == vertices, np.ones(len(bases), bool))
        self._area = None if settings.service_area is None else read_area(settings.service_area)
        self._clock = Clock() if settings.start is None else Clock().anchored(settings.start)
        self._by_the_hour = network.traffic is not None and self._clock.origin is not None
        self._paced_until_s = -math.inf
        self._set_pace(() if self._by_the_hour else traffic_pace(network, self._clock, 0.0, 0.0))

    def description(self) -> dict[str, Any]:
        """What a saved state's places rest on."""
        pieces = self.network.graph.piece.astype("<i4")
        return {"bases": self.bases.tolist(), "vertices": hashlib.sha256(pieces.tobytes()).hexdigest()}

    def as_described(self, description: Mapping[str, Any]) -> "LiveMap":
        """The map for a saved state. One that began in free flow stays so, unless some traffic was asked for."""
        if description["vertices"] != self.description()["vertices"]:
            if self.network.info.traffic == "typical":
                free_flow = with_named_traffic(self.network, "none", self.network.info.speed_factor)
                return LiveMap(free_flow, self.bases, self.settings).as_described(description)
            raise InputError("the saved state belongs to another network")
        if description["bases"] == self.bases.tolist():
            self._paced_until_s = -math.inf
            return self
        return LiveMap(self.network, np.array(description["bases"]), self.settings)

    def place_at(self, point: Point, what: str) -> int:
        """The base at a point. Where there is none, the shuttle stands in one of the street's directions."""
        kerb = kerb_at(self.network, point, what)
        if len(base := np.flatnonzero(self.bases == kerb)):
            return len(self.network.graph.piece) + int(base[0])
        return int(self.network.places_at(np.array([kerb])).vertex[0])

    def point(self, place: int) -> Point:
        return self.points.item(place, 0), self.points.item(place, 1)

    def lon_lat(self, place: int) -> dict[str, Any]:
        lon, lat = self.point(place)
        return {"lon": lon, "lat": lat}

    def vertex(self, place: int) -> int:
        """For a base, any vertex at its kerb."""
        first, vertex = self.times.places
        return vertex.item(first[place])

    def drive_towards(self, origin: int, point: Point) -> QuickestDrive:
        """The drive to the node nearest a point that a shuttle reports, in whichever direction is quicker."""
        tree, vertices = self._nodes
        spot = project(np.array([point], float), self.points[0])[0]
        if (metres := tree.query(spot)[0]) > LONGEST_WALK_TO_STOP_M:
            raise InputError(f"{point[0]:g},{point[1]:g} is over {LONGEST_WALK_TO_STOP_M:.0f} m from the streets")
        first, vertex = self.times.places
        ends = vertices[tree.query_ball_point(spot, metres + 0.01, return_sorted=True)]
        return self.network.drive(vertex[first[origin] : first[origin + 1]], ends)

    @cached_property
    def _nodes(self) -> tuple[Any, np.ndarray]:
        """A tree of the vertices that can be driven both to and from, and those."""
        from scipy.spatial import KDTree

        graph = self.network.graph
        stop = self.network.kerbs.vertex[:1].astype(int)
        every = np.arange(len(graph.piece))
        round_trips = drive_table(self.drives, stop, every)[0] + drive_table(self.drives, every, stop)[:, 0]
        vertices = np.flatnonzero(np.isfinite(round_trips))
        return KDTree(project(self.points[vertices], self.points[0]), balanced_tree=False), vertices

    def locate(self, trip: Trip, sizes: Sizes, now: float) -> PlacedTrip | Unserved:
        """A trip's stops and its direct drive at its hour, or why it cannot be served."""
        if self._area is not None:
            for end, is_inside in zip(ENDS, inside(self._area, np.array([trip.origin, trip.destination])), strict=True):
                if not is_inside:
                    return Unserved(trip.id, "outside_service_area", f"The {end} lies outside the service area.")
        last_s = max(now, *(getattr(trip, name) or now for name in TRIP_TIMES))
        if self._by_the_hour and last_s > now + _YEAR_S:
            return Unserved(trip.id, "deadline", "The traffic is not known more than a year ahead.")
        self.look_ahead(now, last_s + min(self.settings.max_wait or 0.0, _YEAR_S))
        warn_of_steps(self.network, [trip])
        rider = locate_one(self.network, trip, self.settings, sizes)
        return at_pace(rider, self.settings, self._real_pace, now=now) if isinstance(rider, PlacedTrip) else rider

    def look_ahead(self, now: float, last_s: float) -> None:
        """Know the pace for rides that begin by `last_s`."""
        if self._by_the_hour and last_s + DAY_S > self._paced_until_s:
            self._paced_until_s = last_s + 2 * DAY_S
            self._set_pace(traffic_pace(self.network, self._clock, 0.0, self._paced_until_s, from_s=now - DAY_S))

    def _set_pace(self, real: tuple[Pace, ...]) -> None:
        self._real_pace = self.pace = real
        if buffer := self.settings.buffer:
            self.pace = tuple(Pace(step.from_s, step.factor * (1 + buffer)) for step in real or [Pace(0.0, 1.0)])
