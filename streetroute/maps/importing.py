"""Import an area: download it, or clip a file to it."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import platformdirs

from streetroute.formats.files import read_json
from streetroute.maps import areas
from streetroute.maps.bundled import NETWORKS
from streetroute.maps.client import Client
from streetroute.maps.download import download_area, find_place
from streetroute.maps.network import Network
from streetroute.maps.sources import built, open_network, street_settings
from streetroute.model.errors import InputError
from streetroute.model.progress import Progress, quiet

NOMINATIM_URL = "https://nominatim.openstreetmap.org"
OVERPASS_URL = "https://overpass-api.de/api"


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
    chosen, is_file = street_settings(settings), source is not None and _is_file(source)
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
    return built(download_area(client, overpass_url, areas.widen(area, margin), name), name, chosen, progress)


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
