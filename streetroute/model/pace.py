"""Traffic as one factor over time for all drives. Leaving later never arrives sooner."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Annotated

from pydantic import Field

from streetroute.model.constraints import Finite, constrained

_FROM_S = attrgetter("from_s")


@constrained
@dataclass(frozen=True)
class Pace:
    """The traffic from one time until the next entry's. The first entry also holds before its time.

    Args:
        from_s: When it begins.
        factor: How many seconds one second of the drive times then takes.
    """

    from_s: Finite
    factor: Annotated[Finite, Field(ge=0.001, le=1000)]


def arrival(pace: Sequence[Pace], depart_s: float, drive_s: float) -> float:
    """When a drive ends that takes `drive_s` at a factor of 1. Each factor counts for its own part of the drive."""
    if not pace:
        return depart_s + drive_s
    step = max(bisect_right(pace, depart_s, key=_FROM_S) - 1, 0)
    time, left = depart_s, drive_s
    while step + 1 < len(pace) and time + left * pace[step].factor > pace[step + 1].from_s:
        left -= (pace[step + 1].from_s - time) / pace[step].factor
        step += 1
        time = pace[step].from_s
    return time + left * pace[step].factor


def latest_departure(pace: Sequence[Pace], arrive_s: float, drive_s: float) -> float:
    """When to leave so as to arrive at `arrive_s`: the inverse of `arrival`."""
    if not pace:
        return arrive_s - drive_s
    step = max(bisect_left(pace, arrive_s, key=_FROM_S) - 1, 0)
    time, left = arrive_s, drive_s
    while step > 0 and time - left * pace[step].factor < pace[step].from_s:
        left -= (time - pace[step].from_s) / pace[step].factor
        time = pace[step].from_s
        step -= 1
    return time - left * pace[step].factor
