"""How near expected travel times come to real ones."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Accuracy:
    """`error` is the median of |expected - real| / real, and `bias` that of expected / real, less 1."""

    error: float
    bias: float


def accuracy(expected_s: np.ndarray, real_s: np.ndarray) -> Accuracy:
    misses = expected_s / real_s - 1
    return Accuracy(float(np.median(np.abs(misses))), float(np.median(misses)))


@dataclass(frozen=True, eq=False)
class Trial:
    """Trips that a fit has not seen: their real seconds, and those expected of each kind of traffic by its name.
    `curves` has, for the same kinds, how many times longer than in free flow a drive takes in each hour of the week."""

    real_s: np.ndarray
    expected_s: dict[str, np.ndarray]
    curves: dict[str, np.ndarray]

    @property
    def accuracy(self) -> dict[str, Accuracy]:
        return {name: accuracy(seconds, self.real_s) for name, seconds in self.expected_s.items()}
