"""Plan a service in advance: from a network and a request table, or from a ready problem, to a Result."""

import itertools
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from streetroute.demand.demand import Demand, read_demand
from streetroute.demand.problems import build_problem
from streetroute.formats.problem_json import read_problem_files
from streetroute.formats.settings_file import read_settings
from streetroute.formats.times import Clock
from streetroute.maps.network import Network
from streetroute.model.errors import InputError, warn
from streetroute.model.plan import Leg, Plan, Route, Unserved
from streetroute.model.problem import Problem, Request, Vehicle, Window
from streetroute.model.progress import Progress, quiet
from streetroute.network.road_network import StreetTimes
from streetroute.results.record import Record, Ride, record_of
from streetroute.runs.result import Result
from streetroute.settings import PLANNING, SOLVER, Settings, names_in, require_groups
from streetroute.solvers.drives import needs_hubs
from streetroute.solvers.solve import solve

_LONG_WAIT_S = 1_800
_FAR_APART_S = 2 * 3_600


def plan_routes(
    network: Network | Problem | str | os.PathLike[str],
    requests: Any = None,
    *,
    config: str | os.PathLike[str] | None = None,
    progress: Progress = quiet,
    **settings: Any,
) -> Result:
    """Plan routes for a request table, which is a file or a DataFrame. Keywords win over the TOML `config`.

    Without `requests`, the first argument is a Problem or a problem.json, and only the solver's settings apply.
    """
    require_groups(settings, *(PLANNING if requests is not None else [SOLVER]))
    chosen = read_settings(settings, config)
    if requests is not None:
        return plan_demand(read_demand(network, requests, chosen, progress, config), progress)
    if isinstance(network, Network):
        raise InputError("a network needs a table of requests")
    problem, files = (network, []) if isinstance(network, Problem) else read_problem_files(Path(network))
    return plan_problem(problem, chosen, [*files, *([Path(config)] if config else [])], progress)


def plan_demand(demand: Demand, progress: Progress = quiet) -> Result:
    progress("Setting up the problem")
    settings, (problem, zero) = demand.settings, build_problem(demand)
    if needs_hubs(places := len(problem.drive_s)):
        # This is work on the streets, and can take longer than the solver's whole time.
        progress("Preparing drive times between the stops")
        problem.drive_s.hubs(np.arange(places))
    plan = _solve(problem, settings, progress)
    progress("Tracing the routes")
    direct_s = {rider.trip.id: rider.direct_s for rider in demand.riders}
    outcomes = _outcomes(problem, plan, direct_s, settings.walk_speed)
    record = record_of(demand, outcomes, _legs(problem, plan), _depots(problem), zero)
    if settings.max_wait is None:
        _warn_of_long_times(list(record.rides.values()))
    _warn_of_early_arrivals(record)
    return Result(record, record.with_all_rows(plan), settings.of(*PLANNING), demand.inputs, problem=problem)


def _warn_of_long_times(rides: list[Ride]) -> None:
    if rides and (span_s := np.ptp([ride.ready_s for ride in rides])) >= _FAR_APART_S:
        warn(f"the requests lie {span_s / 3600:,.1f} hours apart; for one stretch of time use --since and --until")
    if long_waits := sum(ride.wait_s > _LONG_WAIT_S for ride in rides):
        warn(f"the wait is over half an hour for {long_waits:,} of the riders; add --vehicles, or set --max-wait")


def _warn_of_early_arrivals(record: Record) -> None:
    trips = ((record.riders[name].trip, ride) for name, ride in record.rides.items())
    if early := sum(
        trip.earliest_pickup_s is None
        and trip.latest_arrival_s is not None
        and trip.latest_arrival_s - record.clock.zero - ride.arrival_s >= _FAR_APART_S
        for trip, ride in trips
    ):
        warn(
            f"the arrival is hours before the latest arrival for {early:,} of the riders; to hold such a ride back, "
            "give it an earliest_pickup, or no request time and set --max-wait"
        )


def plan_problem(problem: Problem, settings: Settings, inputs: Sequence[Path], progress: Progress) -> Result:
    if any(vehicle.aboard for vehicle in problem.vehicles):
        raise InputError("a problem with riders aboard has no whole rides to report; use solve for its plan")
    if unused := sorted(settings.model_fields_set.difference(names_in(SOLVER))):
        warn(f"a problem has its own fleet and rules, so these settings have no effect: {', '.join(unused)}")
    plan = _solve(problem, settings, progress)
    direct_s = {request.id: _direct_s(problem, request) for request in problem.requests}
    record = Record(
        outcomes=_outcomes(problem, plan, direct_s, settings.walk_speed),
        seats={request.id: request.seats for request in problem.requests},
        legs=_legs(problem, plan),
        depots=_depots(problem),
        clock=Clock(),
        walk_speed=settings.walk_speed,
        network=None,
        riders={},
    )
    return Result(record, plan, settings.of(SOLVER), inputs, problem=problem)


def _solve(problem: Problem, settings: Settings, progress: Progress) -> Plan:
    return solve(problem, progress=progress, **settings.of(SOLVER))


def _direct_s(problem: Problem, request: Request) -> float:
    def nearest(window: Window) -> np.ndarray:
        return np.asarray(window.places, int)[np.asarray(window.walk_s) == min(window.walk_s, default=0)]

    return float(
        problem.drive_s.table(nearest(request.pickup), nearest(request.dropoff)).astype(float).min(initial=np.inf)
    )


def _outcomes(
    problem: Problem, plan: Plan, direct_s: dict[str, float], walk_speed: float
) -> dict[str, Ride | Unserved]:
    found: dict[str, Ride | Unserved] = {entry.id: entry for entry in plan.unserved}
    requests = {request.id: request for request in problem.requests}
    # On streets the stops are the first places, one vertex each.
    vertex = problem.drive_s.places.vertex if isinstance(problem.drive_s, StreetTimes) else None
    for route in plan.routes:
        boarded = {rider: stop for stop in route.stops for rider in stop.pickups}
        for rider, off in ((rider, stop) for stop in route.stops for rider in stop.dropoffs):
            request, on = requests[rider], boarded[rider]
            walk_s = (request.pickup.walk_to(on.place) or 0.0, request.dropoff.walk_to(off.place) or 0.0)
            found[rider] = Ride(
                vehicle=route.vehicle,
                request_s=request.request_s,
                ready_s=request.ready_s,
                pickup_s=on.depart_s,
                dropoff_s=off.depart_s,
                direct_s=direct_s[rider],
                walk_s=walk_s,
                walk_m=(walk_s[0] * walk_speed, walk_s[1] * walk_speed),
                stops=(on.place, off.place) if vertex is None else (vertex[on.place], vertex[off.place]),
            )
    return {rider: found[rider] for rider in requests}


def _depots(problem: Problem) -> dict[str, Any]:
    places = problem.places
    return {v.id: None if places is None else tuple(places[v.start].round(7).tolist()) for v in problem.vehicles}


def _legs(problem: Problem, plan: Plan) -> list[Leg]:
    vehicles = {vehicle.id: vehicle for vehicle in problem.vehicles}
    boarding_s = {request.id: request.boarding_s for request in problem.requests}
    return [leg for route in plan.routes for leg in _route_legs(problem, vehicles[route.vehicle], route, boarding_s)]


def _route_legs(problem: Problem, vehicle: Vehicle, route: Route, boarding_s: dict[str, float]) -> Iterator[Leg]:
    places = [vehicle.start, *(stop.place for stop in route.stops), *([] if vehicle.end is None else [vehicle.end])]
    depart_s, times = route.start_s, problem.drive_s
    for (origin, destination), stop in itertools.zip_longest(itertools.pairwise(places), route.stops):
        line, length_m = None if problem.places is None else problem.places[[origin, destination]], None
        if isinstance(times, StreetTimes):
            vertices = times.leg(origin, destination).vertices
            line, length_m = times.network.line(vertices), times.network.length_m(vertices)
        riders = (*stop.pickups, *stop.dropoffs) if stop else ()
        yield Leg(
            vehicle=vehicle.id,
            depart_s=depart_s,
            arrive_s=stop.arrive_s if stop else route.end_s,
            stop=stop,
            service_s=problem.service.stop_s + sum(boarding_s[rider] for rider in riders) if stop else 0.0,
            line=line,
            length_m=length_m,
        )
        depart_s = stop.depart_s if stop else depart_s
