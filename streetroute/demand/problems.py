"""Demand -> Problem, with the defaults that depend on the riders: the depot and the run's second 0."""

import dataclasses
import math
from collections.abc import Iterator

import numpy as np

from streetroute.demand.requests import (
    at_pace,
    boarding_time,
    earliest_pickup,
    last_pickup,
    request_of,
    service_of,
    wished_pickup,
)
from streetroute.demand.shifts import place_fleet
from streetroute.demand.trips.demand import Demand
from streetroute.demand.trips.snap_trips import PlacedTrip
from streetroute.io.times.time_cells import DAY_S
from streetroute.maps.choose_traffic import traffic_pace
from streetroute.maps.network import Network
from streetroute.maps.off_map_errors import kerb_at
from streetroute.model.pace import Pace
from streetroute.model.problem import Problem, Request, Service
from streetroute.solvers.core.instance import compile_problem
from streetroute.solvers.core.screening import screen
from streetroute.streets.arrays import offsets
from streetroute.streets.routing.hierarchy import Places
from streetroute.streets.street_times import StreetTimes

# The drive to the first booked rider, where it is not yet known from where.
_LEAD_S = 1_800.0
# How long before the first request a planned shuttle may set out.
_HEAD_START_S = 3 * 3_600.0
# How often riders who fail alone are taken out, since each time the depot and second 0 may move.
_SCREENINGS = 3
# More than any one ride takes.
_A_RIDE_S = 3_600.0
# The nearest stop's direction need not be the direct drive's, so a shuttle may have to go round a block.
_ROUND_THE_BLOCK_S = 300.0
_LONG_AGO_S = -1e7


def street_times(network: Network, stops: np.ndarray, kerbs: np.ndarray) -> tuple[StreetTimes, np.ndarray]:
    """Drive times between the stops and then the kerbs, which may be left in any direction; and where each lies."""
    depots = network.places_at(kerbs)
    first = offsets(np.append(np.ones(len(stops), int), np.diff(depots.first)))
    points = np.vstack([network.points_at(stops), network.kerb_points[kerbs]])
    return StreetTimes(network, Places(first, np.append(stops, depots.vertex))), points


def pace_of(demand: Demand, zero: float) -> tuple[Pace, ...]:
    """The traffic from the first shift until the fleet has surely served everybody."""
    clock, riders = demand.table.clock, demand.riders
    first = min(zero, clock.earliest, *(shuttle.start_s for shuttle in demand.fleet if shuttle.start_s is not None))
    backlog_s = _A_RIDE_S * len(riders) / len({shuttle.id for shuttle in demand.fleet})
    until_s = max(clock.latest - zero, 0) + DAY_S + (backlog_s if demand.settings.max_wait is None else 0)
    return traffic_pace(demand.network, clock, zero, until_s, from_s=first - zero - _HEAD_START_S)


def in_traffic(demand: Demand) -> Demand:
    """With each rider's direct drive as long as it takes at their hour."""
    zero = second_zero(demand, demand.riders, None)
    if not (pace := pace_of(demand, zero)):
        return demand
    rows = [
        at_pace(row, demand.settings, pace, zero=zero) if isinstance(row, PlacedTrip) else row for row in demand.rows
    ]
    return dataclasses.replace(demand, rows=rows)


def build_problem(demand: Demand) -> tuple[Problem, float]:
    """The problem of all usable riders, and its second 0. Those who fail even alone move neither that nor the depot."""
    counted, settings = demand.riders, demand.settings
    start_is_set = settings.start is not None or demand.table.clock.kind == "seconds"
    screenings = 0 if start_is_set and (settings.depot or all(s.start for s in demand.fleet)) else _SCREENINGS
    for screening in range(screenings + 1):
        depot = _depot(demand, counted)
        zero = second_zero(demand, counted, depot)
        # First come those whose own times conflict, wherever and whenever a shuttle starts.
        hopeless = _hopeless(demand, counted, depot, zero, anytime=screening == 0) if screening < screenings else set()
        if len(hopeless) == len(counted) or (screening and not hopeless):
            break
        counted = [rider for rider in counted if rider.id not in hopeless]
    return _problem(demand, demand.riders, depot, zero, counted), zero


def _depot(demand: Demand, riders: list[PlacedTrip]) -> int:
    if demand.settings.depot is not None:
        return kerb_at(demand.network, demand.settings.depot, "the depot")
    return int(demand.network.kerbs_by_air(np.median([rider.trip.origin for rider in riders], axis=0)[None])[0])


def second_zero(demand: Demand, riders: list[PlacedTrip], depot: int | None) -> float:
    """Where the run starts on the table's clock."""
    settings, clock = demand.settings, demand.table.clock
    if settings.start is not None:
        return clock.read(settings.start, "--start")
    if clock.kind == "seconds":
        return 0.0
    starts = [rider.trip.request_s for rider in riders if rider.trip.request_s is not None]
    booked = [rider for rider in riders if rider.trip.request_s is None]
    for rider, approach_s in zip(booked, _approaches(demand, booked, depot).max(axis=0).tolist(), strict=True):
        if (pickup_s := earliest_pickup(rider, settings)) is None:
            continue
        dwell_s = settings.stop_time + boarding_time(rider.trip, settings)
        starts.append(math.floor(pickup_s - max(approach_s + dwell_s, rider.pickup.metres[-1] / settings.walk_speed)))
    return min(starts, default=clock.earliest)


def _approaches(demand: Demand, riders: list[PlacedTrip], depot: int | None) -> np.ndarray:
    """The drives to each rider's nearest stop at the worst hour: a row for each start of the largest shuttles."""
    if not riders or depot is None:
        return np.full((1, len(riders)), _LEAD_S)
    most_seats = max(shuttle.seats for shuttle in demand.fleet)
    starts = {
        kerb_at(demand.network, shuttle.start, f"the start of shuttle {shuttle.id!r}") if shuttle.start else depot
        for shuttle in demand.fleet
        if shuttle.seats == most_seats
    }
    times, _ = street_times(
        demand.network, np.array([rider.pickup.stops[0] for rider in riders]), np.array(sorted(starts))
    )
    slowest = max((step.factor for step in pace_of(demand, demand.table.clock.earliest)), default=1)
    return slowest * times.table(np.arange(len(riders), len(times)), np.arange(len(riders)))


def _hopeless(demand: Demand, riders: list[PlacedTrip], depot: int, zero: float, *, anytime: bool) -> set[str]:
    """The ids of riders who fail alone, by the solvers' screening. With `anytime`, shuttles may set out at any time.

    That needs the drive times between all their stops, so it only gets those whom a direct ride leaves in doubt.
    """
    settings, doubtful = demand.settings, []
    has_shifts = any(shuttle.span != (-math.inf, math.inf) for shuttle in demand.fleet)
    for rider, request, reached_s, last_s in _first_chances(demand, riders, depot, zero):
        soonest_s = max(
            request.ready_s, request.request_s + request.pickup.walk_s[0], -math.inf if anytime else reached_s
        )
        margin_s = 0 if rider.trip.latest_arrival_s is None else _ROUND_THE_BLOCK_S
        ride_s = rider.direct_s + settings.stop_time + request.boarding_s
        if has_shifts or last_s - soonest_s < margin_s or ride_s > request.max_ride_s:
            doubtful.append(rider)
    if not doubtful:
        return set()
    problem = _problem(demand, doubtful, depot, zero, doubtful)
    if anytime:
        vehicles = [dataclasses.replace(vehicle, start_s=_LONG_AGO_S) for vehicle in problem.vehicles]
        problem = dataclasses.replace(problem, vehicles=vehicles)
    return {entry.id for entry in screen(problem, compile_problem(problem)[0]).values()}


def _first_chances(
    demand: Demand, riders: list[PlacedTrip], depot: int, zero: float
) -> Iterator[tuple[PlacedTrip, Request, float, float]]:
    """Each rider, their Request, their pickup by a shuttle that sets out at second 0, and the last that would do."""
    settings = demand.settings
    for rider, approach_s in zip(riders, _approaches(demand, riders, depot).min(axis=0), strict=True):
        request = request_of(shifted := rider.shifted(zero), settings)
        last_s = min(request.pickup.latest_s, last_pickup(shifted, settings))
        yield rider, request, approach_s + settings.stop_time + request.boarding_s, last_s


def _free_from(demand: Demand, riders: list[PlacedTrip], depot: int, zero: float) -> float:
    """When a shuttle with no shift may set out: before the first request, if it would else be too late for a rider."""
    settings = demand.settings
    if settings.start is not None or settings.max_wait is None:
        return 0.0
    first = [rider for rider in riders if wished_pickup(rider, settings) - zero < _HEAD_START_S]
    is_late = any(reached_s > last_s for _, _, reached_s, last_s in _first_chances(demand, first, depot, zero))
    return -_HEAD_START_S if is_late else 0.0


def _service(demand: Demand) -> Service:
    """Rostered shifts are paid whatever they do, so in them only driving is worth sparing."""
    service = service_of(demand.settings)
    if demand.settings.weight_duty is not None or not all(shift.is_rostered for shift in demand.fleet):
        return service
    weights = dataclasses.replace(service.weights, duty=0.0, driving=service.weights.driving or service.weights.duty)
    return dataclasses.replace(service, weights=weights)


def _problem(demand: Demand, riders: list[PlacedTrip], depot: int, zero: float, counted: list[PlacedTrip]) -> Problem:
    """The problem of some riders. Shuttles may set out early only for the sake of those who are `counted`."""
    settings = demand.settings
    free_from_s = _free_from(demand, counted, depot, zero)
    stops = np.unique(np.concatenate([window.stops for rider in riders for window in (rider.pickup, rider.dropoff)]))
    fleet = [shift.shifted(zero) for shift in demand.fleet]
    vehicles, bases = place_fleet(demand.network, fleet, depot, settings.return_to_depot, len(stops), free_from_s)
    drive_s, places = street_times(demand.network, stops, bases)
    return Problem(
        drive_s=drive_s,
        service=_service(demand),
        vehicles=vehicles,
        requests=[request_of(rider.shifted(zero), settings, stops) for rider in riders],
        places=places,
        pace=pace_of(demand, zero),
    )
