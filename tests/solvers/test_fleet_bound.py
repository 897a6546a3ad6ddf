import dataclasses
import itertools
import math
import random

import numpy as np
import pytest

from streetroute import DriveTable, Vehicle
from streetroute.model.pace import Pace
from streetroute.solvers.fleet_bound import fewest_vehicles
from tests.solvers.cases import RULES, at, on_a_road, random_problem, rider, some_of
from tests.solvers.exhaustive import best_route


def bound(*riders, pace=(), stop_s=10, **shuttle):
    fleet = [Vehicle(**{"id": f"v{k}", "start": 0, "capacity": 4, **shuttle}) for k in range(len(riders))]
    problem = dataclasses.replace(on_a_road(*riders, stop_s=stop_s), vehicles=fleet, pace=pace)
    return fewest_vehicles(problem, [request.id for request in riders])


def exactly(place, time):
    return at(place, earliest_s=time, latest_s=time)


def test_nobody_needs_no_vehicle():
    assert fewest_vehicles(on_a_road(rider("a", 1, 2)), []) == 0


def test_riders_due_at_once_in_three_places_need_three():
    assert bound(*(rider(f"r{place}", exactly(place, 1000), 9) for place in (1, 3, 5))) == 3


def test_riders_who_can_walk_to_one_stop_need_one():
    windows = (at(place, 3, earliest_s=1000, latest_s=1000) for place in (1, 2, 5))
    assert bound(*(rider(f"r{k}", window, 9) for k, window in enumerate(windows))) == 1


def test_only_the_served_count():
    problem = on_a_road(rider("a", exactly(1, 1000), 9), rider("b", exactly(5, 1000), 9))
    assert fewest_vehicles(problem, ["a"]) == 1


@pytest.mark.parametrize(("party", "expected"), [({"seats": 1}, 3), ({"seats": 0, "wheelchairs": 1}, 5)])
def test_a_crowd_needs_its_seats_and_spaces(party, expected):
    crowd = (rider(f"r{k}", exactly(1, 1000), at(5, latest_s=1410), **party) for k in range(9))
    assert bound(*crowd, wheelchairs=2) == expected


@pytest.mark.parametrize(("factor", "expected"), [(0.5, 1), (1, 1), (2, 2)])
def test_slow_traffic_at_their_time_parts_two_riders(factor, expected):
    riders = (rider(f"r{k}", exactly(k, 1000 + 110 * k), at(3, latest_s=3000)) for k in (1, 2))
    assert bound(*riders, pace=[Pace(0, 1), Pace(900, factor), Pace(5000, 1)]) == expected


def test_the_work_must_fit_into_the_shifts():
    # Any two riders fit into one shift, but the eight stops take 8 x (100 + 1,000) s.
    assert bound(*(rider(f"r{k}", k, k + 1) for k in (1, 3, 5, 7)), stop_s=1000, end_s=5500) == 2


class ThroughThree(DriveTable):
    def shortcuts(self):
        return np.arange(len(self)) == 3


@pytest.mark.parametrize(("served", "expected"), [("ab", 2), ("abc", 1)])
def test_a_third_riders_stop_may_open_a_way_between_two(served, expected):
    seconds = np.full((5, 5), 500.0) - 500 * np.eye(5)
    seconds[1, 3] = seconds[3, 2] = 40
    riders = rider("a", exactly(1, 1000), 4), rider("b", exactly(2, 1100), 4), rider("c", 3, 4)
    fleet = [Vehicle(id=name, start=0, capacity=4) for name in "uv"]
    problem = dataclasses.replace(on_a_road(*riders, stop_s=10), vehicles=fleet, drive_s=ThroughThree(seconds))
    assert fewest_vehicles(problem, served) == expected


def fewest_by_trying(problem):
    fleet, carrier = problem.vehicles, dict.fromkeys(problem.vehicles[0].aboard, 0)
    choices = [[carrier[r.id]] if r.id in carrier else range(len(fleet)) for r in problem.requests]
    fits = {}
    for choice in sorted(itertools.product(*choices), key=lambda choice: len(set(choice))):
        routes = [
            (k, tuple(r for r, own in zip(problem.requests, choice, strict=True) if own == k)) for k in set(choice)
        ]
        for k, riders in routes:
            if (k, riders) not in fits:
                fits[k, riders] = best_route(problem, fleet[k], riders) < math.inf
        if all(fits[route] for route in routes):
            return len(routes)
    return None


def in_a_hurry(request, dice):
    asked = dice.randint(200, 400)
    pickup = dataclasses.replace(request.pickup, earliest_s=asked, latest_s=asked + dice.randint(0, 150))
    dropoff = dataclasses.replace(request.dropoff, earliest_s=-math.inf, latest_s=asked + dice.randint(250, 500))
    return dataclasses.replace(request, request_s=0, pickup=pickup, dropoff=dropoff)


def test_the_bound_never_passes_the_true_least_fleet_and_often_meets_it():
    pairs = []
    for seed in range(80):
        problem = random_problem(seed, some_of(RULES, seed) - {"clusters"}, riders=3, vehicles=3)
        dice, aboard = random.Random(seed), problem.vehicles[0].aboard
        requests = [r if r.id in aboard else in_a_hurry(r, dice) for r in problem.requests]
        problem = dataclasses.replace(problem, requests=requests)
        if (fewest := fewest_by_trying(problem)) is not None:
            pairs.append((fewest_vehicles(problem, [request.id for request in requests]), fewest))
    assert all(low <= fewest for low, fewest in pairs)
    assert sum(low == fewest > 1 for low, fewest in pairs) >= 10
