"""What `plan_routes` and `simulate` return."""

import dataclasses
import json
import os
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from streetroute.io.csv_out import csv_bytes
from streetroute.io.json_out import json_bytes
from streetroute.io.output import Content, write_folder
from streetroute.io.plan_json import plan_bytes
from streetroute.io.problem_json import problem_files
from streetroute.model.errors import InputError
from streetroute.model.plan import Plan
from streetroute.model.problem import Problem, Request, Window
from streetroute.results.geojson import feature_collection, geojson_pieces, has_features
from streetroute.results.indicators import indicators
from streetroute.results.notes import notes_of
from streetroute.results.pages.run_page import run_page
from streetroute.results.pages.run_sheets import run_sheets
from streetroute.results.record import Record
from streetroute.results.rows import leg_columns, leg_rows, rider_columns, rider_rows, stop_columns, stop_rows
from streetroute.version import __version__

FORMAT = 1
FILES = ("plan.json", "routes.geojson", "riders.csv", "summary.json", "report.html", "run-sheets.html")
EVENTS_FILE = "events.jsonl"
PROBLEM_FILES = ("problem.json", "times.npy")


class Result:
    """A planned or simulated service.

    Its public parts are `plan`, `problem` (None for a simulation), `events` (None for a plan), `summary`, the
    DataFrames `riders`, `stops` and `legs`, `geojson` and `save`.
    """

    def __init__(
        self,
        record: Record,
        plan: Plan,
        settings: Mapping[str, Any],
        inputs: Sequence[Path],
        *,
        problem: Problem | None = None,
        events: Sequence[Mapping[str, Any]] | None = None,
        fleet_bound: int | None = None,
    ) -> None:
        self.plan, self.problem, self.events = plan, problem, events
        self.record, self._settings, self._inputs = record, settings, inputs
        self.fleet_bound = fleet_bound

    def __repr__(self) -> str:
        return f"<Result: {self.plan.served:,} served, cost {self.plan.cost:,.0f}, {self.plan.status}>"

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The indicators, and all that is needed to repeat the run."""
        record, depots = self.record, set(self.record.depots.values())
        network = record.network
        depot = depots.pop() if len(depots) == 1 else None
        return {
            "format": FORMAT,
            **indicators(record),
            **{name: getattr(self.plan, name) for name in ("status", "cost", "bound", "solver", "solve_s")},
            "fleet_bound": self.fleet_bound,
            "traffic": None if network is None else network.info.traffic,
            "notes": notes_of(record),
            "depot": None if depot is None else list(depot),
            "start": record.clock.zero if record.clock.kind == "seconds" else record.clock.show(0),
            "seed": self._settings["seed"],
            "version": __version__,
            "inputs": [path.name for path in self._inputs],
            "network": None if network is None else _network_info(record),
            "settings": dict(self._settings),
        }

    @property
    def riders(self) -> Any:
        return _frame(rider_rows(self.record), rider_columns(self.record))

    @property
    def stops(self) -> Any:
        return _frame(stop_rows(self.record), stop_columns(self.record))

    @property
    def legs(self) -> Any:
        return _frame(leg_rows(self.record), leg_columns(self.record))

    @cached_property
    def geojson(self) -> dict[str, Any]:
        return feature_collection(self.record)

    def save(self, folder: str | os.PathLike[str], *, save_problem: bool = False) -> None:
        """Write the results into a folder, replacing those of an earlier run and nothing else."""
        files: dict[str, Content] = {
            "report.html": run_page(self.record, self.summary),
            "plan.json": plan_bytes(self.plan),
            "riders.csv": csv_bytes(rider_columns(self.record), rider_rows(self.record)),
            "summary.json": json.dumps(self.summary, indent=1).encode(),
            "run-sheets.html": run_sheets(self.record, self.summary),
        }
        if has_features(self.record):
            files["routes.geojson"] = geojson_pieces(self.record)
        if self.events is not None:
            files[EVENTS_FILE] = (json_bytes(event) + b"\n" for event in self.events)
        if save_problem:
            if self.problem is None:
                raise InputError("a simulation has no one problem to save")
            files |= problem_files(_with_all_rows(self.problem, self.plan), PROBLEM_FILES[1])
        write_folder(Path(folder), files, self._inputs)


def _with_all_rows(problem: Problem, plan: Plan) -> Problem:
    """Rows that never reached the solver get empty windows, so that the saved plan and problem name the same riders."""
    known, nowhere = {request.id for request in problem.requests}, Window(places=[], walk_s=[])
    others = [Request(id=row.id, pickup=nowhere, dropoff=nowhere) for row in plan.unserved if row.id not in known]
    return dataclasses.replace(problem, requests=[*problem.requests, *others])


def _network_info(record: Record) -> dict[str, Any]:
    assert record.network is not None
    return {name: value for name, value in dataclasses.asdict(record.network.info).items() if name != "highways"}


def _frame(rows: Any, columns: list[str]) -> Any:
    import pandas

    return pandas.DataFrame(list(rows), columns=columns)
