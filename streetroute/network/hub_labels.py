"""Hub labels: drive times between any of very many places, in memory that grows in line with them."""

from typing import NamedTuple

import numpy as np

from streetroute.jit import inline_kernel, lean_kernel
from streetroute.model.drive_times import Hubs
from streetroute.network.arrays import spans
from streetroute.network.contraction import IN, OUT, Hierarchy
from streetroute.network.routing import Places, above


class _Labels(NamedTuple):
    """The label of vertex v for a way runs from `span[way, v, 0]` up to `span[way, v, 1]`."""

    span: np.ndarray
    hub: np.ndarray
    seconds: np.ndarray
    best: np.ndarray
    candidates: np.ndarray


def hub_labels(hierarchy: Hierarchy, leaving: Places, reaching: Places) -> Hubs:
    count = hierarchy.first.shape[1] - 1
    # Pruning a label reads the other way's labels of its hubs, so both ways cover the same vertices.
    needed = above(hierarchy, OUT, leaving.vertex) | above(hierarchy, IN, reaching.vertex)
    for way in (IN, OUT):
        needed |= above(hierarchy, way, np.flatnonzero(needed))
    room = 200 * int(needed.sum())
    while True:
        scratch = np.full(count, np.inf, np.float32), np.empty(count, np.int32)
        labels = _Labels(np.zeros((2, count, 2), int), np.empty(room, np.int32), np.empty(room, np.float32), *scratch)
        if _label_all(hierarchy, needed, labels):
            break
        room *= 3
    vertex_spans = np.vstack([labels.span[OUT, leaving.vertex], labels.span[IN, reaching.vertex]])
    first = np.append(0, np.cumsum(vertex_spans[:, 1] - vertex_spans[:, 0]))
    hub, seconds = np.empty(first[-1], np.int32), np.empty(first[-1], np.float32)
    for top in range(0, len(vertex_spans), 10_000):
        entries = spans(*vertex_spans[top : top + 10_000].T)[1]
        block = slice(first[top], first[top] + len(entries))
        hub[block], seconds[block] = labels.hub[entries], labels.seconds[entries]
    return Hubs(np.array([first[leaving.first], first[len(leaving.vertex) + reaching.first]]), hub, seconds, count)


@lean_kernel
def _label_all(hierarchy: Hierarchy, needed: np.ndarray, labels: _Labels) -> bool:
    """From the top down: a label is the vertex itself and the best of its higher neighbours' labels, less
    the hubs that another hub reaches sooner. False if there is no room."""
    used, best = 0, labels.best
    for vertex in range(len(needed) - 1, -1, -1):
        for way in range(2 if needed[vertex] else 0):
            best[vertex], labels.candidates[0], count = 0, vertex, 1
            for arc in range(hierarchy.first[way, vertex], hierarchy.first[way, vertex + 1]):
                span = labels.span[way, hierarchy.other[arc]]
                for entry in range(span[0], span[1]):
                    hub = labels.hub[entry]
                    if best[hub] == np.inf:
                        labels.candidates[count], count = hub, count + 1
                    best[hub] = min(best[hub], labels.seconds[entry] + hierarchy.seconds[arc])
            if used + count > len(labels.hub):
                return False
            labels.span[way, vertex, 0] = used
            for hub in labels.candidates[:count]:
                if not _is_outdone(labels, 1 - way, hub):
                    labels.hub[used], labels.seconds[used], used = hub, best[hub], used + 1
            labels.span[way, vertex, 1] = used
            for hub in labels.candidates[:count]:
                best[hub] = np.inf
    return True


@inline_kernel
def _is_outdone(labels: _Labels, way: int, hub: int) -> bool:
    time = labels.best[hub]
    for entry in range(np.uint64(labels.span[way, hub, 0]), np.uint64(labels.span[way, hub, 1])):
        if labels.best[np.uint32(labels.hub[entry])] + labels.seconds[entry] < time:
            return True
    return False
