"""Traffic: a time for each street, and a factor for each hour of the week.

A drive's time is the product of the two. The streets' times are built into the hierarchy. The hours' factors hold for
all streets alike, so the quickest path is the same all week, and they become a problem's pace.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from streetroute.streets.build.turn_graph import TurnGraph

HOUR_S = 3_600
WEEK_HOURS = 7 * 24
WEEK_S = WEEK_HOURS * HOUR_S
# 1970 began on a Thursday.
MONDAY_S = 4 * 24 * HOUR_S
_DAYTIME = slice(7, 19)


class Traffic(NamedTuple):
    """Each piece takes `seconds`, and a turn into it `turn` times as long as in free flow. Both are multiplied by
    one of the `hours`, which begin with Monday 00:00."""

    seconds: np.ndarray
    turn: np.ndarray
    hours: np.ndarray

    def fits(self, network: Any) -> bool:
        sizes = self.seconds.shape == self.turn.shape == network.streets.seconds.shape
        in_range = all(((values >= 0) & (values < 1e6)).all() for values in self) and self.hours.min() > 0
        return sizes and self.hours.shape == (WEEK_HOURS,) and in_range

    @property
    def daytime(self) -> float:
        return daytime_of(self.hours)

    def week(self, dated: bool) -> np.ndarray:
        """The hours that apply. To times without a date, every day is a weekday."""
        return self.hours if dated else np.tile(_weekday(self.hours), 7)


def arc_seconds(graph: TurnGraph, free_s: np.ndarray, traffic: Traffic | None) -> np.ndarray:
    """The graph's seconds in some traffic, given those of the pieces in free flow. An arc of no time stays so."""
    if traffic is None:
        return graph.seconds
    piece = graph.piece[graph.head]
    added = (traffic.seconds - free_s)[piece] + (traffic.turn[piece] - 1) * (graph.seconds - free_s[piece])
    return np.where(graph.seconds > 0, graph.seconds + added, 0.0)


def _weekday(hours: np.ndarray) -> np.ndarray:
    """The 24 factors of a usual weekday."""
    return np.median(hours.reshape(7, 24)[:5], axis=0)


def daytime_of(hours: np.ndarray) -> float:
    """The mean factor of a weekday from 07:00 to 19:00."""
    return float(_weekday(hours)[_DAYTIME].mean())


def week_of(weekday: Sequence[float] | np.ndarray, weekend: Sequence[float] | np.ndarray) -> np.ndarray:
    return np.concatenate([np.tile(weekday, 5), np.tile(weekend, 2)]).astype(float)


def hour_of_week(local_s: np.ndarray) -> np.ndarray:
    """Hours since Monday 00:00, with their fraction, of local times in seconds from 1970."""
    return (local_s - MONDAY_S) % WEEK_S / HOUR_S


def timed(hours: np.ndarray, local_s: np.ndarray, drive_s: np.ndarray) -> np.ndarray:
    """The real seconds of finite drives that leave at these times. Each hour counts for its own part of a drive."""
    edges = np.arange(WEEK_HOURS + 1)
    driven = np.append(0, np.cumsum(HOUR_S / hours))
    leaves = hour_of_week(local_s)
    weeks, rest = np.divmod(np.interp(leaves, edges, driven) + drive_s, driven[-1])
    return np.where(drive_s > 0, (weeks * WEEK_HOURS + np.interp(rest, driven, edges) - leaves) * HOUR_S, 0.0)
