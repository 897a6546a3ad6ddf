"""A gravity model: trips between homes and places, fewer the further apart they are."""

import functools

import numpy as np

from streetroute.demand.generate.generator_settings import GeneratorSettings
from streetroute.demand.sites import Lottery
from streetroute.model.errors import InputError, warn
from streetroute.streets.geometry import project

HALVING_M = 2_000.0
_MOST_CELLS = 1_000
_LEAST_CELL_M = 25.0
_ROUNDS = 40
# Below 1, the places' totals give way a little, so that the balance settles where they cannot all be met.
_FIRMNESS = 0.9
# The range in which the decay for a mean distance is sought, as asinh(decay * mean distance with no decay).
_FLATTEST = -3.0
_STEEPEST = 6.0


class Cells:
    """Points gathered in squares, each with its centre of weight and the mean square of the metres from it."""

    def __init__(self, points: np.ndarray, weights: np.ndarray, origin: np.ndarray) -> None:
        points = points[weights > 0]
        weights = weights[weights > 0]
        flat = project(points, origin)
        side = _LEAST_CELL_M
        while (cell := np.unique(np.floor(flat / side) @ (1e7, 1), return_inverse=True)[1]).max() >= _MOST_CELLS:
            side *= 1.25
        self.lottery = Lottery(points, weights, cell, cell.max() + 1)
        totals = self.lottery.totals
        self.shares = totals / totals.sum()
        self.centres = np.column_stack([np.bincount(cell, weights * axis) / totals for axis in flat.T])
        self.spread = np.bincount(cell, weights * ((flat - self.centres[cell]) ** 2).sum(axis=1)) / totals


class Gravity:
    """trips[i, j] = a[i] * b[j] * exp(-decay * metres[i, j]), with a and b balanced by Furness's method so that
    each cell sends and receives its share. From a single point, such as a hub, only the decay weighs the other ends.
    """

    def __init__(self, starts: Cells, ends: Cells, settings: GeneratorSettings, usual_decay: float) -> None:
        from scipy.spatial.distance import cdist

        self._sent = starts.shares
        self._received = ends.shares
        spread = starts.spread[:, None] + ends.spread
        metres = np.sqrt(cdist(starts.centres, ends.centres, "sqeuclidean") + spread)
        # Trips are drawn again until their length is allowed, so cells at the limits take part too.
        to_limit = np.minimum(metres - settings.min_distance, settings.max_distance - metres)
        self._allowed = np.clip(0.5 + to_limit / (2.5 * (np.sqrt(spread) + 1e-3)), 0, 1)
        self._metres = metres.clip(settings.min_distance, settings.max_distance)
        if not self._allowed.any():
            raise InputError(f"this map has too few trips of {settings.lengths}")
        if (stranded := starts.shares[~self._allowed.any(axis=1)].sum()) > 0.02:
            warn(f"{stranded:.0%} of the homes have no place {settings.lengths} away, and make no trips")
        self.trips = self._trips(self._decay_for(settings.mean_distance) if settings.mean_distance else usual_decay)

    def _trips(self, decay: float) -> np.ndarray:
        exponent = -decay * self._metres
        exponent -= exponent.max(axis=1, keepdims=True, where=self._allowed > 0, initial=exponent.min())
        pull = np.exp(exponent.clip(-200, 0)) * self._allowed * self._received
        b = np.ones_like(self._received)
        for _ in range(_ROUNDS if len(self._sent) > 1 else 0):
            b = _balance(self._received, pull.T, _balance(self._sent, pull, b)) ** _FIRMNESS
            b /= b.max()
        return _balance(self._sent, pull, b)[:, None] * pull * b

    def _decay_for(self, mean_m: float) -> float:
        from scipy.optimize import brentq

        @functools.cache
        def mean_at(decay: float) -> float:
            return np.average(self._metres, weights=self._trips(decay))

        def decay(steepness: float) -> float:
            # The scale is the town's own, so that the means that can be met do not depend on the one asked for.
            return np.sinh(steepness) / mean_at(0)

        least_m = mean_at(decay(_STEEPEST))
        most_m = mean_at(decay(_FLATTEST))
        if not least_m <= mean_m <= most_m:
            bound = f"at least {np.ceil(least_m):,.0f}" if mean_m < least_m else f"at most {int(most_m):,}"
            raise InputError(f"a mean distance of {mean_m:,.0f} m cannot be met here: the mean is {bound} m")
        return decay(brentq(lambda steepness: mean_at(decay(steepness)) - mean_m, _FLATTEST, _STEEPEST, xtol=0.005))


def _balance(wanted: np.ndarray, pull: np.ndarray, column_factors: np.ndarray) -> np.ndarray:
    """The factor for each row that gives it the wanted total, or 0 if the row has no pull."""
    # `@` would wake BLAS's threads, which on a busy machine makes it several times slower.
    totals = np.einsum("ij,j", pull, column_factors)
    return wanted / np.where(totals > 1e-250, totals, np.inf)
