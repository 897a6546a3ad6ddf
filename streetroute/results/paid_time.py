"""The one rule for the time that an operator pays for."""

import itertools
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from streetroute.demand.requests import wished_pickup
from streetroute.io.times.clock import NIGHT_PAUSE_S
from streetroute.io.times.time_cells import DAY_S
from streetroute.results.record import Record

Span = tuple[float, float]


def paid_spans(record: Record) -> dict[str, list[Span]]:
    """For each shuttle, when it is paid, in order.

    A rostered shift is paid in full. In a live service, any other is paid from each day's first request to the day's
    last drop-off. In a plan it is paid from setting out to its end; a long pause has made two shifts of it.
    """
    spans: dict[str, list[Span]] = defaultdict(list)
    days = _service_days(record) if record.is_live else []
    for shift in record.shifts:
        start_s, end_s = shift.span
        within = [(max(first_s, start_s), min(last_s, end_s)) for first_s, last_s in days]
        spans[shift.id] += [(start_s, end_s)] if shift.is_rostered else within
    if not record.is_live:
        for (shuttle, _), group in itertools.groupby(record.legs, lambda leg: (leg.vehicle, leg.shift)):
            legs = list(group)
            spans[shuttle].append((legs[0].depart_s, legs[-1].end_s))
    return {shuttle: _merged(own) for shuttle, own in spans.items()}


def _merged(spans: Iterable[Span]) -> list[Span]:
    merged: list[Span] = []
    for start_s, end_s in sorted(span for span in spans if span[0] < span[1]):
        if merged and start_s <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(merged[-1][1], end_s)
        else:
            merged.append((start_s, end_s))
    return merged


def _service_days(record: Record) -> list[Span]:
    """A ride that is booked ahead counts from when a shuttle sets out for it, and not from its booking."""
    zero, spans = record.clock.zero, []
    set_out_s = {rider: leg.depart_s for leg in record.legs if leg.stop for rider in leg.stop.pickups}
    for name, rider in record.riders.items():
        if (ride := record.rides.get(name)) is not None:
            ready_s = max(0.0, ride.ready_s)
            spans.append((ready_s, min(ready_s, set_out_s.get(name, ready_s)), ride.dropoff_s))
        else:
            spans.append((max(0.0, wished_pickup(rider, record.settings) - zero),) * 3)
    ready, first, last = np.array(sorted(spans)).reshape(-1, 3).T
    day = _day_numbers(ready + zero)
    return [(float(first[day == number].min()), float(last[day == number].max())) for number in np.unique(day)]


def _day_numbers(times: np.ndarray) -> np.ndarray:
    """Days change at midnight. A service that runs on through midnight changes them in its longest pause."""
    days = times // DAY_S
    if not ((np.diff(days) > 0) & (np.diff(times) < NIGHT_PAUSE_S)).any():
        return days
    of_day = np.sort(times % DAY_S)
    pauses = np.diff(of_day, append=of_day[0] + DAY_S)
    return (times - of_day[pauses.argmax()] - pauses.max() / 2) // DAY_S
