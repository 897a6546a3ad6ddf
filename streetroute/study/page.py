"""report.html for a study."""

import html
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from streetroute.network.road_network import CREDIT
from streetroute.report.page import Html, chart, number, page, section, table, tag
from streetroute.report.wording import counted
from streetroute.results.notes import FREE_FLOW
from streetroute.study.findings import Case, Curve, Findings, Row, varied_columns

# An indicator, its words, and the size of the unit in which it is shown.
_SERVED = ("served_share", "served, %", 0.01)
_HOURS = ("vehicle_hours", "vehicle hours", 1)
_JOURNEY = ("journey_s_mean", "mean journey door to door, min", 60)
_OUTPUT = ("riders_per_vehicle_hour", "riders per vehicle hour", 1)
_WAIT = ("wait_s_mean", "mean wait with the walk, min", 60)
_WALK = ("walk_m_mean", "mean walk, m", 1)
# Long walks can make trips too short to ride, so a share is shown with what it is a share of.
_RIDERS = ("eligible", "requests", 1)
_SHOWN = (_RIDERS, _SERVED, _HOURS, _JOURNEY, _OUTPUT, _WAIT, _WALK)
_COST = ("operating_cost", "operating cost", 1)
_A_RIDE = ("cost_per_ride", "cost of a ride", 1)
_PLOTTED = (*_SHOWN, _COST, _A_RIDE)
_MOST_ERRORS = 20


def label(curve: Curve) -> str:
    walk, others = curve.settings["max_walk"], {n: v for n, v in curve.settings.items() if n != "max_walk"}
    return ", ".join([f"Walk up to {walk:g} m" if walk else "Door to door", *(_setting(*o) for o in others.items())])


def _setting(name: str, value: Any) -> str:
    return f"{name} {value:g}" if isinstance(value, float) else f"{name} {value}"


def fleet_table(findings: Findings) -> tuple[list[str], list[list[str]]]:
    share, rows = findings.target_share, []
    for curve in findings.curves:
        cases = [curve.smallest(share), curve.smallest(share, in_every_seed=True)]
        sizes = [str(case.shuttles) if case else f"over {curve.cases[-1].shuttles}" for case in cases]
        rows.append(
            [label(curve), *sizes, *(_mean(cases[0], *shown) for shown in (_RIDERS, _SERVED, _HOURS, _JOURNEY))]
        )
    target = f"Shuttles to serve {100 * share:g}%"
    return ["Service", target, "In every seed", "Requests", "Served, %", "Vehicle hours", "Journey, min"], rows


def cheapest_services(findings: Findings) -> list[str]:
    """Nothing, unless a rate was given."""
    if not _has_costs(findings):
        return []
    target = f"{100 * findings.target_share:g}%"
    return [
        f"The cheapest service for {target}: {label(curve)}, with {counted(case.shuttles, 'shuttle')}. "
        f"It costs {number(case.mean(_COST[0]), 2)}, which is {number(case.mean(_A_RIDE[0]), 2)} a ride."
        for curve, case in findings.cheapest()
    ] or [f"No service that was tried serves {target}, so none is named as the cheapest."]


def notes(rows: Sequence[Row]) -> list[str]:
    """What the runs assumed. Those stored with no notes had no traffic."""
    return list(dict.fromkeys(filter(None, (row.get("notes", FREE_FLOW) for row in rows if not row["error"]))))


def _has_costs(findings: Findings) -> bool:
    return any(case.mean(_COST[0]) is not None for curve in findings.curves for case in curve.cases)


def study_page(title: str, findings: Findings, rows: Sequence[Row], settings: Sequence[str]) -> bytes:
    by_fleet = any(len(curve.cases) > 1 for curve in findings.curves)
    axis = "fleet size" if by_fleet else "walk limit"
    costs = (chart("cost", "Service against its cost"), chart("ride", f"Cost of a ride, by {axis}"))
    charts = (
        *(costs if _has_costs(findings) else ()),
        chart("served", f"Riders served, by {axis}"),
        chart("tradeoff", "Riders' time against the fleet's output"),
        chart("hours", f"Vehicle hours, by {axis}"),
        chart("wait", f"Waits, by {axis}"),
    )
    seeds = counted(len({row["seed"] for row in rows}), "seed")
    note = f"Points are means over {seeds}, and bars span the lowest to the highest. Click a name to hide its line."
    body = [
        tag(
            "p", f"{counted(len(rows), 'run')}, each beside door-to-door service of the same riders.", class_="verdict"
        ),
        *(tag("p", sentence, class_="verdict proven") for sentence in cheapest_services(findings)),
        *(tag("p", sentence, class_="note") for sentence in notes(rows)),
        section("The smallest fleet", table(*fleet_table(findings)), _fleet_note(findings)),
        tag("div", *charts, class_="charts wide"),
        tag("p", note, class_="note"),
        section("What walking changes", _against_door_to_door(findings)),
        *_failures(rows, varied_columns(rows, settings)),
        section("Settings", tag("details", tag("summary", "All settings"), _settings(rows, settings))),
    ]
    data = {
        "lines": list(_lines(findings, by_fleet)),
        "x": "shuttles" if by_fleet else "walk limit, m",
        "titles": {name: words for name, words, _ in _PLOTTED},
        "target": 100 * findings.target_share,
    }
    return page(title, body, data, Path(__file__).with_suffix(".js"), f"Map data {CREDIT}")


def _fleet_note(findings: Findings) -> Html:
    sizes = sorted({case.shuttles for curve in findings.curves for case in curve.cases})
    tried = f"Fleet sizes tried: {', '.join(map(str, sizes))}."
    return tag("p", f"{tried} The other columns are means over the seeds, for the smallest fleet.", class_="note")


def _mean(case: Case | None, indicator: str, _: str, per: float) -> str:
    return number(case.mean(indicator) if case else None, 0 if indicator in (_WALK[0], _RIDERS[0]) else 1, per=per)


def _against_door_to_door(findings: Findings) -> Html:
    def cell(case: Case, twin: Case | None, shown: tuple[str, str, float]) -> Html:
        own, other = case.spread(shown[0]), twin.spread(shown[0]) if twin else None
        if own is None or other is None or shown is _WALK or (shown is _RIDERS and own == other):
            return tag("span", _mean(case, *shown))
        return tag("span", _mean(case, *shown), tag("small", f" {(own.mean - other.mean) / shown[2]:+z,.1f}"))

    rows = [
        [label(curve), case.shuttles, *(cell(case, findings.door_to_door(curve, case), shown) for shown in _SHOWN)]
        for curve in findings.curves
        for case in curve.cases
        if curve.settings["max_walk"]
    ]
    if not rows:
        return tag("p", "No run lets riders walk.")
    note = tag("p", "The small figure is the change from door to door with the same fleet.", class_="note")
    return tag(
        "div",
        table(["Service", "Shuttles", *(words.capitalize() for _, words, _ in _SHOWN)], rows),
        note,
        class_="nowrap",
    )


def _lines(findings: Findings, by_fleet: bool) -> Iterator[dict[str, Any]]:
    """With one size of fleet, a line runs along the walk limits instead."""
    lines: dict[str, list[tuple[float, Case]]] = {}
    for curve in findings.curves:
        name = label(curve) if by_fleet else label(curve).partition(", ")[2] or "All runs"
        lines.setdefault(name, []).extend(
            (case.shuttles if by_fleet else curve.settings["max_walk"], case) for case in curve.cases
        )
    for name, points in lines.items():
        spreads = {
            indicator: [[round(v / per, 3) for v in s] if (s := case.spread(indicator)) else None for _, case in points]
            for indicator, _, per in _PLOTTED
        }
        baseline = by_fleet and not points[0][1].rows[0]["max_walk"]
        yield {"name": html.escape(name, quote=False), "x": [x for x, _ in points], "baseline": baseline, **spreads}


def _failures(rows: Sequence[Row], varied: Sequence[str]) -> list[Html]:
    failed = [row for row in rows if row["error"]]
    listed = (
        [", ".join(_setting(n, row[n]) for n in varied if n in row), row["error"]] for row in failed[:_MOST_ERRORS]
    )
    note = tag("p", "They count in no figure above. results.csv has them all.", class_="note")
    return [section(f"{counted(len(failed), 'run')} failed", table(("Run", "Error"), listed), note)] if failed else []


def _settings(rows: Sequence[Row], settings: Sequence[str]) -> Html:
    values = {name: dict.fromkeys(row[name] for row in rows if row.get(name) is not None) for name in settings}
    listed = ((name, ", ".join(_setting("", v).strip() for v in tried)) for name, tried in values.items() if tried)
    return table(("Setting", "Values"), listed)
