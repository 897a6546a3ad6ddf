"""The names of streets, and of the stops on them."""

import heapq
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from streetroute.network.arrays import group
from streetroute.network.geometry import bearing, distance_m
from streetroute.network.streets import Streets

_LONGEST_NAME = 200
_AT_M, _NEAR_M, _FARTHEST_M = 20.0, 150.0, 5_000.0
_COMPASS = ("north", "northeast", "east", "southeast", "south", "southwest", "west", "northwest")
_UNNAMED = {"service": "Service road", "track": "Track", "busway": "Busway"}


class Names(NamedTuple):
    """Piece p has the name `texts[of_piece[p]]`, in UTF-8. The first text is empty."""

    texts: np.ndarray
    of_piece: np.ndarray

    def text(self, piece: int) -> str:
        return self.texts[self.of_piece[piece]].decode(errors="replace")

    def fits(self, network: Any) -> bool:
        known = self.of_piece.dtype.kind == "i" and ((self.of_piece >= 0) & (self.of_piece < len(self.texts))).all()
        return bool(known and self.texts.dtype.kind == "S" and self.of_piece.shape == network.streets.metres.shape)


def encode_names(names: Sequence[str]) -> np.ndarray:
    """Each on one line, and cut short, since an array gives every name the room of the longest."""
    return np.array([" ".join(name.split())[:_LONGEST_NAME].encode(errors="replace") for name in names], "S")


def name_pieces(way_names: Sequence[str], way_of_piece: np.ndarray) -> Names:
    texts, numbers = np.unique(encode_names(["", *way_names])[np.append(0, way_of_piece + 1)], return_inverse=True)
    return Names(texts, numbers[1:].astype(np.int32))


class StopNamer:
    """Names the end of a piece by its street and the nearest cross street."""

    def __init__(self, streets: Streets, names: Names, points: np.ndarray, highways: Sequence[str]) -> None:
        self._streets, self._names, self._points, self._highways = streets, names, points, highways
        self._ends = streets.ends
        self._first, order = group(self._ends.ravel(), len(points))
        self._touching = order // 2

    def name(self, piece: int) -> str:
        here = self._points[self._ends[piece, 1]]
        street = self._names.text(piece) or _UNNAMED.get(self._highways[self._streets.highway[piece]], "Unnamed road")
        found = self._cross_street(piece, own_street_only=True) or self._cross_street(piece, own_street_only=False)
        if found is None:
            return f"{street} at {here[1]:.5f}, {here[0]:.5f}"
        cross, corner = self._names.text(found[0]), self._points[found[1]]
        metres = float(distance_m(corner, here))
        if metres <= _NEAR_M:
            return f"{street} {'at' if metres <= _AT_M else 'near'} {cross}"
        length = f"{round(metres, -1):.0f} m" if metres < 995 else f"{metres / 1000:.1f} km"
        return f"{street}, {length} {_COMPASS[round(float(bearing(corner, here)) / 45) % 8]} of {cross}"

    def _cross_street(self, piece: int, *, own_street_only: bool) -> tuple[int, int] | None:
        """The first piece with another name that a search along the streets meets, and the point where it does."""
        name_of = self._names.of_piece
        heap, seen = [(0.0, int(self._ends[piece, 1]))], set()
        while heap and heap[0][0] <= _FARTHEST_M:
            metres, point = heapq.heappop(heap)
            if point in seen:
                continue
            seen.add(point)
            for other, far_end in self._pieces_at(point):
                if name_of[other] not in (0, name_of[piece]):
                    return other, point
                if name_of[other] == name_of[piece] or not own_street_only:
                    heapq.heappush(heap, (metres + float(self._streets.metres[other]), far_end))
        return None

    def _pieces_at(self, point: int) -> Iterator[tuple[int, int]]:
        for piece in self._touching[self._first[point] : self._first[point + 1]].tolist():
            yield piece, int(self._ends[piece].sum()) - point
