"""Cells, one at a time and as pyarrow columns. A column holds text, unless its file had numbers or dates.

Columns are made and read through their memory. pyarrow's own conversions import pandas, which takes longer than
reading most tables does.
"""

import functools
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, time, timedelta
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

Column = Any


def text_of(cell: Any) -> str:
    """A cell as a CSV file would hold it."""
    if isinstance(cell, str):
        return cell.strip()
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return str(int(cell))
    if isinstance(cell, bytes):
        return cell.decode(errors="replace").strip()
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{int(minutes // 60)}:{int(minutes % 60):02}:{seconds:06.3f}"
    text = cell.isoformat() if isinstance(cell, (date, time)) else str(cell)
    return "" if cell is None or text in ("nan", "NaT", "<NA>") else text


def text_column(texts: Sequence[str]) -> Column:
    # JSON can hold half of a surrogate pair.
    encoded = [text.encode(errors="backslashreplace") for text in texts]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int64)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.large_string(), len(texts), buffers).cast(pa.string())


@functools.lru_cache
def text_scalar(text: str) -> Any:
    return text_column([text])[0]


def is_text(column: Column) -> bool:
    return pa.types.is_string(column.type)


def is_numeric(column: Column) -> bool:
    return pa.types.is_integer(column.type) or pa.types.is_floating(column.type)


def texts(column: Column) -> list[str]:
    return column.to_pylist() if is_text(column) else [text_of(cell) for cell in column.to_pylist()]


def distinct(column: Column) -> tuple[list[str], np.ndarray]:
    """The different cells as text, and which of them each row has."""
    encoded = pc.dictionary_encode(column, null_encoding="encode")
    return texts(encoded.dictionary), to_numpy(encoded.indices)


def to_numpy(column: Column) -> np.ndarray:
    """A column of numbers or of booleans. A null is NaN, or false."""
    if isinstance(column, pa.ChunkedArray):
        column = column.combine_chunks()
    if pa.types.is_boolean(column.type):
        return to_numpy(column.cast(pa.uint8())) == 1
    if column.null_count:
        column = column.cast(pa.float64(), safe=False).fill_null(from_numpy(np.array([np.nan]))[0])
    return np.from_dlpack(column)


def from_numpy(values: np.ndarray) -> Column:
    buffers = [None, pa.py_buffer(np.ascontiguousarray(values))]
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), buffers)


def take(column: Column, rows: np.ndarray) -> Column:
    return column.take(from_numpy(rows))


def cast(column: Column, kind: Any, pattern: str) -> Column:
    """A column of text as another type. If some cells do not convert, those that do not match the pattern are null."""
    with suppress(pa.ArrowInvalid):
        # A cast is slow to fail on many cells, so a few are tried first.
        column[:100].cast(kind)
        return column.cast(kind)
    with suppress(pa.ArrowInvalid):
        nulls = pa.nulls(len(column), column.type)
        return pc.if_else(pc.match_substring_regex(column, pattern), column, nulls).cast(kind)
    return pa.nulls(len(column), kind)


def plain_numbers(column: Column, *, decimal_comma: bool = False) -> np.ndarray:
    """NaN for each cell that is not a finite number as programs write them."""
    if is_text(column):
        column = pc.replace_substring(column, ",", ".") if decimal_comma else column
        column = cast(column, pa.float64(), r"^-?\d+(\.\d+)?$")
    if not is_numeric(column):
        return np.full(len(column), np.nan)
    numbers = to_numpy(column.cast(pa.float64(), safe=False))
    return np.where(np.isfinite(numbers), numbers, np.nan)
