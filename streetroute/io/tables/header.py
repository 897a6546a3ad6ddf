"""Find a table's header, and gather the rows below it into blocks of the columns that are read."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from streetroute.io.tables.cells import Column, Row, from_numpy, text_column, text_of
from streetroute.io.tables.columns import only_units
from streetroute.model.errors import InputError, warn

MAX_ROWS = 2_000_000
MAX_COLUMNS = 2_000
HEADER_WITHIN = 50
# With no more rows than this, going row by row is quick enough.
FEW_ROWS = 10_000

_TOTALS = {"total", "totals", "grand total", "sum"}

# How much a row looks like the header.
Score = Callable[[Sequence[str]], int]
# A pyarrow table with a column for each meaning, and these: the row's number, and what is wrong with its shape.
Block = Any
NUMBER, FAULT = "#number", "#fault"


class Unended(list[str]):
    """The last row of a text file that has no last line end, and so may have been cut short."""


def too_many_rows(source: object) -> InputError:
    return InputError(f"{source}: more than the limit of {MAX_ROWS:,} rows; split it")


def too_many_columns(source: object) -> InputError:
    return InputError(f"{source}: more than the limit of {MAX_COLUMNS:,} columns")


def find_header(top: Sequence[Row], score: Score, source: str) -> tuple[list[str], Sequence[Row]]:
    """The best header among the first rows, and those of them that lie below it."""
    texts = [[text_of(cell) for cell in cells] for _, cells in top]
    if any(any(cells[MAX_COLUMNS:]) for cells in texts):
        raise too_many_columns(source)
    if not any(map(any, texts)):
        raise InputError(f"{source}: the table is empty")
    # Where nothing is recognised, the fullest row is the one to show in the message.
    merits = [score(cells) for cells in texts]
    merits = merits if any(merits) else [sum(map(bool, cells)) for cells in texts]
    best = merits.index(max(merits))
    below = top[best + 1 :]
    if below and only_units(texts[best + 1]):
        warn(f"{source}, row {below[0][0]}: passed over as a row of units")
        below = below[1:]
    return texts[best][:MAX_COLUMNS], below


class Gatherer:
    """Makes blocks for one header. Empty rows, repeats of the header and a last row of totals are passed over."""

    def __init__(self, source: str, headers: Sequence[str], columns: dict[str, int]) -> None:
        self.source, self.headers, self.meanings, self.wanted = source, headers, list(columns), list(columns.values())
        self._gathered = self._empty = self._short = 0

    def block(self, numbers: Sequence[int] | np.ndarray, columns: Sequence[Column], faults: Any = ()) -> Block:
        self._gathered += len(numbers)
        faults = pa.array(faults, pa.string()) if any(faults) else pa.nulls(len(numbers), pa.string())
        return pa.table(
            [*columns, from_numpy(np.asarray(numbers, np.int64)), faults], names=[*self.meanings, NUMBER, FAULT]
        )

    def blocks(self, rows: Iterable[Row], *, to_the_end: bool = True) -> Iterator[Block]:
        filled = self._filled(rows)
        filled = self._without_totals(filled) if to_the_end else filled
        while some := list(itertools.islice(filled, FEW_ROWS)):
            numbers, _, picked, faults = zip(*some, strict=True)
            yield self.block(numbers, [text_column(column) for column in zip(*picked, strict=True)], faults)

    def _filled(self, rows: Iterable[Row]) -> Iterator[tuple[int, Sequence[Any], list[str], str | None]]:
        names, width, first = [self.headers[column] for column in self.wanted], len(self.headers), not self._gathered
        for number, cells in rows:
            length, fault = len(cells), None
            picked = [text_of(cells[column]) if column < length else "" for column in self.wanted]
            if picked == names or not (any(picked) or any(map(text_of, cells))):
                self._empty += 1
                if self._empty > MAX_ROWS + HEADER_WITHIN + 2 * self._gathered:
                    raise too_many_rows(self.source)
                continue
            if length > width and any(map(text_of, cells[width:])):
                fault = f": it has {length} cells, and the header {width}"
            elif length < width:
                # People who type a table leave out empty cells at a row's end; an export does so only when cut short.
                if isinstance(cells, Unended) and not first and not self._short:
                    fault = f", column {self.headers[length - 1]}: the file is cut short here"
                self._short += 1
            first = False
            yield number, cells, picked, fault

    def _without_totals(self, filled: Iterator[Any]) -> Iterator[Any]:
        for row, following in itertools.pairwise(itertools.chain(filled, [None])):
            assert row is not None
            if following is None and next(filter(None, map(text_of, row[1]))).lower().rstrip(":") in _TOTALS:
                warn(f"{self.source}, row {row[0]}: passed over as a row of totals")
            else:
                yield row
