"""Find a table's header, and gather the rows below it into blocks of the columns that are read."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from streetroute.io.files import MAX_FILE_BYTES
from streetroute.io.tables.cells import from_numpy, is_text, take, text_scalar, to_numpy
from streetroute.io.tables.columns import CELL_SPELLINGS, only_units
from streetroute.io.tables.grid import MAX_COLUMNS, Grid, Row, Score
from streetroute.model.errors import InputError, warn

MAX_ROWS = 2_000_000
HEADER_WITHIN = 50

# A pyarrow table with a column for each meaning, and these: the row's number, and what is wrong with its shape.
Block = Any
NUMBER, FAULT = "#number", "#fault"


def too_many_rows(source: object) -> InputError:
    return InputError(
        f"{source}: more than the limit of {MAX_ROWS:,} rows, or of {MAX_FILE_BYTES // 10**6} MB; split it"
    )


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
    """The rows below a header, without a last row of totals."""
    width = len(header[1])
    rows = 0
    short_rows = 0
    filled: Iterator[Any] = itertools.chain(_filled_rows(header, columns, grids, source), [None])
    for (grid, kept), following in itertools.pairwise(filled):
        faults = {
            index: f": it has {grid.widths[index]} cells, and the header {width}"
            for index in np.flatnonzero(~_blank_from(grid, width)).tolist()
        }
        rows += len(kept)
        short_rows += (grid.widths[kept] < width).sum()
        if following is None:
            number, cells = grid.rows(slice(kept[-1], kept[-1] + 1))[0]
            if next(filter(None, cells), "").lower().rstrip(":") in CELL_SPELLINGS["totals"]:
                warn(f"{source}, row {number}: passed over as a row of totals")
                kept = kept[:-1]
            # People who type a table leave out empty cells at a row's end. An export does so only if it is cut short.
            elif number == grid.unended and len(cells) < width and short_rows == 1 < rows:
                faults[kept[-1]] = f", column {header[1][len(cells) - 1]}: the file is cut short here"
        causes = pa.array(map(faults.get, range(len(grid)))) if faults else pa.nulls(len(grid))
        block = pa.table(
            [*map(grid.column, columns.values()), from_numpy(grid.numbers), causes.cast(pa.string())],
            names=[*columns, NUMBER, FAULT],
        )
        yield block if len(kept) == len(grid) else take(block, kept)


def _filled_rows(
    header: Row, columns: dict[str, int], grids: Iterable[Grid], source: str
) -> Iterator[tuple[Grid, np.ndarray]]:
    """The grids that have rows which are neither empty nor a repeat of the header, with the indices of those rows."""
    number, headers = header
    # Empty rows count against the limit too, beyond two for each filled one, so that no file goes on for ever.
    room = MAX_ROWS + HEADER_WITHIN
    for grid in grids:
        is_repeat = _holding(grid, {position: headers[position] for position in columns.values()})
        kept = np.flatnonzero((grid.numbers > number) & ~is_repeat & ~_blank_from(grid, 0))
        room += 3 * len(kept) - len(grid)
        if room < 0:
            raise too_many_rows(source)
        if len(kept):
            yield grid, kept


def _blank_from(grid: Grid, first: int) -> np.ndarray:
    """Whether each row is blank in this column and in all after it."""
    return _holding(grid, dict.fromkeys(range(first, len(grid.columns)), ""))


def _holding(grid: Grid, texts: dict[int, str]) -> np.ndarray:
    """Whether each row has these texts in these columns. The first column mostly settles it."""
    same = np.ones(len(grid), bool)
    for position, text in texts.items():
        column = grid.column(position)
        if is_text(column):
            same &= to_numpy(pc.equal(column, text_scalar(text)))
        else:
            same &= to_numpy(column.is_null(nan_is_null=True)) & (not text)
        if not same.any():
            break
    return same
