"""A Problem as the arrays that kernels read.

Rider r has the events 2r (pickup) and 2r + 1 (drop-off). An option is an event at one place of its window,
with the time rules turned into bounds on the shuttle's departure from that place.
"""

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streetroute.jit import as_int, inline_kernel
from streetroute.model.problem import Problem, Request, Service, Vehicle
from streetroute.solvers.drives import Drives, load_drives

PICKUP, DROPOFF = 0, 1
NO_SHIFT_LIMIT = 1 << 30
# Wider than the rounding of single-precision drives, and well inside the slack of the rules.
TOLERANCE_S = 2e-4


def record(*, ints: str = "", floats: str = "", keys: str = "") -> np.dtype:
    """A record type from its field names: 32-bit integers, doubles and 64-bit keys."""
    kinds = ((keys, "i8"), (floats, "f8"), (ints, "i4"))
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


OPTION = record(ints="event place", floats="walk_cost release deadline")
# Options first..last, sorted by place. The floats are the most favourable over them. `next_in_cluster`
# links the events of a given cluster in a ring.
EVENT = record(ints="first last cluster next_in_cluster", floats="walk_cost release deadline")
# `queue` is the order of asking; `vehicle` is -1 unless the rider is bound to one; `picked_up` is NaN
# unless the rider is aboard.
REQUEST = record(ints="seats wheelchairs queue overtaken vehicle", floats="ready boarding max_ride picked_up")
# Vehicles of one `kind` can swap routes. A `closed` one takes no more riders.
VEHICLE = record(ints="start end capacity wheelchairs kind closed", floats="start_s end_s max_duration fixed_cost")


class Terms(NamedTuple):
    """The service's rules and weights."""

    stop_s: float
    vehicle: float
    driving: float
    wait: float
    ride: float
    duty: float
    pickup_shift: int
    dropoff_shift: int


class Instance(NamedTuple):
    terms: Terms
    requests: np.ndarray
    events: np.ndarray
    options: np.ndarray
    vehicles: np.ndarray
    drives: Drives


def compile_problem(problem: Problem) -> tuple[Instance, np.ndarray]:
    """The instance, and for each of its places the number that the problem knows it by."""
    requests = problem.requests
    row_of = {request.id: row for row, request in enumerate(requests)}
    windows = [np.asarray(w.places, int) for r in requests for w in (r.pickup, r.dropoff)]
    ends = [place for v in problem.vehicles for place in (v.start, v.end) if place is not None]
    places = np.unique(np.concatenate([*windows, np.array(ends)]))
    instance = Instance(
        terms_of(problem.service),
        np.zeros(len(requests), REQUEST),
        np.zeros(2 * len(requests), EVENT),
        np.zeros(sum(map(len, windows)), OPTION),
        vehicle_records(problem.vehicles),
        load_drives(problem.drive_s, places, problem.pace),
    )
    aboard = {rider: time for vehicle in problem.vehicles for rider, time in vehicle.aboard.items()}
    used = 0
    for row, request in enumerate(requests):
        used = put_request(instance, problem.service, row, request, used, aboard.get(request.id, math.nan))
    instance = instance._replace(options=instance.options[:used])
    for column in (instance.options["place"], instance.vehicles["start"], instance.vehicles["end"]):
        column[:] = np.where(column < 0, -1, np.searchsorted(places, column))
    asked = np.argsort([request.request_s for request in requests], kind="stable")
    instance.requests["queue"][asked] = np.arange(len(requests))
    for number, vehicle in enumerate(problem.vehicles):
        for rider in vehicle.aboard:
            instance.requests["vehicle"][row_of[rider]] = number
        for rider, count in vehicle.overtaken.items():
            instance.requests["overtaken"][row_of[rider]] = count
    for number, cluster in enumerate(problem.clusters):
        members = [2 * row_of[r] for r in cluster.pickups] + [2 * row_of[r] + 1 for r in cluster.dropoffs]
        instance.events["cluster"][members] = number
        instance.events["next_in_cluster"][members] = members[1:] + members[:1]
    return instance, places


def terms_of(service: Service) -> Terms:
    weights = service.weights
    rates = (service.stop_s, weights.vehicle, weights.driving, weights.wait, weights.ride, weights.duty)
    shifts = (service.max_pickup_shift, service.max_dropoff_shift)
    limits = (NO_SHIFT_LIMIT if shift is None else min(int(shift), NO_SHIFT_LIMIT) for shift in shifts)
    return Terms._make((*map(float, rates), *limits))


def vehicle_records(vehicles: Sequence[Vehicle]) -> np.ndarray:
    records = np.zeros(len(vehicles), VEHICLE)
    kinds: dict[str, int] = {}
    for number, vehicle in enumerate(vehicles):
        kind = kinds.setdefault(repr(dataclasses.replace(vehicle, id="")), number)
        end = -1 if vehicle.end is None else vehicle.end
        shift = (vehicle.start_s, vehicle.end_s, vehicle.max_duration_s)
        records[number] = (
            *shift,
            vehicle.fixed_cost,
            vehicle.start,
            end,
            vehicle.capacity,
            vehicle.wheelchairs,
            kind,
            0,
        )
    return records


def put_request(
    instance: Instance, service: Service, rider: int, request: Request, first: int, picked_up: float = math.nan
) -> int:
    """Write a rider's records, with its options from `first` on. Returns where they end."""
    times = (request.ready_s, request.boarding_s, request.max_ride_s, picked_up)
    instance.requests[rider] = (*times, request.seats, request.wheelchairs, rider, 0, -1)
    pickup, dropoff = request.pickup, request.dropoff
    walks = (np.asarray(pickup.walk_s, float), np.asarray(dropoff.walk_s, float))
    release = [np.maximum(request.request_s + walks[PICKUP], pickup.earliest_s), dropoff.earliest_s - walks[DROPOFF]]
    deadline = [np.full(len(walks[PICKUP]), pickup.latest_s), dropoff.latest_s - walks[DROPOFF]]
    if math.isfinite(request.max_ride_s) and math.isnan(picked_up):
        # A ride limit lets each end's bounds narrow the other's.
        release[PICKUP] = np.maximum(release[PICKUP], release[DROPOFF].min(initial=np.inf) - request.max_ride_s)
        deadline[DROPOFF] = np.minimum(deadline[DROPOFF], pickup.latest_s + request.max_ride_s)
    elif math.isfinite(request.max_ride_s):
        deadline[DROPOFF] = np.minimum(deadline[DROPOFF], picked_up + request.max_ride_s)
    deadline[PICKUP] = np.minimum(deadline[PICKUP], deadline[DROPOFF].max(initial=-np.inf))
    for side, window, weight in (
        (PICKUP, pickup, service.weights.walk_pickup),
        (DROPOFF, dropoff, service.weights.walk_dropoff),
    ):
        places, event = np.asarray(window.places, int), 2 * rider + side
        order = np.argsort(places)
        order = order[(release[side] <= deadline[side] + TOLERANCE_S)[order]]
        costs, releases, deadlines = weight * walks[side][order], release[side][order], deadline[side][order]
        options = instance.options[first : first + len(order)]
        options["event"], options["place"] = event, places[order]
        options["walk_cost"], options["release"], options["deadline"] = costs, releases, deadlines
        best = (costs.min(initial=np.inf), releases.min(initial=np.inf), deadlines.max(initial=-np.inf))
        instance.events[event] = (*best, first, first + len(order), -1, event)
        first += len(order)
    return first


@inline_kernel
def option_at(instance: Instance, event: int, place: int) -> int:
    """The event's option at a place, or -1."""
    low, high = as_int(instance.events[event].first), as_int(instance.events[event].last)
    while low < high:
        middle = (low + high) >> 1
        if instance.options[middle].place < place:
            low = middle + 1
        else:
            high = middle
    return low if low < instance.events[event].last and instance.options[low].place == place else -1


@inline_kernel
def is_aboard(instance: Instance, rider: int) -> bool:
    return not math.isnan(instance.requests[rider].picked_up)


@inline_kernel
def has_room(shuttle: np.record, seats: int, wheelchairs: int) -> bool:
    return seats <= shuttle.capacity and wheelchairs <= shuttle.wheelchairs


@inline_kernel
def time_weight(instance: Instance, event: int) -> float:
    """What it costs when an event happens a second later. A later pickup is a shorter ride."""
    return instance.terms.ride if event & 1 else instance.terms.wait - instance.terms.ride
