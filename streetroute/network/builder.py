"""OSM data in, RoadNetwork out. Files, downloads and osmnx graphs all come through here."""

import numpy as np

from streetroute.model.errors import InputError
from streetroute.model.progress import Progress
from streetroute.network import tags
from streetroute.network.arrays import group
from streetroute.network.city import city_traffic
from streetroute.network.geometry import bearing
from streetroute.network.names import name_pieces
from streetroute.network.osm import OsmData
from streetroute.network.pavements import build_footways
from streetroute.network.pieces import Pieces, cut_pieces
from streetroute.network.road_network import CREDIT, NetworkInfo, RoadNetwork
from streetroute.network.segments import Segments, cut_segments
from streetroute.network.streets import Kerbs, Streets, prepare_routing
from streetroute.network.turn_graph import build_turn_graph, served_part


def build_network(
    data: OsmData,
    source: str,
    *,
    profile: str,
    speed_factor: float,
    left_hand: bool | None,
    progress: Progress,
    in_city: bool = False,
) -> RoadNetwork:
    progress("Building the turn graph")
    segments = cut_segments(data, profile)
    if not any(segments.roads[way] for way in np.unique(segments.way)):
        raise InputError(f"{source}: the map has no streets that a {profile} may drive")
    pieces = cut_pieces(segments, profile)
    left_hand = _drives_on_left(data, segments) if left_hand is None else left_hand
    graph, rules = build_turn_graph(data, segments, pieces, profile, left_hand)
    graph, served = served_part(graph, pieces)
    kerbs = _find_kerbs(segments, pieces, rules.via_pieces, served)
    if not len(kerbs.vertex):
        raise InputError(f"{source}: the map has no streets where a shuttle could arrive, stop and leave")
    progress("Building the walking network")
    footways = build_footways(segments, kerbs.point, kerbs.approved)
    highways, highway = np.unique([found["highway"] for found in segments.way_tags], return_inverse=True)
    streets = Streets(
        pieces.first,
        pieces.shape,
        pieces.metres,
        pieces.seconds,
        segments.way_ids[pieces.way],
        highway[pieces.way],
        segments.point_ids,
    )
    info = NetworkInfo(
        source=source,
        date=data.date,
        credit=CREDIT,
        profile=profile,
        speed_factor=speed_factor,
        left_hand=left_hand,
        road_km=round(float(pieces.metres[np.unique(pieces.stretch, return_index=True)[1]].sum()) / 1000, 1),
        restrictions=rules.applied,
        restrictions_skipped=rules.skipped,
        highways=tuple(highways.tolist()),
        traffic="city" if in_city else "none",
    )
    names = name_pieces([tags.street_name(found) for found in segments.way_tags], pieces.way)
    progress("Preparing drive times")
    traffic = city_traffic(streets, info.highways) if in_city else None
    graph, kerbs, hierarchy = prepare_routing(graph, kerbs, streets, traffic, speed_factor)
    return RoadNetwork(info, streets, graph, kerbs, hierarchy, footways, traffic=traffic, names=names)


def _find_kerbs(segments: Segments, pieces: Pieces, via_pieces: set[int], served: np.ndarray) -> Kerbs:
    """A node is no kerb if any piece that touches it forbids stopping. A piece's first vertex is its stop."""
    forbids = ~pieces.may_stop
    forbids[list(via_pieces)] = True
    walled = [point for point, found in segments.point_tags.items() if tags.blocks_walking(found)]
    points = np.setdiff1d(
        pieces.head, np.concatenate([pieces.tail[forbids], pieces.head[forbids], np.array(walled, int)])
    )
    stops = np.flatnonzero(np.isin(pieces.head, points) & served[: len(pieces.head)])
    first, order = group(np.searchsorted(points, pieces.head[stops]), len(points))
    return Kerbs(points, first, (np.cumsum(served) - 1)[stops[order]], np.diff(first) > 0)


def _drives_on_left(data: OsmData, segments: Segments) -> bool:
    """By whether the roundabouts run clockwise or, with none, by the tag driving_side."""
    round_ways = [way.id for way in data.ways if way.tags.get("junction") == "roundabout"]
    on = np.flatnonzero(np.isin(segments.way_ids[segments.way], round_ways))
    heading = bearing(segments.points[segments.tail[on]], segments.points[segments.head[on]])
    turns = ((np.diff(heading) + 180) % 360 - 180)[np.diff(segments.way[on]) == 0]
    sides = [way.tags["driving_side"] for way in data.ways if "driving_side" in way.tags]
    return bool(turns.sum() > 0) if len(turns) else sides.count("left") > sides.count("right")
