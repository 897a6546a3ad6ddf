"""Every way of saving a table gives the trips of the clean file."""

import bz2
import codecs
import csv
import gzip
import io
import json
import os
import threading
from datetime import datetime, time, timedelta

import openpyxl
import pyarrow.parquet
import pytest

from streetroute import InputError, StreetrouteWarning
from streetroute.io.trip_tables import read_trips
from streetroute.model.settings import Settings
from tests.io.sheets import (
    ENDS,
    HEADER,
    PLACE,
    ROWS,
    TRIPS,
    frame,
    read,
    save,
    text,
    with_columns,
    workbook,
    zipped,
)

CLEAN = text()


def decimal_comma(value):
    return str(value).replace(".", ",") if isinstance(value, float) else str(value)


def geojson(geometry=lambda a, b: {"type": "LineString", "coordinates": [a, b]}, **more):
    features = [
        {
            "type": "Feature",
            "id": row[0],
            "geometry": geometry(row[1:3], row[3:5]),
            "properties": dict(zip(HEADER[5:], row[5:], strict=True)) | more,
        }
        for row in ROWS
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}, default=datetime.isoformat)


def parquet_with_a_repeated_name():
    table, buffer = pyarrow.table(frame()), io.BytesIO()
    pyarrow.parquet.write_table(table.add_column(0, "note", table["note"]), buffer)
    return buffer.getvalue()


FORMS = {
    "clean": lambda: CLEAN,
    "semicolons": lambda: text(delimiter=";"),
    "tabs": lambda: text(delimiter="\t"),
    "bars": lambda: text(delimiter="|"),
    "decimal commas": lambda: text(delimiter=";", cell=decimal_comma),
    "quoted decimal commas": lambda: text(cell=decimal_comma),
    "thousands points": lambda: text(delimiter=";", cell=decimal_comma).replace("1200", "1.200"),
    "thousands commas": lambda: CLEAN.replace("1200", '"1,200"'),
    "thousands spaces": lambda: CLEAN.replace("1200", "1\xa0200"),
    "units in cells": lambda: CLEAN.replace("1200", "1.2 km").replace("250.5", "250.5m"),
    "typographic minus": lambda: CLEAN.replace(",-7", ",\u22127"),
    "full-width digits": lambda: CLEAN.replace("-73.98,", "\uff0d\uff17\uff13\uff0e\uff19\uff18,"),
    "compass points": lambda: CLEAN.replace("-73.98,40.75,", "73.98° W,40.75°N,"),
    "sep line": lambda: "sep=~\r\n" + text(delimiter="~"),
    "all quoted": lambda: text(quoting=csv.QUOTE_ALL),
    "UTF-8 with a mark": lambda: CLEAN.encode("utf-8-sig"),
    "UTF-16": lambda: text(delimiter="\t", lineterminator="\r\n").encode("utf-16"),
    "UTF-16, big end": lambda: codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "UTF-16, no mark": lambda: CLEAN.encode("utf-16-le"),
    "UTF-32": lambda: CLEAN.encode("utf-32"),
    "Windows line ends": lambda: CLEAN.replace("\n", "\r\n"),
    "doubled line ends": lambda: CLEAN.replace("\n", "\r\r\n"),
    "old Mac line ends": lambda: CLEAN.replace("\n", "\r"),
    "no last line end": lambda: CLEAN.rstrip(),
    "title rows": lambda: "Trips; March, 2024\nExported from,the portal\n\n" + CLEAN,
    "a code fence": lambda: f"```csv\n{CLEAN}```\n",
    "empty rows": lambda: text([[], HEADER, [None] * 9, ROWS[0], [" "], *ROWS[1:], [None] * 12, []]),
    "empty columns": lambda: text([None, *row[:2], None, *row[2:], None] for row in (HEADER, *ROWS)),
    "padded cells": lambda: text(cell=lambda value: f"  {value}\xa0"),
    "columns reversed": lambda: text(row[::-1] for row in (HEADER, *ROWS)),
    "two exports joined": lambda: f"\ufeff{text([HEADER, ROWS[0]])}\ufeff{text([HEADER, *ROWS[1:]])}",
    "gzip": lambda: gzip.compress(CLEAN.encode("utf-16")),
    "bzip2": lambda: bz2.compress(CLEAN.encode()),
    "zip": lambda: zipped({"2024/": "", "2024/trips.csv": CLEAN, "__MACOSX/2024/._trips.csv": "x", "terms.pdf": ""}),
    "xlsx": lambda: workbook(Trips=[HEADER, *ROWS]),
    "xlsx with a cover": lambda: workbook(
        Cover=[["Trips"]], Trips=[["March"], [], *([None, *r] for r in (HEADER, *ROWS))]
    ),
    "Parquet": lambda: frame().to_parquet(),
    "Parquet with categories": lambda: frame().astype({"id": "category", "seats": "category"}).to_parquet(),
    "Parquet with a nested column": lambda: frame().assign(tags=[["a"], [], ["b"]]).to_parquet(),
    "Parquet with an index": lambda: frame().set_index("id").to_parquet(),
    "Parquet with a repeated name": parquet_with_a_repeated_name,
    "Parquet in gzip": lambda: gzip.compress(frame().to_parquet()),
    "GeoJSON": geojson,
    "GeoJSON along streets": lambda: geojson(
        lambda a, b: {"type": "MultiLineString", "coordinates": [[[*a, 9], [0, 0, 9]], [[0, 0, 9], [*b, 9]]]}
    ),
    "GeoJSON with stale properties": lambda: geojson(pickup_longitude=1, origin_lon=2),
}


@pytest.mark.parametrize("form", FORMS)
def test_same_trips_as_from_the_clean_file(tmp_path, form):
    assert read(tmp_path, FORMS[form]()).rows == TRIPS


@pytest.mark.parametrize("change", [lambda f: f, lambda f: f.set_index("id"), lambda f: f.convert_dtypes()])
def test_a_data_frame(change):
    assert read_trips(change(frame()), Settings()).rows == TRIPS


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="no named pipes")
def test_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[gzip.compress(CLEAN.encode())], daemon=True).start()
    assert read_trips(pipe, Settings()).rows == TRIPS


@pytest.mark.parametrize("name", ["Zoë", "Lähtö Töölö", "São João", "Ñuñoa", "Søren", "Hôtel", "O\u2019Brien", "5°"])
@pytest.mark.parametrize("before", [0, 40_000])
def test_what_is_not_unicode_is_read_as_windows_1252_with_a_warning(tmp_path, name, before):
    content = with_columns("id", *range(before), name)
    with pytest.warns(StreetrouteWarning, match="Windows-1252.*--encoding"):
        assert read(tmp_path, content.encode("cp1252")).rows[-1].id == name


@pytest.mark.parametrize(("name", "encoding"), [("Křižíkova", "cp1250"), ("Москва", "cp1251"), ("東京駅", "cp932")])
def test_other_scripts(tmp_path, name, encoding):
    content = with_columns("id", name)
    assert read(tmp_path, content.encode(encoding), encoding=encoding).rows[0].id == name
    for unicode in ("utf-8", "utf-16", "utf-16-le", "utf-16-be"):
        assert read(tmp_path, content.encode(unicode)).rows[0].id == name


def test_another_code_page(tmp_path):
    content = with_columns("id", "Łódź")
    assert read(tmp_path, content.encode("cp1250"), encoding="cp1250").rows[0].id == "Łódź"
    assert read(tmp_path, content.encode("utf-8"), encoding="cp1250").rows[0].id == "Łódź"
    for encoding, cause in [("klingon", "not a known code page"), ("hex", "not a known"), ("ascii", "not valid ascii")]:
        with pytest.raises(InputError, match=cause):
            read(tmp_path, content.encode("cp1250"), encoding=encoding)


def test_the_tables_of_a_zip_file_are_read_as_one(tmp_path):
    second = text((row[::-1] for row in (HEADER, *ROWS[1:])), delimiter=";")
    content = zipped({"march_2.csv": second, "README.txt": "Our trips", "march_1.csv": text([HEADER, ROWS[0]])})
    with pytest.warns(StreetrouteWarning, match=r"README\.txt: no column for .* passed over"):
        table = read(tmp_path, content)
    assert (table.rows, table.numbers) == (TRIPS, ["2 of march_1.csv", "2 of march_2.csv", "3 of march_2.csv"])


def test_excels_own_times(tmp_path):
    header, place = [*ENDS.split(","), "request_time", "max_ride_s"], PLACE.split(",")
    table = read(tmp_path, workbook(Trips=[header, [*place, time(8, 15), timedelta(minutes=20)]]))
    assert (table.rows[0].request_s, table.rows[0].max_ride_s, table.clock.kind) == (29_700, 1_200, "time of day")


def test_rows_have_the_numbers_that_a_spreadsheet_shows(tmp_path):
    rows = [["Trips"], [], HEADER, ROWS[0], [], ROWS[1]]
    assert read(tmp_path, text(rows)).numbers == read(tmp_path, workbook(Trips=rows)).numbers == [4, 6]


def test_two_sheets_that_could_be_meant(tmp_path):
    content = workbook(Monday=[HEADER, ROWS[0]], Tuesday=[HEADER, *ROWS], Wednesday=[HEADER])
    with pytest.raises(InputError, match="the sheets 'Monday' and 'Tuesday' both look like this table"):
        read(tmp_path, content)
    book = openpyxl.load_workbook(io.BytesIO(content))
    book["Monday"].sheet_state, book.active = "hidden", 1
    book.save(buffer := io.BytesIO())
    assert read(tmp_path, buffer.getvalue()).rows == TRIPS


def test_a_zipped_table_that_lacks_a_column_is_not_passed_over(tmp_path):
    renamed = text().replace("origin_lon", "whence")
    with pytest.raises(InputError, match=r"b\.csv: no column for origin_lon"):
        read(tmp_path, zipped({"a.csv": text(), "b.csv": renamed}))


def test_a_feature_without_a_line_is_a_faulty_row(tmp_path):
    document = json.loads(geojson())
    document["features"].append({"type": "Feature", "geometry": None, "properties": None})
    with pytest.warns(StreetrouteWarning, match="row 4, column line start lon: the value is missing"):
        assert read(tmp_path, json.dumps(document)).rows[3].reason == "bad_row"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lambda: "", "the table is empty"),
        (lambda: "\n ,,\n", "the table is empty"),
        (lambda: bytes(range(128)), "not a table; give CSV"),
        (lambda: ENDS, "a header, but no rows"),
        (lambda: PLACE, "no column for origin_lon.*the headers are '24.941'"),
        (lambda: "Title\na;b;c\n1;2;3", "the headers are 'a', 'b', 'c'"),
        (lambda: gzip.compress(CLEAN.encode())[:-30], "cannot be read"),
        (lambda: CLEAN.encode("utf-16")[:-1], "not valid utf.16"),
        (lambda: workbook(Trips=[HEADER])[:-50], "cannot be read as an Excel workbook"),
        (lambda: frame().to_parquet()[:-9], "cannot be read as Parquet"),
        (lambda: b"\xd0\xcf\x11\xe0" + bytes(600), "old or password-protected Excel file; save it as"),
        (lambda: zipped({"mimetype": "", "content.xml": ""}), "OpenDocument file; save it as"),
        (lambda: zipped({"a.csv": CLEAN, "b.csv": CLEAN}), "row 2 of b.csv, column id: .* from row 2 of a.csv"),
        (lambda: zipped({"a.csv": CLEAN, "b.csv": CLEAN.replace("seats", "z")}), "b.csv: only one .* for seats"),
        (lambda: zipped({"a.csv": "x,y", "b.csv": ""}), "a.csv: no column for origin_lon"),
        (lambda: zipped({"a.zip": ""}), r"no text table \(a.zip\); unpack"),
        (lambda: '[{"origin_lon": 1}]', "not a GeoJSON FeatureCollection"),
        (lambda: geojson()[:-9], "not valid JSON: .*line 1 column"),
        (lambda: with_columns("id", '"a', "b", 'c"', "d"), "row 2: a quote is opened and not closed"),
        (lambda: with_columns("id", "a", '"b') + "the end\n", "row 3: a quote is opened and not closed"),
    ],
)
def test_a_file_that_is_no_table_is_refused_by_name(tmp_path, content, cause):
    with pytest.raises(InputError, match=rf"trips\.csv.*{cause}"):
        read(tmp_path, content())


def test_what_is_no_file(tmp_path):
    for source, cause in [(tmp_path, "a folder"), (tmp_path / "x.csv", "x.csv: no such file"), ([], "not a list")]:
        with pytest.raises(InputError, match=cause):
            read_trips(source, Settings())


def test_the_name_of_a_file_does_not_matter(tmp_path):
    assert read_trips(str(save(tmp_path, CLEAN, "my trips (2).XLSX")), Settings()).rows == TRIPS
