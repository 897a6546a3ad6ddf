"""Any file as sheets of numbered rows: CSV, Excel, Parquet or GeoJSON, also packed."""

import itertools
import re
import warnings
import zipfile
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, AnyStr, NamedTuple, TypeVar

from streetroute.io.files import (
    MAX_FILE_BYTES,
    as_text,
    chunks,
    head_of,
    is_packed,
    parse_json,
    require_size,
    streamed,
    too_large,
)
from streetroute.io.tables import header
from streetroute.io.tables.cells import Row
from streetroute.io.tables.cells import text_of as text_of
from streetroute.io.tables.columns import LINE_END, LINE_START, POINT
from streetroute.io.tables.csv_sheet import CsvSheet
from streetroute.io.tables.header import HEADER_WITHIN, Block, Gatherer, Score, too_many_rows
from streetroute.io.tables.typed_sheets import FrameSheet, ParquetSheet
from streetroute.model.errors import InputError, StreetrouteWarning, warn


class Sheet(NamedTuple):
    """`blocks` is a quicker way on from the header, given the rows below it that were already read.

    `part` is the sheet's name, if it is one of several in a zip file.
    """

    rows: Iterator[Row]
    blocks: Callable[[Gatherer, Sequence[Row]], Iterator[Block]] | None = None
    header_within: int = HEADER_WITHIN
    part: str = ""


Item = TypeVar("Item")
Reader = Callable[[Sheet], Iterator[Item]]


def frame_sheet(frame: Any) -> Sheet:
    return _typed(FrameSheet(frame))


def _typed(sheet: FrameSheet | ParquetSheet) -> Sheet:
    if len(sheet) <= header.FEW_ROWS:
        return Sheet(sheet.rows())
    return Sheet(sheet.rows(), lambda gatherer, _: sheet.blocks(gatherer), header_within=1)


def file_sheet(path: Path, score: Score, encoding: str | None) -> Generator[Row, None, None]:
    """Every row of a file, for a table whose headers are data."""
    with streamed(path) as file:
        require_size(file, path)
        yield from read_sheets(file, path, score, encoding, lambda sheet: sheet.rows)


def read_sheets(
    file: IO[bytes], path: Path, score: Score, encoding: str | None, read: Reader[Item]
) -> Generator[Item, None, None]:
    """What `read` makes of each sheet. The kind of file is told by its content, never by its name."""
    file.seek(0)
    head = head_of(file)
    if head.startswith((b"PK\x03\x04", b"PAR1")) and is_packed(file):
        require_size(file, path)
    if head.startswith(b"PK\x03\x04"):
        with _reading(path, "an Excel workbook or a zip file"):
            yield from _read_zip(file, path, score, encoding, read)
    elif head.startswith(b"PAR1"):
        with _reading(path, "Parquet"):
            yield from read(_typed(ParquetSheet(file, path)))
    elif head.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an old or password-protected Excel file; save it as plain .xlsx or CSV")
    else:
        yield from _read_text(file, str(path), score, encoding, read)


@contextmanager
def _reading(path: Path | str, kind: str) -> Iterator[None]:
    try:
        yield
    except (InputError, StreetrouteWarning, MemoryError):
        raise
    except Exception as error:  # Each library has its own kinds of error for a damaged file.
        raise InputError(f"{path}: cannot be read as {kind}: {str(error)[:200]}") from None


def _read_text(file: IO[bytes], source: str, score: Score, encoding: str | None, read: Reader[Item]) -> Iterator[Item]:
    with as_text(file, source, encoding) as text:
        head = text.read(1_000)
        text.seek(0)
        if len(re.findall(r"[\x01-\x08\x0e-\x19]", head)) > 5:
            raise InputError(f"{source}: not a table; give CSV, .xlsx, Parquet or GeoJSON")
        if re.match(r'\s*[{\[]\s*["{\[]', head):
            require_size(file, source)
            _count_rows(text, '"Feature"', header.MAX_ROWS, source)
            with _reading(source, "GeoJSON"):
                yield from read(Sheet(_geojson_rows(parse_json(text.read(), Path(source)), source)))
        else:
            sheet = CsvSheet(text, source, score)
            yield from read(Sheet(sheet.rows(), sheet.blocks))


def _count_rows(file: IO[AnyStr], mark: AnyStr, limit: int, source: object) -> None:
    """Refuse too many rows before any is parsed or kept."""
    if any(count > limit for count in itertools.accumulate(chunk.count(mark) for chunk in chunks(file))):
        raise too_many_rows(source)


def _read_zip(file: IO[bytes], path: Path, score: Score, encoding: str | None, read: Reader[Item]) -> Iterator[Item]:
    """A workbook, zipped tables as portals publish them, or the stops of a GTFS feed."""
    with zipfile.ZipFile(file) as archive:
        names = sorted(name for name in archive.namelist() if not re.search(r"(^|/)(\.|__MACOSX/|$)", name))
        if "[Content_Types].xml" in names:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_FILE_BYTES:
                raise too_large(path)
            for name in filter(lambda name: "worksheets/" in name, names):
                with archive.open(name) as sheet:
                    _count_rows(sheet, b"</row>", header.MAX_ROWS + HEADER_WITHIN, path)
            yield from read(Sheet(_excel_rows(file, path, score)))
            return
        tables = _tables_among(names, path)
        for name in tables:
            part = name if len(tables) > 1 else ""
            with archive.open(name) as table:
                yield from _read_text(table, part_name(path, part), score, encoding, _as_part(read, part))


def _as_part(read: Reader[Item], part: str) -> Reader[Item]:
    return lambda sheet: read(sheet._replace(part=part))


def part_name(source: object, part: str) -> str:
    return f"{source}, {part[:200]}" if part else str(source)


def _tables_among(names: Sequence[str], path: Path) -> list[str]:
    if "mimetype" in names:
        raise InputError(f"{path}: an OpenDocument file; save it as .xlsx or CSV")
    if stops := [name for name in names if re.search(r"(^|/)stops\.txt$", name)]:
        return stops
    tables = [name for name in names if name.lower().endswith((".csv", ".tsv", ".geojson", ".txt"))]
    if not tables:
        listed = ", ".join(name[:60] for name in names[:5])
        raise InputError(f"{path}: a zip file with no text table ({listed}); unpack the one to use")
    if packed := [name for name in names if name.lower().endswith((".zip", ".gz", ".bz2", ".parquet", ".xlsx"))]:
        warn(f"{path}: only its text tables are read, not {', '.join(name[:60] for name in packed[:5])}")
    return tables


def _excel_rows(file: IO[bytes], path: Path, score: Score) -> Iterator[Row]:
    import openpyxl

    def take(rows: Iterator[Any], count: int) -> list[Any]:
        # openpyxl warns of the styles and rules that it would lose on saving, and we never save.
        with warnings.catch_warnings(action="ignore"):
            return list(itertools.islice(rows, count))

    with warnings.catch_warnings(action="ignore"):
        sheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
    merits = []
    for sheet in sheets:
        sheet.reset_dimensions()  # Some programs state a wrong size.
        top = [[text_of(cell) for cell in row] for row in take(sheet.iter_rows(values_only=True), HEADER_WITHIN + 1)]
        scores = [score(row) for row in top[:HEADER_WITHIN]] or [0]
        has_rows = any(map(any, top[scores.index(max(scores)) + 1 :]))
        merits.append((max(scores), has_rows, sheet.sheet_state == "visible"))
    sheet, *rivals = (sheet for sheet, merit in zip(sheets, merits, strict=True) if merit == max(merits))
    if rivals and all(max(merits)[:2]):
        raise InputError(
            f"{path}: the sheets {sheet.title!r} and {rivals[0].title!r} both look like this table; put the rows on "
            "one sheet, or hide the sheets that are not meant"
        )
    rows = enumerate(sheet.iter_rows(values_only=True), 1)
    while block := take(rows, 100):
        yield from block


def _geojson_rows(document: Any, source: str) -> Iterator[Row]:
    """A row a feature: its properties, and the two ends of a line or the position of a point."""
    if not isinstance(document, dict) or document.get("type") not in ("FeatureCollection", "Feature"):
        raise InputError(f"{source}: JSON, but not a GeoJSON FeatureCollection")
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
        for headers, point in zip((LINE_START, LINE_END), (points[0], points[-1]), strict=True):
            record.update(zip(headers, point, strict=False))
    return record
