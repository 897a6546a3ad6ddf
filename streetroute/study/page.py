"""report.html for a study."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from streetroute.results.indicators import NOT_ELIGIBLE
from streetroute.results.pages.page import Html, chart, number, page, section, table, tag, topics
from streetroute.results.pages.wording import REASONS, counted
from streetroute.streets.road_network import CREDIT
from streetroute.study.findings import Case, Curve, Findings, Row, varied_columns
from streetroute.study.run_warnings import warnings_of

# An indicator, its words, and the size of the unit in which it is shown.
Shown = tuple[str, str, float]
_SERVED = ("served_share", "served, %", 0.01)
_HOURS = ("service_hours", "service hours", 1)
_JOURNEY = ("journey_s_mean", "mean journey door to door, min", 60)
_OUTPUT = ("riders_per_service_hour", "rides a service hour", 1)
_WAIT = ("wait_s_mean", "mean wait with the walk, min", 60)
_WALK = ("walk_m_mean", "mean walk, m", 1)
# Long walks can make trips too short to ride, so a share is shown with what it is a share of.
_RIDERS = ("eligible", "requests", 1)
_SHOWN = (_RIDERS, _SERVED, _HOURS, _JOURNEY, _OUTPUT, _WAIT, _WALK)
_COST = ("operating_cost", "operating cost", 1)
_A_RIDE = ("cost_per_ride", "cost of a ride", 1)
_ON_TIME = ("on_time_share", "pickups on time, %", 0.01)
_EARLY = ("early_s_mean", "mean time early for an appointment, min", 60)
_BOUND = ("fleet_bound", "fleet's lower bound", 1)
_PLOTTED = (_SERVED, _HOURS, _JOURNEY, _OUTPUT, _WAIT, _COST, _A_RIDE, _ON_TIME)
_DIGITS: dict[Shown, int] = {_RIDERS: 0, _WALK: 0, _COST: 0, _A_RIDE: 2}
# What a chart can run along, as its heading and its axis call it.
_AXES = {
    "shuttles": ("fleet size", "shuttles"),
    "max_walk": ("walk limit", "walk limit, m"),
    "buffer": ("buffer", "buffer, share added to each drive"),
}
_ASSUMED = (
    *("mode", "network", "table", "riders", "traffic", "capacity", "wheelchairs", "max_wait", "max_ride", "max_detour"),
    *("drive_noise", "buffer", "no_show_share", "cost_per_hour", "cost_per_km", "cost_per_vehicle"),
)
_MOST_ERRORS = 20


def label(curve: Curve) -> str:
    return _named(curve.settings)


def _named(settings: Row) -> str:
    def walk(metres: float) -> str:
        return f"Walk up to {metres:g} m" if metres else "Door to door"

    return ", ".join(walk(value) if name == "max_walk" else _setting(name, value) for name, value in settings.items())


def _setting(name: str, value: Any) -> str:
    return f"{name} {value:g}" if isinstance(value, float) else f"{name} {value}"


def fleet_table(findings: Findings) -> tuple[list[str], list[list[str]]]:
    share, rows = findings.target_share, []
    for curve in findings.curves:
        cases = [curve.smallest(share), curve.smallest(share, in_every_seed=True)]
        sizes = [str(case.shuttles) if case else f"over {curve.cases[-1].shuttles}" for case in cases]
        rows.append([label(curve), *sizes, *(_mean(cases[0], shown) for shown in (_RIDERS, _SERVED, _HOURS, _JOURNEY))])
    target = f"Shuttles to serve {100 * share:g}%"
    return ["Service", target, "In every seed", "Requests", "Served, %", "Service hours", "Journey, min"], rows


def cheapest_services(findings: Findings) -> list[str]:
    """Nothing, unless a rate was given."""
    if not _has(findings, _COST):
        return []
    target = f"{100 * findings.target_share:g}%"
    return [
        f"The cheapest service for {target}: {label(curve)}, with {counted(case.shuttles, 'shuttle')}. "
        f"It costs {number(case.mean(_COST[0]), 2)}, which is {number(case.mean(_A_RIDE[0]), 2)} a ride."
        for curve, case in findings.cheapest()
    ] or [f"No service that was tried serves {target}, so none is named as the cheapest."]


def left_out(rows: Sequence[Row]) -> str:
    """How many rows of the demand count in no figure, and why. Nothing, if all count."""
    ran = [row for row in rows if not row["error"]]

    def span(counts: list[int]) -> str:
        return f"{min(counts):,} to " * (min(counts) < max(counts)) + f"{max(counts):,}"

    lost = {reason: [row.get(f"unserved_{reason}", 0) for row in ran] for reason in (*NOT_ELIGIBLE, "not_selected")}
    why = [f"{REASONS[reason].lower()} ({span(counts)})" for reason, counts in lost.items() if any(counts)]
    if not why:
        return ""
    count = span([row["rows"] - row["eligible"] for row in ran])
    of_all = f"{count} of the {span([row['rows'] for row in ran])} rows {'counts' if count == '1' else 'count'}"
    return f"{of_all} in no figure{', depending on the run' * (' to ' in count)}: {'; '.join(why)}."


def notes(rows: Sequence[Row]) -> list[str]:
    """What the runs assumed."""
    said = [row["notes"] for row in rows if not row["error"]]
    runs_of: dict[str, list[int]] = defaultdict(list)
    for run, text in enumerate(said):
        for sentence in filter(None, re.split(r"(?<=\.) (?=[A-Z])", text)):
            runs_of[sentence].append(run)
    together: dict[tuple[int, ...], list[str]] = defaultdict(list)
    for sentence, runs in runs_of.items():
        together[tuple(runs)].append(sentence)
    return [
        " ".join(sentences) + ("" if len(runs) == len(said) else f" (In {len(runs):,} of the {len(said):,} runs.)")
        for runs, sentences in together.items()
    ]


def _cases(findings: Findings) -> list[tuple[Curve, Case]]:
    return [(curve, case) for curve in findings.curves for case in curve.cases]


def _has(findings: Findings, shown: Shown) -> bool:
    return any(case.mean(shown[0]) is not None for _, case in _cases(findings))


def _runs_late(findings: Findings) -> bool:
    return any(case.mean(_ON_TIME[0]) not in (None, 1) for _, case in _cases(findings))


def _answer(findings: Findings) -> str:
    """Where more than the walk varies, it gives a range: the least fleet might be that of the easiest demand."""
    share, target = findings.target_share, f"{100 * findings.target_share:g}%"
    if not (cases := _cases(findings)):
        return "No run has a result."
    if not (met := [(curve, case) for curve in findings.curves if (case := curve.smallest(share))]):
        best = max(case.mean(_SERVED[0]) or 0 for _, case in cases)
        return f"No service that was tried serves {target} of the requests. The best serves {100 * best:.1f}%."
    curve, case = min(met, key=lambda pair: pair[1].shuttles)
    answer = f"Of the fleets tried, serving {target} of the requests takes"
    if len(curve.settings) > 1:
        most, short = max(other.shuttles for _, other in met), len(findings.curves) - len(met)
        span = f"{case.shuttles} to " * (most > case.shuttles) + counted(most, "shuttle")
        return f"{answer} {span}." + (f" In {counted(short, 'case')} below, none is enough." if short else "")
    answer, walk_m = f"{answer} {counted(case.shuttles, 'shuttle')}", curve.settings["max_walk"]
    if not walk_m:
        walk_m = max(other.settings["max_walk"] for other, its in met if its.shuttles == case.shuttles)
        tie = f" With walks of up to {walk_m:g} m it takes as many." if walk_m else ""
        return f"{answer}, door to door.{tie}"
    at_the_door = findings.curves[0]
    twin = at_the_door.smallest(share)
    other = f"it takes {twin.shuttles}" if twin else f"no fleet of up to {at_the_door.cases[-1].shuttles} does"
    compared = "" if at_the_door.settings["max_walk"] else f" Door to door, {other}."
    return f"{answer} if riders walk up to {walk_m:g} m.{compared}"


def study_page(title: str, findings: Findings, rows: Sequence[Row], settings: Sequence[str]) -> bytes:
    charts = dict(_charts(findings))
    seeds = counted(len({row["seed"] for row in rows}), "seed")
    note = f"Points are means over {seeds}, and bars span the lowest to the highest. Click a name to hide its line."
    varied = varied_columns(rows, settings)
    cheapest, warned = cheapest_services(findings), warnings_of(rows)
    body = [
        tag("p", f"{_answer(findings)} {left_out(rows)}".strip(), class_="answer"),
        *(tag("p", sentence, class_="answer" if len(cheapest) == 1 else "") for sentence in cheapest),
        *([section("Warnings", tag("ul", *(tag("li", text) for text in warned)))] if warned else []),
        section("What this assumes", topics(_assumptions(rows, varied))),
        section(
            "The smallest fleet", tag("div", table(*fleet_table(findings)), class_="figures"), _fleet_note(findings)
        ),
        tag("div", *(chart(name, drawn["title"]) for name, drawn in charts.items()), class_="charts wide"),
        tag("p", note, class_="note"),
        section("Every service, and what walking changes", _against_door_to_door(findings)),
        *_failures(rows, varied),
        section(
            "Settings",
            tag(
                "details", tag("summary", "All settings"), table(("Setting", "Values"), _tried(rows, settings).items())
            ),
        ),
    ]
    stars = [case for _, case in findings.cheapest()]
    data = {
        "charts": charts,
        "titles": {name: words for name, words, _ in _PLOTTED},
        "target": round(100 * findings.target_share, 6),
        "cheapest": {
            "x": [case.mean(_COST[0]) for case in stars],
            "y": [100 * (case.mean(_SERVED[0]) or 0) for case in stars],
        },
    }
    return page(title, body, data, Path(__file__).with_suffix(".js"), f"Map data {CREDIT}")


def _assumptions(rows: Sequence[Row], varied: Sequence[str]) -> dict[str, list[str]]:
    def listed(*names: str) -> list[str]:
        return [f"{name}\u00a0=\u00a0{values}." for name, values in _tried(rows, names).items()]

    runs = f"{counted(len(rows), 'run')}, each beside door-to-door service of the same riders."
    fixed = (name for name in _ASSUMED if name not in varied and any(row.get(name) for row in rows))
    return {
        "Traffic and demand": [*notes(rows), "A better or worse service would not change who asks."],
        "Tried": [runs, *listed(*varied)],
        "In every run": listed(*fixed),
    }


def _charts(findings: Findings) -> Iterator[tuple[str, dict[str, Any]]]:
    """With one size of fleet, a line runs along the walk limits instead."""
    along = "shuttles" if any(len(curve.cases) > 1 for curve in findings.curves) else "max_walk"

    def drawn(title: str, y: Shown, x: Shown | None = None, along: str = along) -> dict[str, Any]:
        heading, axis = _AXES[along]
        lines = _lines(findings, along, [y] if x is None else [y, x])
        return {
            "title": title if x else f"{title}, by {heading}",
            "y": y[0],
            "x": x and x[0],
            "along": axis,
            "lines": lines,
        }

    yield "served", drawn("Riders served", _SERVED)
    if _has(findings, _COST):
        yield "cost", drawn("Service against its cost", _SERVED, _COST)
        yield "ride", drawn("Cost of a ride", _A_RIDE)
    yield "tradeoff", drawn("Riders' time against the fleet's output", _JOURNEY, _OUTPUT)
    yield "hours", drawn("Service hours", _HOURS)
    yield "wait", drawn("Waits", _WAIT)
    if len({curve.settings["buffer"] for curve in findings.curves if "buffer" in curve.settings}) > 1:
        if _has(findings, _ON_TIME):
            yield "punctuality", drawn("Punctuality", _ON_TIME, along="buffer")
        yield "buffered", drawn("Riders served", _SERVED, along="buffer")
    elif _runs_late(findings):
        yield "punctuality", drawn("Punctuality", _ON_TIME)


def _fleet_note(findings: Findings) -> Html:
    sizes = sorted({case.shuttles for curve in findings.curves for case in curve.cases})
    tried = f"Fleet sizes tried: {', '.join(map(str, sizes))}."
    return tag("p", f"{tried} The other columns are means over the seeds, for the smallest fleet.", class_="note")


def _mean(case: Case | None, shown: Shown) -> str:
    return number(case.mean(shown[0]) if case else None, _DIGITS.get(shown, 1), per=shown[2])


def _against_door_to_door(findings: Findings) -> Html:
    def cell(case: Case, twin: Case | None, shown: Shown) -> Html:
        own, other = case.mean(shown[0]), twin.mean(shown[0]) if twin else None
        if own is None or other is None or twin is case or shown is _WALK or (shown is _RIDERS and own == other):
            return tag("span", _mean(case, shown))
        change = f" {(own - other) / shown[2]:+z,.{_DIGITS.get(shown, 1)}f}"
        return tag("span", _mean(case, shown), tag("small", change))

    columns = [*_SHOWN, *(shown for shown in (_EARLY, _COST, _A_RIDE, _BOUND) if _has(findings, shown))]
    columns += [_ON_TIME] if _runs_late(findings) else []
    rows = (
        [label(curve), case.shuttles, *(cell(case, findings.door_to_door(curve, case), shown) for shown in columns)]
        for curve, case in _cases(findings)
    )
    headers = ["Service", "Shuttles", *(words.capitalize() for _, words, _ in columns)]
    note = tag("p", "The small figure is the change from door to door with the same fleet.", class_="note")
    return tag("div", table(headers, rows), note, class_="nowrap")


def _lines(findings: Findings, along: str, indicators: Sequence[Shown]) -> list[dict[str, Any]]:
    """The cases that differ only in `along` make a line."""
    by_fleet = any(len(curve.cases) > 1 for curve in findings.curves)
    lines: dict[tuple[str, bool], list[tuple[float, Case]]] = defaultdict(list)
    for curve, case in _cases(findings):
        others = curve.settings | ({"shuttles": case.shuttles} if by_fleet else {})
        if (x := others.pop(along, None)) is not None:
            lines[_named(others) or "All runs", others.get("max_walk") == 0].append((x, case))

    def spread(case: Case, shown: Shown) -> list[float] | None:
        found = case.spread(shown[0])
        return None if found is None else [round(value / shown[2], 3) for value in found]

    for points in lines.values():
        points.sort(key=lambda point: point[0])
    return [
        {"name": name, "baseline": baseline, "x": [x for x, _ in points]}
        | {shown[0]: [spread(case, shown) for _, case in points] for shown in indicators}
        for (name, baseline), points in lines.items()
    ]


def _failures(rows: Sequence[Row], varied: Sequence[str]) -> list[Html]:
    failed = [row for row in rows if row["error"]]
    listed = (
        [", ".join(_setting(n, row[n]) for n in varied if n in row), row["error"]] for row in failed[:_MOST_ERRORS]
    )
    note = tag("p", "They count in no figure above. results.csv has them all.", class_="note")
    return [section(f"{counted(len(failed), 'run')} failed", table(("Run", "Error"), listed), note)] if failed else []


def _tried(rows: Sequence[Row], settings: Sequence[str]) -> dict[str, str]:
    values = {name: dict.fromkeys(row[name] for row in rows if row.get(name) is not None) for name in settings}
    return {name: ", ".join(_setting("", v).strip() for v in tried) for name, tried in values.items() if tried}
