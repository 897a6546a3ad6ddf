"""The streets under a run's routes, thinned until a browser draws them quickly."""

from typing import Any

import numpy as np
import shapely

from streetroute.maps.network import Network
from streetroute.network.arrays import gather, owners
from streetroute.network.geometry import project

_MAIN_ROADS = ("motorway", "trunk", "primary", "secondary", "tertiary")
_MARGIN_M = 2_000
_MOST_PIECES = 40_000
_MOST_PATH_STEPS = 15_000

Line = dict[str, list[float | None]]


def flat_lines(lines: list[np.ndarray], tolerance_m: float) -> Line:
    """Lines in metres as one trace, with a gap after each."""
    if not lines:
        return {"x": [], "y": []}
    shapes = shapely.linestrings(np.vstack(lines), indices=np.repeat(np.arange(len(lines)), list(map(len, lines))))
    return _trace(shapes, tolerance_m)


def street_lines(network: Network, centre: np.ndarray, in_view: np.ndarray, tolerance_m: float) -> dict[str, Line]:
    """Main streets round the points in view, in metres from the centre; on smaller maps minor ones and paths too."""
    streets, flat = network.streets, project(network.footways.points, centre)
    ends = np.column_stack([streets.shape[streets.first[:-1]], streets.shape[streets.first[1:] - 1]])
    near = (flat[ends[:, 0]] > in_view.min(axis=0) - _MARGIN_M) & (flat[ends[:, 0]] < in_view.max(axis=0) + _MARGIN_M)
    pieces = np.flatnonzero(near.all(axis=1))
    one_way_round = np.column_stack([np.sort(ends[pieces], axis=1), streets.way_id[pieces]])
    pieces = pieces[np.unique(one_way_round, axis=0, return_index=True)[1]]
    main = np.array([kind.startswith(_MAIN_ROADS) for kind in network.info.highways])[streets.highway[pieces]]
    steps = np.column_stack([owners(network.footways.first), network.footways.other])
    steps = steps[steps[:, 0] < steps[:, 1]] if len(steps) <= 2 * _MOST_PATH_STEPS else steps[:0]
    traces = {"paths": _trace(_merged(shapely.linestrings(flat[steps]) if len(steps) else []), tolerance_m)}
    for name, chosen in (("minor", pieces[~main & (len(pieces) <= _MOST_PIECES)]), ("main", pieces[main])):
        first, at = gather(streets.first, chosen)
        shapes = shapely.linestrings(flat[streets.shape[at]], indices=owners(first)) if len(at) else []
        traces[name] = _trace(_merged(shapes), tolerance_m)
    return traces


def _merged(shapes: Any) -> Any:
    return shapely.get_parts(shapely.line_merge(shapely.multilinestrings(shapes))) if len(shapes) else []


def _trace(shapes: object, tolerance_m: float) -> Line:
    points, line = shapely.get_coordinates(
        shapely.simplify(shapes, tolerance_m, preserve_topology=False), return_index=True
    )
    gap = np.full(2, None)
    cells = np.insert(np.rint(points).astype(int).astype(object), np.flatnonzero(np.diff(line)) + 1, gap, axis=0)
    return {"x": cells[:, 0].tolist(), "y": cells[:, 1].tolist()}
