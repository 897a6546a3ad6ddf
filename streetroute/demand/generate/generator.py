"""Seeded demand for a place that has no table of trips."""

import dataclasses
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from streetroute.demand.generate.day import DAYS, away_shares, start_times
from streetroute.demand.generate.generator_settings import GeneratorSettings, read_generator_settings
from streetroute.demand.generate.sample_od import draw_ends
from streetroute.io.csv_out import csv_bytes
from streetroute.io.output import write_file
from streetroute.io.shapes import read_area
from streetroute.io.times.clock import clock_text
from streetroute.io.trip_tables import TripTable, read_trips
from streetroute.io.zone_tables import DAY, FLOWS, ZONES, Flows, Zones, read_day, read_flows, read_zones
from streetroute.maps.network import Network
from streetroute.maps.sources import open_network
from streetroute.model.errors import InputError, unknown_name
from streetroute.model.paths import FileName
from streetroute.model.progress import quiet
from streetroute.model.settings import Settings

_ENDS = ("origin_lon", "origin_lat", "destination_lon", "destination_lat")


class GeneratorFiles(NamedTuple):
    """What the settings' files hold, so that a study reads them once. `day` has a weight for each hour."""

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


def generate_requests(network: Network | FileName, riders: int = 100, *, seed: int = 0, **pattern: Any) -> Any:
    """Make up trips. With no keywords they lead between the map's homes and places, over an hour.

    Args:
        network: A Network, or a name or file that `load_network` takes.
        riders: The number of requests.
        seed: The same network, keywords and seed give the same trips.
        **pattern: The flags of `streetroute generate`, such as `day="weekday"` and `hours="06:00-20:00"`.

    Returns:
        A pandas DataFrame of requests, which `plan_routes` and `simulate` take.
    """
    import pandas

    settings = read_generator_settings({"riders": riders, **pattern})
    files = read_files(settings)
    return pandas.DataFrame(generate(open_network(network, Settings(), quiet), settings, files, seed).columns)


def generate_table(network: Network, settings: GeneratorSettings, files: GeneratorFiles, seed: int) -> TripTable:
    """Generated trips, as if they had been read from a file."""
    import pandas

    frame = pandas.DataFrame(generate(network, settings, files, seed).columns)
    table = read_trips(frame, Settings(time_unit="seconds"))
    return dataclasses.replace(table, source="the generated requests", headers={})


def write_requests(trips: Generated, path: Path) -> None:
    names = list(trips.columns)
    rows = (dict(zip(names, row, strict=True)) for row in zip(*trips.columns.values(), strict=True))
    content = csv_bytes(names, rows)
    # People edit such tables, and nothing tells an edited one from one of another seed.
    if path.is_file() and path.read_bytes() not in (b"", content):
        raise InputError(f"{path} exists and holds other rows; delete it, or choose another output")
    write_file(path, content, is_ours=content.startswith)


def read_files(settings: GeneratorSettings) -> GeneratorFiles:
    named = {"zone_id" if meaning == "id" else meaning: header for meaning, header in settings.column.items()}
    layouts = {"zones": ZONES, "flows": FLOWS, "day": DAY}
    known = [meaning for name, layout in layouts.items() if name in settings.files for meaning in layout.spellings]
    for meaning in named:
        if meaning not in known:
            raise InputError(f"--column: {unknown_name('meaning', meaning, known)}")
    reading: dict[str, Any] = {"named": named, "encoding": settings.encoding}
    zones = read_zones(settings.zones, **reading) if settings.zones else None
    flows = read_flows(settings.flows, zones, **reading) if settings.flows and zones else None
    if not isinstance(settings.day, Path):
        day = DAYS.get(settings.day)
    elif settings.day.exists() or settings.day.suffix:
        day = read_day(settings.day, **reading)
    else:
        raise InputError(f"{settings.day}: no such file, and not one of the days {', '.join(DAYS)}")
    return GeneratorFiles(zones, flows, settings.service_area and read_area(settings.service_area), day)


def generate(network: Network, settings: GeneratorSettings, files: GeneratorFiles, seed: int) -> Generated:
    if seed < 0:
        raise InputError(f"the seed must be 0 or more, not {seed}")
    count = settings.riders
    # Each has its own stream, and every number is drawn whatever the shares. So a change of one share moves no trip.
    where, when, who = np.random.default_rng(seed).spawn(3)
    party = who.random(count) < settings.party_share
    wheelchair = who.random(count) < settings.wheelchair_share
    booked = who.random(count) < settings.booked_share
    people = np.where(party, who.choice([2, 3, 4], count, p=[0.7, 0.2, 0.1]), 1)

    ends, basis, caveat = draw_ends(network, settings, files.zones, files.flows, files.area, wheelchair, where)
    direction = when.random(count)
    if files.day is None:
        start_s = np.sort(when.uniform(0, settings.duration, count)).astype(int)
        away = direction < (settings.to_hub if settings.hub else 1)
    else:
        start_s = start_times(files.day, settings.hours, count, when)
        away = direction < away_shares(start_s, settings.to_hub if settings.hub else 0.5)
    ends[~away] = ends[~away, ::-1]

    written = clock_text if settings.day else int
    request_s = np.maximum(0, start_s - booked * round(settings.booked_ahead))
    columns = {
        "id": [f"g{number + 1}" for number in range(count)],
        "request_time": list(map(written, request_s.tolist())),
        **dict(zip(_ENDS, ends.reshape(-1, 4).T.tolist(), strict=True)),
    }
    if settings.booked_share:
        columns["earliest_pickup"] = list(map(written, start_s.tolist()))
    if settings.party_share or settings.wheelchair_share:
        columns["seats"] = (people - wheelchair).tolist()
    if settings.wheelchair_share:
        columns["wheelchairs"] = wheelchair.astype(int).tolist()
    generated_from = basis + _options_in_words(settings) + caveat
    columns["generated_from"] = [generated_from] * count
    has_homes = settings.by_land_use or settings.zones or settings.hub
    return Generated(ends, start_s, away if has_homes else None, columns, generated_from)


def _options_in_words(settings: GeneratorSettings) -> str:
    words = ", to and from a hub" if settings.hub else ""
    if settings.service_area:
        words += f", within {settings.service_area.name}"
    if isinstance(settings.day, Path):
        words += f", over the day of {settings.day.name}"
    elif settings.day:
        words += f", over a {settings.day if settings.day == 'weekday' else settings.day.title()}"
    if settings.hours:
        words += f", in the hours {settings.hours}"
    return words
