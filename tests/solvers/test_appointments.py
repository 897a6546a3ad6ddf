"""Riders with appointments, among any others and under any rules."""

import dataclasses
import math

import pytest

from streetroute import InputError, evaluate, solve
from tests.solvers.cases import DAY_RULES, RULES, random_problem, some_of


def with_appointments(problem):
    def booked(request):
        latest_s = min(request.dropoff.latest_s, request.ready_s + 2_000)
        return dataclasses.replace(
            request, appointment=True, dropoff=dataclasses.replace(request.dropoff, latest_s=latest_s)
        )

    requests = [booked(request) if row % 3 else request for row, request in enumerate(problem.requests)]
    return dataclasses.replace(problem, requests=requests)


@pytest.mark.parametrize("seed", range(60))
def test_putting_them_off_breaks_no_rule_and_loses_no_rider(seed):
    rules = some_of((*RULES, *DAY_RULES, "pace"), seed) - {"aboard"}
    problem = with_appointments(random_problem(seed, rules, riders=4, vehicles=1 + seed % 2))
    plain = dataclasses.replace(problem, requests=[dataclasses.replace(r, appointment=False) for r in problem.requests])
    plan, twin = (solve(each, iterations=100, threads=1) for each in (problem, plain))
    assert evaluate(problem, plan).broken == ()
    assert plan.served == twin.served


@pytest.mark.parametrize("seed", range(20))
def test_where_all_have_appointments_a_route_could_be_no_later(seed):
    problem = with_appointments(random_problem(seed, riders=3))
    problem = dataclasses.replace(problem, requests=problem.requests[1:])
    [route] = solve(problem, iterations=50, threads=1).routes
    windows = {request.id: request.dropoff for request in problem.requests}
    spare_s = [
        windows[rider].latest_s - windows[rider].walk_to(stop.place) - stop.depart_s
        for stop in route.stops
        for rider in stop.dropoffs
    ]
    assert min(spare_s) == pytest.approx(0, abs=0.01)


def test_an_appointment_needs_a_time():
    problem = random_problem(0)
    assert problem.requests[0].dropoff.latest_s == math.inf
    with pytest.raises(InputError, match="an appointment needs a latest_s"):
        dataclasses.replace(problem, requests=[dataclasses.replace(problem.requests[0], appointment=True)])
