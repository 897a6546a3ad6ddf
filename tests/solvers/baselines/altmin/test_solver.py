import dataclasses
from statistics import mean

import numpy as np
import pandas
import pytest

from benchmarks.common import checked, manhattan, read_rows
from streetroute import SolverError, plan_routes, read_problem, solve
from streetroute.solvers.baselines.altmin import solver
from tests.shared import DATA, PROBLEMS, needs_shared
from tests.solvers.cases import RULES, a_stop_for_each_event, at, on_a_road, random_problem, rider, some_of
from tests.solvers.checks import assert_claims_hold, stops_of
from tests.solvers.exhaustive import best_plan


@pytest.mark.parametrize("seed", range(50))
def test_every_rule_is_honoured_and_nothing_is_claimed(seed):
    problem = random_problem(seed, some_of(RULES, seed))
    if (best := best_plan(problem)) is None:
        with pytest.raises(SolverError, match="riders aboard"):
            solve(problem, solver="altmin", threads=1)
        return
    plan = solve(problem, solver="altmin", threads=1)
    assert_claims_hold(problem, plan, best)
    assert plan.status == "feasible" or not plan.routes


def test_the_best_round_is_returned_and_every_round_is_kept():
    problems = [random_problem(seed, riders=5, places=30, widest=8) for seed in range(30)]
    plans = [solve(a_stop_for_each_event(problem), solver="altmin") for problem in problems]
    assert all(plan.cost == pytest.approx(min(plan.round_costs)) for plan in plans)
    assert any(plan.round_costs[-1] < plan.round_costs[0] for plan in plans)
    assert any(plan.round_costs[-1] > plan.cost + 1 for plan in plans)


@pytest.mark.parametrize(("lon", "centre"), [(None, 3), ([0, 0, 6, 1, 2, 14, 0, 0, 0, 0], 2)])
def test_a_cluster_starts_at_the_stop_nearest_its_centre(monkeypatch, lon, centre):
    starts, best_order = [], solver.best_order
    monkeypatch.setattr(solver, "best_order", lambda *given: starts.append(given[3]) or best_order(*given))
    problem = on_a_road(rider("a", at(1, 2, 3, 4, 5), 6))
    places = None if lon is None else np.column_stack([lon, np.zeros(10)]) / 1000
    solve(dataclasses.replace(problem, places=places), solver="altmin")
    assert sorted(starts[0]) == [centre, 6]


def test_neighbours_share_a_stop_only_where_that_pays():
    def stops(walk_s):
        riders = rider("a", at(1, 2, walk_s=[0, walk_s]), 5), rider("b", 2, 5)
        return stops_of(solve(on_a_road(*riders, stop_s=60), solver="altmin"))

    assert stops(5) == [(2, "ab", ""), (5, "", "ab")]
    assert stops(200) == [(1, "a", ""), (2, "b", ""), (5, "", "ab")]


def test_given_clusters_are_not_joined():
    problem = a_stop_for_each_event(on_a_road(rider("a", 2, 5), rider("b", 2, 5)))
    assert len(stops_of(solve(problem, solver="altmin"))) == 4


def test_riders_spread_over_an_hour_are_served_near_their_request_times():
    times = [2400, 0, 3200, 800, 1600]
    plan = solve(on_a_road(*(rider(str(k), k, k + 2, request_s=t) for k, t in enumerate(times))), solver="altmin")
    waits = [stop.depart_s - times[int(name)] for stop in plan.routes[0].stops for name in stop.pickups]
    assert len(waits) == 5
    assert max(waits) <= 110


def test_a_fleet_is_refused_by_name():
    with pytest.raises(SolverError, match="AltMin plans one vehicle"):
        solve(random_problem(0, vehicles=2), solver="altmin")


@needs_shared
def test_ten_real_trips_over_an_hour_are_served_in_about_the_order_of_asking():
    trips = pandas.read_csv(DATA / "manhattan-hour.csv").iloc[50::107]
    altmin, exact = (plan_routes(manhattan(), trips, solver=solver).plan for solver in ("altmin", "exact"))
    assert altmin.cost < 1.1 * exact.cost
    # Under the paper's cost, in which setting out late saves nothing.
    riders = plan_routes(manhattan(), trips, solver="altmin", weight_vehicle=1, weight_duty=0).riders.query(
        "status == 'served'"
    )
    assert len(riders) >= 9
    assert riders["ready_s"].corr(riders["pickup_s"], method="spearman") > 0.9
    assert riders["wait_s"].mean() < 600


@needs_shared
def test_the_papers_small_settings_are_within_three_percent():
    gaps = []
    for row in read_rows(PROBLEMS / "paper" / "optima.csv"):
        if row["altmin"] and row["problem"].startswith("p06"):
            problem = read_problem(PROBLEMS / "paper" / f"{row['problem']}.json")
            gaps.append(checked(problem, solve(problem, solver="altmin")).cost / float(row["optimum"]) - 1)
    assert min(gaps) > -1e-5
    assert mean(gaps) < 0.03
