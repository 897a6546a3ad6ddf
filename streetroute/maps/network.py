"""The Network that users hold."""

import os
from pathlib import Path
from typing import Any

from streetroute.maps.graphs import to_networkx
from streetroute.maps.network_file import write_network
from streetroute.network.road_network import RoadNetwork


class Network(RoadNetwork):
    """The streets of one area. Get one from `load_network`, `import_network` or `network_from_graph`.

    Its public parts are `info`, `stop_count`, `matrix`, `save` and `to_networkx`.
    """

    def __repr__(self) -> str:
        return f"<Network {self.info.source!r}: {self.info.road_km:,.0f} km of road, {self.stop_count:,} stops>"

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the network as one file, which `load_network` reads."""
        write_network(self, Path(path))

    def to_networkx(self) -> Any:
        """The drivable streets as a MultiDiGraph that osmnx can plot. It cannot hold the turn restrictions."""
        return to_networkx(self)
