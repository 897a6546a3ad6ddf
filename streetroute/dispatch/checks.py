"""Check the trips and shuttles that a program hands to the dispatcher. Tables are checked by their reader."""

import math
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

from streetroute.model.errors import InputError
from streetroute.model.trips import TRIP_TIMES, Point, Shuttle, Trip
from streetroute.settings import MAX_WALK_M


def check_trip(trip: Trip) -> None:
    owner = f"trip {trip.id!r}"
    _check_point(owner, "origin", trip.origin)
    _check_point(owner, "destination", trip.destination)
    _check_seats(owner, trip.seats)
    limits = {"max_walk_pickup_m": MAX_WALK_M, "max_walk_dropoff_m": MAX_WALK_M, "max_ride_s": math.inf}
    for name in (*TRIP_TIMES, *limits):
        value = getattr(trip, name)
        if value is not None and not _is_number(value):
            raise InputError(f"{owner}: {name} must be a number, not {value!r}")
        if value is not None and name in limits and not 0 <= value <= limits[name]:
            raise InputError(f"{owner}: {name} is out of range: {value!r}")


def check_fleet(shuttles: Sequence[Shuttle], depot: Point | None) -> None:
    if not shuttles or len({shuttle.id for shuttle in shuttles}) < len(shuttles):
        raise InputError("a fleet needs at least one shuttle, and no id twice")
    for shuttle in shuttles:
        owner = f"shuttle {shuttle.id!r}"
        _check_seats(owner, shuttle.seats)
        if shuttle.start is None and depot is None:
            raise InputError(f"{owner} has no start, and no depot is set")
        shift = [time for time in (shuttle.start_s, shuttle.end_s) if time is not None]
        if not all(map(_is_number, shift)) or shift != sorted(shift):
            raise InputError(f"{owner}: start_s and end_s must be seconds, in that order, not {shift!r}")
        for name in ("start", "end"):
            if getattr(shuttle, name) is not None:
                _check_point(owner, name, getattr(shuttle, name))


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and math.isfinite(value)


def _check_point(owner: str, name: str, point: Any) -> None:
    if not hasattr(point, "__len__") or len(point) != 2 or not all(map(_is_number, point)):
        raise InputError(f"{owner}: the {name} must be (lon, lat), not {point!r}")


def _check_seats(owner: str, seats: Any) -> None:
    if not isinstance(seats, Integral) or int(seats) < 1:
        raise InputError(f"{owner}: seats must be a whole number from 1, not {seats!r}")
