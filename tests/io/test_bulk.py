"""The quick ways for large tables give what reading row by row and cell by cell gives."""

import warnings
from datetime import datetime, timedelta, timezone

import numpy as np
import pandas
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streetroute import InputError
from streetroute.io.tables import csv_sheet, header
from streetroute.io.times.time_cells import from_text
from streetroute.io.trip_tables import read_trips
from streetroute.settings import Settings
from tests.io.sheets import ENDS, PLACE, TRIPS, frame, read, save, with_columns
from tests.io.test_file_forms import FORMS


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("bulk")


def outcome(path):
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            table = read_trips(path, Settings())
        except InputError as error:
            return str(error)
    return table.rows, table.numbers, [str(warning.message) for warning in caught]


CELLS = ["1", "2", "", " 3 ", '"4"', ' "5"', '"a,b"', '"a""b"', 'a"b', '"a\nb"', '"', "ë", "\xa0", "\0", "1,1", "NA"]
ODD = ["", " ", ",,,,,", ",,,,,x", "```", f"{ENDS},seats,note", f"\ufeff{ENDS},seats,note", PLACE, f"{PLACE},1,,,", "x"]
LINES = st.builds(f"{PLACE},{{}},{{}}".format, *[st.sampled_from(CELLS)] * 2) | st.sampled_from(ODD)


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.lists(LINES, max_size=12), st.sampled_from(["\n", "\r\n", "\r", "\r\r\n"]), st.integers(1, 300))
def test_chunks_are_split_as_lines_are(folder, lines, end, characters):
    plain = [f"{PLACE},1,"] * 50
    path = save(folder, end.join([f"{ENDS},seats,note", *plain, *lines, *plain[:3]]))
    by_line = outcome(path)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(csv_sheet, "CHUNK_CHARACTERS", characters)
        assert outcome(path) == by_line


@pytest.mark.parametrize("line", [f"{PLACE},2\n", f"{PLACE},2,,\r\n", f'{PLACE},"2"\n\n'])
def test_regular_lines_are_left_to_pyarrow(tmp_path, monkeypatch, line):
    picked = []
    monkeypatch.setattr(csv_sheet, "CHUNK_CHARACTERS", 1_000)
    monkeypatch.setattr(
        header, "text_column", lambda texts, real=header.text_column: picked.extend(texts) or real(texts)
    )
    assert [trip.seats for trip in read(tmp_path, with_columns("seats") + line * 1_000).rows] == [2] * 1_000
    assert len(picked) / 5 < 100


@pytest.mark.parametrize("form", [form for form in FORMS if "Parquet" in form])
def test_parquet_by_column(tmp_path, monkeypatch, form):
    monkeypatch.setattr(header, "FEW_ROWS", 1)
    assert read(tmp_path, FORMS[form]()).rows == TRIPS


@pytest.mark.parametrize(
    "change",
    [
        lambda f: f,
        lambda f: f.convert_dtypes(),
        lambda f: f.astype(str),
        lambda f: f.assign(id=[1.0, np.nan, 3.0], seats=[0, -1, 2.5], origin_lon=[1, np.inf, np.nan]),
        lambda f: f.assign(request_time=f.request_time.dt.tz_localize(timezone(timedelta(hours=-4)))),
        lambda f: f.assign(request_time=[datetime(1900, 1, 1, 8), pandas.NaT, datetime(1900, 1, 1, 9)]),
        lambda f: f.assign(request_time=[1710404100, 0, 1710404160]),
        lambda f: f.assign(request_time=f.request_time.dt.time, date=f.request_time.dt.date),
        lambda f: f.assign(max_ride_s=pandas.to_timedelta([60, None, 90], "s"), wheelchair=[True, False, True]),
    ],
)
@pytest.mark.parametrize("as_parquet", [False, True])
def test_typed_columns_are_read_as_their_rows_are(tmp_path, monkeypatch, change, as_parquet):
    source = save(tmp_path, change(frame()).to_parquet()) if as_parquet else change(frame())
    by_row = outcome(source)
    monkeypatch.setattr(header, "FEW_ROWS", 1)
    assert outcome(source) == by_row


SPELLINGS = [
    *(
        "%Y-%m-%d %X",
        "%Y-%m-%dT%H:%M",
        "%Y-%m-%dT%X.%f",
        "%Y-%m-%d %X.%f0",
        "%m/%d/%Y %I:%M:%S %p",
        "%m/%d/%y %H:%M.%S",
    ),
    *("%a, %d %b %Y %X", "%B %d, %Y at %I:%M%p", "%Y%m%d %X,5", "%Y-%m-%d", "2024-02-30 %X", "%Y-%m-%d 25:%M", "x %X"),
]


@settings(derandomize=True, deadline=None)
@given(
    st.lists(
        st.tuples(st.datetimes(datetime(1902, 1, 1), datetime(2200, 1, 1)), st.sampled_from(SPELLINGS)), max_size=5
    )
)
def test_a_column_of_times_is_read_as_its_cells_are(folder, times):
    def alone(cell):
        try:
            return pytest.approx(from_text(cell, "mdy").seconds, abs=1e-5)
        except ValueError:
            return "bad_row"

    cells = ["2024-03-14 08:00", *(moment.strftime(spelling) for moment, spelling in times)]
    with warnings.catch_warnings(action="ignore"):
        table = read(folder, with_columns("time", *(f'"{cell}"' for cell in cells)), date_order="mdy")
    assert [getattr(row, "reason", None) or row.request_s for row in table.rows] == list(map(alone, cells))
