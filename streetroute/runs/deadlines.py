"""Make room for riders who are booked by a deadline alone."""

import dataclasses
from collections.abc import Set

from streetroute.model.problem import Problem, Request
from streetroute.settings import USUAL_WAIT_S
from streetroute.solvers.solve import solve

_TRIAL_STEPS = 100
_WIDENINGS = 4


def with_room_before_deadlines(problem: Problem, booked: Set[str], seed: int) -> Problem:
    """With no wait limit, such a rider is fetched sooner rather than refused. Quick trial plans tell who needs it."""
    for widening in range(_WIDENINGS if booked else 0):
        trial = solve(problem, solver="search", iterations=_TRIAL_STEPS, threads=1, seed=seed)
        if not (left := {entry.id for entry in trial.unserved if entry.reason == "no_room"} & booked):
            break
        # Whoever is left out may need another's place, so in the end all of them get more time.
        chosen, sooner_s = booked if widening >= _WIDENINGS // 2 else left, USUAL_WAIT_S * 2**widening
        requests = [_sooner(request, sooner_s) if request.id in chosen else request for request in problem.requests]
        problem = dataclasses.replace(problem, requests=requests)
    return problem


def _sooner(request: Request, seconds: float) -> Request:
    pickup = dataclasses.replace(request.pickup, earliest_s=request.pickup.earliest_s - seconds)
    return dataclasses.replace(request, pickup=pickup)
