"""What the solvers hand each other: routes as visits, before they become a Plan."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from streetroute.solvers.core.instance import Instance
from streetroute.solvers.core.route_arrays import cost_of


@dataclass(frozen=True)
class Solution:
    """The visits of each used vehicle. `bound` holds for all plans that serve as many riders, and
    `serves_most` says that no plan serves more."""

    routes: Mapping[int, np.ndarray]
    served: int
    cost: float
    bound: float | None = None
    serves_most: bool = False
    round_costs: Sequence[float] = ()

    def beats(self, other: "Solution | None") -> bool:
        if other is None or self.cost == math.inf:
            return self.cost < math.inf
        return self.served > other.served or (
            self.served == other.served and self.cost < other.cost - margin(other.cost) / 100
        )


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


def absent_from(instance: Instance, solution: Solution) -> np.ndarray:
    served = [riders_of(instance, visits) for visits in solution.routes.values()]
    return np.setdiff1d(np.arange(len(instance.requests)), np.concatenate([np.zeros(0, int), *served]))


def stops_of(visits: np.ndarray) -> list[np.ndarray]:
    """The options of each stop."""
    return np.split(visits["option"], np.flatnonzero(visits["joins"][1:] == 0) + 1) if len(visits) else []
