"""Phase 2 against exhaustive search."""

import itertools
import math
import random

import numpy as np
import pytest

from streetroute import Weights
from streetroute.solvers.baselines.altmin.routing_points import FixedOrder
from streetroute.solvers.core.budget import Budget
from streetroute.solvers.core.instance import compile_problem
from streetroute.solvers.exact.task import area_of
from tests.solvers.cases import at, on_a_road, random_problem, rider, some_of
from tests.solvers.checks import close_to
from tests.solvers.exhaustive import as_order, best_of, route_cost

RULES = ("ready", "deadlines", "boarding", "end", "shift_times", "shortcuts", "ride_limits", "duration", "dear_rides")


class Unreduced(FixedOrder):
    def arcs(self, known):
        areas = [[len(self._places)], *(np.flatnonzero(np.isfinite(row)) for row in self._task.spots["walk_cost"])]
        return [(k, int(p), int(q)) for k in range(len(self.clusters)) for p in areas[k] for q in areas[k + 1]]


def random_order(instance, seed):
    """Pickups before their drop-offs. Neighbours share a stop at times, where they can."""
    dice, clusters, seen = random.Random(seed), [], set()
    for number in dice.sample(2 * list(range(len(instance.requests))), 2 * len(instance.requests)):
        event = 2 * number + (number in seen)
        seen.add(number)
        if clusters and event - 1 not in clusters[-1] and len(area_of(instance, [*clusters[-1], event])) > 1:
            clusters[-1].append(event)
        else:
            clusters.append([event])
    return clusters


@pytest.mark.parametrize("seed", range(60))
def test_the_points_are_the_best_for_a_fixed_order_with_and_without_reduction(seed):
    problem = random_problem(seed, some_of(RULES, seed), widest=4)
    (instance, places), shuttle = compile_problem(problem), problem.vehicles[0]
    clusters = random_order(instance, seed)
    order = as_order(problem, clusters)
    best = best_of(problem, shuttle, [order])
    if not all(len(area_of(instance, events)) for events in clusters):
        assert best == math.inf
        return
    for kind in (FixedOrder, Unreduced):
        points = kind(instance, 0, clusters).best_points([], Budget())
        assert (route_cost(problem, shuttle, order, places[points]) if points else math.inf) == close_to(best)


@pytest.mark.parametrize(("request_s", "place"), [(-200, 1), (0, 0)])
def test_the_wait_for_a_walker_decides_the_stop(request_s, place):
    # Going to place 0 and back takes 200 s, against a wait of 90 s or 290 s at place 1.
    problem = on_a_road(
        rider("a", at(0, 1, walk_s=[0, 300]), 5, request_s=request_s), start=1, weights=Weights(vehicle=1)
    )
    instance, places = compile_problem(problem)
    assert places[FixedOrder(instance, 0, [[0], [1]]).best_points([], Budget())].tolist() == [place, 5]


def test_the_reduction_leaves_few_arcs():
    problem = random_problem(1, ("ready",), riders=5, places=60, widest=60)
    instance, _ = compile_problem(problem)
    clusters = [[event] for event in (0, 2, 4, 1, 6, 3, 8, 5, 7, 9)]
    sizes = [len(area_of(instance, events)) for events in clusters]
    fixed = FixedOrder(instance, 0, clusters)
    assert sum(a * b for a, b in itertools.pairwise(sizes)) > 5_000
    assert 10 <= len(fixed.arcs(fixed.labelled_points())) < 50
