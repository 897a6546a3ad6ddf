"""Plan a service in advance: from a network and a request table, or from a ready problem, to a Result."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from streetroute.demand.demand import Demand, read_demand
from streetroute.demand.problems import build_problem, in_traffic
from streetroute.demand.requests import booked_by_deadline
from streetroute.demand.shifts import shift_names
from streetroute.formats.clock import Clock
from streetroute.formats.problem_json import read_problem_files
from streetroute.formats.settings_file import read_settings
from streetroute.maps.network import Network
from streetroute.model.errors import InputError, warn
from streetroute.model.plan import Plan
from streetroute.model.problem import Problem
from streetroute.model.progress import Progress, quiet
from streetroute.results.from_plan import depots_of, direct_drive, legs_of, outcomes_of_plan
from streetroute.results.record import Record, Ride, joined, record_of
from streetroute.runs.deadlines import with_room_before_deadlines
from streetroute.runs.least_fleet import (
    fleet_bound,
    only_those_used,
    warn_of_scattered_shifts,
    with_fixed_costs,
    with_spare_shuttles,
)
from streetroute.runs.result import Result
from streetroute.settings import OF_A_PROBLEM, PLANNING, SOLVER, Settings, names_in, require_groups
from streetroute.solvers.drives import needs_hubs
from streetroute.solvers.solve import solve

_LONG_WAIT_S = 1_800
_FAR_APART_S = 24 * 3_600
_MORE_SHUTTLES = "add --vehicles, or set --max-wait"


def plan_routes(
    network: Network | Problem | str | os.PathLike[str],
    requests: Any = None,
    *,
    config: str | os.PathLike[str] | None = None,
    progress: Progress = quiet,
    **settings: Any,
) -> Result:
    """Plan routes for a request table, which is a file or a DataFrame. Keywords win over the TOML `config`.

    Without `requests`, the first argument is a Problem or a problem.json, and takes only solver settings and rates.
    """
    require_groups(settings, *(PLANNING if requests is not None else OF_A_PROBLEM))
    chosen = read_settings(settings, config)
    if requests is not None:
        return plan_demand(read_demand(network, requests, chosen, progress, config), progress)
    if isinstance(network, Network):
        raise InputError("a network needs a table of requests")
    problem, files = (network, []) if isinstance(network, Problem) else read_problem_files(Path(network))
    return plan_problem(problem, chosen, [*files, *([Path(config)] if config else [])], progress)


def plan_demand(demand: Demand, progress: Progress = quiet) -> Result:
    progress("Setting up the problem")
    settings, least = demand.settings, demand.settings.vehicles == "auto"
    demand = in_traffic(with_spare_shuttles(demand) if least else demand)
    problem, zero = build_problem(demand)
    shifts = shift_names(demand.fleet, problem.vehicles)
    if needs_hubs(places := len(problem.drive_s)):
        # This is work on the streets, and can take longer than the solver's whole time.
        progress("Preparing drive times between the stops")
        problem.drive_s.hubs(np.arange(places))
    if settings.max_wait is None:
        booked = {rider.trip.id for rider in demand.riders if booked_by_deadline(rider.trip)}
        problem = with_room_before_deadlines(problem, booked, settings.seed)
    problem = with_fixed_costs(problem) if least else problem
    plan = _solve(problem, settings, progress)
    fewest = fleet_bound(problem, plan, shifts) if least else None
    if least and settings.fleet is None:
        problem, plan = only_those_used(problem, plan)
    elif least:
        warn_of_scattered_shifts(plan, shifts)
    progress("Tracing the routes")
    direct_s = {rider.trip.id: rider.direct_s for rider in demand.riders}
    outcomes = outcomes_of_plan(problem, plan, shifts, direct_s, settings.walk_speed)
    record = record_of(demand, outcomes, legs_of(problem, plan, shifts), depots_of(problem, shifts), zero)
    if settings.max_wait is None:
        _warn_of_long_times(list(record.rides.values()), least)
    plan = record.with_all_rows(plan)
    return Result(record, plan, settings.of(*PLANNING), demand.inputs, problem=problem, fleet_bound=fewest)


def _warn_of_long_times(rides: list[Ride], least_fleet: bool) -> None:
    if long_waits := sum(ride.wait_s > _LONG_WAIT_S for ride in rides):
        advice = "set --max-wait, or the fewest shuttles will make them wait" if least_fleet else _MORE_SHUTTLES
        warn(f"the wait is over half an hour for {long_waits:,} of the riders; {advice}")
    if rides and (span_s := np.ptp([ride.ready_s for ride in rides])) > _FAR_APART_S:
        warn(f"the requests lie {span_s / 3600:,.1f} hours apart; for one stretch of time use --since and --until")


def plan_problem(problem: Problem, settings: Settings, inputs: Sequence[Path], progress: Progress) -> Result:
    if any(vehicle.aboard for vehicle in problem.vehicles):
        raise InputError("a problem with riders aboard has no whole rides to report; use solve for its plan")
    if settings.cost_per_km is not None:
        raise InputError("a problem has drive times and no distances, so it takes no cost for a kilometre")
    if unused := sorted(settings.model_fields_set.difference(names_in(*OF_A_PROBLEM))):
        warn(f"a problem has its own fleet and rules, so these settings have no effect: {', '.join(unused)}")
    plan = _solve(problem, settings, progress)
    shifts = {vehicle.id: (vehicle.id, 0) for vehicle in problem.vehicles}
    direct_s = {request.id: direct_drive(problem, request) for request in problem.requests}
    record = Record(
        outcomes=outcomes_of_plan(problem, plan, shifts, direct_s, settings.walk_speed),
        seats={request.id: request.seats for request in problem.requests},
        wheelchairs={request.id: request.wheelchairs for request in problem.requests},
        legs=joined(legs_of(problem, plan, shifts)),
        depots=depots_of(problem, shifts),
        clock=Clock(),
        settings=settings,
        network=None,
        riders={},
    )
    return Result(record, plan, settings.of(*OF_A_PROBLEM), inputs, problem=problem)


def _solve(problem: Problem, settings: Settings, progress: Progress) -> Plan:
    return solve(problem, progress=progress, **settings.of(SOLVER))
