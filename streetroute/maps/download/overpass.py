"""Fetch the map of an area from Overpass. osmnx would drop turn restrictions, and take a cut-off reply for whole."""

from typing import Any

import numpy as np
import requests
import shapely

from streetroute.maps import areas
from streetroute.maps.download import client
from streetroute.maps.download.client import OsmClient, OsmServer
from streetroute.maps.download.query import overpass_query
from streetroute.model.errors import DownloadError, InputError
from streetroute.model.paths import FileName
from streetroute.streets.osm.extract import UNKNOWN_DATE, OsmData, Relation

OVERPASS_URL = "https://overpass-api.de/api"
# It refuses a fourth identical query within the query's timeout, and blocks those who wait under 30 s after a 429.
OVERPASS = OsmServer(
    "Overpass",
    "interpreter",
    retry_waits_s=(5, 15),
    cool_off_s=30.0,
    advice="try again in five minutes, with a smaller area or with another --overpass-url, or use an .osm.pbf extract",
)
MAX_AREA_KM2 = 2_500


def download_area(area: Any, name: str, url: str, cache_dir: FileName | None, hint: str = "") -> OsmData:
    """`hint` says why the area may have no streets."""
    overpass = OsmClient(OVERPASS, url, cache_dir)
    size = areas.square_km(area)
    rings = areas.outlines(area) if size <= MAX_AREA_KM2 else []
    size = max(size, sum(areas.square_km(shapely.Polygon(ring)) for ring in rings))
    if size > MAX_AREA_KM2:
        raise InputError(
            f"{name} is too large to download: {size:,.0f} km² with its margin, against a limit of {MAX_AREA_KM2:,}. "
            "Get a PBF extract (download.geofabrik.de has them), and import that file with --bbox or --boundary"
        )
    query = overpass_query(rings)

    def send() -> requests.Response:
        address, headers = f"{overpass.url}/{OVERPASS.endpoint}", {"User-Agent": client.USER_AGENT}
        return requests.post(address, {"data": query}, headers=headers, timeout=client.TIMEOUTS_S, stream=True)

    def parse(reply: dict[str, Any]) -> OsmData:
        if "error" in str(reply.get("remark", "")).lower():
            raise DownloadError(f"Overpass did not finish: {str(reply['remark']).rstrip('. ')}; {OVERPASS.advice}")
        data = _read_reply(reply)
        if not data.ways:
            raise InputError(f"{name} has no streets on the server at {overpass.url}{hint}")
        return data

    return overpass.ask(query, send, parse)


def _read_reply(reply: dict[str, Any]) -> OsmData:
    """An element may appear twice, with and without its tags, or with its nodes and as a box."""
    data = OsmData(str(reply.get("osm3s", {}).get("timestamp_osm_base", ""))[:10] or UNKNOWN_DATE)
    points, lines, relations = {}, {}, {}
    for element in reply["elements"]:
        kind = element["type"][0]
        number = element["id"]
        tags = element.get("tags", {})
        if "lon" in element:
            points[number] = element["lon"], element["lat"]
            data.add_node(number, tags)
        elif "nodes" not in element and "members" not in element and (box := _box(element)):
            data.add_feature(kind, number, [], tags, box)
        elif kind == "w":
            lines[number] = element["nodes"]
            data.add_way(number, lines[number], tags)
        elif kind == "r":
            members = [(member["type"][0], member["ref"], member["role"]) for member in element.get("members", ())]
            relations[number] = Relation(members, tags)
    for number, relation in relations.items():
        data.add_relation(number, relation, lines)
    data.set_points(np.array(list(points), np.int64), np.array(list(points.values()), float).reshape(-1, 2))
    return data


def _box(element: dict[str, Any]) -> Any:
    if bounds := element.get("bounds"):
        return bounds["minlon"], bounds["minlat"], bounds["maxlon"], bounds["maxlat"]
    return (centre := element.get("center")) and (centre["lon"], centre["lat"]) * 2
