"""The Network that users hold."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from streetroute.io.times.local_time import read_moments
from streetroute.maps.network_file import write_network
from streetroute.maps.osm.graphs import to_networkx
from streetroute.model.errors import InputError, warn
from streetroute.model.paths import FileName
from streetroute.streets.road_network import RoadNetwork
from streetroute.streets.routing.many_to_many import table
from streetroute.streets.traffic.week import timed

if TYPE_CHECKING:
    from streetroute.streets.routing.hub_labels import HubLabels


class Network(RoadNetwork):
    """The streets of one area. Get one from `load_network`, `import_network` or `network_from_graph`.

    Its public parts are `info`, `stop_count`, `matrix`, `save` and `to_networkx`.

    Attributes:
        info: Where the map came from and how it was built: its `source`, `date`, `credit`, `road_km` and settings.
    """

    def __repr__(self) -> str:
        return f"<Network {self.info.source!r}: {self.info.road_km:,.0f} km of road, {self.stop_count:,} stops>"

    @property
    def stop_count(self) -> int:
        """The number of stops that riders may use. Each direction at a kerb counts as one."""
        return int(np.diff(self.rider_stops.first)[self.kerbs.approved].sum())

    def labels(self) -> "HubLabels":
        from streetroute.maps.label_cache import cached_labels

        return cached_labels(self.hierarchy)

    def matrix(self, origins: ArrayLike, destinations: ArrayLike | None = None, *, at: Any = None) -> np.ndarray:
        """Work out the seconds of driving between points.

        Each point stands for its nearest node with a stop, and a time is the least over the directions at two nodes.

        Args:
            origins: Rows of (longitude, latitude).
            destinations: The same; by default the origins.
            at: The local time of leaving, or one for each origin, as a datetime or ISO text. A time of day alone means
                a weekday. Without it, the times are the mean of a weekday from 07:00 to 19:00.

        Returns:
            A row for each origin and a column for each destination. Those of a point with no stop within 500 m are
            infinite.
        """
        moments = None if at is None else read_moments(at, self.centre, "at")
        starts = self.places_at(self.nearest_kerbs(_as_points(origins)))
        ends = starts if destinations is None else self.places_at(self.nearest_kerbs(_as_points(destinations)))
        seconds = table(self.hierarchy, self.leaving(starts), ends)
        if moments is not None and len(moments[0]) not in (1, len(seconds)):
            raise InputError(f"at: give one time, or one for each of the {len(seconds):,} origins")
        if self.traffic is None:
            if at is not None:
                warn("this network has no traffic, so its times are the same at every hour")
        elif moments is None:
            seconds *= self.traffic.daytime
        else:
            weeks = {dated: self.traffic.week(dated) for dated in (False, True)}
            for row, local_s, dated in zip(seconds, *(np.resize(each, len(seconds)) for each in moments), strict=True):
                reached = np.isfinite(row)
                row[reached] = timed(weeks[dated], local_s, row[reached])
        return seconds

    def save(self, path: FileName) -> None:
        """Write the network as one file, which `load_network` reads.

        Args:
            path: The file to write. One that is there already is replaced only if it is a saved network.
        """
        write_network(self, Path(path))

    def to_networkx(self) -> Any:
        """The drivable streets as a MultiDiGraph that osmnx can plot. It cannot hold the turn restrictions."""
        return to_networkx(self)


def _as_points(points: ArrayLike) -> np.ndarray:
    with suppress(TypeError, ValueError):
        array = np.asarray(points, float)
        if array.ndim == 2 and array.shape[1] == 2 and (np.abs(array) < 1e9).all():
            return array
    raise InputError("points must be rows of two numbers: longitude and latitude")
