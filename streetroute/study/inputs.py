"""What a study's runs need from files: known by content, and read once so that workers need no disk."""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path

from streetroute.formats.files import require_file
from streetroute.formats.fleet_table import FleetTable
from streetroute.formats.trip_tables import TripTable, read_trips
from streetroute.maps.network import Network
from streetroute.maps.sources import open_network
from streetroute.model.progress import Progress
from streetroute.settings import NETWORK, names_in
from streetroute.study.study_file import Run, Study

_OF_READING = ("column", "encoding", "date_order", "time_unit")


def files_of(study: Study, run: Run) -> dict[str, Path]:
    files = {
        "network": study.network_file(run.network),
        "table": None if run.table is None else study.file(run.table),
        **run.settings.files,
    }
    return {name: path for name, path in files.items() if path is not None}


def run_keys(study: Study) -> list[str]:
    """For each run a digest of all that decides its result. Defaults are left out, so that new settings change none."""
    digests = {path: _digest(path) for path in input_files(study)}
    keys = []
    for run in study.runs:
        inputs = {
            "mode": run.mode,
            "generate": run.pattern and run.pattern.model_dump(mode="json", exclude_defaults=True),
            **run.settings.model_dump(mode="json", exclude_defaults=True),
            **{name: digests[path] for name, path in files_of(study, run).items()},
        }
        keys.append(hashlib.sha256(json.dumps(inputs, sort_keys=True).encode()).hexdigest()[:32])
    return keys


def input_files(study: Study) -> list[Path]:
    return list(dict.fromkeys(path for run in study.runs for path in files_of(study, run).values()))


def _digest(path: Path) -> str:
    require_file(path)
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class StudyInputs:
    """The networks, request tables and fleet tables of some runs."""

    def __init__(self, study: Study, runs: Iterable[Run], progress: Progress) -> None:
        self._networks: dict[str, Network] = {}
        self._tables: dict[str, TripTable] = {}
        self._fleets: dict[str, FleetTable] = {}
        for run in runs:
            files, settings = files_of(study, run), run.settings
            if "table" in files and _table_key(run) not in self._tables:
                self._tables[_table_key(run)] = read_trips(files["table"], settings)
            if _network_key(run) not in self._networks:
                self._networks[_network_key(run)] = open_network(files["network"], settings, progress)
            if "fleet" in files and _fleet_key(run) not in self._fleets:
                self._fleets[_fleet_key(run)] = FleetTable(files["fleet"], settings)

    def network(self, run: Run) -> Network:
        return self._networks[_network_key(run)]

    def table(self, run: Run) -> TripTable | None:
        return self._tables.get(_table_key(run))

    def fleet(self, run: Run) -> FleetTable | None:
        return self._fleets.get(_fleet_key(run))


def _key(run: Run, name: str | None, settings: Iterable[str]) -> str:
    return f"{name} {run.settings.model_dump_json(include=set(settings) - {'seed'})}"


def _network_key(run: Run) -> str:
    return _key(run, run.network, names_in(NETWORK))


def _table_key(run: Run) -> str:
    return _key(run, run.table, _OF_READING)


def _fleet_key(run: Run) -> str:
    return _key(run, None, ("fleet", "encoding", "capacity", "wheelchairs"))
