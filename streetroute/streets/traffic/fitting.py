"""Fit factors to timed trips.

A trip's time is the sum of its parts, such as running and turning, over its pieces. Each part has a factor, each piece
one that is made of its features, and each hour one. The logarithms of all have normal priors round 0, so that they
shrink to 1 where trips are few. The logarithm of real over expected time has Student's t distribution, whose long tails
leave a wild trip almost no pull. The fit is the mode of the posterior.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits

from streetroute.streets.traffic.week import WEEK_HOURS

_NOISE, _DEGREES_OF_FREEDOM = 0.25, 4
_TAILS = _DEGREES_OF_FREEDOM * _NOISE**2
_MOST_STEPS = 150


class Factors(NamedTuple):
    """`weights` belong to the features: the pieces' factors are exp(features @ weights)."""

    parts: np.ndarray
    weights: np.ndarray
    hours: np.ndarray


def hours_alike(width_h: float, days: Sequence[int]) -> np.ndarray:
    """A correlation between the hours of the week: a bell curve over the time of day, among days of one number."""
    hour = np.arange(WEEK_HOURS) % 24
    day = np.repeat(days, 24)
    return np.exp((np.cos((hour[:, None] - hour) * np.pi / 12) - 1) / (width_h * np.pi / 12) ** 2) * (
        day[:, None] == day
    )


def misfit(miss: np.ndarray) -> np.ndarray:
    """Minus the log-likelihood of each logarithm of real over expected time, but for a constant."""
    return (_DEGREES_OF_FREEDOM + 1) / 2 * np.log1p(miss**2 / _TAILS)


def fit_factors(
    parts: Sequence[Any],
    features: Any,
    hour: np.ndarray,
    real_s: np.ndarray,
    *,
    part_spread: float,
    hours_covariance: np.ndarray,
) -> Factors:
    """Each of `parts` is a sparse table of seconds, trips by pieces. `features` is sparse too, pieces by features, and
    each feature is scaled by its prior spread."""
    variances, directions = np.linalg.eigh(hours_covariance)
    curves = (directions * np.sqrt(variances.clip(0)))[:, variances > 1e-6]
    splits = np.cumsum([len(parts), features.shape[1]])
    log_real = np.log(real_s)

    # Scaling each unknown by a rough curvature saves the optimiser most of its steps.
    totals = np.array([part.sum(axis=1) for part in parts])
    trust = np.full(len(real_s), _NOISE**-2)
    use = sum(part.T @ (trust / totals.sum(axis=0)) for part in parts)
    curvature = (
        (part_spread * totals / totals.sum(axis=0)) ** 2 @ trust,
        features.power(2).T @ use / 4,
        np.bincount(hour, trust, WEEK_HOURS) @ curves**2,
    )
    scale = 1 / np.sqrt(1 + np.concatenate(curvature))

    def factors(unknowns: np.ndarray) -> Factors:
        of_parts, weights, of_curves = np.split(unknowns, splits)
        return Factors(np.exp(part_spread * of_parts), weights, np.exp(curves @ of_curves))

    def loss(scaled: np.ndarray) -> tuple[float, np.ndarray]:
        found = factors(unknowns := scaled * scale)
        pieces = np.exp(features @ found.weights)
        seconds = found.parts[:, None] * np.array([part @ pieces for part in parts])
        miss = log_real - np.log(seconds.sum(axis=0) * found.hours[hour])
        by_log = -(_DEGREES_OF_FREEDOM + 1) * miss / (_TAILS + miss**2)
        by_second = by_log / seconds.sum(axis=0)
        by_piece = sum(factor * (part.T @ by_second) for factor, part in zip(found.parts, parts, strict=True))
        slopes = (
            part_spread * seconds @ by_second,
            features.T @ (pieces * by_piece),
            np.bincount(hour, by_log, WEEK_HOURS) @ curves,
        )
        return misfit(miss).sum() + unknowns @ unknowns / 2, (np.concatenate(slopes) + unknowns) * scale

    options = {"maxiter": _MOST_STEPS, "ftol": 1e-7}
    # BLAS's threads spin between the steps, which on a busy machine makes a fit several times slower.
    with threadpool_limits(1, "blas"):
        return factors(minimize(loss, np.zeros(len(scale)), jac=True, method="L-BFGS-B", options=options).x * scale)
