"""`python -m streetroute.solvers.warm_up SOLVER` solves a tiny problem, and so compiles that solver's kernels."""

import sys

import numpy as np

from streetroute.model.drive_times import DriveTable
from streetroute.model.problem import Problem, Request, Service, Vehicle, Weights, Window
from streetroute.solvers.solve import solve

_RIDERS = 3


def warm_up(solver: str) -> None:
    windows = [Window(places=[place, place + 1], walk_s=[0, 30]) for place in range(2 * _RIDERS)]
    problem = Problem(
        drive_s=DriveTable(60.0 * abs(np.arange(len(windows) + 1) - np.arange(len(windows) + 1)[:, None])),
        service=Service(stop_s=30, weights=Weights(duty=1, wait=1, ride=1)),
        vehicles=[Vehicle(id="shuttle", start=0, capacity=2)],
        requests=[Request(id=str(n), pickup=windows[n], dropoff=windows[n + _RIDERS]) for n in range(_RIDERS)],
    )
    solve(problem, solver=solver, iterations=10, threads=1)


if __name__ == "__main__":
    warm_up(sys.argv[1])
