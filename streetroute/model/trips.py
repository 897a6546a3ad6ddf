"""Trips and shuttles as users give them: points are (lon, lat), and times are seconds."""

import math
from dataclasses import dataclass, replace

Point = tuple[float, float]


@dataclass(frozen=True, kw_only=True, slots=True)
class Trip:
    """What a rider asks for. A limit that is None is the service's own."""

    id: str
    origin: Point
    destination: Point
    request_s: float | None = None
    seats: int = 1
    wheelchairs: int = 0
    max_walk_pickup_m: float | None = None
    max_walk_dropoff_m: float | None = None
    earliest_pickup_s: float | None = None
    latest_pickup_s: float | None = None
    earliest_arrival_s: float | None = None
    latest_arrival_s: float | None = None
    max_ride_s: float | None = None


MAX_SECONDS = 10**8
TRIP_TIMES = ("request_s", "earliest_pickup_s", "latest_pickup_s", "earliest_arrival_s", "latest_arrival_s")


@dataclass(frozen=True, kw_only=True, slots=True)
class Shuttle:
    """One shift of a vehicle: several with one id are several shifts.

    With no `start` it starts at the depot, and with no `end` it ends at its last stop. It `is_open_ended` if one of
    its times is only the midnight at which a daily shift was cut.
    """

    id: str
    seats: int
    wheelchairs: int = 0
    start: Point | None = None
    end: Point | None = None
    start_s: float | None = None
    end_s: float | None = None
    is_open_ended: bool = False

    @property
    def is_rostered(self) -> bool:
        """A shift with a start and an end is paid in full."""
        return self.start_s is not None and self.end_s is not None and not self.is_open_ended

    def shifted(self, zero: float) -> "Shuttle":
        """With times that count from `zero`."""
        start_s, end_s = (None if time is None else time - zero for time in (self.start_s, self.end_s))
        return replace(self, start_s=start_s, end_s=end_s)


def ready_time(request_s: float | None, earliest_pickup_s: float | None) -> float:
    """When waiting starts to count: minus infinity if neither time is known."""
    request_s = -math.inf if request_s is None else request_s
    return request_s if earliest_pickup_s is None else max(request_s, earliest_pickup_s)
