"""Fixed costs: emptying routes, and choosing among unlike vehicles."""

import dataclasses

import pytest

from benchmarks.common import checked
from benchmarks.li_lim import read_li_lim
from streetroute import Vehicle, Weights, solve
from tests.shared import needs_shared
from tests.solvers.cases import at, on_a_road, random_problem, rider
from tests.solvers.checks import assert_claims_hold
from tests.solvers.exhaustive import best_plan


def with_fleet(riders, *fleet, weights=None):
    """The fleet is given as (id, seats, fixed cost)."""
    vehicles = [Vehicle(id=name, start=0, capacity=seats, fixed_cost=cost) for name, seats, cost in fleet]
    return dataclasses.replace(on_a_road(*riders, weights=weights), vehicles=vehicles)


def used(problem):
    plan = solve(problem, iterations=1_000, threads=1)
    assert not plan.unserved
    return sorted(route.vehicle for route in plan.routes)


@pytest.mark.parametrize(("bus_cost", "chosen"), [(25_000, ["bus"]), (35_000, ["car0", "car1", "car2"])])
def test_one_bus_replaces_three_cars_if_it_costs_less(bus_cost, chosen):
    riders = [rider(f"r{n}", at(1, latest_s=150), 5) for n in range(6)]
    assert used(with_fleet(riders, *((f"car{n}", 2, 10_000) for n in range(3)), ("bus", 6, bus_cost))) == chosen


def test_a_rider_is_served_whatever_the_vehicle_costs():
    riders = [rider(name, at(1, latest_s=150), 5) for name in "ab"]
    assert used(with_fleet(riders, ("cheap", 1, 0), ("dear", 1, 1e11))) == ["cheap", "dear"]


def test_a_vehicle_that_no_one_rider_repays_is_used_when_many_do():
    # Four riders each wait four round trips of 220 s less: 3,520 s in all. Moving one rider saves 1,540 s at most.
    riders = [rider(f"r{n}", 0, 1) for n in range(8)]
    fleet = [(name, 1, 2_000) for name in "ab"]
    assert used(with_fleet(riders, *fleet, weights=Weights(wait=1))) == ["a", "b"]


def test_small_fleets_with_fixed_costs_nearly_always_reach_the_optimum():
    found = []
    for seed in range(12):
        problem = random_problem(seed, ("fixed_cost", "ready", "deadlines", "seats", "duty"), vehicles=3)
        plan, best = solve(problem, iterations=300, threads=1), best_plan(problem)
        assert_claims_hold(problem, plan, best)
        found.append(plan.served == best[0] and plan.cost < best[1] + 0.01)
    assert sum(found) >= 11


@needs_shared
@pytest.mark.parametrize(("name", "best_known"), [("lr104", 9), ("lrc102", 12)])
def test_standard_problems_get_the_best_known_fleet(name, best_known):
    problem, _ = read_li_lim(name)
    plan = checked(problem, solve(problem, iterations=10_000, threads=1))
    assert (plan.unserved, len(plan.routes)) == ((), best_known)
