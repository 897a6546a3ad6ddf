"""Trips and shuttles as users give them: points are (lon, lat), and times are seconds."""

import math
import re
from dataclasses import dataclass, replace
from typing import Self

from pydantic import model_validator

from streetroute.model.constraints import Amount, Count, Finite, Id, Lat, Lon, WalkLimit, constrained, require_party

Point = tuple[Lon, Lat]
MAX_SECONDS = 10**8
TRIP_TIMES = ("request_s", "earliest_pickup_s", "latest_pickup_s", "earliest_arrival_s", "latest_arrival_s")


@constrained
@dataclass(frozen=True, kw_only=True, slots=True)
class Trip:
    """What a rider asks for. Times are seconds on the service's clock, and a limit that is None is the service's own.

    Args:
        id: Names the request in every answer and event.
        origin: Where the rider sets out, as (lon, lat).
        destination: Where the rider wants to go, as (lon, lat).
        request_s: When the rider asked. None means now.
        seats: How many seats the party takes.
        wheelchairs: How many wheelchair spaces it takes, apart from its seats.
        max_walk_pickup_m: The longest walk to the pickup stop.
        max_walk_dropoff_m: The longest walk from the drop-off stop.
        earliest_pickup_s: No pickup comes before this. Set it to book ahead.
        latest_pickup_s: No pickup comes after this.
        earliest_arrival_s: The rider does not reach the destination before this.
        latest_arrival_s: The rider reaches the destination by this, the last walk included.
        max_ride_s: The longest time aboard.
    """

    id: Id
    origin: Point
    destination: Point
    request_s: Finite | None = None
    seats: Count = 1
    wheelchairs: Count = 0
    max_walk_pickup_m: WalkLimit | None = None
    max_walk_dropoff_m: WalkLimit | None = None
    earliest_pickup_s: Finite | None = None
    latest_pickup_s: Finite | None = None
    earliest_arrival_s: Finite | None = None
    latest_arrival_s: Finite | None = None
    max_ride_s: Amount | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_party(self.seats, self.wheelchairs)
        return self

    def shifted(self, zero: float) -> Self:
        """With times that count from `zero`."""
        return replace(self, **{name: time - zero for name in TRIP_TIMES if (time := getattr(self, name)) is not None})


@constrained
@dataclass(frozen=True, kw_only=True, slots=True)
class Shuttle:
    """One shift of a vehicle. Several with one id are that vehicle's shifts.

    Args:
        id: Names the vehicle.
        seats: How many seats it has for riders.
        wheelchairs: How many wheelchair spaces it has, apart from its seats.
        start: Where the shift begins, as (lon, lat). None means where the shift before it ended, or else the depot.
        end: Where the shift ends. None means where the next shift begins, or else its last stop.
        start_s: When the shift begins. None means with the service.
        end_s: When the shift must be over. None means never.
        is_open_ended: Whether one of the two times is only the midnight at which a daily shift was cut.
    """

    id: Id
    seats: Count
    wheelchairs: Count = 0
    start: Point | None = None
    end: Point | None = None
    start_s: Finite | None = None
    end_s: Finite | None = None
    is_open_ended: bool = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_party(self.seats, self.wheelchairs)
        if self.span[1] < self.span[0]:
            raise ValueError("end_s is before start_s")
        return self

    @property
    def span(self) -> tuple[float, float]:
        """When the shift begins and ends, with an infinity for a time that is not set."""
        return -math.inf if self.start_s is None else self.start_s, math.inf if self.end_s is None else self.end_s

    @property
    def is_rostered(self) -> bool:
        """A shift with a start and an end is paid in full."""
        return None not in (self.start_s, self.end_s) and not self.is_open_ended

    def shifted(self, zero: float) -> Self:
        """With times that count from `zero`."""
        start_s, end_s = (None if time is None else time - zero for time in (self.start_s, self.end_s))
        return replace(self, start_s=start_s, end_s=end_s)


def ready_time(request_s: float | None, earliest_pickup_s: float | None) -> float:
    """When waiting starts to count: minus infinity if neither time is known."""
    request_s = -math.inf if request_s is None else request_s
    return request_s if earliest_pickup_s is None else max(request_s, earliest_pickup_s)


def by_id(name: str) -> tuple[bool, str, str]:
    """A key by which "v9" comes before "v10", and text before ids that are numbers."""
    text = str(name)
    return not isinstance(name, str), re.sub(r"\d+", lambda number: number[0].zfill(20), text), text
