"""The legs of the live service's log, on their streets."""

import base64
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from streetroute.maps.network import Network
from streetroute.model.plan import Leg, Stop
from streetroute.streets.arrays import blocks_of
from streetroute.streets.geometry import rounded


def legs_of(network: Network, entries: Sequence[Mapping[str, Any]]) -> list[Leg]:
    legs: list[Leg] = []
    for some in blocks_of(entries):
        drives = [np.frombuffer(base64.b64decode(entry["vertices"]), "<i4").astype(int) for entry in some]
        for entry, vertices, line in zip(some, drives, network.lines(drives), strict=True):
            legs.append(_leg(network, entry, line, network.length_m(vertices)))
    return legs


def _leg(network: Network, entry: Mapping[str, Any], line: np.ndarray, length_m: float) -> Leg:
    stop = None
    if entry.get("pickups") or entry.get("dropoffs"):
        lon, lat = rounded(line[-1], 7)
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
        line=line,
        length_m=length_m,
    )
