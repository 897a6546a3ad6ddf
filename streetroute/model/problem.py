"""The problem that every solver gets. Times are seconds, and places are rows of the drive times."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from typing import Self

import numpy as np
from pydantic import SkipValidation, model_validator

from streetroute.model.constraints import (
    Amount,
    Count,
    Earliest,
    Finite,
    Id,
    Latest,
    Limit,
    constrained,
    require_party,
    validated,
)
from streetroute.model.drive_times import DriveTimes
from streetroute.model.errors import InputError
from streetroute.model.pace import Pace
from streetroute.model.trips import ready_time


@constrained
@dataclass(frozen=True, kw_only=True)
class Weights:
    """What a second of each kind costs.

    Args:
        vehicle: Of a vehicle, from the start of its shift to the end of its route.
        driving: Of driving.
        wait: Of a rider's wait, from being ready to the pickup.
        ride: Of a rider's time aboard.
        walk_pickup: Of the walk to the pickup.
        walk_dropoff: Of the walk from the drop-off.
        duty: Of a vehicle, from when its route sets out to its end.
    """

    vehicle: Amount = 0.0
    driving: Amount = 0.0
    wait: Amount = 0.0
    ride: Amount = 0.0
    walk_pickup: Amount = 0.0
    walk_dropoff: Amount = 0.0
    duty: Amount = 0.0


@constrained
@dataclass(frozen=True, kw_only=True)
class Service:
    """The rules and weights that hold for the whole fleet.

    Args:
        stop_s: The time that every stop takes, before anybody's boarding time.
        weights: What a plan's times cost.
        max_pickup_shift: By how many positions a rider's turn among a vehicle's pickups may differ from their turn
            among its requests. None means any.
        max_dropoff_shift: The same for drop-offs.
    """

    stop_s: Amount
    weights: Weights
    max_pickup_shift: Count | None = None
    max_dropoff_shift: Count | None = None


@constrained
@dataclass(frozen=True, kw_only=True, eq=False)
class Window:
    """Where and when a pickup or a drop-off may happen.

    Args:
        places: The places within the rider's walk.
        walk_s: The walk between the rider's door and each of them.
        earliest_s: The earliest departure from a pickup, or the earliest arrival at the door after a drop-off.
        latest_s: The latest one.
    """

    places: SkipValidation[Sequence[int] | np.ndarray]
    walk_s: SkipValidation[Sequence[float] | np.ndarray]
    earliest_s: Earliest = -math.inf
    latest_s: Latest = math.inf

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.places) != len(self.walk_s):
            raise ValueError("places and walk_s differ in length")
        if len(np.unique(self.places)) != len(self.places):
            raise ValueError("a place is listed twice")
        if not (np.isfinite(self.walk_s) & np.greater_equal(self.walk_s, 0)).all():
            raise ValueError("walk_s must be 0 or more, and finite")
        return self

    def walk_to(self, place: int) -> float | None:
        """The walk to a place, or None if it lies outside the window."""
        try:
            return float(self.walk_s[np.asarray(self.places).tolist().index(place)])
        except ValueError:
            return None


@constrained
@dataclass(frozen=True, kw_only=True, eq=False)
class Request:
    """One rider, or one party that travels together.

    Args:
        id: Names the rider in the plan.
        pickup: Where and when they may get on.
        dropoff: Where and when they may get off.
        request_s: When they ask, and so can start to walk.
        seats: How many seats they take.
        boarding_s: What they add to the time of each of their two stops.
        max_ride_s: The longest time from the pickup to the drop-off.
        wheelchairs: How many wheelchair spaces they take, apart from seats.
        appointment: Whether they are told when to be ready, and so have no wait. They then arrive as late as the
            route allows, and the drop-off needs a `latest_s`.
    """

    id: Id
    pickup: Window
    dropoff: Window
    request_s: Finite = 0.0
    seats: Count = 1
    boarding_s: Amount = 0.0
    max_ride_s: Limit = math.inf
    wheelchairs: Count = 0
    appointment: bool = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_party(self.seats, self.wheelchairs)
        if self.appointment and self.dropoff.latest_s == math.inf:
            raise ValueError("an appointment needs a latest_s at its dropoff")
        return self

    @property
    def ready_s(self) -> float:
        """When waiting starts to count."""
        return ready_time(self.request_s, self.pickup.earliest_s)


@constrained
@dataclass(frozen=True, kw_only=True)
class Vehicle:
    """One shuttle and its shift.

    Args:
        id: Names the vehicle in the plan.
        start: The place at which it starts.
        capacity: How many seats it has.
        end: The place at which it must end. None means its last stop.
        start_s: When it may first set out.
        end_s: When its route must be over.
        max_duration_s: The longest time from setting out to the end of its route.
        wheelchairs: How many wheelchair spaces it has, apart from seats.
        fixed_cost: What it costs to use it at all.
        aboard: For a shuttle already in service, the pickup time of each rider that it carries.
        overtaken: For a rider that it still has to serve, how many who asked later it has already dropped off.
            With that, position shifts count from the start of service.
    """

    id: Id
    start: int
    capacity: Count
    end: int | None = None
    start_s: Finite = 0.0
    end_s: Latest = math.inf
    max_duration_s: Limit = math.inf
    wheelchairs: Count = 0
    fixed_cost: Amount = 0.0
    aboard: Mapping[Id, Finite] = field(default_factory=dict)
    overtaken: Mapping[Id, int] = field(default_factory=dict)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.end_s < self.start_s:
            raise ValueError("end_s is before start_s")
        return self


@dataclass(frozen=True, kw_only=True)
class Cluster:
    """Pickups and drop-offs that must share one stop.

    Args:
        pickups: The ids of the riders who get on there.
        dropoffs: The ids of those who get off.
    """

    pickups: Sequence[str] = ()
    dropoffs: Sequence[str] = ()


@dataclass(frozen=True, kw_only=True, eq=False)
class Problem:
    """Requests, a fleet and the drive times between their places. A faulty one raises InputError when it is made.

    Args:
        drive_s: The drive times. Their rows are the places that windows and vehicles name.
        service: The rules and weights for the whole fleet.
        vehicles: The fleet, with an entry for each shift.
        requests: The riders.
        places: A row of (lon, lat) for each place, by which routes are drawn.
        clusters: If given, the stops to make. They must name every pickup and drop-off once.
        pace: The traffic, in the order of time. Without it drives take `drive_s` at every hour.
    """

    drive_s: DriveTimes
    service: Service
    vehicles: Sequence[Vehicle]
    requests: Sequence[Request]
    places: np.ndarray | None = None
    clusters: Sequence[Cluster] = ()
    pace: Sequence[Pace] = ()

    def __post_init__(self) -> None:
        size = len(self.drive_s)
        if self.places is not None:
            if np.shape(self.places) != (size, 2):
                raise InputError(f"places must hold one [lon, lat] for each of the {size} rows of drive_s")
            if not (in_range := (np.abs(self.places) <= (180, 90)).all(axis=1)).all():
                raise InputError(f"places[{in_range.argmin()}] is no [lon, lat] in degrees")
        if not self.vehicles:
            raise InputError("the problem has no vehicles")
        validated(self.service, "service")
        for number, step in enumerate(self.pace):
            validated(step, f"pace[{number}]")
            if number and step.from_s <= self.pace[number - 1].from_s:
                raise InputError(f"pace[{number}]: from_s must be later than the one before it")
        _check_unique("vehicle", (vehicle.id for vehicle in self.vehicles))
        _check_unique("request", (request.id for request in self.requests))
        _check_unique("aboard rider", (rider for vehicle in self.vehicles for rider in vehicle.aboard))
        requests = {request.id: request for request in self.requests}
        for request in self.requests:
            validated(request, owner := f"request {request.id!r}")
            _check_places(f"{owner}, pickup", request.pickup.places, size)
            _check_places(f"{owner}, dropoff", request.dropoff.places, size)
        for vehicle in self.vehicles:
            _check_vehicle(vehicle, size, requests)
        if self.clusters:
            _check_clusters(self, requests)


def _check_unique(kind: str, ids: Iterable[str]) -> None:
    # In a table of results, 7 and "7" would be one id.
    for name, count in Counter(map(str, ids)).most_common(1):
        if count > 1:
            raise InputError(f"the {kind} id {name!r} is repeated")


def _check_places(owner: str, places: Sequence[int] | np.ndarray, size: int) -> None:
    places = np.asarray(places)
    if len(places) and places.dtype.kind not in "iu":
        raise InputError(f"{owner}: places must be whole numbers")
    if len(outside := places[(places < 0) | (places >= size)]):
        raise InputError(f"{owner}: place {outside[0]} is out of range; drive_s has places 0 to {size - 1}")


def _check_vehicle(vehicle: Vehicle, size: int, requests: Mapping[str, Request]) -> None:
    validated(vehicle, owner := f"vehicle {vehicle.id!r}")
    _check_places(owner, [vehicle.start, vehicle.end or 0], size)
    for rider in (*vehicle.aboard, *vehicle.overtaken):
        if rider not in requests:
            raise InputError(f"{owner}: rider {rider!r} is not among the requests")
    if sum(requests[rider].seats for rider in vehicle.aboard) > vehicle.capacity:
        raise InputError(f"{owner}: the riders aboard take more seats than it has")
    if sum(requests[rider].wheelchairs for rider in vehicle.aboard) > vehicle.wheelchairs:
        raise InputError(f"{owner}: the riders aboard take more wheelchair spaces than it has")


def _check_clusters(problem: Problem, requests: Mapping[str, Request]) -> None:
    carrier_of = {rider: vehicle.id for vehicle in problem.vehicles for rider in vehicle.aboard}
    # The pickup of a rider aboard lies before all clusters.
    cluster_of = {("pickup", rider): -1 for rider in carrier_of}
    for number, cluster in enumerate(problem.clusters):
        owner, windows = f"clusters[{number}]", []
        for side, riders in (("pickup", cluster.pickups), ("dropoff", cluster.dropoffs)):
            for rider in riders:
                if rider not in requests:
                    raise InputError(f"{owner} names {rider!r}, which is no request")
                if cluster_of.get((side, rider)) == -1:
                    raise InputError(f"{owner} names the pickup of {rider!r}, who is already aboard")
                if (side, rider) in cluster_of:
                    raise InputError(f"the clusters name the {side} of {rider!r} twice")
                cluster_of[side, rider] = number
                windows.append(set(getattr(requests[rider], side).places))
        if len({carrier_of[rider] for rider in cluster.dropoffs if rider in carrier_of}) > 1:
            raise InputError(f"{owner} names riders who are aboard different vehicles")
        if windows and not set.intersection(*windows):
            raise InputError(f"{owner} has no place common to the windows of its events")
    order = TopologicalSorter[int]()
    for rider in requests:
        for side in ("pickup", "dropoff"):
            if (side, rider) not in cluster_of:
                raise InputError(f"the clusters leave out the {side} of {rider!r}")
        order.add(cluster_of["dropoff", rider], cluster_of["pickup", rider])
    try:
        order.prepare()
    except CycleError as error:
        cycle = " before ".join(f"clusters[{number}]" for number in error.args[1])
        raise InputError(f"no order satisfies the clusters: pickups first needs {cycle}") from None
