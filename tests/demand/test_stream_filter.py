"""A table that is too large to hold gives the riders and the counts that it would give if held."""

import gzip
import itertools
import json
import warnings
from collections import Counter
from datetime import datetime, timedelta

import numpy as np
import pandas
import pytest

import streetroute
from streetroute import InputError, StreetrouteWarning, Unserved
from streetroute.demand.trips import row_selection, stream_filter
from streetroute.demand.trips.demand import read_demand
from streetroute.io.settings_file import read_settings
from streetroute.io.tables import csv_sheet, header, typed_sheets
from streetroute.model.progress import quiet
from tests.demand.test_demand import HEADER, ids, row, swapped
from tests.drawn_maps import grid, lonlat
from tests.io.sheets import save, text, zipped

MARCH_10 = datetime(2024, 3, 10)


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    return streetroute.load_network(grid(6, 6).write(tmp_path_factory.mktemp("city") / "city.osm"))


def week(spelling="%Y-%m-%d %X"):
    """A row every half hour for five days. Some lie off the map, and some are faulty."""
    rng, rows = np.random.default_rng(0), []
    for n in range(240):
        ends = rng.uniform(0, 1_000, (2, 2)) + np.array([[9_000 * (n % 5 == 1)], [0]])
        time = MARCH_10 + timedelta(minutes=30 * n)
        rows.append(row(f"r{n}", *ends, time.strftime(spelling) if spelling else 1_800 * n, "x" if n % 31 == 7 else 1))
    rows[162][2] = 500
    return rows


def demand_of(city, source, *, large=True, **settings):
    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings(action="ignore", category=StreetrouteWarning):
        if large:
            patch.setattr(header, "MAX_ROWS", 60)
            patch.setattr(typed_sheets, "BLOCK_ROWS", 20)
            patch.setattr(stream_filter, "BATCH_ROWS", 20)
            patch.setattr(csv_sheet, "CHUNK_CHARACTERS", 1_500)
        return read_demand(city, source, read_settings(settings), quiet)


def outcome(demand):
    reasons = Counter(row.reason for row in demand.rows if isinstance(row, Unserved)) + Counter(demand.table.unlisted)
    return [rider.trip for rider in demand.riders], reasons, demand.table.clock


SPAN = {"since": "2024-03-13 08:00", "until": "14:00"}
CASES = {
    "CSV": (lambda: text([HEADER, *week()]), SPAN),
    "no ids": (lambda: text(cells[1:] for cells in [HEADER, *week()]), SPAN),
    "no span": (lambda: text([HEADER, *week()]), {}),
    "a sample": (lambda: text([HEADER, *week()]), {"sample": 9, "seed": 3}),
    "a sample of a span": (lambda: text([HEADER, *week()]), {"sample": 4, **SPAN}),
    "gzip": (lambda: gzip.compress(text([HEADER, *week()]).encode()), SPAN),
    "zip": (lambda: zipped({"1.csv": text([HEADER, *week()[:165]]), "2.csv": text([HEADER, *week()[165:]])}), SPAN),
    "Parquet": (lambda: pandas.DataFrame(week(), columns=HEADER).astype({"seats": str}).to_parquet(), SPAN),
    "month first, shown late": (lambda: text([HEADER, *week("%m/%d/%Y %I:%M %p")]), SPAN),
    "the first day comes last": (lambda: text([HEADER, *week()[::-1]]), {"since": "08:00", "until": "14:00"}),
    "offsets": (lambda: text([HEADER, *week("%Y-%m-%dT%X-05:00")]), {"since": "2024-03-14T08:00Z"}),
    "seconds": (lambda: text([HEADER, *week(None)]), {"since": 200_000, "until": 220_000}),
}


@pytest.mark.parametrize("case", CASES)
def test_the_same_riders_and_counts(city, tmp_path, case):
    content, settings = CASES[case]
    path = save(tmp_path, content())
    large, held = (demand_of(city, path, large=large, **settings) for large in (True, False))
    assert outcome(large) == outcome(held)
    assert len(large.rows) < len(large.rows) + sum(large.table.unlisted.values()) == len(held.rows) == 240


def test_a_service_area(city, tmp_path):
    ring = [lonlat(*corner) for corner in [(0, 0), (700, 0), (700, 1_000), (0, 1_000), (0, 0)]]
    area = save(tmp_path, json.dumps({"type": "Polygon", "coordinates": [ring]}), "area.geojson")
    path, east = save(tmp_path, text([HEADER, *week()])), lonlat(700, 0)[0]
    large, held = (demand_of(city, path, large=large, service_area=area) for large in (True, False))
    assert outcome(large) == outcome(held)
    outside = [row.id for row in held.rows if getattr(row, "reason", "") == "outside_service_area"]
    assert outside == [c[0] for c in week() if max(c[1], c[3]) > east and c[-1] == 1 and c[2] != 500]


def test_a_sample_is_even_and_holds_the_smaller_ones(city, tmp_path):
    path = save(tmp_path, text([HEADER, *(row(f"r{n}") for n in range(6_000))]))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(header, "MAX_ROWS", 60)
        few, more = (demand_of(city, path, large=False, sample=sample) for sample in (10, 60))
    assert set(ids(few)) < set(ids(more))
    assert outcome(few)[1] == {"not_selected": 5_990} and few.table.unlisted
    assert 20 <= sum(int(name[1:]) < 3_000 for name in ids(more)) <= 40


def test_a_seed_draws_the_same_riders_from_a_large_table_as_from_a_small_one(city, tmp_path):
    """Only five pairs of ends occur, and the large table has another day's rows in between."""
    rows = [row(f"r{n}", (200 * (n % 5), 0)) for n in range(6_000)]
    others = [row(f"x{n}", time="2024-03-15 08:00") for n in range(6_000)]
    settings = {"sample": 20, "seed": 5, "until": "2024-03-14 12:00"}
    small = demand_of(city, save(tmp_path, text([HEADER, *rows])), large=False, **settings)
    mixed = save(tmp_path, text([HEADER, *itertools.chain(*zip(rows, others, strict=True))]))
    large = demand_of(city, mixed, **settings)
    assert ids(large) == ids(small) and len(large.rows) < len(small.rows)


@pytest.mark.parametrize(
    ("rows", "settings", "cause"),
    [
        (
            week,
            {"since": "2025-01-01"},
            "no request lies in the time span; .* from 2024-03-10T00:00:00 to 2024-03-14T23:30",
        ),
        (lambda: map(swapped, week()), SPAN, "longitude and latitude are swapped"),
        (lambda: week("%m/%d/%Y %X")[:130], SPAN, "row 2, column request_time: .* is ambiguous"),
        (lambda: week("soon"), {}, "no row is usable; the first fault is in row 2"),
        (week, {}, "at least .* rows lie on the map, over the limit of 50 "),
        (week, {"since": "2024-03-11"}, "rows lie on the map, over the limit of 50 .*--sample"),
    ],
)
def test_a_large_table_that_cannot_be_used(city, tmp_path, monkeypatch, rows, settings, cause):
    monkeypatch.setattr(row_selection, "MAX_RIDERS", 50)
    with pytest.raises(InputError, match=cause):
        demand_of(city, save(tmp_path, text([HEADER, *rows()])), **settings)
