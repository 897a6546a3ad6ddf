"""Times in a table, and times given beside it."""

import math
from datetime import datetime, timedelta, timezone

import pytest
from hypothesis import given
from hypothesis import strategies as st

from streetroute import InputError, StreetrouteWarning
from streetroute.io.times.time_cells import from_text
from streetroute.io.trip_tables import read_trips
from streetroute.model.settings import Settings
from tests.io.sheets import MARCH_14, frame, read, with_columns

HOUR, DAY = 3_600, 86_400


def timed(folder, *cells, **settings):
    return read(folder, with_columns("request_time", *(f'"{cell}"' for cell in cells)), **settings)


def seconds(table):
    return [trip.request_s for trip in table.rows]


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("29700", 29_700),
        ("29,700.5", 29_700.5),
        ("2.97e4", 29_700),
        ("08:15", 29_700),
        ("8:15:30.5", 29_730.5),
        ("8h15", 29_700),
        ("8:15 AM", 29_700),
        ("8:15\u202fp.m.", 72_900),
        ("8.15am", 29_700),
        ("8 pm", 72_000),
        ("12:05 AM", 300),
        ("12:05 PM", 43_500),
        ("25:30:00", 91_800),
        ("1899-12-30 08:15:00", 29_700),
        ("1900-01-01T08:15:00", 29_700),
    ],
)
def test_seconds_and_times_of_day(tmp_path, cell, expected):
    assert seconds(timed(tmp_path, cell)) == [expected]


@pytest.mark.parametrize(
    "cell",
    [
        "2024-03-14T20:15:00",
        "2024-03-14 20:15",
        "2024-03-14 8:15:00 PM",
        "2024-03-14T20:15:00.000000000",
        "20240314T201500",
        "20240314 20:15",
        "2024/3/14 20:15",
        "14/03/2024 20:15",
        "3/14/2024  8:15 PM",
        "3/14/24, 8:15:00 pm",
        "03/14/2024 20:15 EDT",
        "14.03.2024 20.15",
        "14. 3. 2024 20:15",
        "14-03-2024 20:15",
        "14 Mar 2024 20:15",
        "14-Mar-24 20:15",
        "14MAR2024:20:15:00",
        "Thursday, March 14th, 2024 at 8:15 PM",
        "2024 Mar 14 08:15:00 PM",
    ],
)
def test_spellings_of_one_date(tmp_path, cell):
    table = timed(tmp_path, cell)
    assert seconds(table) == [MARCH_14 + 72_900]
    assert table.clock.show(table.clock.earliest) == "2024-03-14T20:15:00"


@pytest.mark.parametrize("cell", ["8", "8:60", "13:00 PM", "48:00", "30/02/2024", "Mar 14 8:15", "0001-01-01T00:00:00"])
def test_what_is_no_time(cell):
    with pytest.raises(ValueError, match="is not a time"):
        from_text(cell, "dmy")


@given(
    st.datetimes(datetime(1901, 1, 1), datetime(2199, 1, 1)).map(lambda moment: moment.replace(microsecond=0)),
    st.sampled_from(["%Y-%m-%dT%X", "%m/%d/%Y %I:%M:%S %p", "%a, %d %b %Y %X", "%B %d, %Y %X", "%Y.%m.%d %X"]),
    st.integers(-48, 56),
)
def test_any_instant_is_read_back(moment, spelling, quarters):
    zoned = moment.replace(tzinfo=timezone(timedelta(minutes=15 * quarters)))
    found = from_text(zoned.strftime(f"{spelling} %z"), "mdy")
    assert found.seconds - found.offset_s == zoned.timestamp()


def test_one_instant_with_several_offsets(tmp_path):
    cells = ["2024-03-14T08:15:00+02:00", "2024-03-14T06:15:00Z", "2024-03-13 22:15 -0800", "14 Mar 2024 8:15 GMT+2"]
    table = timed(tmp_path, *cells, "2024-03-14 06:15:00 UTC", "2024-03-14 08:15:00+02")
    assert len(set(seconds(table))) == 1
    assert table.clock.show(table.clock.earliest) == cells[0]


def test_the_night_the_clocks_go_back(tmp_path):
    first, second = seconds(timed(tmp_path, "2024-11-03T01:50:00-04:00", "2024-11-03T01:10:00-05:00"))
    assert second - first == 20 * 60


@pytest.mark.parametrize(("summer", "winter"), [("EDT", "EST"), ("CEST", "CET"), ("BST", "GMT"), ("AEDT", "AEST")])
def test_the_clocks_go_back_by_the_names_of_zones(tmp_path, summer, winter):
    table = timed(tmp_path, f"2025-11-02 01:50 {summer}", f"2025-11-02 01:05 {winter}", f"2025-11-02 01:30 {winter}")
    first, second, _ = seconds(table)
    assert (second - first, table.clock.read(f"2025-11-02 01:50 {summer}", "--start")) == (15 * 60, first)


def test_names_of_zones_that_cannot_be_compared(tmp_path):
    with pytest.raises(InputError, match="the time zones CST, JST are ambiguous"):
        timed(tmp_path, "2025-11-02 01:50 CST", "2025-11-02 01:05 JST")


def test_an_unknown_name_of_a_zone_beside_utc(tmp_path):
    with pytest.raises(InputError, match="the time zones IST, UTC are ambiguous"):
        timed(tmp_path, "2025-10-26 01:50 IST", "2025-10-26 01:05 GMT")


def test_a_date_beside_plain_numbers_is_not_dropped_in_silence(tmp_path):
    content = with_columns("date,time", "2024-03-14,730", "2024-03-14,1545")
    with pytest.raises(InputError, match="'730' may be seconds or a time of day"):
        read(tmp_path, content)
    table = read(tmp_path, content, time_unit="seconds")
    assert table.unread == ("date",)


def test_request_times_that_are_only_dates(tmp_path):
    with pytest.raises(InputError, match="'request_time' has no times of day"):
        read(tmp_path, with_columns("request_time,clock", "2024-03-14,07:30"))


@pytest.mark.parametrize(
    ("headers", "field"),
    [
        *((headers, "request_s") for headers in ("PickDate,PickTime", "dep_date,dep_time")),
        ("Date of Trip,Time of Pickup", "request_s"),
        ("date,Pick-up Time (local)", "request_s"),
        *((f"date,{header}", "earliest_pickup_s") for header in ("desired_time", "planned_pickup", "sched_time")),
        ("appointment_date,appointment_time", "latest_arrival_s"),
        ("date,desired_arrival_time", "latest_arrival_s"),
    ],
)
def test_other_names_for_a_date_and_its_time(tmp_path, headers, field):
    (trip,) = read(tmp_path, with_columns(headers, "2024-03-14,07:30")).rows
    assert getattr(trip, field) == MARCH_14 + 7.5 * HOUR


def test_a_time_without_the_offset_that_others_have(tmp_path):
    with pytest.warns(StreetrouteWarning, match="some times have no offset"):
        assert len(set(seconds(timed(tmp_path, "2024-03-14T08:15+02:00", "2024-03-14T08:15")))) == 1


def test_a_data_frame_with_a_time_zone():
    zoned = frame()
    zoned["request_time"] = zoned["request_time"].dt.tz_localize(timezone(timedelta(hours=-4)))
    clock = read_trips(zoned, Settings()).clock
    assert clock.show(clock.earliest) == "2024-03-14T08:15:00-04:00"


@pytest.mark.parametrize("per_second", [1, 10**3, 10**6, 10**9])
def test_unix_times(tmp_path, per_second):
    table = timed(tmp_path, (MARCH_14 + 60) * per_second)
    assert table.clock.show(table.clock.earliest) == "2024-03-14T00:01:00+00:00"


def test_a_zero_among_unix_times_is_not_1970(tmp_path):
    with pytest.warns(StreetrouteWarning, match="row 2, column request_time: '0' is not a Unix time"):
        assert timed(tmp_path, 0, MARCH_14, MARCH_14).clock.earliest == MARCH_14


@pytest.mark.parametrize(
    ("cells", "expected"),
    [(["45365.34375", "45366"], [MARCH_14 + 29_700, MARCH_14 + DAY]), (["0.375", "0.5"], [9 * HOUR, 12 * HOUR])],
)
def test_excels_days(tmp_path, cells, expected):
    with pytest.warns(StreetrouteWarning, match="Excel's days.*--time-unit seconds"):
        assert seconds(timed(tmp_path, *cells)) == expected
    assert seconds(timed(tmp_path, *cells, time_unit="days")) == expected
    assert seconds(timed(tmp_path, *cells, time_unit="seconds")) == list(map(float, cells))


@pytest.mark.parametrize("cells", [[0, 0.5], [45_000, 45_010], [45_000.25, 45_100.5], [0, 12.25]])
def test_seconds_that_are_not_days(tmp_path, cells):
    assert seconds(timed(tmp_path, *cells)) == cells


@pytest.mark.parametrize("cells", [["8.15", "13.20"], ["0815", "0900"], ["0730", "1545"]])
def test_seconds_that_look_like_times_of_day_are_refused(tmp_path, cells):
    with pytest.raises(InputError, match="may be seconds or a time of day"):
        timed(tmp_path, *cells)
    assert seconds(timed(tmp_path, *cells, time_unit="seconds")) == list(map(float, cells))


@pytest.mark.parametrize("cell", ["03/04/2024 08:00", "Mon 3-4-24 8:00 AM EST"])
def test_a_date_that_could_be_read_either_way(tmp_path, cell):
    with pytest.raises(InputError, match=r"trips\.csv, row 3, column request_time: .* ambiguous.*--date-order dmy"):
        timed(tmp_path, "03/03/2024 08:00", cell)
    assert seconds(timed(tmp_path, cell, date_order="mdy")) == [MARCH_14 - 10 * DAY + 8 * HOUR]
    assert seconds(timed(tmp_path, cell, date_order="dmy")) == [MARCH_14 + 20 * DAY + 8 * HOUR]


def test_one_clear_date_settles_the_order(tmp_path):
    at_one = MARCH_14 + 3_600
    assert seconds(timed(tmp_path, "03/04/2024 01:00", "03/14/2024 01:00")) == [at_one - 10 * DAY, at_one]
    assert seconds(timed(tmp_path, "03/04/2024 01:00", "14/03/2024 01:00")) == [at_one + 20 * DAY, at_one]
    for others in (["03/14/2024", "14/03/2024"], ["45/03/2024"]):
        with pytest.raises(InputError, match="ambiguous"):
            timed(tmp_path, "03/04/2024", *others)


def test_a_trip_across_midnight_keeps_its_order(tmp_path):
    (trip,) = read(tmp_path, with_columns("request_time,latest_pickup,latest_arrival", "23:50,00:05,00:30")).rows
    assert (trip.request_s, trip.latest_pickup_s, trip.latest_arrival_s) == (DAY - 600, DAY + 300, DAY + 1_800)


@pytest.mark.parametrize(
    ("cells", "hours"),
    [
        (["00:30", "23:00", "22:00", "01:00"], [24.5, 23, 22, 25]),
        (["23:00", "06:00", "12:00"], [23, 6, 12]),
        (["00:30", "01:00"], [0.5, 1]),
        (["01:00", "24:30"], [1, 24.5]),
        ([f"{hour}:00" for hour in range(24)], list(range(24))),
    ],
)
def test_a_service_across_midnight_keeps_its_order(tmp_path, cells, hours):
    assert seconds(timed(tmp_path, *cells)) == [hour * HOUR for hour in hours]


def test_a_time_of_day_lies_on_the_date_of_its_row(tmp_path):
    table = read(tmp_path, with_columns("request_time,latest_arrival", "2024-03-13,09:00", "2024-03-14 23:50,00:30"))
    assert [trip.latest_arrival_s - MARCH_14 for trip in table.rows] == [9 * HOUR - DAY, DAY + 1_800]


@pytest.mark.parametrize("date", ["2024-03-14", "14/3/2024", "2024-03-14T00:00:00", "20240314", "45365"])
def test_a_column_of_dates_gives_the_day_and_no_request_time(tmp_path, date):
    (trip,) = read(tmp_path, with_columns("date,earliest_pickup", f"{date},8:15 AM")).rows
    assert (trip.request_s, trip.earliest_pickup_s) == (None, MARCH_14 + 29_700)


def test_a_column_of_dates_that_is_not_needed_is_not_read(tmp_path):
    table = read(tmp_path, with_columns("date,request_time", "03/04/2024,2024-03-14 08:00"))
    assert (seconds(table), "date" in table.headers, table.unread) == ([MARCH_14 + 8 * HOUR], False, ("date",))


def test_a_row_without_a_time(tmp_path):
    with pytest.warns(StreetrouteWarning, match="row 3: there is no time"):
        assert seconds(timed(tmp_path, "08:00", "")) == [8 * HOUR, None]


@pytest.mark.parametrize(
    ("good", "stray"),
    [
        (["01:00", "20:00"], "23:00"),
        (["08:00", "09:00"], "2009-01-01T00:00:00+05:00"),
        (["2024-03-14T08:00"], "2009-01-01T00:00"),
        (["08:00"], "5"),
        (["5"], "08:00"),
    ],
)
def test_a_faulty_row_moves_no_other_rows_time(tmp_path, good, stray):
    rows = [f"{cell},1" for cell in good]
    alone = read(tmp_path, with_columns("request_time,seats", *rows))
    with pytest.warns(StreetrouteWarning, match="column seats"):
        beside = read(tmp_path, with_columns("request_time,seats", *rows, f"{stray},x", f"{stray},x"))
    assert (beside.rows[: len(good)], beside.clock) == (alone.rows, alone.clock)


MORNING, NIGHT = ["2024-03-14T08:00", "2024-03-14T09:00"], ["2024-03-14T23:00", "2024-03-15T01:00"]


@pytest.mark.parametrize(
    ("cells", "time", "hour"),
    [
        (MORNING, "07:30", 7.5),
        (MORNING, "1800", 8.5),
        (MORNING, "2024-03-13 23:00", -1),
        (MORNING, str(MARCH_14 + HOUR), 1),
        (MORNING, "0,3125", 7.5),
        (MORNING, "45365.3125", 7.5),
        (["2024-03-14T00:10"], "23:00", -1),
        (NIGHT, "22:00", 22),
        (NIGHT, "00:30", 24.5),
        (["2024-03-14T08:03", "2024-03-20T09:00"], "08:00", 8),
        (["2024-03-14T18:00", "2024-03-14T20:00"], "00:00", 0),
        (["2024-03-14T08:00+02:00"], "2024-03-14T05:00Z", 7),
        (["03/14/2024 08:00"], "03/12/2024", -48),
    ],
)
def test_a_time_beside_the_table(tmp_path, cells, time, hour):
    assert timed(tmp_path, *cells).clock.read(time, "--start") == MARCH_14 + hour * HOUR


@pytest.mark.parametrize(
    ("cells", "start", "end", "hours"),
    [
        (MORNING, "06:00", "22:00", (6, 22)),
        (MORNING, "06:00", "06:00", (6, 30)),
        (MORNING, "22:00", "06:00", (22, 30)),
        (MORNING, None, "07:00", (-math.inf, 7)),
        (MORNING, "2024-03-15T08:00", "08:30", (32, 32.5)),
        (NIGHT, "22:00", "06:00", (22, 30)),
        (NIGHT, None, "02:00", (-math.inf, 26)),
        (NIGHT, "00:30", None, (24.5, math.inf)),
        (["2024-03-14T01:00"], "18:00", "06:00", (-6, 6)),
        (["2024-03-14T01:00"], None, "23:00", (-math.inf, 23)),
    ],
)
def test_a_span_beside_the_table(tmp_path, cells, start, end, hours):
    span = timed(tmp_path, *cells).clock.span(start, end, "--since", "--until")
    assert span == tuple(MARCH_14 + hour * HOUR for hour in hours)


@pytest.mark.parametrize(
    ("cells", "time", "cause"),
    [
        (MORNING, "soon", "'soon' is not a time"),
        (MORNING, "1,800", "'1,800' is not a time"),
        (MORNING, "03/04/2024", "the date '03/04/2024' is ambiguous"),
        (["08:00"], "2024-03-14", "'2024-03-14' has a date, but the requests' times have none"),
        (["5"], "9" * 20, ".* is over the limit"),
    ],
)
def test_a_time_beside_the_table_that_cannot_be_used(tmp_path, cells, time, cause):
    with pytest.raises(InputError, match=f"^--start: {cause}"):
        timed(tmp_path, *cells).clock.read(time, "--start")
