"""How a run's figures are put into words, on its page and in the terminal."""

from collections.abc import Mapping
from typing import Any

from streetroute.io.times.clock import Clock
from streetroute.model.plan import Stop
from streetroute.results.indicators import NO_TRIP
from streetroute.results.pages.page import number
from streetroute.results.record import Record

REASONS = {
    "bad_row": "A value is missing or unreadable",
    "outside_map": "An end lies outside the map",
    "outside_service_area": "An end lies outside the service area",
    "no_stop": "No stop is near enough",
    "unreachable": "No shuttle can drive there",
    "too_short": "One stop is within the walk of both ends",
    "too_many_seats": "The party fits no shuttle",
    "no_wheelchair_space": "No shuttle has the wheelchair spaces",
    "deadline": "Its own times cannot be met",
    "off_duty": "No shuttle is in service then",
    "too_far": "No shuttle is near enough",
    "no_room": "The shuttles near it are busy with other riders",
    "declined": "The rider declined the offer",
    "cancelled": "The rider cancelled",
    "no_show": "The rider was not at the stop",
    "not_tried": "The solver's time ran out before it was tried",
    "not_selected": "Outside the time span or the sample",
}
# Requests that went unserved though the fleet may have had room: a reason, and its words for one and for several.
_NOT_REFUSED = (
    ("declined", "rider declined the offer", "riders declined the offer"),
    ("cancelled", "rider cancelled", "riders cancelled"),
    ("no_show", "rider was not at the stop", "riders were not at the stop"),
    ("not_tried", "request was never tried, as time ran out", "requests were never tried, as time ran out"),
)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def clock_text(clock: Clock, run_s: float) -> str:
    return clock.show(run_s).replace("T", " ")


def minutes(seconds: float) -> str:
    return f"{round(seconds / 60, 1):,g} min"


def stop_label(record: Record, stop: Stop) -> str:
    """A stop's name, or failing that where it is."""
    if name := record.name_of(stop):
        return name
    return f"Place {stop.place}" if record.network is None else f"Stop at {stop.lat:.5f}, {stop.lon:.5f}"


def answer(summary: Mapping[str, Any]) -> str:
    """The result in a sentence, and what a reader must know beside it."""
    on_time = f"{_percent(summary['on_time_share'])} of pickups are on time." if runs_late(summary) else ""
    return " ".join(
        filter(None, (_service(summary), early(summary), left_out(summary), _not_refused(summary["unserved"]), on_time))
    )


def early(summary: Mapping[str, Any]) -> str:
    if (early_s := summary.get("early_s_mean")) is None:
        return ""
    return f"Riders with a latest arrival are there {early_s / 60:z,.1f} min before it on average."


def left_out(summary: Mapping[str, Any]) -> str:
    """The requests that the served share does not count."""
    others, unserved = summary["requests"] - summary["eligible"], summary["unserved"]
    no_trip = sum(unserved.get(reason, 0) for reason in NO_TRIP)
    parts = (
        others > no_trip and f"{counted(others - no_trip, 'request')} that no fleet could serve",
        no_trip and f"{counted(no_trip, 'row')} with no usable trip",
    )
    return f"Not counted: {' and '.join(part for part in parts if part)}." if others else ""


def _service(summary: Mapping[str, Any]) -> str:
    served, eligible, used = summary["served"], summary["eligible"], summary["vehicles_used"]
    if not served:
        return f"No request is served, of {eligible:,}." if eligible else "No request is served."
    share = f"{served:,} of {eligible:,} requests ({_share(summary)})"
    share = share if served < eligible else f"all {served:,} requests" if served > 1 else "the one request"
    return (
        f"{counted(used, 'shuttle')} {'serves' if used == 1 else 'serve'} {share}, with a mean wait of "
        f"{summary['wait_s_mean'] / 60:,.1f} min and a mean ride of {summary['ride_s_mean'] / 60:,.1f} min."
    )


def _not_refused(unserved: Mapping[str, int]) -> str:
    said = [f"{n:,} {one if n == 1 else more}" for reason, one, more in _NOT_REFUSED if (n := unserved.get(reason))]
    return f"{' and '.join(filter(None, (', '.join(said[:-1]), said[-1])))}." if said else ""


def runs_late(summary: Mapping[str, Any]) -> bool:
    """Whether punctuality says anything."""
    return summary.get("on_time_share") is not None


def _percent(share: float) -> str:
    """Never 100% for less than all."""
    return "100%" if share == 1 else f"{min(share, 0.999):.1%}"


def _share(summary: Mapping[str, Any]) -> str:
    return _percent(summary["served"] / summary["eligible"]) if summary["eligible"] else number(None)


def verdict(summary: Mapping[str, Any]) -> str:
    """Whether the plan is proven optimal."""
    cost, bound = summary["cost"], summary["bound"]
    if summary["solver"] == "dispatch":
        return "Simulated: requests were answered with no knowledge of those still to come."
    if summary["fleet_bound"] and summary["served"]:
        used, bound = summary["vehicles_used"], summary["fleet_bound"]
        if used <= bound:
            least = f"The least fleet is {counted(used, 'shuttle')}: it is proven that fewer cannot serve these riders."
            return least + (" Its plan is proven optimal." if summary["status"] == "optimal" else "")
        return f"The least fleet found is {counted(used, 'shuttle')}. It is proven that {bound:,} or more are needed."
    if summary["status"] == "optimal" and not summary["served"]:
        return "No plan can serve any of these riders."
    if summary["status"] == "optimal":
        return f"Proven optimal: no plan serves more riders, or as many at a cost below {cost:,.0f}."
    gap = f" No plan for as many riders costs less than {bound:,.0f}." if bound else ""
    return f"Not proven optimal: this is the best plan found, at a cost of {cost:,.0f}.{gap}"


def headlines(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    """(figure, what it is)."""
    usable = " usable" if summary["eligible"] < summary["rows"] else ""
    others = summary["requests"] - summary["eligible"]
    share = _share(summary) + (f"; {others:,} more not counted" if others else "")
    early_s, hours = summary["early_s_mean"], summary["service_hours"]
    return [
        (f"{summary['served']:,} served", f"of {summary['eligible']:,}{usable} ({share})"),
        (number(hours, 1 if hours >= 10 else 2), "service hours"),
        (number(summary["wait_s_mean"], 1, " min", 60), "mean wait"),
        *([] if early_s is None else [(number(early_s, 1, " min", 60), "mean early arrival")]),
        (number(summary["ride_s_mean"], 1, " min", 60), "mean ride"),
        (number(summary["walk_m_mean"], 0, " m"), "mean total walk"),
        (number(summary["stops"]), f"stops by {counted(summary['vehicles_used'], 'shuttle')}"),
    ]


def money(summary: Mapping[str, Any]) -> str | None:
    """What the service costs, if a rate was given."""
    if summary["cost_per_ride"] is None:
        return None
    fares = ""
    if summary.get("revenue"):
        subsidy = summary["subsidy_per_ride"]
        fares = f" After fares, the {'subsidy' if subsidy >= 0 else 'surplus'} is {abs(subsidy):,.2f} a ride."
    return (
        f"{summary['service_hours']:,.1f} service hours cost {summary['operating_cost']:,.2f}, which is "
        f"{summary['cost_per_ride']:,.2f} a ride, at {summary['riders_per_service_hour']:,.1f} rides an hour.{fares}"
    )
