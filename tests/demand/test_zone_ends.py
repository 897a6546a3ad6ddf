"""Request tables that name zones."""

import json

import pandas
import pytest

import streetroute
from streetroute import InputError, StreetrouteWarning
from streetroute.demand.trips.demand import read_demand
from streetroute.io.settings_file import read_settings
from streetroute.model.progress import quiet
from tests.demand.test_stream_filter import demand_of, outcome
from tests.drawn_maps import grid, lonlat
from tests.io.sheets import save, text

# West, south, east and north, in metres. The last lies off the map.
BOXES = {1: (-10, -10, 390, 390), 2: (610, 610, 1_010, 1_010), 3: (9_000, 0, 9_500, 500)}
HEADER = ["id", "tpep_pickup_datetime", "PULocationID", "DOLocationID"]
ROWS = [[f"r{n}", f"2024-03-14 08:{n:02}", 1, 2] for n in range(20)]


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    return streetroute.load_network(grid(6, 6).write(tmp_path_factory.mktemp("city") / "city.osm"))


@pytest.fixture
def zones(tmp_path):
    def feature(name, west, south, east, north):
        ring = [
            lonlat(*corner) for corner in [(west, south), (east, south), (east, north), (west, north), (west, south)]
        ]
        return {"type": "Feature", "properties": {"nr": name}, "geometry": {"type": "Polygon", "coordinates": [ring]}}

    document = {"type": "FeatureCollection", "features": [feature(name, *box) for name, box in BOXES.items()]}
    return {"zones": save(tmp_path, json.dumps(document), "zones.geojson"), "column": "zone_id=nr"}


def lies_in(point, zone):
    (west, south), (east, north) = lonlat(*BOXES[zone][:2]), lonlat(*BOXES[zone][2:])
    return west <= point[0] <= east and south <= point[1] <= north


def test_each_end_gets_a_seeded_point_in_its_zone(city, tmp_path, zones):
    def ends(rows, seed):
        demand = demand_of(city, save(tmp_path, text([HEADER, *rows])), large=False, seed=seed, **zones)
        return {rider.trip.id: (rider.trip.origin, rider.trip.destination) for rider in demand.riders}

    first = ends(ROWS, 0)
    assert len(set(first.values())) == 20
    assert all(lies_in(origin, 1) and lies_in(destination, 2) for origin, destination in first.values())
    assert first == ends(ROWS[::-1], 0) != ends(ROWS, 1)


def test_zones_that_are_unknown_blank_or_off_the_map(city, tmp_path, zones):
    rows = [[name, "08:00", 1, zone] for name, zone in zip("abcd", ["2.0", 264, "", 3], strict=True)]
    with pytest.warns(StreetrouteWarning) as caught:
        demand = read_demand(city, save(tmp_path, text([HEADER, *rows])), read_settings(zones), quiet)
    assert [getattr(row, "reason", "") for row in demand.rows] == ["", "bad_row", "bad_row", "outside_map"]
    assert "row 3, column DOLocationID: '264' is no zone of" in str(caught[0].message)
    assert "row 4, column DOLocationID: the value is missing" in str(caught[1].message)


def test_coordinates_win_over_a_zone(city, tmp_path, zones):
    rows = [["origin_zone", "destination_zone", "origin_lon", "origin_lat"], [1, 2, *lonlat(1_000, 0)], [1, 2, "", ""]]
    given, drawn = demand_of(city, save(tmp_path, text(rows)), large=False, **zones).riders
    assert given.trip.origin == tuple(lonlat(1_000, 0)) and lies_in(drawn.trip.origin, 1)


def test_without_zones_the_error_says_what_is_needed(city, tmp_path):
    with pytest.raises(InputError, match=r"trips\.csv: the column 'PULocationID' names zones.*--zones FILE"):
        demand_of(city, save(tmp_path, text([HEADER, *ROWS])))


def test_a_sample_by_zone_is_the_same_from_a_large_table(city, tmp_path, zones):
    path = save(tmp_path, text([HEADER, *([f"r{n}", "08:00", 1, 2] for n in range(200))]))
    large, small = (demand_of(city, path, large=large, sample=5, **zones) for large in (True, False))
    assert [rider.trip.id for rider in large.riders] == [rider.trip.id for rider in small.riders]


def test_a_large_table_by_zone(city, tmp_path, zones):
    times = pandas.date_range("2024-03-14", periods=200, freq="10min")
    frame = pandas.DataFrame({"tpep_pickup_datetime": times, "PULocationID": 1, "DOLocationID": [2, 2, 3, 264] * 50})
    demand = demand_of(city, save(tmp_path, frame.to_parquet()), since="08:00", until="10:00", **zones)
    riders, reasons, _ = outcome(demand)
    assert (len(riders), reasons) == (6, {"bad_row": 50, "outside_map": 3, "not_selected": 141})
    assert len({rider.origin for rider in riders}) > 1
