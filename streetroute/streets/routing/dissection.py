"""A contraction hierarchy by nested dissection, for maps with no main roads to rank first, such as an even grid.

The map is halved again and again, and the vertices on each cut rank above both halves. Every shortcut that this order
could need is added, with no search for witnesses. Then those that are no quickest path are dropped. This is Dibbelt,
Strasser and Wagner's customizable contraction hierarchy, with their perfect witness search.
"""

from typing import NamedTuple

import numpy as np

from streetroute.jit import as_int, inline_kernel, lean_kernel
from streetroute.streets.arrays import group, owners
from streetroute.streets.build.turn_graph import TICKS_A_SECOND
from streetroute.streets.routing.hierarchy import IN, OUT, Hierarchy, hierarchy_of

_FAR = (1 << 30) - 1


class _Upward(NamedTuple):
    """Vertex v is linked to the higher vertices `other[first[v]:first[v + 1]]`, with `ticks` and a `via` each way."""

    first: np.ndarray
    other: np.ndarray
    ticks: np.ndarray
    via: np.ndarray


def dissect(spots: np.ndarray, tail: np.ndarray, head: np.ndarray, ticks: np.ndarray) -> Hierarchy:
    """`spots` are the vertices' positions in a plane."""
    rank, count = _ranks(spots, tail, head), len(spots)
    tail, head, ticks = rank[tail[tail != head]], rank[head[tail != head]], ticks[tail != head]
    lower, higher = np.minimum(tail, head), np.maximum(tail, head)
    own_first, order = group(lower, count)
    first, other = np.zeros(count + 1, int), np.empty(len(tail) + 1, np.int32)
    while not _fill_in(own_first, higher[order], first, other, np.full((3, count), -1)):
        other = np.empty(4 * len(other), np.int32)
    keys = np.sort(owners(first) * count + other[: first[-1]])
    untimed, direct = (np.full((len(keys), 2), value, np.int32) for value in (_FAR, -1))
    links = _Upward(first, (keys % count).astype(np.int32), untimed, direct)
    np.minimum.at(links.ticks, (keys.searchsorted(lower * count + higher), np.where(tail < head, OUT, IN)), ticks)
    _time_links(links, quickest := np.empty_like(links.ticks))
    way, link = np.nonzero(((links.ticks == quickest) & (quickest < _FAR)).T)
    sizes = np.bincount(way * count + keys[link] // count, minlength=2 * count)
    return hierarchy_of(rank, sizes, links.other[link], quickest[link, way] / TICKS_A_SECOND, links.via[link, way])


def _ranks(spots: np.ndarray, tail: np.ndarray, head: np.ndarray) -> np.ndarray:
    """All cells of a level are halved at once, across their longer side. The heads of the arcs across are the cut."""
    level_of, cell, left = np.full(len(spots), 64), np.zeros(len(spots), int), np.arange(len(spots))
    for level in range(len(spots).bit_length() + 2):
        cell[left] = own = np.unique(cell[left], return_inverse=True)[1]
        first, order = group(own, 1)
        extent = np.subtract(*(end.reduceat(spots[left[order]], first[:-1]) for end in (np.maximum, np.minimum)))
        along = spots[left, extent.argmax(axis=1)[own]]
        middle = along[np.lexsort((along, own))[(first[:-1] + first[1:]) // 2]]
        cell[left] = 2 * own + (along >= middle[own])
        level_of[head[cell[tail] != cell[head]]] = level
        is_left = level_of > level
        tail, head = (ends[is_left[tail] & is_left[head]] for ends in (tail, head))
        if not len(tail):
            break
        left = np.flatnonzero(is_left)
    return np.argsort(np.argsort(-level_of, kind="stable"))


@lean_kernel
def _fill_in(own_first: np.ndarray, own: np.ndarray, first: np.ndarray, other: np.ndarray, scratch: np.ndarray) -> bool:
    """Link each vertex to its own higher neighbours, and to those of the vertices whose lowest link it is.

    False if there is no room.
    """
    seen_by, child, sibling, used = scratch[0], scratch[1], scratch[2], 0
    for vertex in range(len(first) - 1):
        first[vertex], seen_by[vertex], lowest, below = used, vertex, len(first), child[vertex]
        begin, end, inherits = own_first[vertex], own_first[vertex + 1], False
        while True:
            if used + end - begin > len(other):
                return False
            for at in range(begin, end):
                higher = as_int(other[at]) if inherits else own[at]
                if seen_by[higher] != vertex:
                    seen_by[higher], other[used], used, lowest = vertex, higher, used + 1, min(lowest, higher)
            if below < 0:
                break
            begin, end, inherits, below = first[below], first[below + 1], True, sibling[below]
        if used > first[vertex]:
            sibling[vertex], child[lowest] = child[lowest], vertex
    first[-1] = used
    return True


@lean_kernel
def _time_links(links: _Upward, quickest: np.ndarray) -> None:
    """Going up, give each link its quickest path through lower vertices. Going down, find the quickest of all."""
    first, ticks = links.first, links.ticks
    for vertex in range(len(first) - 1):
        for near in range(first[vertex], first[vertex + 1]):
            across = first[links.other[near]]
            for far in range(near + 1, first[vertex + 1]):
                across = _seek(links, across, far)
                for way in range(2):
                    through = ticks[near, 1 - way] + ticks[far, way]
                    if through < ticks[across, way]:
                        ticks[across, way], links.via[across, way] = through, vertex
    for vertex in range(len(first) - 2, -1, -1):
        for near in range(first[vertex], first[vertex + 1]):
            quickest[near, OUT], quickest[near, IN] = ticks[near, OUT], ticks[near, IN]
        for near in range(first[vertex], first[vertex + 1]):
            across = first[links.other[near]]
            for far in range(near + 1, first[vertex + 1]):
                across = _seek(links, across, far)
                for way in range(2):
                    quickest[far, way] = min(quickest[far, way], ticks[near, way] + quickest[across, way])
                    quickest[near, way] = min(quickest[near, way], ticks[far, way] + quickest[across, 1 - way])


@inline_kernel
def _seek(links: _Upward, at: int, far: int) -> int:
    """The first link from `at` on that ends where `far` does. Any two higher neighbours of a vertex are linked."""
    while links.other[at] != links.other[far]:
        at += 1
    return at
