"""What `solve` does round every solver: arguments, screening, progress and Ctrl-C."""

import dataclasses
import itertools
import math
import warnings

import numpy as np
import pytest

from streetroute import DriveTable, InputError, StreetrouteError, Vehicle, Weights, solve
from streetroute.solvers.core.budget import Budget
from streetroute.solvers.core.solution import Solution
from streetroute.solvers.solve import default_time_limit
from tests.solvers.cases import a_stop_for_each_event, at, on_a_road, random_problem, rider
from tests.solvers.checks import assert_sound, stops_of

each_solver = pytest.mark.parametrize("solver", ["exact", "altmin", "mip", "search"])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"solver": "exakt"}, "unknown solver 'exakt'; the nearest known one is 'exact'"),
        ({"time_limit": -1}, "time_limit must be 0 or more"),
        ({"time_limit": math.nan}, "time_limit must be 0 or more"),
        ({"iterations": -1}, "iterations must be 0 or more"),
        ({"threads": 0}, "threads must be 1 or more"),
        ({"mip_solver": object()}, 'mip_solver needs solver="mip"'),
    ],
)
def test_a_faulty_argument(given, message):
    with pytest.raises(InputError, match=message):
        solve(on_a_road(rider("a", 1, 3)), **given)


@pytest.mark.parametrize(("riders", "vehicles", "solver"), [(3, 1, "exact"), (3, 2, "search"), (32, 1, "search")])
def test_auto_is_exact_wherever_that_fits(riders, vehicles, solver):
    assert solve(random_problem(0, riders=riders, vehicles=vehicles), iterations=0).solver == solver


@each_solver
@pytest.mark.parametrize(
    ("hopeless", "reason"),
    [
        (rider("x", 1, 3, seats=5), "too_many_seats"),
        (rider("x", at(1, latest_s=109), 3), "too_far"),
        (rider("x", at(1, walk_s=[200], latest_s=199), 3), "deadline"),
        (rider("x", 1, at(3, walk_s=[5], latest_s=324)), "too_far"),
        (rider("x", 1, 3, max_ride_s=209), "deadline"),
        (rider("x", 1, 3, request_s=9000), "off_duty"),
        (rider("x", at(1, latest_s=500), at(3, earliest_s=1000), max_ride_s=499), "deadline"),
    ],
)
def test_a_hopeless_rider_gets_a_reason_and_changes_nothing_for_the_others(solver, hopeless, reason):
    others = rider("a", at(2, 4), 6), rider("b", 5, 1)
    plan, without = (
        solve(a_stop_for_each_event(on_a_road(*riders, end_s=9000)), solver=solver)
        for riders in ((hopeless, *others), others)
    )
    assert [(entry.id, entry.reason) for entry in plan.unserved] == [("x", reason)]
    assert (plan.routes, plan.status) == (without.routes, without.status)


def test_an_empty_window_has_no_stop():
    assert solve(on_a_road(rider("a", at(), 3), rider("b", 1, 3))).unserved[0].reason == "no_stop"


@each_solver
@pytest.mark.parametrize("riders", [(), (rider("a", 1, 3, seats=9),)])
def test_with_nobody_to_serve_no_shuttle_moves(solver, riders):
    plan = solve(on_a_road(*riders, end=5), solver=solver)
    assert (plan.routes, plan.cost, plan.status, len(plan.unserved)) == ((), 0, "optimal", len(riders))


def test_a_rider_who_fails_alone_may_be_served_by_way_of_anothers_stop():
    table = 100.0 * abs(np.arange(10) - np.arange(10)[:, None])
    table[0, 2] = 5000
    road = on_a_road(rider("a", 1, 3), rider("b", at(2, latest_s=300), 3))
    problem = dataclasses.replace(road, drive_s=DriveTable(table))
    plan, by_mip = solve(problem), solve(a_stop_for_each_event(problem), solver="mip")
    assert (plan.served, plan.status, by_mip.served, by_mip.status) == (2, "optimal", 1, "feasible")


@pytest.mark.parametrize("solver", ["exact", "altmin", "search"])
def test_riders_may_share_a_corner_with_each_other_and_the_depot(solver):
    plan = solve(on_a_road(rider("a", 0, 2), rider("b", 0, 2), rider("c", 2, 0), capacity=2), solver=solver)
    assert stops_of(plan) == [(0, "ab", ""), (2, "c", "ab"), (0, "", "c")]


@each_solver
def test_with_no_weights_everyone_is_still_served(solver):
    problem = a_stop_for_each_event(on_a_road(rider("a", 1, 3), rider("b", 4, 2), weights=Weights(), stop_s=0))
    plan = solve(problem, solver=solver)
    assert (plan.served, plan.cost) == (2, 0)


@each_solver
def test_times_may_count_from_1970(solver):
    def cost(zero):
        riders = rider("a", at(1, 2, walk_s=[0.3, 70.1]), 3, request_s=zero + 200), rider("b", 4, 2, request_s=zero)
        return solve(a_stop_for_each_event(on_a_road(*riders, start_s=zero, stop_s=66.7)), solver=solver).cost

    assert cost(1.7e9) == pytest.approx(cost(0))


def test_a_party_gets_the_one_shuttle_that_it_fits():
    fleet = [Vehicle(id="car", start=1, capacity=2), Vehicle(id="bus", start=9, capacity=8)]
    plan = solve(dataclasses.replace(on_a_road(rider("a", 1, 3, seats=5)), vehicles=fleet))
    assert [route.vehicle for route in plan.routes] == ["bus"]


def test_a_plan_that_breaks_a_rule_is_never_returned(monkeypatch):
    monkeypatch.setattr("streetroute.solvers.solve.solve_exactly", lambda *_: Solution({}, 0, 0.0))
    with pytest.raises(StreetrouteError, match="breaks a rule"):
        solve(on_a_road(rider("a", 1, 3), aboard={"a": 0}))


@pytest.mark.filterwarnings("ignore:the MIP found no plan")
@pytest.mark.parametrize(
    ("solver", "riders", "vehicles"), [("exact", 25, 1), ("altmin", 40, 1), ("mip", 4, 1), ("search", 200, 10)]
)
def test_ctrl_c_returns_the_best_plan_so_far(monkeypatch, solver, riders, vehicles):
    monkeypatch.setattr("streetroute.solvers.baselines.mip._SMALL", 0)
    problem = a_stop_for_each_event(random_problem(0, riders=riders, vehicles=vehicles, places=80, widest=9))
    lines = []

    def press_once(line):
        lines.append(line)
        if sum("best cost" in line for line in lines) == 1 and "best cost" in line:
            raise KeyboardInterrupt

    plan = solve(problem, solver=solver, time_limit=math.inf, progress=press_once)
    assert_sound(problem, plan)
    assert (plan.served, plan.status) == (riders, "feasible")
    assert lines[-1].startswith(f"Solving: {riders} served, best cost ")


def test_a_second_ctrl_c_gives_up():
    def press(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        solve(random_problem(0, riders=400, vehicles=10), time_limit=math.inf, progress=press)


@pytest.mark.parametrize("tick_s", [0.3, 0.45, 0.6])
def test_on_a_busy_machine_nobody_who_would_fit_is_said_to_have_no_room(monkeypatch, tick_s):
    """Only the shuttle that starts at a rider's place is there in time, so a look at a few often misses it."""
    clock = itertools.count(0, tick_s)
    monkeypatch.setattr(Budget, "elapsed", property(lambda _: next(clock)))
    monkeypatch.setattr(Budget, "run", lambda _, work, __: work())
    riders = [rider(f"r{n}", at(n % 9, latest_s=50), 9) for n in range(400)]
    fleet = [Vehicle(id=f"v{n}", start=n % 9, capacity=1) for n in range(400)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        plan = solve(dataclasses.replace(on_a_road(*riders), vehicles=fleet), threads=1)
    assert {entry.reason for entry in plan.unserved} <= {"not_tried"}
    assert plan.served >= 50


@pytest.mark.parametrize(("riders", "seconds"), [(1, 10), (1_000, 10), (10_000, 100)])
def test_the_default_time_grows_with_the_riders(riders, seconds):
    assert default_time_limit(riders) == seconds
