"""report.html for a study, and the parts of it that the terminal and the workbench show too."""

import re
from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean
from typing import Any

from streetroute.model.settings import names_in
from streetroute.model.settings.groups import (
    BehaviourSettings,
    LimitSettings,
    RateSettings,
    SeatSettings,
    TrafficSettings,
)
from streetroute.results.indicators import NOT_ELIGIBLE
from streetroute.results.pages.page import page
from streetroute.results.pages.wording import INDICATORS, REASONS, USEFUL_BOUND_SHARE, counted, number
from streetroute.streets.road_network import CREDIT
from streetroute.study.findings import Case, Findings, Row, finished, grouped
from streetroute.study.run_warnings import warnings_of

# Long walks can make trips too short to ride, so the share served comes with the requests that it is a share of.
_MAIN = ("eligible", "served_share", "service_hours", "journey_s_mean")
_FURTHER = (
    "riders_per_service_hour",
    "wait_s_mean",
    "walk_m_mean",
    "early_s_mean",
    "operating_cost",
    "cost_per_ride",
)
_PLOTTED = (*_MAIN, *_FURTHER, "on_time_share")
_ASSUMED = (
    *("mode", "network", "table", "riders", "buffer"),
    *names_in(TrafficSettings, SeatSettings, LimitSettings, BehaviourSettings, RateSettings),
)


def study_page(title: str, findings: Findings) -> bytes:
    rows = findings.rows
    data = {
        "lines": {along: _lines(findings, along) for along in (findings.axis, "buffer")},
        "titles": {name: INDICATORS[name].heading.lower() for name in _PLOTTED},
        "target": round(100 * findings.target_share, 6),
        "cheapest": {
            "x": [case.mean("operating_cost") for case in findings.cheapest],
            "y": [100 * fmean(case.values("served_share")) for case in findings.cheapest],
        },
    }
    return page(
        "study.html",
        data,
        title=title,
        credit=CREDIT,
        findings=findings,
        left_out=left_out(rows),
        cheapest=cheapest_services(findings),
        warnings=warnings_of(rows),
        notes=notes(rows),
        tried={name: _listed(values) for name, values in findings.tried.items()},
        assumed=[name for name in _ASSUMED if name not in findings.varied and any(findings.tried.get(name, ()))],
        fleet_table=fleet_table(findings),
        columns=_columns(findings),
        describe=_describe,
        shown=_shown,
        change=_change,
    )


def fleet_table(findings: Findings) -> tuple[list[str], list[list[str]]]:
    """The headers, and for each service a row on the smallest fleet that reaches the target."""
    share = findings.target_share
    rows = []
    for curve in findings.curves:
        case = curve.smallest(share)
        safe_case = curve.smallest(share, over_seeds=min)
        sizes = [str(found.shuttles) if found else f"over {curve.cases[-1].shuttles}" for found in (case, safe_case)]
        means = [INDICATORS[name].text_without_unit(case.mean(name) if case else None) for name in _MAIN]
        rows.append([_describe(curve.service), *sizes, *means])
    headings = [INDICATORS[name].heading for name in _MAIN]
    return ["Service", f"Shuttles to serve {100 * share:g}%", "In every seed", *headings], rows


def cheapest_services(findings: Findings) -> list[str]:
    """A sentence for each demand, map and set of rates. There is none unless a rate was given."""
    if not findings.has("operating_cost"):
        return []
    target = f"{100 * findings.target_share:g}%"
    return [
        f"The cheapest service for {target}: {_describe(case.service)}, with {counted(case.shuttles, 'shuttle')}. "
        f"It costs {number(case.mean('operating_cost'), 2)}, which is {number(case.mean('cost_per_ride'), 2)} a ride."
        for case in findings.cheapest
    ] or [f"No service that was tried serves {target}, so none is named as the cheapest."]


def left_out(rows: Sequence[Row]) -> str:
    """How many rows of the demand count in no figure, and why. It is empty if all count."""
    rows = finished(rows)
    causes = []
    for reason in (*NOT_ELIGIBLE, "not_selected"):
        if any(counts := [row.get(f"unserved_{reason}", 0) for row in rows]):
            causes.append(f"{REASONS[reason].lower()} ({_range(counts)})")
    if not causes:
        return ""
    count = _range([row["rows"] - row["eligible"] for row in rows])
    total = _range([row["rows"] for row in rows])
    verb = "counts" if count == "1" else "count"
    varies = ", depending on the run" if " to " in count else ""
    return f"{count} of the {total} rows {verb} in no figure{varies}: {'; '.join(causes)}."


def _range(counts: list[int]) -> str:
    low = min(counts)
    high = max(counts)
    return f"{low:,} to {high:,}" if low < high else f"{high:,}"


def notes(rows: Sequence[Row]) -> list[str]:
    """What the runs assumed. Sentences that hold for the same runs make one note."""
    texts = [row["notes"] for row in finished(rows)]
    runs_of: dict[str, list[int]] = defaultdict(list)
    for run, text in enumerate(texts):
        for sentence in filter(None, re.split(r"(?<=\.) (?=[A-Z])", text)):
            runs_of[sentence].append(run)
    together = grouped(runs_of, lambda sentence: tuple(runs_of[sentence]))
    return [
        " ".join(sentences) + ("" if len(runs) == len(texts) else f" (In {len(runs):,} of the {len(texts):,} runs.)")
        for runs, sentences in together.items()
    ]


def _describe(service: Row) -> str:
    """Settings in words, such as "Walk up to 200 m, capacity 8"."""
    return ", ".join(_in_words(name, value) for name, value in service.items())


def _in_words(setting: str, value: Any) -> str:
    if setting != "max_walk":
        return f"{setting} {_shown(value)}"
    return f"Walk up to {value:g} m" if value else "Door to door"


def _shown(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def _listed(values: list[Any]) -> str:
    return ", ".join(_shown(value) for value in values if value is not None)


def _columns(findings: Findings) -> list[str]:
    """The indicators that say something about these runs."""
    columns = [*_MAIN, *filter(findings.has, _FURTHER)]
    if any((case.mean("fleet_bound") or 0) >= USEFUL_BOUND_SHARE * case.shuttles for case in findings.cases):
        columns.append("fleet_bound")
    if findings.runs_late:
        columns.append("on_time_share")
    return columns


def _change(case: Case, door_to_door: Case | None, name: str) -> str:
    """How walking changes the mean of an indicator. It is empty where that would say nothing."""
    if door_to_door is None or door_to_door is case or name == "walk_m_mean":
        return ""
    own = case.mean(name)
    other = door_to_door.mean(name)
    if own is None or other is None or (name == "eligible" and own == other):
        return ""
    return f"{INDICATORS[name].in_unit(own - other):+z,.{INDICATORS[name].digits}f}"


def _lines(findings: Findings, along: str) -> list[dict[str, Any]]:
    """The lines of the charts. The cases that differ only in the setting `along` make one."""
    lines: dict[tuple[str, bool], list[tuple[float, Case]]] = defaultdict(list)
    for case in findings.cases:
        others = case.service | ({"shuttles": case.shuttles} if findings.axis == "shuttles" else {})
        if (x := others.pop(along, None)) is not None:
            lines[_describe(others) or "All runs", others.get("max_walk") == 0].append((x, case))
    for points in lines.values():
        points.sort(key=lambda point: point[0])
    return [
        {"name": label, "baseline": is_door_to_door, "x": [x for x, _ in points]}
        | {name: [_spread(case, name) for _, case in points] for name in _PLOTTED}
        for (label, is_door_to_door), points in lines.items()
    ]


def _spread(case: Case, name: str) -> list[float] | None:
    """The mean, lowest and highest value of an indicator over the seeds."""
    values = [INDICATORS[name].in_unit(value) for value in case.values(name)]
    return [round(statistic(values), 3) for statistic in (fmean, min, max)] if values else None
