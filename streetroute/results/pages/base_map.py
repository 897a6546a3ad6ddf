"""A network as the data from which static/base_map.js draws its streets, water, parks, railways and names."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from streetroute.results.pages.packing import Packed, corners_of, pack, shapes_of
from streetroute.streets.arrays import gather, offsets, owners, split
from streetroute.streets.geometry import METRES_A_DEGREE
from streetroute.streets.road_network import RoadNetwork
from streetroute.streets.street_arrays import Streets

# The greatest streets have rank 0, and any kind that is not listed has the lowest rank.
_RANKS = {
    **dict.fromkeys(("motorway", "trunk"), 0),
    **dict.fromkeys(("primary", "secondary"), 1),
    **dict.fromkeys(("tertiary", "motorway_link", "trunk_link", "primary_link", "secondary_link", "tertiary_link"), 2),
    **dict.fromkeys(("residential", "unclassified", "living_street", "busway"), 3),
}
_LOWEST_RANK = 4
_MARGIN_M = 3_000
# Beyond these sizes a page would open slowly, so the lowest ranks of street, or the paths, are left out.
_MOST_PIECES = 400_000
_MOST_PATH_STEPS = 60_000


def base_map(network: RoadNetwork, around: np.ndarray | None = None) -> dict[str, Any]:
    """The whole network, or its part near some (lon, lat) points, ready for `json_bytes`."""
    frame = _frame(network.kerb_points if around is None else around)
    inside = shapely.intersects_xy(frame, network.footways.points)
    on_street = np.zeros(len(inside), bool)
    on_street[network.streets.shape] = True
    return {
        "bounds": corners_of(network.footways.points[on_street]),
        "credit": f"Map data {network.info.credit}",
        "streets": list(_streets(network, _pieces(network.streets, inside))),
        "paths": _paths(network, inside, on_street),
        **_land(network, frame),
    }


def _frame(points: np.ndarray) -> Any:
    """A box round the points that is wide enough to fill a screen of any shape."""
    low, high = corners_of(points)
    metres = METRES_A_DEGREE * np.array([max(0.01, np.cos(np.radians(low[1]))), 1])
    margin = max(_MARGIN_M, ((high - low) * metres).max() / 2) / metres
    return shapely.box(*low - margin, *high + margin)


def _pieces(streets: Streets, inside: np.ndarray) -> np.ndarray:
    """The pieces with an end inside the frame. Of the two directions of a street, only one is taken."""
    ends = np.sort(streets.ends)
    keys = np.vstack([ends.T, streets.way_id])
    order = np.lexsort(keys)
    is_new = np.diff(keys[:, order], prepend=-1).any(axis=0)
    return order[is_new & inside[ends[order]].any(axis=1)]


def _streets(network: RoadNetwork, pieces: np.ndarray) -> Iterator[dict[str, Any]]:
    """For each rank of street, its lines and their names."""
    rank_of_kind = np.array([_RANKS.get(kind, _LOWEST_RANK) for kind in network.info.highways])
    ranks = rank_of_kind[network.streets.highway[pieces]]
    for rank in range(_LOWEST_RANK + 1):
        is_shown = rank in ranks and (rank == 0 or np.count_nonzero(ranks <= rank) <= _MOST_PIECES)
        yield _named_lines(network, pieces[ranks == rank]) if is_shown else {"lines": [], "names": []}


def _named_lines(network: RoadNetwork, pieces: np.ndarray) -> dict[str, Any]:
    """Pieces of one name are joined into long lines, so that the name has room."""
    names = network.names
    name = np.zeros(len(pieces), int) if names is None else names.of_piece[pieces]
    pieces = pieces[np.lexsort((pieces, name))]
    _, example, street = np.unique(np.sort(name), return_index=True, return_inverse=True)
    first, at = gather(network.streets.first, pieces)
    # Pieces that follow each other are joined here. Leaving that to shapely takes over twice as long on a city.
    nodes, seams = network.streets.shape[at], first[1:-1]
    begins = np.append(True, (nodes[seams] != nodes[seams - 1]) | (street[1:] != street[:-1]))
    joined = shapes_of(network.footways.points[nodes], first[np.append(begins, True)])
    whole = shapely.multilinestrings(joined, indices=street[begins])
    lines, street = shapely.get_parts(shapely.line_merge(whole), return_index=True)
    return {"lines": pack(lines), "names": [names.text(piece) if names else "" for piece in pieces[example[street]]]}


def _paths(network: RoadNetwork, inside: np.ndarray, on_street: np.ndarray) -> list[Packed]:
    """The footpaths inside the frame that are no streets."""
    ways = network.footways
    tails = np.flatnonzero(inside & ~on_street)
    first, at = gather(ways.first, tails)
    steps = np.column_stack([tails[owners(first)], ways.other[at]])
    steps = steps[(steps[:, 0] < steps[:, 1]) & ~on_street[steps[:, 1]]]
    if not 0 < len(steps) <= _MOST_PATH_STEPS:
        return []
    return pack(shapely.get_parts(shapely.line_merge(shapely.multilinestrings(ways.points[steps]))))


def _land(network: RoadNetwork, frame: Any) -> dict[str, Any]:
    """Water, parks, railways and place names, unless the network was saved without them."""
    if (land := network.land) is None:
        return {}
    found: dict[str, Any] = {}
    for kind in ("water", "park", "wood"):
        areas = land.areas(kind)
        areas = areas[shapely.intersects(shapely.envelope(areas), frame)]
        rings, area = shapely.get_rings(areas, return_index=True)
        found[kind] = split(pack(rings), offsets(np.bincount(area)))
    for kind in ("river", "railway"):
        lines = np.array([shapely.linestrings(line) for line in land.lines(kind)], object)
        found[kind] = pack(lines[shapely.intersects(lines, frame)])
    found["places"] = [place for place in land.places() if shapely.intersects_xy(frame, *place[2:])]
    return found
