"""Find a table's header, and gather the rows below it into blocks of the columns that are read."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from streetroute.io.tables.cells import Column, from_numpy, is_text, take, text_column, to_numpy
from streetroute.io.tables.columns import only_units
from streetroute.io.tables.grid import MAX_COLUMNS, Grid, Row, Score
from streetroute.model.errors import InputError, warn

MAX_ROWS = 2_000_000
HEADER_WITHIN = 50

_TOTALS = {"total", "totals", "grand total", "sum"}

# A pyarrow table with a column for each meaning, and these: the row's number, and what is wrong with its shape.
Block = Any
NUMBER, FAULT = "#number", "#fault"


def too_many_rows(source: object) -> InputError:
    return InputError(f"{source}: more than the limit of {MAX_ROWS:,} rows; split it")


def find_header(rows: Sequence[Row], score: Score, source: str) -> Row:
    """The best header among the first rows, and the number of the last row that belongs to it."""
    top = [cells for _, cells in rows[:HEADER_WITHIN]]
    if any(any(cells[MAX_COLUMNS:]) for cells in top):
        raise InputError(f"{source}: more than the limit of {MAX_COLUMNS:,} columns")
    if not any(map(any, top)):
        raise InputError(f"{source}: the table is empty")
    merits = list(map(score, top))
    if not any(merits):
        # Where nothing is recognised, the fullest row is the one to show in the message.
        merits = [sum(map(bool, cells)) for cells in top]
    best = merits.index(max(merits))
    number, headers = rows[best]
    if best + 1 < len(rows) and only_units(rows[best + 1][1]):
        number = rows[best + 1][0]
        warn(f"{source}, row {number}: passed over as a row of units")
    return number, headers


def blocks_below(header: Row, columns: dict[str, int], grids: Iterable[Grid], source: str) -> Iterator[Block]:
    """Empty rows, repeats of the header and a last row of totals are passed over."""
    header_number, headers = header
    last_block, last_grid, last_row = None, None, 0
    rows = empty_rows = short_rows = 0
    for grid in grids:
        cells = list(map(grid.column, columns.values()))
        is_repeat = _holding(grid, cells, [headers[position] for position in columns.values()])
        kept = np.flatnonzero((grid.numbers > header_number) & ~is_repeat & ~_blank_from(grid, 0))
        rows += len(kept)
        empty_rows += len(grid) - len(kept)
        if empty_rows > MAX_ROWS + HEADER_WITHIN + 2 * rows:
            raise too_many_rows(source)
        if not len(kept):
            continue
        faults = {
            index: f": it has {grid.widths[index]} cells, and the header {len(headers)}"
            for index in np.flatnonzero(~_blank_from(grid, len(headers))).tolist()
        }
        # People who type a table leave out empty cells at a row's end; an export does so only when it is cut short.
        short_rows += (grid.widths[kept] < len(headers)).sum()
        last_grid, last_row = grid, kept[-1]
        width = grid.widths[last_row]
        if grid.numbers[last_row] == grid.unended and width < len(headers) and short_rows == 1 < rows:
            faults[last_row] = f", column {headers[width - 1]}: the file is cut short here"
        causes = (
            pa.array(map(faults.get, range(len(grid))), pa.string()) if faults else pa.nulls(len(grid), pa.string())
        )
        block = pa.table([*cells, from_numpy(grid.numbers), causes], names=[*columns, NUMBER, FAULT])
        # Each block is held back until it is known not to be the last.
        if last_block is not None:
            yield last_block
        last_block = block if len(kept) == len(grid) else take(block, kept)
    if last_block is not None and last_grid is not None:
        yield last_block[:-1] if _is_totals(last_grid, last_row, source) else last_block


def _is_totals(grid: Grid, index: int, source: str) -> bool:
    ((number, cells),) = grid.rows(slice(index, index + 1))
    if is_totals := next(filter(None, cells), "").lower().rstrip(":") in _TOTALS:
        warn(f"{source}, row {number}: passed over as a row of totals")
    return is_totals


def _blank_from(grid: Grid, first: int) -> np.ndarray:
    """Whether each row is blank in this column and in all after it."""
    return _holding(grid, map(grid.column, range(first, len(grid.columns))), itertools.repeat(""))


def _holding(grid: Grid, columns: Iterable[Column], texts: Iterable[str]) -> np.ndarray:
    """Whether each row has these texts in these columns. The first column mostly settles it."""
    same = np.ones(len(grid), bool)
    for column, text in zip(columns, texts, strict=False):
        if is_text(column):
            same &= to_numpy(pc.equal(column, text_column([text])[0]))
        else:
            same &= to_numpy(column.is_null(nan_is_null=True)) & (not text)
        if not same.any():
            break
    return same
