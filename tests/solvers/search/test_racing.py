import dataclasses

import pytest

from streetroute import solve
from streetroute.solvers.search.worker import Worker
from tests.solvers.cases import DAY_RULES, RULES, random_problem, some_of
from tests.solvers.checks import assert_sound


@pytest.fixture
def entrants(monkeypatch):
    """The plans built at random."""
    plans, real = [], Worker.plan_at_random

    def noted(*given):
        plans.append(real(*given))
        return plans[-1]

    monkeypatch.setattr(Worker, "plan_at_random", noted)
    return plans


def fleet(seed=0, rules=()):
    return random_problem(seed, rules, riders=12, vehicles=3, places=20, widest=4)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_race_has_unlike_entrants_and_the_same_winner_every_time(entrants, threads):
    first, second = (solve(fleet(), iterations=3_000, threads=threads) for _ in range(2))
    assert first.routes == second.routes
    assert len({plan.cost for plan in entrants}) >= 4 * threads
    assert first.cost <= min(plan.cost for plan in entrants) + 0.01


def test_it_keeps_every_rule(entrants):
    for seed in range(12):
        problem = fleet(seed, some_of((*RULES, *DAY_RULES, "pace"), seed) - {"aboard", "clusters", "fixed_cost"})
        assert_sound(problem, solve(problem, iterations=2_500, threads=1))
    assert entrants


def test_there_is_none_with_few_steps_riders_aboard_or_a_fleet_to_choose(entrants):
    solve(fleet(), iterations=500, threads=1)
    solve(fleet(rules=("aboard",)), iterations=3_000, threads=1)
    priced = [dataclasses.replace(vehicle, fixed_cost=100) for vehicle in fleet().vehicles]
    solve(dataclasses.replace(fleet(), vehicles=priced), iterations=3_000, threads=1)
    assert not entrants
