"""The legs of the live service's log, on their streets."""

import base64
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from streetroute.maps.network import Network
from streetroute.model.plan import Leg, Stop


def legs_of(network: Network, entries: Iterable[Mapping[str, Any]]) -> list[Leg]:
    return [_leg(network, entry) for entry in entries]


def _leg(network: Network, entry: Mapping[str, Any]) -> Leg:
    vertices, stop = np.frombuffer(base64.b64decode(entry["vertices"]), "<i4").astype(int), None
    if entry.get("pickups") or entry.get("dropoffs"):
        lon, lat = network.vertex_points[entry["place"]].round(7).tolist()
        stop = Stop(
            place=entry["place"],
            arrive_s=entry["arrive_s"],
            depart_s=entry["t"],
            pickups=tuple(entry["pickups"]),
            dropoffs=tuple(entry["dropoffs"]),
            lon=lon,
            lat=lat,
            name=network.stop_name(entry["place"]),
        )
    return Leg(
        vehicle=entry["vehicle"],
        shift=entry["shift"],
        depart_s=entry["depart_s"],
        arrive_s=entry["arrive_s"],
        stop=stop,
        service_s=entry.get("service_s", 0.0),
        line=network.line(vertices),
        length_m=network.length_m(vertices),
    )
