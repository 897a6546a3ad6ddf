"""Parquet and DataFrames, whose columns have types. Their numbers and dates never become text."""

from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from streetroute.io.files import MAX_FILE_BYTES, too_large
from streetroute.io.tables.cells import Column, text_column, text_of
from streetroute.io.tables.grid import Grid, grids_of

BLOCK_ROWS = 65_536


def frame_grids(frame: Any) -> Iterator[Grid]:
    if frame.index.name is not None and frame.index.name not in frame.columns:
        frame = frame.reset_index()
    yield from grids_of([frame.columns], first=0)
    for start in range(0, len(frame), BLOCK_ROWS):
        some = frame.iloc[start : start + BLOCK_ROWS]
        yield _grid([_series_column(series) for _, series in some.items()], start, len(some))


def _series_column(series: Any) -> Column:
    if series.dtype.kind in "iufM" or series.dtype.type is str:
        return pa.table({"cells": series})["cells"].combine_chunks()
    return text_column(list(map(text_of, series.tolist())))


def parquet_grids(file: IO[bytes], path: Path) -> Iterator[Grid]:
    import pyarrow.parquet

    metadata = pyarrow.parquet.read_metadata(file)
    names = [field.name for field in metadata.schema.to_arrow_schema() if not pa.types.is_nested(field.type)]
    for group in map(metadata.row_group, range(metadata.num_row_groups)):
        if group.total_byte_size > MAX_FILE_BYTES * max(1, group.num_rows / BLOCK_ROWS):
            raise too_large(path)
    yield from grids_of([names], first=0)
    # Text stays in its dictionary until it is measured: one long value can be repeated on every row.
    parquet = pyarrow.parquet.ParquetFile(file, read_dictionary=names, buffer_size=1 << 20, pre_buffer=False)
    start = 0
    for batch in parquet.iter_batches(BLOCK_ROWS, columns=names, use_threads=False):
        if sum(map(_unpacked_bytes, batch.columns)) > MAX_FILE_BYTES:
            raise too_large(path)
        yield _grid([batch[batch.schema.names.index(name)] for name in names], start, len(batch))
        start += len(batch)


def _unpacked_bytes(column: Column) -> int:
    if not pa.types.is_dictionary(column.type) or pa.types.is_primitive(column.type.value_type):
        return column.nbytes
    return pc.sum(pc.binary_length(column.dictionary).take(column.indices)).as_py() or 0


def _grid(columns: list[Column], start: int, rows: int) -> Grid:
    return Grid(columns, start + 1 + np.arange(rows), np.full(rows, len(columns)))
