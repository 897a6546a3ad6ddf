"""What a study's rows say: curves with their spread over seeds, and the smallest fleets."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from operator import attrgetter
from statistics import fmean
from typing import Any, NamedTuple

from streetroute.settings import COST, FLEET, LIMITS, SOLVER, WALKING, names_in

Row = Mapping[str, Any]

# The other settings are what a planner is given: the map, the demand and its habits, the traffic and the rates.
_CHOICES = {
    *names_in(FLEET, WALKING, LIMITS, COST, SOLVER),
    "stop_list",
    "batch",
    "policy",
    "replan",
    "rebalance",
    "buffer",
}
_CHOICES -= {"service_area", "walk_speed"}


class Spread(NamedTuple):
    mean: float
    low: float
    high: float


@dataclass(frozen=True)
class Case:
    """The runs that differ only in their seed."""

    rows: list[Row]

    @property
    def shuttles(self) -> int:
        """A least fleet can differ from seed to seed."""
        return max(row["shuttles"] for row in self.rows)

    def spread(self, indicator: str) -> Spread | None:
        values = [row[indicator] for row in self.rows if row.get(indicator) is not None]
        return Spread(fmean(values), min(values), max(values)) if values else None

    def mean(self, indicator: str) -> float | None:
        spread = self.spread(indicator)
        return None if spread is None else spread.mean

    def serves(self, share: float, *, in_every_seed: bool = False) -> bool:
        served = self.spread("served_share")
        return served is not None and (served.low if in_every_seed else served.mean) >= share - 1e-9


@dataclass(frozen=True)
class Curve:
    """The cases that differ only in the size of the fleet, smallest first. `settings` tells it from the others."""

    settings: dict[str, Any]
    cases: list[Case]

    def smallest(self, share: float, *, in_every_seed: bool = False) -> Case | None:
        """The first case whose served share reaches `share`, in the mean or in every seed."""
        return next((case for case in self.cases if case.serves(share, in_every_seed=in_every_seed)), None)


@dataclass(frozen=True)
class Findings:
    target_share: float
    curves: list[Curve]

    def cheapest(self) -> list[tuple[Curve, Case]]:
        """The cheapest case that meets the target, among those that differ only in what a planner chooses."""
        rivals: dict[tuple[Any, ...], list[tuple[Curve, Case]]] = defaultdict(list)
        for curve in self.curves:
            given = tuple(setting for setting in curve.settings.items() if setting[0] not in _CHOICES)
            costed = (case for case in curve.cases if case.mean("operating_cost") is not None)
            rivals[given] += [(curve, case) for case in costed if case.serves(self.target_share)]
        return [min(some, key=lambda pair: pair[1].mean("operating_cost") or 0) for some in rivals.values() if some]

    def door_to_door(self, curve: Curve, case: Case) -> Case | None:
        """The same fleet and riders with no walking."""
        for other in self.curves:
            if other.settings == {**curve.settings, "max_walk": 0}:
                return next((twin for twin in other.cases if _fleet(twin.rows[0]) == _fleet(case.rows[0])), None)
        return None


def _fleet(row: Row) -> int | str:
    return "auto" if row["vehicles"] == "auto" else row["shuttles"]


def varied_columns(rows: Sequence[Row], settings: Sequence[str]) -> list[str]:
    """A setting that only one mode has does not vary for that."""
    return [name for name in settings if len({row[name] for row in rows if name in row}) > 1]


def findings_of(rows: Sequence[Row], settings: Sequence[str], target_share: float) -> Findings:
    """`settings` names the columns that are no results."""
    fleets = {row["fleet"]: _fleet(row) for row in rows if not row["error"]}
    # Fleet tables lie along one curve if their sizes tell them apart.
    along = ("vehicles", "fleet") if len(set(fleets.values())) == len(fleets) else ("vehicles",)
    varied = [name for name in varied_columns(rows, settings) if name not in ("seed", "max_walk", *along)]
    groups: dict[tuple[Any, ...], dict[int | str, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        if not row["error"]:
            service = tuple((name, row[name]) for name in ("max_walk", *varied) if name in row)
            groups[service][_fleet(row)].append(row)
    curves = [
        Curve(dict(key), sorted(map(Case, sizes.values()), key=attrgetter("shuttles"))) for key, sizes in groups.items()
    ]
    others = list(dict.fromkeys(key[1:] for key in groups))
    curves.sort(key=lambda curve: (others.index(tuple(curve.settings.items())[1:]), curve.settings["max_walk"]))
    return Findings(target_share, curves)
