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
    legs = []
    for some in blocks_of(entries):
        drives = [np.frombuffer(base64.b64decode(entry["vertices"]), "<i4").astype(int) for entry in some]
        for entry, vertices, line in zip(some, drives, network.lines(drives), strict=True):
            leg = Leg(
                vehicle=entry["vehicle"],
                shift=entry["shift"],
                depart_s=entry["depart_s"],
                arrive_s=entry["arrive_s"],
                stop=_stop(network, entry, line[-1]) if entry.get("pickups") or entry.get("dropoffs") else None,
                service_s=entry.get("service_s", 0.0),
                line=line,
                length_m=network.length_m(vertices),
            )
            legs.append(leg)
    return legs


def _stop(network: Network, entry: Mapping[str, Any], point: np.ndarray) -> Stop:
    lon, lat = rounded(point, 7)
    return Stop(
        place=entry["place"],
        arrive_s=entry["arrive_s"],
        depart_s=entry["t"],
        pickups=tuple(entry["pickups"]),
        dropoffs=tuple(entry["dropoffs"]),
        lon=lon,
        lat=lat,
        name=network.stop_name(entry["place"]),
    )
