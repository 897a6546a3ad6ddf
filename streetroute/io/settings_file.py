"""Settings from keywords and TOML files."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from streetroute.io.files import read_toml
from streetroute.model.checking import Strict, check
from streetroute.model.errors import warn
from streetroute.model.paths import FileName
from streetroute.model.settings import LIMITS_TO_LIFT, Settings
from streetroute.model.settings.fields import names_file


def read_settings(
    given: Mapping[str, Any], config: FileName | None = None, rename: Callable[[str], str] = str
) -> Settings:
    """Settings from keywords over those of a TOML file."""
    stored = {}
    if config is not None:
        stored = from_file(read_toml(Path(config)), Path(config))
        check(Settings, stored, str(config))
        if given.get("vehicles") not in (None, "auto"):
            stored.pop("fleet", None)
    stated = {key: value for key, value in given.items() if value is not None}
    lifted = {key: "none" for key in LIMITS_TO_LIFT if key in given and key not in stated}
    chosen = check(Settings, stored | stated | lifted, "", rename)
    if chosen.fleet is not None and chosen.vehicles not in (None, "auto"):
        warn(f"{rename('vehicles')} has no effect: the shuttles are those of {chosen.fleet}")
    return chosen


def dashless(document: Mapping[str, Any]) -> dict[str, Any]:
    """A file's keys may be spelt as flags are."""
    return {key.replace("-", "_"): value for key, value in document.items()}


def from_file(document: Mapping[str, Any], path: Path, model: type[Strict] = Settings) -> dict[str, Any]:
    """File names are relative to the file."""
    return {
        key: path.parent / value if names_file(model, key, value) else value
        for key, value in dashless(document).items()
    }
