"""Carry out one run of a study, here or on a worker."""

import dataclasses
from typing import Any

from streetroute.demand.generate.generator import generate_table
from streetroute.demand.trips.demand import Demand, place_demand
from streetroute.io.trip_tables import TripTable
from streetroute.model.errors import StreetrouteError
from streetroute.model.plan import Unserved
from streetroute.model.progress import quiet
from streetroute.model.trips import Trip
from streetroute.results.indicators import indicators
from streetroute.results.notes import notes_of
from streetroute.runs.planning import plan_demand
from streetroute.runs.simulation import simulate_demand
from streetroute.study.inputs import RunInputs
from streetroute.study.run_warnings import collected_warnings
from streetroute.study.study_file import Run
from streetroute.version import __version__

Figures = dict[str, Any]
DIED = "every worker that took this run died of it"


def carry_out(run: Run, inputs: RunInputs) -> Figures:
    """The run's indicators or its `error`, and its `warnings`."""
    warnings = list(inputs.warnings)
    try:
        with collected_warnings(warnings):
            figures = _figures(run, inputs)
    except Exception as error:  # Whatever ends one run, the others go on.
        figures = failure(error)
    # Files are named as in the study file, wherever that lay when the run was made.
    lines = dict.fromkeys(text.removeprefix(inputs.folder) for text in warnings)
    return figures | {"warnings": "\n".join(lines) or None}


def _figures(run: Run, inputs: RunInputs) -> Figures:
    demand = _demand(run, inputs)
    result = simulate_demand(demand) if run.mode == "simulate" else plan_demand(demand)
    figures = indicators(result.record)
    plan = {"cost": round(result.plan.cost, 4), "status": result.plan.status}
    figures["notes"] = " ".join(notes_of(result.record))
    if run.settings.vehicles == "auto":
        figures |= {"shuttles": figures["vehicles_used"], "fleet_bound": result.fleet_bound}
    return {"shuttles": len({shuttle.id for shuttle in demand.fleet}), **figures, **plan, "version": __version__}


def failure(error: BaseException) -> Figures:
    return {"error": str(error) if isinstance(error, StreetrouteError) else f"{type(error).__name__}: {error}"}


def _demand(run: Run, inputs: RunInputs) -> Demand:
    def placed(table: TripTable, **changes: Any) -> Demand:
        settings = run.settings.model_copy(update=changes)
        return place_demand(inputs.network, table, inputs.fleet, settings, quiet, inputs.area)

    table = inputs.table
    if table is None:
        assert run.generate and inputs.generator_files
        table = generate_table(inputs.network, run.generate, inputs.generator_files, run.settings.seed)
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
