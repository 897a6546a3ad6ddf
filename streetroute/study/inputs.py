"""What a study's runs need from files. Each file is read once, here, so that workers need no disk."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from streetroute.demand.generate.generator import GeneratorFiles, read_files
from streetroute.demand.trips.reading import read_requests, service_area_of
from streetroute.io.fleet_table import FleetTable
from streetroute.io.trip_tables import TripTable
from streetroute.maps.network import Network
from streetroute.maps.sources import open_network
from streetroute.model.progress import Progress
from streetroute.model.settings import FormatSettings, NetworkSettings
from streetroute.model.settings.fields import Group
from streetroute.model.settings.groups import (
    AreaSettings,
    FleetSettings,
    SeatSettings,
    SeedSettings,
    SelectionSettings,
    StartSettings,
    ZoneSettings,
)
from streetroute.study.run_warnings import collected_warnings
from streetroute.study.study_file import Run


@dataclass(frozen=True)
class PreparedRun:
    """A run with what it has from files, and the `warnings` that reading them gave."""

    run: Run
    network: Network
    area: Any
    demand: TripTable | GeneratorFiles
    fleet: FleetTable | None
    warnings: list[str]


class InputReader:
    """Runs that read a file with the same settings share what was read."""

    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._read: dict[str, Any] = {}
        self._warnings: dict[str, list[str]] = {}

    def prepare(self, run: Run) -> PreparedRun:
        settings = run.settings
        area_key = _key(run, "area", AreaSettings)
        network_key = _key(run, f"network {run.network}", NetworkSettings)
        fleet_key = _key(run, "fleet", FleetSettings, SeatSettings, FormatSettings)

        def network() -> Network:
            return self._once(network_key, open_network, run.files["network"], settings, self._progress)

        area = self._once(area_key, service_area_of, settings)
        if run.generate is None:
            demand_key = self._read_table(run, network_key, network, area)
        else:
            options = {"ends", "day", *FormatSettings.model_fields, *run.generate.files}
            demand_key = f"generate {run.network} {run.generate.model_dump_json(include=options)}"
            self._once(demand_key, read_files, run.generate)
        return PreparedRun(
            run=run,
            network=network(),
            area=area,
            demand=self._read[demand_key],
            fleet=self._once(fleet_key, FleetTable, settings.fleet, settings) if settings.fleet else None,
            warnings=[w for key in (area_key, network_key, demand_key, fleet_key) for w in self._warnings.get(key, ())],
        )

    def _once(self, key: str, read: Callable[..., Any], *arguments: Any) -> Any:
        if key not in self._read:
            with collected_warnings(self._warnings.setdefault(key, [])):
                self._read[key] = read(*arguments)
        return self._read[key]

    def _read_table(self, run: Run, network_key: str, network: Callable[[], Network], area: Any) -> str:
        """Read a run's request table unless it has been read, and give its key.

        A table that is too large to hold is filtered for the run, and ends within zones are drawn for the run. Fewer
        runs can share such a table than a whole one.
        """
        whole_key = _key(run, f"table {run.table}", FormatSettings, ZoneSettings)
        if whole_key in self._read:
            return whole_key
        key = _key(run, network_key + whole_key, SelectionSettings, SeedSettings, StartSettings, AreaSettings)
        table = self._once(key, read_requests, run.files["table"], run.settings, network, area, self._progress)
        if not table.unlisted and run.settings.zones is None:
            self._read[whole_key] = table
            self._warnings[whole_key] = self._warnings[key]
        return key


def _key(run: Run, subject: str, *kinds: type[Group]) -> str:
    return f"{subject} {run.settings.of(*kinds)}"
