"""run-sheets.html: for each shuttle, a page that a driver can work from."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from streetroute.io.times.clock import Clock
from streetroute.model.plan import Stop
from streetroute.results.pages.page import page
from streetroute.results.record import Record


def run_sheets(record: Record, summary: Mapping[str, Any]) -> bytes:
    return page(
        "run_sheets.html",
        record=record,
        notes=summary["notes"],
        credit=record.network and record.network.info.credit,
        date=partial(_date, record.clock),
        time=partial(_time, record.clock),
        people_leaving=partial(people_leaving, record),
    )


def people_leaving(record: Record, stop: Stop, aboard: set[str]) -> int:
    """How many people, in seats or wheelchairs, leave a stop that the riders `aboard` came to."""
    riders = aboard.difference(stop.dropoffs).union(stop.pickups)
    return record.load(riders) + sum(record.wheelchairs[rider] for rider in riders)


def _date(clock: Clock, run_s: float) -> str:
    """Empty for a run whose times have no date."""
    return clock.show(run_s).rpartition("T")[0]


def _time(clock: Clock, run_s: float, sheet_date: str) -> str:
    """A time without its offset, and with its date only if that is not the sheet's."""
    date, _, time = clock.show(run_s).rpartition("T")
    time = time[:8] if date else time
    return time if date == sheet_date else f"{date} {time}"
