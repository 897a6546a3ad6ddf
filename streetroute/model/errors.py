"""The errors and the warning that streetroute raises."""

import difflib
import warnings
from collections.abc import Iterable


class StreetrouteError(Exception):
    """A failure whose message is written for the user."""


class InputError(StreetrouteError, ValueError):
    """A file, setting or argument cannot be used as it is."""


class SolverError(StreetrouteError):
    """The chosen solver cannot take this problem. The message names the rule or the size."""


class DownloadError(StreetrouteError):
    """Nominatim or Overpass gave no usable answer."""


class StreetrouteWarning(UserWarning):
    """The run goes on, but the user should know."""


def warn(message: str) -> None:
    warnings.warn(message, StreetrouteWarning, stacklevel=3)


def unknown_name(kind: str, name: str, known: Iterable[str]) -> str:
    """Word a complaint about a misspelt name, with the nearest known one."""
    nearest = difflib.get_close_matches(name, list(known), n=1, cutoff=0)
    hint = f"; the nearest known one is {nearest[0]!r}" if nearest else ""
    return f"unknown {kind} {name!r}{hint}"


def check_format(document: object, newest: int, source: str) -> None:
    number = document.get("format") if isinstance(document, dict) else None
    if isinstance(number, int) and number > newest:
        raise InputError(f"{source}: format {number} is newer than this version reads ({newest}); upgrade streetroute")
