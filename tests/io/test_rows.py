"""Ids and faulty rows."""

import pytest

from streetroute import InputError, StreetrouteWarning, Trip
from tests.io.sheets import ENDS, PLACE, read, with_columns


def test_ids_are_kept_as_typed(tmp_path):
    ids = ["007", "7", "7.0", "NA", "null", "nan", "1e3", "=1+1", "-", "True", "2024-03-14", "坤", "a b"]
    assert [trip.id for trip in read(tmp_path, with_columns("id", *ids)).rows] == ids


def test_a_blank_id_is_named_for_its_row_and_takes_no_others_name(tmp_path):
    assert [trip.id for trip in read(tmp_path, with_columns("id", "", "", "row-3")).rows] == [
        "row-2",
        "row-3+",
        "row-3",
    ]


def test_a_repeated_id(tmp_path):
    with pytest.raises(InputError, match=r"trips\.csv, row 4, column Trip ID: the id 'a' is repeated from row 2"):
        read(tmp_path, with_columns("Trip ID", "a", "b", " a"))


def test_a_faulty_row_gives_up_an_id_that_another_has(tmp_path):
    with pytest.warns(StreetrouteWarning, match="row 2, column seats"):
        assert [row.id for row in read(tmp_path, with_columns("id,seats", "a,?", "a,1")).rows] == ["row-2", "a"]


@pytest.mark.parametrize(
    ("column", "cell", "cause"),
    [
        ("origin_lon", "", "the value is missing"),
        ("origin_lat", "NaN", "the value is missing"),
        ("destination_lon", "#REF!", "'#REF!' is not a number"),
        ("destination_lat", "inf", "'inf' is not a finite number"),
        ("origin_lon", "24.941.123", "'24.941.123' is not a number"),
        ("origin_lon", "2_4", "'2_4' is not a number"),
        ("origin_lon", "N", "'N' is not a number"),
        ("seats", "1.5", "'1.5' is not a whole number up to a million"),
        ("seats", "-1", "'-1' is negative"),
        ("max_walk_m", "300 ft", "'300 ft' is not a number"),
        ("max_walk_m", "5001", "'5001' is over the limit of 5,000 m"),
        ("max_ride_s", "20:00", "'20:00' is not a number"),
        ("max_ride_s", "1e300", "'1e300' is over the limit of 100,000,000 seconds"),
        ("request_time", "soon", "'soon' is not a time"),
        ("request_time", "-5", "'-5' is negative"),
        ("request_time", "1e308", "'1e308' is over the limit of 100,000,000 seconds"),
        ("request_time", "08:15", "'08:15' is not seconds, as the others are"),
    ],
)
def test_a_faulty_row_names_its_cell_and_leaves_the_others(tmp_path, column, cell, cause):
    good = dict(zip(ENDS.split(","), PLACE.split(","), strict=True))
    good |= {"seats": "1", "max_walk_m": "1", "max_ride_s": "1", "request_time": "1"}
    content = "\n".join(map(",".join, [good, good.values(), (good | {column: cell}).values(), good.values()]))
    with pytest.warns(StreetrouteWarning) as caught:
        first, faulty, last = read(tmp_path, content).rows
    fault = f"row 3, column {column}: {cause}"
    assert [str(warning.message) for warning in caught] == [f"{tmp_path / 'trips.csv'}, {fault}"]
    assert (faulty.id, faulty.reason, faulty.detail) == ("2", "bad_row", f"In {fault}.")
    assert (first.request_s, last.request_s) == (1, 1)


def test_a_row_with_too_many_cells_is_not_read_askew(tmp_path):
    with pytest.warns(StreetrouteWarning, match="row 3: it has 8 cells, and the header 4"):
        assert read(tmp_path, f"{ENDS}\n{PLACE}\n{PLACE.replace('.', ',')}\n").rows[1].reason == "bad_row"


def test_a_last_row_that_is_cut_short(tmp_path):
    with pytest.warns(StreetrouteWarning, match="row 3, column destination_lat: the file is cut short here"):
        assert read(tmp_path, with_columns("fare", "9") + PLACE[:-2]).rows[1].reason == "bad_row"


def test_typed_rows_may_leave_out_their_last_cells(tmp_path):
    table = read(tmp_path, with_columns("seats", "2") + f"{PLACE}\n{PLACE}")
    assert [trip.seats for trip in table.rows] == [2, 1, 1]


def test_a_row_of_units_is_passed_over_only_if_they_are_ours(tmp_path):
    content = f"{ENDS},max_walk\n°,°,(deg),-,[m]\n{PLACE},1\n"
    with pytest.warns(StreetrouteWarning, match="row 2: passed over as a row of units"):
        assert read(tmp_path, content).numbers == [3]
    with pytest.warns(StreetrouteWarning, match="row 2, column origin_lon"):
        assert read(tmp_path, content.replace("[m]", "[km]")).rows[0].reason == "bad_row"


def test_no_usable_row(tmp_path):
    with pytest.raises(InputError, match=r"trips\.csv: no row is usable; the first fault is in row 2, column seats"):
        read(tmp_path, with_columns("seats", "one", "two"))


def test_many_faults_draw_few_warnings(tmp_path):
    with pytest.warns(StreetrouteWarning) as caught:
        table = read(tmp_path, with_columns("seats", "1", *["x"] * 500))
    assert len(caught) == 11
    assert str(caught[-1].message).endswith("500 rows are faulty in all")
    assert [isinstance(row, Trip) for row in table.rows] == [True] + [False] * 500
