"""Seeded demand for a place that has no table of trips."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from streetroute.demand.demand import MAX_RIDERS
from streetroute.formats.csv_out import csv_bytes
from streetroute.formats.output import write_file
from streetroute.formats.times import Clock
from streetroute.formats.trip_tables import TripTable
from streetroute.maps.network import Network
from streetroute.maps.placement import kerb_at
from streetroute.maps.sources import open_network
from streetroute.model.checking import Strict, check
from streetroute.model.errors import InputError
from streetroute.model.plan import Unserved
from streetroute.model.progress import quiet
from streetroute.model.trips import Trip
from streetroute.network.geometry import METRES_A_DEGREE, distance_m
from streetroute.network.walking import LONGEST_GAP_M
from streetroute.settings import MAX_SECONDS, Point, Settings

COLUMNS = ("id", "request_time", "origin_lon", "origin_lat", "destination_lon", "destination_lat")
_OFF_THE_KERB_M = 15.0
_DRAWS = 2_000


class Pattern(Strict):
    """Distances are by air. With a `hub`, every trip has one end there."""

    riders: int = Field(100, ge=1, le=MAX_RIDERS)
    duration: float = Field(3_600, ge=0, le=MAX_SECONDS)
    min_distance: float = Field(500, ge=0)
    max_distance: float = Field(10_000, gt=0)
    hub: Point | None = None
    to_hub: float = Field(0.5, ge=0, le=1)


def read_pattern(given: Mapping[str, Any], rename: Callable[[str], str] = str) -> Pattern:
    return check(Pattern, dict(given), "", rename)


def generate_requests(
    network: Network | str | os.PathLike[str], riders: int = 100, *, seed: int = 0, **pattern: Any
) -> Any:
    """A DataFrame of trips at random times, with their ends spread evenly along the streets.

    The pattern's keywords are `duration`, `min_distance`, `max_distance`, `hub` and `to_hub`.
    """
    import pandas

    chosen = read_pattern({"riders": riders, **pattern})
    return pandas.DataFrame(_rows(open_network(network, Settings(), quiet), chosen, seed), columns=COLUMNS)


def generate_table(network: Network, pattern: Pattern, seed: int) -> TripTable:
    trips: list[Trip | Unserved] = [
        Trip(id=name, request_s=float(time), origin=(ends[0], ends[1]), destination=(ends[2], ends[3]))
        for name, time, *ends in (row.values() for row in _rows(network, pattern, seed))
    ]
    return TripTable("the generated requests", trips, list(range(1, len(trips) + 1)), {}, Clock())


def write_requests(network: Network, pattern: Pattern, seed: int, path: Path) -> None:
    content = csv_bytes(COLUMNS, _rows(network, pattern, seed))
    # People edit such tables, and nothing tells an edited one from one of another seed.
    if path.is_file() and path.stat().st_size and path.read_bytes() != content:
        raise InputError(f"{path} exists and holds other rows; delete it, or choose another output")
    write_file(path, content, is_ours=content.startswith)


def _rows(network: Network, pattern: Pattern, seed: int) -> list[dict[str, Any]]:
    if seed < 0:
        raise InputError(f"the seed must be 0 or more, not {seed}")
    random, count = np.random.default_rng(seed), pattern.riders
    stops = network.kerbs.vertex
    # A stop stands for the street that leads to it, so that junctions close together draw no more riders.
    along = np.cumsum(network.streets.metres[network.graph.piece[stops]])
    jitter = _OFF_THE_KERB_M / METRES_A_DEGREE / np.array([np.cos(np.radians(network.kerb_points[0, 1])), 1])

    def doors(size: int) -> np.ndarray:
        drawn = stops[np.searchsorted(along, random.uniform(0, along[-1], size))]
        return network.vertex_points[drawn] + random.uniform(-1, 1, (size, 2)) * jitter

    if pattern.hub is not None:
        kerb_at(network, pattern.hub, "the hub")
        if network.walker.join(np.array([pattern.hub]))[0] is None:
            raise InputError(f"the hub is over {LONGEST_GAP_M:.0f} m from any walkable way")
    ends, left = np.zeros((count, 2, 2)), np.arange(count)
    for draw in range(_DRAWS):
        # An origin is kept for a while, so that origins stay evenly spread.
        if draw % 100 == 0:
            ends[left, 0] = doors(len(left)) if pattern.hub is None else pattern.hub
        ends[left, 1] = doors(len(left))
        metres = distance_m(ends[left, 0], ends[left, 1])
        left = left[(metres < pattern.min_distance) | (metres > pattern.max_distance)]
        if not len(left) or (draw >= 100 and len(left) == count > 100):
            break
    if len(left):
        raise InputError(f"this map has too few trips of {pattern.min_distance:,.0f} to {pattern.max_distance:,.0f} m")
    if pattern.hub is not None:
        inbound = random.random(count) < pattern.to_hub
        ends[inbound] = ends[inbound, ::-1]
    times = np.sort(random.uniform(0, pattern.duration, count)).astype(int).tolist()
    trips = enumerate(zip(times, ends.reshape(-1, 4).round(6).tolist(), strict=True), 1)
    return [dict(zip(COLUMNS, (f"g{number}", time, *points), strict=True)) for number, (time, points) in trips]
