"""Fleets with time windows, beside PyVRP, VROOM and OR-Tools with the same time limit and one thread.

The peers cannot choose stops, so `walk` is compared with the best of them on `door`.

python -m benchmarks.fleet [RIDERS ...] [--seconds 30]
"""

import argparse
import dataclasses
import math

import numpy as np

from benchmarks.common import PROBLEMS, checked, gap, has_input, manhattan, print_table, problem_of
from benchmarks.fleet_peers import PEERS, peer_plan
from streetroute import generate_requests, read_problem, solve
from streetroute.model.problem import Service, Weights


def generated(kind, riders):
    """An hour of bookings, with ten minutes for each pickup and half an hour to the door."""

    def narrowed(window, latest_s):
        keep = [np.argmin(window.walk_s)] if kind == "door" else slice(None)
        places, walk_s = np.asarray(window.places)[keep], np.asarray(window.walk_s)[keep]
        return dataclasses.replace(window, places=places, walk_s=walk_s, latest_s=latest_s)

    trips = generate_requests(manhattan(), riders)
    problem = problem_of(trips, max_walk=250, vehicles=5 + riders // 12, return_to_depot=True, boarding_time=20)
    requests = [
        dataclasses.replace(
            request,
            request_s=request.request_s + 600,
            pickup=narrowed(request.pickup, request.request_s + 1_200),
            dropoff=narrowed(request.dropoff, request.request_s + 2_400),
        )
        for request in problem.requests
    ]
    return dataclasses.replace(problem, requests=requests, service=Service(stop_s=0, weights=Weights(driving=1)))


def fleet_problem(kind, riders):
    if has_input(f"problems/fleet/{kind}-{riders}.json", "generated problems"):
        return read_problem(PROBLEMS / "fleet" / f"{kind}-{riders}.json")
    return generated(kind, riders)


def rows(riders, seconds):
    door, walk = fleet_problem("door", riders), fleet_problem("walk", riders)
    plans = [("door", peer, peer_plan(peer, door, seconds, ticks=10)) for peer in PEERS]
    best = min((plan.cost for _, _, plan in plans if not plan.unserved), default=math.nan)
    for kind, problem in (("door", door), ("walk", walk)):
        plans.append((kind, "streetroute", checked(problem, solve(problem, time_limit=seconds, threads=1))))
    for kind, solver, plan in plans:
        yield {
            "problem": f"{kind}-{riders}",
            "solver": solver,
            "served": plan.served,
            "driving s": f"{plan.cost:,.0f}" if plan.served else "no plan",
            "against best peer %": "" if plan.unserved else gap(plan.cost, best),
            "s": plan.solve_s,
        }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("riders", nargs="*", type=int, default=[50, 200, 800])
    parser.add_argument("--seconds", type=float, default=30)
    given = parser.parse_args()
    print_table(cells for riders in given.riders for cells in rows(riders, given.seconds))


if __name__ == "__main__":
    main()
