"""How a run's figures are put into words, on its page and in the terminal."""

from collections.abc import Mapping
from typing import Any

from streetroute.formats.times import Clock
from streetroute.report.page import number

REASONS = {
    "bad_row": "A value is missing or unreadable",
    "outside_map": "An end lies outside the map",
    "outside_service_area": "An end lies outside the service area",
    "no_stop": "No stop is near enough",
    "unreachable": "No shuttle can drive there",
    "too_short": "One stop is within the walk of both ends",
    "too_many_seats": "The party fits no shuttle",
    "no_wheelchair_space": "No shuttle has the wheelchair spaces",
    "deadline": "Its times cannot be met even alone",
    "no_room": "It does not fit beside the other riders",
    "declined": "The rider declined the offer",
    "cancelled": "The rider cancelled",
    "no_show": "The rider was not at the stop",
    "not_tried": "The solver's time ran out before it was tried",
    "not_selected": "Outside the time span or the sample",
}


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def clock_text(clock: Clock, run_s: float) -> str:
    return clock.show(run_s).replace("T", " ")


def verdict(summary: Mapping[str, Any]) -> str:
    """Whether the plan is proven optimal."""
    cost, bound = summary["cost"], summary["bound"]
    if summary["solver"] == "dispatch":
        return "Simulated: requests were answered with no knowledge of those still to come."
    if summary["fleet_bound"] and summary["served"]:
        used, bound = summary["vehicles_used"], summary["fleet_bound"]
        if used <= bound:
            return f"The least fleet is {counted(used, 'shuttle')}: it is proven that fewer cannot serve these riders."
        return f"The least fleet found is {counted(used, 'shuttle')}. It is proven that {bound:,} or more are needed."
    if summary["status"] == "optimal" and not summary["served"]:
        return "No plan can serve any of these riders."
    if summary["status"] == "optimal":
        return f"Proven optimal: no plan serves more riders, or as many at a cost below {cost:,.0f}."
    gap = f" No plan for as many riders costs less than {bound:,.0f}." if bound else ""
    return f"Not proven optimal: this is the best plan found, at a cost of {cost:,.0f}.{gap}"


def headlines(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    """(figure, what it is)."""
    share = number(summary["served_share"], int(summary["served"] < summary["eligible"]), "%", 0.01)
    usable = " usable" if summary["eligible"] < summary["rows"] else ""
    return [
        (f"{summary['served']:,} served", f"of {summary['eligible']:,}{usable} ({share})"),
        (number(summary["wait_s_mean"], 1, " min", 60), "mean wait"),
        (number(summary["ride_s_mean"], 1, " min", 60), "mean ride"),
        (number(summary["walk_m_mean"], 0, " m"), "mean total walk"),
        (number(summary["vehicle_hours"], 1 if summary["vehicle_hours"] >= 10 else 2), "vehicle hours"),
        (number(summary["stops"]), f"stops by {counted(summary['vehicles_used'], 'shuttle')}"),
    ]


def money(summary: Mapping[str, Any]) -> str | None:
    """What the service costs, if a rate was given."""
    if summary["cost_per_ride"] is None:
        return None
    subsidy = summary["subsidy_per_ride"]
    fares = "" if subsidy is None else f" After fares, the subsidy is {subsidy:,.2f} a ride."
    return (
        f"{summary['service_hours']:,.1f} service hours cost {summary['operating_cost']:,.2f}, which is "
        f"{summary['cost_per_ride']:,.2f} a ride, at {summary['riders_per_service_hour']:,.1f} rides an hour.{fares}"
    )
