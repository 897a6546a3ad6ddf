"""report.html for one plan or simulation: the answer, what it assumes, the map, and then the details."""

import re
import string
from collections.abc import Mapping
from typing import Any

from streetroute.demand.requests import BOARDING_S
from streetroute.results.indicators import NOT_ELIGIBLE
from streetroute.results.pages.page import page
from streetroute.results.pages.run_data import run_data, shows_riders
from streetroute.results.pages.sentences import headlines, sentence
from streetroute.results.record import Record

_FILE_ENDING = re.compile(r"(-latest)?(\.(osm|pbf|xml|gz|bz2|graphml))+$")


def run_page(record: Record, summary: Mapping[str, Any]) -> bytes:
    data = run_data(record) | {"runsLate": summary.get("on_time_share") is not None}
    return page(
        "run.html",
        data,
        record=record,
        summary=summary,
        sentence=sentence,
        headlines=headlines(summary),
        place=record.network and _place_name(record.network.info.source),
        credit=record.network and record.network.info.credit,
        shows_riders=shows_riders(record),
        beyond_walk_limit=_beyond_walk_limit(record),
        NOT_ELIGIBLE=NOT_ELIGIBLE,
        BOARDING_S=BOARDING_S,
    )


def _place_name(source: str) -> str:
    """The file state-college-latest.osm.pbf gives "State College". A name that has capitals keeps its spelling."""
    name = _FILE_ENDING.sub("", source)
    return string.capwords(re.sub("[-_]", " ", name)) if name != source and name.islower() else name


def _beyond_walk_limit(record: Record) -> int:
    """The riders whose nearest stop, at either end, is farther than the run's walk limit."""
    nearest_m = (max(rider.pickup.metres[0], rider.dropoff.metres[0]) for rider in record.riders.values())
    return sum(metres > record.settings.max_walk for metres in nearest_m)
