"""Rows as they stand in a file, before the header is known. Every kind of file is read into these."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from streetroute.io.tables.cells import Column, is_numeric, text_column, text_of, text_scalar, texts

MAX_COLUMNS = 2_000
_ROWS_AT_ONCE = 1_000

# Rows have the numbers that users know them by: the line of a file or sheet, else the count from 1.
Row = tuple[int, list[str]]
# How much a row looks like the header.
Score = Callable[[Sequence[str]], int]


@dataclass(frozen=True)
class Grid:
    """Some rows of a sheet, as pyarrow columns, with each row's number and its count of cells.

    `unended` is the number of a last line that has no line end, and so may have been cut short.
    `part` names the sheet, if it is one of several in a zip file.
    """

    columns: Sequence[Column]
    numbers: np.ndarray
    widths: np.ndarray
    unended: int | None = None
    part: str = ""

    def __len__(self) -> int:
        return len(self.numbers)

    def column(self, position: int) -> Column:
        """As numbers, as dates, or as text that has no padding and no nulls."""
        column = self.columns[position] if position < len(self.columns) else pa.nulls(len(self), pa.string())
        if pa.types.is_dictionary(column.type):
            column = column.dictionary_decode()
        if column.type in (pa.string(), pa.large_string()):
            return pc.utf8_trim_whitespace(column.fill_null(text_scalar(""))).cast(pa.string())
        if pa.types.is_timestamp(column.type):
            return column.cast(pa.timestamp("us", column.type.tz), safe=False)
        if pa.types.is_floating(column.type) or pa.types.is_decimal(column.type):
            return column.cast(pa.float64())
        return column if is_numeric(column) else text_column(texts(column))

    def rows(self, which: slice = slice(None)) -> list[Row]:
        cells = zip(*(texts(self.column(position)[which]) for position in range(len(self.columns))), strict=True)
        return [
            (number, list(row[:width]))
            for number, width, row in zip(self.numbers[which].tolist(), self.widths[which], cells, strict=False)
        ]


def grids_of(rows: Iterable[Sequence[Any]], first: int) -> Iterator[Grid]:
    """From rows of Python values, of which the first has the number `first`."""
    rows = iter(rows)
    while some := list(itertools.islice(rows, _ROWS_AT_ONCE)):
        columns = [text_column(list(map(text_of, cells))) for cells in itertools.zip_longest(*some)]
        yield Grid(columns, first + np.arange(len(some)), np.array(list(map(len, some))))
        first += len(some)
