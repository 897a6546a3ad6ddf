"""Seeded demand for a place that has no table of trips."""

import dataclasses
import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from streetroute.demand.generate import day
from streetroute.demand.generate.generator_settings import GeneratorSettings, read_generator_settings
from streetroute.demand.generate.sample_od import draw_ends
from streetroute.io import zone_tables
from streetroute.io.csv_out import csv_bytes
from streetroute.io.output import write_file
from streetroute.io.shapes import read_area
from streetroute.io.trip_tables import TripTable, read_trips
from streetroute.io.zone_tables import Flows, Zones
from streetroute.maps.network import Network
from streetroute.maps.sources import open_network
from streetroute.model.errors import InputError, unknown_name
from streetroute.model.progress import quiet
from streetroute.settings import Settings

_ENDS = ("origin_lon", "origin_lat", "destination_lon", "destination_lat")
_PARTIES = {2: 0.7, 3: 0.2, 4: 0.1}


class GeneratorFiles(NamedTuple):
    """What a pattern's files hold, so that a study reads them once. `day` has a weight for each hour."""

    zones: Zones | None
    flows: Flows | None
    area: Any
    day: np.ndarray | None


class Generated(NamedTuple):
    """Trips in the order of `start_s`. `away` says which lead from home or to the hub; None if nothing is a home."""

    ends: np.ndarray
    start_s: np.ndarray
    away: np.ndarray | None
    columns: dict[str, list[Any]]
    generated_from: str


class _Riders(NamedTuple):
    people: np.ndarray
    wheelchair: np.ndarray
    booked: np.ndarray


def generate_requests(
    network: Network | str | os.PathLike[str], riders: int = 100, *, seed: int = 0, **pattern: Any
) -> Any:
    """A DataFrame of made-up trips. With no keywords they lead between the map's homes and places, over an hour.

    The pattern's keywords are the flags of `streetroute generate`, such as `day="weekday"` and `hours="06:00-20:00"`.
    """
    import pandas

    chosen = read_generator_settings({"riders": riders, **pattern})
    files = read_files(chosen)
    return pandas.DataFrame(generate(open_network(network, Settings(), quiet), chosen, files, seed).columns)


def generate_table(network: Network, pattern: GeneratorSettings, files: GeneratorFiles, seed: int) -> TripTable:
    import pandas

    trips = generate(network, pattern, files, seed)
    table = read_trips(pandas.DataFrame(trips.columns), Settings(time_unit="seconds"))
    return dataclasses.replace(table, source="the generated requests", headers={}, generated_from=trips.generated_from)


def write_requests(trips: Generated, path: Path) -> None:
    names = list(trips.columns)
    content = csv_bytes(
        names, (dict(zip(names, row, strict=True)) for row in zip(*trips.columns.values(), strict=True))
    )
    # People edit such tables, and nothing tells an edited one from one of another seed.
    if path.is_file() and path.stat().st_size and path.read_bytes() != content:
        raise InputError(f"{path} exists and holds other rows; delete it, or choose another output")
    write_file(path, content, is_ours=content.startswith)


def read_files(pattern: GeneratorSettings) -> GeneratorFiles:
    named = {"zone_id" if meaning == "id" else meaning: header for meaning, header in pattern.column.items()}
    layouts = {"zones": zone_tables.ZONES, "flows": zone_tables.FLOWS, "day": zone_tables.DAY}
    known = [meaning for name, layout in layouts.items() if name in pattern.files for meaning in layout.spellings]
    if unknown := [meaning for meaning in named if meaning not in known]:
        raise InputError(f"--column: {unknown_name('meaning', unknown[0], known)}")
    reading: dict[str, Any] = {"named": named, "encoding": pattern.encoding}
    zones = zone_tables.read_zones(pattern.zones, **reading) if pattern.zones else None
    flows = zone_tables.read_flows(pattern.flows, zones, **reading) if pattern.flows and zones else None
    if not isinstance(pattern.day, Path):
        hours = np.array(day.DAYS[pattern.day]) if pattern.day else None
    elif pattern.day.exists() or pattern.day.suffix:
        hours = zone_tables.read_day(pattern.day, **reading)
    else:
        raise InputError(f"{pattern.day}: no such file, and not one of the days {', '.join(day.DAYS)}")
    return GeneratorFiles(zones, flows, pattern.service_area and read_area(pattern.service_area), hours)


def generate(network: Network, pattern: GeneratorSettings, files: GeneratorFiles, seed: int) -> Generated:
    if seed < 0:
        raise InputError(f"the seed must be 0 or more, not {seed}")
    # Each has its own stream, so that a change to one leaves the others as they were.
    where, when, who = map(np.random.default_rng, np.random.SeedSequence(seed).spawn(3))
    riders = _riders(pattern, who)
    ends, basis, caveat = draw_ends(network, pattern, files.zones, files.flows, files.area, riders.wheelchair, where)
    lots = when.random(pattern.riders)
    if files.day is None:
        start_s = np.sort(when.uniform(0, pattern.duration, pattern.riders)).astype(int)
        away = lots < (1 if pattern.hub is None else pattern.to_hub)
    else:
        start_s = day.start_times(files.day, pattern.hours, pattern.riders, when)
        away = lots < day.away_shares(start_s, 0.5 if pattern.hub is None else pattern.to_hub)
    ends = np.where(away[:, None, None], ends, ends[:, ::-1])
    generated_from = _described(pattern, basis, caveat)
    columns = _columns(pattern, ends, start_s, riders) | {"generated_from": [generated_from] * pattern.riders}
    has_homes = pattern.by_land_use or pattern.zones or pattern.hub
    return Generated(ends, start_s, away if has_homes else None, columns, generated_from)


def _riders(pattern: GeneratorSettings, rng: np.random.Generator) -> _Riders:
    # Every lot is drawn whatever the shares, so that a change of one share changes nothing else.
    count, shares = pattern.riders, (pattern.party_share, pattern.wheelchair_share, pattern.booked_share)
    party, wheelchair, booked = rng.random((3, count)) < np.array(shares)[:, None]
    people = np.where(party, rng.choice(list(_PARTIES), count, p=list(_PARTIES.values())), 1)
    return _Riders(people, wheelchair, booked)


def _columns(
    pattern: GeneratorSettings, ends: np.ndarray, start_s: np.ndarray, riders: _Riders
) -> dict[str, list[Any]]:
    def written(seconds: np.ndarray) -> list[Any]:
        return list(map(day.clock_text, seconds.tolist())) if pattern.over_a_day else seconds.tolist()

    people, wheelchair, booked = riders
    columns = {
        "id": [f"g{number}" for number in range(1, len(ends) + 1)],
        "request_time": written(np.maximum(0, start_s - booked * round(pattern.booked_ahead))),
        **dict(zip(_ENDS, ends.reshape(-1, 4).T.tolist(), strict=True)),
    }
    if pattern.booked_share:
        columns["earliest_pickup"] = written(start_s)
    if pattern.party_share or pattern.wheelchair_share:
        columns["seats"] = (people - wheelchair).tolist()
    if pattern.wheelchair_share:
        columns["wheelchairs"] = wheelchair.astype(int).tolist()
    return columns


def _described(pattern: GeneratorSettings, basis: str, caveat: str) -> str:
    """To follow the words "generated from"."""
    parts = [basis]
    if pattern.hub is not None:
        parts.append("to and from a hub")
    if pattern.service_area is not None:
        parts.append(f"within {pattern.service_area.name}")
    if isinstance(pattern.day, Path):
        parts.append(f"over the day of {pattern.day.name}")
    elif pattern.day is not None:
        parts.append(f"over a {pattern.day if pattern.day == 'weekday' else pattern.day.title()}")
    if pattern.hours is not None:
        parts.append(f"in the hours {pattern.hours}")
    return ", ".join(parts) + (f" ({caveat})" if caveat else "")
