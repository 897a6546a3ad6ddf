"""The page of a calibration: real against expected times, and the curve of the day."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from streetroute.results.accuracy import Trial
from streetroute.results.pages.page import chart, page, section, table, tag
from streetroute.streets.road_network import NetworkInfo

_TITLE = "Travel times calibrated for"
_DAYS = {"Weekday": slice(0, 5), "Weekend": slice(5, 7)}
_LABELS = {"before": "Before", "typical": "Typical", "city": "City", "calibrated": "Calibrated"}
_MOST_DOTS = 1_500


def is_calibration_page(head: bytes) -> bool:
    return head.startswith(b"<!DOCTYPE html>") and f"<title>{_TITLE} ".encode() in head


def left_out_in_words(left_out: Mapping[str, int]) -> str:
    causes = ", ".join(f"{count:,} {cause}" for cause, count in left_out.items())
    return f"Rows left out: {causes or 'none'}."


def accuracy_rows(trial: Trial) -> list[tuple[str, str, str]]:
    """Each kind of traffic with its median error and its bias."""
    return [(_LABELS[name], f"{found.error:.1%}", f"{found.bias:+z.1%}") for name, found in trial.accuracy.items()]


def calibration_page(info: NetworkInfo, trial: Trial, trips_by_hour: np.ndarray, left_out: Mapping[str, int]) -> bytes:
    before, after = (trial.accuracy[name].error for name in ("before", "calibrated"))
    verdict = (
        f"On {len(trial.real_s):,} trips that were held back, the median error went from {before:.0%} to {after:.0%}. "
        f"The saved network is fitted to all {trips_by_hour.sum():,} usable trips."
    )
    charts = (
        chart("before", "Before: real against expected times"),
        chart("calibrated", "Calibrated: real against expected times"),
        chart("day", "The curve of the day"),
        chart("trips", "Trips in each hour"),
    )
    body = [
        tag("p", verdict, class_="verdict"),
        table(("Traffic", "Median error", "Bias"), accuracy_rows(trial)),
        tag("p", "Both are shares of the real time. A bias below 0 means that real trips take longer.", class_="note"),
        tag("div", *charts, class_="charts wide"),
        tag("p", "In hours with few trips, the curve keeps the shape of the typical one.", class_="note"),
        section("The trips", tag("p", left_out_in_words(left_out))),
    ]
    minutes = {"real": trial.real_s, **trial.expected_s}
    data = {
        "minutes": {name: (seconds[:_MOST_DOTS] / 60).round(2).tolist() for name, seconds in minutes.items()},
        "days": [
            {
                "name": day,
                "trips": trips_by_hour.reshape(7, 24)[days].sum(axis=0).tolist(),
                **{name: c.reshape(7, 24)[days].mean(axis=0).round(3).tolist() for name, c in trial.curves.items()},
            }
            for day, days in _DAYS.items()
        ],
    }
    return page(
        f"{_TITLE} {info.source}", body, data, Path(__file__).with_name("calibration.js"), f"Map data {info.credit}"
    )
