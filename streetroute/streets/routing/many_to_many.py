"""Tables of drive times: push the origins' times up the hierarchy, then pull them down to the destinations."""

from typing import NamedTuple

import numpy as np

from streetroute.jit import inline_kernel, lean_kernel
from streetroute.streets.arrays import gather
from streetroute.streets.routing.hierarchy import IN, OUT, Hierarchy, Places, above

# So many origins are swept at once, each in a lane of the vector registers.
_LANES = 64


class _Arcs(NamedTuple):
    """The arcs between `vertex[i]` and higher ones run from `first[i]` up to `first[i + 1]`."""

    vertex: np.ndarray
    first: np.ndarray
    other: np.ndarray
    seconds: np.ndarray


def table(hierarchy: Hierarchy, origins: Places, destinations: Places) -> np.ndarray:
    """Seconds from each origin to each destination."""
    climbed = above(hierarchy, OUT, origins.vertex)
    descended = above(hierarchy, IN, destinations.vertex)
    in_play = np.flatnonzero(climbed | descended)
    number = np.empty(len(climbed), np.int32)
    number[in_play] = np.arange(len(in_play))

    def arcs_of(way: int, marked: np.ndarray) -> _Arcs:
        vertices = np.flatnonzero(marked)
        first, at = gather(hierarchy.first[way], vertices)
        return _Arcs(number[vertices], first, number[hierarchy.other[at]], hierarchy.seconds[at])

    starts, ends = (Places(first, number[vertex]) for first, vertex in (origins, destinations))
    lanes = np.full((len(in_play) + 1, _LANES), np.inf, np.float32)
    out = np.empty((len(starts.first) - 1, len(ends.first) - 1), np.float32)
    _sweep(arcs_of(OUT, climbed), arcs_of(IN, descended), starts, ends, lanes, np.zeros(len(in_play), bool), out)
    return out


@lean_kernel
def _sweep(
    up: _Arcs,
    down: _Arcs,
    origins: Places,
    destinations: Places,
    lanes: np.ndarray,
    climbed: np.ndarray,
    out: np.ndarray,
) -> None:
    """Vertices are swept in the order of their numbers, so there is no priority queue.

    `lanes[v]` holds the time to v from each origin of a batch. The spare last row gathers those of one destination.
    """
    spare = len(lanes) - 1
    for top in range(0, len(out), _LANES):
        width = min(_LANES, len(out) - top)
        for lane in range(width):
            for at in range(origins.first[top + lane], origins.first[top + lane + 1]):
                _begin(lanes, climbed, origins.vertex[at])
                lanes[origins.vertex[at], lane] = 0
        for index in range(len(up.vertex)):
            for arc in range(up.first[index], up.first[index + 1] if climbed[up.vertex[index]] else 0):
                _begin(lanes, climbed, up.other[arc])
                _relax(lanes, up.other[arc], up.vertex[index], up.seconds[arc])
        for index in range(len(down.vertex) - 1, -1, -1):
            _begin(lanes, climbed, down.vertex[index])
            for arc in range(down.first[index], down.first[index + 1]):
                _relax(lanes, down.vertex[index], down.other[arc], down.seconds[arc])
        for vertex in range(len(climbed)):
            climbed[vertex] = False
        for column in range(out.shape[1]):
            for at in range(destinations.first[column], destinations.first[column + 1]):
                _relax(lanes, spare, destinations.vertex[at], np.float32(0))
            for lane in range(width):
                out[top + lane, column] = lanes[spare, lane]
                lanes[spare, lane] = np.inf


@inline_kernel
def _relax(lanes: np.ndarray, target: int, source: int, seconds: float | np.float32) -> None:
    into, out_of = lanes[target], lanes[source]
    for lane in range(lanes.shape[1]):
        time = out_of[lane] + seconds
        into[lane] = time if time < into[lane] else into[lane]


@inline_kernel
def _begin(lanes: np.ndarray, climbed: np.ndarray, vertex: int) -> None:
    """Clear a vertex's lanes when this batch first meets it."""
    if not climbed[vertex]:
        climbed[vertex] = True
        for lane in range(lanes.shape[1]):
            lanes[vertex, lane] = np.inf
