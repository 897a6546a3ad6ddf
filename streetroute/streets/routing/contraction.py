"""Build a contraction hierarchy: take vertices out one by one, and add the shortcuts that keep all times."""

from typing import NamedTuple

import numpy as np

from streetroute.jit import inline_kernel, lean_kernel
from streetroute.streets.arrays import spans
from streetroute.streets.build.turn_graph import TICKS_A_SECOND
from streetroute.streets.routing.dissection import dissect
from streetroute.streets.routing.heap import pop, push
from streetroute.streets.routing.hierarchy import IN, OUT, Hierarchy, hierarchy_of

# `hops` counts the original arcs in a shortcut, and `via` is the vertex that it passes, or -1.
_ARC = np.dtype((np.record, [("other", "i4"), ("ticks", "i4"), ("via", "i4"), ("hops", "i4")]))
# A vertex's arcs lie in the pool from `first` up to `last`, and have room up to `end`.
_LIST = np.dtype((np.record, [("first", "i8"), ("last", "i8"), ("end", "i8")]))
_FAR = 1 << 30
# A witness search settles at most so many vertices.
_SETTLED_TO_RANK, _SETTLED_TO_CONTRACT = 60, 1_000
# The work allowed, in arcs looked at. Real cities need under half of it.
_LEAST_WORK, _WORK_A_VERTEX = 30_000_000, 3_200


class _Graph(NamedTuple):
    """`lists[way, v]` spans those of the pool of `arcs` that join v to the vertices that are still in the graph.

    `used` counts the pool's arcs. A witness search has its times in `ticks`, and those that it must match in `wanted`.
    """

    lists: np.ndarray
    arcs: np.ndarray
    used: np.ndarray
    work_left: np.ndarray
    depth: np.ndarray
    ticks: np.ndarray
    wanted: np.ndarray
    touched: np.ndarray
    heap: np.ndarray


def contract(spots: np.ndarray, tail: np.ndarray, head: np.ndarray, seconds: np.ndarray) -> Hierarchy:
    """The hierarchy of a graph with these arcs.

    Where the searches for witnesses grow too long, the vertices' `spots` in a plane give the order instead.
    """
    count = len(spots)
    ticks = np.rint(seconds * TICKS_A_SECOND).astype(np.int64)
    room = 64 * (len(tail) + count)
    graph = _Graph(
        lists=np.zeros((2, count), _LIST),
        arcs=np.empty(room, _ARC),
        used=np.zeros(1, int),
        work_left=np.array([_LEAST_WORK + _WORK_A_VERTEX * count]),
        depth=np.zeros(count, np.int32),
        ticks=np.full(count, _FAR, np.int32),
        wanted=np.full(count, -1, np.int32),
        touched=np.empty(count + 1, np.int32),
        heap=np.empty(room, int),
    )
    rank = np.empty(count, np.int64)
    _contract_all(graph, tail.astype(np.int64), head.astype(np.int64), ticks, rank, np.zeros(count + 2, int))
    if graph.used[0] > room or graph.work_left[0] < 0:
        return dissect(spots, tail, head, ticks)
    by_rank = graph.lists[:, np.argsort(rank)].ravel()
    first, at = spans(by_rank["first"], by_rank["last"])
    arcs = graph.arcs[at]
    via = np.where(arcs["via"] < 0, -1, rank[arcs["via"]])
    return hierarchy_of(rank, np.diff(first), rank[arcs["other"]], arcs["ticks"] / TICKS_A_SECOND, via)


@lean_kernel
def _contract_all(
    graph: _Graph, tail: np.ndarray, head: np.ndarray, ticks: np.ndarray, rank: np.ndarray, queue: np.ndarray
) -> None:
    """Always take out the vertex that adds least. Its priority is worked out afresh when it comes up."""
    for arc in range(len(tail)):
        if tail[arc] != head[arc]:
            _link(graph, tail[arc], head[arc], ticks[arc], -1, 1)
    for vertex in range(len(rank)):
        push(queue, _shortcuts(graph, vertex, False), vertex)
    done = 0
    while queue[0] and graph.work_left[0] >= 0:
        _, vertex = pop(queue)
        priority = _shortcuts(graph, vertex, False)
        if queue[0] and priority > queue[1] >> 31:
            push(queue, priority, vertex)
            continue
        _shortcuts(graph, vertex, True)
        rank[vertex] = done
        done += 1
        for way in range(2):
            own = graph.lists[way, vertex]
            for arc in range(own.first, own.last):
                other = graph.arcs[arc].other
                graph.depth[other] = max(graph.depth[other], graph.depth[vertex] + 1)
                theirs = graph.lists[1 - way, other]
                at = _find(graph, theirs, vertex)
                if at >= 0:
                    theirs.last -= 1
                    graph.arcs[at] = graph.arcs[theirs.last]


@inline_kernel
def _find(graph: _Graph, own: np.record, other: int) -> int:
    for arc in range(own.first, own.last):
        if graph.arcs[arc].other == other:
            return arc
    return -1


@lean_kernel
def _link(graph: _Graph, tail: int, head: int, ticks: int, via: int, hops: int) -> None:
    """Add an arc, or shorten the one that is there. A full list moves to the end of the pool."""
    for way in range(2):
        own = graph.lists[way, head if way else tail]
        other = tail if way else head
        at = _find(graph, own, other)
        if at >= 0 and graph.arcs[at].ticks <= ticks:
            return
        if at < 0 and own.last == own.end:
            first = graph.used[0]
            size = own.last - own.first
            graph.used[0] += 2 * size + 2
            if graph.used[0] > len(graph.arcs):
                return
            for index in range(size):
                graph.arcs[first + index] = graph.arcs[own.first + index]
            own.first = first
            own.last = first + size
            own.end = graph.used[0]
        if at < 0:
            at = own.last
            own.last += 1
        arc = graph.arcs[at]
        arc.other = other
        arc.ticks = ticks
        arc.via = via
        arc.hops = hops


@lean_kernel
def _shortcuts(graph: _Graph, vertex: int, add: bool) -> int:
    """Count or add the shortcuts that taking out a vertex needs. Returns its priority: its depth, plus
    the arcs and the hops added for each one removed."""
    outs, ins = graph.lists[OUT, vertex], graph.lists[IN, vertex]
    added, added_hops, hops = 0, 0, 0
    for onward in range(outs.first, outs.last):
        hops += graph.arcs[onward].hops
    for arriving in range(ins.first, ins.last):
        into = graph.arcs[arriving]
        hops += into.hops
        touched = _witnesses(graph, vertex, into, _SETTLED_TO_CONTRACT if add else _SETTLED_TO_RANK)
        for onward in range(outs.first, outs.last):
            out = graph.arcs[onward]
            if graph.ticks[out.other] > into.ticks + out.ticks:
                added += 1
                added_hops += into.hops + out.hops
                if add:
                    _link(graph, into.other, out.other, into.ticks + out.ticks, vertex, into.hops + out.hops)
        for index in range(touched):
            graph.ticks[graph.touched[index]] = _FAR
    removed = outs.last - outs.first + ins.last - ins.first
    return 250 * graph.depth[vertex] + 2000 * added // max(1, removed) + 1000 * added_hops // max(1, hops)


@inline_kernel
def _witnesses(graph: _Graph, avoided: int, into: np.record, most_settled: int) -> int:
    """Dijkstra from an arc's tail, round the avoided vertex, until each of its heads is reached as quickly
    as through it or cannot be. Returns the number of vertices touched."""
    outs, heap = graph.lists[OUT, avoided], graph.heap
    limit = open_heads = 0
    for onward in range(outs.first, outs.last):
        out = graph.arcs[onward]
        if out.other != into.other:
            graph.wanted[out.other] = into.ticks + out.ticks
            open_heads += 1
            limit = max(limit, into.ticks + out.ticks)
    heap[0] = graph.ticks[into.other] = 0
    graph.touched[0] = into.other
    touched = 1
    push(heap, 0, into.other)
    while heap[0] and most_settled and open_heads:
        ticks, vertex = pop(heap)
        if ticks > graph.ticks[vertex]:
            continue
        own = graph.lists[OUT, vertex]
        most_settled -= 1
        graph.work_left[0] -= 4 + own.last - own.first
        for index in range(own.first, own.last):
            other = graph.arcs[index].other
            further = ticks + graph.arcs[index].ticks
            if further <= limit and further < graph.ticks[other] and other != avoided:
                if graph.ticks[other] == _FAR:
                    graph.touched[touched] = other
                    touched += 1
                open_heads -= further <= graph.wanted[other] < graph.ticks[other]
                graph.ticks[other] = further
                push(heap, further, other)
    for onward in range(outs.first, outs.last):
        graph.wanted[graph.arcs[onward].other] = -1
    return touched
