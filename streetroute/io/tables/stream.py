"""A table as a stream of blocks, which hold only the columns that are read."""

import itertools
import os
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from streetroute.io.files import MAX_FILE_BYTES, streamed, too_large
from streetroute.io.tables import header
from streetroute.io.tables.cells import Row, from_numpy, text_of
from streetroute.io.tables.columns import Layout, match_columns, recognised, unread_columns
from streetroute.io.tables.header import MAX_COLUMNS, Block, Gatherer, Score, find_header, too_many_rows
from streetroute.io.tables.sheets import Reader, Sheet, frame_sheet, part_name, read_sheets
from streetroute.model.errors import InputError, warn

# Further columns of a block: which file of a zip file a row is from, and its count from 1 in the whole table.
PART, COUNT = "#part", "#count"
_SAMPLED_ROWS, _SAMPLED_CELLS = 1_000, 50


class TableStream:
    """It can be gone through again. `headers`, `unread` and `parts` are known as far as it has been read.

    `samples` has the first cells that are filled under each header, read or not.
    """

    def __init__(
        self,
        source: str,
        layout: Layout,
        named: Mapping[str, str] | None,
        sheets: Callable[[Score, Reader[Block]], Iterator[Block]],
        stack: ExitStack,
    ) -> None:
        self.source, self._layout, self._named, self._sheets, self._stack = source, layout, named, sheets, stack
        self.headers: dict[str, str] = {}
        self.unread: list[str] = []
        self.parts: list[str] = []
        self.samples: dict[str, list[str]] = {}

    def blocks(self) -> Iterator[Block]:
        """From the first row on. An earlier pass ends with this."""
        self._stack.close()
        self._stack.callback((blocks := self._counted()).close)
        return blocks

    def head(self) -> tuple[list[Block], Iterator[Block] | None]:
        """The blocks that may be held at once and, if those are not all, the others."""
        held, rows, size = [], 0, 0
        for block in (blocks := self.blocks()):
            held.append(block)
            if (rows := rows + len(block)) > header.MAX_ROWS or (size := size + block.nbytes) > MAX_FILE_BYTES:
                return held, blocks
        return held, None

    def whole(self) -> list[Block]:
        held, others = self.head()
        if others is not None:
            raise too_many_rows(self.source) if sum(map(len, held)) > header.MAX_ROWS else too_large(self.source)
        return held

    def _counted(self) -> Generator[Block, None, None]:
        count, refusals = 0, list[InputError]()
        for block in self._sheets(self._score, lambda sheet: self._read(sheet, refusals)):
            if len(block):
                yield block.append_column(COUNT, from_numpy(np.arange(count + 1, count + 1 + len(block))))
            count += len(block)
        if not count:
            raise refusals[0] if refusals else InputError(f"{self.source}: there is a header, but no rows")
        for refusal in refusals:
            warn(f"{refusal}; so that file is passed over")

    def _score(self, cells: Sequence[str]) -> int:
        return recognised(cells[:MAX_COLUMNS], self._layout, self._named)

    def _read(self, sheet: Sheet, refusals: list[InputError]) -> Iterator[Block]:
        """A file beside others in a zip file may be no such table at all: that adds to the `refusals`."""
        source, top = part_name(self.source, sheet.part), list(itertools.islice(sheet.rows, sheet.header_within))
        try:
            headers, below = find_header(top, self._score, source)
            columns = match_columns(headers, self._layout, self._named, source)
        except InputError as error:
            # With several of our headers it is such a table, and its rows must not be lost.
            if not sheet.part or any(self._score(list(map(text_of, cells))) >= 3 for _, cells in top):
                raise
            refusals.append(error)
            return
        if not self.headers:
            if len(columns) < len(headers):
                below = [*below, *itertools.islice(sheet.rows, _SAMPLED_ROWS - len(below))]
            self.samples = _samples(headers, below)
            self.headers = {meaning: headers[column] for meaning, column in columns.items()}
            self.unread = unread_columns(headers, self._layout, columns, source)
        elif differing := sorted(columns.keys() ^ self.headers.keys()):
            raise InputError(
                f"{source}: only one of this and {self.parts[0]} has a column for {differing[0]}; unpack the one to use"
            )
        if sheet.part not in self.parts:
            self.parts.append(sheet.part)
        gatherer, part = Gatherer(source, headers, columns), self.parts.index(sheet.part)
        blocks = sheet.blocks(gatherer, below) if sheet.blocks else gatherer.blocks(itertools.chain(below, sheet.rows))
        for block in blocks:
            yield block.append_column(PART, from_numpy(np.full(len(block), part, np.int32)))


def _samples(headers: Sequence[str], rows: Sequence[Row]) -> dict[str, list[str]]:
    samples: dict[str, list[str]] = {}
    for column, name in enumerate(headers):
        filled = filter(None, (text_of(cells[column])[:100] for _, cells in rows if column < len(cells)))
        samples.setdefault(name, []).extend(itertools.islice(filled, _SAMPLED_CELLS))
    return samples


@contextmanager
def open_table(
    source: Any,
    layout: Layout,
    *,
    named: Mapping[str, str] | None = None,
    encoding: str | None = None,
    name: str = "the DataFrame",
) -> Iterator[TableStream]:
    if isinstance(source, str | os.PathLike):
        with streamed(path := Path(source)) as file, ExitStack() as stack:
            yield TableStream(
                str(source), layout, named, lambda score, read: read_sheets(file, path, score, encoding, read), stack
            )
    elif hasattr(source, "itertuples"):
        yield TableStream(name, layout, named, lambda _, read: read(frame_sheet(source)), ExitStack())
    else:
        raise InputError(f"a table is a file name or a pandas DataFrame, not a {type(source).__name__}")
