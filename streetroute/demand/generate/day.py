"""When trips start over a day, and which of them lead away from home."""

import numpy as np

from streetroute.demand.generate.generator_settings import hours_span
from streetroute.demand.sites import ASSUMED
from streetroute.model.errors import InputError

HOUR_S = 3_600
DAYS = ASSUMED["days"]


def start_times(shares: np.ndarray, hours: str | None, count: int, rng: np.random.Generator) -> np.ndarray:
    """Whole seconds from midnight, in order. Hours that pass midnight go on into a second such day."""
    start, end = hours_span(hours or "0-24")
    edges = np.clip(np.arange(49) * HOUR_S, start, end)
    weights = np.tile(shares, 2) * np.diff(edges)
    if not weights.any():
        raise InputError(f"the day has no trips in the hours {hours}")
    hour = rng.choice(48, count, p=weights / weights.sum())
    return np.sort(rng.integers(edges[hour], edges[hour + 1]))


def away_shares(seconds: np.ndarray, over_the_day: float = 0.5) -> np.ndarray:
    """The chance that a trip at each time leads away from home, where about this share of a whole day's do."""
    usual = np.take(ASSUMED["away"], seconds // HOUR_S % 24)
    return 2 * over_the_day * usual if over_the_day <= 0.5 else 1 - 2 * (1 - over_the_day) * (1 - usual)
