"""Traffic in plans, simulations and studies, and what a run says about it."""

import pytest

from streetroute import Dispatcher, Shuttle, Trip, evaluate, load_network, plan_routes, run_study, simulate
from tests.drawn_maps import grid, lonlat
from tests.runs.trips import table

BASE = {"depot": lonlat(0, 0), "max_walk": 0, "stop_time": 0, "boarding_time": 0}
BOTH = pytest.mark.parametrize("run", [plan_routes, simulate])


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return grid(11, 2).network(tmp_path_factory.mktemp("town"))


@pytest.fixture
def hours(tmp_path):
    """Drives take three times as long from 08:00 to 09:00 on weekdays."""
    rows = (f"{hour},{3 if hour == 8 else 1},1\n" for hour in range(24))
    (tmp_path / "hours.csv").write_text("hour,weekday,weekend\n" + "".join(rows))
    return tmp_path / "hours.csv"


def asking(time):
    return table(("ann", (0, 0), (2000, 0), {"request_time": time}))


@BOTH
@pytest.mark.parametrize(
    ("time", "factor"), [("06:10", 1), ("08:10", 3), ("2025-06-02 08:10", 3), ("2025-06-07 08:10", 1)]
)
def test_a_ride_takes_as_long_as_its_hour_says(town, hours, run, time, factor):
    free, slow = (run(town, asking(time), traffic=traffic, **BASE).riders for traffic in ("none", hours))
    assert [slow.ride_s[0], slow.direct_s[0]] == pytest.approx([factor * free.ride_s[0]] * 2, abs=0.05)


@BOTH
def test_a_ride_into_the_peak_is_slowed_from_then_on(town, hours, run):
    free, slow = (run(town, asking("07:59"), traffic=traffic, **BASE).riders for traffic in ("none", hours))
    assert slow.ride_s[0] == pytest.approx(60 + 3 * (free.ride_s[0] - 60), abs=0.05)


def test_the_problem_holds_the_pace_that_its_plan_was_made_for(town, hours):
    result = plan_routes(town, asking("07:59"), traffic=hours, **BASE)
    assert [(pace.from_s, pace.factor) for pace in result.problem.pace][1:3] == [(60, 3), (3660, 1)]
    assert evaluate(result.problem, result.plan).cost == pytest.approx(result.plan.cost)


@BOTH
def test_seconds_are_in_the_daytime_until_a_start_is_given(town, hours, run):
    steady = run(town, asking(0), traffic=hours, **BASE)
    early, peak = (run(town, asking(0), traffic=hours, start=start, **BASE).riders for start in ("06:00", "08:00"))
    assert peak.ride_s[0] == pytest.approx(3 * early.ride_s[0], abs=0.05)
    # One of the twelve hours from 07:00 is three times as slow.
    assert [steady.riders.ride_s[0], steady.riders.direct_s[0]] == pytest.approx(
        [14 / 12 * early.ride_s[0]] * 2, abs=0.05
    )
    assert steady.summary["notes"] == [
        "The requests have no clock times, so the traffic is that of a weekday's daytime."
    ]


@BOTH
def test_a_map_has_typical_traffic_with_no_flag_and_a_start_gives_its_hour(tmp_path, run):
    path = grid(21, 21, block=100).write(tmp_path / "city.osm")
    day, night = run(path, asking(0), **BASE), run(path, asking(0), start="01:00", **BASE)
    assert day.summary["traffic"] == "typical"
    # The direct 2 km, at 25 km/h in free flow. A city's daytime takes 1.53 times as long, and its night no longer.
    assert [day.riders.direct_s[0], night.riders.direct_s[0]] == pytest.approx([1.53 * 288, 288], rel=0.01)


def test_typical_traffic_with_no_clock_leaves_the_solvers_without_a_pace(town):
    result = plan_routes(town, asking(0), traffic="typical", **BASE)
    assert (tuple(result.problem.pace), result.plan.status) == ((), "optimal")


@pytest.mark.filterwarnings("ignore:the MIP does not form clusters")
def test_a_steady_pace_keeps_the_proof(town, hours):
    exact, mip = (plan_routes(town, asking(0), traffic=hours, solver=name, **BASE).plan for name in ("exact", "mip"))
    assert (exact.status, mip.cost) == ("optimal", pytest.approx(exact.cost))


@pytest.mark.parametrize("traffic", ["typical", "city"])
@pytest.mark.parametrize("buffer", [0, 0.5])
def test_a_dispatcher_with_no_start_drives_as_in_the_daytime(town, traffic, buffer):
    network, ends = load_network(town, traffic=traffic), [lonlat(0, 0), lonlat(2000, 0)]
    shuttles = [Shuttle(id="v", seats=4, start=ends[0])]
    dispatcher = Dispatcher(network, shuttles, max_walk=0, stop_time=0, boarding_time=0, buffer=buffer, max_detour=3)
    offer = dispatcher.request(Trip(id="ann", origin=ends[0], destination=ends[1]))
    assert offer.arrival_s - offer.pickup_s == pytest.approx((1 + buffer) * network.matrix(ends)[0, 1], abs=0.1)


@BOTH
@pytest.mark.parametrize(
    ("start", "wait_s", "factor"),
    [("2025-06-06T08:00", 600, 3), ("2025-06-07T08:00", 600, 1), ("2025-06-07T07:00", 4200, 1)],
)
def test_a_start_gives_times_of_day_their_date(town, hours, run, start, wait_s, factor):
    free = run(town, asking("08:10"), **BASE).riders
    result = run(town, asking("08:10"), traffic=hours, start=start, **BASE)
    assert (result.riders.pickup_time[0], result.riders.pickup_s[0]) == ("08:10:00", pytest.approx(wait_s))
    assert result.riders.ride_s[0] == pytest.approx(factor * free.ride_s[0], abs=0.05)
    assert not result.summary["notes"]


@BOTH
def test_a_start_on_sunday_night_makes_the_small_hours_monday(town, tmp_path, run):
    rows = (f"{hour},3,1\n" for hour in range(24))
    (tmp_path / "days.csv").write_text("hour,weekday,weekend\n" + "".join(rows))
    free = run(town, asking("00:10"), **BASE).riders
    slow = run(town, asking("00:10"), traffic=tmp_path / "days.csv", start="2025-06-08T23:50", **BASE).riders
    assert [slow.pickup_s[0], slow.ride_s[0]] == pytest.approx([1200, 3 * free.ride_s[0]], abs=0.05)


@BOTH
def test_a_run_says_what_it_assumed_of_traffic(town, tmp_path, run):
    free, city = (run(town, asking("08:10"), traffic=traffic, **BASE) for traffic in ("none", "city"))
    assert [free.summary["traffic"], city.summary["traffic"]] == ["none", "city"]
    [notice] = free.summary["notes"]
    assert "free-flow" in notice
    assert city.summary["notes"] == ["The requests have no date, so the traffic is that of a weekday."]
    free.save(tmp_path / "out")
    assert notice in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_a_study_sweeps_traffic(town, hours, tmp_path):
    town.save(tmp_path / "town.streets")
    asking("08:10").to_csv(tmp_path / "trips.csv", index=False)
    (tmp_path / "study.toml").write_text(
        'network = "town.streets"\nrequests = "trips.csv"\nmode = ["plan", "simulate"]\n'
        'traffic = ["none", "hours.csv"]\nmax_walk = 0\nstop_time = 0\nboarding_time = 0\n'
    )
    rides = run_study(tmp_path / "study.toml", tmp_path / "out", workers=1).runs.groupby("traffic").ride_s_mean
    assert list(rides.get_group("hours.csv")) == pytest.approx(list(3 * rides.get_group("none")), abs=0.05)
