"""Carry out one run of a study, here or on a worker."""

import dataclasses
import os
from typing import Any, get_args

from streetroute.demand.generate.generator import generate_table
from streetroute.demand.trips.demand import Demand, place_demand
from streetroute.io.trip_tables import TripTable
from streetroute.model.errors import StreetrouteError
from streetroute.model.plan import Reason, Unserved
from streetroute.model.progress import quiet
from streetroute.model.trips import Trip
from streetroute.results.indicators import indicators
from streetroute.results.notes import notes_of
from streetroute.runs.planning import plan_demand
from streetroute.runs.simulation import simulate_demand
from streetroute.study.inputs import PreparedRun
from streetroute.study.run_warnings import collected_warnings
from streetroute.version import __version__

Figures = dict[str, Any]
DIED = {"error": "every worker that took this run died of it"}


def carry_out(prepared: PreparedRun) -> Figures:
    """The run's indicators or its `error`, and its `warnings`."""
    warnings = list(prepared.warnings)
    try:
        with collected_warnings(warnings):
            figures = _figures(prepared)
    except StreetrouteError as error:
        figures = {"error": str(error)}
    except Exception as error:  # Whatever ends one run, the others go on.
        figures = {"error": f"{type(error).__name__}: {error}"}
    # Files are named as in the study file, wherever that lay when the run was made.
    lines = dict.fromkeys(text.removeprefix(f"{prepared.run.folder}{os.sep}") for text in warnings)
    return figures | {"warnings": "\n".join(lines) or None}


def _figures(prepared: PreparedRun) -> Figures:
    demand = _demand(prepared)
    result = simulate_demand(demand) if prepared.run.mode == "simulate" else plan_demand(demand)
    figures = {"shuttles": len({shuttle.id for shuttle in demand.fleet}), **indicators(result.record)}
    unserved = figures.pop("unserved")
    figures |= {f"unserved_{reason}": unserved.get(reason, 0) for reason in get_args(Reason)}
    figures["notes"] = " ".join(notes_of(result.record))
    if demand.settings.vehicles == "auto":
        figures |= {"shuttles": figures["vehicles_used"], "fleet_bound": result.fleet_bound}
    return figures | {"cost": round(result.plan.cost, 4), "status": result.plan.status, "version": __version__}


def _demand(prepared: PreparedRun) -> Demand:
    run = prepared.run

    def placed(table: TripTable, **changes: Any) -> Demand:
        settings = run.settings.model_copy(update=changes)
        return place_demand(prepared.network, table, prepared.fleet, settings, quiet, prepared.area)

    table: Any = prepared.demand
    if run.generate:
        table = generate_table(prepared.network, run.generate, table, run.settings.seed)
    if run.settings.max_walk == 0:
        return placed(_without_walks(table))
    if not run.settings.sample:
        return placed(table)
    # The sample is drawn door to door, so that every walk limit gets the same riders.
    drawn = placed(_without_walks(table), max_walk=0)
    rows = [row if isinstance(row, Unserved) else given for given, row in zip(table.rows, drawn.rows, strict=True)]
    return placed(dataclasses.replace(table, rows=rows), sample=None, since=None, until=None)


def _without_walks(table: TripTable) -> TripTable:
    """Door to door holds for riders with a walk limit of their own too."""
    rows = [
        dataclasses.replace(row, max_walk_pickup_m=None, max_walk_dropoff_m=None)
        if isinstance(row, Trip) and (row.max_walk_pickup_m or row.max_walk_dropoff_m)
        else row
        for row in table.rows
    ]
    return dataclasses.replace(table, rows=rows)
