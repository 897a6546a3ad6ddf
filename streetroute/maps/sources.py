"""Get a Network: a bundled one, a saved one, an OSM file or an osmnx graph."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from streetroute.maps.names import found
from streetroute.maps.network import Network
from streetroute.maps.network_file import is_saved, read_network
from streetroute.maps.off_map_errors import require_on_map
from streetroute.maps.osm.graphs import from_networkx, read_graphml
from streetroute.model.errors import InputError
from streetroute.model.paths import FileName
from streetroute.model.progress import Progress, quiet
from streetroute.streets.build.approved_stops import with_stops
from streetroute.streets.osm.extract import OsmData
from streetroute.streets.road_network import RoadNetwork

if TYPE_CHECKING:
    from streetroute.model.settings import Settings


def load_network(source: FileName, *, progress: Progress = quiet, **settings: Any) -> Network:
    """Open a network, or build one from a map file. It never downloads.

    Args:
        source: The name of a bundled network, such as "helsinki", or the path of a saved network, an OSM file or an
            osmnx GraphML file.
        progress: Called with a line of text at each step. Pass `print` to follow a long build.
        **settings: The street settings. `traffic`, `speed_factor` and `stops` also change a saved network. `profile`,
            `driving_side` and `private_roads` are fixed once a network is built.

    Raises:
        InputError: The file is missing or damaged, or a setting does not suit it.
    """
    return open_network(source, street_settings(settings) if settings else None, progress)


def network_from_graph(graph: Any, **settings: Any) -> Network:
    """Build a network from an osmnx graph. It warns that a graph has no turn restrictions.

    Args:
        graph: A networkx graph whose nodes have `x` and `y`, and whose edges have OSM tags. It may be simplified or
            projected.
        **settings: The street settings, as for `load_network`.
    """
    chosen = street_settings(settings)
    return built(from_networkx(graph), "an osmnx graph", chosen, quiet)


def open_network(
    source: Network | FileName, settings: "Settings | None", progress: Progress, area: Any = None
) -> Network:
    """As `load_network`, with settings that are already read. An OSM file is clipped to a shapely `area`.

    A saved network with no settings opens without importing pydantic, which would take a tenth of a second.
    """
    if isinstance(source, Network):
        return _adapt(source, settings) if settings else source
    path, head = found(source)
    progress(f"Reading {path.name}")
    saved = is_saved(head)
    graphml = b"<graphml" in head.replace(b"\0", b"")
    graphml |= path.name.lower().endswith((".graphml.gz", ".graphml.bz2"))
    if area is not None and (saved or graphml):
        raise InputError(f"{path}: only an OSM file can be clipped")
    if saved:
        return _adapt(read_network(path), settings) if settings else Network(*read_network(path).parts)
    settings = settings or street_settings({})
    if graphml:
        return built(from_networkx(read_graphml(path)), path.name, settings, progress)
    from streetroute.maps.areas import square_km
    from streetroute.maps.osm.files import read_osm_file

    name = path.name if area is None else f"{path.name}, clipped to {square_km(area):,.1f} km²"
    return built(read_osm_file(path, area), name, settings, progress)


def street_settings(given: dict[str, Any]) -> "Settings":
    from streetroute.io.settings_file import read_settings
    from streetroute.model.settings import NetworkSettings, require_known

    require_known(given, NetworkSettings)
    return read_settings(given)


def built(data: OsmData, name: str, settings: "Settings", progress: Progress) -> Network:
    from streetroute.maps.choose_traffic import traffic_wanted
    from streetroute.streets.build.builder import build_network

    left_hand = None if settings.driving_side is None else settings.driving_side == "left"
    profile = settings.profile or "car"
    speed_factor = settings.speed_factor or 1.0
    traffic = traffic_wanted(settings, "typical")
    network = build_network(
        data,
        name,
        profile=profile,
        speed_factor=speed_factor,
        left_hand=left_hand,
        progress=progress,
        private_roads=bool(settings.private_roads),
        # A table of hours leaves the streets' times as in free flow, so it is added to those.
        traffic_name="none" if isinstance(traffic, Path) else traffic,
    )
    return _adapt(network, settings)


def _adapt(network: RoadNetwork, settings: "Settings") -> Network:
    """Apply the settings that a built network can still take, and refuse those that it cannot."""
    from streetroute.maps.choose_traffic import with_speeds

    info = network.info
    for name, saved in (("profile", info.profile), ("driving_side", "left" if info.left_hand else "right")):
        if getattr(settings, name) not in (None, saved):
            raise InputError(f"this network was built with the {name} {saved}; import it again to change that")
    if settings.private_roads not in (None, info.private_roads):
        built_how = "with" if info.private_roads else "without"
        raise InputError(f"this network was built {built_how} private roads; import it again to change that")
    network = with_speeds(network, settings)
    if settings.stops is not None:
        from streetroute.io.trip_tables import read_stops

        points, names = read_stops(settings.stops, settings.encoding)
        require_on_map(network, points[:, None], str(settings.stops))
        network = with_stops(network, points, names, str(settings.stops))
    return network if isinstance(network, Network) else Network(*network.parts)
