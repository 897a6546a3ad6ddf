import pandas as pd
import pytest

from streetroute import InputError, StreetrouteWarning
from streetroute.io import timed_trips
from streetroute.io.timed_trips import read_timed_trips
from streetroute.model.settings import Settings


def read(folder, header, *rows, **settings):
    lines = [f"pickup_longitude,pickup_latitude,dropoff_longitude,dropoff_latitude,{header}"]
    (folder / "timed.csv").write_text("\n".join([*lines, *(f"10.1,50.2,10.3,50.4,{row}" for row in rows)]) + "\n")
    return read_timed_trips(folder / "timed.csv", Settings(**settings))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("start_time,duration_s", "2025-03-14 23:55,450"),
        ("tpep_pickup_datetime,tpep_dropoff_datetime", "2025-03-14 23:55,2025-03-15 00:02:30"),
        ("date,pickup time,drop-off time", "14.03.2025,23:55,00:02:30"),
        ("Trip Start Timestamp,Trip End Timestamp,Trip Seconds", "03/14/2025 11:55 PM,03/15/2025 12:00 AM,450"),
        ("request_time,pickup_time,dropoff_time", "2025-03-14 23:40,2025-03-14 23:55,2025-03-15 00:02:30"),
        ("departure,Duration (min)", "2025-03-14 23:55,7.5"),
        ("start_time,duration", "2025-03-14 23:55,7.5 min"),
        ("start_time,travel_time", "1741996500,0:07:30"),
    ],
)
def test_layouts(tmp_path, header, row):
    trips = read(tmp_path, header, row)
    assert trips.ends.tolist() == [[[10.1, 50.2], [10.3, 50.4]]]
    assert (trips.start_s.tolist(), trips.duration_s.tolist()) == ([1_741_996_500], [450])


def test_a_dataframe_may_hold_timedeltas():
    ends = {"origin_lon": 10, "origin_lat": 50, "destination_lon": 11, "destination_lat": 51}
    frame = pd.DataFrame([{**ends, "start_time": pd.Timestamp("2025-03-14 08:00"), "duration": pd.Timedelta("450s")}])
    assert read_timed_trips(frame, Settings()).duration_s.tolist() == [450]


def test_faulty_rows_are_named_and_counted(tmp_path):
    with pytest.warns(StreetrouteWarning) as caught:
        trips = read(tmp_path, "start_time,duration_s", "08:00,60", ",60", "08:00,", "08:00,7:30")
    assert (len(trips.ends), trips.faulty) == (1, 3)
    assert "row 3, column start_time: the value is missing" in str(caught[0].message)


def test_minutes_under_a_plain_header_give_way_to_the_end_times(tmp_path):
    with pytest.warns(StreetrouteWarning, match="only the end times"):
        assert read(tmp_path, "start_time,end_time,duration", "08:00,08:10,10").duration_s.tolist() == [600]


def test_timing_from_the_request_must_be_confirmed(tmp_path):
    with pytest.raises(InputError, match="wait would count as driving"):
        read(tmp_path, "request_time,dropoff_time", "08:00,08:10")
    confirmed = read(tmp_path, "request_time,dropoff_time", "08:00,08:10", column="start_time=request_time")
    assert confirmed.duration_s.tolist() == [600]


@pytest.mark.parametrize(
    ("header", "row", "cause"),
    [
        ("start_time,took", "08:00,60", "--column end_time=HEADER"),
        ("when,duration_s", "08:00,60", "no column for start_time"),
        ("start_time,duration_s", "120,60", "no times of day"),
        ("start_time,duration_s", "2025-03-14,60", "no times of day"),
        ("start_time,duration_s", "08:00,long", "no row is usable"),
    ],
)
def test_refusals(tmp_path, header, row, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, header, row)


def test_a_large_table_is_sampled_from_end_to_end(tmp_path, monkeypatch):
    monkeypatch.setattr(timed_trips, "MOST_ROWS", 300)
    trips = read(tmp_path, "start_time,took", *(f"08:00,{n}" for n in range(2_000)), column={"duration_s": "took"})
    assert 150 < len(trips.ends) == 2_000 - trips.undrawn <= 300
    assert trips.duration_s.mean() == pytest.approx(1_000, rel=0.15)
