"""Timing is part of the plan: the shuttle waits empty, not with riders aboard."""

import dataclasses

import pytest

from streetroute import DriveTable, SolverError, Weights, solve
from tests.solvers.cases import RULES, at, on_a_road, random_problem, rider, some_of
from tests.solvers.checks import close_to
from tests.solvers.exhaustive import route_cost

each_solver = pytest.mark.parametrize("solver", ["exact", "altmin", "search"])


def times(plan):
    (route,) = plan.routes
    return [route.start_s, *(stop.depart_s for stop in route.stops)]


@each_solver
@pytest.mark.parametrize("weights", [Weights(), Weights(driving=1), Weights(wait=1, ride=1), Weights(wait=1, ride=2)])
def test_for_a_late_arrival_the_pickup_is_put_off(solver, weights):
    problem = on_a_road(rider("a", 1, at(3, earliest_s=1000)), weights=weights)
    assert times(solve(problem, solver=solver)) == close_to([680, 790, 1000])


@each_solver
def test_where_waiting_is_dearer_only_a_ride_limit_puts_the_pickup_off(solver):
    assert times(solve(on_a_road(rider("a", 1, at(3, earliest_s=1000))), solver=solver)) == [0, 110, 1000]
    limited = on_a_road(rider("a", 1, at(3, earliest_s=1000), max_ride_s=300))
    assert times(solve(limited, solver=solver)) == [590, 700, 1000]


@each_solver
def test_a_pickup_is_put_off_no_further_than_its_deadline(solver):
    problem = on_a_road(rider("a", at(1, latest_s=500), at(3, earliest_s=1000)), weights=Weights(driving=1))
    assert times(solve(problem, solver=solver)) == close_to([390, 500, 1000])


@each_solver
def test_a_route_of_limited_length_starts_late(solver):
    problem = on_a_road(rider("a", 1, 3, request_s=5000), max_duration_s=620, end=0)
    assert times(solve(problem, solver=solver)) == [4890, 5000, 5210]


@pytest.mark.parametrize("seed", range(40))
def test_no_other_timetable_has_riders_aboard_for_less_time(seed):
    rules = {"ready", "late_arrivals", *some_of(RULES, seed)} - {"aboard", "clusters"}
    problem = random_problem(seed, rules - {"seats"}, riders=10, vehicles=2)
    free, rides = (reweighted(problem, weights) for weights in (Weights(driving=1), Weights(ride=1)))
    for route in solve(free, iterations=30, threads=1).routes:
        (shuttle,) = (vehicle for vehicle in problem.vehicles if vehicle.id == route.vehicle)
        aboard_s = sum((len(stop.dropoffs) - len(stop.pickups)) * stop.depart_s for stop in route.stops)
        assert aboard_s == close_to(route_cost(rides, shuttle, *as_driven(problem, route)))


def test_the_timetable_is_the_cheapest_for_its_stops():
    for seed in range(60):
        rules = {"ready", "late_arrivals", "ride_limits", "dear_rides", *some_of(RULES, seed)} - {"aboard"}
        problem = random_problem(seed, rules, riders=8)
        plan = solve(problem, solver="search", iterations=30, threads=1)
        best = sum(route_cost(problem, problem.vehicles[0], *as_driven(problem, route)) for route in plan.routes)
        assert plan.cost == close_to(best)


def test_a_limit_missed_by_less_than_single_precision_gives_no_broken_plan():
    road = on_a_road(rider("a", 0, at(1, latest_s=2**20)), stop_s=0)
    with pytest.raises(SolverError, match="round drive_s to whole seconds"):
        solve(dataclasses.replace(road, drive_s=DriveTable([[0, 2**20 + 0.01], [1, 0]])))


def reweighted(problem, weights):
    return dataclasses.replace(problem, service=dataclasses.replace(problem.service, weights=weights))


def as_driven(problem, route):
    """A route's order and places, for the exhaustive search's timetable."""
    order = [
        {(r, side) for r in problem.requests for side in ("pickup", "dropoff") if r.id in getattr(stop, side + "s")}
        for stop in route.stops
    ]
    return order, [stop.place for stop in route.stops]
