"""What the solvers hand each other: routes as visits, before they become a Plan."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from streetroute.solvers.core.instance import Instance
from streetroute.solvers.core.route_arrays import cost_of


@dataclass(frozen=True)
class Solution:
    """Routes, and what is proven about them.

    Attributes:
        routes: The visits of each vehicle that is used.
        served: The number of riders on them.
        cost: Their cost.
        bound: If known, a lower bound on the cost of any plan that serves as many.
        serves_most: Whether it is proven that no plan serves more.
        round_costs: The cost after each round of AltMin.
    """

    routes: Mapping[int, np.ndarray]
    served: int
    cost: float
    bound: float | None = None
    serves_most: bool = False
    round_costs: Sequence[float] = ()

    def beats(self, other: "Solution") -> bool:
        """Whether this keeps the rules, and serves more riders, or as many for less."""
        to_beat = (-other.served, other.cost - margin(other.cost) / 100)
        return self.cost < math.inf and (-self.served, self.cost) < to_beat

    def or_better(self, other: "Solution") -> "Solution":
        """The other solution if it beats this one, and else this one."""
        return other if other.beats(self) else self


def margin(cost: float) -> float:
    """Costs this close count as equal: drives are held in single precision."""
    return 1e-6 * (1 + abs(cost)) if math.isfinite(cost) else 0.0


def solution_of(instance: Instance, routes: Mapping[int, np.ndarray]) -> Solution:
    used = {vehicle: visits for vehicle, visits in routes.items() if len(visits)}
    served = sum(len(riders_of(instance, visits)) for visits in used.values())
    return Solution(used, served, sum(cost_of(instance, vehicle, visits) for vehicle, visits in used.items()))


def riders_of(instance: Instance, visits: np.ndarray) -> np.ndarray:
    events = instance.options["event"][visits["option"]]
    return events[events & 1 == 1].astype(int) >> 1


def served_by(instance: Instance, solution: Solution) -> np.ndarray:
    """The riders whom a solution serves, in order."""
    return np.sort(np.concatenate([np.zeros(0, int), *(riders_of(instance, v) for v in solution.routes.values())]))


def absent_from(instance: Instance, solution: Solution) -> np.ndarray:
    """The riders whom a solution leaves out."""
    return np.setdiff1d(np.arange(len(instance.requests)), served_by(instance, solution))


def stops_of(visits: np.ndarray) -> list[np.ndarray]:
    """The options of each stop."""
    return np.split(visits["option"], np.flatnonzero(visits["joins"][1:] == 0) + 1) if len(visits) else []
