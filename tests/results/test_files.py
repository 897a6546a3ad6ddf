"""The files of a plan, held against the raw map and against each other."""

import csv
import itertools
import json
import subprocess
import sys

import geopandas
import jsonschema
import pandas as pd
import pytest

import streetroute
from streetroute.maps.bundled import DEMO_REQUESTS, NETWORKS
from tests.live.replay import crow_m
from tests.raw_map import RawMap
from tests.shared import DATA, SHARED, needs_shared


@pytest.fixture(scope="module")
def folder(free_flow, tmp_path_factory):
    folder = tmp_path_factory.mktemp("plan")
    trips = streetroute.generate_requests(free_flow, 25, duration=900)
    trips.loc[3, "origin_lat"] = 60.3
    result = streetroute.plan_routes(free_flow, trips, return_to_depot=True, iterations=300, threads=1)
    result.save(folder, save_problem=True)
    return folder


def read(folder, name):
    return json.loads((folder / name).read_text())


def features(collection, kind):
    found = (feature for feature in collection["features"] if feature["properties"]["kind"] == kind)
    return [{**feature["properties"], "at": feature["geometry"]["coordinates"]} for feature in found]


def length_m(line):
    return sum(crow_m(a, b) for a, b in itertools.pairwise(line))


def assert_drivable(collection, raw_map):
    legs = features(collection, "leg")
    assert legs
    for _, own in itertools.groupby(legs, lambda leg: leg["vehicle"]):
        assert raw_map.follow([leg["at"] for leg in own]) == []
    for leg in legs:
        least, most = raw_map.seconds(leg["at"])
        assert least - 0.01 <= leg["arrive_s"] - leg["depart_s"] <= most + 0.01
        assert leg["length_m"] == pytest.approx(length_m(leg["at"]), rel=0.002, abs=0.1)


def test_routes_can_be_driven_on_the_raw_map_in_the_stated_time(folder):
    assert_drivable(read(folder, "routes.geojson"), RawMap(NETWORKS["helsinki"]))


def test_a_stop_ends_the_leg_of_its_number_and_routes_return_to_the_depot(folder):
    collection = read(folder, "routes.geojson")
    legs = {(leg["vehicle"], leg["sequence"]): leg for leg in features(collection, "leg")}
    for stop in features(collection, "stop"):
        reaching, leaving = (legs[stop["vehicle"], stop["sequence"] + step] for step in (0, 1))
        assert (reaching["at"][-1], reaching["arrive_s"]) == (stop["at"], stop["arrive_s"])
        assert (leaving["depart_s"], leaving["load"]) == (stop["depart_s"], stop["load"])
    last = {vehicle: leg["at"][-1] for (vehicle, _), leg in legs.items()}
    assert last == {depot["vehicle"]: depot["at"] for depot in features(collection, "depot")}
    assert "OpenStreetMap" in collection["attribution"]


def test_walks_run_from_door_to_stop_and_are_as_long_as_stated(folder):
    collection = read(folder, "routes.geojson")
    doors = {(kind, f["rider"]): f["at"] for kind in ("origin", "destination") for f in features(collection, kind)}
    stops = {(s, r): f["at"] for f in features(collection, "stop") for s in ("pickup", "dropoff") for r in f[f"{s}s"]}
    walks = features(collection, "walk")
    assert len(walks) == 2 * 24
    for walk in walks:
        line, end = (walk["at"], "origin") if walk["side"] == "pickup" else (walk["at"][::-1], "destination")
        assert (line[0], line[-1]) == (doors[end, walk["rider"]], stops[walk["side"], walk["rider"]])
        assert walk["length_m"] == pytest.approx(length_m(line), rel=0.005, abs=0.5)
        assert walk["length_m"] <= 400


def test_riders_csv_has_every_row_and_agrees_with_the_plan_and_the_summary(folder):
    with (folder / "riders.csv").open(newline="", encoding="utf-8-sig") as file:
        rows = {row["id"]: row for row in csv.DictReader(file)}
    assert list(rows) == [f"g{number}" for number in range(1, 26)]
    assert (rows["g4"]["status"], rows["g4"]["reason"]) == ("unserved", "outside_map")
    plan, summary = read(folder, "plan.json"), read(folder, "summary.json")
    stops = [stop for route in plan["routes"] for stop in route["stops"]]
    for stop, side in itertools.product(stops, ("pickup", "dropoff")):
        assert all(float(rows[r][f"{side}_s"]) == pytest.approx(stop["depart_s"], abs=0.001) for r in stop[f"{side}s"])
    assert (summary["requests"], summary["served"], summary["stops"]) == (25, 24, len(stops))
    assert summary["vehicle_s"] == pytest.approx(summary["driving_s"] + 66.7 * len(stops) + 5 * 2 * 24, abs=0.01)
    assert (summary["settings"]["vehicles"], summary["version"]) == ("auto", streetroute.__version__)


def test_the_saved_problem_and_plan_belong_together(folder):
    plan = streetroute.read_plan(folder / "plan.json")
    checked = streetroute.evaluate(streetroute.read_problem(folder / "problem.json"), plan)
    assert checked.broken == ()
    assert checked.cost == pytest.approx(plan.cost)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_geopandas_gets_usable_column_types(folder):
    frame = geopandas.read_file(folder / "routes.geojson")
    assert frame.crs == "EPSG:4326"
    assert all(pd.api.types.is_numeric_dtype(frame[name]) for name in ("sequence", "depart_s", "length_m", "load"))
    assert sum(len(riders) for riders in frame.query("kind == 'stop'").pickups) == 24


def test_results_are_dataframes_with_clock_times_where_the_input_had_them(helsinki):
    result = streetroute.plan_routes(helsinki, DEMO_REQUESTS)
    assert list(result.riders.ready_time) == list(pd.read_csv(DEMO_REQUESTS).request_time)
    assert result.legs.length_m.sum() == pytest.approx(result.summary["driving_m"], abs=0.1)
    assert len(result.stops) == result.summary["stops"]


@needs_shared
def test_ten_trips_over_the_manhattan_hour(tmp_path):
    trips = pd.read_csv(DATA / "manhattan-hour.csv")[::108]
    result = streetroute.plan_routes(
        DATA / "manhattan.osm.pbf", trips, traffic="none", vehicles=1, max_wait="none", max_detour="none"
    )
    result.save(tmp_path, save_problem=True)
    assert (result.summary["served"], result.plan.status) == (10, "optimal")
    assert result.summary["wait_s_median"] < 600
    assert_drivable(result.geojson, RawMap(DATA / "manhattan.osm.pbf"))
    schema = next(path for path in (DATA / "web").iterdir() if "schema" in path.name.lower())
    jsonschema.validate(read(tmp_path, "routes.geojson"), json.loads(schema.read_text()))
    checker = [sys.executable, SHARED / "tools" / "check_plan.py", tmp_path / "problem.json", tmp_path / "plan.json"]
    assert subprocess.run(checker, capture_output=True, text=True).returncode == 0
