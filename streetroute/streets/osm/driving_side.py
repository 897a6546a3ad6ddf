"""Tell from a map on which side of the road its traffic keeps."""

import tomllib
from pathlib import Path

import numpy as np

from streetroute.streets.geometry import bearing
from streetroute.streets.osm.segments import Segments


def drives_on_left(segments: Segments) -> bool:
    """By what most streets say; else by whether the roundabouts run clockwise; or else by the part of the world.

    On a few ways alone, the tag driving_side marks an exception.
    """
    metres = np.bincount(segments.way, segments.metres, len(segments.roads)) * [bool(road) for road in segments.roads]
    for side in ("left", "right"):
        if 2 * metres[[tags.get("driving_side") == side for tags in segments.way_tags]].sum() > metres.sum():
            return side == "left"
    if clockwise := _turning_round_islands(segments):
        return clockwise > 0
    boxes = np.array(tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))["left"])
    middle = np.median(segments.points, axis=0)
    return bool(((boxes[:, :2] < middle) & (middle < boxes[:, 2:])).all(axis=1).any())


def _turning_round_islands(segments: Segments) -> float:
    """The degrees by which traffic turns clockwise on all roundabouts that are no exception."""
    sense = [
        (road.forward_kmh > 0) - (road.backward_kmh > 0)
        if road and tags.get("junction") == "roundabout" and "driving_side" not in tags
        else 0
        for road, tags in zip(segments.roads, segments.way_tags, strict=True)
    ]
    senses = np.array(sense)[segments.way]
    on = np.flatnonzero(senses)
    heading = bearing(segments.points[segments.tail[on]], segments.points[segments.head[on]])
    turns = ((np.diff(heading) + 180) % 360 - 180) * senses[on[1:]]
    return float(turns[np.diff(segments.way[on]) == 0].sum())
