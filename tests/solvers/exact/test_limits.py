"""Stopped early, the exact solver still gives a plan and a true bound."""

import itertools
from functools import cache

import pytest

from streetroute import solve
from streetroute.solvers.exact import dp
from tests.solvers.cases import random_problem
from tests.solvers.checks import assert_claims_hold, assert_sound


@cache
def case(seed):
    problem = random_problem(seed, ("ready", "end"), riders=7, places=40, widest=8)
    best = solve(problem, time_limit=600)
    assert best.status == "optimal"
    return problem, (best.served, best.cost)


def assert_best_so_far(seed, plan):
    problem, best = case(seed)
    assert_claims_hold(problem, plan, best)
    assert plan.served == 7
    assert 0 <= plan.bound <= plan.cost


@pytest.mark.parametrize("seed", range(3))
def test_with_no_time_at_all(seed):
    plan = solve(case(seed)[0], time_limit=0)
    assert_best_so_far(seed, plan)
    assert plan.status == "feasible"


@pytest.mark.parametrize(
    ("kernel", "call"), [("list_all_states", 0), ("run_backwards", 0), *(("run_forwards", k) for k in (1, 2))]
)
def test_halted_in_each_stage(monkeypatch, kernel, call):
    problem, _ = case(0)
    calls, real = itertools.count(), getattr(dp, kernel)

    def halted(*given):
        given[-1][0] |= next(calls) == call
        return real(*given)

    monkeypatch.setattr(dp, kernel, halted)
    plan = solve(problem, time_limit=600)
    assert next(calls) > call
    assert_best_so_far(0, plan)


@pytest.mark.parametrize(
    ("limit", "room"), [("MOST_STATES", 200), ("MOST_STATES", 3), ("_MOST_LABELS", 60), ("_MOST_LABELS", 2)]
)
@pytest.mark.parametrize("seed", range(3))
def test_out_of_memory(monkeypatch, seed, limit, room):
    problem, _ = case(seed)
    monkeypatch.setattr(dp, limit, room)
    plan = solve(problem, iterations=50, threads=1)
    assert_best_so_far(seed, plan)
    assert plan.status == "feasible"


@pytest.mark.parametrize("riders", [15, 30])
def test_beyond_proof_the_plan_is_at_least_as_good_as_altmins(riders):
    problem = random_problem(riders, ("ready", "queue"), riders=riders, places=40, widest=3)
    plan = solve(problem, solver="exact", iterations=300, threads=1)
    assert_sound(problem, plan)
    assert plan.served == riders
    assert plan.bound <= plan.cost <= solve(problem, solver="altmin", time_limit=1).cost


def test_beyond_proof_a_plan_has_a_bound_and_the_same_one_every_time(monkeypatch):
    monkeypatch.setattr(dp, "MOST_STATES", 1_000)
    problem = random_problem(1, ("shortcuts",), riders=14, places=40, widest=3)
    first, second = (solve(problem, solver="exact", iterations=100, threads=1) for _ in range(2))
    assert 0 < first.bound == second.bound < first.cost
