"""OSM data in, RoadNetwork out. Files, downloads and osmnx graphs all come through here."""

import numpy as np

from streetroute.model.errors import InputError
from streetroute.model.progress import Progress
from streetroute.streets.arrays import group
from streetroute.streets.build.land_builder import build_land
from streetroute.streets.build.pavements import build_footways
from streetroute.streets.build.pieces import Driver, Pieces, cut_pieces
from streetroute.streets.build.turn_graph import build_turn_graph, served_part
from streetroute.streets.build.u_turns import side_turnings
from streetroute.streets.names import name_pieces
from streetroute.streets.osm import tags, walk_tags
from streetroute.streets.osm.driving_side import drives_on_left
from streetroute.streets.osm.extract import OsmData
from streetroute.streets.osm.segments import Segments, cut_segments
from streetroute.streets.road_network import CREDIT, NetworkInfo, RoadNetwork
from streetroute.streets.street_arrays import Kerbs, Kerbside, Streets, prepare_routing
from streetroute.streets.traffic.congestion import built_in_traffic
from streetroute.streets.walking.barriers import find_barriers

_ROUND_THE_WORLD = 340


def build_network(
    data: OsmData,
    source: str,
    *,
    profile: str,
    speed_factor: float,
    left_hand: bool | None,
    progress: Progress,
    traffic_name: str,
    private_roads: bool = False,
) -> RoadNetwork:
    progress("Building the turn graph")
    segments = cut_segments(data, profile, private_roads)
    _require_drivable(segments, source, profile)
    left_hand = drives_on_left(segments) if left_hand is None else left_hand
    driver = Driver(profile, private_roads, left_hand)
    pieces = cut_pieces(segments, driver, np.zeros((0, 2), int))
    if len(turnings := side_turnings(segments, pieces)):
        pieces = cut_pieces(segments, driver, turnings)
    graph, rules = build_turn_graph(data, segments, pieces, profile, left_hand)
    graph, served = served_part(graph, pieces)
    kerbs = _find_kerbs(segments, pieces, rules.via_pieces, served[: len(pieces.head)])
    if not kerbs.approved.any():
        raise InputError(f"{source}: the map has no streets where a shuttle could arrive, stop and leave")
    progress("Building the walking network")
    barriers = find_barriers(data)
    footways, passages = build_footways(segments, kerbs.point, np.diff(kerbs.first) > 0, barriers)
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
        road_km=_road_km(pieces, np.ones(len(pieces.head), bool)),
        cut_off_km=_road_km(pieces, ~np.isin(pieces.stretch, pieces.stretch[graph.piece])),
        private_roads=private_roads,
        restrictions=rules.applied,
        restrictions_skipped=rules.skipped,
        highways=tuple(highways.tolist()),
        traffic=traffic_name,
    )
    names = name_pieces([tags.street_name(found) for found in segments.way_tags], pieces.way, streets, segments.points)
    land = build_land(data, footways.points)
    progress("Preparing drive times")
    traffic = built_in_traffic(traffic_name, streets, info.highways, footways.points)
    graph, kerbs, hierarchy = prepare_routing(graph, kerbs, streets, footways.points, traffic, speed_factor)
    return RoadNetwork(
        info,
        streets,
        graph,
        kerbs,
        hierarchy,
        footways,
        traffic=traffic,
        names=names,
        kerbside=Kerbside(pieces.no_stopping, pieces.apart),
        passages=passages,
        barriers=barriers,
        land=land,
    )


def _require_drivable(segments: Segments, source: str, profile: str) -> None:
    if not any(segments.roads[way] for way in np.unique(segments.way)):
        raise InputError(f"{source}: the map has no streets that a {profile} may drive")
    if np.ptp(segments.points[:, 0]) > _ROUND_THE_WORLD:
        raise InputError(f"{source}: a map across longitude 180 is not supported; clip it to one side with --bbox")


def _find_kerbs(segments: Segments, pieces: Pieces, via_pieces: set[int], served: np.ndarray) -> Kerbs:
    """A node is no kerb if any piece that touches it is unfit for stopping. A piece's first vertex is its stop."""
    forbids = ~pieces.may_stop
    forbids[list(via_pieces)] = True
    walled = [point for point, found in segments.point_tags.items() if walk_tags.passage(found) != "open"]
    points = np.setdiff1d(
        pieces.head, np.concatenate([pieces.tail[forbids], pieces.head[forbids], np.array(walled, int)])
    )
    # To arrive at a public street by a private road would make that a short cut.
    private = pieces.zone == tags.PRIVATE
    short_cut = private & np.isin(pieces.head, pieces.head[~private & served])
    stops = np.flatnonzero(np.isin(pieces.head, points) & served & ~short_cut)
    kerb = np.searchsorted(points, pieces.head[stops])
    first, order = group(kerb, len(points))
    lawful = np.bincount(kerb[~pieces.no_stopping[stops]], minlength=len(points)) > 0
    return Kerbs(points, first, (np.cumsum(served) - 1)[stops[order]], lawful)


def _road_km(pieces: Pieces, chosen: np.ndarray) -> float:
    """The length of the chosen pieces, with both directions counted as one."""
    return round(float(pieces.metres[chosen][np.unique(pieces.stretch[chosen], return_index=True)[1]].sum()) / 1000, 1)
