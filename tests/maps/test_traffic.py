from datetime import UTC, datetime, time

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streetroute import InputError, StreetrouteWarning, load_network
from streetroute.io.times.clock import Clock
from streetroute.maps.choose_traffic import traffic_notes, traffic_pace
from streetroute.model.pace import Pace, arrival
from streetroute.streets.traffic.congestion import CITY
from streetroute.streets.traffic.week import timed
from tests.drawn_maps import Map, grid, lonlat

ENDS = [lonlat(0, 0), lonlat(600, 400)]
HOUR = 3_600


def hours_file(folder):
    """Hour h has the factor 1 + h / 10 on a weekday, and 5 at the weekend."""
    path = folder / "hours.csv"
    path.write_text("hour,weekday,weekend\n" + "".join(f"{hour},{1 + hour / 10},5\n" for hour in range(24)))
    return path


@pytest.fixture(scope="module")
def free(tmp_path_factory):
    return grid(4, 4).network(tmp_path_factory.mktemp("free"))


@pytest.fixture(scope="module")
def slow(free, tmp_path_factory):
    return load_network(free, traffic=hours_file(tmp_path_factory.mktemp("slow")))


def unix(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp()


# The drawn maps lie in Germany, an hour ahead of UTC in winter and two in summer.
@pytest.mark.parametrize(
    ("at", "factor"),
    [
        ("2025-03-14T08:10", 1.8),
        ("2025-03-15 08:10", 5),
        ("17:00", 2.7),
        (time(3, 20), 1.3),
        (datetime(2025, 3, 10, 0, 5), 1.0),
        (np.datetime64("2025-03-16T23:00:00.000000000"), 5),
        ("2025-03-14T08:10+01:00", 1.8),
        ("2025-03-14T08:10Z", 1.9),
        (datetime(2025, 7, 14, 8, tzinfo=UTC), 2.0),
        ("2025-03-14T23:10Z", 5),
    ],
)
def test_a_matrix_takes_the_factor_of_its_local_hour(free, slow, at, factor):
    np.testing.assert_allclose(slow.matrix(ENDS, at=at), factor * free.matrix(ENDS), rtol=1e-6)


@pytest.mark.parametrize("holder", [list, np.array, pd.Series, pd.to_datetime])
def test_each_origin_may_have_its_own_time(free, slow, holder):
    at = holder(["2025-03-14T02:00", "2025-03-14T10:00"])
    np.testing.assert_allclose(slow.matrix(ENDS, at=at), [[1.2], [2.0]] * free.matrix(ENDS), rtol=1e-6)


def test_a_drive_over_the_full_hour_uses_both_factors_and_a_lost_point_stays_infinite(free, slow):
    seconds = slow.matrix(ENDS[:1], [ENDS[1], (0, 0)], at="09:59:22")[0]
    assert seconds.tolist() == pytest.approx([38 + 2.0 * (free.matrix(ENDS)[0, 1] - 38 / 1.9), np.inf])


@given(st.integers(0, 99), st.floats(0, 604_800), st.floats(0, 700_000))
def test_timing_many_drives_agrees_with_the_pace_of_a_problem(seed, since_monday_s, drive_s):
    hours = np.random.default_rng(seed).uniform(0.5, 3, 168)
    pace = [Pace(HOUR * hour, factor) for hour, factor in enumerate(np.tile(hours, 6))]
    found = timed(hours, np.array(unix("2025-03-10") + since_monday_s), np.array(drive_s))
    assert found == pytest.approx(arrival(pace, since_monday_s, drive_s) - since_monday_s, abs=1e-3)


@pytest.mark.parametrize("at", ["soon", 800, "01/02/2025 08:00", ["08:00"] * 3, [], [None, None], pd.NaT])
def test_a_time_that_is_not_clear_is_refused(slow, at):
    with pytest.raises(InputError, match=r"^at: "):
        slow.matrix(ENDS, at=at)


def test_a_matrix_without_a_time_is_the_daytimes_and_says_when_one_has_no_effect(free, slow):
    np.testing.assert_allclose(slow.matrix(ENDS), 2.25 * free.matrix(ENDS), rtol=1e-6)
    with pytest.warns(StreetrouteWarning, match="no traffic"):
        np.testing.assert_array_equal(free.matrix(ENDS, at="08:00"), free.matrix(ENDS))


def test_traffic_is_saved_beside_the_free_flow_times_and_the_speed_factor_multiplies(free, tmp_path):
    city = grid(4, 4).network(tmp_path, traffic="city")
    city.save(path := tmp_path / "city.streets")
    expected = city.matrix(ENDS, at="08:00")
    assert (load_network(path).info.traffic, load_network(path, traffic="none").info.traffic) == ("city", "none")
    np.testing.assert_array_equal(load_network(path).matrix(ENDS, at="08:00"), expected)
    np.testing.assert_array_equal(load_network(free, traffic="city").matrix(ENDS, at="08:00"), expected)
    np.testing.assert_array_equal(load_network(path, traffic="none").matrix(ENDS), free.matrix(ENDS))
    np.testing.assert_allclose(load_network(path, speed_factor=0.5).matrix(ENDS, at="08:00"), 2 * expected, rtol=0.01)
    own = load_network(path, traffic=hours_file(tmp_path))
    assert own.info.traffic == "hours.csv"
    np.testing.assert_allclose(own.matrix(ENDS, at="00:00"), free.matrix(ENDS), rtol=1e-6)


def test_in_a_city_a_side_street_waits_at_a_main_road_which_does_not(tmp_path):
    town = Map()
    town.way((-500, 0), (-300, 0), (0, 0), (300, 0), (500, 0), highway="primary")
    town.way((0, -500), (0, -300), (0, 0), (0, 300), (0, 500))
    free = town.network(tmp_path)
    city = load_network(free, traffic="city")
    for ends, wait_s in (([(-300, 0), (300, 0)], 0), ([(0, -300), (0, 300)], CITY.larger_road_s)):
        points = [lonlat(*end) for end in ends]
        expected = CITY.weekday[8] * (free.matrix(points)[0, 1] + wait_s)
        assert city.matrix(points, at="08:00")[0, 1] == pytest.approx(expected, abs=0.5)


def test_a_pace_is_on_the_runs_own_seconds(free, slow):
    clock, zero = Clock("date"), unix("2025-03-14T22:40")
    assert traffic_pace(slow, clock, zero, 9 * HOUR) == (Pace(-600, 3.2), Pace(1_200, 3.3), Pace(4_800, 5))
    assert traffic_pace(slow, clock, zero, 0, from_s=-HOUR)[0] == Pace(-4_200, 3.1)
    assert traffic_notes(slow, clock, zero) == []
    assert traffic_pace(free, Clock(), 0, HOUR) == ()


def test_a_pace_follows_the_maps_clocks_when_they_change(slow, tmp_path):
    (tmp_path / "daily.csv").write_text(hours_file(tmp_path).read_text().replace("weekday,weekend", "factor,note"))
    daily, clock, zero = load_network(slow, traffic=tmp_path / "daily.csv"), Clock("date", 0.0), unix("2025-03-30")
    assert traffic_pace(daily, clock, zero, HOUR) == (Pace(0, 1.1), Pace(HOUR, 1.3))
    assert "Europe/Berlin" in traffic_notes(daily, clock, zero)[0]


def test_times_without_a_date_are_those_of_weekdays(slow):
    clock = Clock("time of day")
    assert {step.factor for step in traffic_pace(slow, clock, 0, 200 * HOUR)} == {1 + hour / 10 for hour in range(24)}
    assert "weekday" in traffic_notes(slow, clock, 0)[0]


def test_plain_seconds_are_in_the_daytime_until_a_start_is_given(slow):
    clock = Clock(latest=600)
    assert traffic_pace(slow, clock, 0, 30 * HOUR) == (Pace(0, pytest.approx(2.25)),)
    assert traffic_pace(slow, clock.anchored("08:30"), 0, HOUR) == (Pace(0, 1.8), Pace(1_800, 1.9))
    assert traffic_pace(slow, clock.anchored("2025-03-15T08:30"), 0, HOUR) == (Pace(0, 5),)
