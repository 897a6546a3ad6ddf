"""A run's result in plain text, for its page, the terminal and the workbench."""

from collections.abc import Mapping
from typing import Any

from streetroute.results.indicators import NO_TRIP
from streetroute.results.pages.page import TEMPLATES
from streetroute.results.pages.wording import INDICATORS, USEFUL_BOUND_SHARE, counted, number, percent


def sentence(name: str, summary: Mapping[str, Any]) -> str:
    """One of the macros of templates/sentences.txt, on one line. It is empty if there is nothing to say."""
    no_trip = sum(summary["unserved"].get(reason, 0) for reason in NO_TRIP)
    values = {**summary, "no_trip": no_trip, "USEFUL_BOUND_SHARE": USEFUL_BOUND_SHARE}
    macros = TEMPLATES.get_template("sentences.txt").make_module(values)
    return " ".join(getattr(macros, name)().split())


def headlines(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    """The main figures, each with the words that follow it."""
    usable = " usable" if summary["eligible"] < summary["rows"] else ""
    others = summary["requests"] - summary["eligible"]
    share = percent(summary["served_share"]) + (f"; {others:,} more not counted" if others else "")
    hours = summary["service_hours"]
    means = [
        name for name in ("wait_s_mean", "early_s_mean", "ride_s_mean", "walk_m_mean") if summary[name] is not None
    ]
    return [
        (f"{summary['served']:,} served", f"of {summary['eligible']:,}{usable} ({share})"),
        (number(hours, 1 if hours >= 10 else 2), "service hours"),
        *((INDICATORS[name].text(summary[name]), INDICATORS[name].label.lower()) for name in means),
        (number(summary["stops"]), f"stops by {counted(summary['vehicles_used'], 'shuttle')}"),
    ]
