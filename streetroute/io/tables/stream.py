"""A table as a stream of blocks, which hold only the columns that are read."""

import itertools
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from streetroute.io.files import MAX_FILE_BYTES, reading, unpacked
from streetroute.io.tables import header
from streetroute.io.tables.cells import from_numpy
from streetroute.io.tables.columns import Layout, match_columns, recognised, unread_columns
from streetroute.io.tables.grid import Grid, Row, Score
from streetroute.io.tables.header import HEADER_WITHIN, Block, blocks_below, find_header
from streetroute.io.tables.sheets import file_grids, part_name
from streetroute.io.tables.typed_sheets import frame_grids
from streetroute.model.errors import InputError, warn

# Further columns of a block: which file of a zip file a row is from, and its count from 1 in the whole table.
PART, COUNT = "#part", "#count"
_SAMPLED_ROWS, _SAMPLED_CELLS = 1_000, 50


class TableStream:
    """A table that can be gone through more than once. Its attributes are known as far as it has been read.

    Attributes:
        headers: The header that was read as each meaning.
        unread: The headers that were not read, and drew no warning.
        parts: The names of the files that were read from a zip file, or one empty name.
        samples: The first cells that are filled under each header, read or not.
    """

    def __init__(
        self, source: str, layout: Layout, named: Mapping[str, str] | None, grids: Callable[[Score], Iterator[Grid]]
    ) -> None:
        self.source = source
        self._layout = layout
        self._named = named
        self._grids = grids
        self.headers: dict[str, str] = {}
        self.unread: list[str] = []
        self.parts: list[str] = []
        self.samples: dict[str, list[str]] = {}

    def blocks(self) -> Iterator[Block]:
        """From the first row on. An earlier pass ends with this."""
        count = 0
        refusals = list[InputError]()
        with reading(self.source, "a table"):
            for part, grids in itertools.groupby(self._grids(self._score), lambda grid: grid.part):
                for block in self._sheet_blocks(part, grids, refusals):
                    counts = from_numpy(count + 1 + np.arange(len(block)))
                    parts = from_numpy(np.full(len(block), self.parts.index(part), np.int32))
                    yield block.append_column(COUNT, counts).append_column(PART, parts)
                    count += len(block)
        if not count:
            cause = "there is a header, but no rows" if self.headers else "the table is empty"
            raise refusals[0] if refusals else InputError(f"{self.source}: {cause}")
        for refusal in refusals:
            warn(f"{refusal}; so that file is passed over")

    def head(self) -> tuple[list[Block], Iterator[Block] | None]:
        """The blocks that may be held at once and, if those are not all, the others."""
        held, rows, size = [], 0, 0
        for block in (blocks := self.blocks()):
            held.append(block)
            rows += len(block)
            size += block.nbytes
            if rows > header.MAX_ROWS or size > MAX_FILE_BYTES:
                return held, blocks
        return held, None

    def all_headers(self) -> list[str]:
        """Even of a table that lacks a column, so that the user can point to it."""
        with reading(self.source, "a table"):
            rows = _first_rows(list(itertools.islice(self._grids(self._score), 2)))
        return find_header(rows, self._score, self.source)[1]

    def _score(self, cells: Sequence[str]) -> int:
        return recognised(cells, self._layout, self._named)

    def _sheet_blocks(self, part: str, grids: Iterator[Grid], refusals: list[InputError]) -> Iterator[Block]:
        """A file beside others in a zip file may be no such table at all: that adds to the `refusals`."""
        source = part_name(self.source, part)
        # The names of a typed sheet's columns are a grid of their own.
        ahead = list(itertools.islice(grids, 2))
        rows = _first_rows(ahead)
        try:
            number, headers = find_header(rows, self._score, source)
            columns = match_columns(headers, self._layout, self._named, source)
        except InputError as error:
            # With several of our headers it is such a table, and its rows must not be lost.
            if not part or any(self._score(cells) >= 3 for _, cells in rows[:HEADER_WITHIN]):
                raise
            refusals.append(error)
            return
        if not self.headers:
            self.headers = {meaning: headers[position] for meaning, position in columns.items()}
            self.unread = unread_columns(headers, self._layout, columns, source)
            self.samples = _samples(headers, [cells for at, cells in rows if at > number])
        elif differing := columns.keys() ^ self.headers.keys():
            raise InputError(
                f"{source}: only one of this and {self.parts[0]} has a column for {min(differing)}; "
                "unpack the one to use"
            )
        if part not in self.parts:
            self.parts.append(part)
        yield from blocks_below((number, headers), columns, itertools.chain(ahead, grids), source)


def _first_rows(grids: Sequence[Grid]) -> list[Row]:
    return [row for grid in grids for row in grid.rows(slice(_SAMPLED_ROWS))][:_SAMPLED_ROWS]


def _samples(headers: Sequence[str], rows: Sequence[Sequence[str]]) -> dict[str, list[str]]:
    samples: dict[str, list[str]] = {}
    for name, *cells in itertools.zip_longest(headers, *rows):
        if name is not None:
            samples.setdefault(name, []).extend([cell[:100] for cell in cells if cell][:_SAMPLED_CELLS])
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
    """Open a file or a DataFrame. `named` holds the choices of --column. `name` is what messages call a DataFrame."""
    if hasattr(source, "itertuples"):
        yield TableStream(name, layout, named, lambda _: frame_grids(source))
        return
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a table is a file name or a pandas DataFrame, not a {type(source).__name__}")
    path = Path(source)
    with unpacked(path) as file, ExitStack() as passes:
        yield TableStream(
            str(source),
            layout,
            named,
            lambda score: passes.enter_context(closing(file_grids(file, path, score, encoding))),
        )
