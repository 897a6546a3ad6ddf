"""Get a Network: a bundled one, a saved one, an OSM file, an osmnx graph, or a download."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs

from streetroute.formats.files import decode, read_bytes, read_json, require_file
from streetroute.formats.settings_file import read_settings
from streetroute.formats.trip_tables import read_points
from streetroute.maps import areas
from streetroute.maps.bundled import NETWORKS
from streetroute.maps.client import Client
from streetroute.maps.download import download_area, find_place
from streetroute.maps.graphs import from_networkx, parse_graphml
from streetroute.maps.network import Network
from streetroute.maps.network_file import read_network
from streetroute.maps.osm_files import read_osm_file
from streetroute.maps.placement import require_on_map
from streetroute.model.errors import InputError
from streetroute.model.progress import Progress, quiet
from streetroute.network.builder import build_network
from streetroute.network.osm import OsmData
from streetroute.network.road_network import RoadNetwork
from streetroute.settings import NETWORK, Settings, require_groups

NOMINATIM_URL = "https://nominatim.openstreetmap.org"
OVERPASS_URL = "https://overpass-api.de/api"


def load_network(source: str | os.PathLike[str], *, progress: Progress = quiet, **settings: Any) -> Network:
    """A bundled network by its name, a saved one, an OSM file or an osmnx GraphML file. Never downloads.

    The settings are `profile`, `speed_factor`, `driving_side` and `stops`.
    """
    return open_network(source, _street_settings(settings), progress)


def network_from_graph(graph: Any, **settings: Any) -> Network:
    """A network from an osmnx graph, which has no turn restrictions. Settings as for `load_network`."""
    chosen = _street_settings(settings)
    return _adapt(_build(from_networkx(graph), "an osmnx graph", chosen, quiet), chosen)


def import_network(
    source: str | os.PathLike[str] | None = None,
    *,
    bbox: Sequence[float] | None = None,
    boundary: str | os.PathLike[str] | None = None,
    radius: float | None = None,
    margin: float = areas.MARGIN_M,
    nominatim_url: str = NOMINATIM_URL,
    overpass_url: str = OVERPASS_URL,
    cache_dir: str | os.PathLike[str] | None = None,
    progress: Progress = quiet,
    **settings: Any,
) -> Network:
    """Download an area, or read a file and clip it to one. Settings as for `load_network`.

    The area is the place named by `source`, a `radius` in metres round it, a `bbox` (west, south, east,
    north) or the polygons of a GeoJSON `boundary`, with a `margin` in metres so that routes near its edge
    are not cut.
    """
    chosen, is_file = _street_settings(settings), source is not None and _is_file(source)
    if sum(option is not None for option in (bbox, boundary, None if is_file else source)) > 1:
        raise InputError("give only one of a place name, a bounding box and a boundary")
    if radius is not None and (is_file or source is None or not 0 < radius < 1e6):
        raise InputError("a radius is a number of metres above 0, and goes with a place name or an address")
    if not 0 <= margin <= 50_000:
        raise InputError("the margin must be from 0 to 50,000 m")
    name, area = "", None
    if bbox is not None:
        name, area = f"the box {','.join(map(str, bbox))}", areas.box(bbox)
    elif boundary is not None:
        name, area = Path(boundary).name, areas.polygons(read_json(Path(boundary)), str(boundary))
    if source is not None and is_file:
        return open_network(source, chosen, progress, area and areas.widen(area, margin))

    client = Client(Path(cache_dir or platformdirs.user_cache_dir("streetroute")))
    if source is not None and str(source).strip():
        progress(f"Looking up {source}")
        name, area = find_place(client, nominatim_url, str(source), radius)
    if area is None:
        raise InputError("give a place name, a file, a bounding box or a boundary")
    name = f"{name} ({areas.square_km(area):,.1f} km²)"
    progress(f"Downloading {name}")
    return _adapt(
        _build(download_area(client, overpass_url, areas.widen(area, margin), name), name, chosen, progress), chosen
    )


def network_file(source: str | os.PathLike[str]) -> Path:
    """The file behind a name. A folder that happens to have a bundled network's name does not hide it."""
    return Path(source) if os.path.isfile(source) else NETWORKS.get(str(source).lower(), Path(source))


def open_network(
    source: Network | str | os.PathLike[str], settings: Settings, progress: Progress, area: Any = None
) -> Network:
    if isinstance(source, Network):
        return _adapt(source, settings)
    path = network_file(source)
    if not os.path.exists(path):
        raise InputError(
            f"{source}: no such file, and no bundled network ({', '.join(NETWORKS)}); "
            "for a place name, run streetroute import first"
        )
    require_file(path)
    progress(f"Reading {path.name}")
    try:
        with path.open("rb") as file:
            head = file.read(2000)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    saved, graphml = head.startswith(b"PK"), b"<graphml" in head.replace(b"\0", b"")
    graphml |= path.name.lower().endswith((".graphml.gz", ".graphml.bz2"))
    if area is not None and (saved or graphml):
        raise InputError(f"{path}: only an OSM file can be clipped")
    if saved:
        return _adapt(read_network(path), settings)
    if graphml:
        # No tag that is read has letters beyond ASCII, so any code page will do.
        data = from_networkx(parse_graphml(decode(read_bytes(path), str(path), "latin-1"), str(path)))
    else:
        data = read_osm_file(path, area)
    name = path.name if area is None else f"{path.name}, clipped to {areas.square_km(area):,.1f} km²"
    return _adapt(_build(data, name, settings, progress), settings)


def _street_settings(given: dict[str, Any]) -> Settings:
    require_groups(given, NETWORK)
    return read_settings(given)


def _is_file(source: str | os.PathLike[str]) -> bool:
    """Whether a name is meant as a file, so that a mistyped path is never sent to Nominatim.

    Only its exact name means a bundled network: "Helsinki" is the whole city.
    """
    if not isinstance(source, str) or source in NETWORKS or os.path.isfile(source):
        return True
    endings = r"\.(osm|pbf|gz|bz2|xml|graphml|streets|json|geojson|csv|zip)$|^(\.{0,2}/|~|[a-z]:\\)"
    return (
        len(source) > 250 or os.path.isdir(os.path.dirname(source)) or bool(re.search(endings, source, re.IGNORECASE))
    )


def _build(data: OsmData, name: str, settings: Settings, progress: Progress) -> RoadNetwork:
    left_hand = None if settings.driving_side is None else settings.driving_side == "left"
    profile, speed_factor = settings.profile or "car", settings.speed_factor or 1.0
    return build_network(data, name, profile=profile, speed_factor=speed_factor, left_hand=left_hand, progress=progress)


def _adapt(network: RoadNetwork, settings: Settings) -> Network:
    """Apply the settings that a built network can still take, and refuse those that it cannot."""
    info = network.info
    for name, built in (("profile", info.profile), ("driving_side", "left" if info.left_hand else "right")):
        if getattr(settings, name) not in (None, built):
            raise InputError(f"this network was built with the {name} {built}; import it again to change that")
    if settings.speed_factor not in (None, info.speed_factor):
        network = network.at_speed(settings.speed_factor or 1.0)
    if settings.stops is not None:
        points, table = read_points(settings.stops, encoding=settings.encoding)
        table.warn_of_faults()
        points = points[~np.isnan(points[:, 0])]
        require_on_map(network, points[:, None], str(settings.stops))
        network = network.with_stops(points, str(settings.stops))
    return network if isinstance(network, Network) else Network(*network.parts)
