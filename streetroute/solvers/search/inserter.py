"""The scratch of an insertion, and what its steps ask about the rider in hand."""

from typing import NamedTuple

import numpy as np

from streetroute.jit import inline_kernel
from streetroute.solvers.core.drives import FROM, TO, drive, near
from streetroute.solvers.core.earliest_times import first_leg
from streetroute.solvers.core.instance import Instance, has_room, record
from streetroute.solvers.core.route_arrays import Routes
from streetroute.solvers.core.traffic_factor import driven
from streetroute.solvers.search.delay_bound import TRACE

EVERY_STOP = 1 << 30

# A pickup before stop number `gap` or, with an `option`, at that stop. `direct` is the least further driving if the
# drop-off comes straight after it.
OPENING = record(ints="vehicle gap option", floats="bound direct")
# An event goes before the stop `..._gap`, or joins it. `cost` is what the move adds.
MOVE = record(ints="vehicle pickup pickup_gap pickup_joins dropoff dropoff_gap dropoff_joins", floats="cost")
# The rider in hand. `breadth` is how many stops of a window are tried for each gap, `skip_chance` the chance of
# overlooking an opening, and `enough` the number of openings after which no more vehicles are looked at.
# An insertion must cost less than `limit`, and be into one of the first `listed` vehicles of the shortlist.
# `least_drive` is between its windows by the table, and `least_ride` in real seconds from its release. No ride
# with more than `most_busy` seconds of driving and dwelling can keep its limit, however it is put off.
QUERY = record(
    ints="rider slot pickup_must_join dropoff_must_join breadth enough listed",
    floats="skip_chance limit dwell least_drive least_ride most_busy",
)
TRIED, BEST = 0, 1


class Inserter(NamedTuple):
    """One thread's scratch. `vehicle_of` is -1 for a rider who is on no route."""

    query: np.ndarray
    trace: np.ndarray
    moves: np.ndarray
    openings: np.ndarray
    scores: np.ndarray
    shortlist: np.ndarray
    kind_seen: np.ndarray
    vehicle_of: np.ndarray
    rng: np.ndarray


def new_inserter(instance: Instance, widest_window: int, breadth: int, seed: int) -> Inserter:
    query = np.zeros(1, QUERY)
    query["breadth"], query["enough"], query["limit"] = breadth, EVERY_STOP, np.inf
    query["listed"] = len(instance.vehicles)
    return Inserter(
        query,
        np.zeros(1, TRACE),
        np.zeros(2, MOVE),
        np.zeros(4 * len(instance.requests) + len(instance.vehicles), OPENING),
        np.zeros((3, widest_window)),
        np.arange(len(instance.vehicles)),
        np.zeros(len(instance.vehicles), np.bool_),
        instance.requests["vehicle"].copy(),
        np.random.default_rng(seed).integers(1, 1 << 63, 1, np.uint64),
    )


@inline_kernel
def near_stop(instance: Instance, query: np.record, side: int, stop: np.record) -> float:
    return near(instance.drives, query.slot, side, FROM, stop.place) if stop.place >= 0 else 0.0


@inline_kernel
def drive_to_stop(instance: Instance, place: int, time: float, stop: np.record) -> float:
    """The real seconds to a stop, leaving a place at `time`."""
    return driven(instance.drives.pace, time, drive(instance.drives, TO, stop.place, place)) if stop.place >= 0 else 0.0


@inline_kernel
def reach_pickup(
    instance: Instance, query: np.record, gap: int, left: float, drive_s: float, release: float
) -> tuple[float, float]:
    """The real drive to a new pickup stop, and the departure from it."""
    pace = instance.drives.pace
    there = driven(pace, left, drive_s)
    time = max(left + there + query.dwell, release)
    if len(pace) and gap == 0:
        there = first_leg(instance.terms, pace, left, time - query.dwell, drive_s)[1]
    return there, time


@inline_kernel
def fixed_cost(instance: Instance, routes: Routes, vehicle: int) -> float:
    return 0.0 if routes.heads[vehicle].visits else instance.vehicles[vehicle].fixed_cost


@inline_kernel
def fits_in(shuttle: np.record, stop: np.record, rider: np.record) -> bool:
    """Whether there is room for the rider on the drive to a stop."""
    return has_room(shuttle, stop.load + rider.seats, stop.wheelchairs + rider.wheelchairs)


@inline_kernel
def stop_before(instance: Instance, routes: Routes, vehicle: int, gap: int) -> tuple[int, float]:
    if gap:
        return routes.stops[vehicle, gap - 1].place, routes.stops[vehicle, gap - 1].depart
    return instance.vehicles[vehicle].start, instance.vehicles[vehicle].start_s
