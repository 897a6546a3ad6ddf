"""Parquet and DataFrames, whose columns have types. In large ones, numbers and dates never become text."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from streetroute.io.files import MAX_FILE_BYTES, too_large
from streetroute.io.tables.cells import Column, Row, is_numeric, text_column, text_of, texts
from streetroute.io.tables.header import MAX_COLUMNS, Block, Gatherer, too_many_columns

_BLOCK_ROWS, _ROWS_AT_ONCE = 65_536, 1_000


class FrameSheet:
    def __init__(self, frame: Any) -> None:
        named_index = frame.index.name is not None and frame.index.name not in frame.columns
        self._frame = frame.reset_index() if named_index else frame

    def __len__(self) -> int:
        return len(self._frame)

    def rows(self) -> Iterator[Row]:
        yield 0, list(self._frame.columns)
        yield from enumerate(self._frame.itertuples(index=False, name=None), 1)

    def blocks(self, gatherer: Gatherer) -> Iterator[Block]:
        for first in range(0, len(self), _BLOCK_ROWS):
            some = self._frame.iloc[first : first + _BLOCK_ROWS]
            columns = [_series_column(some.iloc[:, position]) for position in gatherer.wanted]
            yield gatherer.block(first + 1 + np.arange(len(some)), columns)


def _series_column(series: Any) -> Column:
    if series.dtype.kind not in "iufM":
        return text_column([text_of(cell) for cell in series.tolist()])
    return _column(pa.chunked_array([pa.table({"cells": series})["cells"]]).combine_chunks())


class ParquetSheet:
    def __init__(self, file: IO[bytes], path: Path) -> None:
        import pyarrow.parquet

        self._path, self._metadata = path, pyarrow.parquet.read_metadata(file)
        if self._metadata.num_columns > MAX_COLUMNS:
            raise too_many_columns(path)
        self._flat = [
            field.name for field in self._metadata.schema.to_arrow_schema() if not pa.types.is_nested(field.type)
        ]
        # Text stays in its dictionary until it is measured: one long value can be repeated on every row.
        self._file = pyarrow.parquet.ParquetFile(
            file, read_dictionary=self._flat, buffer_size=1 << 20, pre_buffer=False
        )

    def __len__(self) -> int:
        return self._metadata.num_rows

    def rows(self) -> Iterator[Row]:
        yield 0, self._flat
        for first, columns in self._batches(self._flat):
            # A few at a time, since of a large table only the first are wanted as rows.
            for start in range(0, max(map(len, columns), default=0), _ROWS_AT_ONCE):
                some = (column[start : start + _ROWS_AT_ONCE].to_pylist() for column in columns)
                yield from enumerate(zip(*some, strict=True), first + start)

    def blocks(self, gatherer: Gatherer) -> Iterator[Block]:
        for first, columns in self._batches([self._flat[position] for position in gatherer.wanted]):
            yield gatherer.block(first + np.arange(len(columns[0])), [_column(column) for column in columns])

    def _batches(self, names: Sequence[str]) -> Iterator[tuple[int, list[Column]]]:
        """Some columns in pieces, each with the number of its first row."""
        groups = map(self._metadata.row_group, range(self._metadata.num_row_groups))
        if any(group.total_byte_size > MAX_FILE_BYTES * max(1, group.num_rows / _BLOCK_ROWS) for group in groups):
            raise too_large(self._path)
        first = 1
        for batch in self._file.iter_batches(_BLOCK_ROWS, columns=list(dict.fromkeys(names)), use_threads=False):
            if sum(map(_unpacked_bytes, batch.columns)) > MAX_FILE_BYTES:
                raise too_large(self._path)
            columns = (batch.column(batch.schema.names.index(name)) for name in names)
            yield first, [c.dictionary_decode() if pa.types.is_dictionary(c.type) else c for c in columns]
            first += batch.num_rows


def _unpacked_bytes(column: Column) -> int:
    if not pa.types.is_dictionary(column.type) or pa.types.is_primitive(column.type.value_type):
        return column.nbytes
    return pc.sum(pc.binary_length(column.dictionary).take(column.indices)).as_py() or 0


def _column(column: Column) -> Column:
    """As numbers, dates or text."""
    if pa.types.is_timestamp(column.type):
        return column.cast(pa.timestamp("us", column.type.tz), safe=False)
    if pa.types.is_string(column.type) or pa.types.is_large_string(column.type):
        return pc.utf8_trim_whitespace(column.cast(pa.string()).fill_null(""))
    if pa.types.is_floating(column.type) or pa.types.is_decimal(column.type):
        return column.cast(pa.float64())
    return column if is_numeric(column) else text_column(texts(column))
