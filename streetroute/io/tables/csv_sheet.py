"""CSV. pyarrow splits the regular lines; Python's reader takes the rest, and the first and last lines of a file."""

import csv
import io
import itertools
import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from streetroute.io.files import MAX_STREAM_BYTES, too_large
from streetroute.io.tables.cells import Row, to_numpy
from streetroute.io.tables.header import HEADER_WITHIN, MAX_COLUMNS, NUMBER, Block, Gatherer, Score, Unended
from streetroute.model.errors import InputError

MAX_LINE_CHARACTERS = 1_000_000
CHUNK_CHARACTERS = 2_000_000


class CsvSheet:
    def __init__(self, text: IO[str], source: str, score: Score) -> None:
        self._text, self._source = text, source
        # The lines that are read and not yet split, the number of the last one that was, and its text.
        self._ahead, self._number, self._last = deque[str](), 0, ""
        while len(self._ahead) < HEADER_WITHIN and (line := self._line(len(self._ahead) + 1)):
            self._ahead.append(line)
        self._delimiter = _delimiter([_bare(line) for line in self._ahead], score)

    def rows(self) -> Iterator[Row]:
        reader, number = self._reader(self._lines()), self._number + 1
        try:
            for cells in reader:
                # A stray quote swallows the rows after it into one cell, up to the next quote or the file's end.
                if self._number > number and (not self._last or _holds_rows(cells, self._delimiter)):
                    raise InputError(
                        f"{self._source}, row {number}: a quote is opened and not closed, so later rows would be lost"
                    )
                yield number, cells if self._last.endswith(("\n", "\r")) else Unended(cells)
                number = self._number + 1
        except csv.Error as error:
            raise self._unreadable(number, error) from None

    def blocks(self, gatherer: Gatherer, below: Iterable[Row]) -> Iterator[Block]:
        """The rows `below` the header that were read to find it, and all after them."""
        size = 0
        while len(chunk := self._text.read(CHUNK_CHARACTERS)) == CHUNK_CHARACTERS:
            if (size := size + len(chunk)) > MAX_STREAM_BYTES:
                raise too_large(self._source, MAX_STREAM_BYTES)
            yield from gatherer.blocks(below, to_the_end=False)
            chunk, below = chunk + self._text.readline(MAX_LINE_CHARACTERS + 1), ()
            if (block := self._quickly(chunk, gatherer)) is None:
                self._ahead.extend(io.StringIO(chunk, newline=""))
                yield from gatherer.blocks(self._rows_ahead(), to_the_end=False)
            else:
                yield block
        self._ahead.extend(io.StringIO(chunk, newline=""))
        yield from gatherer.blocks(itertools.chain(below, self.rows()))

    def _quickly(self, chunk: str, gatherer: Gatherer) -> Block | None:
        """None unless each line is one row, and pyarrow would split it as Python does."""
        delimiter = self._delimiter
        padded_quote = '"' in chunk and ' "' in chunk and re.search(rf'(?:^|[\r\n{re.escape(delimiter)}]) +"', chunk)
        if padded_quote or "\ufeff" in chunk or delimiter == " " or not delimiter.isascii() or chunk[-1] not in "\r\n":
            return None
        # Some exports end every row with a few delimiters too many.
        width = max(len(gatherer.headers), _width(chunk, delimiter))
        if not 1 < width <= MAX_COLUMNS:
            return None
        read = [*gatherer.wanted, *range(len(gatherer.headers), width)]
        columns, regular = _split(chunk, delimiter, width, read)
        if columns is None:
            return None
        wanted, beyond = columns[: len(gatherer.wanted)], columns[len(gatherer.wanted) :]
        odd = to_numpy(pc.equal(wanted[0], gatherer.headers[gatherer.wanted[0]])) | ~_any_filled(wanted)
        odd = odd | _any_filled(beyond) if beyond else odd
        regular[regular] = ~odd
        first, self._number = self._number + 1, self._number + len(regular)
        if regular.all():
            return gatherer.block(first + np.arange(len(regular)), wanted)
        block = gatherer.block(first + np.flatnonzero(regular), [pc.filter(column, ~odd) for column in wanted])
        lines = list(io.StringIO(chunk, newline=""))
        others = (self._row(first + index, lines[index]) for index in np.flatnonzero(~regular).tolist())
        return pa.concat_tables([block, *gatherer.blocks(others, to_the_end=False)]).sort_by(NUMBER)

    def _row(self, number: int, line: str) -> Row:
        try:
            return number, next(self._reader([_bare(line)]))
        except csv.Error as error:
            raise self._unreadable(number, error) from None

    def _rows_ahead(self) -> Iterator[Row]:
        rows = self.rows()
        while self._ahead:
            yield next(rows)

    def _reader(self, lines: Iterable[str]) -> Iterator[list[str]]:
        return csv.reader(lines, delimiter=self._delimiter, skipinitialspace=True)

    def _lines(self) -> Iterator[str]:
        while True:
            self._number += 1
            self._last = self._line(self._number, self._ahead.popleft() if self._ahead else None)
            if not self._last:
                return
            yield _bare(self._last)

    def _line(self, number: int, ahead: str | None = None) -> str:
        if len(line := ahead or self._text.readline(MAX_LINE_CHARACTERS + 1)) > MAX_LINE_CHARACTERS:
            raise InputError(
                f"{self._source}, row {number}: longer than the limit of {MAX_LINE_CHARACTERS:,} characters"
            )
        return line

    def _unreadable(self, number: int, error: csv.Error) -> InputError:
        return InputError(f"{self._source}, row {number}: not readable as CSV ({error}); is a quote left open?")


def _bare(line: str) -> str:
    """Files joined end to end have a byte-order mark each, and a pasted table may have its code fence."""
    return "" if line.startswith("```") else line.lstrip("\ufeff")


def _width(chunk: str, delimiter: str) -> int:
    """The number of cells in the first line that has any, if it has no quotes."""
    found = re.match(r'[\r\n]*([^\r\n"]*)[\r\n]', chunk)
    return found[1].count(delimiter) + 1 if found else 0


def _split(chunk: str, delimiter: str, width: int, read: Sequence[int]) -> tuple[list[Any] | None, np.ndarray]:
    """Some columns of the lines that have `width` cells, and which lines those are. None if a cell spans lines."""
    # The empty line that is added is a row only if no quote is left open.
    data, names, irregular = (chunk + "\r\n").encode(errors="replace"), [str(column) for column in read], []
    lines = np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n"))
    lines += chunk.count("\r") - chunk.count("\r\n") if "\r" in chunk else 0
    regular = np.ones(lines - 1, bool)

    def pass_over(row: Any) -> str:
        irregular.append(row.number - 1)
        return "skip"

    table = pa.csv.read_csv(
        pa.py_buffer(data),
        pa.csv.ReadOptions(use_threads=False, block_size=len(data) + 1, column_names=list(map(str, range(width)))),
        pa.csv.ParseOptions(
            delimiter=delimiter, newlines_in_values=True, ignore_empty_lines=False, invalid_row_handler=pass_over
        ),
        pa.csv.ConvertOptions(
            check_utf8=False, column_types=dict.fromkeys(names, pa.string()), include_columns=list(set(names))
        ),
    )
    if len(table) + len(irregular) != lines:
        return None, regular
    regular[irregular] = False
    return [pc.utf8_trim_whitespace(table[name].combine_chunks()[:-1]) for name in names], regular


def _any_filled(columns: Sequence[Any]) -> np.ndarray:
    return np.any([to_numpy(pc.binary_length(column)) for column in columns], axis=0)


def _delimiter(top: Sequence[str], score: Score) -> str:
    """The one that a `sep=` line states, else the one that gives the best header, else the commonest."""
    if top and (stated := re.match(r'"?sep=([^\r\n" ])"?[,;\t]*[\r\n]', top[0], re.IGNORECASE)):
        return stated[1]

    def merit(delimiter: str) -> tuple[int, int]:
        headers = max((score(line.split(delimiter, MAX_COLUMNS)) for line in top), default=0)
        return headers, 0 if delimiter == " " else sum(line.count(delimiter) for line in top)

    return max(",;\t| ", key=merit)


def _holds_rows(cells: Sequence[str], delimiter: str) -> bool:
    swallowed = (line for cell in cells for line in cell.splitlines()[1:])
    return any(delimiter in line and len(re.findall(r"\d[.,]\d\d", line)) >= 2 for line in swallowed)
