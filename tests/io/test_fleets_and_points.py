"""Fleet tables, stop lists and matrix points."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streetroute import InputError, Shuttle, StreetrouteWarning
from streetroute.io.fleet_table import FleetTable
from streetroute.io.times.clock import Clock
from streetroute.io.trip_tables import read_points, read_stops
from streetroute.model.settings import Settings
from tests.io.sheets import MARCH_14, read, save, with_columns, zipped
from tests.shared import DATA, needs_shared

GTFS = 'stop_id,stop_name,stop_lat,stop_lon\n1,"Quay, north",60.171,24.941\n2,Square,60.165,24.951\n'


def fleet(folder, content, clock=None):
    listed = FleetTable(save(folder, content, "fleet.csv"), Settings(capacity=8))
    return listed.on(clock or Clock(earliest=43_200, latest=43_200))


def test_a_fleet_from_a_spreadsheet(tmp_path):
    content = (
        "Our shuttles\n\nVehicle;Capacity;Depot lon;Depot lat;End lon;End lat;Shift start;Shift end\n"
        "007;12;24,941;60,171;24,951;60,165;8:00 AM;16:00\nnight;8;;;;;22:00;06:00\nspare;8\n"
    )
    assert fleet(tmp_path, content.encode("utf-16")) == [
        Shuttle(id="007", seats=12, start=(24.941, 60.171), end=(24.951, 60.165), start_s=28_800, end_s=57_600),
        Shuttle(id="night", seats=8, start_s=79_200, end_s=108_000),
        Shuttle(id="spare", seats=8),
    ]


def test_a_fleet_of_seats_alone(tmp_path):
    assert fleet(tmp_path, "seats\n4\n9") == [Shuttle(id="v1", seats=4), Shuttle(id="v2", seats=9)]


def test_a_blank_number_of_seats_is_the_capacity(tmp_path):
    with pytest.warns(StreetrouteWarning, match="row 3: no seats are given, so the shuttle has 8"):
        assert [shuttle.seats for shuttle in fleet(tmp_path, "id,seats\na,4\nb,\n")] == [4, 8]


def test_a_row_of_totals_is_no_shuttle(tmp_path):
    with pytest.warns(StreetrouteWarning, match="row 4: passed over as a row of totals"):
        assert [shuttle.id for shuttle in fleet(tmp_path, "id,seats\na,4\nb,9\nTotal,13\n")] == ["a", "b"]


def test_a_fleets_own_dates_settle_their_order(tmp_path):
    clock = read(tmp_path, with_columns("request_time", "2024-03-12T09:00")).clock
    (shuttle,) = fleet(tmp_path, "shift_start,shift_end\n03/12/2024,03/14/2024", clock)
    assert (shuttle.start_s, shuttle.end_s) == (MARCH_14 - 2 * 86_400, MARCH_14)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("id,seats\na,4\nb,many", ", row 3, column seats: 'many' is not a number"),
        ("id,capacity\na,0", ", row 2, column capacity: a shuttle needs a seat"),
        ("id\na\na", ", row 3, column id: the id 'a' is repeated from row 2"),
        (
            "id,start,end\na,8:00,12:00\nb,,\na,11:00,14:00",
            ", row 4, column id: .* from row 2, and the two shifts overlap",
        ),
        ("id,start,end\na,22:00,13:00\na,12:00,18:00", ", row 3, column id: .* from row 2, and the two shifts overlap"),
        ("id,wheelchairs\na,some", ", row 2, column wheelchairs: 'some' is not a number, yes or no"),
        ("start_lon,start_lat\n24.9,", ", row 2, column start_lat: the value is missing"),
        ("id,start_lon\na,24.9", ", row 2, column start_lat: the value is missing"),
        ("shift_start,shift_end\n600,60", ", row 2, column shift_end: '60' is before the start, '600'"),
        ("id,shift_end\na,late", ", row 2, column shift_end: 'late' is not a time"),
        ("id,shift_end\na,01/02/2024", ", row 2, column shift_end: the date '01/02/2024' is ambiguous"),
        ("seats,capacity\n1,2", ": the columns 'seats' and 'capacity' both mean seats; remove one$"),
        ("make,colour\na,b", ": no header is recognised"),
        ("seats\n" + "4\n" * 10_001, ": more than the limit of 10,000 shuttles"),
    ],
    ids=lambda value: value[:30],
)
def test_a_faulty_fleet_is_refused(tmp_path, content, cause):
    with pytest.raises(InputError, match=rf"fleet\.csv{cause}"):
        fleet(tmp_path, content)


def test_a_misspelt_column_of_a_fleet(tmp_path):
    with pytest.warns(StreetrouteWarning, match="'shift_edn' is ignored.*shift_end"):
        assert fleet(tmp_path, "id,shift_edn\na,60") == [Shuttle(id="a", seats=8)]


@pytest.mark.parametrize("header", ["wheelchairs", "Wheelchair spaces", "WC capacity", "wheelchair_accessible"])
def test_wheelchair_spaces(tmp_path, header):
    path = save(tmp_path, f"id,{header}\na,2\nb,no\nc,Yes\nd,\ne,0")
    assert [shuttle.wheelchairs for shuttle in FleetTable(path, Settings(wheelchairs=3)).on(Clock())] == [2, 0, 1, 3, 0]


def test_rows_with_one_id_are_shifts_and_share_what_they_leave_blank(tmp_path):
    content = "id,seats,lon,lat,start,shift_finish\na,,,,13:00,17:00\nb,4,,,,\na,5,1,2,07:00,12:00"
    assert fleet(tmp_path, content) == [
        Shuttle(id="a", seats=5, start=(1, 2), start_s=25_200, end_s=43_200),
        Shuttle(id="a", seats=5, start=(1, 2), start_s=46_800, end_s=61_200),
        Shuttle(id="b", seats=4),
    ]


def shifts(folder, start, end, hours):
    """In hours from 14 March, for requests at these."""
    times = MARCH_14 + 3_600 * np.array(hours, float)
    listed = FleetTable(save(folder, f"id,start,end\na,{start},{end}"), Settings()).on(Clock("date").over(times), times)
    return [tuple(time and (time - MARCH_14) / 3_600 for time in (shift.start_s, shift.end_s)) for shift in listed]


@pytest.mark.parametrize(
    ("start", "end", "hours", "expected"),
    [
        ("22:00", "04:00", [0.5, 2, 12, 23], [(-2, 4), (22, 28)]),
        ("22:00", "04:00", [23, 25], [(22, 28)]),
        ("06:00", "20:00", [8, 56], [(6, 20), (54, 68)]),
        ("06:00", "06:00", [8, 32], [(6, 54)]),
        ("", "12:00", [8, 33], [(0, 12), (24, 36)]),
        ("08:00", "", [9, 25], [(8, None)]),
        ("2024-03-14 06:00", "20:00", [8, 32], [(6, 20)]),
    ],
)
def test_a_shift_by_the_clock_holds_on_every_day(tmp_path, start, end, hours, expected):
    assert shifts(tmp_path, start, end, hours) == expected


@given(start=st.integers(0, 23), length=st.integers(1, 24), hours=st.lists(st.integers(0, 200), min_size=1))
def test_a_request_lies_in_a_shift_just_when_its_time_of_day_does(tmp_path_factory, start, length, hours):
    hours = [hour + 0.5 for hour in hours]
    found = shifts(tmp_path_factory.getbasetemp(), f"{start}:00", f"{(start + length) % 24}:00", hours)
    assert all(sum(a < hour < b for a, b in found) == ((hour - start) % 24 < length) for hour in hours)


def test_only_a_gtfs_stop_is_a_stop(tmp_path):
    header = "stop_name,stop_lat,stop_lon,location_type\n"
    others = "Metro,2,2,1\nDoor,3,3,2\nInner node,,,3\n"
    points, names = read_stops(save(tmp_path, f"{header}Kerb,1,1,0\n{others},5,4,\n"))
    assert (points.tolist(), names) == ([[1, 1], [4, 5]], ["Kerb", ""])
    with pytest.raises(InputError, match="no row is a stop"):
        read_stops(save(tmp_path, header + others))


def test_a_faulty_stop_is_left_out(tmp_path):
    with pytest.warns(StreetrouteWarning, match="row 2, column lat"):
        assert read_stops(save(tmp_path, "Name,lon,lat\na,1,x\nb,1,2"))[1] == ["b"]


def point_features():
    points = [{"type": "Point", "coordinates": point} for point in ([24.941, 60.171, 3], [24.951, 60.165])]
    features = [{"type": "Feature", "geometry": point, "properties": {"longitude": 0}} for point in points]
    return json.dumps({"type": "FeatureCollection", "features": features})


@pytest.mark.parametrize(
    "content",
    [
        "lon,lat\n24.941,60.171\n24.951,60.165\n",
        "Latitude;Longitude\n60,171;24,941\n60,165;24,951",
        "X Y\n24.941 60.171\n24.951  60.165\n",
        "x,y,lng,lat\n385000,6672000,24.941,60.171\n386000,6671000,24.951,60.165\n",
        GTFS,
        zipped({"routes.txt": "route_id", "stops.txt": GTFS}),
        point_features(),
    ],
    ids=range(7),
)
def test_points(tmp_path, content):
    assert read_points(save(tmp_path, content))[0].tolist() == [[24.941, 60.171], [24.951, 60.165]]


def test_a_faulty_point_keeps_its_place(tmp_path):
    points, table = read_points(save(tmp_path, "lon,lat\n1,2\n3,x\n5,6\n"))
    np.testing.assert_equal(points, [[1, 2], [np.nan, np.nan], [5, 6]])
    assert table.faults == {1: "row 3, column lat: 'x' is not a number"}
    with pytest.raises(InputError, match="row 2, column lat"):
        read_points(save(tmp_path, "lon,lat\n3,x\n"))


@needs_shared
def test_a_published_gtfs_stops_file():
    path = DATA / "nyc-subway-stops.txt"
    points, table = read_points(path)
    assert (len(points), table.faults) == (len(path.read_text().splitlines()) - 1, {})
    assert (np.abs(points - (-74, 40.7)) < 0.5).all()


def test_a_roster_s_column_of_dates_draws_a_warning(tmp_path):
    (path := tmp_path / "fleet.csv").write_text("id,date,on_duty,off_duty\nvan,2025-01-01,07:00,09:00\n")
    with pytest.warns(StreetrouteWarning, match="'date' is ignored.*each with its date"):
        assert not FleetTable(path, Settings()).unread
