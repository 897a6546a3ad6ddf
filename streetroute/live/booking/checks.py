"""Check the trips and shuttles that a program hands to the dispatcher. Tables are checked by their reader."""

import itertools
import math
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

from streetroute.demand.shifts import shifts_of
from streetroute.model.errors import InputError
from streetroute.model.problem import MAX_COUNT
from streetroute.model.trips import TRIP_TIMES, Point, Shuttle, Trip
from streetroute.settings import MAX_WALK_M

_LIMITS = {"max_walk_pickup_m": MAX_WALK_M, "max_walk_dropoff_m": MAX_WALK_M, "max_ride_s": math.inf}


def check_trip(trip: Trip) -> None:
    owner = f"trip {trip.id!r}"
    check_point(owner, "origin", trip.origin)
    check_point(owner, "destination", trip.destination)
    _check_places(owner, trip.seats, trip.wheelchairs)
    for name in (*TRIP_TIMES, *_LIMITS):
        if (value := getattr(trip, name)) is None:
            continue
        if not _is_number(value):
            raise InputError(f"{owner}: {name} must be a number, not {value!r}")
        if name in _LIMITS and not 0 <= value <= _LIMITS[name]:
            raise InputError(f"{owner}: {name} is out of range: {value!r}")


def check_fleet(shuttles: Sequence[Shuttle], depot: Point | None) -> None:
    if not shuttles:
        raise InputError("a fleet needs at least one shuttle")
    for shuttle in shuttles:
        check_shift(shuttle)
    for name, rows in shifts_of(shuttles).items():
        if shuttles[rows[0]].start is None and depot is None:
            raise InputError(f"shuttle {name!r} has no start, and no depot is set")
        for shift, later in itertools.pairwise(shuttles[row] for row in rows):
            if shift.end_s is None or later.start_s is None or later.start_s < shift.end_s:
                raise InputError(f"shuttle {name!r} is listed twice for one time: its shifts must not overlap")


def check_shift(shuttle: Shuttle) -> None:
    owner = f"shuttle {shuttle.id!r}"
    _check_places(owner, shuttle.seats, shuttle.wheelchairs)
    shift = [time for time in (shuttle.start_s, shuttle.end_s) if time is not None]
    if not all(map(_is_number, shift)) or shift != sorted(shift):
        raise InputError(f"{owner}: start_s and end_s must be seconds, in that order, not {shift!r}")
    for name in ("start", "end"):
        if getattr(shuttle, name) is not None:
            check_point(owner, name, getattr(shuttle, name))


def _is_number(value: Any) -> bool:
    return isinstance(value, (float, Real)) and math.isfinite(value)


def check_point(owner: str, name: str, point: Any) -> None:
    if not hasattr(point, "__len__") or len(point) != 2 or not all(map(_is_number, point)):
        raise InputError(f"{owner}: the {name} must be (lon, lat), not {point!r}")


def _check_places(owner: str, seats: Any, wheelchairs: Any) -> None:
    for name, count in (("seats", seats), ("wheelchairs", wheelchairs)):
        if not isinstance(count, (int, Integral)) or not 0 <= int(count) <= MAX_COUNT:
            raise InputError(f"{owner}: {name} must be a whole number from 0 to {MAX_COUNT:,}, not {count!r}")
    if not seats and not wheelchairs:
        raise InputError(f"{owner}: seats must be 1 or more, unless there is a wheelchair")
