"""The fields of the page's forms, made from the classes of the settings and of the generator's settings."""

import re
from collections.abc import Iterator
from typing import Any, Literal, get_args, get_origin

from streetroute.demand.generate.generator_settings import GeneratorSettings
from streetroute.io.tables.columns import REQUESTS
from streetroute.model.settings import LIMITS_TO_LIFT, Settings
from streetroute.model.settings.fields import flag, unit_of
from streetroute.web.workbench.scenario_config import setting_names

# Only where the name itself reads badly. A setting that is not listed gets its field all the same.
_LABELS = {
    "vehicles": "Shuttles",
    "capacity": "Seats",
    "wheelchairs": "Wheelchair spaces",
    "fleet": "Fleet table",
    "stops": "Approved stops",
    "column": "Columns",
    "max_walk": "Longest walk",
    "max_wait": "Longest wait",
    "max_ride": "Longest ride",
    "max_detour": "Longest detour",
    "max_early": "Earliest before an appointment",
    "report_riders": "Show riders' ids and doors",
    "cost_per_vehicle": "Cost per shuttle",
    "iterations": "Search steps",
    "riders": "Requests",
    "ends": "Where trips go",
    "min_distance": "Shortest trip",
    "max_distance": "Longest trip",
    "mean_distance": "Mean trip",
    "to_hub": "Share to the hub",
}
_UNITS = {"SECONDS": "s", "METRES": "m", "M/S": "m/s"}
_KINDS = {"FILE": "file", "LON,LAT": "point", "MEANING=HEADER": "pairs", "": "switch"}


def label(name: str) -> str:
    return _LABELS.get(name, name.replace("_", " ").capitalize())


def forms() -> dict[str, Any]:
    """`applies` has the settings in use for each action, mode of a sweep and kind of demand."""
    return {
        "settings": [_field(*entry) for entry in Settings.model_fields.items()],
        "generate": [_field(*entry) for entry in GeneratorSettings.model_fields.items() if entry[0] != "service_area"],
        "applies": {
            f"{action} {mode} {demand}": setting_names(action, mode, demand == "generated")
            for action in ("plan", "simulate", "sweep")
            for mode in ("plan", "simulate")
            for demand in ("table", "generated")
        },
        "meanings": [meaning for meaning in REQUESTS.spellings if meaning != "generated_from"],
    }


def _field(name: str, field: Any) -> dict[str, Any]:
    unit = unit_of(field)
    words = list(_words(field.annotation))
    if name in LIMITS_TO_LIFT:
        unit = unit.removesuffix("|none")
        words = ["none"]
    last = unit.rpartition("|")[2]
    is_number = bool({"N", "X", *_UNITS} & set(unit.split("|")))
    return {
        "name": name,
        "flag": flag(name),
        "label": label(name),
        "help": re.sub(
            r"--([a-z-]+)", lambda found: f"\u201c{label(found[1].replace('-', '_'))}\u201d", field.description
        ),
        "group": field.title,
        "kind": _KINDS.get(last) or ("number" if is_number else "choice" if words else "text"),
        "words": words,
        "unit": _UNITS.get(unit, ""),
        "default": float(f"{field.default:.4g}") if isinstance(field.default, float) else field.default,
    }


def _words(annotation: Any) -> Iterator[str]:
    if get_origin(annotation) is Literal:
        yield from get_args(annotation)
    else:
        for part in get_args(annotation):
            yield from _words(part)
