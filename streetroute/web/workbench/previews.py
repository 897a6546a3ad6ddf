"""The jobs that show an input before it is run: the map, the service area and the trips."""

import functools
import math
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import orjson

from streetroute.demand.generate import generator
from streetroute.demand.generate.generator_settings import read_generator_settings
from streetroute.demand.trips.demand import Demand, place_demand, read_demand
from streetroute.io.fleet_table import FleetTable
from streetroute.io.json_out import json_bytes
from streetroute.io.shapes import read_area
from streetroute.io.tables.columns import REQUESTS
from streetroute.io.tables.stream import open_table
from streetroute.io.times.time_cells import DAY_S
from streetroute.maps.names import network_file
from streetroute.maps.network import Network
from streetroute.maps.sources import load_network, open_network
from streetroute.model.plan import Unserved
from streetroute.model.progress import Progress
from streetroute.model.settings import Settings
from streetroute.model.settings.groups import BuildSettings
from streetroute.model.trips import Trip
from streetroute.results.pages.base_map import base_map
from streetroute.results.pages.packing import bar_width, histogram, rings_of
from streetroute.results.pages.wording import REASONS

_MOST_ON_THE_MAP = 3_000
_MOST_FAULTS = 100
_BAR_MINUTES = (1, 2, 5, 10, 15, 30, 60, 120)


def _network(name: str, settings: dict[str, Any]) -> Network:
    built = {key: settings[key] for key in BuildSettings.model_fields if key in settings}
    return _loaded(name, network_file(name).stat().st_mtime_ns, **built)


@functools.lru_cache(maxsize=1)
def _loaded(name: str, _changed: int, **settings: Any) -> Network:
    """`_changed` is only part of the cache's key."""
    return load_network(name, **settings)


def streets(name: str, progress: Progress) -> dict[str, Any]:
    progress("Drawing the map")
    network = _network(name, {})
    return vars(network.info) | {"stops": network.stop_count, "base": orjson.loads(json_bytes(base_map(network)))}


def area(name: str, _: Progress) -> list[list[Any]]:
    return rings_of([read_area(Path(name))])


def headers(name: str, encoding: str | None, _: Progress) -> list[str]:
    """A table's headers, even of one that lacks a column, so that the user can point to it."""
    with open_table(name, REQUESTS, encoding=encoding) as table:
        return list(filter(None, table.all_headers()))


def trips(
    name: str, table: str | None, generate: dict[str, Any] | None, given: dict[str, Any], progress: Progress
) -> dict[str, Any]:
    progress("Reading the map")
    network = _network(name, given)
    settings = Settings(**given)
    if generate is None:
        return _described(read_demand(network, table, settings, progress))
    progress("Generating the requests")
    chosen = read_generator_settings(generate)
    made = generator.generate_table(_network(name, {}), chosen, generator.read_files(chosen), settings.seed)
    fleet = None if settings.fleet is None else FleetTable(settings.fleet, settings)
    return _described(place_demand(open_network(network, settings, progress), made, fleet, settings, progress))


def _described(demand: Demand) -> dict[str, Any]:
    table = demand.table
    rejected = [(at, row) for at, row in enumerate(demand.rows) if isinstance(row, Unserved)]
    reasons = Counter(row.reason for _, row in rejected) + Counter(table.unlisted)
    faults = [(at, row) for at, row in rejected if row.reason != "not_selected"]
    usable = [rider.trip for rider in demand.riders]
    unusable = [(trip, row) for at, row in faults if isinstance(trip := table.rows[at], Trip)]
    return {
        "rows": len(usable) + reasons.total(),
        "usable": len(usable),
        "read_as": table.headers,
        "unread": table.unread,
        "reasons": [[REASONS[reason], count] for reason, count in reasons.most_common()],
        "faults": [[str(table.numbers[at]), row.id, row.detail] for at, row in faults[:_MOST_FAULTS]],
        "fault_count": len(faults),
        "trips": [[trip.id, trip.origin, trip.destination] for trip in _some(usable)],
        "unusable": [[trip.id, trip.origin, trip.destination, row.detail] for trip, row in _some(unusable)],
        "times": _times(usable),
        "by_the_clock": table.clock.kind != "seconds",
    }


def _some(items: list[Any]) -> list[Any]:
    """An even sample, as large as the map draws quickly."""
    return items[:: math.ceil(len(items) / _MOST_ON_THE_MAP) or 1]


def _times(usable: list[Trip]) -> dict[str, Any] | None:
    """Bars of the trips by the minute of the day. Several days are laid on one."""
    asked = ((trip.earliest_pickup_s, trip.latest_pickup_s, trip.latest_arrival_s, trip.request_s) for trip in usable)
    seconds = np.array([known[0] for times in asked if (known := [time for time in times if time is not None])])
    if not len(seconds):
        return None
    minutes = (seconds % DAY_S if np.ptp(seconds) > DAY_S else seconds - seconds.min() // DAY_S * DAY_S) / 60
    return histogram(minutes, bar_width(np.ptp(minutes), _BAR_MINUTES))
