"""Any file as grids of numbered rows: CSV, Excel, Parquet or GeoJSON, also packed."""

import dataclasses
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Generator, Iterator
from contextlib import closing
from pathlib import Path
from typing import IO, Any

from streetroute.io.files import (
    as_text,
    chunks,
    head_of,
    opened,
    parse_json,
    reading,
    require_size,
    require_zip_size,
    zip_members,
)
from streetroute.io.tables import header
from streetroute.io.tables.cells import text_of
from streetroute.io.tables.columns import LINE_END, LINE_START, POINT
from streetroute.io.tables.csv_sheet import csv_grids
from streetroute.io.tables.grid import Grid, Row, Score, grids_of
from streetroute.io.tables.header import HEADER_WITHIN, too_many_rows
from streetroute.io.tables.typed_sheets import parquet_grids
from streetroute.model.errors import InputError, warn

_ZIP, _PARQUET, _OLD_EXCEL = b"PK\x03\x04", b"PAR1", b"\xd0\xcf\x11\xe0"


def file_sheet(path: Path, score: Score, encoding: str | None) -> Generator[Row, None, None]:
    """Every row of a file, for a table whose headers are data."""
    with opened(path) as file, closing(file_grids(file, path, score, encoding)) as grids:
        for grid in grids:
            yield from grid.rows()


def file_grids(file: IO[bytes], path: Path, score: Score, encoding: str | None) -> Generator[Grid, None, None]:
    """The kind of file is told by its content, never by its name."""
    head = head_of(file)
    # These are not read from front to back, which is slow within gzip or bzip2.
    if head.startswith((_ZIP, _PARQUET)) and not isinstance(file, io.BufferedReader | io.BufferedRandom):
        require_size(file, path)
    if head.startswith(_ZIP):
        with reading(path, "an Excel workbook or a zip file"), zipfile.ZipFile(file) as archive:
            if "[Content_Types].xml" in archive.namelist():
                require_zip_size(archive, path)
                for name in archive.namelist():
                    with archive.open(name) as sheet:
                        _require_few_rows(sheet, b"</row>", path)
                yield from _excel_grids(file, path, score)
            else:
                yield from _zip_grids(archive, path, score, encoding)
    elif head.startswith(_PARQUET):
        with reading(path, "Parquet"):
            yield from parquet_grids(file, path)
    elif head.startswith(_OLD_EXCEL):
        raise InputError(f"{path}: an old or password-protected Excel file; save it as plain .xlsx or CSV")
    else:
        yield from _text_grids(file, str(path), score, encoding)


def _text_grids(file: IO[bytes], source: str, score: Score, encoding: str | None) -> Iterator[Grid]:
    with as_text(file, source, encoding) as text:
        head = text.read(1_000)
        text.seek(0)
        if len(re.findall(r"[\x01-\x08\x0e-\x19]", head)) > 5:
            raise InputError(f"{source}: not a table; give CSV, .xlsx, Parquet or GeoJSON")
        if re.match(r'\ufeff?\s*[{\[]\s*["{\[]', head):
            require_size(file, source)
            _require_few_rows(file, b'"Feature"', source)
            text.seek(0)
            yield from _geojson_grids(parse_json(text.read().lstrip("\ufeff"), source), source)
        else:
            yield from csv_grids(text, source, score)


def _require_few_rows(file: IO[bytes], mark: bytes, source: object) -> None:
    """Refuse too many rows before any is parsed or kept. Each row has the mark once."""
    if sum(chunk.count(mark) for chunk in chunks(file)) > header.MAX_ROWS + HEADER_WITHIN:
        raise too_many_rows(source)


def _zip_grids(archive: zipfile.ZipFile, path: Path, score: Score, encoding: str | None) -> Iterator[Grid]:
    """Zipped tables as portals publish them, or the stops of a GTFS feed."""
    names = zip_members(archive)
    if "mimetype" in names:
        raise InputError(f"{path}: an OpenDocument file; save it as .xlsx or CSV")
    stops = [name for name in names if re.search(r"(^|/)stops\.txt$", name)]
    tables = stops or [name for name in names if name.lower().endswith((".csv", ".tsv", ".geojson", ".txt"))]
    packed = [name for name in names if name.lower().endswith((".zip", ".gz", ".bz2", ".parquet", ".xlsx"))]
    if not tables:
        raise InputError(f"{path}: a zip file with no text table ({', '.join(names)[:200]}); unpack the one to use")
    if packed and not stops:
        warn(f"{path}: only its text tables are read, not {', '.join(packed)[:200]}")
    for name in tables:
        part = name if len(tables) > 1 else ""
        with archive.open(name) as file:
            for grid in _text_grids(file, part_name(path, part), score, encoding):
                yield dataclasses.replace(grid, part=part)


def part_name(source: object, part: str) -> str:
    return f"{source}, {part[:200]}" if part else str(source)


def _excel_grids(file: IO[bytes], path: Path, score: Score) -> Iterator[Grid]:
    """Those of the sheet with the best header."""
    import openpyxl

    def merit(sheet: Any) -> tuple[int, bool, bool]:
        sheet.reset_dimensions()  # Some programs state a wrong size.
        top = [list(map(text_of, row)) for row in itertools.islice(sheet.values, HEADER_WITHIN + 1)]
        scores = list(map(score, top)) or [0]
        has_rows = any(map(any, top[scores.index(max(scores)) + 1 :]))
        return max(scores), has_rows, sheet.sheet_state == "visible"

    # openpyxl warns of the styles and rules that it would lose on saving, and we never save.
    with warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        merits = {sheet: merit(sheet) for sheet in book.worksheets}
    best = max(merits.values())
    sheet, *rivals = (sheet for sheet in merits if merits[sheet] == best)
    if rivals and all(best[:2]):
        raise InputError(
            f"{path}: the sheets {sheet.title!r} and {rivals[0].title!r} both look like this table; put the rows on "
            "one sheet, or hide the sheets that are not meant"
        )
    grids = grids_of(sheet.values, first=1)
    while True:
        with warnings.catch_warnings(action="ignore"):
            grid = next(grids, None)
        if grid is None:
            return
        yield grid


def _geojson_grids(document: Any, source: str) -> Iterator[Grid]:
    """A row for each feature: its properties, and the two ends of a line or the position of a point."""
    if not isinstance(document, dict) or document.get("type") not in ("FeatureCollection", "Feature"):
        raise InputError(f"{source}: JSON, but not a GeoJSON FeatureCollection")
    records = list(map(_record, document.get("features", [document])))
    headers = list(dict.fromkeys(itertools.chain(*records)))
    return grids_of([headers, *(list(map(record.get, headers)) for record in records)], first=0)


def _record(feature: Any) -> dict[str, Any]:
    geometry = feature.get("geometry") or {}
    kind = geometry.get("type")
    points = geometry.get("coordinates") or []
    # The kind keeps a feature that has nothing else from being passed over as an empty row.
    record = {"geometry": kind or "none", **(feature.get("properties") or {})}
    if "id" in feature and "id" not in map(str.lower, record):
        record["id"] = feature["id"]
    if kind == "MultiLineString":
        points = list(itertools.chain(*points))
    if kind == "Point":
        record.update(zip(POINT, points, strict=False))
    elif kind in ("LineString", "MultiLineString", "MultiPoint") and len(points) > 1:
        record.update(zip(LINE_START, points[0], strict=False))
        record.update(zip(LINE_END, points[-1], strict=False))
    return record
