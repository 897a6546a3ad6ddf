"""Plan shared shuttle routes on OpenStreetMap streets. `__all__` is all that is public."""

import importlib
from typing import TYPE_CHECKING, Any

from streetroute.model.errors import DownloadError, InputError, SolverError, StreetrouteError, StreetrouteWarning

if TYPE_CHECKING:
    from streetroute.dispatch.dispatcher import Dispatcher
    from streetroute.dispatch.offers import Offer, Quote
    from streetroute.dispatch.simulator import simulate
    from streetroute.formats.plan_json import read_plan, write_plan
    from streetroute.formats.problem_json import read_problem, write_problem
    from streetroute.model.drive_times import DriveTable, DriveTimes
    from streetroute.model.plan import Plan, Route, Stop, Unserved
    from streetroute.model.problem import Cluster, Problem, Request, Service, Vehicle, Weights, Window
    from streetroute.model.rules import evaluate
    from streetroute.model.trips import Shuttle, Trip
    from streetroute.network.network import Network
    from streetroute.planning.networks import import_network, load_network, network_from_graph
    from streetroute.planning.planner import plan_routes
    from streetroute.results.result import Result
    from streetroute.solvers.solve import solve
    from streetroute.study.generator import generate_requests
    from streetroute.study.runner import StudyResult, run_study

__version__ = "0.1.0"

# Loaded on first use, so that `streetroute --help` does not wait for Numba.
_HOMES = {
    "dispatch.dispatcher": "Dispatcher",
    "dispatch.offers": "Offer Quote",
    "dispatch.simulator": "simulate",
    "formats.plan_json": "read_plan write_plan",
    "formats.problem_json": "read_problem write_problem",
    "model.drive_times": "DriveTable DriveTimes",
    "model.plan": "Plan Route Stop Unserved",
    "model.problem": "Cluster Problem Request Service Vehicle Weights Window",
    "model.rules": "evaluate",
    "model.trips": "Shuttle Trip",
    "network.network": "Network",
    "planning.networks": "import_network load_network network_from_graph",
    "planning.planner": "plan_routes",
    "results.result": "Result",
    "solvers.solve": "solve",
    "study.generator": "generate_requests",
    "study.runner": "StudyResult run_study",
}

__all__ = [
    "Cluster", "Dispatcher", "DownloadError", "DriveTable", "DriveTimes", "InputError", "Network",
    "Offer", "Plan", "Problem", "Quote", "Request", "Result", "Route", "Service", "Shuttle",
    "SolverError", "Stop", "StreetrouteError", "StreetrouteWarning", "StudyResult", "Trip", "Unserved",
    "Vehicle", "Weights", "Window", "evaluate", "generate_requests", "import_network", "load_network",
    "network_from_graph", "plan_routes", "read_plan", "read_problem", "run_study", "simulate", "solve",
    "write_plan", "write_problem",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names.split():
            return getattr(importlib.import_module(f"streetroute.{module}"), name)
    raise AttributeError(f"module 'streetroute' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
