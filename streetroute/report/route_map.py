"""The data behind the map and the load chart of a run's page. Positions are metres from the map's centre."""

import html
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from streetroute.network.geometry import project
from streetroute.report.plain_streets import flat_lines, street_lines
from streetroute.report.wording import clock_text
from streetroute.results.record import Record

_NAMES_IN_A_LABEL = 8

# Features of one kind, each as its points and its properties.
Shapes = list[tuple[np.ndarray, dict[str, Any]]]


def map_data(record: Record, features: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """Drawn from the run's GeoJSON features, so that the page shows just what that file holds."""
    routes = {vehicle: {"name": str(vehicle), "changes": _changes(record, legs)} for vehicle, legs in record.routes()}
    if not features:
        return {"routes": list(routes.values())}
    shapes = [np.reshape(feature["geometry"]["coordinates"], (-1, 2)) for feature in features]
    centre = shapes[0][0]
    everything = project(np.vstack(shapes), centre)
    shapes = np.split(everything, np.cumsum(list(map(len, shapes)))[:-1])
    span_m = max(200.0, float(np.ptp(everything, axis=0).max()))
    found: dict[Any, dict[str, Shapes]] = defaultdict(lambda: defaultdict(list))
    for about, shape in zip((feature["properties"] for feature in features), shapes, strict=True):
        found[about.get("vehicle")][about["kind"]].append((shape, about))
    unserved = _markers(found[None]["origin"], lambda door: f"{_text(door['rider'])}: not served ({door['reason']})")
    return {
        "routes": [route | _drawing(record, found[vehicle], span_m) for vehicle, route in routes.items()],
        "unserved": unserved,
        "streets": {} if record.network is None else street_lines(record.network, centre, everything, span_m / 5_000),
        "extent": [everything.min(axis=0).tolist(), everything.max(axis=0).tolist()],
    }


def _drawing(record: Record, own: Mapping[str, Shapes], span_m: float) -> dict[str, Any]:
    legs, stops = [shape for shape, _ in own["leg"]], np.reshape([shape for shape, _ in own["stop"]], (-1, 2))
    # A door that lies under a stop's marker would take the stop's label away.
    clear = [
        (shape, about)
        for shape, about in own["origin"] + own["destination"] + own["depot"]
        if np.hypot(*(stops - shape).T).min(initial=np.inf) > span_m / 50
    ]
    return {
        "line": flat_lines(legs, span_m / 5_000),
        "arrows": _arrows(legs, span_m / 7),
        "walks": flat_lines([shape for shape, _ in own["walk"]], span_m / 5_000),
        "stops": _stops(record, own["stop"]),
        **{kind: _markers(own[kind]) for kind in ("origin", "destination", "depot")},
        "labels": _markers(clear, lambda about: _label(record, about)),
    }


def _text(value: object) -> str:
    """Plotly reads tags in a label, and knows only the plainest entities."""
    return html.escape(str(value)[:60], quote=False)


def _label(record: Record, about: dict[str, Any]) -> str:
    if about["kind"] == "depot":
        return f"{_text(about['vehicle'])} starts here"
    rider, ride = _text(about["rider"]), record.rides[about["rider"]]
    if about["kind"] == "origin":
        return f"{rider} walks {ride.walk_m[0]:,.0f} m, and gets on at {clock_text(record.clock, ride.pickup_s)}"
    return f"{rider} walks {ride.walk_m[1]:,.0f} m, and arrives at {clock_text(record.clock, ride.arrival_s)}"


def _stops(record: Record, stops: Shapes) -> dict[str, list[Any]]:
    """Calls at one spot share a marker, so that none hides another."""
    spots: dict[tuple[int, ...], list[tuple[int, str]]] = defaultdict(list)
    for count, (shape, stop) in enumerate(stops, 1):
        spots[tuple(round(metres) for metres in shape[0])].append((count, _stop_label(record, count, stop)))
    return {
        "x": [x for x, _ in spots],
        "y": [y for _, y in spots],
        "text": [f"{calls[0][0]}{'+' * (len(calls) > 1)}" for calls in spots.values()],
        "hovertext": ["<br><br>".join(label for _, label in calls) for calls in spots.values()],
    }


def _stop_label(record: Record, count: int, stop: dict[str, Any]) -> str:
    lines = [f"<b>{_text(stop['vehicle'])}</b> leaves stop {count} at {clock_text(record.clock, stop['depart_s'])}"]
    lines += [_text(stop["name"])] if stop["name"] else []
    for verb, riders in (("On", stop["pickups"]), ("Off", stop["dropoffs"])):
        more = f" and {len(riders) - _NAMES_IN_A_LABEL} more" if len(riders) > _NAMES_IN_A_LABEL else ""
        lines += [f"{verb}: {', '.join(map(_text, riders[:_NAMES_IN_A_LABEL]))}{more}"] if riders else []
    return "<br>".join([*lines, f"Seats taken: {stop['load']}"])


def _markers(points: Shapes, label: Callable[[dict[str, Any]], str] | None = None) -> dict[str, list[Any]]:
    x, y = np.rint([shape[0] for shape, _ in points]).astype(int).reshape(-1, 2).T.tolist()
    return {"x": x, "y": y, **({"hovertext": [label(about) for _, about in points]} if label else {})}


def _arrows(legs: list[np.ndarray], spacing_m: float) -> dict[str, list[int]]:
    """Arrowheads along each leg, at least one unless it is very short."""
    arrows = []
    for leg in legs:
        steps = np.diff(leg, axis=0)
        ends = np.cumsum(np.hypot(*steps.T))
        count = int(ends[-1] / spacing_m + 0.75)
        along = (np.arange(count) + 0.5) * ends[-1] / max(1, count)
        at = np.searchsorted(ends, along)
        x, y = (np.interp(along, np.append(0, ends), axis) for axis in leg.T)
        arrows.append(np.column_stack([x, y, np.degrees(np.arctan2(*steps[at].T))]))
    return dict(zip(("x", "y", "angle"), np.rint(np.vstack(arrows)).astype(int).T.tolist(), strict=True))


def _changes(record: Record, legs: list[Any]) -> list[list[float]]:
    """The minutes at which the seats taken change, and by how many."""
    stops = (leg.stop for _, leg, _ in legs if leg.stop is not None)
    return [[round(stop.depart_s / 60, 2), record.load(stop.pickups) - record.load(stop.dropoffs)] for stop in stops]
