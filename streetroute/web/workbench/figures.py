"""A finished scenario in words and figures, for the list and for setting side by side."""

from typing import Any

from streetroute.model.checking import check
from streetroute.model.settings import Settings
from streetroute.results.pages.sentences import sentence
from streetroute.results.pages.wording import INDICATORS, Indicator

_COMPARED = {
    "Riders": (
        "eligible",
        "served",
        "served_share",
        "wait_s_mean",
        "wait_s_p95",
        "ride_s_mean",
        "walk_m_mean",
        "journey_s_mean",
        "early_s_mean",
        "shared_share",
        "on_time_share",
    ),
    "Fleet": ("vehicles_used", "service_hours", "riders_per_service_hour", "stops", "driving_m"),
    "Money": ("operating_cost", "cost_per_ride", "subsidy_per_ride"),
}


def of_a_run(summary: dict[str, Any]) -> dict[str, Any]:
    figures = [
        _figure(group, INDICATORS[name], summary[name])
        for group, names in _COMPARED.items()
        for name in names
        if summary.get(name) is not None
    ]
    return {"answer": sentence("answer", summary), "figures": figures, "settings": summary["settings"]}


def _figure(group: str, indicator: Indicator, value: float) -> dict[str, Any]:
    return {
        "group": group,
        "label": indicator.label,
        "text": indicator.text(value),
        "value": round(indicator.in_unit(value), indicator.digits),
        "digits": indicator.digits,
    }


def of_a_sweep(fleets: list[list[str]], left_out: str, settings: dict[str, Any]) -> dict[str, Any]:
    """`fleets` is the study's table of the smallest fleets, with its headers first. `settings` is its study file."""
    fixed = {name: v for name, v in settings.items() if name in Settings.model_fields and not isinstance(v, list)}
    in_effect = check(Settings, fixed, "").of(Settings)
    (_, target, *_), *rows = fleets
    sizes = "; ".join(f"{size} ({service[0].lower()}{service[1:]})" for service, size, *_ in rows[:4])
    return {
        "answer": f"{target}: {sizes}{'; and more in the report' * (len(rows) > 4)}. {left_out}".strip(),
        "figures": [{"group": target, "label": service, "text": size} for service, size, *_ in rows],
        "settings": in_effect | settings,
    }
