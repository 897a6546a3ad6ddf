"""What a study's rows say: curves with their spread over seeds, and the smallest fleets."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter, itemgetter
from statistics import fmean
from typing import Any, TypeVar

from streetroute.model.settings import RuleSettings, names_in
from streetroute.model.settings.groups import (
    AreaSettings,
    BatchSettings,
    FleetSettings,
    PolicySettings,
    SeatSettings,
    SolverSettings,
    StartSettings,
    WalkSpeedSettings,
)

Row = Mapping[str, Any]
Item = TypeVar("Item")

# The other settings are what a planner is given: the map, the demand and its habits, the traffic and the rates.
_CHOICES = {
    "stop_list",
    *names_in(FleetSettings, SeatSettings, StartSettings, SolverSettings, BatchSettings, PolicySettings),
    *names_in(RuleSettings, without=[AreaSettings, WalkSpeedSettings]),
}


@dataclass(frozen=True)
class Case:
    """The runs that differ only in their seed. `service` has the walk limit and the other settings that vary."""

    service: dict[str, Any]
    rows: list[Row]

    @property
    def shuttles(self) -> int:
        """The size of the fleet. A least fleet can differ from seed to seed, and the largest counts."""
        return max(row["shuttles"] for row in self.rows)

    def values(self, indicator: str) -> list[float]:
        return [row[indicator] for row in self.rows if row.get(indicator) is not None]

    def mean(self, indicator: str) -> float | None:
        values = self.values(indicator)
        return fmean(values) if values else None

    def serves(self, share: float, over_seeds: Any = fmean) -> bool:
        """Whether the served share reaches `share`: in the mean, or with `min` in every seed."""
        return over_seeds(self.values("served_share") or [0]) >= share - 1e-9


@dataclass(frozen=True)
class Curve:
    """The cases of one service, from the smallest fleet to the largest."""

    service: dict[str, Any]
    cases: list[Case]

    def smallest(self, share: float, over_seeds: Any = fmean) -> Case | None:
        """The first case that `serves` the share."""
        return next((case for case in self.cases if case.serves(share, over_seeds)), None)


@dataclass(frozen=True)
class Findings:
    """The rows of results.csv, and which of their columns are `settings`. Failed runs are in no curve."""

    rows: Sequence[Row]
    settings: list[str]
    target_share: float

    @cached_property
    def tried(self) -> dict[str, list[Any]]:
        """The values of each setting. A row lacks those that have no effect in its mode."""
        return {name: unique(row[name] for row in self.rows if name in row) for name in self.settings}

    @cached_property
    def varied(self) -> list[str]:
        return [name for name, values in self.tried.items() if len(values) > 1]

    @cached_property
    def curves(self) -> list[Curve]:
        rows = finished(self.rows)
        fleets = {row["fleet"]: _fleet(row) for row in rows}
        own = {"seed", "max_walk", "vehicles"}
        # Fleet tables lie along one curve if their sizes tell them apart.
        if len(set(fleets.values())) == len(fleets):
            own.add("fleet")
        varied = [name for name in self.varied if name not in own]
        curves = []
        for others, alike in grouped(rows, lambda row: tuple((n, row[n]) for n in varied if n in row)).items():
            for walk_m, runs in sorted(grouped(alike, itemgetter("max_walk")).items()):
                service = {"max_walk": walk_m, **dict(others)}
                cases = (Case(service, seeds) for seeds in grouped(runs, _fleet).values())
                curves.append(Curve(service, sorted(cases, key=attrgetter("shuttles"))))
        return curves

    @cached_property
    def cases(self) -> list[Case]:
        return [case for curve in self.curves for case in curve.cases]

    @property
    def axis(self) -> str:
        """What the lines of a chart run along: the size of the fleet, or if only one was tried, the walk limit."""
        return "shuttles" if len(self.cases) > len(self.curves) else "max_walk"

    @property
    def best_share(self) -> float:
        return max(case.mean("served_share") or 0 for case in self.cases)

    @property
    def runs_late(self) -> bool:
        return any(case.mean("on_time_share") not in (None, 1) for case in self.cases)

    @property
    def smallest_fleets(self) -> list[Case]:
        """For each service that can reach the target, the smallest fleet that does. The smallest of them is first."""
        cases = (curve.smallest(self.target_share) for curve in self.curves)
        return sorted(filter(None, cases), key=attrgetter("shuttles"))

    def has(self, indicator: str) -> bool:
        return any(case.values(indicator) for case in self.cases)

    @cached_property
    def cheapest(self) -> list[Case]:
        """The cheapest case that meets the target, among those that differ only in what a planner chooses."""
        able = [case for case in self.cases if case.values("operating_cost") and case.serves(self.target_share)]
        rivals = grouped(able, lambda case: tuple(item for item in case.service.items() if item[0] not in _CHOICES))
        return [min(cases, key=lambda case: fmean(case.values("operating_cost"))) for cases in rivals.values()]

    def door_to_door(self, case: Case) -> Case | None:
        """The case with the same fleet and riders, and no walking."""
        service = case.service | {"max_walk": 0}
        others = (other for curve in self.curves if curve.service == service for other in curve.cases)
        return next((other for other in others if _fleet(other.rows[0]) == _fleet(case.rows[0])), None)


def _fleet(row: Row) -> int | str:
    return "auto" if row["vehicles"] == "auto" else row["shuttles"]


def finished(rows: Iterable[Row]) -> list[Row]:
    return [row for row in rows if not row["error"]]


def unique(items: Iterable[Item]) -> list[Item]:
    """Each item once, in the order in which they first appear."""
    return list(dict.fromkeys(items))


def grouped(items: Iterable[Item], key: Callable[[Item], Any]) -> dict[Any, list[Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return groups
