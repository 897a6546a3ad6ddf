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

# An opening is a position for the pickup: before the stop number `gap`, or at that stop if `option` is not -1.
# `direct` is the least further driving if the drop-off comes straight after it.
OPENING = record(ints="vehicle gap option", floats="bound direct")
# A move is a whole insertion. Each of its two options goes before the stop `..._gap`, or joins it. It adds `cost`.
MOVE = record(ints="vehicle pickup pickup_gap pickup_joins dropoff dropoff_gap dropoff_joins", floats="cost")
# What is asked for:
#   limit          an insertion must cost less than this
#   listed         it must be into one of so many vehicles, from the first of the shortlist
#   breadth        how many stops of a window are tried for each gap
#   enough         the number of openings after which no more vehicles are looked at
# And what is known of the rider in hand:
#   slot           where `near` finds the rider's windows
#   ..._must_join  whether that event's given cluster already has a stop
#   least_drive    the least drive between the two windows, by the table
#   most_busy      no ride with more driving and dwelling than this can keep its limit, however it is put off
QUERY = record(
    ints="rider slot pickup_must_join dropoff_must_join breadth enough listed",
    floats="limit dwell least_drive most_busy",
)
TRIED, BEST = 0, 1


class Inserter(NamedTuple):
    """One thread's working arrays for insertions.

    Attributes:
        query, trace: One record each.
        moves: The move being TRIED, and the BEST so far.
        openings: Those of the rider in hand.
        scores: Three rows of bounds for the stops of a window: two for the pickup, and one for the drop-off.
        shortlist: The vehicles to look at.
        kind_seen: Whether an empty vehicle of each kind has been looked at.
        vehicle_of: Each rider's vehicle, or -1 for one who is on no route.
        rng: The state of the random numbers.
    """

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
    query["breadth"] = breadth
    query["enough"] = EVERY_STOP
    query["limit"] = np.inf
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
    """The least drive from one of the rider's windows to a stop. A route's open end is no drive away."""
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
    """The fixed cost that an insertion into this vehicle would add."""
    return 0.0 if routes.heads[vehicle].visits else instance.vehicles[vehicle].fixed_cost


@inline_kernel
def fits_in(shuttle: np.record, stop: np.record, rider: np.record) -> bool:
    """Whether there is room for the rider on the drive to a stop."""
    return has_room(shuttle, stop.load + rider.seats, stop.wheelchairs + rider.wheelchairs)


@inline_kernel
def stop_before(instance: Instance, routes: Routes, vehicle: int, gap: int) -> tuple[int, float]:
    """The place from which the shuttle comes to a gap, and when it leaves there."""
    if gap:
        return routes.stops[vehicle, gap - 1].place, routes.stops[vehicle, gap - 1].depart
    return instance.vehicles[vehicle].start, instance.vehicles[vehicle].start_s


@inline_kernel
def argmin(values: np.ndarray) -> int:
    """Numba's own makes every process that loads the kernel import SciPy, which takes a quarter of a second."""
    least = 0
    for index in range(len(values)):
        if values[index] < values[least]:
            least = index
    return least
