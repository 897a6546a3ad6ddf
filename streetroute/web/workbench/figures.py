"""A finished scenario in words and figures, for the list and for setting side by side."""

from typing import Any

from streetroute.model.checking import check
from streetroute.results.pages.page import number
from streetroute.results.pages.wording import answer
from streetroute.settings import PLANNING, SIMULATION, Settings

# An indicator, its words, its digits, its unit, and the size of that unit.
_COMPARED = {
    "Riders": (
        ("eligible", "Usable requests", 0, "", 1),
        ("served", "Served", 0, "", 1),
        ("served_share", "Share served", 1, "%", 0.01),
        ("wait_s_mean", "Mean wait", 1, " min", 60),
        ("wait_s_p95", "Wait, 95th percentile", 1, " min", 60),
        ("ride_s_mean", "Mean ride", 1, " min", 60),
        ("walk_m_mean", "Mean total walk", 0, " m", 1),
        ("journey_s_mean", "Mean journey, door to door", 1, " min", 60),
        ("early_s_mean", "Mean time early for an appointment", 1, " min", 60),
        ("shared_share", "Rides that are shared", 0, "%", 0.01),
        ("on_time_share", "Pickups on time", 1, "%", 0.01),
    ),
    "Fleet": (
        ("vehicles_used", "Shuttles used", 0, "", 1),
        ("service_hours", "Service hours", 1, "", 1),
        ("riders_per_service_hour", "Rides a service hour", 1, "", 1),
        ("stops", "Stops made", 0, "", 1),
        ("driving_m", "Distance driven", 1, " km", 1000),
    ),
    "Money": (
        ("operating_cost", "Operating cost", 2, "", 1),
        ("cost_per_ride", "Cost of a ride", 2, "", 1),
        ("subsidy_per_ride", "Subsidy for a ride", 2, "", 1),
    ),
}


def of_a_run(summary: dict[str, Any]) -> dict[str, Any]:
    figures = [
        {"group": group, "label": words, "text": number(value, digits, unit, per)}
        | {"value": round(value / per, digits), "digits": digits}
        for group, indicators in _COMPARED.items()
        for name, words, digits, unit, per in indicators
        if (value := summary.get(name)) is not None
    ]
    return {"answer": answer(summary), "figures": figures, "settings": summary["settings"]}


def of_a_sweep(fleets: list[list[str]], left_out: str, settings: dict[str, Any]) -> dict[str, Any]:
    fixed = {name: value for name, value in settings.items() if name in Settings.model_fields}
    fixed = {name: value for name, value in fixed.items() if not isinstance(value, list)}
    in_effect = check(Settings, fixed, "").of(*PLANNING, *SIMULATION)
    (_, target, *_), *rows = fleets
    sizes = "; ".join(f"{size} ({service[0].lower()}{service[1:]})" for service, size, *_ in rows[:4])
    return {
        "answer": f"{target}: {sizes}{'; and more in the report' * (len(rows) > 4)}. {left_out}".strip(),
        "figures": [{"group": target, "label": service, "text": size} for service, size, *_ in rows],
        "settings": in_effect | settings,
    }
