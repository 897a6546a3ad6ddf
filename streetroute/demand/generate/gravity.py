"""A gravity model: trips between homes and places, fewer the further apart they are."""

import functools
from typing import NamedTuple

import numpy as np

from streetroute.demand.generate.generator_settings import GeneratorSettings
from streetroute.demand.sites import Lottery
from streetroute.model.errors import InputError, warn
from streetroute.streets.geometry import project

HALVING_M = 2_000.0
_MOST_CELLS, _LEAST_CELL_M = 1_000, 25.0
_ROUNDS = 40
# Below 1, the places' totals give way a little, so that the balance settles where they cannot all be met.
_FIRMNESS = 0.9


class Weighted(NamedTuple):
    points: np.ndarray
    weights: np.ndarray


class _Cells:
    """Points gathered in squares, each with its centre of weight and the mean square of the metres from it."""

    def __init__(self, given: Weighted, origin: np.ndarray) -> None:
        points, weights = given.points[given.weights > 0], given.weights[given.weights > 0]
        flat, side = project(points, origin), _LEAST_CELL_M
        while (cell := np.unique(np.floor(flat / side) @ (1e7, 1), return_inverse=True)[1]).max() >= _MOST_CELLS:
            side *= 1.25
        self.lottery = Lottery(points, weights, cell, int(cell.max()) + 1)
        totals = self.lottery.totals
        self.shares = totals / totals.sum()
        self.centres = np.column_stack([np.bincount(cell, weights * axis) / totals for axis in flat.T])
        self.spread = np.bincount(cell, weights * ((flat - self.centres[cell]) ** 2).sum(axis=1)) / totals


class Gravity:
    """trips[i, j] = a[i] * b[j] * exp(-decay * metres[i, j]), with a and b balanced by Furness's method so that
    each cell sends and receives its share. From a single point, such as a hub, only the decay weighs the other ends.
    """

    def __init__(self, starts: Weighted, ends: Weighted, pattern: GeneratorSettings, usual_decay: float) -> None:
        from scipy.spatial.distance import cdist

        self._starts, self._ends = a, b = _Cells(starts, starts.points[0]), _Cells(ends, starts.points[0])
        self._metres = np.sqrt(cdist(a.centres, b.centres, "sqeuclidean") + a.spread[:, None] + b.spread)
        # Trips are drawn again until their length is allowed, so cells at the limits take part too.
        blur = np.sqrt(a.spread[:, None] + b.spread) + 1e-3
        to_limit = np.minimum(self._metres - pattern.min_distance, pattern.max_distance - self._metres)
        self._allowed = np.clip(0.5 + to_limit / (2.5 * blur), 0, 1)
        self._metres = np.clip(self._metres, pattern.min_distance, pattern.max_distance)
        if not self._allowed.any():
            raise too_few_trips(pattern)
        if (stranded := a.shares[~self._allowed.any(axis=1)].sum()) > 0.02:
            warn(f"{stranded:.0%} of the homes have no place {_limits(pattern)} away, and make no trips")
        trips = self._trips(usual_decay if pattern.mean_distance is None else self._decay_for(pattern.mean_distance))
        self._upto = np.cumsum(trips / np.maximum(self._allowed, 0.05))

    def _trips(self, decay: float) -> np.ndarray:
        exponent = -decay * self._metres
        exponent -= np.where(self._allowed > 0, exponent, exponent.min()).max(axis=1, keepdims=True)
        pull = np.exp(np.clip(exponent, -200, 0)) * self._allowed * self._ends.shares
        b = np.ones(len(self._ends.shares))
        for _ in range(_ROUNDS if len(pull) > 1 else 0):
            received = _times(pull.T, _over(self._starts.shares, _times(pull, b)))
            b = _over(self._ends.shares, received) ** _FIRMNESS
            b /= b.max()
        return _over(self._starts.shares, _times(pull, b))[:, None] * pull * b

    def _decay_for(self, mean_m: float) -> float:
        from scipy.optimize import brentq

        def mean_of(decay: float) -> float:
            trips = self._trips(decay)
            return float((trips * self._metres).sum() / trips.sum())

        # The scale is the town's own, so that the means that can be met do not depend on the one asked for.
        scale_m, flattest, steepest = mean_of(0), -3.0, 6.0
        mean_at = functools.cache(lambda steepness: mean_of(np.sinh(steepness) / scale_m))
        least_m, most_m = np.ceil(mean_at(steepest)), np.floor(mean_at(flattest))
        if not mean_at(steepest) <= mean_m <= mean_at(flattest):
            bound = f"at least {least_m:,.0f}" if mean_m < least_m else f"at most {most_m:,.0f}"
            raise InputError(f"a mean distance of {mean_m:,.0f} m cannot be met here: the mean is {bound} m")
        return float(np.sinh(brentq(lambda at: mean_at(at) - mean_m, flattest, steepest, xtol=0.005)) / scale_m)

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Both ends of each trip."""
        start, end = np.divmod(pick(self._upto, count, rng), len(self._ends.shares))
        return np.stack([self._starts.lottery.draw(start, rng), self._ends.lottery.draw(end, rng)], axis=1)


def pick(upto: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Positions in proportion to the weights of which `upto` is the running sum."""
    return np.searchsorted(upto, (1 - rng.random(count)) * upto[-1])


def too_few_trips(pattern: GeneratorSettings) -> InputError:
    return InputError(f"this map has too few trips of {_limits(pattern)}")


def _limits(pattern: GeneratorSettings) -> str:
    return f"{pattern.min_distance:,.0f} to {pattern.max_distance:,.0f} m"


def _times(table: np.ndarray, column: np.ndarray) -> np.ndarray:
    """As `table @ column`. That would wake BLAS's threads, which on a busy machine makes it several times slower."""
    return np.einsum("ij,j", table, column)


def _over(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    return np.divide(above, below, out=np.zeros(len(above)), where=below > 1e-250)
