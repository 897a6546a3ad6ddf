"""Flags made from the settings class, so that a setting is declared once."""

import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from streetroute.io.settings_file import read_settings
from streetroute.model.errors import InputError
from streetroute.model.settings import Settings, with_keywords
from streetroute.model.settings.fields import Group, flag, unit_of

Command = TypeVar("Command", bound=Callable[..., Any])
Config = Annotated[Path | None, typer.Option(metavar="FILE", help="A TOML file of settings. Flags win over it.")]
File = Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The file to write.")]
Folder = Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The folder for the results.")]
NetworkName = Annotated[str, typer.Argument(metavar="NETWORK", help="helsinki, a saved network or an OSM file.")]


def with_flags(kind: type[Group]) -> Callable[[Command], Command]:
    """Give a command's `**flags` an option for each of these settings. One that is not given is None."""
    return with_keywords(_option(name, field) for name, field in kind.model_fields.items())


def _option(name: str, field: Any) -> inspect.Parameter:
    """Values stay text here: the settings class reads and checks them."""
    default = field.default
    shown = f" Default: {default:.4g}." if type(default) is float else f" Default: {default}."
    shown = shown if default or type(default) in (int, float) else ""
    kind = list[str] if name == "column" else bool if field.annotation in (bool, bool | None) else str
    names = [f"{flag(name)}/--no-{flag(name)[2:]}" if kind is bool else flag(name)]
    option = typer.Option(
        *names,
        metavar=unit_of(field) or None,
        help=f"{field.description}{shown}",
        show_default=False,
        rich_help_panel=field.title,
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
