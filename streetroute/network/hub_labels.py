"""Hub labels: drive times between any of very many places, in memory that grows in line with them.

Most vertices lie along a street, and reach nearly all their hubs through one vertex above them. So a label has two
parts: one that it may share with others, some seconds later, and a few hubs of its own.
"""

from typing import NamedTuple

import numpy as np

from streetroute.jit import as_int, inline_kernel, lean_kernel
from streetroute.model.drive_times import LABEL_PART, Hubs
from streetroute.network.hierarchy import IN, OUT, Hierarchy, Places, above

_SHARED, _OWN = 0, 1
# A part is shared if it and the label have this much in common, since the rest of it is read in vain.
_IN_COMMON = 0.7


class Labels(NamedTuple):
    """`parts[way, v]` are the two parts of a vertex's label, which are spans of `hub` and `seconds`."""

    parts: np.ndarray
    hub: np.ndarray
    seconds: np.ndarray


class _Draft(NamedTuple):
    """The label in the making: a list of its `hubs`, and for each the least seconds and how many neighbours have it.
    One that has no `holders` is left out."""

    hubs: np.ndarray
    best: np.ndarray
    holders: np.ndarray


def label_vertices(hierarchy: Hierarchy, vertices: np.ndarray) -> Labels:
    """The labels of these vertices, and of all above them."""
    count = len(hierarchy.rank)
    needed = above(hierarchy, OUT, vertices) | above(hierarchy, IN, vertices)
    room = 200 * int(needed.sum())
    while True:
        labels = Labels(np.zeros((2, count, 2), LABEL_PART), np.empty(room, np.int32), np.empty(room, np.float32))
        draft = _Draft(np.empty(count + 1, np.int32), np.full(count, np.inf, np.float32), np.zeros(count, np.int32))
        if (used := _label_all(hierarchy, needed, labels, draft)) >= 0:
            _number_by_use(labels.hub[:used], count)
            return Labels(labels.parts, labels.hub[:used], labels.seconds[:used])
        room *= 3


def _number_by_use(hub: np.ndarray, count: int) -> None:
    """The commonest hubs first, so that what is noted for each of them lies close together."""
    chunks = np.array_split(hub, 1 + len(hub) // count)
    uses = sum((np.bincount(chunk, minlength=count) for chunk in chunks), np.zeros(count, int))
    number = np.argsort(-uses, kind="stable").argsort().astype(np.int32)
    for chunk in chunks:
        chunk[:] = number[chunk]


def hubs_of(labels: Labels, leaving: Places, reaching: Places) -> Hubs:
    """A place's label is the parts of all its vertices, so no hub is copied."""
    parts = np.concatenate([labels.parts[OUT].take(leaving.vertex, 0), labels.parts[IN].take(reaching.vertex, 0)])
    first = 2 * np.array([leaving.first, len(leaving.vertex) + reaching.first], np.int32)
    return Hubs(first, parts.ravel(), labels.hub, labels.seconds, labels.parts.shape[1])


@lean_kernel
def _label_all(hierarchy: Hierarchy, needed: np.ndarray, labels: Labels, draft: _Draft) -> int:
    """From the top down: a label is the vertex itself and the best of its higher neighbours' labels, less
    the hubs that another hub reaches sooner. Returns the entries used, or -1 if there is no room."""
    used = 0
    for vertex in range(len(needed) - 1, -1, -1):
        for way in range(2 if needed[vertex] else 0):
            first, last = as_int(hierarchy.first[way, vertex]), as_int(hierarchy.first[way, vertex + 1])
            count = _merge(hierarchy, labels, draft, way, first, last)
            if used + count >= len(labels.hub):
                return -1
            through = first
            if last - first != 1:
                kept = _prune(labels, draft, 1 - way, count, last - first)
                through = _arc_to_share(hierarchy, labels, draft, way, first, last, kept)
            shared = own = labels.parts[way, vertex, _SHARED]
            if through >= 0:
                part, own = labels.parts[way, hierarchy.other[through], _SHARED], labels.parts[way, vertex, _OWN]
                shared.first, shared.last = part.first, part.last
                shared.later_s = part.later_s + hierarchy.seconds[through]
                for entry in range(part.first, part.first if last - first == 1 else part.last):
                    if draft.best[labels.hub[entry]] == labels.seconds[entry] + shared.later_s:
                        draft.holders[labels.hub[entry]] = 0
            own.first, labels.hub[used], labels.seconds[used], used = used, vertex, 0, used + 1
            for index in range(count):
                hub = draft.hubs[index]
                labels.hub[used], labels.seconds[used] = hub, draft.best[hub]
                used += draft.holders[hub] > 0
                draft.best[hub], draft.holders[hub] = np.inf, 0
            own.last = used
    return used


@inline_kernel
def _merge(hierarchy: Hierarchy, labels: Labels, draft: _Draft, way: int, first: int, last: int) -> int:
    """Draft the labels at the ends of some arcs, and count the hubs. A lone arc's shared part stays shared."""
    count = 0
    for arc in range(first, last):
        for kind in range(_OWN if last - first == 1 else _SHARED, 2):
            part = labels.parts[way, hierarchy.other[arc], kind]
            later_s = part.later_s + hierarchy.seconds[arc]
            for entry in range(np.uint64(part.first), np.uint64(part.last)):
                draft.hubs[count] = hub = np.uint32(labels.hub[entry])
                count += draft.holders[hub] == 0
                draft.holders[hub] += 1
                draft.best[hub] = min(draft.best[hub], labels.seconds[entry] + later_s)
    return count


@inline_kernel
def _prune(labels: Labels, draft: _Draft, other_way: int, count: int, neighbours: int) -> int:
    """Leave out the hubs that are reached sooner by way of another, and count the rest. One that every neighbour
    has is reached by the quickest way."""
    kept = count
    for index in range(count):
        hub = draft.hubs[index]
        if draft.holders[hub] < neighbours and _is_outdone(labels, draft.best, other_way, hub):
            draft.holders[hub], kept = 0, kept - 1
    return kept


@inline_kernel
def _is_outdone(labels: Labels, best: np.ndarray, way: int, hub: int) -> bool:
    for kind in range(2):
        part = labels.parts[way, hub, kind]
        time = best[hub] - part.later_s
        for entry in range(np.uint64(part.first), np.uint64(part.last)):
            if best[np.uint32(labels.hub[entry])] + labels.seconds[entry] < time:
                return True
    return False


@inline_kernel
def _arc_to_share(
    hierarchy: Hierarchy, labels: Labels, draft: _Draft, way: int, first: int, last: int, kept: int
) -> int:
    """The arc whose end's shared part has most in common with the draft, or -1 if that is too little."""
    most, chosen = _IN_COMMON * kept, -1
    for arc in range(first, last):
        part = labels.parts[way, hierarchy.other[arc], _SHARED]
        later_s, same = part.later_s + hierarchy.seconds[arc], 0
        for entry in range(np.uint64(part.first), np.uint64(part.last)):
            hub = np.uint32(labels.hub[entry])
            same += (draft.holders[hub] > 0) & (draft.best[hub] == labels.seconds[entry] + later_s)
        if same > most and same >= _IN_COMMON * (part.last - part.first):
            most, chosen = same, arc
    return chosen
