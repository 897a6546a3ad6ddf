"""Find the segments near a spot, and whether a straight line crosses any.

Spots are complex numbers: metres east and north of the map's centre. Segments are short, so it is index enough to sort
them by the grid cell of their middle.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from streetroute.jit import inline_kernel, kernel
from streetroute.jit.prepacked import prepacked

# A door or a path may lie on a wall, and that is no crossing.
TOUCH_M = 0.3
_CELL_M = 40.0
# Cells are numbered column by column, and a column spans the globe.
_COLUMN = 1 << 21
# Most callers want only the nearest segment, so segments are listed one ring at a time.
_RINGS_M = (0.0, 15.0), (15.0, 50.0), (50.0, np.inf)


class Near(NamedTuple):
    """A segment comes nearest to a spot at `foot`, a `share` of the way along it. `metres` includes its handicap."""

    metres: float
    segment: int
    share: float
    foot: complex


class _Grid(NamedTuple):
    """`cells` are in order, and `segment` has a segment's number for each. None reaches `half_m` beyond its cell."""

    points: np.ndarray
    ends: np.ndarray
    handicap: np.ndarray
    cells: np.ndarray
    segment: np.ndarray
    half_m: float


class SegmentIndex:
    """`ends` holds the two `points` of each segment.

    A segment counts as farther off by its `handicap` in metres, and is never found if that is infinite.
    """

    def __init__(self, points: np.ndarray, ends: np.ndarray, handicap: np.ndarray | float = 0.0) -> None:
        tail, head = points[ends.T]
        middle = (tail + head) / 2
        cells = (middle.real // _CELL_M * _COLUMN + middle.imag // _CELL_M).astype(np.int64)
        order = np.argsort(cells)
        half_m = float(np.abs(head - middle).max(initial=0))
        handicap = np.full(len(ends), handicap, np.float32)
        self._grid = prepacked(
            _Grid(points, np.ascontiguousarray(ends, np.int32), handicap, cells[order], order, half_m)
        )

    def around(self, spot: complex, metres: float) -> Iterator[Near]:
        """The segments within so many metres, nearest first. Of those equally near, the lowest number comes first."""
        for inner_m, outer_m in _RINGS_M:
            yield from map(Near._make, sorted(_in_ring(self._grid, spot, metres, inner_m, outer_m)))

    def nearest(self, spot: complex, metres: float, barriers: "SegmentIndex") -> Near | None:
        """The first of the segments `around` a spot that has no barrier between."""
        found = Near._make(_nearest(self._grid, spot, metres, barriers._grid))
        return found if found.segment >= 0 else None

    def crosses(self, start: complex, end: complex) -> bool:
        """Whether the straight line between two spots crosses a segment."""
        return _crosses(self._grid, start, end)


@kernel
def _nearest(grid: _Grid, spot: complex, metres: float, barriers: _Grid) -> tuple[float, int, float, complex]:
    best = np.inf, -1, 0.0, 0j
    for inner_m, outer_m in _RINGS_M:
        for near in _in_ring(grid, spot, metres, inner_m, outer_m):
            if near[:2] < best[:2] and not _crosses(barriers, spot, near[3]):
                best = near
        if best[1] >= 0:
            break
    return best


@kernel
def _in_ring(
    grid: _Grid, spot: complex, metres: float, inner_m: float, outer_m: float
) -> list[tuple[float, int, float, complex]]:
    """The fields of a Near for each segment within so many metres whose distance, with its handicap, is in a ring."""
    found = []
    reach = min(metres, outer_m) + grid.half_m
    south = int((spot.imag - reach) // _CELL_M)
    north = int((spot.imag + reach) // _CELL_M)
    for column in range(int((spot.real - reach) // _CELL_M), int((spot.real + reach) // _CELL_M) + 1):
        at = _bisect(grid.cells, column * _COLUMN + south)
        while at < len(grid.cells) and grid.cells[at] <= column * _COLUMN + north:
            segment = grid.segment[at]
            at += 1
            tail = grid.points[grid.ends[segment, 0]]
            step = grid.points[grid.ends[segment, 1]] - tail
            share = ((spot - tail) * step.conjugate()).real / max(step.real**2 + step.imag**2, 1e-12)
            share = min(max(share, 0.0), 1.0)
            foot = tail + share * step
            # Rounded to the micrometre, so that the segments which meet at a corner are equally near it.
            gap_m = np.rint(length(spot - foot) * 1e6) / 1e6
            if gap_m <= metres and inner_m <= gap_m + grid.handicap[segment] < outer_m:
                found.append((gap_m + grid.handicap[segment], segment, share, foot))
    return found


@inline_kernel
def length(step: complex) -> float:
    """As `abs`, which is slow because it guards against overflow."""
    return np.sqrt(step.real**2 + step.imag**2)


@inline_kernel
def _bisect(cells: np.ndarray, cell: int) -> int:
    """As np.searchsorted, whose compiled form makes every process import scipy.linalg, for a quarter of a second."""
    low = 0
    high = len(cells)
    while low < high:
        middle = (low + high) // 2
        if cells[middle] < cell:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def _crosses(grid: _Grid, start: complex, end: complex) -> bool:
    length_m = abs(end - start)
    if length_m < 2 * TOUCH_M:
        return False
    # Turned by this, the line runs along the real axis.
    turn = length_m / (end - start)
    for _, segment, _, _ in _in_ring(grid, (start + end) / 2, length_m / 2, 0.0, np.inf):
        tail = (grid.points[grid.ends[segment, 0]] - start) * turn
        head = (grid.points[grid.ends[segment, 1]] - start) * turn
        if tail.imag * head.imag <= 0 and tail.imag != head.imag:
            at_m = tail.real + (head.real - tail.real) * tail.imag / (tail.imag - head.imag)
            if TOUCH_M <= at_m <= length_m - TOUCH_M:
                return True
    return False
