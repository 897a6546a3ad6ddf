"""Find the segment nearest a spot. Segments are short, so sorting them by the cell of their middle is index enough."""

from typing import NamedTuple

import numpy as np

from streetroute.network.arrays import spans

_CELL_M = 40.0
_FIRST_REACH_M = 30.0
# Cells are numbered column by column, and a column spans the globe.
_COLUMN = 1 << 21
_SPOTS_AT_ONCE = 256


class Near(NamedTuple):
    """Segments, how far along each its spot is nearest, from 0 to 1, and the metres to there plus the handicap."""

    segment: np.ndarray
    share: np.ndarray
    metres: np.ndarray


class SegmentIndex:
    """`flat` holds points in metres, and `ends` the two points of each segment. A segment counts as farther off by its
    `handicap`. Of equally near ones the lowest number wins."""

    def __init__(self, flat: np.ndarray, ends: np.ndarray, handicap: np.ndarray | None = None) -> None:
        self._points, self._ends = _as_complex(flat), ends
        self._handicap = np.zeros(len(ends), np.uint8) if handicap is None else handicap
        a, b = self._points.take(ends[:, 0]), self._points.take(ends[:, 1])
        b -= a
        a += b / 2
        cells = _cell(a.real) * _COLUMN + _cell(a.imag)
        self._order = np.argsort(cells).astype(np.int32)
        self._cells, self._half_m = cells.take(self._order), float(np.abs(b.view(float)).max(initial=0)) / 2

    def nearest(self, spots: np.ndarray, metres: float) -> Near:
        """Each spot's nearest segment of those within so many metres; else -1, at an infinite distance."""
        found = Near(np.full(len(spots), -1), np.zeros(len(spots)), np.full(len(spots), np.inf))
        for reach in (min(metres, _FIRST_REACH_M), metres):
            open_rows = (found.metres >= _FIRST_REACH_M).nonzero()[0]
            for top in range(0, len(open_rows), _SPOTS_AT_ONCE):
                rows = open_rows[top : top + _SPOTS_AT_ONCE]
                row, near = self.around(spots[rows], reach)
                heads = row.searchsorted(np.arange(len(rows)))
                best = heads[heads < np.append(heads[1:], len(row))]
                for column, values in zip(found, near, strict=True):
                    column[rows[row[best]]] = values[best]
        return found

    def around(self, spots: np.ndarray, metres: float) -> tuple[np.ndarray, Near]:
        """Every pair of a spot's row and a segment within so many metres of it: by row, and then nearest first."""
        reach = metres + self._half_m
        low, high = _cell(spots - reach), _cell(spots + reach)
        columns = (low[:, :1] + np.arange(int(2 * reach // _CELL_M) + 2)) * _COLUMN
        begins, ends = self._cells.searchsorted([(columns + low[:, 1:]).ravel(), (columns + high[:, 1:] + 1).ravel()])
        segment = self._order.take(spans(begins, ends)[1])
        row = np.arange(len(spots)).repeat((ends - begins).reshape(columns.shape).sum(axis=1))
        a, b = self._points.take(self._ends.take(segment, axis=0)).T
        step, offset = b - a, _as_complex(spots).take(row) - a
        back = step.conjugate()
        share = np.minimum(np.maximum((offset * back).real / np.maximum((step * back).real, 1e-12), 0), 1)
        gap = np.abs(offset - share * step)
        kept = (gap <= metres).nonzero()[0]
        row, segment, share = row[kept], segment[kept], share[kept]
        # Two segments that are nearest at their common point must come out equal.
        apart = gap[kept].round(6) + self._handicap[segment]
        order = np.lexsort((segment, apart, row))
        return row[order], Near(segment[order], share[order], apart[order])


def _as_complex(flat: np.ndarray) -> np.ndarray:
    """One number for each point, since NumPy picks those several times as fast as rows."""
    return np.ascontiguousarray(flat).view(complex)[:, 0]


def _cell(metres: np.ndarray) -> np.ndarray:
    return np.floor(metres / _CELL_M).astype(np.int64)
