"""A Problem as the arrays that kernels read.

Rider r has the events 2r (pickup) and 2r + 1 (drop-off). An option is an event at one place of its window,
with the time rules turned into bounds on the shuttle's departure from that place.
"""

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streetroute.jit import as_int, inline_kernel, lean_kernel, record_type
from streetroute.model.problem import Problem, Request, Service, Vehicle
from streetroute.solvers.core.drives import Drives, load_drives

PICKUP, DROPOFF = 0, 1
NO_SHIFT_LIMIT = 1 << 30
# Wider than the rounding of single-precision drives, and well inside the slack of the rules.
TOLERANCE_S = 2e-4


def record(*, ints: str = "", floats: str = "", keys: str = "") -> np.dtype:
    """A record type from its field names: 32-bit integers, doubles and 64-bit keys."""
    kinds = ((keys, "i8"), (floats, "f8"), (ints, "i4"))
    return record_type([(name, kind) for names, kind in kinds for name in names.split()])


OPTION = record(ints="event place", floats="walk_cost release deadline")
# An event's options run from `first` up to `last`, sorted by place. Its floats are the most favourable among them.
# `cluster` is -1 unless clusters are given, and then `next_in_cluster` links the events of each in a ring.
EVENT = record(ints="first last cluster next_in_cluster", floats="walk_cost release deadline")
#   queue      the rider's position in the order of asking
#   vehicle    the vehicle that the rider is bound to, or -1
#   picked_up  NaN unless the rider is aboard at the start
#   wait       the weight on this rider's wait
REQUEST = record(
    ints="seats wheelchairs queue overtaken vehicle appointment", floats="ready boarding max_ride picked_up wait"
)
# Vehicles of one `kind` are alike, so they can swap routes. A `closed` one takes no more riders. An open `end` is -1.
VEHICLE = record(ints="start end capacity wheelchairs kind closed", floats="start_s end_s max_duration fixed_cost")


class Terms(NamedTuple):
    """The service's rules and weights. `wait` is the least of the riders' own, so bounds may use it for all.

    A shuttle that can stand at its start for longer than `unpaid_pause_s` is off duty meanwhile.
    """

    stop_s: float
    vehicle: float
    driving: float
    wait: float
    ride: float
    duty: float
    pickup_shift: int
    dropoff_shift: int
    unpaid_pause_s: float


class Instance(NamedTuple):
    """A problem's records. Its places are numbered anew, since `drives` holds only those that are in use."""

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
    terms = terms_of(problem.service)
    instance = Instance(
        terms._replace(wait=0.0) if any(request.appointment for request in requests) else terms,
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
    return Terms._make((*map(float, rates), *limits, math.inf))


def vehicle_records(vehicles: Sequence[Vehicle]) -> np.ndarray:
    records = np.zeros(len(vehicles), VEHICLE)
    kinds: dict[str, int] = {}
    for number, vehicle in enumerate(vehicles):
        kind = kinds.setdefault(repr(dataclasses.replace(vehicle, id="")), number)
        end = -1 if vehicle.end is None else vehicle.end
        floats = (vehicle.start_s, vehicle.end_s, vehicle.max_duration_s, vehicle.fixed_cost)
        records[number] = (*floats, vehicle.start, end, vehicle.capacity, vehicle.wheelchairs, kind, 0)
    return records


def put_request(
    instance: Instance, service: Service, rider: int, request: Request, first: int, picked_up: float = math.nan
) -> int:
    """Write a rider's records, with its options from `first` on. Returns where they end."""
    pickup = request.pickup
    dropoff = request.dropoff
    weights = service.weights
    times = (request.ready_s, request.boarding_s, request.max_ride_s, picked_up)
    # Once a rider is aboard, the pickup that was to be put off is past.
    appointment = request.appointment and math.isnan(picked_up)
    wait = 0.0 if request.appointment else weights.wait
    instance.requests[rider] = (*times, wait, request.seats, request.wheelchairs, rider, 0, -1, appointment)
    # A ride limit lets each end's time bounds narrow the other's.
    last_walks = np.asarray(dropoff.walk_s).tolist() or [0.0]
    ride_ends_s = (pickup.latest_s if math.isnan(picked_up) else picked_up) + request.max_ride_s
    earliest_s = max(pickup.earliest_s, dropoff.earliest_s - max(last_walks) - request.max_ride_s)
    latest_s = min(pickup.latest_s, dropoff.latest_s - min(last_walks))
    for side, window, weight, at_the_door, at_the_stop in (
        (PICKUP, pickup, weights.walk_pickup, (request.request_s, math.inf), (earliest_s, latest_s)),
        (DROPOFF, dropoff, weights.walk_dropoff, (dropoff.earliest_s, dropoff.latest_s), (-math.inf, ride_ends_s)),
    ):
        places = np.array(window.places, int)
        walks = np.array(window.walk_s, float)
        figures = map(float, (weight, *at_the_door, *at_the_stop))
        first = _put_window(instance.events, instance.options, 2 * rider + side, first, places, walks, *figures)
    return first


@lean_kernel
def _put_window(
    events: np.ndarray,
    options: np.ndarray,
    number: int,
    first: int,
    places: np.ndarray,
    walks: np.ndarray,
    weight: float,
    door_from_s: float,
    door_until_s: float,
    from_s: float,
    until_s: float,
) -> int:
    """Write an event, and an option for each place at which the times at the door and at the stop can be kept."""
    event = events[number]
    last = first
    event.walk_cost = np.inf
    event.release = np.inf
    event.deadline = -np.inf
    for index, place in enumerate(places):
        walk_s = walks[index]
        after_door_s = -walk_s if number & 1 else walk_s
        release = max(door_from_s + after_door_s, from_s)
        deadline = min(door_until_s + after_door_s, until_s)
        if release <= deadline + TOLERANCE_S:
            at = last
            while at > first and options[at - 1].place > place:
                options[at] = options[at - 1]
                at -= 1
            last += 1
            option = options[at]
            option.event = number
            option.place = place
            option.walk_cost = weight * walk_s
            option.release = release
            option.deadline = deadline
            event.walk_cost = min(event.walk_cost, option.walk_cost)
            event.release = min(event.release, release)
            event.deadline = max(event.deadline, deadline)
    event.first = first
    event.last = last
    event.cluster = -1
    event.next_in_cluster = number
    return last


@inline_kernel
def option_at(instance: Instance, event: int, place: int) -> int:
    """The event's option at a place, or -1."""
    low = as_int(instance.events[event].first)
    high = as_int(instance.events[event].last)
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
    """What it costs when an event happens a second later. A later pickup is a shorter ride.

    Appointments are put off as far as they can be, so their earliest times cost nothing.
    """
    rider = instance.requests[event >> 1]
    return 0.0 if rider.appointment else instance.terms.ride if event & 1 else rider.wait - instance.terms.ride
