import subprocess
import sys

import pulp
import pytest

from streetroute import SolverError, StreetrouteWarning, solve
from streetroute.solvers.baselines import mip
from tests.solvers.cases import RULES, a_stop_for_each_event, at, on_a_road, random_problem, rider, some_of
from tests.solvers.checks import assert_claims_hold, close_to, stops_of
from tests.solvers.exhaustive import best_plan

APART = rider("a", at(1, latest_s=110), at(0, latest_s=220)), rider("b", at(9, latest_s=910), 8)


@pytest.mark.parametrize("seed", range(60))
def test_the_mip_the_exact_solver_and_exhaustive_search_agree(seed):
    problem = random_problem(seed, {"clusters", *some_of(RULES, seed)}, places=5)
    best = best_plan(problem)
    try:
        plan = solve(problem, solver="mip", time_limit=600)
    except SolverError as error:
        assert "must serve every rider" in str(error)
        assert best is None or best[0] < 3
        return
    assert_claims_hold(problem, plan, best)
    for found in (plan, solve(problem, solver="exact", threads=1)):
        assert (found.served, found.cost) == (best[0], close_to(best[1]))
    assert plan.status == "optimal" or plan.unserved


@pytest.mark.parametrize("seed", range(3))
def test_a_large_model_is_solved_in_a_process_of_its_own(monkeypatch, seed):
    monkeypatch.setattr(mip, "_SMALL", 0)
    problem = random_problem(seed, ("clusters", "ready", "end", "boarding"))
    plan = solve(problem, solver="mip", time_limit=600)
    assert_claims_hold(problem, plan)
    assert plan.status == "optimal"


def test_that_process_can_prove_that_there_is_no_plan(monkeypatch):
    monkeypatch.setattr(mip, "_SMALL", 0)
    with pytest.raises(SolverError, match="must serve every rider"):
        solve(a_stop_for_each_event(on_a_road(*APART)), solver="mip", time_limit=600)


def test_that_process_dying_is_an_error(monkeypatch):
    start = subprocess.Popen
    monkeypatch.setattr(mip, "_SMALL", 0)
    monkeypatch.setattr(subprocess, "Popen", lambda _, **pipes: start([sys.executable, "-c", "exit(9)"], **pipes))
    with pytest.raises(SolverError, match="ended without an answer"):
        solve(random_problem(0, ("clusters",)), solver="mip", time_limit=600)


def other_solvers():
    yield pulp.HiGHS(msg=False, gapRel=0)
    if "PULP_CBC_CMD" in pulp.listSolvers(onlyAvailable=True):
        yield pulp.PULP_CBC_CMD(msg=False, gapRel=0)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_another_pulp_solver_is_used_and_understood():
    problem = random_problem(1, ("clusters", "ready", "end"))
    for solver in other_solvers():
        plan = solve(problem, solver="mip", mip_solver=solver)
        assert_claims_hold(problem, plan)
        assert plan.status == "optimal"
        with pytest.raises(SolverError, match="must serve every rider"):
            solve(a_stop_for_each_event(on_a_road(*APART)), solver="mip", mip_solver=solver)


def test_another_solvers_gap_is_no_proof():
    problem = random_problem(1, ("clusters", "ready", "end"))
    plan = solve(problem, solver="mip", mip_solver=pulp.HiGHS(msg=False, gapRel=0.5))
    assert_claims_hold(problem, plan)
    assert plan.status == "feasible"


def test_a_solver_that_is_not_installed_is_named_as_the_cause(tmp_path):
    with pytest.raises(SolverError, match="the given PuLP solver failed"):
        solve(random_problem(1, ("clusters",)), solver="mip", mip_solver=pulp.GLPK_CMD(path=str(tmp_path / "none")))


def test_without_clusters_each_event_gets_a_stop_and_nothing_is_proven():
    with pytest.warns(StreetrouteWarning, match="does not form clusters"):
        plan = solve(on_a_road(rider("a", 2, 5), rider("b", 2, 5)), solver="mip")
    assert (len(stops_of(plan)), plan.status, plan.bound) == (4, "feasible", None)


def test_out_of_time_it_says_where_the_plan_came_from():
    problem = random_problem(1, ("clusters", "ready"))
    with pytest.warns(StreetrouteWarning, match="found no plan within the time limit"):
        plan = solve(problem, solver="mip", time_limit=0)
    assert_claims_hold(problem, plan)
    assert plan.served == 3


def test_a_model_too_large_to_build(monkeypatch):
    monkeypatch.setattr(mip, "MOST_COEFFICIENTS", 30)
    with pytest.raises(SolverError, match="too large to build: 2 clusters and about 36 coefficients"):
        solve(on_a_road(rider("a", at(1, 2, 3), at(5, 6, 7))), solver="mip")


def test_a_fleet_is_refused_by_name():
    with pytest.raises(SolverError, match="MIP plans one vehicle"):
        solve(random_problem(0, vehicles=2), solver="mip")
