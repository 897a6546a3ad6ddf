"""A lower bound for more riders than the programme can take: the relaxation, with its prices raised step by step."""

import math

import numpy as np

from streetroute.solvers.core.budget import Budget
from streetroute.solvers.core.instance import Instance
from streetroute.solvers.exact.counting import cheapest, costs_at_end, new_costs
from streetroute.solvers.exact.relaxation import Relaxation, coarsened, new_relaxation
from streetroute.solvers.exact.slopes import slope_of
from streetroute.solvers.exact.tolls import new_tolls, set_tolls
from streetroute.solvers.search.phase_budget import Stint

# The groups for a run of so many seconds, and for the longest. Finer groups bound better, but take fewer steps.
_GROUPS, _GROUPS_S, _MOST_GROUPS = 176, 6.0, 384
# A pass with no slack looks at about this many drives a second.
_DRIVES_A_SECOND = 2e9
_MOST_PLACES = 8_000
_MOST_STEPS, _UNTIMED_STEPS, _UNTIMED_PASS_S = 1_000, 50, 10.0
_COARSE_SHARE = 0.3
# As shares of the mean drive, or of its cost: the first step, the first heat, the slack, and how far a step spreads.
_STEP, _HEAT, _SLACK, _SPREAD = 0.017, 0.07, 0.13, 0.15


def bound_by_prices(instance: Instance, budget: Budget, seconds: float, hoped_for: float) -> float:
    """For the routes of vehicle 0 that serve everybody. It ends early if it is unlikely to reach `hoped_for`."""
    ends_s, timed, places = budget.elapsed + seconds, math.isfinite(seconds), np.unique(instance.options["place"])
    riders, shuttle = len(instance.requests), instance.vehicles[0]
    loads = 1 + min(riders / 2, int(shuttle["capacity"]) + int(shuttle["wheelchairs"]))
    last_pass_s = riders * loads * len(places) ** 2 / _DRIVES_A_SECOND
    too_large = len(places) > _MOST_PLACES or last_pass_s >= (seconds / 3 if timed else _UNTIMED_PASS_S)
    if too_large or not budget.remaining or (instance.events["last"] == instance.events["first"]).any():
        return -math.inf
    groups = min(_MOST_GROUPS, math.ceil(_GROUPS * (seconds / _GROUPS_S) ** 0.3)) if timed else _GROUPS
    fine = new_relaxation(instance, groups)
    coarse = coarsened(fine)
    ascent = _Ascent(coarse, budget)
    stint = Stint(_MOST_STEPS if timed else _UNTIMED_STEPS, budget.elapsed, ends_s - last_pass_s)
    if ascent.climb(coarse, stint, _COARSE_SHARE) >= hoped_for:
        ascent.climb(fine, stint, 1.0)
    return bound_at(fine, ascent.prices, budget.halt)


def bound_at(relaxation: Relaxation, prices: np.ndarray, halt: np.ndarray) -> float:
    """The cost of the cheapest path, less what single precision may have added."""
    tolls = new_tolls(relaxation, prices)
    set_tolls(tolls, relaxation.calls, prices)
    cost = cheapest(relaxation, prices, tolls, new_costs(relaxation), 0.0, halt)
    bound = cost - 1e-4 * (abs(cost) + len(relaxation.status) * float(abs(prices).max()))
    return relaxation.fixed + bound if math.isfinite(bound) else -math.inf


class _Ascent:
    """Steps with momentum, each scaled by the recent size of its slope, as in Adam.

    Prices that differ between neighbours open cheap drives. So slopes and steps are spread over near groups and stages.
    """

    def __init__(self, coarse: Relaxation, budget: Budget) -> None:
        self._budget, self._steps, self._rng = budget, 0, np.ones(1, np.uint64)
        stages, drive = np.arange(coarse.layers["stage"].max() + 1), coarse.drive
        self.prices = np.zeros((len(stages), len(coarse.status), 2, len(drive)), np.float32)
        self._momentum, self._size = np.zeros_like(self.prices), np.zeros_like(self.prices)
        self._drive_s = max(1.0, float(drive.mean()))
        self._drive_cost = self._drive_s * max(1e-6, float(coarse.layers["drive_rate"][:, 0].mean()))
        apart = ((drive + drive.T) / 2 - np.minimum.outer(np.diag(drive), np.diag(drive))).clip(0)
        near = _shares(np.exp(-apart / (_SPREAD * self._drive_s)))
        self._over_groups = (0.75 * near + 0.25 * np.eye(len(near)) + 0.3 / len(near)).astype(np.float32)
        self._over_stages = _shares(0.5 ** abs(stages[:, None] - stages)).astype(np.float32)

    def climb(self, relaxation: Relaxation, stint: Stint, until: float) -> float:
        """Take steps up to a point of the stint. Returns the cost of the last path, which is no bound."""
        budget, prices, cost = self._budget, self.prices, -math.inf
        tolls, costs = new_tolls(relaxation, prices), new_costs(relaxation)
        slack_s = _SLACK * self._drive_s if len(relaxation.drive) > len(relaxation.between) else 0.0
        while budget.remaining and (progress := stint.progress(self._steps, budget.elapsed)) < until:
            set_tolls(tolls, relaxation.calls, prices)
            if not math.isfinite(cost := cheapest(relaxation, prices, tolls, costs, slack_s, budget.halt)):
                return -math.inf
            scale, at_end = self._drive_cost * (1 - 0.9 * progress), costs_at_end(relaxation, costs)
            self._step(slope_of(relaxation, prices, tolls, costs, at_end, _HEAT * scale, self._rng), _STEP * scale)
        return relaxation.fixed + cost

    def _step(self, slope: np.ndarray, length: float) -> None:
        slope, self._steps = _spread(slope, self._over_stages.T, self._over_groups), self._steps + 1
        self._momentum += 0.1 * (slope - self._momentum)
        self._size += 0.15 * (slope * slope - self._size)
        step = (0.9 * self._momentum + 0.1 * slope) / (np.sqrt(self._size / (1 - 0.85**self._steps)) + 1e-3)
        self.prices += length * _spread(step, self._over_stages, self._over_groups.T)


def _shares(weights: np.ndarray) -> np.ndarray:
    return weights / weights.sum(axis=1, keepdims=True)


def _spread(values: np.ndarray, over_stages: np.ndarray, over_groups: np.ndarray) -> np.ndarray:
    by_stage = values.reshape(len(values), -1, len(over_groups)) @ over_groups
    return np.einsum("ts,sig->tig", over_stages, by_stage).reshape(values.shape)
