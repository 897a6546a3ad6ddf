"""The bound by prices, against exhaustive search and against a plain version of its programme."""

import dataclasses
import itertools
import math
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streetroute import DriveTable, Weights, solve
from streetroute.solvers.core.budget import NEVER_HALT, Budget
from streetroute.solvers.core.instance import compile_problem
from streetroute.solvers.exact import ascent, dp, solver
from streetroute.solvers.exact.counting import cheapest, new_costs
from streetroute.solvers.exact.relaxation import ABOARD, WAITING, new_relaxation
from streetroute.solvers.exact.tolls import new_tolls, set_tolls
from tests.solvers.cases import DAY_RULES, RULES, on_a_road, random_problem, rider, some_of
from tests.solvers.exhaustive import best_route

DELIVERED = 2
seeds = st.integers(0, 10**6)


def instance_of(problem):
    return compile_problem(problem)[0]


def has_empty_window(instance):
    return (instance.events["first"] == instance.events["last"]).any()


def optimum(problem):
    return best_route(problem, problem.vehicles[0], problem.requests)


def by_ascent(instance):
    return ascent.bound_by_prices(instance, Budget(), math.inf, -math.inf)


def random_prices(relaxation, seed, size):
    shape = relaxation.layers["stage"].max() + 1, len(relaxation.status), 2, len(relaxation.between)
    return np.random.default_rng(seed).normal(0, size, shape).astype(np.float32)


def plain_cheapest(relaxation, prices):
    """Try every next call and place, and for each toll every status of every rider."""
    layers, riders, group_of = relaxation.layers, len(relaxation.status), relaxation.group_of
    worth = np.concatenate([prices, np.zeros_like(prices[:, :, :1])], axis=2).astype(float)

    @cache
    def toll(old, new, load):
        change = worth[new[0], :, :, new[1]] - worth[old[0], :, :, old[1]]
        mixes = itertools.product((WAITING, ABOARD, DELIVERED), repeat=riders)
        return min(change[range(riders), mix].sum() for mix in mixes if mix.count(ABOARD) == load)

    def arrive(done, load, place):
        return layers[done, load]["stop_cost"] + serve(done, load, place, 0)

    @cache
    def serve(done, load, place, first):
        layer, group, best = layers[done, load], group_of[place], math.inf
        for number, call in list(enumerate(relaxation.calls))[first:]:
            after = (done + 1, load - 1) if call["drops"] else (done, load + 1)
            if call["place"] == place and 0 <= after[1] < layers.shape[1] and sum(after) <= riders:
                own = worth[layer["stage"], call["rider"], :, group]
                cost = own[DELIVERED] - own[ABOARD] if call["drops"] else own[ABOARD] - own[WAITING]
                cost += call["walk"] + layer["boarding_rate"] * call["boarding"]
                cost += toll((layer["stage"], group), (layers[after]["stage"], group), after[1])
                best = min(best, cost + min(serve(*after, place, number + 1), leave(*after, place)))
        return best

    @cache
    def leave(done, load, place):
        rate, stage = layers[done, load]["drive_rate"], layers[done, load]["stage"]
        if done == riders:
            return rate * relaxation.home[place]
        return min(
            rate * drive + toll((stage, group_of[place]), (stage, group_of[to]), load) + arrive(done, load, to)
            for to, drive in enumerate(relaxation.drive[place])
        )

    aboard, at_start = relaxation.status.sum(), worth[0, range(riders), relaxation.status].sum(axis=0)
    return min(
        layers[0, aboard]["drive_rate"] * drive + at_start[group_of[place]] + arrive(0, aboard, place)
        for place, drive in enumerate(relaxation.out)
    )


@settings(max_examples=60)
@given(seeds, st.integers(1, 5), st.integers(1, 12), st.sampled_from((0, 30, 1_000)))
def test_the_compiled_programme_finds_the_cheapest_path(seed, riders, groups, size):
    rules = some_of(("seats", "boarding", "end", "aboard", "shortcuts", "dear_rides", "pace", *DAY_RULES), seed)
    relaxation = new_relaxation(instance_of(random_problem(seed, rules, riders=riders, places=12, widest=5)), groups)
    prices = random_prices(relaxation, seed, size)
    tolls = new_tolls(relaxation, prices)
    set_tolls(tolls, relaxation.calls, prices)
    cost = cheapest(relaxation, prices, tolls, new_costs(relaxation), 0.0, NEVER_HALT)
    assert cost == pytest.approx(plain_cheapest(relaxation, prices), rel=1e-5, abs=0.05)


@settings(max_examples=100)
@given(seeds, st.sampled_from(((), ("pace",))), st.integers(1, 3), st.integers(1, 5))
def test_no_prices_take_it_past_the_optimum_under_any_mix_of_rules(seed, pace, riders, groups):
    problem = random_problem(seed, {*some_of((*RULES, *DAY_RULES), seed), *pace}, riders=riders, places=5)
    instance, most = instance_of(problem), optimum(problem) + 1e-3
    assert by_ascent(instance) <= most
    if not has_empty_window(instance):
        relaxation = new_relaxation(instance, groups)
        for size in (0, 3, 100, 1e7):
            assert ascent.bound_at(relaxation, random_prices(relaxation, seed, size), NEVER_HALT) <= most


@settings(max_examples=25)
@given(seeds)
def test_with_stages_of_several_events_it_stays_below_the_exact_solvers_plan(seed):
    rules = some_of(("seats", "boarding", "end", "aboard", "shortcuts", "dear_rides", *DAY_RULES), seed)
    problem = random_problem(seed, rules, riders=6, places=12, widest=4)
    plan = solve(problem, iterations=20, threads=1)
    assert plan.served < 6 or by_ascent(instance_of(problem)) <= plan.cost + 1e-3


@pytest.mark.parametrize("no_road", [1e12, math.inf])
def test_with_no_road_between_some_places(no_road):
    problem = random_problem(3, ("end",), places=5)
    table = problem.drive_s.seconds.copy()
    table[[0, 1, 3], [1, 2, 0]] = 1e12
    problem = dataclasses.replace(problem, drive_s=DriveTable(table))
    instance = instance_of(problem)
    instance.drives.table[instance.drives.table > 1e11] = no_road
    assert -math.inf < by_ascent(instance) <= optimum(problem)


def test_prices_make_it_serve_the_far_rider_and_not_the_near_one_twice():
    road = on_a_road(rider("near", 0, 1), rider("far", 8, 9), stop_s=0, weights=Weights(vehicle=1))
    relaxation = new_relaxation(instance_of(road), 4)
    assert ascent.bound_at(relaxation, random_prices(relaxation, 0, 0), NEVER_HALT) <= 300
    assert 300 < by_ascent(instance_of(road)) <= 900


def test_a_halt_in_any_pass_leaves_no_bound(monkeypatch):
    instance = instance_of(random_problem(0, riders=5))
    for last in (0, 20, 50):
        budget, passes = Budget(), itertools.count()

        def halted(*given, budget=budget, passes=passes, last=last):
            budget.halt[0] |= next(passes) == last
            return cheapest(*given)

        monkeypatch.setattr(ascent, "cheapest", halted)
        assert ascent.bound_by_prices(instance, budget, math.inf, -math.inf) == -math.inf
        assert next(passes) <= last + 2


def test_beyond_proof_a_plan_has_a_fair_bound_and_the_same_one_every_time(monkeypatch):
    monkeypatch.setattr(dp, "MOST_STATES", 1_000)
    problem = random_problem(1, ("shortcuts",), riders=14, places=40, widest=3)
    first, second = (solve(problem, solver="exact", iterations=100, threads=1) for _ in range(2))
    assert 0.6 * first.cost < first.bound == second.bound < first.cost


def test_a_problem_within_reach_of_proof_needs_no_prices(monkeypatch):
    monkeypatch.delattr(solver, "bound_by_prices")
    assert solve(random_problem(0, riders=7)).status == "optimal"
