"""run-sheets.html: for each shuttle, a page that a driver can work from."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from streetroute.io.times.clock import Clock
from streetroute.model.plan import Stop
from streetroute.results.pages.page import page
from streetroute.results.pages.wording import counted
from streetroute.results.record import Record


def run_sheets(record: Record, summary: Mapping[str, Any]) -> bytes:
    return page(
        "run_sheets.html",
        record=record,
        notes=summary["notes"],
        credit=record.network and record.network.info.credit,
        date=partial(_date, record.clock),
        time=partial(_time, record.clock),
        cells=partial(_cells, record),
    )


def _cells(record: Record, stop: Stop, aboard: set[str], sheet_date: str) -> tuple[object, ...]:
    """A stop's row, in one call: a large day has 20,000 of them, and each call from a template is slow."""
    return (
        _time(record.clock, stop.arrive_s, sheet_date),
        _time(record.clock, stop.depart_s, sheet_date),
        record.name_of(stop) or f"Place {stop.place}",
        _parties(record, stop.dropoffs),
        _parties(record, stop.pickups),
        people_leaving(record, stop, aboard),
    )


def _parties(record: Record, riders: Sequence[str]) -> str:
    """Ids with commas between them. A party, or a rider in a wheelchair, is followed by the room that they need."""
    texts = []
    for rider in riders:
        needs = {"seat": record.seats[rider], "wheelchair": record.wheelchairs[rider]}
        room = ", ".join(counted(count, noun) for noun, count in needs.items() if count)
        texts.append(str(rider) if room == "1 seat" else f"{rider} ({room})")
    return ", ".join(texts)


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
