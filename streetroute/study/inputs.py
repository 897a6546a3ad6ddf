"""What a study's runs need from files: known by content, and read once so that workers need no disk."""

import hashlib
import json
import os
from collections import defaultdict
from collections.abc import Iterable
from functools import cache, partial
from pathlib import Path
from typing import Any

from streetroute.demand.generate.generator import GeneratorFiles, read_files
from streetroute.demand.trips.reading import read_requests, service_area_of
from streetroute.io.files import require_file
from streetroute.io.fleet_table import FleetTable
from streetroute.io.shapes import parts_of
from streetroute.io.trip_tables import TripTable
from streetroute.maps.network import Network
from streetroute.maps.sources import open_network
from streetroute.model.progress import Progress
from streetroute.settings import NETWORK, names_in
from streetroute.study.run_warnings import collecting
from streetroute.study.study_file import Run, Study

_OF_READING = ("column", "encoding", "date_order", "time_unit", "zones")


def files_of(study: Study, run: Run) -> dict[str, Path]:
    files = {
        "network": study.network_file(run.network),
        "table": None if run.table is None else study.file(run.table),
        **(run.pattern.files if run.pattern else {}),
        **run.settings.files,
    }
    return {name: path for name, path in files.items() if path is not None}


@cache
def code_digest() -> str:
    """It tells versions of streetroute apart, also those between two releases, which share a number."""
    package = Path(__file__).parents[1]
    sources = sorted(path.read_text("utf-8") for path in package.rglob("*.py"))
    return hashlib.sha256(json.dumps(sources).encode()).hexdigest()[:16]


def run_keys(study: Study) -> list[str]:
    """For each run a digest of all that decides its result: the code, every setting and the content of its files."""
    digests = {path: _digest(path) for path in input_files(study)}
    keys = []
    for run in study.runs:
        inputs = {
            "code": code_digest(),
            "mode": run.mode,
            "has_fare": run.settings.has_fare,
            "generate": run.pattern and run.pattern.model_dump(mode="json", exclude={*run.pattern.files}),
            **run.settings.model_dump(mode="json"),
            **{name: digests[path] for name, path in files_of(study, run).items()},
        }
        keys.append(hashlib.sha256(json.dumps(inputs, sort_keys=True).encode()).hexdigest()[:32])
    return keys


def input_files(study: Study) -> list[Path]:
    return list(dict.fromkeys(path for run in study.runs for path in files_of(study, run).values()))


def _digest(path: Path) -> str:
    digests = []
    for part in parts_of(path):
        require_file(part)
        with part.open("rb") as file:
            digests.append(hashlib.file_digest(file, "sha256").hexdigest())
    return " ".join(digests)


class StudyInputs:
    """The networks, request tables, fleet tables and service areas of some runs, and the warnings that they drew."""

    def __init__(self, study: Study, runs: Iterable[Run], progress: Progress) -> None:
        self._networks: dict[str, Network] = {}
        self._tables: dict[str, TripTable] = {}
        self._fleets: dict[str, FleetTable] = {}
        self._pattern_files: dict[str, GeneratorFiles] = {}
        self._areas: dict[Path | None, Any] = {}
        self._said: dict[str, list[str]] = defaultdict(list)
        self.folder = f"{study.path.parent}{os.sep}"
        for run in runs:
            files, settings = files_of(study, run), run.settings
            if settings.service_area not in self._areas:
                with collecting(self._said[str(settings.service_area)]):
                    self._areas[settings.service_area] = service_area_of(settings)
            network = partial(self._open, run, files["network"], progress)
            if "table" in files and self.table(run) is None:
                said: list[str] = []
                with collecting(said):
                    table = read_requests(files["table"], settings, network, self.area(run), progress)
                key = _table_key(run) if table.lots is None and settings.zones is None else _sifted_key(run)
                self._tables[key], self._said[key] = table, said
            network()
            if run.pattern is not None and _pattern_key(run) not in self._pattern_files:
                with collecting(self._said[_pattern_key(run)]):
                    self._pattern_files[_pattern_key(run)] = read_files(run.pattern)
            if "fleet" in files and _fleet_key(run) not in self._fleets:
                with collecting(self._said[_fleet_key(run)]):
                    self._fleets[_fleet_key(run)] = FleetTable(files["fleet"], settings)

    def _open(self, run: Run, path: Path, progress: Progress) -> Network:
        if _network_key(run) not in self._networks:
            with collecting(self._said[_network_key(run)]):
                self._networks[_network_key(run)] = open_network(path, run.settings, progress)
        return self.network(run)

    def warnings(self, run: Run) -> list[str]:
        """Those of reading this run's files."""
        demand = [_pattern_key(run)] if run.pattern else [_table_key(run), _sifted_key(run)]
        keys = (str(run.settings.service_area), _network_key(run), *demand, _fleet_key(run))
        return [text for key in keys for text in self._said.get(key, ())]

    def pattern_files(self, run: Run) -> GeneratorFiles:
        return self._pattern_files[_pattern_key(run)]

    def area(self, run: Run) -> Any:
        return self._areas[run.settings.service_area]

    def network(self, run: Run) -> Network:
        return self._networks[_network_key(run)]

    def table(self, run: Run) -> TripTable | None:
        return self._tables.get(_table_key(run)) or self._tables.get(_sifted_key(run))

    def fleet(self, run: Run) -> FleetTable | None:
        return self._fleets.get(_fleet_key(run))


def _key(run: Run, name: str | None, settings: Iterable[str]) -> str:
    return f"{name} {run.settings.model_dump_json(include=set(settings))}"


def _network_key(run: Run) -> str:
    return _key(run, run.network, set(names_in(NETWORK)) - {"seed"})


def _pattern_key(run: Run) -> str:
    assert run.pattern is not None
    options = {"ends", "day", "column", "encoding", *run.pattern.files}
    return f"{run.network} {run.pattern.model_dump_json(include=options)}"


def _table_key(run: Run) -> str:
    return _key(run, run.table, _OF_READING)


def _sifted_key(run: Run) -> str:
    """For a table that is too large to hold, or whose ends are drawn within zones."""
    return _key(run, _network_key(run) + _table_key(run), ("since", "until", "sample", "seed", "start", "service_area"))


def _fleet_key(run: Run) -> str:
    return _key(run, None, ("fleet", "encoding", "capacity", "wheelchairs"))
