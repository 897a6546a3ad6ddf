"""The settings of a run, and which groups of them each kind of work takes.

A class here is the sum of its bases. pydantic lists their fields from the last base to the first.
"""

import inspect
from collections.abc import Callable, Iterable
from inspect import Parameter
from pathlib import Path
from typing import Any, Self, TypeVar

from streetroute.model.errors import InputError, unknown_name
from streetroute.model.settings import groups
from streetroute.model.settings.fields import Group, unit_of

Function = TypeVar("Function", bound=Callable[..., Any])


class NetworkSettings(groups.StopSettings, groups.TrafficSettings, groups.BuildSettings):
    """All that a Network depends on."""


class FormatSettings(groups.TimeUnitSettings, groups.DateOrderSettings, groups.EncodingSettings, groups.ColumnSettings):
    """How the cells of a table are read."""


class TableSettings(groups.SelectionSettings, groups.ZoneSettings, FormatSettings):
    """How a table of requests is read, and which of its rows are used."""


class MatrixSettings(groups.EncodingSettings, groups.ColumnSettings, groups.TrafficSettings, groups.BuildSettings):
    """Those of a table of drive times."""


class CalibrationSettings(groups.SeedSettings, FormatSettings, groups.BuildSettings):
    """Those of fitting traffic to timed trips."""


class DemandSettings(
    groups.AreaSettings,
    groups.WalkSpeedSettings,
    groups.WalkLimitSettings,
    groups.StartSettings,
    groups.SeatSettings,
    groups.FleetSettings,
    TableSettings,
    NetworkSettings,
):
    """All that decides which trips are read, and where they lie on the map."""


class RuleSettings(
    groups.WeightSettings,
    groups.LimitSettings,
    groups.AreaSettings,
    groups.WalkSpeedSettings,
    groups.WalkLimitSettings,
    groups.OperationSettings,
    groups.DepotSettings,
):
    """The rules of a service, planned or live."""


class LiveSettings(groups.FareSettings, groups.OfferSettings, groups.PolicySettings, RuleSettings):
    """The rules of a live service."""


class DispatcherSettings(groups.SeedSettings, LiveSettings, groups.StartSettings, NetworkSettings):
    """A Dispatcher is given its shuttles and its riders, so the settings that make those are not among these."""


class ServerSettings(
    groups.RateSettings,
    LiveSettings,
    groups.SeatSettings,
    groups.FleetSettings,
    groups.DateOrderSettings,
    groups.EncodingSettings,
    NetworkSettings,
):
    """A booking service has a fleet and real riders, and goes by the wall clock."""


class SolveSettings(groups.SeedSettings, groups.MachineSettings, groups.SolverSettings):
    """The keywords of `solve`."""


class ProblemSettings(groups.ReportSettings, SolveSettings, groups.RateSettings):
    """A problem file has its own fleet and rules, and leaves only these open."""


class PlanSettings(ProblemSettings, RuleSettings, DemandSettings):
    """Those of `plan_routes`."""


class SimulationSettings(
    groups.ReportSettings,
    groups.SeedSettings,
    groups.RateSettings,
    groups.BehaviourSettings,
    groups.BatchSettings,
    LiveSettings,
    DemandSettings,
):
    """Those of `simulate`."""


class Settings(PlanSettings, SimulationSettings):
    """Every setting, as the package hands them on."""

    def of(self, *kinds: type[Group]) -> dict[str, Any]:
        """The settings of some groups as they apply, and as JSON holds them."""
        values = self.model_dump(mode="json") | {"weight_duty": self.weights["duty"]}
        return {name: values[name] for name in names_in(*kinds)}

    @property
    def weights(self) -> dict[str, float]:
        """By the names that `Weights` has for them."""
        weights = {name.removeprefix("weight_"): getattr(self, name) for name in groups.WeightSettings.model_fields}
        return weights | {"duty": 1.0} if self.weight_duty is None else weights

    @property
    def files(self) -> dict[str, Path]:
        """The settings that name a file."""
        return {name: value for name, value in self if isinstance(value, Path)}

    @property
    def shuttle_count(self) -> int:
        """How many like shuttles there are, before any search for the fewest."""
        return self.vehicles if isinstance(self.vehicles, int) else 1

    def require_set_fleet(self) -> None:
        if self.vehicles == "auto":
            raise InputError("a simulation needs a number of vehicles; to find the fewest, sweep that in a study")

    def with_fleet_size(self, *, planned: bool) -> Self:
        """With `vehicles` as it applies. A solver for one shuttle that is asked for by name gets one."""
        if self.vehicles is not None or self.fleet is not None:
            return self
        return self.model_copy(update={"vehicles": "auto" if planned and self.solver in ("auto", "search") else 1})

    @property
    def lifted(self) -> dict[str, str]:
        """The limits that are lifted, as a file says so."""
        return {name: "none" for name in LIMITS_TO_LIFT if getattr(self, name) is None}

    @property
    def has_fare(self) -> bool:
        return not self.model_fields_set.isdisjoint(groups.FareSettings.model_fields)


# Each of these is lifted by the word "none", or in Python by None.
LIMITS_TO_LIFT = [name for name, field in Settings.model_fields.items() if unit_of(field).endswith("|none")]


# Each mode of a study or of the workbench.
MODES: dict[str, type[Group]] = {"plan": PlanSettings, "simulate": SimulationSettings}


def names_in(*kinds: type[Group], without: Iterable[type[Group]] = ()) -> list[str]:
    left_out = {name for kind in without for name in kind.model_fields}
    return [name for kind in kinds for name in kind.model_fields if name not in left_out]


def require_known(given: Iterable[str], kind: type[Group]) -> None:
    """Refuse a keyword that would have no effect here."""
    for name in given:
        if name not in kind.model_fields:
            raise InputError(unknown_name("setting", name, kind.model_fields))


def with_keywords(parameters: Iterable[Parameter]) -> Callable[[Function], Function]:
    """Show these parameters in a function's signature, in place of its `**` parameter."""

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        own = [each for each in signature.parameters.values() if each.kind is not each.VAR_KEYWORD]
        signature = signature.replace(parameters=[*own, *parameters])
        function.__signature__ = signature  # type: ignore[attr-defined]
        function.__annotations__ = {name: each.annotation for name, each in signature.parameters.items()}
        return function

    return decorate


def with_settings(kind: type[Group]) -> Callable[[Function], Function]:
    """For `help` and notebooks. Editors and type checkers read the same keywords from keywords.pyi."""
    return with_keywords(
        Parameter(name, Parameter.KEYWORD_ONLY, default=field.default, annotation=field.annotation)
        for name, field in kind.model_fields.items()
    )
