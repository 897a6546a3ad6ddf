"""The problem that every solver gets. Times are seconds; places index the drive times."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from numbers import Integral

import numpy as np

from streetroute.model.drive_times import DriveTimes
from streetroute.model.errors import InputError
from streetroute.model.pace import Pace
from streetroute.model.trips import ready_time

MAX_COUNT = 10**6
MAX_FACTOR = 1000


@dataclass(frozen=True, kw_only=True)
class Weights:
    """What a second of each kind costs."""

    vehicle: float = 0.0
    driving: float = 0.0
    wait: float = 0.0
    ride: float = 0.0
    walk_pickup: float = 0.0
    walk_dropoff: float = 0.0
    duty: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Service:
    """The rules and weights that hold for the whole fleet."""

    stop_s: float
    weights: Weights
    max_pickup_shift: int | None = None
    max_dropoff_shift: int | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Window:
    """Where and when one event may happen: the places within the walk, and the walk to each."""

    places: Sequence[int] | np.ndarray
    walk_s: Sequence[float] | np.ndarray
    earliest_s: float = -math.inf
    latest_s: float = math.inf

    def walk_to(self, place: int) -> float | None:
        """The walk to a place, or None if it lies outside the window."""
        try:
            return float(self.walk_s[np.asarray(self.places).tolist().index(place)])
        except ValueError:
            return None


@dataclass(frozen=True, kw_only=True, eq=False)
class Request:
    """One rider, or one party that travels together. Wheelchairs take spaces of their own, apart from seats.

    A rider with an `appointment` is told when to be ready, and so has no wait. They arrive as late as the route allows.
    """

    id: str
    pickup: Window
    dropoff: Window
    request_s: float = 0.0
    seats: int = 1
    boarding_s: float = 0.0
    max_ride_s: float = math.inf
    wheelchairs: int = 0
    appointment: bool = False

    @property
    def ready_s(self) -> float:
        """When waiting starts to count."""
        return ready_time(self.request_s, self.pickup.earliest_s)


@dataclass(frozen=True, kw_only=True)
class Vehicle:
    """One shuttle and its shift.

    For a shuttle already in service, `aboard` gives the pickup time of each rider it carries. `overtaken`
    gives, for a rider it still has to serve, how many who asked later it has already dropped off: with
    that, position shifts count from the start of service.
    """

    id: str
    start: int
    capacity: int
    end: int | None = None
    start_s: float = 0.0
    end_s: float = math.inf
    max_duration_s: float = math.inf
    wheelchairs: int = 0
    fixed_cost: float = 0.0
    aboard: Mapping[str, float] = field(default_factory=dict)
    overtaken: Mapping[str, int] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Cluster:
    """Events that must share one stop, by rider id."""

    pickups: Sequence[str] = ()
    dropoffs: Sequence[str] = ()


@dataclass(frozen=True, kw_only=True, eq=False)
class Problem:
    """Requests, a fleet and the drive times between their places. `places` holds their (lon, lat)."""

    drive_s: DriveTimes
    service: Service
    vehicles: Sequence[Vehicle]
    requests: Sequence[Request]
    places: np.ndarray | None = None
    clusters: Sequence[Cluster] = ()
    pace: Sequence[Pace] = ()

    def __post_init__(self) -> None:
        size = len(self.drive_s)
        if self.places is not None and np.shape(self.places) != (size, 2):
            raise InputError(f"places must hold one [lon, lat] for each of the {size} rows of drive_s")
        if self.places is not None and not (in_range := (np.abs(self.places) <= (180, 90)).all(axis=1)).all():
            raise InputError(f"places[{np.argmin(in_range)}] is no [lon, lat] in degrees")
        if not self.vehicles:
            raise InputError("the problem has no vehicles")
        _check_service(self.service)
        _check_pace(self.pace)
        _check_unique("vehicle", (vehicle.id for vehicle in self.vehicles))
        _check_unique("request", (request.id for request in self.requests))
        requests = {request.id: request for request in self.requests}
        for vehicle in self.vehicles:
            _check_vehicle(vehicle, size, requests)
        for request in self.requests:
            _check_request(request, size)
        _check_unique("aboard rider", (rider for vehicle in self.vehicles for rider in vehicle.aboard))
        if self.clusters:
            _check_clusters(self)


def _check_unique(kind: str, ids: Iterable[str]) -> None:
    # In a table of results, 7 and "7" would be one id.
    for name, count in Counter(map(str, ids)).items():
        if count > 1:
            raise InputError(f"the {kind} id {name!r} is repeated")


def _check_not_negative(owner: str, values: Mapping[str, float | None]) -> None:
    for name, value in values.items():
        if value is not None and not value >= 0:
            raise InputError(f"{owner}: {name} must be 0 or more, not {value}")


def _check_counts(owner: str, values: Mapping[str, int | None]) -> None:
    _check_not_negative(owner, values)
    for name, value in values.items():
        if value is not None and not (isinstance(value, Integral) and value <= MAX_COUNT):
            raise InputError(f"{owner}: {name} must be a whole number up to {MAX_COUNT:,}, not {value}")


def _check_finite(owner: str, values: Mapping[str, float], unset: float | None = None) -> None:
    """`unset` is the one infinity that stands for no limit."""
    for name, value in values.items():
        if not math.isfinite(value) and value != unset:
            raise InputError(f"{owner}: {name} must be a finite number, not {value}")


def _check_places(owner: str, places: Sequence[int] | np.ndarray, size: int) -> None:
    if np.asarray(places).dtype.kind not in "iu":
        raise InputError(f"{owner}: places must be whole numbers")
    for place in (np.min(places), np.max(places)):
        if not 0 <= place < size:
            raise InputError(f"{owner}: place {place} is out of range; drive_s has places 0 to {size - 1}")


def _check_service(service: Service) -> None:
    _check_not_negative("weights", vars(service.weights))
    _check_finite("service", {"stop_s": service.stop_s, **vars(service.weights)})
    _check_not_negative("service", {"stop_s": service.stop_s})
    _check_counts("service", {key: value for key, value in vars(service).items() if key.endswith("_shift")})


def _check_pace(pace: Sequence[Pace]) -> None:
    for number, step in enumerate(pace):
        _check_finite(f"pace[{number}]", {"from_s": step.from_s})
        if not 1 / MAX_FACTOR <= step.factor <= MAX_FACTOR:
            raise InputError(f"pace[{number}]: factor must be from {1 / MAX_FACTOR} to {MAX_FACTOR}, not {step.factor}")
    for number, (before, step) in enumerate(pairwise(pace), 1):
        if step.from_s <= before.from_s:
            raise InputError(f"pace[{number}]: from_s must be later than the {before.from_s} before it")


def _check_vehicle(vehicle: Vehicle, size: int, requests: Mapping[str, Request]) -> None:
    owner = f"vehicle {vehicle.id!r}"
    _check_places(owner, [vehicle.start, vehicle.start if vehicle.end is None else vehicle.end], size)
    _check_counts(owner, {"capacity": vehicle.capacity, "wheelchairs": vehicle.wheelchairs})
    _check_not_negative(owner, {"max_duration_s": vehicle.max_duration_s, "fixed_cost": vehicle.fixed_cost})
    _check_finite(owner, {"fixed_cost": vehicle.fixed_cost})
    _check_finite(owner, {"start_s": vehicle.start_s, **{f"aboard[{r!r}]": t for r, t in vehicle.aboard.items()}})
    _check_finite(owner, {"end_s": vehicle.end_s}, math.inf)
    if vehicle.end_s < vehicle.start_s:
        raise InputError(f"{owner}: end_s is before start_s")
    for rider in (*vehicle.aboard, *vehicle.overtaken):
        if rider not in requests:
            raise InputError(f"{owner}: rider {rider!r} is not among the requests")
    if sum(requests[rider].seats for rider in vehicle.aboard) > vehicle.capacity:
        raise InputError(f"{owner}: the riders aboard take more seats than it has")
    if sum(requests[rider].wheelchairs for rider in vehicle.aboard) > vehicle.wheelchairs:
        raise InputError(f"{owner}: the riders aboard take more wheelchair spaces than it has")


def _check_request(request: Request, size: int) -> None:
    owner = f"request {request.id!r}"
    if request.seats < 1 and not request.wheelchairs:
        raise InputError(f"{owner}: seats must be 1 or more, unless there is a wheelchair")
    _check_counts(owner, {"seats": request.seats, "wheelchairs": request.wheelchairs})
    _check_not_negative(owner, {"boarding_s": request.boarding_s, "max_ride_s": request.max_ride_s})
    _check_finite(owner, {"request_s": request.request_s, "boarding_s": request.boarding_s})
    if request.appointment and request.dropoff.latest_s == math.inf:
        raise InputError(f"{owner}: an appointment needs a latest_s at its dropoff")
    for side, window in (("pickup", request.pickup), ("dropoff", request.dropoff)):
        _check_finite(f"{owner}, {side}", {"earliest_s": window.earliest_s}, -math.inf)
        _check_finite(f"{owner}, {side}", {"latest_s": window.latest_s}, math.inf)
        if len(window.places) != len(window.walk_s):
            raise InputError(f"{owner}: the {side}'s places and walk_s differ in length")
        if len(np.unique(window.places)) != len(window.places):
            raise InputError(f"{owner}: the {side} lists a place twice")
        if len(window.places):
            _check_places(f"{owner}, {side}", window.places, size)
            _check_not_negative(f"{owner}, {side}", {"walk_s": float(np.min(window.walk_s))})
            _check_finite(f"{owner}, {side}", {"walk_s": float(np.max(window.walk_s))})


def _check_clusters(problem: Problem) -> None:
    requests = {request.id: request for request in problem.requests}
    carriers = [vehicle for vehicle in problem.vehicles if vehicle.aboard]
    # The pickup of a rider aboard lies before all clusters.
    home = {("pickup", rider): -1 for vehicle in carriers for rider in vehicle.aboard}
    for number, cluster in enumerate(problem.clusters):
        area = None
        for side, riders in (("pickup", cluster.pickups), ("dropoff", cluster.dropoffs)):
            for rider in riders:
                if rider not in requests:
                    raise InputError(f"clusters[{number}] names {rider!r}, which is no request")
                if home.get((side, rider)) == -1:
                    raise InputError(f"clusters[{number}] names the pickup of {rider!r}, who is already aboard")
                if (side, rider) in home:
                    raise InputError(f"the clusters name the {side} of {rider!r} twice")
                home[side, rider] = number
                places = getattr(requests[rider], side).places
                area = places if area is None else np.intersect1d(area, places)
        if sum(not vehicle.aboard.keys().isdisjoint(cluster.dropoffs) for vehicle in carriers) > 1:
            raise InputError(f"clusters[{number}] names riders who are aboard different vehicles")
        if area is not None and not len(area):
            raise InputError(f"clusters[{number}] has no place common to the windows of its events")
    order: TopologicalSorter[int] = TopologicalSorter()
    for rider in requests:
        for side in ("pickup", "dropoff"):
            if (side, rider) not in home:
                raise InputError(f"the clusters leave out the {side} of {rider!r}")
        order.add(home["dropoff", rider], home["pickup", rider])
    try:
        order.prepare()
    except CycleError as error:
        cycle = " before ".join(f"clusters[{number}]" for number in error.args[1])
        raise InputError(f"no order satisfies the clusters: pickups first needs {cycle}") from None
