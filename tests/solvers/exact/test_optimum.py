"""The exact solver against exhaustive search, and against known optima."""

import dataclasses

import numpy as np
import pytest

from benchmarks.common import checked, read_rows
from streetroute import DriveTable, SolverError, read_problem, solve
from streetroute.solvers.exact import one_route
from tests.shared import PROBLEMS, needs_shared
from tests.solvers.cases import PROVEN_RULES, RULES, at, on_a_road, random_problem, rider, some_of
from tests.solvers.checks import assert_claims_hold, close_to, stops_of
from tests.solvers.exhaustive import best_plan


@pytest.fixture(params=["plain", "with the backward bound"])
def either_way(request, monkeypatch):
    """Problems as small as these would otherwise never get the backward bound."""
    if request.param != "plain":
        monkeypatch.setattr(one_route, "_PLAIN_UNITS", 0)
        monkeypatch.setattr("streetroute.solvers.exact.dp._MOST_GROUPS", 16)


def solved(problem):
    """The exact solver's plan, once exhaustive search has borne out its claims; None if there is no plan."""
    if (best := best_plan(problem)) is None:
        with pytest.raises(SolverError, match="riders aboard"):
            solve(problem, solver="exact", threads=1)
        return None
    plan = solve(problem, solver="exact", threads=1)
    assert_claims_hold(problem, plan, best)
    return plan


@pytest.mark.parametrize("seed", range(100))
def test_the_optimum_is_found_and_proven(either_way, seed):
    plan = solved(random_problem(seed, some_of(PROVEN_RULES, seed), places=5 + seed % 3))
    assert plan is None or (plan.status, plan.bound) == ("optimal", plan.cost)


@pytest.mark.parametrize("seed", range(20))
def test_where_riding_is_dearer_than_waiting_no_claim_is_false(either_way, seed):
    solved(random_problem(seed, {"dear_rides", "ready", *some_of(RULES, seed)}))


@pytest.mark.parametrize("seed", range(30))
def test_the_backward_bound_over_groups_of_stops_cuts_off_no_optimum(monkeypatch, seed):
    problem = random_problem(seed, some_of((*PROVEN_RULES, "shortcuts"), seed), riders=5, places=60, widest=20)
    monkeypatch.setattr("streetroute.solvers.exact.dp._MOST_GROUPS", 16)
    monkeypatch.setattr(one_route, "_PLAIN_UNITS", 0)
    bounded = solve(problem, threads=1)
    monkeypatch.setattr(one_route, "_PLAIN_UNITS", 99)
    plain = solve(problem, threads=1)
    assert (bounded.served, bounded.cost) == (plain.served, close_to(plain.cost))


@pytest.mark.parametrize("rule", ["ride_limits", "duration", "shortcuts", "late_arrivals"])
@pytest.mark.parametrize("seed", range(20, 40))
def test_limits_and_shortcuts_are_brought_into_the_proof(either_way, seed, rule):
    plan = solved(random_problem(seed, {rule, "ready", *some_of(RULES, seed)} - {"dear_rides", "aboard"}))
    assert plan.status == "optimal"


@pytest.mark.parametrize("seed", range(12))
def test_ruling_out_small_sets_of_riders_loses_no_plan(monkeypatch, seed):
    problem = random_problem(seed, ("deadlines", "ready", "ride_limits"), riders=7, places=20, widest=3)
    problem = dataclasses.replace(problem, vehicles=[dataclasses.replace(problem.vehicles[0], end_s=1_100)])
    quick = solve(problem, threads=1)
    monkeypatch.setattr("streetroute.solvers.exact.subsets.has_no_shortcut", lambda *_: None)
    every_set = solve(problem, threads=1)
    assert (quick.status, quick.served, quick.cost) == ("optimal", every_set.served, close_to(every_set.cost))


def test_a_table_with_a_shortcut_is_still_solved_exactly():
    # Place 1 is the nearer pickup stop and lies beside place 2, but only from place 2 is place 3 near.
    table = np.full((4, 4), 1000) - 1000 * np.eye(4)
    table[0, 1], table[0, 2], table[1, 2], table[2, 3] = 10, 50, 10, 10
    road = on_a_road(rider("a", at(1, 2), 3))
    plan = solve(dataclasses.replace(road, drive_s=DriveTable(table)))
    assert (plan.status, stops_of(plan)) == ("optimal", [(2, "a", ""), (3, "", "a")])


def test_the_most_riders_that_fit_are_proven():
    riders = (
        rider("a", at(1, latest_s=110), at(0, latest_s=220)),
        rider("b", at(9, latest_s=910), 8),
        rider("c", at(8, latest_s=1020), 7),
    )
    plan = solve(on_a_road(*riders))
    assert (plan.status, [(entry.id, entry.reason) for entry in plan.unserved]) == ("optimal", [("a", "no_room")])


def test_a_fleet_is_refused_by_name():
    with pytest.raises(SolverError, match="exact solver plans one vehicle"):
        solve(random_problem(0, vehicles=2), solver="exact")


@needs_shared
def test_the_papers_settings_are_proven_at_their_known_optima():
    for row in read_rows(PROBLEMS / "paper" / "optima.csv"):
        if not row["problem"].startswith("p10") or row["problem"].endswith("-2"):
            problem = read_problem(PROBLEMS / "paper" / f"{row['problem']}.json")
            plan = checked(problem, solve(problem, time_limit=60))
            assert (plan.status, plan.cost) == ("optimal", close_to(float(row["optimum"]))), row["problem"]
