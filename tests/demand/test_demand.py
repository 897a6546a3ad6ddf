"""Choosing rows and putting them on the map."""

import csv
import warnings
from collections import Counter

import pytest
from typer.testing import CliRunner

import streetroute
from streetroute import InputError, StreetrouteWarning, Unserved
from streetroute.cli.commands import app
from streetroute.demand.trips import row_selection
from streetroute.demand.trips.demand import read_demand
from streetroute.io.settings_file import read_settings
from streetroute.maps.off_map_errors import kerb_at
from streetroute.model.progress import quiet
from tests.drawn_maps import grid, lonlat
from tests.io.sheets import ENDS, MARCH_14, save, text
from tests.shared import DATA, needs_shared

HEADER = ["id", *ENDS.split(","), "request_time", "seats"]
QUICK = {"solver": "search", "iterations": 20, "threads": 1}


@pytest.fixture(scope="module")
def city_file(tmp_path_factory):
    return grid(6, 6).write(tmp_path_factory.mktemp("city") / "city.osm")


@pytest.fixture(scope="module")
def city(city_file):
    return streetroute.load_network(city_file)


def row(name, origin=(0, 0), destination=(1000, 800), time="2024-03-14 08:00", seats=1):
    return [name, *lonlat(*origin), *lonlat(*destination), time, seats]


def swapped(cells):
    return [cells[0], cells[2], cells[1], cells[4], cells[3], *cells[5:]]


GOOD = [row(f"r{n}", (200 * n, 0), (1000 - 200 * n, 1000), f"2024-03-14 08:0{n}") for n in range(5)]
LONG_AGO = "2009-01-01 00:00"
REJECTED = {
    "unreadable": ("bad_row", row("x", time=LONG_AGO, seats="many")),
    "out of range": ("bad_row", ["x", 10.0, 500, *lonlat(0, 0), LONG_AGO, 1]),
    "at 0,0": ("outside_map", ["x", 0, 0, 0, 0, LONG_AGO, 1]),
    "swapped": ("outside_map", swapped(row("x", time=LONG_AGO))),
    "by the map": ("outside_map", row("x", (-400, 0), time=LONG_AGO)),
    "short": ("too_short", row("x", (1000, 1000), (1000, 1001), LONG_AGO)),
    "a crowd": ("too_many_seats", row("x", (1000, 0), time=LONG_AGO, seats=7)),
}


def demand_of(city, folder, rows, **settings):
    return read_demand(city, save(folder, text([HEADER, *rows])), read_settings(settings), quiet)


def ids(demand):
    return [rider.trip.id for rider in demand.riders]


@pytest.mark.parametrize("case", REJECTED)
@pytest.mark.parametrize("settings", [{}, {"start": "07:50", "sample": 3}, {"fleet": "id,shift_start\nbus,07:55"}])
def test_a_rejected_row_moves_no_default(city, tmp_path, case, settings):
    reason, rejected = REJECTED[case]
    settings = settings | ({"fleet": save(tmp_path, settings["fleet"], "fleet.csv")} if "fleet" in settings else {})

    def planned(rows):
        with warnings.catch_warnings(action="ignore", category=StreetrouteWarning):
            return streetroute.plan_routes(city, save(tmp_path, text([HEADER, *rows])), **settings, **QUICK)

    alone, beside = planned(GOOD), planned([rejected, *GOOD])
    assert alone.plan.served == settings.get("sample", 5)
    assert beside.plan.routes == alone.plan.routes
    assert [beside.summary[key] for key in ("depot", "start")] == [alone.summary[key] for key in ("depot", "start")]
    assert beside.riders.reason[0] in (reason, "not_selected" if "sample" in settings else reason)


def test_a_rider_who_cannot_be_on_time_moves_no_default(city, tmp_path):
    good = [[*HEADER, "latest_arrival"], *([*cells, ""] for cells in GOOD)]
    late = [*row("x", (1000, 0), time="2024-03-14 07:00"), "07:01"]
    alone, beside = (
        streetroute.plan_routes(city, save(tmp_path, text(rows)), **QUICK) for rows in (good, [*good, late])
    )
    assert [(entry.id, entry.reason) for entry in beside.plan.unserved] == [("x", "deadline")]
    assert [beside.summary[key] for key in ("depot", "start", "cost")] == [
        alone.summary[key] for key in ("depot", "start", "cost")
    ]


def test_riders_may_share_a_corner_with_each_other_and_the_depot(city, tmp_path):
    rows = [row("a"), row("b"), row("back", (1000, 800), (0, 0))]
    result = streetroute.plan_routes(city, save(tmp_path, text([HEADER, *rows])), depot=lonlat(0, 0), **QUICK)
    assert result.plan.served == 3


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([swapped(cells) for cells in GOOD], "longitude and latitude are swapped"),
        ([[*swapped(cells)[:3], *cells[3:]] for cells in GOOD], "longitude and latitude are swapped"),
        ([swapped(GOOD[0]), ["x", 0, 0, 0, 0, "", 1]], "longitude and latitude are swapped"),
        (
            [["a", 571666.4, 5539109.8, 572000, 5539900, "0", 1]],
            r"the coordinates look projected \(571666.4, 5539109.8\)",
        ),
        (
            [["a", 10, 50, 2.35, 48.85, "0", 1]],
            "every row lies outside the map, which spans longitude 10.000 .* 2.35, 48.85",
        ),
        (
            [REJECTED["short"][1], row("y", (-400, 0))],
            r"no row is usable \(1 too_short, 1 outside_map\). Row 2: One stop",
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:.*there is no time")
def test_a_table_that_misses_the_map(city, tmp_path, rows, cause):
    with pytest.raises(InputError, match=rf"trips\.csv: {cause}"):
        demand_of(city, tmp_path, rows)


@pytest.mark.parametrize(
    ("case", "warning"),
    [
        ("swapped", "row 7: longitude and latitude seem to be swapped"),
        ("out of range", "row 7, column origin_lat: 500 is out of range"),
    ],
)
def test_one_row_that_misses_the_map(city, tmp_path, case, warning):
    with pytest.warns(StreetrouteWarning, match=warning):
        assert len(demand_of(city, tmp_path, [*GOOD, REJECTED[case][1]]).riders) == 5


def test_a_depot_that_misses_the_map(city):
    for point, cause in [((50, 10), "swapped"), ((11, 50), "outside the map"), ((400, 400), "outside the map")]:
        with pytest.raises(InputError, match=f"the depot at {point[0]},{point[1]} .*{cause}"):
            kerb_at(city, point, "the depot")


@pytest.mark.parametrize(
    ("span", "chosen"),
    [
        ({"since": "08:03"}, ["r3", "r4"]),
        ({"until": "8:02 AM"}, ["r0", "r1"]),
        ({"since": "2024-03-14T08:01", "until": "08:03"}, ["r1", "r2"]),
        ({"since": 60, "until": 121}, ["r1", "r2"]),
    ],
)
def test_a_time_span(city, tmp_path, span, chosen):
    demand = demand_of(city, tmp_path, [*GOOD, REJECTED["at 0,0"][1]], **span)
    assert ids(demand) == chosen
    assert {row.reason for row in demand.rows[:5] if isinstance(row, Unserved)} == {"not_selected"}


def test_an_empty_time_span_says_when_the_requests_are(city, tmp_path):
    with pytest.raises(InputError, match=r"no request lies in the time span.*2024-03-14T08:00:00 to 2024-03-14T08:04"):
        demand_of(city, tmp_path, GOOD, since="09:00")


def test_shifts_lie_on_the_day_that_is_chosen(city, tmp_path):
    fleet = save(tmp_path, "shift_start,shift_end\n06:00,12:00", "fleet.csv")
    demand = demand_of(city, tmp_path, [row("x", time="2024-03-01 08:00"), *GOOD], since="2024-03-14", fleet=fleet)
    assert (demand.fleet[0].start_s, demand.fleet[0].end_s) == (MARCH_14 + 6 * 3_600, MARCH_14 + 12 * 3_600)


def test_a_sample_is_of_usable_rows_and_drawn_evenly_by_the_seed(city, tmp_path):
    rows = [*(row(f"r{n}") for n in range(8)), *(row(f"x{n}", seats=9) for n in range(8))]
    samples = [ids(demand_of(city, tmp_path, rows, sample=4, seed=seed)) for seed in range(40)]
    counts = Counter(name for sample in samples for name in sample)
    assert {len(sample) for sample in samples} == {4}
    assert all(10 <= counts[f"r{n}"] <= 30 for n in range(8))
    assert set(samples[0]) < set(ids(demand_of(city, tmp_path, rows, sample=6)))
    assert len(ids(demand_of(city, tmp_path, rows, sample=100))) == 8


def test_too_many_riders_for_one_run(city, tmp_path, monkeypatch):
    monkeypatch.setattr(row_selection, "MAX_RIDERS", 4)
    with pytest.raises(InputError, match=r"5 rows lie on the map, over the limit of 4 .*--sample"):
        demand_of(city, tmp_path, GOOD)
    assert len(demand_of(city, tmp_path, GOOD, sample=4).riders) == 4


def solve(network, requests, folder, *flags):
    quick = [f"--{name}={value}" for name, value in QUICK.items()]
    return CliRunner().invoke(app, ["solve", str(network), str(requests), "-o", str(folder), *quick, *flags])


def riders_in(folder):
    with (folder / "riders.csv").open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_the_command_says_what_it_read_and_lists_every_row(city_file, tmp_path):
    rows = [["Trip ID", *HEADER[1:]], row("007"), row("NA"), row("=1+1"), REJECTED["unreadable"][1], swapped(row("y"))]
    done = solve(city_file, save(tmp_path, text(rows)), tmp_path / "out")
    assert done.exit_code == 0
    assert "Columns read: Trip ID as id, origin_lon" in done.stderr
    assert "trips.csv, row 5, column seats: 'many' is not a number" in done.stderr
    listed = [(rider["id"], rider["reason"]) for rider in riders_in(tmp_path / "out")]
    assert listed == [("007", ""), ("NA", ""), ("'=1+1", ""), ("x", "bad_row"), ("y", "outside_map")]


@pytest.mark.parametrize(
    ("network", "requests", "cause"),
    [
        ("city", "missing.csv", "missing.csv: no such file"),
        ("missing.osm", "trips.csv", "missing.osm: no such file"),
        ("city", "narrow.csv", "narrow.csv: no column for destination_lat"),
        ("park.osm", "trips.csv", "park.osm"),
        ("city", "out/riders.csv", "riders.csv is an input of this run"),
    ],
)
def test_the_command_refuses_with_one_message(city_file, tmp_path, network, requests, cause):
    (tmp_path / "out").mkdir()
    save(tmp_path, text([HEADER, *GOOD]), "out/riders.csv" if "out" in requests else "trips.csv")
    save(tmp_path, text(cells[:4] for cells in (HEADER, *GOOD)), "narrow.csv")
    grid(2, 2, highway="footway").write(tmp_path / "park.osm")
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    done = solve(city_file if network == "city" else tmp_path / network, tmp_path / requests, tmp_path / "out")
    assert (done.exit_code, done.stdout, done.stderr.count("Error: ")) == (2, "", 1)
    assert cause in done.stderr.splitlines()[-1]
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before


@needs_shared
def test_published_taxi_records(tmp_path):
    done = solve(DATA / "manhattan.osm.pbf", DATA / "nyc-yellow-2016-03.csv", tmp_path, "--sample=5")
    assert done.exit_code == 0
    riders = riders_in(tmp_path)
    reasons = Counter(rider["reason"] for rider in riders)
    assert (len(riders), reasons.pop(""), riders[-1]["reason"]) == (15_242, 5, "bad_row")
    assert reasons["outside_map"] > len(riders) / 2
    printed = [line.split()[:2] for line in done.stdout.splitlines()]
    assert all([f"{count:,}", reason] in printed for reason, count in reasons.items())
