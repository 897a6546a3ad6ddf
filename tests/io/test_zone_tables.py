"""Tables of zones, flows and hours."""

import geopandas
import numpy as np
import pandas
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from streetroute import InputError, StreetrouteWarning
from streetroute.io.zone_tables import Zones, read_day, read_flows, read_zones
from tests.demand.town import polygons, written

IDS = ["007", "12", "Töölö"]
ZONES = Zones("zones.csv", shapely.points(np.zeros((3, 2))), IDS, {})


def counts_of(path):
    flows, matrix = read_flows(path, ZONES), np.zeros((3, 3))
    np.add.at(matrix, tuple(flows.pairs.T), flows.counts)
    return matrix.tolist()


@settings(max_examples=20)
@given(
    st.lists(st.sampled_from([0, 1, 2.5, 1_200]), min_size=9, max_size=9).filter(any),
    st.permutations(IDS),
    st.sampled_from([{}, {"sep": ";", "decimal": ","}, {"sep": "\t"}]),
)
def test_a_matrix_in_any_order_and_its_list_give_the_same_flows(tmp_path, cells, order, form):
    matrix = pandas.DataFrame(np.reshape(cells, (3, 3)), IDS, IDS)
    matrix[order].to_csv(tmp_path / "matrix.csv", **form)
    matrix.stack().rename_axis(["from", "to"]).rename("trips").to_csv(tmp_path / "long.csv", **form)
    assert counts_of(tmp_path / "matrix.csv") == counts_of(tmp_path / "long.csv") == matrix.to_numpy().tolist()


@pytest.mark.parametrize(
    "text",
    ["origin,destination,count\n7,12.0,5\n", '"12","Töölö"\n"007",5,0\n', "Commuters 2021\n\nfrom/to,12,töölö\n7,5,\n"],
)
def test_ids_match_as_spreadsheets_and_r_write_them(tmp_path, text):
    assert counts_of(written(tmp_path / "f.csv", text)) == [[0, 5, 0], [0, 0, 0], [0, 0, 0]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("7,12,12\n12,7,30\n", "row 1: not a header"),
        ("12,7,40\n12,12,30\n", "row 1: not a header"),
        (",a,b\na,1,2\nb,3,4\n", "every flow has unknown zone ids"),
        ("woher,wohin,anzahl\n7,12,30\n", "--column origin_zone=HEADER"),
    ],
)
def test_what_is_no_matrix_of_these_zones_is_not_read_as_one(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_flows(written(tmp_path / "f.csv", text), ZONES)


def test_a_negative_cell_of_a_matrix_is_named(tmp_path):
    with pytest.raises(InputError, match=r"row 3, column Töölö: .*negative"):
        read_flows(written(tmp_path / "f.csv", ",12,Töölö\n007,1,2\n12,3,-4\n"), ZONES)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("id,lon,lat,population\na,10,50,-1", "row 2, column population: .*negative"),
        ("id,lon,lat,population\na,10,50,1\na,11,50,2", "row 3.*'a' is repeated from row 2"),
        ("id,x,y,population\na,385000,6672000,1", "projected"),
        ("id,population\na,1", "no columns for lon and lat"),
        ('id,wkt\na,"LINESTRING (0 0, 1 1)"', "this is a line"),
    ],
)
def test_faulty_zones_are_refused(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        read_zones(written(tmp_path / "z.csv", rows))


def test_a_blank_count_is_0_and_says_so(tmp_path):
    with pytest.warns(StreetrouteWarning, match="row 3: a blank in jobs is read as 0"):
        zones = read_zones(written(tmp_path / "z.csv", "lon,lat,pop,jobs\n10,50,1,2\n11,50,3,\n"))
    assert {name: count.tolist() for name, count in zones.counts.items()} == {"population": [1, 3], "jobs": [2, 0]}


def test_zones_with_no_projection_are_refused(tmp_path):
    geopandas.read_file(polygons(tmp_path / "z.json", ((0, 0, 9, 9), {"pop": 1}))).to_file(tmp_path / "z.shp")
    (tmp_path / "z.prj").unlink()
    with pytest.raises(InputError, match=r"z\.shp: its projection \(CRS\) is missing"):
        read_zones(tmp_path / "z.shp")


def test_a_feature_that_gdal_would_pass_over_is_refused(tmp_path):
    path = polygons(tmp_path / "z.json", ((0, 0, 9, 9), {"pop": 1}), ((9, 0, 19, 9), {"pop": 1}))
    with pytest.raises(InputError, match='feature 1 lacks "type": "Feature"'):
        read_zones(written(path, path.read_text().replace('"Feature"', '"feature"', 1)))


def test_the_islands_of_a_zone_are_joined(tmp_path):
    islands = [((west, 0, west + 9, 9), {"LocationID": 103}) for west in (0, 50)]
    zones = read_zones(polygons(tmp_path / "z.json", *islands))
    assert len(zones.geometry[zones.finder()("103")].geoms) == 2


@pytest.mark.parametrize("hours", [("7", "17"), ("07:00", "17:00"), ("7 AM", "5 PM"), ("07:00-08:00", "17:00-17:59")])
def test_the_hours_of_a_day_in_several_forms(tmp_path, hours):
    day = read_day(written(tmp_path / "day.csv", f"Hour,Percent\n{hours[1]},60%\n{hours[0]},40%\n"))
    assert (np.flatnonzero(day).tolist(), day[7], day[17]) == ([7, 17], 40, 60)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("7:30,1", "not a whole hour"),
        ("24,1", "0 to 23"),
        ("7,1\n7,2", "repeated"),
        ("7,-1", "negative"),
        ("7,0", "is 0"),
    ],
)
def test_a_faulty_day_is_refused(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        read_day(written(tmp_path / "day.csv", f"hour,share\n{rows}\n"))


def test_a_point_that_may_mark_thousands_is_refused(tmp_path):
    (path := tmp_path / "day.csv").write_text("hour,share\n7,800\n8,1.200\n")
    with pytest.raises(InputError, match=r"1\.200 may be thousands or a decimal"):
        read_day(path)
    path.write_text("hour,share\n7,800\n8,1.2000\n")
    assert read_day(path)[8] == 1.2
