"""Tell from a map on which side of the road its traffic keeps."""

import numpy as np

from streetroute.streets.geometry import bearing
from streetroute.streets.osm.segments import Segments

# West, south, east, north: boxes in which all traffic keeps left. They leave out land near a border.
_LEFT_HAND_BOXES = np.array(
    [
        (-11, 49.85, 0, 61),  # Britain and Ireland
        (0, 50.6, 1.45, 53.2),
        (0, 51.5, 1.8, 53.2),
        (129.5, 30, 146, 35),  # Japan
        (132, 35, 146, 41.5),
        (139.3, 41.5, 145.4, 45.6),
        (112, -44, 154, -10),  # Australia
        (166, -48, 179, -34),  # New Zealand
        (66, 5.5, 92, 26.5),  # South Asia
        (72, 26.5, 78.3, 34),
        (95, -11, 127, 5),  # Indonesia, Malaysia and Singapore
        (11, -35, 41, -18.1),  # Southern Africa
    ]
)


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
    middle = np.median(segments.points, axis=0)
    return bool(((_LEFT_HAND_BOXES[:, :2] < middle) & (middle < _LEFT_HAND_BOXES[:, 2:])).all(axis=1).any())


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
