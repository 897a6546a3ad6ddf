"""The data behind the map and the load chart of a run's page. Positions are metres from the map's centre."""

import html
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from streetroute.network.geometry import project
from streetroute.report.base_map import flat_lines, street_lines
from streetroute.results.record import Record

_NAMES_IN_A_LABEL = 8


def map_data(record: Record, features: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """Drawn from the run's GeoJSON features, so that the page shows just what that file holds."""
    routes = {vehicle: _load(record, legs) for vehicle, legs in record.routes()}
    if not features:
        return {"routes": [{"name": str(vehicle), **load} for vehicle, load in routes.items()]}
    shapes = [np.reshape(feature["geometry"]["coordinates"], (-1, 2)) for feature in features]
    centre = shapes[0][0]
    everything = project(np.vstack(shapes), centre)
    shapes = np.split(everything, np.cumsum(list(map(len, shapes)))[:-1])
    span_m = max(200.0, float(np.ptp(everything, axis=0).max()))
    tolerance_m = span_m / 5_000
    found: dict[Any, dict[str, list[Any]]] = defaultdict(lambda: defaultdict(list))
    for feature, shape in zip(features, shapes, strict=True):
        found[feature["properties"].get("vehicle")][feature["properties"]["kind"]].append(
            (shape, feature["properties"])
        )
    drawn = []
    for vehicle, load in routes.items():
        own = found[vehicle]
        legs = [shape for shape, _ in own["leg"]]
        drawn.append(
            {
                "name": str(vehicle),
                **load,
                "line": flat_lines(legs, tolerance_m),
                "arrows": _arrows(legs, span_m / 7),
                "walks": flat_lines([shape for shape, _ in own["walk"]], tolerance_m),
                "stops": _stops(record, own["stop"]),
                "origins": _markers(own["origin"], lambda door: f"{_text(door['rider'])} sets out"),
                "destinations": _markers(own["destination"], lambda door: f"{_text(door['rider'])} arrives"),
                "depot": _markers(own["depot"], lambda depot: f"{_text(depot['vehicle'])} starts"),
            }
        )
    return {
        "routes": drawn,
        "unserved": _markers(
            found[None]["origin"], lambda door: f"{_text(door['rider'])}: not served ({door['reason']})"
        ),
        "streets": {} if record.network is None else street_lines(record.network, centre, everything, tolerance_m),
        "extent": [everything.min(axis=0).tolist(), everything.max(axis=0).tolist()],
    }


def _text(value: object) -> str:
    """Plotly reads tags in a label, and knows only the plainest entities."""
    return html.escape(str(value)[:60], quote=False)


def _stops(record: Record, stops: list[tuple[np.ndarray, dict[str, Any]]]) -> dict[str, list[Any]]:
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
    leaves = record.clock.show(stop["depart_s"]).replace("T", " ")
    lines = [f"<b>{_text(stop['vehicle'])}</b> leaves stop {count} at {leaves}"]
    for verb, riders in (("On", stop["pickups"]), ("Off", stop["dropoffs"])):
        more = f" and {len(riders) - _NAMES_IN_A_LABEL} more" if len(riders) > _NAMES_IN_A_LABEL else ""
        lines += [f"{verb}: {', '.join(map(_text, riders[:_NAMES_IN_A_LABEL]))}{more}"] if riders else []
    return "<br>".join([*lines, f"Seats taken: {stop['load']}"])


def _markers(points: list[tuple[np.ndarray, dict[str, Any]]], label: Any) -> dict[str, list[Any]]:
    x, y = np.rint([shape[0] for shape, _ in points]).astype(int).reshape(-1, 2).T.tolist()
    return {"x": x, "y": y, "hovertext": [label(properties) for _, properties in points]}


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


def _load(record: Record, legs: list[Any]) -> dict[str, list[list[float]]]:
    """The minutes at which the seats taken change, and by how many."""
    stops = (leg.stop for _, leg, _ in legs if leg.stop is not None)
    return {"changes": [[round(s.depart_s / 60, 2), record.load(s.pickups) - record.load(s.dropoffs)] for s in stops]}
