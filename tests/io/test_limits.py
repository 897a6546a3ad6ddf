"""Input past a limit is refused without being held in memory, and any bytes give a table or our own error."""

import gzip
import json
import tracemalloc
import warnings
from contextlib import suppress

import numpy as np
import pandas
import pyarrow
import pyarrow.parquet
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streetroute import InputError, StreetrouteWarning
from streetroute.io.files import read_json, read_toml
from streetroute.io.fleet_table import FleetTable
from streetroute.io.settings_file import read_settings
from streetroute.io.tables import header
from streetroute.io.times.clock import Clock
from streetroute.io.trip_tables import read_points, read_trips
from streetroute.model.settings import Settings
from tests.io.sheets import ENDS, HEADER, PLACE, ROWS, frame, save, text, with_columns, workbook, zipped


def packed(head, piece, times):
    """Gzip members in a row unpack as one file."""
    return gzip.compress(head.encode()) + gzip.compress(piece.encode()) * times


def zip_that_states_too_much():
    content = bytearray(workbook(Trips=[HEADER]))
    size_at = content.index(b"PK\x01\x02") + 24
    content[size_at : size_at + 4] = (600_000_000).to_bytes(4, "little")
    return content


def parquet_of_one_long_value():
    notes = pyarrow.DictionaryArray.from_arrays(np.zeros(1_000, np.int8), ["x" * 1_000_000])
    buffer = pyarrow.BufferOutputStream()
    pyarrow.parquet.write_table(pyarrow.table({"note": notes}), buffer, store_schema=False)
    return buffer.getvalue().to_pybytes()


PAST_A_LIMIT = {
    "unpacked size": (lambda: packed('{"features": ', "0" * 1_000_000, 501), "500 MB, unpacked"),
    "workbook size": (zip_that_states_too_much, "500 MB, unpacked"),
    "Parquet size": (parquet_of_one_long_value, "500 MB, unpacked"),
    "rows": (lambda: packed(f"{ENDS}\n", f"{PLACE}\n" * 10_000, 201), "2,000,000 rows"),
    "workbook rows": (
        lambda: zipped({"[Content_Types].xml": "", "xl/worksheets/sheet1.xml": "<row></row>" * 2_000_100}),
        "2,000,000 rows",
    ),
    "Parquet rows": (lambda: pandas.DataFrame(0, range(2_000_001), ENDS.split(",")).to_parquet(), "2,000,000 rows"),
    "features": (lambda: packed('{"features": [', '{"type": "Feature"},' * 10_000, 201), "2,000,000 rows"),
    "line": (lambda: packed(f"{ENDS}\n", "0" * 1_000_000, 50), "1,000,000 characters"),
    "columns": (lambda: with_columns("a," * 2_000, "1"), "2,000 columns"),
    "nesting": (lambda: '{"features": ' + "[" * 100_000, "64 levels"),
}


@pytest.mark.parametrize("case", PAST_A_LIMIT)
def test_a_table_past_a_limit(tmp_path, case):
    make, limit = PAST_A_LIMIT[case]
    path = save(tmp_path, make())
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=rf"trips\.csv.* the limit of {limit}"):
            read_trips(path, Settings())
        assert tracemalloc.get_traced_memory()[1] < 60e6
    finally:
        tracemalloc.stop()


def test_a_plain_file_past_the_size_limit(tmp_path):
    with (tmp_path / "large").open("wb") as file:
        file.truncate(500_000_001)
    with pytest.raises(InputError, match="large: larger than the limit of 500 MB"):
        read_json(tmp_path / "large")


def test_the_other_files_of_a_gtfs_feed_may_be_of_any_size(tmp_path):
    content = bytearray(zipped({"stop_times.txt": "trip_id", "stops.txt": "stop_lon,stop_lat\n1,2"}))
    size_at = content.index(b"PK\x01\x02") + 24
    content[size_at : size_at + 4] = (4_000_000_000).to_bytes(4, "little")
    assert read_points(save(tmp_path, content))[0].tolist() == [[1, 2]]


@pytest.mark.parametrize("source", [text, lambda: workbook(Trips=[HEADER, *ROWS]), lambda: frame().to_parquet(), frame])
def test_the_row_limit_is_exact(tmp_path, monkeypatch, source):
    source = source() if source is frame else save(tmp_path, source())
    monkeypatch.setattr(header, "MAX_ROWS", 3)
    assert len(read_trips(source, Settings()).rows) == 3
    monkeypatch.setattr(header, "MAX_ROWS", 2)
    with pytest.raises(InputError, match="the limit of 2 rows"):
        read_trips(source, Settings())


def test_endless_empty_rows(tmp_path, monkeypatch):
    monkeypatch.setattr(header, "MAX_ROWS", 100)
    with pytest.raises(InputError, match="the limit of 100 rows"):
        read_trips(save(tmp_path, text() + "\n" * 1_000), Settings())


def test_json_nesting(tmp_path):
    assert read_json(save(tmp_path, "[" * 64 + "]" * 64)) == json.loads("[" * 64 + "]" * 64)
    with pytest.raises(InputError, match="nested deeper than the limit of 64 levels"):
        read_json(save(tmp_path, "[" * 65 + "]" * 65))


@pytest.mark.parametrize(
    ("content", "limit"),
    [
        ("a = " + "[" * 100 + "]" * 100, "64 levels"),
        ("a = " + "{a = " * 50_000, "64 levels"),
        ("a." * 200_000 + "a = 1", "64 levels"),
        ("[" + '"a" . ' * 100_000 + "a]", "64 levels"),
        ("#" * 1_000_001, "1 MB"),
    ],
    ids=range(5),
)
def test_toml_past_a_limit(tmp_path, content, limit):
    with pytest.raises(InputError, match=f"the limit of {limit}"):
        read_toml(save(tmp_path, content))


def read_every_way(path):
    """Anything but a result or an InputError fails the test. Returns the trip table, if the file is one."""
    clock = Clock("date", 3_600, earliest=1e9, latest=1e9)
    with warnings.catch_warnings(action="ignore", category=StreetrouteWarning):
        for reader in (
            read_points,
            read_json,
            lambda p: read_settings({}, p),
            lambda p: FleetTable(p, Settings()).on(clock),
        ):
            with suppress(InputError):
                reader(path)
        try:
            table = read_trips(path, Settings())
        except InputError as error:
            assert str(error).startswith(str(path))
            return None
    assert len({row.id for row in table.rows}) == len(table.rows) == len(table.numbers)
    assert table.clock.show(table.clock.earliest) and table.clock.show(table.clock.latest)
    return table


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("any")


MAGIC = [b"", b"\x1f\x8b\x08", b"BZh91AY&SY", b"PK\x03\x04", b"PAR1", b"\xff\xfe", b'{"', ENDS.encode() + b"\n"]


@given(st.sampled_from(MAGIC), st.binary(max_size=200))
def test_any_bytes(folder, magic, rest):
    read_every_way(save(folder, magic + rest))


LINE = {
    "type": "Feature",
    "properties": {"time": "8:15"},
    "geometry": {"type": "LineString", "coordinates": [[1, 2], [3, 4]]},
}
WHOLE = [
    text().encode(),
    text(delimiter=";").encode("utf-16"),
    gzip.compress(text().encode(), mtime=0),
    zipped({"trips.csv": text()}),
    workbook(Trips=[HEADER, *ROWS]),
    frame().to_parquet(),
    json.dumps({"type": "FeatureCollection", "features": [LINE]}).encode(),
    b'vehicles = 3\ndepot = [24.9, 60.1]\nsince = 08:15:00\n[column]\nid = "a"\n',
]
EDITS = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 3), st.binary(max_size=3)), min_size=1, max_size=3)


@settings(max_examples=300)
@given(st.integers(0, len(WHOLE) - 1), EDITS)
def test_any_damage_to_a_whole_file(folder, which, edits):
    content = bytearray(WHOLE[which])
    for share, removed, added in edits:
        at = int(share * len(content))
        content[at : at + removed] = added
    read_every_way(save(folder, content))


OPTIONAL = "id date request_time earliest_pickup latest_arrival seats max_walk_m max_ride_s shift_start shift_end"
TRICKY = (
    "|0|1|-1|0.3|45365.3|1e9|1e308|1710404100|²|٣|08:15|23:59|00:01|47:00|8 PM|08:15Z|1/2/2024|13.1.24|20240314|"
    "2024-03-14|2024-03-14T08:15+14:00|2200-12-31T23:59:59-23:59:59.5|1901-01-01|1899-12-30 8:00|5 km|NA"
)
CELLS = st.one_of(
    st.sampled_from(TRICKY.split("|")),
    st.text("0123456789:-/.,+ TZapm", max_size=12),
    st.text(max_size=4),
)


@settings(max_examples=300)
@given(
    st.lists(st.sampled_from(OPTIONAL.split()), unique=True, max_size=4), st.lists(st.tuples(*[CELLS] * 4), max_size=4)
)
def test_any_cells_leave_every_row_accounted_for(folder, headers, rows):
    lines = [[*ENDS.split(","), *headers], *([*PLACE.split(","), *row[: len(headers)]] for row in rows)]
    table = read_every_way(save(folder, text(lines, lineterminator="\r\n")))
    assert table is None or len(table.rows) == len(rows)


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from(["Feature", "Point", "LineString", ""]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["type", "coordinates", "id"]), inner),
    max_leaves=8,
)


@given(st.sampled_from(["id", "properties", "geometry"]), JSON)
def test_any_geojson(folder, key, value):
    table = read_every_way(
        save(folder, json.dumps({"type": "FeatureCollection", "features": [LINE, LINE | {key: value}]}))
    )
    assert table is None or table.rows[0].origin == (1, 2)
