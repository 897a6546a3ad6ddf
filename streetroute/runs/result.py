"""What `plan_routes` and `simulate` return."""

import dataclasses
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import orjson

from streetroute.io.csv_out import csv_bytes
from streetroute.io.json_out import json_bytes
from streetroute.io.output import Content, write_folder
from streetroute.io.plan_json import plan_bytes
from streetroute.io.problem_json import problem_files
from streetroute.model.errors import InputError
from streetroute.model.paths import FileName
from streetroute.model.plan import Plan, Unserved
from streetroute.model.problem import Problem, Request, Window
from streetroute.results.geojson import geojson_pieces, has_features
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
    """A planned or live service, as `plan_routes`, `simulate` and `result_of_log` give it.

    Attributes:
        plan: The Plan, with a route for each shift, and with every row that is not served.
        problem: The Problem of a planned run, or else None.
        events: The event log of a live run, or else None.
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
        # Some rows never reached a solver.
        unserved = tuple(outcome for outcome in record.outcomes.values() if isinstance(outcome, Unserved))
        self.plan = dataclasses.replace(plan, unserved=unserved)
        self.problem = problem
        self.events = events
        self.record = record
        self.fleet_bound = fleet_bound
        self._settings = settings
        self._inputs = inputs

    def __repr__(self) -> str:
        return f"<Result: {self.plan.served:,} served, cost {self.plan.cost:,.0f}, {self.plan.status}>"

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The indicators, and all that is needed to repeat the run."""
        record = self.record
        depots = set(self.record.depots.values())
        depot = depots.pop() if len(depots) == 1 else None
        info = None if record.network is None else dataclasses.asdict(record.network.info)
        return {
            "format": FORMAT,
            **indicators(record),
            **{name: getattr(self.plan, name) for name in ("status", "cost", "bound", "solver", "solve_s")},
            "fleet_bound": self.fleet_bound,
            "traffic": info and info["traffic"],
            "notes": notes_of(record),
            "depot": depot and list(depot),
            "start": record.clock.zero if record.clock.kind == "seconds" else record.clock.show(0),
            "seed": self._settings["seed"],
            "version": __version__,
            "inputs": [path.name for path in self._inputs],
            "network": info and {name: value for name, value in info.items() if name != "highways"},
            "settings": dict(self._settings),
        }

    @property
    def riders(self) -> Any:
        """A DataFrame with a row for each request, as in riders.csv."""
        return _frame(rider_rows(self.record), rider_columns(self.record))

    @property
    def stops(self) -> Any:
        """A DataFrame with a row for each stop that is made."""
        return _frame(stop_rows(self.record), stop_columns(self.record))

    @property
    def legs(self) -> Any:
        """A DataFrame with a row for each drive."""
        return _frame(leg_rows(self.record), leg_columns(self.record))

    @cached_property
    def geojson(self) -> dict[str, Any]:
        """The routes, stops and walks, as a GeoJSON FeatureCollection."""
        return orjson.loads(b"".join(geojson_pieces(self.record)))

    def save(self, folder: FileName, *, save_problem: bool = False) -> None:
        """Write the results into a folder, replacing those of an earlier run and nothing else.

        Args:
            folder: The folder, which is made if need be.
            save_problem: Whether to write problem.json and its drive times too. A live run has none.
        """
        files: dict[str, Content] = {
            "report.html": run_page(self.record, self.summary),
            "plan.json": plan_bytes(self.plan),
            "riders.csv": csv_bytes(rider_columns(self.record), rider_rows(self.record)),
            "summary.json": json_bytes(self.summary, indent=True),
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
    known = {request.id for request in problem.requests}
    nowhere = Window(places=[], walk_s=[])
    others = [Request(id=row.id, pickup=nowhere, dropoff=nowhere) for row in plan.unserved if row.id not in known]
    return dataclasses.replace(problem, requests=[*problem.requests, *others])


def _frame(rows: Any, columns: list[str]) -> Any:
    import pandas

    return pandas.DataFrame(list(rows), columns=columns)
