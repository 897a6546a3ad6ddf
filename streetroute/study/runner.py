"""Run a study: what is left to do, where it runs, and the files that it leaves."""

import hashlib
import importlib.util
import itertools
import re
import time
from collections.abc import Generator, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

from streetroute.io.csv_out import csv_bytes
from streetroute.io.output import check_folder, write_file, write_folder
from streetroute.model.errors import InputError, warn
from streetroute.model.paths import FileName
from streetroute.model.progress import Progress, count_of, quiet
from streetroute.model.settings.groups import WeightSettings
from streetroute.results.pages.wording import counted
from streetroute.solvers.solve import cores
from streetroute.study.findings import Findings, unique
from streetroute.study.inputs import InputReader
from streetroute.study.interrupts import stopping_on_ctrl_c
from streetroute.study.journal import FORMAT, NAME, Journal
from streetroute.study.local_workers import run_on_workers
from streetroute.study.one_run import Figures, carry_out
from streetroute.study.page import study_page
from streetroute.study.run_keys import run_keys
from streetroute.study.run_warnings import warnings_of
from streetroute.study.study_file import Run, read_study

_TABLE = "results.csv"
_PAGE = "report.html"
_OF_THE_CHEAPEST = ("served_share", "operating_cost", "cost_per_ride")


class StudyResult:
    """A finished study, as `run_study` returns it.

    Attributes:
        runs: A DataFrame with a row for each run, as in results.csv.
        fleets: A DataFrame with the smallest fleet that reaches the target share, for each service.
        cheapest: A DataFrame with the cheapest service that reaches the target share. It is empty with no rates.
        reused: How many of the runs were kept from before.
    """

    def __init__(self, columns: list[str], findings: Findings, reused: int) -> None:
        self.rows = findings.rows
        self.findings = findings
        self.reused = reused
        self._columns = columns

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
        smallest = [(curve.service, curve.smallest(share)) for curve in self.findings.curves]
        return pandas.DataFrame({**service, "shuttles": case and case.shuttles} for service, case in smallest)

    @property
    def cheapest(self) -> Any:
        """For each demand, map and set of rates, the service that reaches the target share at the least cost."""
        import pandas

        return pandas.DataFrame(
            {**case.service, "shuttles": case.shuttles, **{name: case.mean(name) for name in _OF_THE_CHEAPEST}}
            for case in self.findings.cheapest
        )


def run_study(
    file: FileName,
    output: FileName,
    *,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: Progress = quiet,
) -> StudyResult:
    """Run a study file into a folder, leaving out the runs that the folder already holds.

    Args:
        file: A TOML file that lists the values to try.
        output: The folder for results.csv, report.html and runs.jsonl. A study that was stopped resumes from it.
        scheduler: The address of a dask scheduler, whose workers then carry out the runs.
        workers: The number of local processes, one for each core by default. It cannot go with `scheduler`. Unless it
            is 1, a script must call this function under `if __name__ == "__main__":`.
        progress: A function that is given a line of text for each step, such as `print`.

    Returns:
        The runs and what they show. A run that failed is a row with its `error`.

    Raises:
        InputError: The study file, or a file that it names, cannot be used, or `output` holds someone else's files.
    """
    if workers is not None and (workers < 1 or scheduler is not None):
        raise InputError("workers counts local processes: it must be 1 or more, and cannot go with a scheduler")
    study = read_study(Path(file))
    files = unique(path for run in study.runs for path in run.files.values())
    keys = run_keys(study.runs, files)
    folder = Path(output)
    inputs = [Path(file), *files]
    check_folder(folder, (_TABLE, _PAGE), inputs)
    journal = Journal(folder, inputs)
    left = {key: run for key, run in zip(keys, study.runs, strict=True) if key not in journal.done}
    if left and journal.outdated:
        _keep_outdated(folder, journal.outdated)
    results = dict(journal.done)
    began = 0.0
    with closing(_carry_out_all(left, scheduler, workers, progress)) as finished:
        for done, (key, figures) in enumerate(finished, 1):
            results[key] = figures
            if "error" not in figures:
                journal.add(key, figures)
            # The first run may have waited for compiling, so the pace is taken after it.
            began = began or time.monotonic()
            progress(count_of("Running", done, len(left), f"runs{_time_left(began, done - 1, len(left) - done)}"))
    settings = [_settings_of(run) for run in study.runs]
    rows = [
        {**own, "error": None, **results[key], "run": key, "format": FORMAT}
        for key, own in zip(keys, settings, strict=True)
    ]
    findings = Findings(rows, unique(itertools.chain(*settings)), study.target_share)
    # What a reader looks for comes first: the settings that vary, then the results.
    of_results = (name for row in rows for name in row if name not in findings.tried)
    columns = unique([*findings.varied, *of_results, *findings.settings])
    write_folder(folder, {_TABLE: csv_bytes(columns, rows), _PAGE: study_page(study.title, findings)}, inputs)
    for text in warnings_of(rows):
        warn(text)
    if errors := [row["error"] for row in rows if row["error"]]:
        warn(f"{len(errors):,} of the runs failed, and count in no figure; one with: {errors[0]}")
    return StudyResult(columns, findings, reused=sum(key in journal.done for key in keys))


def _keep_outdated(folder: Path, keys: set[str]) -> None:
    """Copy results.csv if it has runs of another version. The journal keeps their figures, but not their settings."""
    places = NAME
    results = folder / _TABLE
    content = results.read_bytes() if results.is_file() else b""
    if not keys.isdisjoint(re.findall(r"\b[0-9a-f]{32}\b", content.decode(errors="replace"))):
        copy = folder / f"results-earlier-{hashlib.sha256(content).hexdigest()[:8]}.csv"
        if not copy.exists():
            write_file(copy, content, is_ours=lambda _: False)
        places += f" and {copy.name}"
    warn(
        f"the folder holds {counted(len(keys), 'run')} of another version of streetroute, kept in {places}; "
        "only this version's runs count, so the study is worked out again"
    )


def _carry_out_all(
    runs: Mapping[str, Run], scheduler: str | None, workers: int | None, progress: Progress
) -> Generator[tuple[str, Figures]]:
    if not runs:
        return
    workers = min(workers or cores(), len(runs))
    if scheduler and importlib.util.find_spec("distributed") is None:
        raise InputError('a scheduler needs dask: pip install "streetroute[study]"')
    reader = InputReader(progress)
    prepared = {key: reader.prepare(run) for key, run in runs.items()}
    if scheduler:
        from streetroute.study.cluster import run_on_cluster

        yield from run_on_cluster(prepared, scheduler, progress)
    elif workers > 1:
        yield from run_on_workers(prepared, workers, progress)
    else:
        for key, run in prepared.items():
            with stopping_on_ctrl_c():
                figures = carry_out(run)
            yield key, figures


def _time_left(began: float, done: int, left: int) -> str:
    if not done or not left:
        return ""
    seconds = (time.monotonic() - began) / done * left
    return f", about {seconds:.0f} s left" if seconds < 120 else f", about {seconds / 60:,.0f} min left"


def _settings_of(run: Run) -> dict[str, Any]:
    """Settings as cells. `requests` and `stops` become `table` and `stop_list`, as indicators have their names."""
    values: dict[str, Any] = {"mode": run.mode, "network": run.network}
    values |= {"table": run.table} if run.generate is None else run.generate.model_dump()
    settings = dict(run.settings) | run.settings.of(WeightSettings) | run.settings.lifted
    values |= {"stop_list" if name == "stops" else name: settings[name] for name in run.setting_names}
    return {name: _cell(run.folder, value) for name, value in values.items()}


def _cell(folder: Path, value: Any) -> Any:
    if isinstance(value, Path):
        return (value.relative_to(folder) if value.is_relative_to(folder) else value).as_posix()
    if isinstance(value, dict):
        return "; ".join(f"{meaning}={header}" for meaning, header in value.items()) or None
    return f"({value[0]}, {value[1]})" if isinstance(value, tuple) else value
