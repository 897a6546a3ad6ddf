"""Small problems: seeded random ones with chosen rules, and ones written out on a straight road."""

import dataclasses
import math
import random

import numpy as np
from scipy.sparse.csgraph import floyd_warshall

from streetroute import Cluster, DriveTable, Problem, Request, Service, Vehicle, Weights, Window
from streetroute.model.pace import Pace

# The exact solver proves the optimum under any mix of these.
PROVEN_RULES = ("ready", "deadlines", "seats", "boarding", "end", "shift_times", "queue", "aboard", "clusters")
# These need more than the programme, and under some mixes of them it has to say `feasible`.
HARD_RULES = ("shortcuts", "ride_limits", "duration", "dear_rides", "late_arrivals")
RULES = PROVEN_RULES + HARD_RULES
# What a service day adds. The rule "pace" comes on top of any of them.
DAY_RULES = ("duty", "fixed_cost", "wheelchairs")


def some_of(rules, seed):
    dice = random.Random(f"rules {seed}")
    return {rule for rule in rules if dice.random() < 0.35}


def random_problem(seed, rules=(), *, riders=3, vehicles=1, places=7, widest=2):
    dice = random.Random(seed)

    def maybe(rule, value, otherwise, chance=0.6):
        return value if rule in rules and dice.random() < chance else otherwise

    def window(earliest_s, latest_s):
        chosen = dice.sample(range(places), dice.randint(1, widest))
        walks = [dice.randint(0, 1500) / 10 for _ in chosen]
        return Window(places=chosen, walk_s=walks, earliest_s=earliest_s, latest_s=latest_s)

    table = np.array([[dice.randint(5, 300) * (a != b) for a in range(places)] for b in range(places)], float)
    if "shortcuts" in rules and seed % 2:
        np.fill_diagonal(table, 30)
    wait, ride = sorted((dice.choice((0, 1, 2)), dice.choice((0, 0.5, 1))), reverse=True)
    weights = Weights(
        vehicle=dice.choice((0, 1, 1)),
        driving=dice.choice((0, 0, 1)),
        wait=wait,
        ride=wait + 1.5 if "dear_rides" in rules else ride,
        walk_pickup=dice.choice((0, 1)),
        walk_dropoff=dice.choice((0, 1, 3)),
    )
    service = Service(
        stop_s=dice.choice((0, 20, 66.7)),
        weights=weights,
        max_pickup_shift=maybe("queue", dice.randint(0, 2), None, 0.8),
        max_dropoff_shift=maybe("queue", dice.randint(0, 2), None, 0.8),
    )
    span, requests = 200 * riders // vehicles + 100, []
    for number in range(riders):
        asked = maybe("ready", dice.randint(0, span), 0)
        booked = maybe("ready", asked + dice.randint(0, 200), -math.inf, 0.3)
        arrival = maybe("late_arrivals", asked + dice.randint(200, 700), -math.inf)
        due = max(asked, arrival) + dice.randint(200, 200 + span)
        request = Request(
            id=f"r{number}",
            pickup=window(booked, maybe("deadlines", asked + dice.randint(100, 100 + span), math.inf)),
            dropoff=window(arrival, maybe("deadlines", due, math.inf)),
            request_s=asked,
            seats=maybe("seats", dice.randint(1, 3), 1),
            boarding_s=maybe("boarding", dice.randint(1, 40), 0),
            max_ride_s=maybe("ride_limits", dice.randint(100, 400), math.inf, 0.8),
        )
        requests.append(request)
    fleet = []
    for number in range(vehicles):
        start_s = maybe("shift_times", dice.randint(0, 200), 0)
        vehicle = Vehicle(
            id=f"v{number}",
            start=dice.randrange(places),
            capacity=maybe("seats", dice.randint(2, 4), 6, 1),
            end=maybe("end", dice.randrange(places), None, 1),
            start_s=start_s,
            end_s=maybe("shift_times", start_s + dice.randint(400, 400 + 2 * span), math.inf),
            max_duration_s=maybe("duration", dice.randint(300, 300 + span), math.inf, 1),
        )
        fleet.append(vehicle)
    problem = Problem(
        drive_s=DriveTable(table if "shortcuts" in rules else floyd_warshall(table)),
        service=service,
        vehicles=fleet,
        requests=requests,
    )
    problem = _with_riders_aboard(problem, dice) if "aboard" in rules else problem
    problem = _with_day_rules(problem, rules, random.Random(f"day {seed}"), span)
    return _with_clusters(problem, dice) if "clusters" in rules else problem


def _with_day_rules(problem, rules, rng, span):
    service, vehicles, requests, pace = problem.service, problem.vehicles, problem.requests, ()
    if "duty" in rules:
        weights = dataclasses.replace(service.weights, duty=rng.choice((1, 1, 4)), vehicle=rng.choice((0, 0, 0.5)))
        service = dataclasses.replace(service, weights=weights)
    if "fixed_cost" in rules:
        vehicles = [dataclasses.replace(v, fixed_cost=rng.choice((0, 300, 2000))) for v in vehicles]
    if "wheelchairs" in rules:
        vehicles = [dataclasses.replace(v, wheelchairs=max(len(v.aboard), rng.choice((0, 1, 1, 2)))) for v in vehicles]
        seated = [dataclasses.replace(r, wheelchairs=1, seats=r.seats - rng.randint(0, 1)) for r in requests]
        requests = [rng.choice((r, chair, chair)) for r, chair in zip(requests, seated, strict=True)]
    if "pace" in rules:
        changes = sorted(rng.sample(range(3 * span), rng.randint(2, 6)))
        pace = [Pace(from_s, rng.choice((0.4, 0.7, 1, 1.3, 2.5))) for from_s in changes]
    return dataclasses.replace(problem, service=service, vehicles=vehicles, requests=requests, pace=pace)


def _with_riders_aboard(problem, dice):
    shuttle, requests = problem.vehicles[0], list(problem.requests)
    aboard = {}
    for row in range(dice.randint(1, min(2, len(requests)))):
        requests[row] = dataclasses.replace(requests[row], request_s=-100 + row, seats=1)
        aboard[requests[row].id] = shuttle.start_s - dice.randint(0, 50)
    overtaken = {requests[0].id: dice.randint(0, 1)}
    fleet = [dataclasses.replace(shuttle, aboard=aboard, overtaken=overtaken), *problem.vehicles[1:]]
    return dataclasses.replace(problem, vehicles=fleet, requests=requests)


def _with_clusters(problem, dice):
    """Cut a random order of the events into stops."""
    seen, stops, common = set(problem.vehicles[0].aboard), [], set()
    events = [*problem.requests, *(request for request in problem.requests if request.id not in seen)]
    dice.shuffle(events)
    for request in events:
        side = "dropoff" if request.id in seen else "pickup"
        seen.add(request.id)
        places = set(getattr(request, side).places)
        if not common & places or request.id in stops[-1]["pickups"]:
            stops.append({"pickups": [], "dropoffs": []})
            common = places
        stops[-1][side + "s"].append(request.id)
        common &= places
    return dataclasses.replace(problem, clusters=[Cluster(**stop) for stop in stops])


def a_stop_for_each_event(problem):
    pickups = [Cluster(pickups=[r.id]) for r in problem.requests if r.id not in problem.vehicles[0].aboard]
    return dataclasses.replace(problem, clusters=pickups + [Cluster(dropoffs=[r.id]) for r in problem.requests])


def at(*places, walk_s=None, **times):
    return Window(places=list(places), walk_s=walk_s or [0.0] * len(places), **times)


def rider(name, pickup, dropoff, **limits):
    pickup, dropoff = (end if isinstance(end, Window) else at(end) for end in (pickup, dropoff))
    return Request(id=name, pickup=pickup, dropoff=dropoff, **limits)


def on_a_road(*requests, stop_s=10, weights=None, shifts=(None, None), clusters=(), **shuttle):
    """Places 0 to 9 lie 100 s apart, and the shuttle starts at 0."""
    return Problem(
        drive_s=DriveTable(100 * abs(np.arange(10) - np.arange(10)[:, None])),
        service=Service(
            stop_s=stop_s,
            weights=weights or Weights(vehicle=1, wait=2, ride=1, walk_pickup=1, walk_dropoff=1),
            max_pickup_shift=shifts[0],
            max_dropoff_shift=shifts[1],
        ),
        vehicles=[Vehicle(**{"id": "v", "start": 0, "capacity": 4, **shuttle})],
        requests=requests,
        clusters=clusters,
    )
