"""The time on the clocks of the map's own place, by which traffic goes."""

import functools
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from streetroute.io.times.time_cells import TimeCell, find_date_order, from_text
from streetroute.model.errors import InputError

# Offsets from UTC change only on a quarter of an hour.
QUARTER_S = 900


def zone_at(lon: float, lat: float) -> ZoneInfo:
    from tzfpy import get_tz

    return ZoneInfo(get_tz(lon, lat) or "UTC")


def to_local(seconds: np.ndarray, offset_s: float | np.ndarray | None, place: np.ndarray) -> np.ndarray:
    """Seconds from 1970 as written at an offset from UTC, as they read at a (lon, lat). With no offset they do so
    already."""
    if offset_s is None:
        return seconds
    zone = zone_at(*place.tolist())
    utc = seconds - offset_s
    quarters, index = np.unique(utc // QUARTER_S, return_inverse=True)
    offsets = [datetime.fromtimestamp(QUARTER_S * quarter, zone).utcoffset() for quarter in quarters.tolist()]
    return utc + np.array(offsets, "timedelta64[s]").astype(float)[index]


def read_moments(given: Any, place: np.ndarray, name: str) -> tuple[np.ndarray, np.ndarray]:
    """One time or several, as datetimes or text: the local seconds of each, and whether it has a date."""
    times = [_moment(str(time), name) for time in np.ravel(given)]
    seconds = np.array([time.seconds for time in times])
    dated = np.array([time.kind == "date" for time in times], bool)
    offsets = np.array([time.offset_s for time in times], float)
    # Without a date it is not known whether summer time holds, so such a time is taken as written.
    if (moved := dated & ~np.isnan(offsets)).any():
        seconds[moved] = to_local(seconds[moved], offsets[moved], place)
    return seconds, dated


@functools.lru_cache(maxsize=100_000)
def _moment(text: str, name: str) -> TimeCell:
    order, doubtful = find_date_order([text])
    try:
        if doubtful:
            raise ValueError("is ambiguous")
        return from_text(text, order)
    except ValueError as error:
        raise InputError(f"{name}: {text[:40]!r} {error}; write 2025-03-14T08:30, or 08:30 for a weekday") from None
