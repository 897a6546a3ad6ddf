"""Rides that are booked by their time of arrival."""

import pytest

from streetroute import evaluate, plan_routes, simulate
from tests.drawn_maps import grid, lonlat
from tests.runs.trips import table

BASE = {"depot": lonlat(0, 0), "max_walk": 0}
BOTH = pytest.mark.parametrize("run", [plan_routes, simulate])


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return grid(11, 4).network(tmp_path_factory.mktemp("town"), traffic="none")


def due(*times, **more):
    return table(*((f"r{n}", (0, 0), (2000, 0), {"latest_arrival": time, **more}) for n, time in enumerate(times)))


@pytest.mark.parametrize("solver", ["auto", "exact", "search"])
def test_each_arrives_at_the_appointment_though_going_early_would_spare_the_shuttles_time(town, solver):
    result = plan_routes(town, due("09:00", "10:00"), vehicles=1, solver=solver, iterations=50, **BASE)
    riders = result.riders
    assert list(riders.arrival_time) == ["09:00:00", "10:00:00"]
    assert list(riders.early_s) == list(riders.wait_s) == pytest.approx([0, 0], abs=0.01)
    assert list(riders.ride_s) == pytest.approx(list(riders.direct_s + 66.7 + 5), abs=0.01)
    assert evaluate(result.problem, result.plan).broken == ()


@BOTH
def test_a_clash_in_the_morning_changes_nothing_in_the_afternoon(town, run):
    def last(*times):
        return run(town, due(*times, "14:00"), vehicles=1, capacity=1, **BASE).riders.iloc[-1]

    alone, beside = last(), last(*["09:00"] * 6)
    assert beside.arrival_time == alone.arrival_time
    assert "13:54:59" <= alone.arrival_time <= "14:00:00"


# A round trip takes 12 to 14 minutes, so three fit into half an hour of arrivals, and two into a quarter.
@pytest.mark.parametrize(("max_early", "served"), [({}, 3), ({"max_early": 900}, 2), ({"max_early": 60}, 1)])
def test_nobody_is_earlier_than_the_limit(town, max_early, served):
    result = plan_routes(town, due(*["09:00"] * 5), vehicles=1, capacity=1, iterations=50, **max_early, **BASE)
    early_s = result.riders.early_s.dropna()
    assert len(early_s) == served
    assert early_s.min() == pytest.approx(0, abs=0.01)
    assert early_s.max() <= max_early.get("max_early", 1800)
    assert result.summary["early_s_mean"] == pytest.approx(early_s.mean(), abs=0.01)


@BOTH
def test_with_the_limit_lifted_everybody_is_taken_in_turn(town, run):
    result = run(town, due(*["09:00"] * 5), vehicles=1, capacity=1, max_early="none", **BASE)
    assert result.summary["served"] == 5
    assert result.riders.early_s.max() > 2800


@BOTH
def test_the_wait_limit_does_not_bind_an_appointment(town, run):
    result = run(town, due("09:00", "09:00"), vehicles=1, capacity=1, max_wait=100, **BASE)
    assert result.summary["served"] == 2


def test_an_appointment_is_not_put_off_at_the_cost_of_one_who_waits(town):
    trips = table(
        ("due", (0, 0), (2000, 0), {"latest_arrival": "09:00"}),
        ("back", (2000, 0), (0, 0), {"earliest_pickup": "08:55"}),
    )
    riders = plan_routes(town, trips, vehicles=1, iterations=50, **BASE).riders
    assert riders.pickup_time[1] == "08:55:00"
    assert "08:53" <= riders.arrival_time[0] <= "08:55:00"


def test_a_ride_is_put_off_only_as_far_as_slower_traffic_keeps_it_within_its_limit(town, tmp_path):
    (tmp_path / "hours.csv").write_text("hour,factor\n" + "".join(f"{h},{1 + 2 * (h >= 9)}\n" for h in range(24)))
    result = plan_routes(town, due("09:20", max_ride_s=450), traffic=tmp_path / "hours.csv", vehicles=1, **BASE)
    ride = result.riders.iloc[0]
    assert ride.ride_s <= 450.001
    assert "09:01" <= ride.arrival_time <= "09:04"


def test_the_least_fleet_is_no_larger_than_one_that_serves_all(town):
    trips = due(*["09:00"] * 6)
    served = {n: plan_routes(town, trips, vehicles=n, capacity=1, iterations=50, **BASE).plan.served for n in (1, 2)}
    assert served == {1: 3, 2: 6}
    assert plan_routes(town, trips, capacity=1, iterations=50, **BASE).summary["vehicles_used"] == 2
