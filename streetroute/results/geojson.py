"""A record as a GeoJSON FeatureCollection."""

import itertools
import json
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from streetroute.io.json_out import json_bytes
from streetroute.model.trips import Point
from streetroute.results.record import Record, Ride
from streetroute.results.rows import leg_rows, stop_rows
from streetroute.streets.arrays import blocks_of, split
from streetroute.streets.geometry import UNITS_A_DEGREE, rounded, whole_points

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
    yield json_bytes({"type": "FeatureCollection", **credit, "features": []}).removesuffix(b"]}")
    while some := list(itertools.islice(features, _FEATURES_AT_ONCE)):
        yield comma + json_bytes(some)[1:-1]
        comma = b","
    yield b"]}"


def _features(record: Record) -> Iterator[Feature]:
    lines = _rounded([leg.line for leg in record.legs if leg.line is not None])
    for leg, row in zip(record.legs, leg_rows(record), strict=True):
        if leg.line is not None:
            yield _feature("LineString", next(lines), {"kind": "leg", **row})
    for row in stop_rows(record):
        if (point := (row.pop("lon"), row.pop("lat")))[0] is not None:
            yield _point(point, kind="stop", **row)
    walks = dict(zip(record.walk_lines, _rounded(list(record.walk_lines.values())), strict=True))
    for name, rider in record.riders.items():
        outcome = record.outcomes[name]
        if isinstance(outcome, Ride):
            fate = {"status": "served", "vehicle": outcome.vehicle}
            for side, label in enumerate(("pickup", "dropoff")):
                walk = {"side": label, "length_m": round(outcome.walk_m[side], 2), "vehicle": outcome.vehicle}
                yield _feature("LineString", walks[name, side], {"kind": "walk", "rider": name, **walk})
        else:
            fate = {"status": "unserved", "reason": outcome.reason}
        yield _point(rider.trip.origin, kind="origin", rider=name, **fate)
        yield _point(rider.trip.destination, kind="destination", rider=name, **fate)
    for vehicle, depot in record.depots.items():
        if depot is not None:
            yield _point(depot, kind="depot", vehicle=vehicle)


def _point(point: Point, **properties: Any) -> Feature:
    return _feature("Point", rounded(point, 7), properties)


def _rounded(lines: Sequence[np.ndarray]) -> Iterator[np.ndarray]:
    for first, whole in map(whole_points, blocks_of(lines)):
        yield from (line if len(line) > 1 else line[[0, 0]] for line in split(whole / UNITS_A_DEGREE, first))


def _feature(kind: str, coordinates: Any, properties: dict[str, Any]) -> Feature:
    return {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}
