"""A record as a GeoJSON FeatureCollection."""

import itertools
import json
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from streetroute.formats.json_out import map_json
from streetroute.network.geometry import as_complex
from streetroute.results.record import Record, Ride
from streetroute.results.tables import leg_rows, stop_rows

Feature = dict[str, Any]
_FEATURES_AT_ONCE = 20


def feature_collection(record: Record) -> dict[str, Any]:
    return json.loads(b"".join(geojson_pieces(record)))


def has_features(record: Record) -> bool:
    return any(_features(record))


def geojson_pieces(record: Record) -> Iterator[bytes]:
    """A few features at a time, since a large day has millions of points."""
    features, comma = _features(record), b""
    credit = {} if record.network is None else {"attribution": record.network.info.credit}
    yield map_json({"type": "FeatureCollection", **credit, "features": []}).removesuffix(b"]}")
    while some := list(itertools.islice(features, _FEATURES_AT_ONCE)):
        yield comma + map_json(some)[1:-1]
        comma = b","
    yield b"]}"


def _features(record: Record) -> Iterator[Feature]:
    for leg, row in zip(record.legs, leg_rows(record), strict=True):
        if leg.line is not None:
            yield _line(leg.line, kind="leg", **row)
    for row in stop_rows(record):
        if (point := (row.pop("lon"), row.pop("lat")))[0] is not None:
            yield _point(point, kind="stop", **row)
    for name, rider in record.riders.items():
        outcome = record.outcomes[name]
        if isinstance(outcome, Ride):
            fate = {"status": "served", "vehicle": outcome.vehicle}
            for side, label in enumerate(("pickup", "dropoff")):
                walk = {"side": label, "length_m": round(outcome.walk_m[side], 2), "vehicle": outcome.vehicle}
                yield _line(record.walk_lines[name, side], kind="walk", rider=name, **walk)
        else:
            fate = {"status": "unserved", "reason": outcome.reason}
        yield _point(rider.trip.origin, kind="origin", rider=name, **fate)
        yield _point(rider.trip.destination, kind="destination", rider=name, **fate)
    for vehicle, depot in record.depots.items():
        if depot is not None:
            yield _point(depot, kind="depot", vehicle=vehicle)


def _point(point: Iterable[float], **properties: Any) -> Feature:
    return _feature("Point", [round(float(degrees), 7) for degrees in point], properties)


def _line(line: np.ndarray, **properties: Any) -> Feature:
    points = as_complex(line := np.rint(line * 1e7) / 1e7)
    if np.count_nonzero(same := points[1:] == points[:-1]):
        line = line[np.append(True, ~same)]
    return _feature("LineString", line if len(line) > 1 else line[[0, 0]], properties)


def _feature(kind: str, coordinates: Any, properties: dict[str, Any]) -> Feature:
    return {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}
