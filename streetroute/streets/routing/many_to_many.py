"""Tables of drive times: push the origins' times up the hierarchy, then pull them down to the destinations."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from streetroute.jit import inline_kernel, lean_kernel
from streetroute.streets.arrays import distinct, gather, group, owners
from streetroute.streets.routing.hierarchy import IN, OUT, Hierarchy, Places, above
from streetroute.streets.warm_up import WarmUp

# Origins swept at once. In the kernel each is a lane of the vector registers.
_LANES, _PLAIN_LANES = 64, 512
_ARCS_A_STEP = 256
# In arcs times origins.
_WARM_UP = WarmUp(600_000_000)


class Arcs(NamedTuple):
    """The arcs between `vertex[i]` and higher ones run from `first[i]` up to `first[i + 1]`."""

    vertex: np.ndarray
    first: np.ndarray
    other: np.ndarray
    seconds: np.ndarray


def table(hierarchy: Hierarchy, origins: Places, destinations: Places) -> np.ndarray:
    """Seconds from each origin to each destination."""
    climbed, descended = above(hierarchy, OUT, origins.vertex), above(hierarchy, IN, destinations.vertex)
    in_play = np.flatnonzero(climbed | descended)
    number = np.empty(len(climbed), np.int32)
    number[in_play] = np.arange(len(in_play))

    def arcs_of(way: int, marked: np.ndarray) -> Arcs:
        first, at = gather(hierarchy.first[way], vertices := np.flatnonzero(marked))
        return Arcs(number[vertices], first, number[hierarchy.other[at]], hierarchy.seconds[at])

    up, down = arcs_of(OUT, climbed), arcs_of(IN, descended)
    ends = Places(destinations.first, number[destinations.vertex])
    out = np.empty((len(origins.first) - 1, len(ends.first) - 1), np.float32)
    if not _WARM_UP.covers((len(up.other) + len(down.other) + 10_000) * max(len(out), _PLAIN_LANES)):
        lanes = np.full((len(in_play) + 1, _LANES), np.inf, np.float32)
        starts = Places(origins.first, number[origins.vertex])
        _sweep(up, down, starts, ends, lanes, np.zeros(len(in_play), np.bool_), out)
    elif out.size:
        # Vertices with near numbers lie near each other, so that a batch of them has less to climb.
        by_number = np.append(origins.vertex, 0)[origins.first[:-1]].argsort()
        batches = np.array_split(by_number, -(-len(out) // _PLAIN_LANES))
        sweep = _PlainSweep(down, ends, climbed[in_play], len(batches[0]))
        for rows in batches:
            first, at = gather(origins.first, rows)
            own = arcs_of(OUT, above(hierarchy, OUT, origins.vertex[at]))
            out[rows] = sweep.times(own, Places(first, number[origins.vertex[at]]))
    return out


class _PlainSweep:
    """The sweep in NumPy. Each destination is one more vertex, which its own vertices reach at once."""

    def __init__(self, down: Arcs, destinations: Places, climbed: np.ndarray, lanes: int) -> None:
        self._count, ends = len(climbed), len(climbed) + owners(destinations.first)
        climbed = np.append(climbed, np.zeros(len(destinations.first) - 1, bool))
        self._lanes = np.empty((len(climbed), lanes), np.float32)
        self._down = [
            *_steps(down.other, down.vertex[owners(down.first)], down.seconds, climbed),
            *_steps(destinations.vertex, ends, np.zeros(len(ends), np.float32), climbed),
        ]

    def times(self, up: Arcs, origins: Places) -> np.ndarray:
        lanes, starts = self._lanes, np.zeros(len(self._lanes), bool)
        starts[origins.vertex] = True
        steps = [*_steps(up.vertex[owners(up.first)], up.other, up.seconds, starts), *self._down]
        lanes[:] = np.inf
        lanes[origins.vertex, owners(origins.first)] = 0
        room = np.empty((max((tails.size for _, tails, _ in steps), default=0), lanes.shape[1]), np.float32)
        for heads, tails, seconds in steps:
            times = lanes.take(tails, axis=0, mode="clip", out=room[: tails.size].reshape(*tails.shape, -1))
            times += seconds
            # Floats of one sign order as their bits do, and integers are compared sooner.
            lanes.view(np.int32)[heads] = np.minimum.reduce(times.view(np.int32))
        return lanes[self._count :, : len(origins.first) - 1].T


def _steps(
    tail: np.ndarray, head: np.ndarray, seconds: np.ndarray, has_time: np.ndarray
) -> Iterator[tuple[np.ndarray, ...]]:
    """Some heads whose tails all have their final times, with a column of tails and of seconds for each. A column
    holds the head itself if that has a time already, and is filled up with its last arc."""
    if not len(tail):
        return
    level = _levels(tail, head, len(has_time))
    own = np.flatnonzero(has_time & (level > 0))
    tail, head, seconds = np.append(tail, own), np.append(head, own), np.append(seconds, np.zeros(len(own), np.float32))
    first, order = group(head, len(has_time))
    sizes = np.diff(first)
    heads = np.flatnonzero(sizes)
    heads = heads[np.lexsort((-sizes[heads], level[heads]))]
    tail, seconds, begin = tail[order], seconds[order], 0
    for end in np.cumsum(np.bincount(level[heads])).tolist():
        while begin < end:
            most = int(sizes[heads[begin]])
            some = heads[begin : min(end, begin + 1 + _ARCS_A_STEP // most)]
            at = np.minimum(first[some] + np.arange(most)[:, None], first[some + 1] - 1)
            yield some, tail[at], seconds[at][..., None]
            begin += len(some)


def _levels(tail: np.ndarray, head: np.ndarray, count: int) -> np.ndarray:
    """The most arcs on any way to each vertex."""
    (first, order), waiting, level = group(tail, count), np.bincount(head, minlength=count), np.zeros(count, int)
    ready, head = np.flatnonzero(waiting == 0), head[order]
    while len(ready):
        reached = head[gather(first, ready)[1]]
        np.subtract.at(waiting, reached, 1)
        depth, ready = level[ready[0]] + 1, distinct(reached[waiting[reached] == 0])
        level[ready] = depth
    return level


@lean_kernel
def _sweep(
    up: Arcs,
    down: Arcs,
    origins: Places,
    destinations: Places,
    lanes: np.ndarray,
    climbed: np.ndarray,
    out: np.ndarray,
) -> None:
    """Vertices are swept in the order of their numbers, so there is no priority queue."""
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
                _relax(lanes, np.int32(spare), destinations.vertex[at], np.float32(0))
            for lane in range(width):
                out[top + lane, column], lanes[spare, lane] = lanes[spare, lane], np.inf


@inline_kernel
def _relax(lanes: np.ndarray, target: int | np.int32, source: int, seconds: float | np.float32) -> None:
    into, out_of = lanes[np.uint32(target)], lanes[np.uint32(source)]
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
