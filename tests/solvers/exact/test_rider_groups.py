"""The bound by groups of riders, against exhaustive search."""

import math

import numpy as np
import pytest

from streetroute import Weights
from streetroute.solvers.core.budget import Budget
from streetroute.solvers.core.instance import compile_problem
from streetroute.solvers.exact import rider_groups
from tests.solvers.cases import DAY_RULES, RULES, on_a_road, random_problem, rider, some_of
from tests.solvers.exhaustive import best_plan


@pytest.fixture(autouse=True)
def small_groups(monkeypatch):
    monkeypatch.setattr(rider_groups, "_SIZES", (1, 2))


def bound_of(problem):
    return rider_groups.bound_by_groups(compile_problem(problem)[0], Budget(), math.inf)


def test_it_never_passes_the_optimum_under_any_mix_of_rules():
    shares = []
    for seed in range(40):
        problem = random_problem(seed, sorted(some_of((*RULES, *DAY_RULES), seed)), places=5)
        served, cost = best_plan(problem) or (0, 0)
        if served == len(problem.requests) and cost > 0:
            shares.append(bound_of(problem) / cost)
    assert max(shares) <= 1 + 1e-6
    assert sum(share > 0.5 for share in shares) >= 5


def test_riders_who_hinder_each_other_are_put_in_one_group():
    # Places are 100 s apart. Whoever of east and west goes second waits 200 s more. The third asks when all is over.
    riders = rider("east", 6, 7), rider("late", 5, 6, request_s=5_000), rider("west", 4, 3)
    road = on_a_road(*riders, start=5, stop_s=0, weights=Weights(wait=1))
    assert bound_of(road) == pytest.approx(100 + 300)


def test_swaps_gather_the_hindrance():
    hindrance = np.zeros((5, 5))
    hindrance[[0, 4, 1, 3], [4, 0, 3, 1]] = 1
    assert sorted(group.tolist() for group in rider_groups._groups(hindrance, 2)) == [[0, 4], [1, 3], [2]]
