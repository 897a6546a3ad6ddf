"""Import an area: download it, or clip a file to it."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from streetroute.io.shapes import read_area
from streetroute.maps import areas
from streetroute.maps.bundled import NETWORKS
from streetroute.maps.download.geocoding import NOMINATIM_URL, Match, choose, listed, look_up
from streetroute.maps.download.overpass import OVERPASS_URL, download_area
from streetroute.maps.names import is_path, network_file
from streetroute.maps.network import Network
from streetroute.maps.sources import built, open_network, street_settings
from streetroute.model.errors import InputError
from streetroute.model.paths import FileName
from streetroute.model.progress import Progress, quiet


def import_network(
    source: FileName | None = None,
    *,
    bbox: Sequence[float] | None = None,
    boundary: FileName | None = None,
    radius: float | None = None,
    match: int | None = None,
    margin: float = areas.MARGIN_M,
    nominatim_url: str = NOMINATIM_URL,
    overpass_url: str = OVERPASS_URL,
    cache_dir: FileName | None = None,
    progress: Progress = quiet,
    **settings: Any,
) -> Network:
    """Download an area, or read a file and clip it to one.

    Args:
        source: A place name, an address or an OSM id to look up; or a file, as for `load_network`. Leave it out to
            download a `bbox` or a `boundary`.
        bbox: The area as west, south, east and north, in degrees.
        boundary: A GIS file whose polygons are the area.
        radius: Take a circle of so many metres round the place, and not its boundary.
        match: The number of the place to take, among those that `find_matches` lists.
        margin: The metres that are added round the area, so that routes near its edge are not cut.
        nominatim_url: The server that looks names up.
        overpass_url: The server that gives the map.
        cache_dir: The folder in which replies are kept for 7 days; by default the user's cache folder.
        progress: Called with a line of text at each step.
        **settings: The street settings, as for `load_network`.

    Raises:
        InputError: The arguments give no area, or one that is too large or has no streets.
        DownloadError: A server gave no usable answer.
    """
    chosen = street_settings(settings)
    is_file = source is not None and _is_file(source)
    if sum(option is not None for option in (bbox, boundary, None if is_file else source)) > 1:
        raise InputError("give only one of a place name, a bounding box and a boundary")
    if radius is not None and (is_file or source is None or not 0 < radius < 1e6):
        raise InputError("a radius is a number of metres above 0, and goes with a place name or an address")
    if not 0 <= margin <= 50_000:
        raise InputError("the margin must be from 0 to 50,000 m")
    if match is not None and (is_file or source is None):
        raise InputError("a match is chosen among those of a place name, so give one")
    name, area, hint = "", None, ""
    if bbox is not None:
        name = f"the box {','.join(map(str, bbox))}"
        area = areas.box(bbox)
        hint = areas.swap_hint(bbox)
    elif boundary is not None:
        name = Path(boundary).name
        area = read_area(Path(boundary))
        hint = "; check its projection, and that longitude comes before latitude"
    if source is not None and is_file:
        if not os.path.exists(network_file(source)):
            advice = "; if it is a place name, write a space for the slash" if str(source).count("/") == 1 else ""
            raise InputError(f"{source}: no such file{advice}")
        return open_network(source, chosen, progress, area and areas.widen(area, margin))

    if source is not None and str(source).strip():
        progress(f"Looking up {source}")
        name, area = _named_area(look_up(str(source), nominatim_url, cache_dir), str(source), match, radius, progress)
    if area is None:
        raise InputError("give a place name, a file, a bounding box or a boundary")
    name = f"{name} ({areas.square_km(area):,.1f} km²)"
    progress(f"Downloading {name}")
    return built(download_area(areas.widen(area, margin), name, overpass_url, cache_dir, hint), name, chosen, progress)


def _named_area(
    matches: list[Match], name: str, number: int | None, radius: float | None, progress: Progress
) -> tuple[str, Any]:
    taken = choose(matches, name, number, needs_boundary=radius is None)
    if number is None and (others := [match for match in matches if match is not taken]):
        progress(f"Taking match {taken}")
        progress("For another, add --match and its number")
        for line in listed(others):
            progress(f"  {line}")
    if radius is None:
        return taken.name, taken.boundary
    return f"{radius:,.0f} m round {taken.name}", areas.circle(taken.point, radius)


def _is_file(source: FileName) -> bool:
    """Only its exact name means a bundled network: "Helsinki" is the whole city."""
    return not isinstance(source, str) or source in NETWORKS or is_path(source)
