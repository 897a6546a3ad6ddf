"""Phase 1 against exhaustive search."""

import dataclasses
import math

import numpy as np
import pytest

from streetroute import Window
from streetroute.solvers.baselines.altmin.order import best_order
from streetroute.solvers.core.budget import Budget
from streetroute.solvers.core.instance import compile_problem
from streetroute.solvers.exact.task import area_of, units_of
from tests.solvers.cases import PROVEN_RULES, a_stop_for_each_event, on_a_road, random_problem, rider, some_of
from tests.solvers.checks import close_to
from tests.solvers.exhaustive import as_order, best_of, best_route


def phase_one(problem):
    """The clusters' events in the order found, at the only place of each; None if there is no order."""
    instance, _ = compile_problem(problem)
    clusters = units_of(instance, np.arange(len(problem.requests)))
    areas = [area_of(instance, events) for events in clusters]
    if not all(map(len, areas)):
        return None
    order = best_order(instance, 0, clusters, [int(area[0]) for area in areas], Budget())
    return order and [clusters[number] for number in order]


def with_walks(problem, walk_s):
    def window(old):
        return Window(**{**vars(old), "walk_s": [walk_s]})

    requests = [dataclasses.replace(r, pickup=window(r.pickup), dropoff=window(r.dropoff)) for r in problem.requests]
    return dataclasses.replace(problem, requests=requests)


@pytest.mark.parametrize("seed", range(120))
def test_the_order_is_the_best_for_fixed_points(seed):
    rules = some_of((*PROVEN_RULES, "shortcuts"), seed)
    problem = with_walks(random_problem(seed, rules, riders=3 + (seed % 4 == 0), widest=1), 0)
    problem = problem if problem.clusters else a_stop_for_each_event(problem)
    shuttle, order = problem.vehicles[0], phase_one(problem)
    cost = math.inf if order is None else best_of(problem, shuttle, [as_order(problem, order)])
    assert cost == close_to(best_route(problem, shuttle, problem.requests))


@pytest.mark.parametrize("seed", range(10))
def test_walks_do_not_sway_the_order(seed):
    problem = a_stop_for_each_event(random_problem(seed, ("ready", "seats"), riders=5, widest=1))
    assert phase_one(problem) == phase_one(with_walks(problem, 0))


def test_past_the_size_that_memory_allows_the_best_states_go_on():
    riders = [rider(f"r{k}", k % 5, 5 + k % 5) for k in range(35)]
    problem = a_stop_for_each_event(on_a_road(*riders, capacity=35, stop_s=0))
    places = [getattr(r, side).places[0] for ((r, side),) in as_order(problem, phase_one(problem))]
    assert places == sorted(k % 10 for k in range(70))
