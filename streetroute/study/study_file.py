"""A study file, and the runs that it stands for."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from streetroute.demand.generate.generator_settings import GeneratorSettings
from streetroute.io.files import read_toml
from streetroute.io.settings_file import dashless, from_file
from streetroute.maps.bundled import NETWORKS
from streetroute.model.checking import Strict, check
from streetroute.model.errors import InputError, check_format, unknown_name
from streetroute.model.settings import MODES, Settings, names_in
from streetroute.model.settings.groups import MachineSettings, ReportSettings

MAX_RUNS = 20_000
ITERATIONS = 10_000

# A study's page shows no rider.
_SETTINGS = {mode: names_in(kind, without=[ReportSettings]) for mode, kind in MODES.items()}
# These shape generated demand too, and may stand on either side of [generate].
_SHARED = [name for name in GeneratorSettings.model_fields if name in Settings.model_fields]
_POINTS = ("depot", "hub")


class _StudyKeys(Strict):
    """The keys that hold for the whole study."""

    format: Literal[1] = 1
    title: str | None = None
    target_share: float = Field(0.95, gt=0, le=1)
    generate: dict = Field(default_factory=dict)


class _RunKeys(Strict):
    """The keys of a run that are no settings."""

    network: str
    mode: Literal["simulate", "plan"] = "simulate"
    requests: str | None = None


@dataclass(frozen=True)
class Run:
    """One combination of values. `network` and `table` are as the file spells them. It has `table` or `generate`.

    `folder` is that of the study file, where the names of files start from.
    """

    mode: str
    network: str
    table: str | None
    generate: GeneratorSettings | None
    settings: Settings
    folder: Path

    @property
    def setting_names(self) -> list[str]:
        return names_in(MODES[self.mode], without=[ReportSettings, MachineSettings])

    @property
    def files(self) -> dict[str, Path]:
        """The files that it reads, by the names of their settings. A network that is no file may be bundled."""
        network = self.folder / self.network
        files = {"network": network if network.is_file() else NETWORKS.get(self.network.lower(), network)}
        files |= self.generate.files if self.generate else {"table": self.folder / str(self.table)}
        return files | self.settings.files


@dataclass(frozen=True)
class Study:
    title: str
    target_share: float
    runs: list[Run]


def read_study(path: Path) -> Study:
    document = dashless(read_toml(path))
    source = str(path)
    check_format(document, 1, source)
    known = [*_StudyKeys.model_fields, *_RunKeys.model_fields, *Settings.model_fields]
    for key in document:
        if key not in known:
            raise InputError(f"{source}: {unknown_name('key', key, known)}")
        if key in MachineSettings.model_fields:
            raise InputError(f"{source}: {key} would make the results depend on the machine; use iterations")
    if ("requests" in document) == ("generate" in document):
        raise InputError(f'{source}: give the demand as either requests = "FILE" or a [generate] table')
    if "fleet" in document and document.get("vehicles", "auto") != "auto":
        raise InputError(f"{source}: give either vehicles or fleet tables")
    head = check(_StudyKeys, {key: document.pop(key) for key in _StudyKeys.model_fields if key in document}, source)
    generate = dashless(head.generate)
    for key in _SHARED:
        if key in generate and document.setdefault(key, generate[key]) != generate.pop(key):
            raise InputError(f"{source}: {key} holds for the runs and for [generate] alike; give it once")
    if misplaced := [key for key in generate if key in known]:
        raise InputError(f"{source}: {misplaced[0]} stands in [generate]; move it above that line")
    values = _listed(document, source)
    generator_values = _listed(generate, source)
    # Door-to-door service is always tried.
    if 0 not in values.setdefault("max_walk", [Settings().max_walk]):
        values["max_walk"].insert(0, 0)
    if (count := math.prod(map(len, (*values.values(), *generator_values.values())))) > MAX_RUNS:
        raise InputError(f"{source}: {count:,} runs, over the limit of {MAX_RUNS:,} for one study")
    runs = [_run(path, *pair) for pair in itertools.product(_combinations(values), _combinations(generator_values))]
    modes = {run.mode for run in runs}
    for key in values:
        if key in Settings.model_fields and not any(key in _SETTINGS[mode] for mode in modes):
            raise InputError(f"{source}: {key} has no effect with mode = {modes.pop()!r}")
    distinct_runs = list({repr(run): run for run in runs}.values())
    return Study(head.title or path.stem, head.target_share, distinct_runs)


def _listed(document: Mapping[str, Any], source: str) -> dict[str, list[Any]]:
    """The values to try for each key. A point, and the names of columns, are one value though written as a list."""
    listed = {}
    for key, value in document.items():
        if value == []:
            raise InputError(f"{source}: {key} lists no value")
        many = isinstance(value, list) and key != "column" and (key not in _POINTS or isinstance(value[0], list | str))
        listed[key] = value if many else [value]
    return listed


def _combinations(values: Mapping[str, list[Any]]) -> Iterator[dict[str, Any]]:
    return (dict(zip(values, chosen, strict=True)) for chosen in itertools.product(*values.values()))


def _run(path: Path, chosen: Mapping[str, Any], generate: Mapping[str, Any]) -> Run:
    subject = check(_RunKeys, {key: chosen[key] for key in _RunKeys.model_fields if key in chosen}, str(path))
    given = {"iterations": ITERATIONS, "threads": 1, **chosen}
    own = from_file({key: value for key, value in given.items() if key in _SETTINGS[subject.mode]}, path)
    if own.get("vehicles") == "auto" and subject.mode != "plan":
        raise InputError(f'{path}: vehicles = "auto" needs mode = "plan"; for a simulation, list the numbers to try')
    generate = from_file(generate, path, GeneratorSettings) | {key: own[key] for key in _SHARED if key in own}
    return Run(
        subject.mode,
        subject.network,
        subject.requests,
        check(GeneratorSettings, generate, f"{path}: generate") if subject.requests is None else None,
        check(Settings, own, str(path)).with_fleet_size(planned=subject.mode == "plan"),
        path.parent,
    )
