"""A contraction hierarchy by nested dissection, for maps with no main roads to rank first, such as an even grid.

The map is halved again and again, and the vertices on each cut rank above both halves. Every shortcut that this order
could need is added, with no search for witnesses. Then those that are no quickest path are dropped. This is Dibbelt,
Strasser and Wagner's customizable contraction hierarchy, with their perfect witness search.
"""

from itertools import chain
from typing import NamedTuple

import numpy as np

from streetroute.jit import inline_kernel, lean_kernel
from streetroute.streets.arrays import group, offsets, owners, split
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
    rank = _ranks(spots, tail, head)
    count = len(spots)
    tail, head, ticks = rank[tail[tail != head]], rank[head[tail != head]], ticks[tail != head]
    lower = np.minimum(tail, head)
    higher = np.maximum(tail, head)
    first, other = _fill_in(lower, higher, count)
    links = _Upward(first, other, *(np.full((len(other), 2), value, np.int32) for value in (_FAR, -1)))
    own = owners(first)
    keys = own * count + other
    np.minimum.at(links.ticks, (keys.searchsorted(lower * count + higher), np.where(tail < head, OUT, IN)), ticks)
    quickest = np.empty_like(links.ticks)
    _time_links(links, quickest)
    way, link = np.nonzero(((links.ticks == quickest) & (quickest < _FAR)).T)
    sizes = np.bincount(way * count + own[link], minlength=2 * count)
    return hierarchy_of(rank, sizes, other[link], quickest[link, way] / TICKS_A_SECOND, links.via[link, way])


def _ranks(spots: np.ndarray, tail: np.ndarray, head: np.ndarray) -> np.ndarray:
    """All cells of a level are halved at once, across their longer side. The heads of the arcs across are the cut."""
    level_of = np.full(len(spots), 64)
    cell = np.zeros(len(spots), int)
    left = np.arange(len(spots))
    for level in range(len(spots).bit_length() + 2):
        cell[left] = own = np.unique(cell[left], return_inverse=True)[1]
        first, order = group(own, 1)
        by_cell = spots.take(left[order], axis=0)
        extent = np.maximum.reduceat(by_cell, first[:-1]) - np.minimum.reduceat(by_cell, first[:-1])
        along = spots[left, extent.argmax(axis=1)[own]]
        middle = along[np.lexsort((along, own))[(first[:-1] + first[1:]) // 2]]
        cell[left] = 2 * own + (along >= middle[own])
        level_of[head[cell[tail] != cell[head]]] = level
        is_left = level_of > level
        uncut = is_left[tail] & is_left[head]
        tail, head = tail[uncut], head[uncut]
        if not len(tail):
            break
        left = np.flatnonzero(is_left)
    return np.argsort(np.argsort(-level_of, kind="stable"))


def _fill_in(lower: np.ndarray, higher: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Add links until any two higher neighbours of a vertex are linked. Returns `first` and `other` of an _Upward.

    It is enough that each vertex hands its links on to the lowest of its higher neighbours.
    """
    first, order = group(lower, count)
    links = split(higher[order].tolist(), first)
    for own in links:
        own[:] = sorted(set(own))
        if own:
            links[own[0]] += own[1:]
    return offsets([len(own) for own in links]), np.fromiter(chain.from_iterable(links), np.int32)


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
                        ticks[across, way] = through
                        links.via[across, way] = vertex
    for vertex in range(len(first) - 2, -1, -1):
        for near in range(first[vertex], first[vertex + 1]):
            quickest[near, OUT] = ticks[near, OUT]
            quickest[near, IN] = ticks[near, IN]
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
