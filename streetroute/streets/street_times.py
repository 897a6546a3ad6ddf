"""A network's drive times, in the form that the solvers take."""

from functools import cached_property

import numpy as np

from streetroute.model.drive_times import DriveTimes, Hubs
from streetroute.streets.arrays import offsets
from streetroute.streets.road_network import RoadNetwork
from streetroute.streets.routing.hierarchy import Places
from streetroute.streets.routing.hub_labels import HubLabels, hubs_of, label_vertices
from streetroute.streets.routing.many_to_many import table
from streetroute.streets.routing.shortest_paths import QuickestDrive


class StreetTimes(DriveTimes):
    """Drive times between places of a network, worked out when they are asked for."""

    def __init__(self, network: RoadNetwork, places: Places) -> None:
        self.network = network
        self.places = places
        self._legs: dict[tuple[int, int], QuickestDrive] = {}

    def __len__(self) -> int:
        return len(self.places.first) - 1

    def table(self, origins: np.ndarray, destinations: np.ndarray) -> np.ndarray:
        network, places = self.network, self.places
        return table(network.hierarchy, network.leaving(places.some(origins)), places.some(destinations))

    def shortcuts(self) -> np.ndarray:
        """Whether a stop at each place can make a drive quicker.

        A stop opens a street that is for destinations only. A place with several directions lets a shuttle turn.
        """
        first, vertex = self.places
        closed = np.diff(offsets(self.network.graph.departure[vertex] != vertex)[first])
        return (closed > 0) | (np.diff(first) > 1)

    def drive(self, origin: int, destination: int) -> QuickestDrive:
        first, vertex = self.places
        return self.network.router.drive(
            vertex[first[origin] : first[origin + 1]], vertex[first[destination] : first[destination + 1]]
        )

    def leg(self, origin: int, destination: int) -> QuickestDrive:
        """A drive that is kept: a plan's legs are asked for by its timetable, its check and its map."""
        if (origin, destination) not in self._legs:
            self._legs[origin, destination] = self.drive(origin, destination)
        return self._legs[origin, destination]

    def pairs(self, origins: np.ndarray, destinations: np.ndarray) -> np.ndarray:
        return np.array([leg.seconds[-1] for leg in map(self.leg, origins.tolist(), destinations.tolist())], float)

    def hubs(self, places: np.ndarray) -> Hubs:
        some = self.places.some(places)
        return hubs_of(self._labels, self.network.leaving(some), some)

    @cached_property
    def _labels(self) -> HubLabels:
        """The whole network's, unless these places are a small part of it."""
        network, vertices = self.network, self.places.vertex
        if 8 * len(vertices) > len(network.graph.piece):
            return network.labels()
        return label_vertices(network.hierarchy, np.append(vertices, network.graph.departure[vertices]))
