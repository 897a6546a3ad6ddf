"""The map as the live service knows it: its places are all the network's vertices, and then the fleet's bases."""

import numpy as np

from streetroute.demand.problems import street_times
from streetroute.maps.network import Network
from streetroute.model.trips import Point


class LiveMap:
    def __init__(self, network: Network, bases: np.ndarray) -> None:
        self.network = network
        self.times, self._points = street_times(network, np.arange(len(network.graph.piece)), bases)

    def point(self, place: int) -> Point:
        lon, lat = self._points[place].round(7).tolist()
        return lon, lat
