"""When trips start over a day, and which of them lead away from home."""

import numpy as np

from streetroute.demand.generate.generator_settings import hours_span
from streetroute.model.errors import InputError

HOUR_S = 3_600
# Per cent of the trips that start in each hour, by all modes, in the United States. Worked out from the Federal
# Highway Administration's National Household Travel Survey of 2022.
DAYS = {
    "weekday": (
        0.16, 0.07, 0.13, 0.05, 0.59, 1.63, 3.96, 10.1, 7.22, 4.59, 5.48, 5.54,
        5.59, 5.28, 7.7, 9.99, 8.39, 8.16, 5.65, 3.68, 2.65, 1.81, 0.88, 0.7,
    ),
    "saturday": (
        0.31, 0.08, 0.28, 0.15, 0.15, 0.73, 1.37, 3.04, 4.0, 5.56, 6.17, 7.4,
        8.05, 8.26, 8.53, 7.0, 8.33, 8.13, 7.08, 6.03, 3.91, 3.12, 1.09, 1.23,
    ),
    "sunday": (
        0.21, 0.03, 0.06, 0.0, 0.55, 0.67, 1.54, 2.51, 3.42, 7.47, 7.3, 8.08,
        10.33, 10.81, 9.08, 8.73, 7.42, 6.01, 5.53, 3.85, 2.93, 1.33, 1.06, 1.09,
    ),
}  # fmt: skip
# The share of each hour's trips that lead away from home. It is an assumption, under which about as many
# come back in a weekday as go out.
_AWAY = (
    0.1, 0.1, 0.1, 0.5, 0.95, 0.95, 0.95, 0.95, 0.92, 0.85, 0.75, 0.6,
    0.5, 0.45, 0.35, 0.25, 0.2, 0.2, 0.25, 0.15, 0.1, 0.1, 0.05, 0.05,
)  # fmt: skip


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
    usual = np.array(_AWAY)[seconds // HOUR_S % 24]
    return 2 * over_the_day * usual if over_the_day <= 0.5 else 1 - 2 * (1 - over_the_day) * (1 - usual)


def clock_text(seconds: int) -> str:
    """The hours go on past 24, as in timetables."""
    return f"{seconds // HOUR_S:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
