"""A filled-in form as the TOML file and the commands that carry it out."""

import shlex
from collections.abc import Iterator, Mapping
from typing import Any

import tomli_w
from pydantic import Field

from streetroute.demand.generate.generator_settings import GeneratorSettings
from streetroute.maps.bundled import NETWORKS
from streetroute.model.checking import Model, Strict, check
from streetroute.model.errors import InputError, unknown_name
from streetroute.settings import PLANNING, SIMULATION, TABLE, Settings, flag, names_in
from streetroute.solvers.solve import cores
from streetroute.study.study_file import ITERATIONS
from streetroute.web.workbench.folder import InputFolder
from streetroute.web.workbench.stored import Setup

SETTINGS_FILE = "settings.toml"
STUDY_FILE = "study.toml"
COMMAND_FILE = "command.txt"
GENERATED_FILE = "trips.csv"
NOT_IN_A_SWEEP = ("time_limit", "threads", "report_riders")
_GROUPS = {"plan": PLANNING, "simulate": SIMULATION}


class _SweepOptions(Strict):
    target_share: float | None = Field(None, gt=0, le=1)
    workers: int | None = Field(None, ge=1, le=256)


def setting_names(action: str, mode: str, generated: bool) -> list[str]:
    """The settings that have an effect. The form keeps the others, but does not show them."""
    groups = [group for group in _GROUPS.get(action, _GROUPS[mode]) if not (generated and group == TABLE)]
    return [name for name in names_in(*groups) if action != "sweep" or name not in NOT_IN_A_SWEEP]


class ScenarioConfig:
    """It checks every value as the commands do, and that every file is one of the folder's: those are its `inputs`."""

    def __init__(self, setup: Setup, folder: InputFolder) -> None:
        self.setup = setup
        self._folder = folder
        self.inputs = {folder.require_network(setup.network)} - set(NETWORKS)
        self._names = setting_names(setup.action, setup.sweep.mode, setup.requests is None)
        swept = setup.sweep.values if setup.action == "sweep" else {}
        unused = (Settings.model_fields.keys() - self._names) | swept.keys()
        self.settings = self._checked(Settings, {k: v for k, v in setup.settings.items() if k not in unused})
        self.pattern = None
        if setup.requests is None:
            given = {name: value for name, value in setup.generate.items() if name not in swept}
            self.pattern = self._checked(GeneratorSettings, given | {"service_area": self.settings.get("service_area")})
        else:
            self.inputs.add(folder.require_file(setup.requests))

    def _checked(self, model: type[Model], given: Mapping[str, Any]) -> dict[str, Any]:
        """The values that were given, as TOML holds them."""
        chosen: Any = check(model, dict(given), "", flag)
        files = {name: self._folder.require_file(path.as_posix()) for name, path in chosen.files.items()}
        self.inputs.update(files.values())
        values = chosen.model_dump(mode="json", exclude_unset=True) | files | getattr(chosen, "lifted", {})
        return {name: int(v) if isinstance(v, float) and v.is_integer() else v for name, v in values.items()}

    def texts(self) -> dict[str, str]:
        """The TOML file and the commands, by their files' names."""
        name, document, commands = self._study() if self.setup.action == "sweep" else self._one_run()
        lines = (shlex.join(["streetroute", *command]) for command in commands)
        return {name: tomli_w.dumps(document), COMMAND_FILE: "".join(f"{line}\n" for line in lines)}

    def _one_run(self) -> tuple[str, dict[str, Any], list[list[str]]]:
        setup, settings, commands = self.setup, dict(self.settings), []
        if setup.action == "simulate":
            check(Settings, settings, "").require_set_fleet()
        elif "time_limit" not in settings:
            # A search that the clock ends could not be repeated.
            settings = {"iterations": ITERATIONS, "threads": cores()} | settings
        if self.pattern is not None:
            options = _flags(self.pattern | {"seed": settings.get("seed", 0)})
            commands.append(["generate", setup.network, *options, "--no-page", "-o", GENERATED_FILE])
        run = ["solve" if setup.action == "plan" else "simulate", setup.network, setup.requests or GENERATED_FILE]
        return SETTINGS_FILE, settings, [*commands, [*run, "--config", SETTINGS_FILE, "-o", "repeated"]]

    def _study(self) -> tuple[str, dict[str, Any], list[list[str]]]:
        setup, sweep = self.setup, self.setup.sweep
        options = check(_SweepOptions, sweep.model_dump(include=set(_SweepOptions.model_fields)), "")
        settings = dict(self.settings)
        pattern = {name: value for name, value in (self.pattern or {}).items() if name not in settings}
        known = [*self._names, *(() if self.pattern is None else GeneratorSettings.model_fields)]
        for name, values in sweep.values.items():
            if name not in known:
                raise InputError(f"the sweep cannot vary this: {unknown_name('setting', name, known)}")
            model, base, into = (
                (Settings, {}, settings) if name in self._names else (GeneratorSettings, self.pattern, pattern)
            )
            into[name] = [self._checked(model, {**(base or {}), name: value}).get(name) for value in values]
            if not values or None in into[name]:
                raise InputError(f"{flag(name)}: list the values to try")
        title = setup.name or "Shuttle study"
        head = {"title": title, "network": setup.network, "mode": sweep.mode, "requests": setup.requests}
        document = {"format": 1, **head, "target_share": options.target_share, **settings}
        document = {name: value for name, value in document.items() if value is not None}
        demand = {} if self.pattern is None else {"generate": pattern}
        workers = ["--workers", str(options.workers)] if options.workers else []
        return STUDY_FILE, document | demand, [["study", STUDY_FILE, *workers, "-o", "repeated"]]


def _flags(values: Mapping[str, Any]) -> Iterator[str]:
    for name, value in values.items():
        if isinstance(value, dict):
            yield from (f"{flag(name)}={meaning}={header}" for meaning, header in value.items())
        elif isinstance(value, bool):
            yield flag(name if value else f"no_{name}")
        else:
            yield f"{flag(name)}={','.join(map(str, value)) if isinstance(value, list) else value}"
