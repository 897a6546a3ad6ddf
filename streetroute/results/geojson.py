"""A record as a GeoJSON FeatureCollection."""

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


def has_features(record: Record) -> bool:
    return any(_features(record))


def geojson_pieces(record: Record) -> Iterator[bytes]:
    """The file a feature at a time, since a large day has millions of points."""
    credit = {} if record.network is None else {"attribution": record.network.info.credit}
    yield json_bytes({"type": "FeatureCollection", **credit, "features": []}).removesuffix(b"]}")
    for number, feature in enumerate(_features(record)):
        yield (b"," if number else b"") + json_bytes(feature)
    yield b"]}"


def _features(record: Record) -> Iterator[Feature]:
    lines = _rounded([leg.line for leg in record.legs if leg.line is not None])
    for leg, row in zip(record.legs, leg_rows(record), strict=True):
        if leg.line is not None:
            yield _feature("LineString", next(lines), kind="leg", **row)
    for row in stop_rows(record):
        if None not in (point := (row.pop("lon"), row.pop("lat"))):
            yield _point(point, kind="stop", **row)
    walks = dict(zip(record.walk_lines, _rounded(list(record.walk_lines.values())), strict=True))
    for name, rider in record.riders.items():
        outcome = record.outcomes[name]
        if isinstance(outcome, Ride):
            fate = {"status": "served", "vehicle": outcome.vehicle}
            for side, label in enumerate(("pickup", "dropoff")):
                line = walks[name, side]
                length_m = round(outcome.walk_m[side], 2)
                yield _feature(
                    "LineString", line, kind="walk", rider=name, side=label, length_m=length_m, vehicle=outcome.vehicle
                )
        else:
            fate = {"status": "unserved", "reason": outcome.reason}
        yield _point(rider.trip.origin, kind="origin", rider=name, **fate)
        yield _point(rider.trip.destination, kind="destination", rider=name, **fate)
    for vehicle, depot in record.depots.items():
        if depot is not None:
            yield _point(depot, kind="depot", vehicle=vehicle)


def _point(point: Point, **properties: Any) -> Feature:
    return _feature("Point", rounded(point, 7), **properties)


def _rounded(lines: Sequence[np.ndarray]) -> Iterator[np.ndarray]:
    for first, whole in map(whole_points, blocks_of(lines)):
        yield from (line if len(line) > 1 else line[[0, 0]] for line in split(whole / UNITS_A_DEGREE, first))


def _feature(shape: str, coordinates: Any, **properties: Any) -> Feature:
    return {"type": "Feature", "properties": properties, "geometry": {"type": shape, "coordinates": coordinates}}
