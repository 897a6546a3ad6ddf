"""Calibration, in a drawn town whose true times are known: its east is slow, and so is the hour from 08:00."""

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from streetroute import InputError, StreetrouteWarning, calibrate, load_network
from streetroute.cli.commands import app
from tests.drawn_maps import grid, lonlat

ENDS = ["origin_lon", "origin_lat", "destination_lon", "destination_lat"]
SPOTS = np.array([lonlat(300 * east, 300 * north) for east in range(10) for north in range(4)])


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return grid(10, 4, block=300).network(tmp_path_factory.mktemp("town"))


@pytest.fixture(scope="module")
def true_s(tmp_path_factory):
    """Between the spots, off the peak."""
    city = grid(10, 4, block=300)
    spot = {number: place for place, number in city.ids.items()}
    for nodes, tags in city.ways.values():
        tags["maxspeed"] = "15" if spot[nodes[0]][0] >= 1_500 else "30"
    return city.network(tmp_path_factory.mktemp("truth")).matrix(SPOTS)


def timed_trips(true_s, count, seed=0):
    rng = np.random.default_rng(seed)
    origin, destination = np.argwhere(true_s > 90)[rng.integers((true_s > 90).sum(), size=count)].T
    hour = rng.choice([8, 14], count)
    table = pd.DataFrame(np.hstack([SPOTS[origin], SPOTS[destination]]), columns=ENDS)
    seconds = true_s[origin, destination] * np.where(hour == 8, 1.5, 1) * rng.lognormal(0, 0.1, count)
    starts = [f"2025-03-{rng.integers(10, 15)} {each:02}:10" for each in hour]
    return table.assign(start_time=starts, duration_s=seconds.round())


def error(network, true_s, at="2025-04-02T14:10", factor=1.0):
    return np.median(np.abs(network.matrix(SPOTS, at=at)[true_s > 90] / (factor * true_s[true_s > 90]) - 1))


@pytest.fixture(scope="module")
def found(town, true_s):
    return calibrate(town, timed_trips(true_s, 1_000))


def test_the_streets_and_the_hours_are_found(found, true_s):
    assert error(found.network, true_s) < 0.04
    assert error(found.network, true_s, "2025-04-02T08:10", 1.5) < 0.04
    assert found.network.info.traffic == "calibrated"


def test_the_error_left_is_the_noise_of_the_trips_held_back(found):
    # The median size of a normal deviate is 0.67 of its standard deviation.
    assert len(found.trial.real_s) == 200
    assert found.accuracy["calibrated"].error == pytest.approx(0.067, abs=0.02)
    assert found.accuracy["before"].bias < -0.3
    assert list(found.accuracy) == ["before", "typical", "city", "calibrated"]


def test_in_a_dense_town_hours_without_trips_keep_the_shape_of_a_citys(true_s, tmp_path):
    found = calibrate(grid(28, 10, block=100).network(tmp_path), timed_trips(true_s, 1_000))
    night, evening, noon = (found.network.matrix(SPOTS, at=at).sum() for at in ("01:00", "18:00", "11:00"))
    assert night < evening < noon


def test_in_a_quiet_town_hours_without_trips_stay_nearly_flat(town):
    trips = timed_trips(town.matrix(SPOTS), 400).query("start_time.str.endswith('14:10')")
    network = calibrate(town, trips).network
    # In a city the ratio is 1.7.
    assert network.matrix(SPOTS, at="12:10").sum() / network.matrix(SPOTS, at="01:10").sum() < 1.2


def test_the_free_flow_times_are_kept(found, town):
    np.testing.assert_array_equal(load_network(found.network, traffic="none").matrix(SPOTS), town.matrix(SPOTS))


def test_bad_rows_are_counted_and_wild_ones_have_no_pull(town, true_s):
    trips = timed_trips(true_s, 1_000)
    trips.loc[:9, ENDS[:2]] = 0.0
    trips.loc[10:29, "duration_s"] = 1
    trips.loc[30:59, "duration_s"] = 36_000
    trips.loc[60:64, ENDS[2:]] = trips.loc[60:64, ENDS[:2]].to_numpy()
    trips.loc[65:66, "origin_lon"] = 11.0
    trips.loc[100:179, "duration_s"] *= 3
    found = calibrate(town, trips)
    assert found.left_out == {
        "with an end at 0,0": 10,
        "with an end off the map": 2,
        "under 60 seconds": 20,
        "over 4 hours": 30,
        "with ends under 250 m apart": 5,
    }
    assert found.trips == 933
    assert error(found.network, true_s) < 0.05


def test_times_in_utc_are_moved_to_the_maps_clock(town, true_s):
    trips = timed_trips(true_s, 400)
    in_utc = trips.assign(start_time=pd.to_datetime(trips["start_time"]).dt.tz_localize("+01:00").dt.tz_convert("UTC"))
    np.testing.assert_allclose(*(calibrate(town, table).network.traffic.hours for table in (trips, in_utc)))


def test_trips_without_a_date_are_those_of_weekdays_and_a_speed_factor_is_dropped(town, true_s):
    trips = timed_trips(true_s, 600)
    with pytest.warns(StreetrouteWarning) as caught:
        found = calibrate(load_network(town, speed_factor=0.5), trips.assign(start_time=trips["start_time"].str[-5:]))
    assert ["speed factor" in str(caught[0].message), "no date" in str(caught[1].message)] == [True, True]
    assert error(found.network, true_s, "08:10", 1.5) < 0.05


def test_too_few_trips_are_refused_with_the_number_needed(town, true_s):
    trips = timed_trips(true_s, 120)
    with pytest.raises(InputError, match=r"at least 100 usable trips, and there are 0\. .* 120 under 60 seconds"):
        calibrate(town, trips.assign(duration_s=trips["duration_s"] / 60))
    with pytest.raises(InputError, match="swapped"):
        calibrate(town, trips.set_axis([ENDS[1], ENDS[0], ENDS[3], ENDS[2], *trips.columns[4:]], axis=1))


def test_the_commands_save_a_network_with_its_page_and_use_it(town, true_s, tmp_path, monkeypatch):
    def run(command, code=0):
        result = CliRunner().invoke(app, command.split(), catch_exceptions=False)
        assert result.exit_code == code, result.stderr
        return result

    monkeypatch.chdir(tmp_path)
    town.save("town.streets")
    timed_trips(true_s, 500).to_csv("timed.csv", index=False)
    pd.DataFrame(SPOTS, columns=["lon", "lat"]).to_csv("spots.csv", index=False)
    for _ in range(2):
        assert "100 trips held back" in run("calibrate town.streets timed.csv -o fitted.streets").stdout
    assert "The curve of the day" in (tmp_path / "fitted-calibration.html").read_text("utf-8")
    run("matrix fitted.streets spots.csv --at 08:10 -o peak.npy")
    assert np.load("peak.npy").sum() == pytest.approx(1.5 * true_s.sum(), rel=0.05)
    assert "Warning" not in run("matrix fitted.streets spots.csv -o day.npy").stderr

    (tmp_path / "other-calibration.html").write_text("mine")
    assert "not written by streetroute" in run("calibrate town.streets timed.csv -o other.streets", 2).stderr
    assert "is an input" in run("calibrate town.streets timed.csv -o town.streets", 2).stderr
    assert not (tmp_path / "other.streets").exists()
