"""Any source of a table as numbered rows of cells: CSV, Excel, Parquet, GeoJSON or a DataFrame."""

import csv
import itertools
import re
import warnings
import zipfile
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from datetime import date, time, timedelta
from pathlib import Path
from typing import IO, Any, AnyStr

from streetroute.formats.columns import LINE_ENDS, POINT
from streetroute.formats.files import MAX_FILE_BYTES, as_text, chunks, head_of, opened, parse_json, too_large
from streetroute.model.errors import InputError, StreetrouteWarning, warn

MAX_ROWS = 2_000_000
MAX_COLUMNS = 2_000
MAX_LINE_CHARACTERS = 1_000_000
HEADER_WITHIN = 50

# Rows with the numbers that users know them by: the line of a file or sheet, else the count from 1.
Sheet = Generator[tuple[int, Sequence[Any]], None, None]
# How much a row looks like the header.
Score = Callable[[Sequence[str]], int]


class Unended(list[str]):
    """The last row of a text file that has no last line end, and so may have been cut short."""


def too_many_rows(source: object) -> InputError:
    return InputError(f"{source}: more than the limit of {MAX_ROWS:,} rows; split it")


def too_many_columns(source: object) -> InputError:
    return InputError(f"{source}: more than the limit of {MAX_COLUMNS:,} columns")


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


def frame_sheet(frame: Any, name: str) -> Sheet:
    if len(frame) > MAX_ROWS:
        raise too_many_rows(name)
    if frame.index.name is not None and frame.index.name not in frame.columns:
        frame = frame.reset_index()
    yield 0, list(frame.columns)
    yield from enumerate(frame.itertuples(index=False, name=None), 1)


def file_sheet(path: Path, score: Score, encoding: str | None) -> Sheet:
    """The kind of file is told by its content, never by its name."""
    with opened(path) as file:
        head = head_of(file)
        if head.startswith(b"PK\x03\x04"):
            with _reading(path, "an Excel workbook or a zip file"):
                yield from _zip_sheet(file, path, score, encoding)
        elif head.startswith(b"PAR1"):
            with _reading(path, "Parquet"):
                yield from _parquet_sheet(file, path)
        elif head.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError(f"{path}: an old or password-protected Excel file; save it as plain .xlsx or CSV")
        else:
            yield from _text_sheet(file, path, score, encoding)


@contextmanager
def _reading(path: Path, kind: str) -> Iterator[None]:
    try:
        yield
    except (InputError, StreetrouteWarning, MemoryError):
        raise
    except Exception as error:  # Each library has its own kinds of error for a damaged file.
        raise InputError(f"{path}: cannot be read as {kind}: {str(error)[:200]}") from None


def _text_sheet(file: IO[bytes], path: Path, score: Score, encoding: str | None) -> Sheet:
    with as_text(file, str(path), encoding) as text:
        head = text.read(1_000)
        if len(re.findall(r"[\x01-\x08\x0e-\x19]", head)) > 5:
            raise InputError(f"{path}: not a table; give CSV, .xlsx, Parquet or GeoJSON")
        if re.match(r'\s*[{\[]\s*["{\[]', head):
            _count_rows(text, ['"Feature"'], MAX_ROWS, path)
            with _reading(path, "GeoJSON"):
                yield from _geojson_sheet(parse_json(text.read(), path), path)
        else:
            _count_rows(text, ["\n", "\r"], MAX_ROWS + HEADER_WITHIN, path)
            yield from _csv_sheet(text, path, score)


def _count_rows(file: IO[AnyStr], marks: Sequence[AnyStr], limit: int, path: Path) -> None:
    """Refuse too many rows before any is parsed or kept."""
    count = 0
    for chunk in chunks(file):
        count += max(map(chunk.count, marks))
        if count > limit:
            raise too_many_rows(path)


class _Lines:
    """The lines of a text. `last` is the one last given out, and empty once there are no more."""

    def __init__(self, text: IO[str], path: Path) -> None:
        self._text, self._path, self.last = text, path, ""

    def __iter__(self) -> Iterator[str]:
        self._text.seek(0)
        for number in itertools.count(1):
            self.last = self._text.readline(MAX_LINE_CHARACTERS + 1)
            if len(self.last) > MAX_LINE_CHARACTERS:
                raise InputError(
                    f"{self._path}, row {number}: longer than the limit of {MAX_LINE_CHARACTERS:,} characters"
                )
            if not self.last:
                return
            # Files joined end to end have a byte-order mark each, and a pasted table may have its code fence.
            yield "" if self.last.startswith("```") else self.last.lstrip("\ufeff")


def _csv_sheet(text: IO[str], path: Path, score: Score) -> Sheet:
    lines = _Lines(text, path)
    delimiter = _delimiter(list(itertools.islice(lines, HEADER_WITHIN)), score)
    reader, number = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
    try:
        for cells in reader:
            # A stray quote swallows the rows after it into one cell, up to the next quote or the file's end.
            if reader.line_num > number and (not lines.last or _holds_rows(cells, delimiter)):
                raise InputError(f"{path}, row {number}: a quote is opened and not closed, so later rows would be lost")
            yield number, cells if lines.last.endswith(("\n", "\r")) else Unended(cells)
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, row {number}: not readable as CSV ({error}); is a quote left open?") from None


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


def _zip_sheet(file: IO[bytes], path: Path, score: Score, encoding: str | None) -> Sheet:
    """A workbook, a zipped table as portals publish them, or the stops of a GTFS feed."""
    with zipfile.ZipFile(file) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MAX_FILE_BYTES:
            raise too_large(path)
        names = [name for name in archive.namelist() if not re.search(r"(^|/)(\.|__MACOSX/|$)", name)]
        if "[Content_Types].xml" in names:
            for name in filter(lambda name: "worksheets/" in name, names):
                with archive.open(name) as sheet:
                    _count_rows(sheet, [b"</row>"], MAX_ROWS + HEADER_WITHIN, path)
            yield from _excel_sheet(file, path, score)
            return
        if "mimetype" in names:
            raise InputError(f"{path}: an OpenDocument file; save it as .xlsx or CSV")
        tables = [name for name in names if re.search(r"(^|/)stops\.txt$", name)] or [
            name for name in names if name.lower().endswith((".csv", ".tsv", ".geojson", ".txt"))
        ]
        if len(tables) != 1:
            listed = ", ".join(name[:60] for name in (tables or names)[:5])
            raise InputError(f"{path}: a zip file with {len(tables):,} text tables ({listed}); unpack the one to use")
        with archive.open(tables[0]) as table:
            yield from _text_sheet(table, path, score, encoding)


def _excel_sheet(file: IO[bytes], path: Path, score: Score) -> Sheet:
    import openpyxl

    def take(rows: Iterator[Any], count: int) -> list[Any]:
        # openpyxl warns of the styles and rules that it would lose on saving, and we never save.
        with warnings.catch_warnings(action="ignore"):
            return list(itertools.islice(rows, count))

    with warnings.catch_warnings(action="ignore"):
        sheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
    scores = []
    for sheet in sheets:
        sheet.reset_dimensions()  # Some programs state a wrong size.
        top = take(sheet.iter_rows(values_only=True), HEADER_WITHIN)
        scores.append(max((score([text_of(cell) for cell in row]) for row in top), default=0))
    sheet = sheets[scores.index(max(scores))]
    if scores.count(max(scores)) > 1 and max(scores):
        warn(f"{path}: several sheets look like this table; only {sheet.title!r} is read")
    rows = enumerate(sheet.iter_rows(values_only=True), 1)
    while block := take(rows, 100):
        yield from block


def _parquet_sheet(file: IO[bytes], path: Path) -> Sheet:
    import pyarrow.parquet

    metadata = pyarrow.parquet.read_metadata(file)
    if metadata.num_rows > MAX_ROWS:
        raise too_many_rows(path)
    if metadata.num_columns > MAX_COLUMNS:
        raise too_many_columns(path)
    if sum(metadata.row_group(n).total_byte_size for n in range(metadata.num_row_groups)) > MAX_FILE_BYTES:
        raise too_large(path)
    flat = [field.name for field in metadata.schema.to_arrow_schema() if not pyarrow.types.is_nested(field.type)]
    # Text stays in its dictionary until it is measured: one long value can be repeated on every row.
    table, size, number = pyarrow.parquet.ParquetFile(file, read_dictionary=flat), 0, 1
    yield 0, flat
    for batch in table.iter_batches(batch_size=10_000, columns=flat, use_threads=False):
        size += sum(map(_unpacked_bytes, batch.columns))
        if size > MAX_FILE_BYTES:
            raise too_large(path)
        columns = (c.dictionary_decode() if pyarrow.types.is_dictionary(c.type) else c for c in batch.columns)
        yield from enumerate(zip(*(column.to_pylist() for column in columns), strict=True), number)
        number += batch.num_rows


def _unpacked_bytes(column: Any) -> int:
    from pyarrow import compute, types

    if not types.is_dictionary(column.type) or types.is_primitive(column.type.value_type):
        return column.nbytes
    return compute.sum(compute.binary_length(column.dictionary).take(column.indices)).as_py() or 0


def _geojson_sheet(document: Any, path: Path) -> Sheet:
    """A row a feature: its properties, and the two ends of a line or the position of a point."""
    if not isinstance(document, dict) or document.get("type") not in ("FeatureCollection", "Feature"):
        raise InputError(f"{path}: JSON, but not a GeoJSON FeatureCollection")
    records = [_record(feature) for feature in document.get("features", [document])]
    headers = list(dict.fromkeys(itertools.chain.from_iterable(records)))
    yield 0, headers
    yield from enumerate(([record.get(header) for header in headers] for record in records), 1)


def _record(feature: Any) -> dict[str, Any]:
    geometry = feature.get("geometry") or {}
    kind, points = geometry.get("type"), geometry.get("coordinates") or []
    # The kind keeps a feature that has nothing else from being passed over as an empty row.
    record = {"geometry": kind or "none", **(feature.get("properties") or {})}
    if "id" in feature and not any(key.lower() == "id" for key in record):
        record["id"] = feature["id"]
    points = list(itertools.chain(*points)) if kind == "MultiLineString" else points
    if kind == "Point":
        record.update(zip(POINT, points, strict=False))
    elif kind in ("LineString", "MultiLineString", "MultiPoint") and len(points) > 1:
        for headers, point in zip(LINE_ENDS, (points[0], points[-1]), strict=True):
            record.update(zip(headers, point, strict=False))
    return record
