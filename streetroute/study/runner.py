"""Run a study: what is left to do, where it runs, and the files that it leaves."""

import dataclasses
import importlib.util
import os
import time
import typing
from collections.abc import Generator, Iterable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

from streetroute.formats.csv_out import csv_bytes
from streetroute.formats.output import check_folder, write_folder
from streetroute.model.errors import InputError, warn
from streetroute.model.plan import Reason
from streetroute.model.progress import Progress, quiet
from streetroute.solvers.solve import cores
from streetroute.study.findings import Findings, findings_of, varied_columns
from streetroute.study.inputs import StudyInputs, input_files, run_keys
from streetroute.study.interrupts import stopping_on_ctrl_c
from streetroute.study.journal import FORMAT, Journal
from streetroute.study.one_run import Figures, carry_out
from streetroute.study.page import study_page
from streetroute.study.study_file import Run, Study, read_study

_FILES = ("results.csv", "report.html")
_OF_THE_CHEAPEST = ("served_share", "operating_cost", "cost_per_ride")
_INSTALL = 'dask is not installed (it comes with the extra "study")'


class StudyResult:
    """A finished study. Its public parts are the DataFrames `runs`, `fleets` and `cheapest`, and `reused`."""

    def __init__(self, rows: list[dict[str, Any]], columns: list[str], findings: Findings, reused: int) -> None:
        self.rows, self._columns, self.findings, self.reused = rows, columns, findings, reused

    def __repr__(self) -> str:
        return f"<StudyResult: {len(self.rows):,} runs>"

    @property
    def runs(self) -> Any:
        """The rows of results.csv."""
        import pandas

        return pandas.DataFrame(self.rows, columns=self._columns)

    @property
    def fleets(self) -> Any:
        """For each combination of the other settings, the fewest `shuttles` that reach the target share."""
        import pandas

        share = self.findings.target_share
        smallest = [(curve, curve.smallest(share)) for curve in self.findings.curves]
        return pandas.DataFrame({**c.settings, "shuttles": case.shuttles if case else None} for c, case in smallest)

    @property
    def cheapest(self) -> Any:
        """For each demand, map and set of rates, the service that reaches the target share at the least cost."""
        import pandas

        return pandas.DataFrame(
            {**curve.settings, "shuttles": case.shuttles, **{name: case.mean(name) for name in _OF_THE_CHEAPEST}}
            for curve, case in self.findings.cheapest()
        )


def run_study(
    file: str | os.PathLike[str],
    output: str | os.PathLike[str],
    *,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: Progress = quiet,
) -> StudyResult:
    """Run a study file into a folder, leaving out the runs that the folder already holds.

    Runs go to a dask `scheduler`, or to so many local `workers`: one a core by default. Workers are new processes,
    so a script needs the guard `if __name__ == "__main__":` unless `workers` is 1.
    """
    if workers is not None and (workers < 1 or scheduler is not None):
        raise InputError("workers counts local processes: it must be 1 or more, and cannot go with a scheduler")
    study, folder = read_study(Path(file)), Path(output)
    keys, inputs = run_keys(study), [study.path, *input_files(study)]
    check_folder(folder, _FILES, inputs)
    journal = Journal(folder, inputs)
    reused = sum(key in journal.done for key in keys)
    left = {key: run for key, run in zip(keys, study.runs, strict=True) if key not in journal.done}
    failed, began = {}, 0.0
    with closing(_carry_out_all(study, left, scheduler, workers, progress)) as finished:
        for done, (key, figures) in enumerate(finished, 1):
            if "error" in figures:
                failed[key] = figures
            else:
                journal.add(key, figures)
            # The first run may have waited for compiling, so the pace is taken after it.
            began = began or time.monotonic()
            progress(f"Running: {done:,} of {len(left):,} runs{_time_left(began, done - 1, len(left) - done)}")
    if failed:
        error = next(iter(failed.values()))["error"]
        warn(f"{len(failed):,} of the runs failed, and count in no figure; one with: {error}")
    runs = (_as_it_ran(run, journal.done.get(key)) for key, run in zip(keys, study.runs, strict=True))
    settings = [_settings_of(study, run) for run in runs]
    rows = [_row(key, own, journal.done.get(key) or failed[key]) for key, own in zip(keys, settings, strict=True)]
    names = _keys(settings)
    findings = findings_of(rows, names, study.target_share)
    # What a reader looks for comes first: the settings that vary, then the results.
    columns = _keys([varied_columns(rows, names), (name for name in _keys(rows) if name not in names), names])
    page = study_page(study.title, findings, rows, names)
    write_folder(folder, dict(zip(_FILES, (csv_bytes(columns, rows), page), strict=True)), inputs)
    return StudyResult(rows, columns, findings, reused)


def _carry_out_all(
    study: Study, runs: Mapping[str, Run], scheduler: str | None, workers: int | None, progress: Progress
) -> Generator[tuple[str, Figures]]:
    if not runs:
        return
    workers = min(workers or cores(), len(runs))
    if (scheduler or workers > 1) and importlib.util.find_spec("distributed") is None:
        if scheduler:
            raise InputError(f"{_INSTALL}, so no scheduler can be used")
        warn(f"{_INSTALL}, so the runs go one at a time")
        workers = 1
    inputs = StudyInputs(study, runs.values(), progress)
    if scheduler or workers > 1:
        from streetroute.study.cluster import run_on_cluster

        yield from run_on_cluster(runs, inputs, scheduler, workers, progress)
        return
    for key, run in runs.items():
        with stopping_on_ctrl_c():
            figures = carry_out(run, inputs)
        yield key, figures


def _time_left(began: float, done: int, left: int) -> str:
    if not done or not left:
        return ""
    seconds = (time.monotonic() - began) / done * left
    return f", about {seconds:.0f} s left" if seconds < 120 else f", about {seconds / 60:,.0f} min left"


def _as_it_ran(run: Run, figures: Figures | None) -> Run:
    """Stored runs with no service hours were made when the default weight lay on `vehicle`, not on `duty`."""
    if figures is None or "service_hours" in figures or run.settings.weight_vehicle is not None:
        return run
    return dataclasses.replace(run, settings=run.settings.model_copy(update={"weight_vehicle": 1}))


def _settings_of(study: Study, run: Run) -> dict[str, Any]:
    """As cells. The request table and the stop list have other names than in the study file: those are indicators."""
    values: dict[str, Any] = {"mode": run.mode, "network": run.network}
    values |= {"table": run.table} if run.pattern is None else run.pattern.model_dump()
    settings = dict(run.settings) | {f"weight_{name}": weight for name, weight in run.settings.weights.items()}
    values |= {"stop_list" if name == "stops" else name: settings[name] for name in run.setting_names}
    return {name: _cell(study, value) for name, value in values.items()}


def _cell(study: Study, value: Any) -> Any:
    if isinstance(value, Path):
        return (value.relative_to(study.path.parent) if value.is_relative_to(study.path.parent) else value).as_posix()
    if isinstance(value, dict):
        return "; ".join(f"{meaning}={header}" for meaning, header in value.items()) or None
    return f"({value[0]}, {value[1]})" if isinstance(value, tuple) else value


def _row(key: str, settings: Mapping[str, Any], figures: Figures) -> dict[str, Any]:
    row = {**settings, "error": None}
    for name, value in figures.items():
        if name == "unserved":
            row |= {f"unserved_{reason}": value.get(reason, 0) for reason in typing.get_args(Reason)}
        else:
            row[name] = value
    return {**row, "run": key, "format": FORMAT}


def _keys(rows: Iterable[Iterable[str]]) -> list[str]:
    return list(dict.fromkeys(name for row in rows for name in row))
