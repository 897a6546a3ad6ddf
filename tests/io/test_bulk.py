"""Reading in chunks and by whole columns gives what reading row by row and cell by cell gives."""

import csv
import io
import warnings
from datetime import datetime, timedelta, timezone

import numpy as np
import pandas
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streetroute import InputError
from streetroute.io.tables import csv_sheet
from streetroute.io.tables.cells import text_of
from streetroute.io.tables.sheets import file_sheet
from streetroute.io.times.time_cells import from_text
from streetroute.io.trip_tables import read_trips
from streetroute.model.settings import Settings
from tests.io.sheets import ENDS, PLACE, frame, read, save, with_columns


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


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.lists(st.lists(st.sampled_from(CELLS), max_size=4).map(",".join), max_size=8), st.integers(1, 40))
def test_cells_and_line_numbers_are_those_of_pythons_reader(folder, lines, characters):
    content = "\n".join(["sep=,", *lines, "end\n"])
    reader, expected, number = csv.reader(io.StringIO(content), skipinitialspace=True), [], 1
    for cells in reader:
        expected += [(number, [cell.strip() for cell in cells])] if "".join(cells).strip() else []
        number = reader.line_num + 1
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(csv_sheet, "CHUNK_CHARACTERS", 6 + characters)
        rows = file_sheet(save(folder, content), len, None)
        if expected[-1][1] == ["end"] and expected[-1][0] == content.count("\n"):
            assert [row for row in rows if any(row[1])] == expected
        else:
            with pytest.raises(InputError, match=f"row {expected[-1][0]}: a quote is opened and not closed"):
                list(rows)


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
def test_typed_columns_are_read_as_their_text_is(tmp_path, change, as_parquet):
    typed = change(frame())
    as_text = typed.astype(object).map(text_of)
    if as_parquet:
        assert outcome(save(tmp_path, typed.to_parquet())) == outcome(save(tmp_path, as_text.to_parquet()))
    else:
        assert outcome(typed) == outcome(as_text)


SPELLINGS = [
    *(
        "%Y-%m-%d %X",
        "%Y-%m-%dT%H:%M",
        "%Y-%m-%dT%X.%f",
        "%Y-%m-%d %X.%f0",
        "%m/%d/%Y %I:%M:%S %p",
        "%m/%d/%y %H:%M.%S",
    ),
    *(
        "%a, %d %b %Y %X",
        "%B %d, %Y at %I:%M%p",
        "%Y%m%d %X,5",
        "%Y-%m-%d",
        "2024-02-30 %X",
        "%Y-%m-%d 25:%M",
        "x %X",
        "%I:%M am pm",
        "%Y-%m-%d 13:%M PM",
        "%Y-%m-%d %H:61",
    ),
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
