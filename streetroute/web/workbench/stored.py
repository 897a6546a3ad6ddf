"""What the workbench stores: the form as it was filled in, and a scenario that was run from it."""

from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from streetroute.io.files import read_json
from streetroute.io.json_out import json_bytes
from streetroute.io.output import write_file
from streetroute.model.checking import Model, Strict, check
from streetroute.model.errors import check_format
from streetroute.model.settings import Settings

FORMAT = 1
MAX_NAME = 200


class Sweep(Strict):
    """`values` has those to try for a setting, or for an option of the generator."""

    mode: Literal["simulate", "plan"] = "simulate"
    values: dict[str, list[Any]] = Field(default_factory=dict)
    target_share: Any = None
    workers: Any = None


# FastAPI prints a warning if the model of a body is built late.
class Setup(Strict, defer_build=False):
    """Values are kept as typed, right or wrong. With no table of `requests`, the options in `generate` make one."""

    name: str = Field(default="", max_length=MAX_NAME)
    action: Literal["plan", "simulate", "sweep"] = "plan"
    network: str = "helsinki"
    requests: str | None = None
    generate: dict[str, Any] = Field(default_factory=dict)
    settings: dict[str, Any] = Field(default_factory=dict)
    sweep: Sweep = Field(default_factory=Sweep)

    def on_map(self, network: str) -> "Setup":
        """The same on a map, without what was clicked or drawn on another."""
        if network == self.network:
            return self
        settings = without(self.settings, "depot", "service_area")
        return self.model_copy(
            update={"network": network, "settings": settings, "generate": without(self.generate, "hub")}
        )

    def first_run(self) -> "Setup":
        """A sweep's first run, or else this one."""
        if self.action != "sweep":
            return self
        first = self.model_copy(update={"action": self.sweep.mode}, deep=True)
        for name, values in self.sweep.values.items():
            (first.settings if name in Settings.model_fields else first.generate)[name] = values[0]
        return first


class Draft(Strict):
    format: Literal[1] = 1
    setup: Setup


class ScenarioOutcome(Strict):
    """A sweep's `fleets` are its table of the smallest fleets, with the header first.

    `left_out` says which rows of its demand count in no figure.
    """

    state: Literal["done", "failed", "cancelled"]
    error: str = ""
    warnings: list[str] = Field(default_factory=list)
    fleets: list[list[str]] = Field(default_factory=list)
    left_out: str = ""


class Scenario(Strict):
    """It has no outcome while it runs, nor if the workbench was closed meanwhile."""

    format: Literal[1] = 1
    created: str
    setup: Setup
    outcome: ScenarioOutcome | None = None


FIRST_SETUP = Setup(
    action="simulate",
    generate={"riders": 60},
    settings={"vehicles": 5, "max_walk": 250},
    sweep=Sweep(values={"vehicles": [3, 4, 5, 6, 8], "seed": [1, 2]}),
)


def without(values: dict[str, Any], *names: str) -> dict[str, Any]:
    return {name: value for name, value in values.items() if name not in names}


def read_stored(model: type[Model], path: Path) -> Model:
    document = read_json(path)
    check_format(document, FORMAT, str(path))
    return check(model, document, str(path))


def write_stored(stored: Draft | Scenario, path: Path) -> None:
    content = json_bytes(stored.model_dump(), indent=True)
    write_file(path, content, is_ours=lambda head: b'"format"' in head)
