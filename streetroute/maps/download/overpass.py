"""Fetch the map of an area from Overpass. osmnx would drop turn restrictions, and take a cut-off reply for whole."""

import os
from typing import Any

import requests
import shapely

from streetroute.maps import areas
from streetroute.maps.download import client
from streetroute.maps.download.client import Client, OsmServer, Reply, read_reply
from streetroute.maps.download.query import overpass_query
from streetroute.maps.osm.files import from_overpass
from streetroute.model.errors import DownloadError, InputError
from streetroute.streets.osm.extract import OsmData

OVERPASS_URL = "https://overpass-api.de/api"
# It refuses a fourth identical query within the query's timeout, and blocks those who wait under 30 s after a 429.
OVERPASS = OsmServer(
    "Overpass",
    "interpreter",
    retries=2,
    cool_off_s=30.0,
    advice="try again in five minutes, with a smaller area or with another --overpass-url, or use an .osm.pbf extract",
)
MAX_AREA_KM2 = 2_500


def download_area(area: Any, name: str, url: str, cache_dir: str | os.PathLike[str] | None, hint: str = "") -> OsmData:
    """`hint` says why the area may have no streets."""
    overpass, size = Client(OVERPASS, url, cache_dir), areas.square_km(area)
    rings = areas.outlines(area) if size <= MAX_AREA_KM2 else []
    size = max(size, sum(areas.square_km(shapely.Polygon(ring)) for ring in rings))
    if size > MAX_AREA_KM2:
        raise InputError(
            f"{name} is too large to download: {size:,.0f} km² with its margin, against a limit of {MAX_AREA_KM2:,}. "
            "Get a PBF extract (download.geofabrik.de has them), and import that file with --bbox or --boundary"
        )
    query = overpass_query(rings)

    def send() -> Reply:
        address, headers = f"{overpass.url}/{OVERPASS.endpoint}", {"User-Agent": client.USER_AGENT}
        response = requests.post(address, {"data": query}, headers=headers, timeout=client.TIMEOUTS_S, stream=True)
        return read_reply(OVERPASS, response)

    def parse(reply: dict[str, Any]) -> OsmData:
        if "error" in str(reply.get("remark", "")).lower():
            raise DownloadError(f"Overpass did not finish: {str(reply['remark']).rstrip('. ')}; {OVERPASS.advice}")
        data = from_overpass(reply)
        if not data.ways:
            raise InputError(f"{name} has no streets on the server at {overpass.url}{hint}")
        return data

    return overpass.ask(query, send, parse)
