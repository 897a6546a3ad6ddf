"""Any source of a table as numbered rows of cells: CSV, Excel, Parquet, GeoJSON or a DataFrame."""

import csv
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from datetime import date, time, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from streetroute.formats.files import MAX_FILE_BYTES, decode, parse_json, read_bytes, too_large
from streetroute.model.errors import InputError, warn

MAX_ROWS = 2_000_000
MAX_COLUMNS = 2_000
HEADER_WITHIN = 50

Score = Callable[[Sequence[str]], int]


class Grid(NamedTuple):
    """Rows with the numbers that users know them by. `cut_off` says that the file ends in mid-line."""

    rows: Iterator[tuple[int, Sequence[Any]]]
    cut_off: bool = False


def too_many_rows(source: str) -> InputError:
    return InputError(f"{source}: more than the limit of {MAX_ROWS:,} rows; split it")


def text_of(cell: Any) -> str:
    """A cell as a CSV file would hold it."""
    if isinstance(cell, str):
        return cell.strip()
    if cell is None or str(cell) in ("nan", "NaT", "<NA>"):
        return ""
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return str(int(cell))
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{int(minutes // 60)}:{int(minutes % 60):02}:{seconds:06.3f}"
    return cell.isoformat() if isinstance(cell, date | time) else str(cell)


def file_grid(path: Path, score: Score, encoding: str | None) -> Grid:
    """The kind of file is told by its content. `score` says how much a row looks like the header."""
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        return Grid(_guarded(_excel_rows(data, path, score), path, "an Excel workbook"))
    if data.startswith(b"PAR1"):
        return Grid(_guarded(_parquet_rows(data, path), path, "a Parquet file"))
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an old or password-protected Excel file; save it as plain .xlsx or CSV")
    if max(data.count(b"\n"), data.count(b"\r")) > 2 * MAX_ROWS:
        raise too_many_rows(str(path))
    text = decode(data, str(path), encoding)
    if re.match(r"\s*[{\[]\s*[\"{\[]", text):
        return Grid(_guarded(_geojson_rows(parse_json(text, str(path)), path), path, "GeoJSON"))
    return _text_grid(text, path, score)


def frame_grid(frame: Any) -> Grid:
    if frame.index.name is not None and frame.index.name not in frame.columns:
        frame = frame.reset_index()
    return Grid(enumerate(itertools.chain([list(frame.columns)], frame.itertuples(index=False, name=None))))


def _guarded(rows: Iterator[tuple[int, Sequence[Any]]], path: Path, kind: str) -> Iterator[tuple[int, Sequence[Any]]]:
    try:
        yield from rows
    except InputError:
        raise
    except Exception as error:  # Each library has its own kinds of error for a damaged file.
        raise InputError(f"{path}: cannot be read as {kind}: {str(error)[:200]}") from None


def _lines(text: str) -> Iterator[str]:
    return (line[0] for line in re.finditer(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+", text))


def _text_grid(text: str, path: Path, score: Score) -> Grid:
    def best_row(delimiter: str) -> int:
        lines = (line[:100_000] for line in itertools.islice(_lines(text), HEADER_WITHIN))
        return max((score(line.split(delimiter)) for line in lines), default=0)

    stated = re.match(r'"?sep=([^\r\n"])"?[\r\n]', text, re.IGNORECASE)
    delimiter = stated[1] if stated else max(",;\t| ", key=best_row)

    def short_lines() -> Iterator[str]:
        for number, line in enumerate(_lines(text), 1):
            if len(line) > 1_000_000:
                raise InputError(f"{path}, row {number}: longer than the limit of a million characters")
            yield line

    def rows() -> Iterator[tuple[int, Sequence[str]]]:
        reader, number = csv.reader(short_lines(), delimiter=delimiter, skipinitialspace=True), 1
        try:
            for cells in reader:
                # A stray quote would swallow the rows after it into one cell.
                if reader.line_num > number and any(_holds_rows(cell, delimiter) for cell in cells):
                    raise InputError(
                        f"{path}, row {number}: a quote is opened and not closed, so later rows would be lost"
                    )
                yield number, cells
                number = reader.line_num + 1
        except csv.Error as error:
            raise InputError(f"{path}, row {number}: not readable as CSV ({error}); is a quote left open?") from None

    return Grid(rows(), cut_off=not text.endswith(("\n", "\r")))


def _holds_rows(cell: str, delimiter: str) -> bool:
    return any(
        line.count(delimiter) >= 1 and len(re.findall(r"\d[.,]\d{3}", line)) >= 2 for line in cell.splitlines()[1:]
    )


def _excel_rows(data: bytes, path: Path, score: Score) -> Iterator[tuple[int, Sequence[Any]]]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MAX_FILE_BYTES:
            raise too_large(path)
    with warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    scores = []
    for sheet in book.worksheets:
        sheet.reset_dimensions()
        top = itertools.islice(sheet.iter_rows(values_only=True), HEADER_WITHIN)
        scores.append(max((score([text_of(cell) for cell in row]) for row in top), default=0))
    sheet = book.worksheets[scores.index(max(scores))]
    if scores.count(max(scores)) > 1 and max(scores):
        warn(f"{path}: several sheets look like this table; only {sheet.title!r} is read")
    yield from enumerate(sheet.iter_rows(values_only=True), 1)


def _parquet_rows(data: bytes, path: Path) -> Iterator[tuple[int, Sequence[Any]]]:
    import pyarrow.parquet

    file, size, number = pyarrow.parquet.ParquetFile(io.BytesIO(data)), 0, 0
    if file.metadata.num_rows > MAX_ROWS:
        raise too_many_rows(str(path))
    if sum(file.metadata.row_group(n).total_byte_size for n in range(file.num_row_groups)) > MAX_FILE_BYTES:
        raise too_large(path)
    yield 0, file.schema_arrow.names
    for batch in file.iter_batches(batch_size=1_000):
        size += batch.nbytes
        if size > MAX_FILE_BYTES:
            raise too_large(path)
        yield from enumerate(zip(*(column.to_pylist() for column in batch.columns), strict=True), number + 1)
        number += batch.num_rows


def _geojson_rows(document: Any, path: Path) -> Iterator[tuple[int, Sequence[Any]]]:
    """A row a feature: its properties, and the two ends of a line or the position of a point."""
    if not isinstance(document, dict) or document.get("type") not in ("FeatureCollection", "Feature"):
        raise InputError(f"{path}: JSON, but not a GeoJSON FeatureCollection")
    records = []
    for feature in document.get("features", [document]):
        record = dict(feature.get("properties") or {})
        if "id" in feature and not any(key.lower() == "id" for key in record):
            record["id"] = feature["id"]
        geometry = feature.get("geometry") or {}
        kind, points = geometry.get("type"), geometry.get("coordinates") or []
        points = list(itertools.chain(*points)) if kind == "MultiLineString" else points
        if kind == "Point":
            record.update(zip(("lon", "lat"), points, strict=False))
        elif kind in ("LineString", "MultiLineString", "MultiPoint") and len(points) > 1:
            record.update(zip(("origin_lon", "origin_lat"), points[0], strict=False))
            record.update(zip(("destination_lon", "destination_lat"), points[-1], strict=False))
        records.append(record or {"geometry": "none"})
    headers = list(dict.fromkeys(itertools.chain(*records)))
    yield 0, headers
    yield from enumerate(([record.get(header) for header in headers] for record in records), 1)
