"""Find the segment nearest a spot. Segments are short, so sorting them by the cell of their middle is index enough."""

from typing import NamedTuple

import numpy as np

from streetroute.jit import as_int, lean_kernel
from streetroute.jit.held import held
from streetroute.streets.arrays import spans
from streetroute.streets.geometry import as_complex
from streetroute.streets.warm_up import WarmUp

_CELL_M = 40.0
_FIRST_REACH_M = 30.0
# Cells are numbered column by column, and a column spans the globe.
_COLUMN = 1 << 21
_SPOTS_AT_ONCE = 256
# In spots, of which each call counts for 100 more.
_WARM_UP = WarmUp(30_000)


class Near(NamedTuple):
    """Segments, how far along each its spot is nearest, from 0 to 1, and the metres to there plus the handicap."""

    segment: np.ndarray
    share: np.ndarray
    metres: np.ndarray


class _Grid(NamedTuple):
    """`cells` are in order, with the number of a segment for each. No segment reaches `half_m` beyond its cell."""

    points: np.ndarray
    ends: np.ndarray
    handicap: np.ndarray
    cells: np.ndarray
    segment: np.ndarray
    half_m: float


class SegmentIndex:
    """`flat` holds points in metres, and `ends` the two points of each segment. A segment counts as farther off by its
    `handicap`. Of those that are equally near, to the micrometre, the lowest number wins."""

    def __init__(self, flat: np.ndarray, ends: np.ndarray, handicap: np.ndarray | None = None) -> None:
        points, ends = as_complex(flat), np.ascontiguousarray(ends, np.int32)
        middle, half = points.take(ends[:, 0]), points.take(ends[:, 1])
        half -= middle
        half *= 0.5
        middle += half
        cells, half_m = _cell(middle.real) * _COLUMN + _cell(middle.imag), np.abs(half.view(float)).max(initial=0)
        order = np.argsort(cells)
        handicap = np.zeros(len(ends), np.float32) if handicap is None else handicap
        self._grid = held(_Grid(points, ends, handicap, cells.take(order), order.astype(np.int32), float(half_m)))

    def nearest(self, spots: np.ndarray, metres: float) -> Near:
        """Each spot's nearest segment of those within so many metres; else -1, at an infinite distance."""
        found = Near(np.empty(len(spots), np.int64), np.empty(len(spots)), np.empty(len(spots)))
        if not _WARM_UP.covers(len(spots) + 100):
            _scan(self._grid, as_complex(spots), float(metres), found)
            return found
        found.segment[:], found.share[:], found.metres[:] = -1, 0, np.inf
        for reach in sorted({min(metres, _FIRST_REACH_M), metres}):
            open_rows = np.flatnonzero(found.metres >= _FIRST_REACH_M)
            for top in range(0, len(open_rows), _SPOTS_AT_ONCE):
                rows = open_rows[top : top + _SPOTS_AT_ONCE]
                row, near = self.around(spots[rows], reach)
                best = np.diff(row, prepend=-1) > 0
                for column, values in zip(found, near, strict=True):
                    column[rows[row[best]]] = values[best]
        return found

    def nearest_to(self, spot: complex, metres: float) -> tuple[int, float, float]:
        """`nearest` for one spot, for a process that `is_warm`."""
        return _nearest_to(self._grid, spot, metres)

    def around(self, spots: np.ndarray, metres: float) -> tuple[np.ndarray, Near]:
        """Every pair of a spot's row and a segment within so many metres of it: by row, and then nearest first."""
        grid, reach = self._grid, metres + self._grid.half_m
        low, high = _cell(spots - reach), _cell(spots + reach)
        columns = (low[:, :1] + np.arange(int(2 * reach // _CELL_M) + 2)) * _COLUMN
        begins, ends = grid.cells.searchsorted([(columns + low[:, 1:]).ravel(), (columns + high[:, 1:] + 1).ravel()])
        segment = grid.segment.take(spans(begins, ends)[1])
        row = np.arange(len(spots)).repeat((ends - begins).reshape(columns.shape).sum(axis=1))
        a, b = grid.points.take(grid.ends.take(segment, axis=0)).T
        step, offset = b - a, as_complex(spots).take(row) - a
        back = step.conjugate()
        share = np.minimum(np.maximum((offset * back).real / np.maximum((step * back).real, 1e-12), 0), 1)
        gap = np.abs(offset - share * step)
        kept = (gap <= metres).nonzero()[0]
        row, segment, share = row[kept], segment[kept], share[kept]
        apart = np.rint(gap[kept] * 1e6) / 1e6 + grid.handicap[segment]
        order = np.lexsort((segment, apart, row))
        return row[order], Near(segment[order], share[order], apart[order])


def is_warm() -> bool:
    """Whether this process has done enough to be worth loading the kernels."""
    return not _WARM_UP.covers(0)


def _cell(metres: np.ndarray) -> np.ndarray:
    return np.floor(metres / _CELL_M).astype(np.int64)


@lean_kernel
def _scan(grid: _Grid, spots: np.ndarray, metres: float, found: Near) -> None:
    for row in range(len(spots)):
        found.segment[row], found.share[row], found.metres[row] = _nearest_to(grid, spots[row], metres)


@lean_kernel
def _nearest_to(grid: _Grid, spot: complex, metres: float) -> tuple[int, float, float]:
    """Try the cells close round the spot, column by column, and then those farther out if need be."""
    best, best_share, least, reach = -1, 0.0, np.inf, min(_FIRST_REACH_M, metres)
    while True:
        box = reach + grid.half_m
        south, north = int((spot.imag - box) // _CELL_M), int((spot.imag + box) // _CELL_M)
        for column in range(int((spot.real - box) // _CELL_M), int((spot.real + box) // _CELL_M) + 1):
            at, size = 0, len(grid.cells)
            while size:
                below = grid.cells[at + size // 2] < column * _COLUMN + south
                at, size = (at + size // 2 + 1, (size - 1) // 2) if below else (at, size // 2)
            while at < len(grid.cells) and grid.cells[at] <= column * _COLUMN + north:
                segment, at = as_int(grid.segment[at]), at + 1
                a = grid.points[grid.ends[segment, 0]]
                step, offset = grid.points[grid.ends[segment, 1]] - a, spot - a
                share = (offset * step.conjugate()).real / max((step * step.conjugate()).real, 1e-12)
                share = min(max(share, 0.0), 1.0)
                gap = offset - share * step
                gap_m = np.sqrt(gap.real * gap.real + gap.imag * gap.imag)
                apart = np.rint(gap_m * 1e6) / 1e6 + grid.handicap[segment]
                if gap_m <= reach and (apart < least or (apart == least and segment < best)):
                    best, best_share, least = segment, share, apart
        if least < reach or reach == metres:
            return best, best_share, least
        reach = metres
