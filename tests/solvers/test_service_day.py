"""Pace, duty, fixed costs and wheelchairs in the solvers for one shuttle, against exhaustive search."""

import dataclasses
from functools import cache

import pytest

from benchmarks.common import checked
from streetroute import Pace, SolverError, Weights, solve
from streetroute.solvers.exact import one_route
from tests.solvers.cases import (
    DAY_RULES,
    PROVEN_RULES,
    RULES,
    a_stop_for_each_event,
    at,
    on_a_road,
    random_problem,
    rider,
    some_of,
)
from tests.solvers.checks import assert_claims_hold, close_to, stops_of
from tests.solvers.exhaustive import best_plan

DEFAULTS = Weights(duty=1, wait=2, ride=1, walk_pickup=1, walk_dropoff=1)


@cache
def case(seed, *rules, weights=None):
    problem = random_problem(seed, rules, places=5)
    if weights is not None:
        problem = dataclasses.replace(problem, service=dataclasses.replace(problem.service, weights=weights))
    return problem, best_plan(problem)


def solved(problem, best, solver):
    plan = solve(problem, solver=solver, threads=1)
    assert_claims_hold(problem, plan, best)
    return checked(problem, plan)


@pytest.fixture(params=[8, 0], ids=["plain", "with the backward bound"])
def either_way(request, monkeypatch):
    monkeypatch.setattr(one_route, "_PLAIN_UNITS", request.param)


@pytest.mark.parametrize("seed", range(25))
def test_duty_fixed_costs_and_wheelchairs_are_proven(either_way, seed):
    problem, best = case(seed, *DAY_RULES, *sorted(some_of(PROVEN_RULES, seed) - {"aboard"}))
    assert solved(problem, best, "exact").status == "optimal"


@pytest.mark.parametrize("seed", range(20))
def test_a_changing_pace_is_proven_where_waiting_for_it_cannot_pay(either_way, seed):
    rules = sorted(some_of((*PROVEN_RULES, "wheelchairs"), seed) - {"aboard"})
    problem, best = case(seed, "pace", *rules, weights=Weights(vehicle=1, wait=2, ride=1, walk_pickup=1))
    assert solved(problem, best, "exact").status == "optimal"


@pytest.mark.parametrize("seed", range(8))
def test_under_a_changing_pace_the_default_weights_get_the_optimum(either_way, seed):
    problem, best = case(seed, "pace", "ready", "wheelchairs", weights=DEFAULTS)
    plan = solved(problem, best, "exact")
    assert (plan.served, plan.cost) == (best[0], close_to(best[1]))


@pytest.mark.parametrize("solver", ["exact", "altmin"])
@pytest.mark.parametrize("seed", range(16))
def test_under_any_mix_of_rules_no_claim_is_false(seed, solver):
    solved(*case(seed, "pace", *sorted(some_of((*RULES, *DAY_RULES), seed) - {"aboard"})), solver)


@pytest.mark.parametrize("seed", range(10))
def test_the_mip_takes_duty_fixed_costs_and_wheelchairs(seed):
    problem, best = case(seed, "clusters", "ready", *DAY_RULES)
    if best[0] == 3:
        assert solved(problem, best, "mip").status == "optimal"


@pytest.mark.parametrize("solver", ["exact", "altmin", "search"])
def test_a_coming_jam_changes_the_order(solver):
    riders = rider("near", 4, 3), rider("far", at(6, latest_s=520), 9)
    road = on_a_road(*riders, start=5, stop_s=0, weights=Weights(vehicle=1))
    assert [place for place, _, _ in stops_of(solve(road, solver=solver))] == [4, 3, 6, 9]
    jammed = solve(dataclasses.replace(road, pace=[Pace(0, 1), Pace(350, 3)]), solver=solver)
    assert (stops_of(jammed)[0][0], jammed.cost) == (6, 350 + 3 * (1000 - 350))


def test_the_mip_takes_a_steady_pace_and_refuses_one_that_changes():
    road = a_stop_for_each_event(on_a_road(rider("a", 1, 3), weights=Weights(vehicle=1)))
    assert solve(dataclasses.replace(road, pace=[Pace(0, 2)]), solver="mip").cost == 2 * 300 + 20
    with pytest.raises(SolverError, match="MIP cannot take a pace that changes"):
        solve(dataclasses.replace(road, pace=[Pace(0, 2), Pace(100, 1)]), solver="mip")
