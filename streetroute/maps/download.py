"""Find a place with Nominatim, and fetch its streets, paths, barriers and turn restrictions from Overpass."""

from typing import Any, NamedTuple

import shapely

from streetroute.maps import areas
from streetroute.maps.client import Client
from streetroute.maps.osm_files import from_overpass
from streetroute.model.errors import DownloadError, InputError
from streetroute.network.osm import OsmData

MAX_AREA_KM2 = 2_500
_SMALLEST_BOUNDARY_KM2, _SMALLEST_GROUNDS_KM2 = 0.02, 0.25


class Match(NamedTuple):
    name: str
    kind: str
    point: Any
    area: Any


def find_place(client: Client, url: str, name: str, radius_m: float | None) -> tuple[str, Any]:
    """The full name of the best match, and its boundary or the circle round it."""
    fields = {"q": name, "format": "json", "polygon_geojson": "1", "limit": "10", "dedupe": "0"}
    matches = client.ask("Nominatim", "GET", _endpoint(url, "search"), fields, _matches)
    if not matches:
        raise InputError(
            f"no file is named {name!r}, and Nominatim knows no such place; check the spelling, or add the region"
        )
    if radius_m is not None:
        return f"{radius_m:,.0f} m round {matches[0].name}", areas.widen(matches[0].point, radius_m)
    for match in matches:
        least_km2 = _SMALLEST_BOUNDARY_KM2 if match.kind in ("boundary", "place") else _SMALLEST_GROUNDS_KM2
        if match.area is not None and match.kind != "building" and areas.square_km(match.area) >= least_km2:
            return match.name, match.area
    raise InputError(
        f"{name!r} matches only a point or one building ({matches[0].name}); "
        "add a radius in metres, such as --radius 2000"
    )


def _matches(reply: list[dict[str, Any]]) -> list[Match]:
    if not isinstance(reply, list):
        raise TypeError
    return [
        Match(
            str(found["display_name"]),
            found.get("class", found.get("category", "")),
            shapely.Point(float(found["lon"]), float(found["lat"])),
            areas.polygons(found["geojson"], "Nominatim")
            if "Polygon" in found.get("geojson", {}).get("type", "")
            else None,
        )
        for found in reply
    ]


def download_area(client: Client, url: str, area: Any, name: str) -> OsmData:
    rings = areas.outlines(area)
    size = sum(areas.square_km(shapely.Polygon(ring)) for ring in rings)
    if size > MAX_AREA_KM2:
        raise InputError(
            f"{name} is too large to download: {size:,.0f} km² with its margin, against a limit of {MAX_AREA_KM2:,}. "
            "Get a PBF extract (download.geofabrik.de has them), and import that file with --bbox or --boundary"
        )
    corners = (" ".join(f"{lat:.6f} {lon:.6f}" for lon, lat in ring[:-1]) for ring in rings)
    ways = "".join(f'way["highway"](poly:"{ring}");' for ring in corners)
    parts = '.ways;node(w.ways);rel(bw.ways)["type"~"^restriction"];'
    query = f"[out:json][timeout:300];({ways})->.ways;({parts});out body qt;"
    return client.ask("Overpass", "POST", _endpoint(url, "interpreter"), {"data": query}, _elements)


def _endpoint(url: str, name: str) -> str:
    return f"{url.rstrip('/').removesuffix(f'/{name}')}/{name}"


def _elements(reply: dict[str, Any]) -> OsmData:
    if "error" in str(reply.get("remark", "")).lower():
        raise DownloadError(f"Overpass did not finish: {reply['remark']}")
    return from_overpass(reply)
