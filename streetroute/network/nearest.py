"""Find the segment nearest a spot. Segments are short, so sorting them by the cell of their middle is index enough."""

import numpy as np

from streetroute.jit import lean_kernel
from streetroute.network.arrays import spans

_CELL_M = 50.0
# Cells are numbered column by column, and a column spans the globe.
_COLUMN = 1 << 21


class SegmentIndex:
    """`flat` holds points in metres, and `ends` the two points of each segment."""

    def __init__(self, flat: np.ndarray, ends: np.ndarray) -> None:
        a, b = flat.take(ends[:, 0], axis=0), flat.take(ends[:, 1], axis=0)
        cells = _cells((a + b) / 2)
        self._order = np.argsort(cells)
        self._flat, self._ends, self._cells = flat, ends.take(self._order, axis=0), cells[self._order]
        self._half_m = float(np.abs(b - a).max(initial=0)) / 2

    def nearest(self, spots: np.ndarray, metres: float) -> np.ndarray:
        """Each spot's nearest segment, or -1 if none is within so many metres."""
        found = np.full(len(spots), -1)
        for reach in (min(metres, _CELL_M - 1), metres):
            rows = np.flatnonzero(found < 0)
            begins, ends = self._spans(spots[rows], reach)
            _scan(self._flat, self._ends, self._order, spots, rows, begins, ends, reach, found)
        return found

    def around(self, spot: np.ndarray, metres: float) -> np.ndarray:
        """The segments within so many metres of a spot, and some that are a little farther."""
        begins, ends = self._spans(spot[None], metres)
        return self._order[spans(begins[0], ends[0])[1]]

    def _spans(self, spots: np.ndarray, metres: float) -> np.ndarray:
        """Where each column of cells round each spot begins among the sorted segments, and where it ends."""
        cells = int((metres + self._half_m) // _CELL_M) + 1
        middles = _cells(spots)[:, None] + _COLUMN * np.arange(-cells, cells + 1)
        return np.searchsorted(self._cells, [middles - cells, middles + cells + 1])


def _cells(spots: np.ndarray) -> np.ndarray:
    cell = np.floor(spots / _CELL_M).astype(np.int64)
    return cell[:, 0] * _COLUMN + cell[:, 1]


@lean_kernel
def _scan(
    flat: np.ndarray,
    segments: np.ndarray,
    numbers: np.ndarray,
    spots: np.ndarray,
    rows: np.ndarray,
    begins: np.ndarray,
    ends: np.ndarray,
    reach: float,
    found: np.ndarray,
) -> None:
    """For each row, try the segments of its spans. Of equally near ones the lowest number wins."""
    for index in range(len(rows)):
        row, least = rows[index], reach * reach
        for span in range(begins.shape[1]):
            for at in range(begins[index, span], ends[index, span]):
                a, b = segments[at, 0], segments[at, 1]
                east, north = spots[row, 0] - flat[a, 0], spots[row, 1] - flat[a, 1]
                dx, dy = flat[b, 0] - flat[a, 0], flat[b, 1] - flat[a, 1]
                share = min(1.0, max(0.0, (east * dx + north * dy) / max(dx * dx + dy * dy, 1e-12)))
                square = (east - share * dx) ** 2 + (north - share * dy) ** 2
                if square < least or (square == least and numbers[at] < found[row]):
                    least, found[row] = square, numbers[at]
