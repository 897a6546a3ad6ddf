"""Hub labels: drive times between any of very many places, in memory that grows in line with them.

Vertices of one district reach their far hubs alike, and those along one street nearly all their hubs. So a label has
three parts: two that it may share with others, some seconds later, and a few hubs of its own.
"""

from typing import NamedTuple

import numpy as np

from streetroute.jit import as_int, inline_kernel, lean_kernel
from streetroute.model.drive_times import LABEL_PART, Hubs
from streetroute.streets.routing.hierarchy import IN, OUT, Hierarchy, Places, above

_PARTS, _OWN = 3, 2
# A neighbour's first part is shared if it holds this much of the label, and its second if the two together do.
_IN_COMMON = (0.45, 0.85)


class HubLabels(NamedTuple):
    """`parts[way, v]` are the parts of a vertex's label, which are spans of `hub` and `seconds`."""

    parts: np.ndarray
    hub: np.ndarray
    seconds: np.ndarray


class _Draft(NamedTuple):
    """The label in the making: a list of its `hubs`, and for each the least seconds and how many neighbours have it.

    A hub that has no `holders` is left out. Loops over hubs use unsigned indices, which Numba need not test for a sign.
    """

    hubs: np.ndarray
    best: np.ndarray
    holders: np.ndarray


def label_vertices(hierarchy: Hierarchy, vertices: np.ndarray) -> HubLabels:
    """The labels of these vertices, and of all above them."""
    count = len(hierarchy.rank)
    needed = above(hierarchy, OUT, vertices) | above(hierarchy, IN, vertices)
    room = 200 * int(needed.sum())
    while True:
        labels = HubLabels(
            np.zeros((2, count, _PARTS), LABEL_PART), np.empty(room, np.int32), np.empty(room, np.float32)
        )
        draft = _Draft(np.empty(count + 1, np.int32), np.full(count, np.inf, np.float32), np.zeros(count, np.int32))
        if (used := _label_all(hierarchy, needed, labels, draft)) >= 0:
            _number_by_use(labels.hub[:used], count)
            return HubLabels(labels.parts, labels.hub[:used], labels.seconds[:used])
        room *= 3


def _number_by_use(hub: np.ndarray, count: int) -> None:
    """Renumber the hubs, the commonest first, so that a solver's times to them lie close together in memory."""
    chunks = np.array_split(hub, 1 + len(hub) // count)
    uses = sum((np.bincount(chunk, minlength=count) for chunk in chunks), np.zeros(count, int))
    number = np.argsort(-uses, kind="stable").argsort().astype(np.int32)
    for chunk in chunks:
        chunk[:] = number[chunk]


def hubs_of(labels: HubLabels, leaving: Places, reaching: Places) -> Hubs:
    """A place's label is the parts of all its vertices, so no hub is copied."""
    count = labels.parts.shape[1]
    parts = labels.parts.reshape(-1, _PARTS).take(np.append(leaving.vertex, count + reaching.vertex), axis=0)
    first = _PARTS * np.array([leaving.first, len(leaving.vertex) + reaching.first], np.int32)
    return Hubs(first, parts.ravel(), labels.hub, labels.seconds, count)


@lean_kernel
def _label_all(hierarchy: Hierarchy, needed: np.ndarray, labels: HubLabels, draft: _Draft) -> int:
    """From the top down: a label is the vertex itself and the best of its higher neighbours' labels, less
    the hubs that another hub reaches sooner. Returns the entries used, or -1 if there is no room."""
    used = 0
    for vertex in range(len(needed) - 1, -1, -1):
        for way in range(2 if needed[vertex] else 0):
            first = as_int(hierarchy.first[way, vertex])
            last = as_int(hierarchy.first[way, vertex + 1])
            count = _merge(hierarchy, labels, draft, way, first, last)
            if used + count >= len(labels.hub):
                return -1
            through, shared = first, _OWN
            if last - first != 1:
                kept = _prune(labels, draft, 1 - way, count, last - first)
                through, shared = _parts_to_share(hierarchy, labels, draft, way, first, last, kept)
            for kind in range(shared):
                part, theirs = labels.parts[way, vertex, kind], labels.parts[way, hierarchy.other[through], kind]
                part.first = theirs.first
                part.last = theirs.last
                part.later_s = theirs.later_s + hierarchy.seconds[through]
                for entry in range(part.first, part.first if last - first == 1 else part.last):
                    if draft.best[labels.hub[entry]] == labels.seconds[entry] + part.later_s:
                        draft.holders[labels.hub[entry]] = 0
            own = labels.parts[way, vertex, shared]
            own.first = used
            labels.hub[used] = vertex
            labels.seconds[used] = 0
            used += 1
            for index in range(count):
                hub = draft.hubs[index]
                labels.hub[used] = hub
                labels.seconds[used] = draft.best[hub]
                used += draft.holders[hub] > 0
                draft.best[hub] = np.inf
                draft.holders[hub] = 0
            own.last = used
    return used


@inline_kernel
def _merge(hierarchy: Hierarchy, labels: HubLabels, draft: _Draft, way: int, first: int, last: int) -> int:
    """Draft the labels at the ends of some arcs, and count the hubs. A lone arc's shared parts stay shared."""
    count = 0
    for arc in range(first, last):
        for kind in range(_OWN if last - first == 1 else 0, _PARTS):
            part = labels.parts[way, hierarchy.other[arc], kind]
            later_s = part.later_s + hierarchy.seconds[arc]
            for entry in range(np.uint64(part.first), np.uint64(part.last)):
                draft.hubs[count] = hub = np.uint32(labels.hub[entry])
                count += draft.holders[hub] == 0
                draft.holders[hub] += 1
                draft.best[hub] = min(draft.best[hub], labels.seconds[entry] + later_s)
    return count


@inline_kernel
def _prune(labels: HubLabels, draft: _Draft, other_way: int, count: int, neighbours: int) -> int:
    """Leave out the hubs that are reached sooner by way of another, and count the rest. One that every neighbour
    has is reached by the quickest way."""
    kept = count
    for index in range(count):
        hub = draft.hubs[index]
        if draft.holders[hub] < neighbours and _is_outdone(labels, draft.best, other_way, hub):
            draft.holders[hub] = 0
            kept -= 1
    return kept


@inline_kernel
def _is_outdone(labels: HubLabels, best: np.ndarray, way: int, hub: int) -> bool:
    for kind in range(_PARTS):
        part = labels.parts[way, hub, kind]
        time = best[hub] - part.later_s
        for entry in range(np.uint64(part.first), np.uint64(part.last)):
            if best[np.uint32(labels.hub[entry])] + labels.seconds[entry] < time:
                return True
    return False


@inline_kernel
def _parts_to_share(
    hierarchy: Hierarchy, labels: HubLabels, draft: _Draft, way: int, first: int, last: int, kept: int
) -> tuple[int, int]:
    """The arc whose end's first parts have most in common with the draft, and how many of them are worth sharing."""
    most, chosen, shared = 0, first, 0
    for arc in range(first, last):
        same = 0
        for kind in range(_OWN):
            part = labels.parts[way, hierarchy.other[arc], kind]
            later_s = part.later_s + hierarchy.seconds[arc]
            for entry in range(np.uint64(part.first), np.uint64(part.last)):
                hub = np.uint32(labels.hub[entry])
                same += (draft.holders[hub] > 0) & (draft.best[hub] == labels.seconds[entry] + later_s)
            if same < _IN_COMMON[kind] * kept:
                break
            if same >= most:
                most = same
                chosen = arc
                shared = kind + 1
    return chosen, shared
