import dataclasses
import itertools
import math
from functools import partial

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.common import checked, read_cordeau
from streetroute import SolverError, Weights, read_problem, solve
from streetroute.solvers.search.solver import search
from streetroute.solvers.search.worker import Worker
from tests.shared import PROBLEMS, needs_shared
from tests.solvers.cases import RULES, at, on_a_road, random_problem, rider, some_of
from tests.solvers.checks import assert_claims_hold, assert_sound, close_to, stops_of
from tests.solvers.exhaustive import best_plan

problems = st.builds(
    random_problem,
    st.integers(0, 10**6),
    st.sets(st.sampled_from(RULES)),
    riders=st.integers(1, 25),
    vehicles=st.integers(1, 5),
    places=st.integers(4, 20),
    widest=st.integers(1, 4),
)


@pytest.fixture
def unpolished(monkeypatch):
    """The search on its own, without the exact solver's help."""
    monkeypatch.setattr("streetroute.solvers.solve.search", partial(search, polish=False))


def only(problem, requests):
    return dataclasses.replace(problem, requests=requests, clusters=())


UNTIMELY = ["deadline", "off_duty", "too_far"]


def why_not_alone(problem, request):
    """By exhaustive search with each shuttle at each of the rider's stops, on its own shift and then on none."""

    def could_serve(**shift):
        for vehicle, place in itertools.product(problem.vehicles, request.pickup.places):
            near = dataclasses.replace(vehicle, start=place, **shift)
            at = dataclasses.replace(request.pickup, places=[place], walk_s=[request.pickup.walk_to(place)])
            if best_plan(
                dataclasses.replace(only(problem, [dataclasses.replace(request, pickup=at)]), vehicles=[near])
            )[0]:
                return True
        return False

    any_time = {"start_s": -1e6, "end_s": math.inf, "max_duration_s": math.inf, "end": None}
    return "too_far" if could_serve() else "off_duty" if could_serve(**any_time) else "deadline"


@settings(max_examples=150)
@given(problems, st.integers(0, 60), st.integers(1, 2))
def test_any_problem_gets_a_plan_that_keeps_the_rules_and_gives_true_reasons(problem, iterations, threads):
    carried = [request for request in problem.requests if request.id in problem.vehicles[0].aboard]
    try:
        plan = solve(problem, solver="search", iterations=iterations, threads=threads)
    except SolverError:
        assert problem.clusters or best_plan(only(problem, carried)) is None
        return
    assert_sound(problem, plan)
    empty = dataclasses.replace(
        problem, vehicles=[dataclasses.replace(v, aboard={}, overtaken={}) for v in problem.vehicles], clusters=()
    )
    for entry in plan.unserved:
        (request,) = (request for request in problem.requests if request.id == entry.id)
        too_many = request.seats > max(vehicle.capacity for vehicle in problem.vehicles)
        alone = best_plan(only(empty, [request]))[0]
        assert entry.reason in (["too_many_seats"] if too_many else ["no_room"] if alone else UNTIMELY)
        if entry.reason in UNTIMELY:
            assert entry.reason == why_not_alone(empty, request)


def test_the_search_alone_nearly_always_finds_the_optimum_of_a_small_fleet(unpolished):
    found = []
    for seed in range(80):
        problem = random_problem(seed, some_of(RULES, seed), vehicles=2)
        if best := best_plan(problem):
            plan = solve(problem, solver="search", iterations=300, threads=1)
            assert_claims_hold(problem, plan, best)
            found.append((plan.served, plan.cost) == (best[0], close_to(best[1])))
    assert sum(found) >= 0.9 * len(found)


@pytest.mark.parametrize(("riders", "vehicles", "threads"), [(30, 1, 1), (30, 4, 1), (30, 4, 2), (90, 40, 2)])
def test_a_seed_with_an_iteration_limit_gives_the_same_plan(riders, vehicles, threads):
    problem = random_problem(5, ("ready", "deadlines"), riders=riders, vehicles=vehicles, places=60, widest=4)
    first, again, other = (
        solve(problem, solver="search", iterations=400, threads=threads, seed=seed).routes for seed in (1, 1, 2)
    )
    assert first == again != other


def test_more_iterations_improve_on_the_first_plan():
    problem = random_problem(2, ("ready",), riders=40, vehicles=4, places=60, widest=4)
    assert solve(problem, iterations=1000, threads=1).cost < 0.95 * solve(problem, iterations=0, threads=1).cost


@pytest.mark.parametrize("threads", [1, 2])
def test_riders_who_are_left_out_on_the_way_are_in_the_plan(monkeypatch, threads):
    problem, absent = random_problem(8, ("ready", "deadlines"), riders=12, vehicles=3, places=30, widest=3), set()
    first, anneal = solve(problem, solver="search", iterations=0, threads=1), Worker.anneal

    def watched(worker, *arguments):
        anneal(worker, *arguments)
        absent.add(worker.absent)

    monkeypatch.setattr(Worker, "anneal", watched)
    plan = solve(problem, solver="search", iterations=2_000, threads=threads)
    assert_sound(problem, plan)
    assert (first.served, plan.served, min(absent)) == (12, 12, 0)
    assert max(absent) > 0 and plan.cost < first.cost


def test_a_small_problem_finishes_without_a_time_limit():
    assert solve(random_problem(0, riders=6, vehicles=2), time_limit=float("inf")).served == 6


def test_a_rider_joins_a_stop_and_the_stop_moves_to_suit_both(unpolished):
    riders = rider("a", at(1, 3, walk_s=[0, 30]), 8), rider("b", at(3, 4, walk_s=[30, 0]), 8)
    plan = solve(on_a_road(*riders, stop_s=100, weights=Weights(vehicle=1, walk_pickup=1)), solver="search")
    assert stops_of(plan) == [(3, "ab", ""), (8, "", "ab")]


def test_riders_aboard_get_off_in_another_order_to_make_room():
    riders = rider("a", 0, 3), rider("b", 0, 6), rider("c", at(3, latest_s=210), 6)
    problem = on_a_road(*riders, aboard={"a": 0, "b": 0}, start=5, capacity=2)
    assert stops_of(solve(problem, solver="search")) == [(3, "c", "a"), (6, "", "bc")]


@needs_shared
@pytest.mark.parametrize(("name", "optimum"), [("a2-16", 294.25), ("b3-24", 394.51)])
def test_standard_dial_a_ride_problems(name, optimum):
    problem = read_cordeau(name)
    plan = checked(problem, solve(problem, iterations=10_000, threads=1))
    assert not plan.unserved
    assert plan.cost == pytest.approx(optimum, rel=0.005)


@needs_shared
def test_walking_saves_a_fleet_a_third_of_the_best_door_to_door_driving():
    problem = read_problem(PROBLEMS / "fleet" / "walk-50.json")
    plan = checked(problem, solve(problem, iterations=2_000, threads=1))
    assert not plan.unserved
    assert plan.cost < 12_836 * 2 / 3
