"""Plan a service in advance: from a network and a request table, or from a ready problem, to a Result."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from streetroute.demand.problems import build_problem, in_traffic
from streetroute.demand.shifts import shift_names
from streetroute.demand.trips.demand import Demand, read_demand
from streetroute.io.problem_json import read_problem_files
from streetroute.io.settings_file import read_settings
from streetroute.maps.network import Network
from streetroute.model.errors import InputError, warn
from streetroute.model.paths import FileName
from streetroute.model.problem import Problem
from streetroute.model.progress import Progress, quiet
from streetroute.model.settings import (
    PlanSettings,
    ProblemSettings,
    Settings,
    SolveSettings,
    require_known,
    with_settings,
)
from streetroute.results.from_plan import direct_drive, outcome_of_plan
from streetroute.results.record import record_of, record_on_streets
from streetroute.runs.as_planned import UNPAID_PAUSE_S, with_appointed_pickups, with_breaks
from streetroute.runs.least_fleet import solve_for_least_fleet, with_spare_shuttles
from streetroute.runs.result import Result
from streetroute.solvers.core.drives import needs_hubs
from streetroute.solvers.solve import solve

if TYPE_CHECKING:
    from streetroute.model.settings.keywords import PlanKeywords


@with_settings(PlanSettings)
def plan_routes(
    network: Network | Problem | FileName,
    requests: Any = None,
    *,
    config: FileName | None = None,
    progress: Progress = quiet,
    **settings: "Unpack[PlanKeywords]",
) -> Result:
    """Plan shuttle routes for requests that are all known in advance.

    Args:
        network: A Network, or its name or path. Without `requests`, a Problem or the path of a problem.json, which
            takes only the solver's settings and the rates of cost.
        requests: The request table, as a path or a DataFrame.
        config: A TOML file of settings. Keywords win over it.
        progress: A function that is called with a line of text at each long step, such as `print`.
        **settings: The fleet, the service's rules and the solver's settings.
    """
    require_known(settings, ProblemSettings if requests is None else PlanSettings)
    chosen = read_settings(settings, config)
    if requests is not None:
        return plan_demand(read_demand(network, requests, chosen, progress, config), progress)
    if isinstance(network, Network):
        raise InputError("a network needs a table of requests")
    problem, files = (network, []) if isinstance(network, Problem) else read_problem_files(Path(network))
    return plan_problem(problem, chosen, [*files, *([Path(config)] if config else [])], progress)


def plan_demand(demand: Demand, progress: Progress = quiet) -> Result:
    progress("Setting up the problem")
    settings = demand.settings.with_fleet_size(planned=True)
    demand = dataclasses.replace(demand, settings=settings)
    least = settings.vehicles == "auto"
    demand = in_traffic(with_spare_shuttles(demand) if least else demand)
    problem, zero = build_problem(demand)
    shifts = shift_names(demand.fleet, problem.vehicles)
    if needs_hubs(places := len(problem.drive_s)):
        # This is work on the streets, and can take longer than the solver's whole time.
        progress("Preparing drive times between the stops")
        problem.drive_s.hubs(np.arange(places))
    fleet = zip(problem.vehicles, demand.fleet, strict=True)
    rostered = {vehicle.id: shift.shifted(zero) for vehicle, shift in fleet if shift.is_rostered}
    options: dict[str, Any] = settings.of(SolveSettings) | {"progress": progress, "unpaid_pause_s": UNPAID_PAUSE_S}
    if least:
        problem, plan, fewest = solve_for_least_fleet(problem, shifts, settings, options)
        rostered = {route.vehicle: rostered[route.vehicle] for route in plan.routes if route.vehicle in rostered}
    else:
        plan = solve(problem, **options)
        fewest = None
    progress("Tracing the routes")
    problem, plan, shifts = with_breaks(with_appointed_pickups(problem, plan), plan, shifts, rostered)
    direct_s = {rider.id: rider.direct_s for rider in demand.riders}
    outcome = outcome_of_plan(problem, plan, shifts, direct_s, settings.walk_speed)
    record = record_on_streets(outcome, demand, zero, shifts=list(rostered.values()))
    return Result(record, plan, settings.of(PlanSettings), demand.inputs, problem=problem, fleet_bound=fewest)


def plan_problem(problem: Problem, settings: Settings, inputs: Sequence[Path], progress: Progress) -> Result:
    if any(vehicle.aboard for vehicle in problem.vehicles):
        raise InputError("a problem with riders aboard has no whole rides to report; use solve for its plan")
    if settings.cost_per_km is not None:
        raise InputError("a problem has drive times and no distances, so it takes no cost for a kilometre")
    if unused := sorted(settings.model_fields_set.difference(ProblemSettings.model_fields)):
        warn(f"a problem has its own fleet and rules, so these settings have no effect: {', '.join(unused)}")
    plan = solve(problem, progress=progress, **settings.of(SolveSettings))
    problem = with_appointed_pickups(problem, plan)
    shifts = {vehicle.id: (vehicle.id, 0) for vehicle in problem.vehicles}
    direct_s = {request.id: direct_drive(problem, request) for request in problem.requests}
    outcome = outcome_of_plan(problem, plan, shifts, direct_s, settings.walk_speed)
    record = record_of(outcome, problem.requests, settings=settings)
    return Result(record, plan, settings.of(ProblemSettings), inputs, problem=problem)
