"""Where a shuttle may stop."""

import json

import numpy as np
import pytest

import streetroute
from streetroute import InputError, StreetrouteWarning
from tests.drawn_maps import Map, grid, lonlat
from tests.shared import DATA, needs_shared
from tests.streets.probes import headings, stop_spots, stops_at, window


def test_a_stop_is_a_node_and_a_direction(tmp_path):
    city = grid(3, 3, block=90)
    city.tag((90, 0), (90, 90), oneway="-1")
    network = city.network(tmp_path)
    assert [len(stops_at(network, spot)) for spot in ((0, 0), (90, 0), (90, 90))] == [2, 3, 3]
    assert network.stop_count == 2 * 12 - 1


@pytest.mark.parametrize("spots", [[(0, 0), (600, 0)], [(east, 0) for east in range(0, 601, 30)]])
def test_stops_are_at_most_100_m_apart(tmp_path, spots):
    street = Map()
    street.way(*spots)
    along = sorted(east for east, _ in stop_spots(street.network(tmp_path)))
    assert (along[0], along[-1]) == (0, 600)
    assert np.diff(along).max() <= 100
    assert len(along) <= 8


@pytest.mark.parametrize(
    "way_tags",
    [
        {"highway": "motorway"},
        {"highway": "primary_link"},
        {"highway": "trunk", "motorroad": "yes"},
        {"junction": "roundabout"},
        {"bridge": "yes"},
        {"bridge": "viaduct"},
        {"tunnel": "yes"},
        {"location": "underground"},
        {"highway": "trunk", "foot": "no"},
        {"highway": "primary", "foot": "no", "maxspeed": "80"},
        {"highway": "primary", "foot": "no", "maxspeed": "none"},
        {"highway": "primary", "foot": "no", "maxspeed:forward": "100", "maxspeed:backward": "100"},
        {"highway": "primary", "foot": "no", "maxspeed:type": "GB:nsl_single"},
        {"highway": "primary", "oneway": "yes", "maxspeed": "100"},
    ],
    ids=str,
)
def test_no_stop_lies_on(tmp_path, way_tags):
    city = grid(2, 2, block=400)
    city.tag((0, 0), (400, 0), **way_tags)
    spots = stop_spots(city.network(tmp_path))
    assert (0, 400) in spots
    assert not [spot for spot in spots if spot[1] == 0]


@pytest.mark.parametrize(
    ("way_tags", "settings", "left"),
    [
        ({"parking:both:restriction": "no_stopping"}, {}, set()),
        ({"parking:lane:both": "no_stopping"}, {}, set()),
        ({"parking:right:restriction": "no_stopping"}, {}, {"west"}),
        ({"parking:condition:left": "no_stopping"}, {}, {"east"}),
        ({"parking:lane:right": "no_stopping"}, {"driving_side": "left"}, {"east"}),
        ({"parking:both:restriction:conditional": "no_stopping @ (07:00-09:00)"}, {}, set()),
        ({"parking:both:restriction": "no_parking"}, {}, {"east", "west"}),
        (
            {"parking:both:restriction": "no_stopping", "parking:both:restriction:bus": "none"},
            {"profile": "bus"},
            {"east", "west"},
        ),
    ],
    ids=lambda given: str(sorted(given) if isinstance(given, set) else given),
)
def test_no_rider_stops_where_signs_forbid_it(tmp_path, way_tags, settings, left):
    city = grid(2, 2, block=180)
    city.tag((0, 0), (180, 0), **way_tags)
    city.way((0, 180), (0, 230))
    network = city.network(tmp_path, **settings)
    assert {heading for spot, heading in headings(network) if spot == (90, 0)} == left
    assert ((90, 0) in window(network, (90, 5))) == bool(left)


@pytest.mark.parametrize("oneway", ["yes", "-1"])
def test_a_one_way_that_leaves_or_enters_the_map_has_no_stop(tmp_path, oneway):
    city = grid(2, 2)
    city.way((0, 0), (-300, 0), oneway=oneway)
    network = city.network(tmp_path)
    assert min(east for east, _ in stop_spots(network)) == 0
    assert window(network, (-250, 0)) == {(0, 0): 250}


def test_only_the_largest_connected_part_is_served(tmp_path):
    city = grid(3, 3)
    city.way((2000, 0), (2300, 0))
    network = city.network(tmp_path)
    assert max(east for east, _ in stop_spots(network)) == 400
    assert (network.info.cut_off_km, network.info.road_km) == (0.3, 2.7)
    assert np.isinf(network.matrix([lonlat(0, 0), lonlat(2100, 0)])).tolist() == [[False, True], [True, True]]


APPROVED = [lonlat(5, 8), lonlat(395, 410)]
FILES = {
    "stops.csv": "lon,lat\n" + "".join(f"{lon},{lat}\n" for lon, lat in APPROVED),
    "stops.txt": "stop_id,stop_name,stop_lat,stop_lon\n"
    + "".join(f'{row},"Market, north",{lat},{lon}\n' for row, (lon, lat) in enumerate(APPROVED)),
    "stops.geojson": json.dumps(
        {
            "type": "FeatureCollection",
            "features": [
                {"type": "Feature", "properties": {}, "geometry": {"type": "Point", "coordinates": point}}
                for point in APPROVED
            ],
        }
    ),
}


@pytest.mark.parametrize("name", FILES)
def test_stops_only_at_approved_points(tmp_path, name):
    (tmp_path / name).write_text(FILES[name])
    network = grid(3, 3).network(tmp_path, stops=tmp_path / name)
    assert stop_spots(network) == {(0, 0), (400, 400)}
    assert window(network, (200, 0), 1000) == {(0, 0): 200, (400, 400): 600}
    network.save(tmp_path / "city.streets")
    assert streetroute.load_network(tmp_path / "city.streets").stop_count == 2


def test_approved_points_far_from_a_street_are_counted(tmp_path):
    path, (lon, lat) = tmp_path / "stops.csv", lonlat(-300, 0)
    path.write_text(f"{FILES['stops.csv']}{lon},{lat}\n")
    with pytest.warns(StreetrouteWarning, match="1 of 3 points are over 100 m from any place"):
        assert stop_spots(grid(3, 3).network(tmp_path, stops=path)) == {(0, 0), (400, 400)}
    path.write_text(f"lon,lat\n{lon},{lat}\n")
    with pytest.raises(InputError, match=r"stops\.csv: every point is over 100 m"):
        grid(3, 3).network(tmp_path, stops=path)
    path.write_text("lon,lat\n50.0,10.0\n")
    with pytest.raises(InputError, match="swapped"):
        grid(3, 3).network(tmp_path, stops=path)


@needs_shared
def test_a_real_gtfs_file():
    with pytest.warns(StreetrouteWarning, match="are not used"):
        network = streetroute.load_network(DATA / "manhattan.osm.pbf", stops=DATA / "nyc-subway-stops.txt")
    times_square = np.array([-73.987495, 40.75529])
    approved = network.kerb_points[network.kerbs.approved]
    assert 20 < len(approved) < 100
    assert np.abs(approved - times_square).max(axis=1).min() < 0.001
