"""To and from the graphs of osmnx."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from streetroute.io.files import decode, read_bytes
from streetroute.model.errors import InputError, warn
from streetroute.streets.arrays import split
from streetroute.streets.osm.extract import UNKNOWN_DATE, OsmData, OsmWay, way_tags
from streetroute.streets.osm.segments import NO_ID
from streetroute.streets.osm.tags import ACCESS_KEYS, NODE_KEYS, ROAD_KMH
from streetroute.streets.road_network import RoadNetwork


def read_graphml(path: Path) -> Any:
    import osmnx

    # osmnx writes UTF-8. In any other code page only names could come out wrong, so one will do for all.
    text = decode(read_bytes(path), str(path), "latin-1")
    try:
        return osmnx.load_graphml(graphml_str=text)
    except Exception as error:  # The XML parser, networkx and osmnx each raise their own kinds.
        raise InputError(f"{path}: not a GraphML file as osmnx saves them: {error}") from None


def from_networkx(graph: Any) -> OsmData:
    """Each edge becomes a way, and the two edges of a two-way street become one."""
    import networkx
    import osmnx

    if not isinstance(graph, networkx.Graph):
        raise InputError(f"a networkx graph is needed, not a {type(graph).__name__}")
    if not len(graph) or not all("x" in data and "y" in data for _, data in graph.nodes(data=True)):
        raise InputError("the graph needs nodes that all have x and y, as those of osmnx do")
    warn("an osmnx graph has no turn restrictions, so routes on it may take banned turns; import the area instead")
    if osmnx.projection.is_projected(graph.graph.get("crs", "epsg:4326")):
        graph = osmnx.projection.project_graph(graph, to_latlong=True)
    number = {node: row for row, node in enumerate(graph)}
    points = [(float(data["x"]), float(data["y"])) for _, data in graph.nodes(data=True)]
    if not (np.abs(points) <= (180, 90)).all():
        raise InputError("the graph's x and y are not longitude and latitude, and its crs does not say what they are")
    found = OsmData(str(graph.graph.get("created_date", UNKNOWN_DATE))[:10])
    for node, data in graph.nodes(data=True):
        if (tags := _tags(data)).keys() & set(NODE_KEYS):
            found.node_tags[number[node]] = tags
    unpaired: dict[tuple, dict[str, str]] = {}
    for tail, head, data in graph.edges(data=True):
        inner = _bends(data["geometry"], points[number[tail]]) if "geometry" in data else ()
        if (twin := unpaired.pop((head, tail, inner[::-1]), None)) is not None:
            twin["oneway"] = "no"
            continue
        tags = {"highway": "unclassified", **way_tags(_tags(data)), "oneway": "yes" if graph.is_directed() else "no"}
        unpaired[tail, head, inner] = tags
        nodes = [number[tail], *range(len(points), len(points) + len(inner)), number[head]]
        found.ways[len(found.ways)] = OsmWay(nodes, tags)
        points += inner
    found.set_points(np.arange(len(points)), np.array(points))
    return found


def _bends(line: Any, start: tuple[float, float]) -> tuple[tuple[float, float], ...]:
    """The inner points of an edge's line, which in an undirected graph may run either way."""
    points = [(round(x, 7), round(y, 7)) for x, y, *_ in line.coords]
    backward = math.dist(points[-1], start) < math.dist(points[0], start)
    return tuple(points[-2:0:-1] if backward else points[1:-1])


def _tags(data: dict[str, Any]) -> dict[str, str]:
    """osmnx lists the values of ways that it has merged."""
    values = (
        (key, ";".join(sorted(map(str, value))) if isinstance(value, list) else value) for key, value in data.items()
    )
    return {key: value for key, value in values if isinstance(value, str)}


def to_networkx(network: RoadNetwork) -> Any:
    import networkx
    import osmnx
    import shapely

    streets, points, info = network.streets, network.footways.points, network.info
    ids = streets.point_ids.copy()
    extra = streets.point_ids == NO_ID
    ids[extra] = min(0, ids[~extra].min()) - 1 - np.arange(extra.sum())
    graph = networkx.MultiDiGraph(crs="epsg:4326", simplified=True, credit=info.credit, created_date=info.date)
    for piece, shape in enumerate(split(streets.shape, streets.first)):
        highway = info.highways[streets.highway[piece]]
        for point in shape[[0, -1]]:
            graph.add_node(int(ids[point]), x=float(points[point, 0]), y=float(points[point, 1]))
        graph.add_edge(
            int(ids[shape[0]]),
            int(ids[shape[-1]]),
            osmid=int(streets.way_id[piece]),
            highway=highway,
            length=float(streets.metres[piece]),
            travel_time=float(streets.seconds[piece]) / info.speed_factor,
            geometry=shapely.LineString(points[shape]),
            **({"name": name} if network.names and (name := network.names.text(piece)) else {}),
            **({} if highway in ROAD_KMH else {ACCESS_KEYS[info.profile][0]: "yes"}),
        )
    networkx.set_node_attributes(graph, osmnx.stats.count_streets_per_node(graph), "street_count")
    return graph
