"""What planning in the plane costs: the paper's AltMin with discs and straight lines, then driven on the streets.

Each routing point moves to the nearest node of its cluster's area, and gets the best direction there. All costs
are in percent above the street optimum for the same clusters.

python -m benchmarks.plane [RIDERS ...] [--samples 30]
"""

import argparse
import dataclasses
from functools import reduce
from statistics import mean

import clarabel
import numpy as np
from scipy import sparse

from benchmarks.common import print_table, taxi_sample
from streetroute import Cluster, DriveTable, Window, solve
from streetroute.solvers.baselines.altmin.routing_points import FixedOrder
from streetroute.solvers.core.budget import Budget
from streetroute.solvers.core.instance import compile_problem
from streetroute.streets.geometry import project

DRIVE_M_S, WALK_M_S = 30 * 0.44704, 1.386
SIDES = ("pickup", "dropoff")


class Plane:
    """A street problem in metres. Event 2r is rider r's pickup, and its disc reaches as far as its window does."""

    def __init__(self, problem, trips):
        self.problem, centre = problem, problem.places[problem.vehicles[0].start]
        self.places = project(problem.places, centre)
        ends = trips[["origin_lon", "origin_lat", "destination_lon", "destination_lat"]].to_numpy()
        self.doors = project(ends.reshape(-1, 2), centre)
        self.windows = [getattr(request, side) for request in problem.requests for side in SIDES]
        self.radius = np.array([WALK_M_S * max(window.walk_s) + 1 for window in self.windows])
        row = {request.id: number for number, request in enumerate(problem.requests)}
        self.clusters = [
            [2 * row[rider] + s for s, side in enumerate(SIDES) for rider in getattr(cluster, side + "s")]
            for cluster in problem.clusters
        ]

    def area(self, events):
        return reduce(np.intersect1d, (self.windows[event].places for event in events))

    def centre(self, events):
        """The centre of mass of what the discs share, on a grid. One street stop keeps a thin area from vanishing."""
        steps = np.linspace(-1, 1, 41) * self.radius[events[0]]
        grid = self.doors[events[0]] + np.dstack(np.meshgrid(steps, steps)).reshape(-1, 2)
        inside = (np.linalg.norm(grid[:, None] - self.doors[events], axis=2) <= self.radius[events]).all(axis=1)
        return np.vstack([grid[inside], self.places[self.area(events)[0]]]).mean(axis=0)

    def with_windows(self, window_of, **changes):
        """The problem with `window_of(event, cluster)` in place of each window."""
        home = {event: number for number, events in enumerate(self.clusters) for event in events}
        requests = [
            dataclasses.replace(r, **{side: window_of(2 * k + s, home[2 * k + s]) for s, side in enumerate(SIDES)})
            for k, r in enumerate(self.problem.requests)
        ]
        return dataclasses.replace(self.problem, requests=requests, **changes)

    def best_order(self, points):
        """Phase 1. The depot is the plane's origin."""
        points = np.vstack([points, (0, 0)])
        fixed = self.with_windows(
            lambda _, cluster: Window(places=[cluster], walk_s=[0.0]),
            drive_s=DriveTable(np.linalg.norm(points[:, None] - points, axis=2) / DRIVE_M_S),
            vehicles=[dataclasses.replace(self.problem.vehicles[0], start=len(points) - 1)],
            places=None,
        )
        return tuple(stop.place for stop in solve(fixed, time_limit=600).routes[0].stops)

    def best_points(self, order):
        """Phase 2, a cone programme. Its unknowns are each cluster's x, y, leg and departure, and each event's walk."""
        count, service = len(order), self.problem.service
        unknowns = np.eye(4 * count + len(self.doors) + 1)
        x, y, leg, depart = (unknowns[part * count : (part + 1) * count] for part in range(4))
        walk, one = unknowns[4 * count : -1], unknowns[-1]
        weights, not_negative, cones = service.weights, [], []
        cost, before = (weights.vehicle + weights.duty) * depart[order[-1]], (0 * one, 0 * one, 0 * one)
        for c in order:
            cones += [DRIVE_M_S * leg[c], x[c] - before[0], y[c] - before[1]]
            not_negative.append(depart[c] - before[2] - leg[c] - service.stop_s * one)
            before = x[c], y[c], depart[c]
            for e in self.clusters[c]:
                cones += [WALK_M_S * walk[e], x[c] - self.doors[e, 0] * one, y[c] - self.doors[e, 1] * one]
                not_negative.append(self.radius[e] * one - WALK_M_S * walk[e])
                if e % 2:
                    cost = cost + weights.ride * depart[c] + weights.walk_dropoff * walk[e]
                else:
                    cost = cost + (weights.wait - weights.ride) * depart[c] + weights.walk_pickup * walk[e]
                    not_negative.append(depart[c] - walk[e])
        rows, settings = np.array(not_negative + cones), clarabel.DefaultSettings()
        settings.verbose = False
        kinds = [clarabel.NonnegativeConeT(len(not_negative)), *[clarabel.SecondOrderConeT(3)] * (len(cones) // 3)]
        no_square = sparse.csc_matrix((len(one) - 1, len(one) - 1))
        matrix = sparse.csc_matrix(-rows[:, :-1])
        answer = clarabel.DefaultSolver(no_square, cost[:-1], matrix, rows[:, -1], kinds, settings).solve()
        if "Solved" not in str(answer.status):
            raise SystemExit(f"Clarabel ended with {answer.status}")
        return answer.obj_val, np.reshape(answer.x[: 2 * count], (2, count)).T

    def alternate(self):
        """The cost, order and points of the best round."""
        points, rounds = np.array([self.centre(events) for events in self.clusters]), {}
        while len(rounds) < 50 and (order := self.best_order(points)) not in rounds:
            rounds[order] = _, points = self.best_points(order)
        order = min(rounds, key=lambda order: rounds[order][0])
        return rounds[order][0], order, rounds[order][1]

    def snapped(self, points):
        """The problem with only the stops at the node nearest each point."""

        def window(event, cluster):
            area = self.area(self.clusters[cluster])
            apart = np.linalg.norm(self.places[area] - points[cluster], axis=1)
            nearest = area[apart <= apart.min() + 1e-6]
            return Window(places=nearest, walk_s=[self.windows[event].walk_to(place) for place in nearest])

        return self.with_windows(window)

    def driven(self, problem, order):
        fixed = FixedOrder(compile_problem(problem)[0], 0, [self.clusters[cluster] for cluster in order])
        return fixed.cost(fixed.best_points([], Budget()))


def costs(problem, trips):
    plane = Plane(problem, trips)
    believed, order, points = plane.alternate()
    optimum = solve(problem, time_limit=600).cost
    found = {
        "plane, as it believes": believed,
        "plane, driven": plane.driven(plane.snapped(points), order),
        "its order, best stops": plane.driven(problem, order),
        "AltMin on streets": solve(problem, solver="altmin", time_limit=600).cost,
    }
    return {name: 100 * (cost / optimum - 1) for name, cost in found.items()}


def one_for_each_event(problem):
    return [Cluster(**{side + "s": [request.id]}) for request in problem.requests for side in SIDES]


def those_of_the_optimum(problem):
    stops = solve(problem, time_limit=600).routes[0].stops
    return [Cluster(pickups=stop.pickups, dropoffs=stop.dropoffs) for stop in stops]


def rows(riders, samples):
    cases = [taxi_sample(riders, seed) for seed in range(samples)]
    for clustering in (one_for_each_event, those_of_the_optimum):
        found = [costs(dataclasses.replace(problem, clusters=clustering(problem)), trips) for trips, problem in cases]
        yield {
            "riders": riders,
            "clusters": clustering.__name__.replace("_", " "),
            **{name: f"{mean(gaps[name] for gaps in found):+.1f}" for name in found[0]},
            "worst, plane driven": f"{max(gaps['plane, driven'] for gaps in found):+.1f}",
        }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("riders", nargs="*", type=int, default=[6, 10])
    parser.add_argument("--samples", type=int, default=30)
    given = parser.parse_args()
    print_table(cells for riders in given.riders for cells in rows(riders, given.samples))


if __name__ == "__main__":
    main()
