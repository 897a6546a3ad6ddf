"""The page of a calibration: real against expected times, and the curve of the day."""

from collections.abc import Mapping

import numpy as np

from streetroute.results.accuracy import Trial
from streetroute.results.pages.page import has_title, page
from streetroute.streets.road_network import NetworkInfo

_TITLE = "Travel times calibrated for"
_DAYS = {"Weekday": slice(0, 5), "Weekend": slice(5, 7)}
_MOST_DOTS = 1_500


def is_calibration_page(head: bytes) -> bool:
    return has_title(head, _TITLE)


def left_out_in_words(left_out: Mapping[str, int]) -> str:
    causes = ", ".join(f"{count:,} {cause}" for cause, count in left_out.items())
    return f"Rows left out: {causes or 'none'}."


def accuracy_rows(trial: Trial) -> list[tuple[str, str, str]]:
    """Each kind of traffic with its median error and its bias."""
    return [(name.title(), f"{found.error:.1%}", f"{found.bias:+z.1%}") for name, found in trial.accuracy.items()]


def calibration_page(info: NetworkInfo, trial: Trial, trips_by_hour: np.ndarray, left_out: Mapping[str, int]) -> bytes:
    times_s = {"real": trial.real_s, **trial.expected_s}
    data = {
        "minutes": {name: (seconds[:_MOST_DOTS] / 60).round(2) for name, seconds in times_s.items()},
        "days": [
            {"name": day, "trips": trips_by_hour.reshape(7, 24)[days].sum(axis=0)}
            | {name: curve.reshape(7, 24)[days].mean(axis=0).round(3) for name, curve in trial.curves.items()}
            for day, days in _DAYS.items()
        ],
    }
    return page(
        "calibration.html",
        data,
        title=f"{_TITLE} {info.source}",
        credit=info.credit,
        trial=trial,
        trips=trips_by_hour.sum(),
        accuracy_rows=accuracy_rows(trial),
        left_out=left_out_in_words(left_out),
    )
