"""Flags made from the settings class, so that a setting is declared once."""

import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from streetroute.io.settings_file import read_settings
from streetroute.model.errors import InputError
from streetroute.settings import Settings, extras, names_in
from streetroute.settings import flag as flag

Command = TypeVar("Command", bound=Callable[..., Any])
Config = Annotated[Path | None, typer.Option(metavar="FILE", help="A TOML file of settings. Flags win over it.")]
File = Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The file to write.")]
Folder = Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The folder for the results.")]
NetworkName = Annotated[str, typer.Argument(metavar="NETWORK", help="helsinki, a saved network or an OSM file.")]


def with_settings(*groups: str, also: tuple[str, ...] = (), seeded: bool = True) -> Callable[[Command], Command]:
    """Give a command's `**flags` an option for each setting of some groups."""
    names = [name for name in (*names_in(*groups), *also) if seeded or name != "seed"]
    return with_options({name: Settings.model_fields[name] for name in names})


def with_options(fields: Mapping[str, Any]) -> Callable[[Command], Command]:
    """Give a command's `**flags` an option for each field of a model. One that is not given is None."""

    def decorate(command: Command) -> Command:
        own = [p for p in inspect.signature(command).parameters.values() if p.kind is not p.VAR_KEYWORD]
        parameters = [*own, *map(_option, fields, fields.values())]
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return command

    return decorate


def _option(name: str, field: Any) -> inspect.Parameter:
    """Values stay text here: the settings class reads and checks them."""
    group, unit, default = extras(field)["group"], extras(field)["unit"], field.default
    shown = f" Default: {default:.4g}." if type(default) is float else f" Default: {default}."
    shown = shown if default or type(default) in (int, float) else ""
    kind = list[str] if name == "column" else bool if field.annotation in (bool, bool | None) else str
    names = [f"{flag(name)}/--no-{flag(name)[2:]}" if kind is bool else flag(name)]
    option = typer.Option(
        *names,
        metavar=unit or None,
        help=f"{field.description}{shown}",
        show_default=False,
        rich_help_panel=group or None,
    )
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind | None, option]
    )


def given(flags: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in flags.items() if value not in (None, [], ())}


def settings_from(flags: Mapping[str, Any], config: Path | None) -> Settings:
    return read_settings(given(flags), config, flag)


def numbers(text: str, name: str, form: str) -> list[float]:
    try:
        values = [float(part) for part in text.split(",")]
    except ValueError:
        values = []
    if len(values) != len(form.split(",")):
        raise InputError(f"{flag(name)}: write {form}, not {text!r}")
    return values
