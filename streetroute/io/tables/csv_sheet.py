"""CSV, read by pyarrow in chunks of whole lines. Rows may differ in their number of cells."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from streetroute.io.files import MAX_STREAM_BYTES, too_large
from streetroute.io.tables.cells import take, to_numpy
from streetroute.io.tables.grid import MAX_COLUMNS, Grid, Score
from streetroute.io.tables.header import HEADER_WITHIN
from streetroute.model.errors import InputError

MAX_LINE_CHARACTERS = 1_000_000
# No more than a line may have, so that only the last line of a chunk can be too long.
CHUNK_CHARACTERS = 1_000_000


def csv_grids(text: IO[str], source: str, score: Score) -> Iterator[Grid]:
    # `unclosed` is a row whose quote was still open at the end of the last chunk. It goes in front of the next.
    delimiter, unclosed = "", ""
    line, width, size = 1, 1, 0
    while chunk := text.read(CHUNK_CHARACTERS) + text.readline(MAX_LINE_CHARACTERS + 1):
        size += len(chunk)
        if size > MAX_STREAM_BYTES:
            raise too_large(source, MAX_STREAM_BYTES)
        delimiter = delimiter or _delimiter(chunk, score)
        lines = _tidied(unclosed + chunk.removesuffix("\n") + "\n", delimiter)
        count = lines.count("\n")
        if len(lines) - lines.rfind("\n", 0, -1) > MAX_LINE_CHARACTERS + 1:
            raise InputError(
                f"{source}, row {line + count - 1}: longer than the limit of {MAX_LINE_CHARACTERS:,} characters"
            )
        # The empty line that is added is the last row, unless an open quote swallows it.
        cells, widths = _split(lines + "\n", delimiter, width)
        numbers = line + np.arange(len(cells))
        if len(cells) <= count:
            numbers = _with_line_breaks(cells, numbers, delimiter, source)
        unclosed = lines.split("\n", numbers[-1] - line)[-1] if numbers[-1] < line + count else ""
        unended = None if chunk.endswith("\n") else line + count - 1
        yield Grid(cells[:-1].columns, numbers[:-1], widths[:-1], unended)
        line = numbers[-1]
        width = widths[-3:-1].max(initial=1)
        if len(unclosed) > MAX_LINE_CHARACTERS:
            break
    if unclosed:
        raise _open_quote(source, line)


def _delimiter(chunk: str, score: Score) -> str:
    """The one that a `sep=` line states, else the one that gives the best header, else the commonest."""
    if stated := re.match(r'\ufeff?"?sep=([\t!#-~])"?[,;\t]*\n', chunk, re.IGNORECASE):
        return stated[1]
    top = chunk.split("\n", HEADER_WITHIN)[:HEADER_WITHIN]

    def merit(delimiter: str) -> tuple[int, int]:
        headers = max(score(line.split(delimiter, MAX_COLUMNS)) for line in top)
        return headers, 0 if delimiter == " " else sum(line.count(delimiter) for line in top)

    return max(",;\t| ", key=merit)


def _tidied(lines: str, delimiter: str) -> str:
    """Without the byte-order marks of joined files, a pasted table's code fence, and spaces before a cell."""
    if "\ufeff" in lines or "`" in lines:
        lines = re.sub("(?m)^\ufeff*```.*|^\ufeff+", "", lines)
    if delimiter == " " or ('"' in lines and ' "' in lines):
        # A quoted cell is matched whole, so that the spaces in it stay.
        lines = re.sub(rf'(?<![^\n{re.escape(delimiter)}])(?: *("(?:[^"]++|"")*+"?)| +)', r"\1", lines)
    return lines


def _split(lines: str, delimiter: str, width: int) -> tuple[Any, np.ndarray]:
    """A pyarrow table of the cells, and how many each row has. It is quickest if most rows have `width` cells."""
    others: dict[int, dict[int, str]] = defaultdict(dict)

    def set_aside(row: Any) -> str:
        others[row.actual_columns][row.number - 1] = row.text + "\n"
        return "skip"

    def parse(text: str, columns: int) -> Any:
        names = list(map(str, range(columns)))
        read = names[: MAX_COLUMNS + 1]
        return pa.csv.read_csv(
            pa.py_buffer(data := text.encode()),
            pa.csv.ReadOptions(use_threads=False, block_size=len(data) + 1, column_names=names),
            pa.csv.ParseOptions(
                delimiter=delimiter, newlines_in_values=True, ignore_empty_lines=False, invalid_row_handler=set_aside
            ),
            pa.csv.ConvertOptions(
                check_utf8=False, include_columns=read, column_types=dict.fromkeys(read, pa.string())
            ),
        )

    # pyarrow takes one width at a time, so the rows of each other width are parsed together and put back in place.
    tables = [parse(lines, width)]
    widths = np.full(len(tables[0]) + sum(map(len, others.values())), width)
    if not others:
        return tables[0], widths
    for columns, rows in sorted(others.items()):
        tables.append(parse("".join(rows.values()), columns))
        widths[list(rows)] = columns
    places = np.lexsort((widths, widths != width))
    return take(pa.concat_tables(tables, promote_options="default"), np.argsort(places)), widths


def _with_line_breaks(cells: Any, numbers: np.ndarray, delimiter: str, source: str) -> np.ndarray:
    """The line on which each row begins, where quoted cells span lines."""
    breaks = np.nansum([to_numpy(pc.count_substring(column, "\n")) for column in cells.columns], axis=0).astype(int)
    numbers = numbers + np.cumsum(breaks) - breaks
    # A stray quote swallows the rows after it into one cell, up to the next quote. Their coordinates give them away.
    coordinates = rf"\n.*\d[.,]\d\d.*\Q{delimiter}\E.*\d[.,]\d\d"
    stray = np.any([to_numpy(pc.match_substring_regex(column, coordinates)) for column in cells.columns], axis=0)
    if stray.any():
        raise _open_quote(source, numbers[stray][0])
    return numbers


def _open_quote(source: str, line: int) -> InputError:
    return InputError(f"{source}, row {line}: a quote is opened and not closed, so later rows would be lost")
