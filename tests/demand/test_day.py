"""When generated trips start, and who makes them."""

import runpy
import sys
from pathlib import Path

import numpy as np
import pandas
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streetroute import generate_requests, simulate
from streetroute.demand.generate.day import DAYS, away_shares, start_times
from tests.demand.town import FLATS, HOUSES, at, built_town, ends, written
from tests.shared import DATA, needs_shared


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return built_town().network(tmp_path_factory.mktemp("town"))


def seconds(column):
    return pandas.to_timedelta(column).dt.total_seconds().to_numpy()


@needs_shared
def test_the_built_in_days_are_the_surveys():
    survey = pandas.read_csv(DATA / "trips-by-hour.csv")
    assert {name: list(shares) for name, shares in DAYS.items()} == {
        name: survey[f"{name}_all"].tolist() for name in DAYS
    }


def test_a_weekday_has_its_peaks_and_leads_out_and_back(town):
    trips = generate_requests(town, 10_000, day="weekday")
    assert trips.request_time.str.fullmatch(r"\d\d:[0-5]\d:[0-5]\d").all()
    assert trips.request_time.is_monotonic_increasing
    hours, from_home = (seconds(trips.request_time) // 3_600).astype(int), at(ends(trips)[0], *HOUSES, FLATS)
    assert np.bincount(hours) / 100 == pytest.approx(DAYS["weekday"], abs=0.9)
    assert from_home[hours == 7].mean() > 0.9 > 0.3 > from_home[hours == 17].mean()
    assert from_home.mean() == pytest.approx(0.5, abs=0.03)


def test_hours_alone_cut_a_weekday_and_a_duration_alone_gives_seconds(town):
    cut = generate_requests(town, 200, hours="7-9")
    assert cut.equals(generate_requests(town, 200, day="weekday", hours="7-9"))
    assert set(cut.request_time.str[:3]) == {"07:", "08:"}
    plain = generate_requests(town, 200, duration=600)
    assert (plain.request_time.between(0, 599).all(), plain.generated_from[0]) == (True, "the map's land use")


def test_the_hours_cut_a_users_day_and_keep_the_number_of_riders(town, tmp_path):
    day = written(tmp_path / "day.csv", "hour,share\n6,50\n7,20\n8,30\n17,99\n")
    hours = seconds(generate_requests(town, 3_000, day=day, hours="07:30-09:00").request_time) / 3_600
    assert (len(hours), hours.min() >= 7.5, hours.max() < 9) == (3_000, True, True)
    assert (hours < 8).mean() == pytest.approx(10 / 40, abs=0.03)


@settings(max_examples=50)
@given(st.integers(0, 1_439), st.integers(1, 1_440))
def test_trips_start_within_any_hours_also_over_midnight(start, minutes):
    hours = "-".join(f"{time // 60 % 24}:{time % 60:02}" for time in (start, start + minutes))
    times = start_times(np.array(DAYS["weekday"]), hours, 50, np.random.default_rng(0))
    assert 60 * start <= times.min() <= times.max() < 60 * (start + minutes)


@given(st.floats(0, 1))
def test_a_share_towards_the_hub_holds_over_a_weekday(share):
    assert away_shares(np.arange(24) * 3_600, share) @ DAYS["weekday"] / 100 == pytest.approx(share, abs=0.02)


def test_shares_of_parties_wheelchairs_and_bookings_change_nothing_else(town):
    day = {"day": "weekday", "hours": "6-20"}
    plain = generate_requests(town, 4_000, **day)
    trips = generate_requests(town, 4_000, party_share=0.3, wheelchair_share=0.1, booked_share=0.4, **day)
    people, ahead_s = trips.seats + trips.wheelchairs, seconds(trips.earliest_pickup) - seconds(trips.request_time)
    assert (set(people), set(ahead_s)) == ({1, 2, 3, 4}, {0, 7_200})
    measured = [(people > 1).mean(), trips.wheelchairs.mean(), (ahead_s > 0).mean()]
    assert measured == pytest.approx([0.3, 0.1, 0.4], abs=0.025)
    assert trips.earliest_pickup.equals(plain.request_time)
    assert trips.origin_lon.equals(plain.origin_lon)


@pytest.mark.filterwarnings("error")
def test_a_night_with_bookings_and_wheelchairs_is_run_as_it_was_made(town):
    shares = {"booked_share": 0.5, "wheelchair_share": 0.5, "party_share": 0.5}
    trips = generate_requests(town, 12, ends="land-use", day="saturday", hours="23:30-01:30", **shares)
    result = simulate(town, trips, vehicles=4, wheelchairs=1, max_wait=900)
    assert trips.earliest_pickup.max() > "24:00:00"
    assert result.summary["served"] == 12
    assert np.ptp(result.riders.pickup_s) < 2 * 3_600 + 900


def test_the_example_prices_a_day(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["town_day.py", "helsinki", "15"])
    day = runpy.run_path(Path(__file__).parents[2] / "examples" / "town_day.py")["day"]
    assert (day["served"], day["operating_cost"]) == (15, pytest.approx(70 * day["service_hours"], rel=0.01))
    assert f"{day['cost_per_ride']:.2f}" in capsys.readouterr().out
    assert "generated, not observed" in Path("town-day/report.html").read_text("utf-8")
