"""What a study's rows say: curves with their spread over seeds, and the smallest fleets."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any, NamedTuple

Row = Mapping[str, Any]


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
        return self.rows[0]["shuttles"]

    def spread(self, indicator: str) -> Spread | None:
        values = [row[indicator] for row in self.rows if row.get(indicator) is not None]
        return Spread(fmean(values), min(values), max(values)) if values else None


@dataclass(frozen=True)
class Curve:
    """The cases that differ only in the size of the fleet, smallest first. `settings` tells it from the others."""

    settings: dict[str, Any]
    cases: list[Case]

    def smallest(self, share: float, *, in_every_seed: bool = False) -> Case | None:
        """The first case whose served share reaches `share`, in the mean or in every seed."""
        for case in self.cases:
            served = case.spread("served_share")
            if served is not None and (served.low if in_every_seed else served.mean) >= share - 1e-9:
                return case
        return None


@dataclass(frozen=True)
class Findings:
    target_share: float
    curves: list[Curve]

    def door_to_door(self, curve: Curve, case: Case) -> Case | None:
        """The same fleet and riders with no walking."""
        for other in self.curves:
            if other.settings == {**curve.settings, "max_walk": 0}:
                return next((twin for twin in other.cases if twin.shuttles == case.shuttles), None)
        return None


def varied_columns(rows: Sequence[Row], settings: Sequence[str]) -> list[str]:
    """A setting that only one mode has does not vary for that."""
    return [name for name in settings if len({row[name] for row in rows if name in row}) > 1]


def findings_of(rows: Sequence[Row], settings: Sequence[str], target_share: float) -> Findings:
    """`settings` names the columns that are no results."""
    fleets = {row["fleet"]: row["shuttles"] for row in rows if not row["error"]}
    # Fleet tables lie along one curve if their sizes tell them apart.
    along = ("vehicles", "fleet") if len(set(fleets.values())) == len(fleets) else ("vehicles",)
    varied = [name for name in varied_columns(rows, settings) if name not in ("seed", "max_walk", *along)]
    groups: dict[tuple[Any, ...], dict[int, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        if not row["error"]:
            service = tuple((name, row[name]) for name in ("max_walk", *varied) if name in row)
            groups[service][row["shuttles"]].append(row)
    curves = [Curve(dict(key), [Case(sizes[size]) for size in sorted(sizes)]) for key, sizes in groups.items()]
    others = list(dict.fromkeys(key[1:] for key in groups))
    curves.sort(key=lambda curve: (others.index(tuple(curve.settings.items())[1:]), curve.settings["max_walk"]))
    return Findings(target_share, curves)
