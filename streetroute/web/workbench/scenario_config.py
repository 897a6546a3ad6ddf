"""A filled-in form as the TOML file and the commands that carry it out."""

import shlex
from collections.abc import Iterator
from typing import Any

import tomli_w
from pydantic import Field

from streetroute.demand.generate.generator_settings import GeneratorSettings
from streetroute.maps.bundled import NETWORKS
from streetroute.model.checking import Strict, check
from streetroute.model.errors import InputError, unknown_name
from streetroute.model.settings import MODES, Settings, TableSettings, names_in
from streetroute.model.settings.fields import Group, flag
from streetroute.model.settings.groups import MachineSettings, ReportSettings
from streetroute.solvers.solve import cores
from streetroute.study.study_file import ITERATIONS
from streetroute.web.workbench.folder import InputFolder
from streetroute.web.workbench.stored import Setup, without

SETTINGS_FILE = "settings.toml"
STUDY_FILE = "study.toml"
COMMAND_FILE = "command.txt"
GENERATED_FILE = "trips.csv"


class _SweepOptions(Strict):
    target_share: float | None = Field(None, gt=0, le=1)
    workers: int | None = Field(None, ge=1, le=256)


def setting_names(action: str, mode: str, generated: bool) -> list[str]:
    """The settings that have an effect. The form keeps the others, but does not show them."""
    unused: list[type[Group]] = [TableSettings] if generated else []
    if action == "sweep":
        return names_in(MODES[mode], without=[*unused, MachineSettings, ReportSettings])
    return names_in(MODES[action], without=unused)


class ScenarioConfig:
    """A form's values, checked as the commands check them.

    Attributes:
        settings: Those that were given and have an effect, as TOML holds them. A sweep's lists are not among them.
        generator: The same for the generator of trips, or None if a table gives the trips.
        inputs: The files that these name. Each is checked to be one of the folder's.
    """

    def __init__(self, setup: Setup, folder: InputFolder) -> None:
        self._setup = setup
        self._folder = folder
        self._names = setting_names(setup.action, setup.sweep.mode, setup.requests is None)
        self.inputs = {folder.require_network(setup.network)} - set(NETWORKS)
        swept = setup.sweep.values if setup.action == "sweep" else {}
        unused = Settings.model_fields.keys() - self._names
        self.settings = self._checked(Settings, without(setup.settings, *unused, *swept))
        self.generator = None
        if setup.requests is None:
            given = without(setup.generate, *swept) | {"service_area": self.settings.get("service_area")}
            self.generator = self._checked(GeneratorSettings, given)
        else:
            self.inputs.add(folder.require_file(setup.requests))

    def texts(self) -> dict[str, str]:
        """The TOML file and the commands, by their files' names."""
        return self._study() if self._setup.action == "sweep" else self._one_run()

    def _checked(self, model: Any, given: dict[str, Any]) -> dict[str, Any]:
        chosen = check(model, given, "", flag)
        files = {name: self._folder.require_file(path.as_posix()) for name, path in chosen.files.items()}
        self.inputs.update(files.values())
        values = chosen.model_dump(mode="json", exclude_unset=True) | files | getattr(chosen, "lifted", {})
        return {name: int(v) if isinstance(v, float) and v.is_integer() else v for name, v in values.items()}

    def _one_run(self) -> dict[str, str]:
        setup = self._setup
        settings = self.settings
        if setup.action == "simulate":
            check(Settings, settings, "").require_set_fleet()
        elif "time_limit" not in settings:
            # A search that the clock ends could not be repeated.
            settings = {"iterations": ITERATIONS, "threads": cores()} | settings
        verb = "solve" if setup.action == "plan" else "simulate"
        requests = setup.requests or GENERATED_FILE
        commands = _command(verb, setup.network, requests, "--config", SETTINGS_FILE, "-o", "repeated")
        if self.generator is not None:
            flags = _flags(self.generator | {"seed": settings.get("seed", 0)})
            commands = _command("generate", setup.network, *flags, "--no-page", "-o", GENERATED_FILE) + commands
        return {SETTINGS_FILE: tomli_w.dumps(settings), COMMAND_FILE: commands}

    def _study(self) -> dict[str, str]:
        setup = self._setup
        sweep = setup.sweep
        options = check(_SweepOptions, {"target_share": sweep.target_share, "workers": sweep.workers}, "")
        study: dict[str, Any] = {
            "format": 1,
            "title": setup.name or "Shuttle study",
            "network": setup.network,
            "mode": sweep.mode,
        }
        study |= options.model_dump(exclude={"workers"}, exclude_none=True) | self.settings
        if self.generator is None:
            study["requests"] = setup.requests
        else:
            study["generate"] = generate = without(self.generator, *self.settings)
        for name in sweep.values:
            if name in self._names:
                study[name] = self._swept(Settings, {}, name)
            elif self.generator is not None and name in GeneratorSettings.model_fields:
                generate[name] = self._swept(GeneratorSettings, self.generator, name)
            else:
                raise InputError(f"the sweep cannot vary this: {unknown_name('setting', name, self._names)}")
        workers = ["--workers", str(options.workers)] if options.workers else []
        return {
            STUDY_FILE: tomli_w.dumps(study),
            COMMAND_FILE: _command("study", STUDY_FILE, *workers, "-o", "repeated"),
        }

    def _swept(self, model: Any, fixed: dict[str, Any], name: str) -> list[Any]:
        """The values to try for one name, each checked beside the fixed ones."""
        values = [self._checked(model, fixed | {name: value}).get(name) for value in self._setup.sweep.values[name]]
        if not values or None in values:
            raise InputError(f"{flag(name)}: list the values to try")
        return values


def _command(*words: str) -> str:
    return f"streetroute {shlex.join(words)}\n"


def _flags(values: dict[str, Any]) -> Iterator[str]:
    for name, value in values.items():
        if isinstance(value, dict):
            yield from (f"{flag(name)}={meaning}={header}" for meaning, header in value.items())
        elif isinstance(value, bool):
            yield flag(name if value else f"no_{name}")
        else:
            yield f"{flag(name)}={','.join(map(str, value)) if isinstance(value, list) else value}"
