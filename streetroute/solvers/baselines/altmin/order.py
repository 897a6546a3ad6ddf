"""Phase 1: the best order of the clusters at fixed routing points.

This is the Held-Karp programme over (clusters visited, last cluster): the exact solver's programme with one
stop for each cluster, and with walks left out.
"""

import math

import numpy as np

from streetroute.solvers.core.budget import NEVER_HALT, Budget
from streetroute.solvers.core.instance import Instance
from streetroute.solvers.exact.dp import DynamicProgramme
from streetroute.solvers.exact.task import new_task

_BEAM_WORK = 4_000_000


def best_order(
    instance: Instance, vehicle: int, clusters: list[list[int]], points: list[int], budget: Budget
) -> list[int] | None:
    """The clusters' numbers in the order to visit them, or None if no order keeps the rules."""
    places = np.array(points)
    spots = new_task(instance, vehicle, clusters, places, may_join=False).spots
    spots["walk_cost"] = np.where(np.eye(len(clusters)), 0.0, np.inf)
    for number, events in enumerate(clusters):
        ready = [instance.events["release"][e] if e & 1 else instance.requests["ready"][e >> 1] for e in events]
        spots["release"][number] = max(ready)
    task = new_task(instance, vehicle, clusters, places, may_join=False, spots=spots)
    programme = DynamicProgramme(task, budget)
    limited = np.isfinite(task.trips["max_ride"]).any()
    best = programme.run(8, math.inf, keeps_limits=limited, halt=NEVER_HALT)
    whole = programme.add_completion_bounds(min(1.0, budget.remaining / 8))
    for width in (8, 0) if whole else (max(8, _BEAM_WORK // len(clusters) ** 2 // 4),):
        found = programme.run(width, best.cost * (1 - 1e-9), keeps_limits=limited)
        best = best if found.stops is None else found
    return None if best.stops is None else [units[0] for _, units in best.stops]
