"""Where a shuttle turns round at a side road or driveway: on country roads, where the next way round is far off."""

import numpy as np

from streetroute.jit import lean_kernel
from streetroute.streets.arrays import owners
from streetroute.streets.build.pieces import Pieces, possible_turns
from streetroute.streets.osm import tags
from streetroute.streets.osm.segments import Segments
from streetroute.streets.routing.heap import pop, push

FAR_ROUND_M = 1_500
# With more pieces of street than this within that drive, the place is a town.
_MOST_PIECES = 100


def side_turnings(segments: Segments, pieces: Pieces) -> np.ndarray:
    """Where a side road or driveway leaves a two-way road that has no other way round ahead: the point before, and
    the point itself."""
    wide = np.array([tags.has_room_to_turn(found) for found in segments.way_tags])[segments.way]
    opening = np.bincount(np.append(segments.tail[wide], segments.head[wide]), minlength=len(segments.points)) > 2
    twins = np.flatnonzero(np.diff(pieces.stretch) == 0)
    reverse = np.full(len(pieces.tail), -1)
    reverse[twins] = twins + 1
    reverse[twins + 1] = twins
    plain = (reverse >= 0) & pieces.may_stop
    piece_of = owners(pieces.first)
    passed = opening[pieces.shape] & plain[piece_of]
    passed[pieces.first[:-1]] = False

    before, after, allowed, _ = possible_turns(pieces)
    allowed &= pieces.zone[after] <= pieces.zone[before]
    first = np.searchsorted(before[allowed], np.arange(len(reverse) + 1))
    far = np.zeros(len(reverse), bool)
    seen = np.full(len(reverse), -1)
    heap = np.zeros((_MOST_PIECES + 1) * int(np.diff(first).max()) + 2, np.int64)
    metres = np.rint(pieces.metres).astype(np.int64)
    starts = np.unique(piece_of[passed])
    _mark_far(first, after[allowed], metres, reverse, plain, starts, seen, heap, far)
    at = np.flatnonzero(passed & far[piece_of])
    return np.column_stack([pieces.shape[at - 1], pieces.shape[at]])


@lean_kernel
def _mark_far(
    first: np.ndarray,
    after: np.ndarray,
    metres: np.ndarray,
    reverse: np.ndarray,
    plain: np.ndarray,
    starts: np.ndarray,
    seen: np.ndarray,
    heap: np.ndarray,
    far: np.ndarray,
) -> None:
    """Dijkstra from each start. It is `far` if a plain road runs out the distance before the way back is found."""
    for start in starts:
        heap[0] = settled = 0
        push(heap, 0, start)
        while heap[0] and settled < _MOST_PIECES:
            driven, piece = pop(heap)
            if piece == reverse[start]:
                break
            if driven > FAR_ROUND_M:
                far[start] |= plain[piece]
            elif seen[piece] != start:
                seen[piece] = start
                settled += 1
                for turn in range(first[piece], first[piece + 1]):
                    push(heap, driven + metres[after[turn]], after[turn])
