"""What a study's rows say: curves with their spread over seeds, and the smallest fleets."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter, itemgetter
from statistics import fmean
from typing import Any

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

    def serves(self, share: float, *, in_every_seed: bool = False) -> bool:
        shares = self.values("served_share") or [0]
        return (min(shares) if in_every_seed else fmean(shares)) >= share - 1e-9


@dataclass(frozen=True)
class Curve:
    """The cases of one service, from the smallest fleet to the largest."""

    service: dict[str, Any]
    cases: list[Case]

    def smallest(self, share: float, *, in_every_seed: bool = False) -> Case | None:
        """The first case whose served share reaches `share`, in the mean or in every seed."""
        return next((case for case in self.cases if case.serves(share, in_every_seed=in_every_seed)), None)


@dataclass(frozen=True)
class Findings:
    target_share: float
    curves: list[Curve]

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

    def cheapest(self) -> list[Case]:
        """The cheapest case that meets the target, among those that differ only in what a planner chooses."""
        rivals: dict[tuple[Any, ...], list[Case]] = defaultdict(list)
        for case in self.cases:
            if case.values("operating_cost") and case.serves(self.target_share):
                given = tuple(setting for setting in case.service.items() if setting[0] not in _CHOICES)
                rivals[given].append(case)
        return [min(cases, key=lambda case: case.mean("operating_cost") or 0) for cases in rivals.values()]

    def door_to_door(self, case: Case) -> Case | None:
        """The case with the same fleet and riders, and no walking."""
        service = case.service | {"max_walk": 0}
        others = (other for curve in self.curves if curve.service == service for other in curve.cases)
        return next((other for other in others if _fleet(other.rows[0]) == _fleet(case.rows[0])), None)


def _fleet(row: Row) -> int | str:
    return "auto" if row["vehicles"] == "auto" else row["shuttles"]


def varied_columns(rows: Sequence[Row], settings: Sequence[str]) -> list[str]:
    """The settings that have several values. One that some rows lack, for their mode, does not vary on that account."""
    return [name for name in settings if len({row[name] for row in rows if name in row}) > 1]


def findings_of(rows: Sequence[Row], settings: Sequence[str], target_share: float) -> Findings:
    """Group the rows of results.csv, whose columns `settings` are no results. Failed runs are left out."""
    finished = [row for row in rows if not row["error"]]
    fleets = {row["fleet"]: _fleet(row) for row in finished}
    # Fleet tables lie along one curve if their sizes tell them apart.
    along = ("vehicles", "fleet") if len(set(fleets.values())) == len(fleets) else ("vehicles",)
    varied = [name for name in varied_columns(rows, settings) if name not in ("seed", "max_walk", *along)]
    curves = []
    for others, alike in _grouped(finished, lambda row: tuple((n, row[n]) for n in varied if n in row)).items():
        for walk_m, runs in sorted(_grouped(alike, itemgetter("max_walk")).items()):
            service = {"max_walk": walk_m, **dict(others)}
            cases = (Case(service, seeds) for seeds in _grouped(runs, _fleet).values())
            curves.append(Curve(service, sorted(cases, key=attrgetter("shuttles"))))
    return Findings(target_share, curves)


def _grouped(rows: Sequence[Row], key: Callable[[Row], Any]) -> dict[Any, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return groups
