"""Straight walks across pedestrian squares, which the map gives only by their edges."""

from collections.abc import Iterator

import numpy as np

from streetroute.streets.arrays import group, split
from streetroute.streets.osm.tags import Tags, highway_of, is_set
from streetroute.streets.walking.nearest import TOUCH_M, SegmentIndex

# A walk across is added only where it saves this much, so small squares cost nothing.
SAVING_M = 50.0
# Such walks end at points of the edge that are about this far apart, or farther on a very large square.
_SPACING_M, _MOST_ENDS = 10.0, 200


def square_numbers(way_tags: list[Tags]) -> np.ndarray:
    """For each way the square whose edge it is, or -1. The edges of a multipolygon name it in their tag `area`."""
    numbers = np.full(len(way_tags), -1)
    firsts = dict[str, int]()
    for way, tags in enumerate(way_tags):
        if is_set(tags, "area") and highway_of(tags) in ("pedestrian", "footway"):
            numbers[way] = way if tags["area"] == "yes" else firsts.setdefault(tags["area"], way)
    return numbers


def walks_across(
    flat: np.ndarray, edges: np.ndarray, square: np.ndarray, public: np.ndarray, barriers: SegmentIndex
) -> np.ndarray:
    """Pairs of `public` points to join. `edges` are pairs of points too, each on the edge of its `square`."""
    first, order = group(np.unique(square, return_inverse=True)[1], 0)
    pairs = [pair for own in split(edges[order], first) for pair in _across(flat, own, public, barriers)]
    return np.array(pairs, int).reshape(-1, 2)


def _across(flat: np.ndarray, edges: np.ndarray, public: np.ndarray, barriers: SegmentIndex) -> Iterator[np.ndarray]:
    """A greedy spanner: from the shortest up, each clear line that still saves enough over the way round."""
    import shapely
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import dijkstra

    metres = np.abs(flat[edges[:, 0]] - flat[edges[:, 1]])
    if metres.sum() <= 2 * SAVING_M:
        return
    points, local = np.unique(edges.ravel(), return_inverse=True)
    xy = flat.view(float).reshape(-1, 2)
    cells = xy[points] // max(_SPACING_M, metres.sum() / _MOST_ENDS)
    chosen = np.unique(cells, axis=0, return_index=True)[1]
    chosen = chosen[public[points[chosen]]]
    graph = coo_array((metres, tuple(local.reshape(-1, 2).T.astype(np.int32))), shape=(len(points),) * 2).tocsr()
    walk_m = dijkstra(graph, directed=False, indices=chosen)[:, chosen]
    ends = points[chosen]
    straight_m = np.abs(flat[ends, None] - flat[ends])
    pairs = np.argwhere(np.triu(walk_m > straight_m + SAVING_M))
    if not len(pairs):
        return
    # The union splits lines where they cross, as those of a faulty outline do.
    area = shapely.build_area(shapely.union_all(shapely.linestrings(xy[edges]))).buffer(TOUCH_M, quad_segs=1)
    shapely.prepare(area)
    pairs = pairs[shapely.covers(area, shapely.linestrings(xy[ends[pairs]]))]
    for a, b in pairs[np.argsort(straight_m[pairs[:, 0], pairs[:, 1]], kind="stable")].tolist():
        if walk_m[a, b] > straight_m[a, b] + SAVING_M and not barriers.crosses(*flat[ends[[a, b]]]):
            by_it = walk_m[:, [a]] + straight_m[a, b] + walk_m[b]
            walk_m = np.minimum(walk_m, np.minimum(by_it, by_it.T))
            yield ends[[a, b]]
