"""Which streets are driven, in which direction, and how fast."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import streetroute
from streetroute import InputError
from streetroute.streets.osm import tags
from tests.drawn_maps import Map, grid, lonlat, osm_xml
from tests.streets.probes import at_kmh, passes, route, seconds, stop_spots, stops_at

WEST, EAST, LINK = (0, 0), (600, 0), ((200, 0), (300, 0), (400, 0))


def ladder(**link_tags):
    """From west to east the short way takes the link, and the long way goes round it."""
    city = grid(4, 2)
    del city.ways[city.between(LINK[0], LINK[-1])]
    city.way(*LINK, **link_tags)
    return city


def link_taken(network):
    """Whether traffic takes the link eastwards, and westwards."""
    return passes(route(network, WEST, EAST), *LINK), passes(route(network, EAST, WEST), *LINK)


BOTH, FORWARD, BACKWARD, NEITHER = (True, True), (True, False), (False, True), (False, False)


@pytest.mark.parametrize(
    ("link_tags", "car", "bus"),
    [
        ({}, BOTH, BOTH),
        ({"access": "no"}, NEITHER, NEITHER),
        ({"access": "no", "vehicle": "yes"}, BOTH, BOTH),
        ({"access": "yes", "vehicle": "no"}, NEITHER, NEITHER),
        ({"vehicle": "no", "motor_vehicle": "permissive"}, BOTH, BOTH),
        ({"vehicle": "yes", "motor_vehicle": "no"}, NEITHER, NEITHER),
        ({"motor_vehicle": "no", "motorcar": "yes"}, BOTH, NEITHER),
        ({"motor_vehicle": "yes", "motorcar": "no"}, NEITHER, BOTH),
        ({"motor_vehicle": "agricultural;forestry"}, NEITHER, NEITHER),
        ({"motor_vehicle:forward": "no"}, BACKWARD, BACKWARD),
        ({"access": "private"}, NEITHER, NEITHER),
        ({"access": "customers"}, NEITHER, NEITHER),
        ({"access": "destination"}, NEITHER, NEITHER),
        ({"motor_vehicle": "destination", "bus": "yes"}, NEITHER, BOTH),
        ({"access:conditional": "no @ (07:00-19:00)"}, BOTH, BOTH),
        ({"highway": "service"}, BOTH, BOTH),
        ({"highway": "service", "service": "parking_aisle"}, NEITHER, NEITHER),
        ({"highway": "service", "service": "driveway"}, NEITHER, NEITHER),
        ({"highway": "service", "area": "yes"}, NEITHER, NEITHER),
        ({"highway": "footway"}, NEITHER, NEITHER),
        ({"highway": "pedestrian"}, NEITHER, NEITHER),
        ({"highway": "pedestrian", "psv": "yes"}, NEITHER, BOTH),
        ({"highway": "track", "motorcar": "yes"}, BOTH, NEITHER),
        ({"highway": "construction", "construction": "residential"}, NEITHER, NEITHER),
        ({"highway": "proposed"}, NEITHER, NEITHER),
        ({"construction": "yes"}, NEITHER, NEITHER),
        ({"construction": "minor"}, BOTH, BOTH),
        ({"smoothness": "impassable"}, NEITHER, NEITHER),
        ({"maxheight": "1.8"}, NEITHER, NEITHER),
        ({"maxheight": "2"}, BOTH, NEITHER),
        ({"maxheight": "6'6\""}, NEITHER, NEITHER),
        ({"maxheight": "6' 7\""}, BOTH, NEITHER),
        *(({"maxheight": value}, BOTH, BOTH) for value in ("3.5 m", "12'", "default", "0")),
        ({"maxwidth": "1.7 m"}, NEITHER, NEITHER),
        ({"maxlength": "6"}, BOTH, NEITHER),
        ({"maxlength": "6", "maxlength:psv": "none"}, BOTH, BOTH),
        ({"maxweight": "3.5 t"}, BOTH, NEITHER),
        ({"maxweight": "8000 lbs"}, BOTH, NEITHER),
        ({"maxweight": "3.5", "bus": "yes"}, BOTH, BOTH),
        ({"maxweightrating": "3.5"}, BOTH, NEITHER),
        ({"maxheight:physical": "2,5", "bus": "yes"}, BOTH, NEITHER),
        ({"maxheight": "2.5", "bus": "yes"}, BOTH, NEITHER),
        ({"maxheight:legal": "2.5"}, BOTH, NEITHER),
        ({"maxheight:physical:backward": "2.5"}, BOTH, FORWARD),
        ({"highway": "service", "service": "driveway", "access": "psv"}, NEITHER, BOTH),
        ({"access:conditional": "private @ (Nov-Apr)"}, NEITHER, NEITHER),
        ({"access": "Public"}, BOTH, BOTH),
        ({"maxwidth:physical": "180 cm"}, NEITHER, NEITHER),
        ({"maxheight:forward": "2.5"}, BOTH, BACKWARD),
        ({"motor_vehicle:conditional": "no @ (weight>3.5)"}, BOTH, NEITHER),
        ({"highway": "service", "service": "driveway", "bus": "designated"}, NEITHER, BOTH),
        *(({key: "yes"}, NEITHER, NEITHER) for key in ("ice_road", "winter_road", "seasonal")),
        ({"seasonal": "no"}, BOTH, BOTH),
        ({"motor_vehicle:conditional": "no @ (Nov 1-Apr 30)"}, NEITHER, NEITHER),
        ({"access:conditional": "no @ winter"}, NEITHER, NEITHER),
        ({"access:conditional": "no @ (Sep-Jun Mo-Fr 08:00-09:00)"}, BOTH, BOTH),
        ({"access:conditional": "no @ (2019 May 1-2019 Jun 3)"}, BOTH, BOTH),
        *(({"oneway": value}, FORWARD, FORWARD) for value in ("yes", "true", "1", "Yes")),
        *(({"oneway": value}, BACKWARD, BACKWARD) for value in ("-1", "reverse")),
        *(({"oneway": value}, BOTH, BOTH) for value in ("no", "false", "0", "alternating")),
        ({"oneway": "reversible"}, NEITHER, NEITHER),
        ({"oneway": "yes", "oneway:bicycle": "no"}, FORWARD, FORWARD),
        ({"oneway:motor_vehicle": "yes"}, FORWARD, FORWARD),
        ({"junction": "roundabout"}, FORWARD, FORWARD),
        ({"junction": "circular"}, FORWARD, FORWARD),
        ({"highway": "motorway"}, FORWARD, FORWARD),
        ({"highway": "motorway_link"}, FORWARD, FORWARD),
        ({"highway": "motorway", "oneway": "no"}, BOTH, BOTH),
        ({"highway": "busway"}, NEITHER, BOTH),
        ({"highway": "busway", "access": "no"}, NEITHER, BOTH),
        ({"access": "no", "bus": "designated"}, NEITHER, BOTH),
        ({"access": "psv"}, NEITHER, BOTH),
        ({"psv": "yes", "bus": "no"}, BOTH, NEITHER),
        ({"oneway": "yes", "oneway:bus": "no"}, FORWARD, BOTH),
        ({"oneway": "yes", "oneway:psv": "no"}, FORWARD, BOTH),
        ({"oneway": "yes", "busway:left": "opposite_lane"}, FORWARD, BOTH),
        ({"oneway": "yes", "lanes:bus:backward": "1"}, FORWARD, BOTH),
    ],
    ids=str,
)
def test_through_traffic_follows_the_tags(tmp_path, link_tags, car, bus):
    city = ladder(**link_tags)
    assert link_taken(city.network(tmp_path)) == car
    assert link_taken(city.network(tmp_path, profile="bus")) == bus


@pytest.mark.parametrize(
    ("node_tags", "car_s", "bus_s"),
    [
        ({"barrier": "bollard"}, None, None),
        ({"barrier": "block"}, None, None),
        ({"barrier": "bollard", "motor_vehicle": "yes"}, 0, 0),
        ({"barrier": "bollard", "access": "no", "psv": "yes"}, None, 0),
        ({"barrier": "bus_trap"}, None, 0),
        ({"barrier": "gate"}, 60, 60),
        ({"barrier": "lift_gate"}, 60, 60),
        ({"barrier": "gate", "access": "permissive"}, 0, 0),
        ({"barrier": "gate", "access": "private"}, None, None),
        ({"barrier": "gate", "locked": "yes"}, None, None),
        ({"barrier": "height_restrictor"}, 0, 0),
        ({"barrier": "height_restrictor", "maxheight": "2.1"}, 0, None),
        ({"barrier": "height_restrictor", "maxheight": "2.1", "bus": "yes"}, 0, None),
        ({"barrier": "gate", "access:conditional": "no @ (Nov-Apr)"}, None, None),
        ({"barrier": "kerb", "kerb": "raised", "traffic_calming": "table"}, 0, 0),
        ({"railway": "level_crossing", "access": "no"}, None, None),
        ({"public_transport": "stop_position", "access": "no"}, 0, 0),
        ({"barrier": "cattle_grid"}, 0, 0),
        ({"barrier": "toll_booth"}, 0, 0),
        ({"barrier": "kerb", "kerb": "lowered"}, 0, 0),
        ({"barrier": "kerb", "kerb": "raised"}, None, None),
        ({"barrier": "kerb", "kerb": "raised", "highway": "crossing"}, 0, 0),
        ({"access": "no"}, None, None),
        ({"motor_vehicle": "no", "psv": "yes"}, None, 0),
        ({"highway": "crossing", "access": "no"}, 0, 0),
        ({"maxheight:physical": "2.2"}, 0, None),
        ({"highway": "traffic_signals"}, 2, 2),
        ({"highway": "crossing"}, 0, 0),
    ],
    ids=str,
)
def test_a_node_blocks_or_delays(tmp_path, node_tags, car_s, bus_s):
    city = ladder()
    city.ways[city.between((200, 200), (400, 200))][1]["maxspeed"] = "5"
    city.node(LINK[1], **node_tags)
    for profile, delay_s in (("car", car_s), ("bus", bus_s)):
        network = city.network(tmp_path, profile=profile)
        assert link_taken(network) == (NEITHER if delay_s is None else BOTH)
        if delay_s is not None:
            assert seconds(network, WEST, EAST) == pytest.approx(at_kmh(600) + delay_s, abs=0.4)


def test_a_street_is_served_up_to_a_bollard_from_both_sides(tmp_path):
    city = ladder()
    city.node(LINK[1], barrier="bollard")
    network = city.network(tmp_path)
    assert seconds(network, WEST, LINK[1]) == pytest.approx(at_kmh(300), abs=0.3)
    assert seconds(network, EAST, LINK[1]) == pytest.approx(at_kmh(300), abs=0.3)


def test_a_destination_only_street_is_entered_and_left_for_a_stop(tmp_path):
    network = ladder(access="destination").network(tmp_path)
    for a, b in ((WEST, LINK[1]), (LINK[1], EAST)):
        assert seconds(network, a, b) == pytest.approx(at_kmh(300), abs=0.3)


@pytest.mark.parametrize("oneway", ["no", "yes", "-1"])
def test_public_streets_behind_a_destination_only_street_are_served_but_no_short_cut(tmp_path, oneway):
    city = grid(4, 2)
    del city.ways[city.between(LINK[0], LINK[-1])]
    city.way((200, 0), (270, 0), access="destination")
    city.way((270, 0), (330, 0), (400, 0), oneway=oneway)
    network = city.network(tmp_path)
    assert link_taken(network) == NEITHER
    assert {(270, 0), (330, 0)} <= stop_spots(network)
    assert np.isfinite(network.matrix(network.kerb_points)).all()


def test_a_destination_only_zone_may_be_most_or_all_of_the_map(tmp_path):
    city = grid(3, 3, access="destination")
    assert seconds(city.network(tmp_path), (0, 200), (400, 200)) == pytest.approx(at_kmh(400), abs=3)
    city.way((0, 0), (-90, 0))
    assert {(-90, 0), (400, 400)} <= stop_spots(city.network(tmp_path))


@pytest.mark.parametrize("link_tags", [{"access": "private"}, {"highway": "service", "service": "parking_aisle"}])
def test_private_and_parking_roads_have_no_stops(tmp_path, link_tags):
    assert LINK[1] not in stop_spots(ladder(**link_tags).network(tmp_path))


@pytest.mark.parametrize(
    ("link_tags", "kmh"),
    [
        ({"maxspeed": "50"}, 40),
        ({"maxspeed": "50 km/h"}, 40),
        ({"maxspeed": "30 mph"}, 38.62),
        ({"maxspeed": "30mph"}, 38.62),
        ({"maxspeed": "50;30"}, 24),
        ({"maxspeed": "70|100"}, 56),
        ({"maxspeed": "RO:urban"}, 40),
        ({"maxspeed": "DE:zone30"}, 24),
        ({"maxspeed": "walk"}, 5.6),
        *(({"maxspeed": value}, 55) for value in ("none", "signals", "0", "-30", "900", "fast", "")),
        ({"maxspeed": "50", "maxspeed:forward": "30"}, 24),
        ({"maxspeed": "50", "maxspeed:backward": "30"}, 40),
        ({"surface": "cobblestone"}, 30),
        ({"smoothness": "very_bad"}, 20),
    ],
    ids=str,
)
def test_speeds(tmp_path, link_tags, kmh):
    street = Map()
    street.way((-50, 0), WEST, highway="secondary")
    street.way(WEST, EAST, highway="secondary", **link_tags)
    assert seconds(street.network(tmp_path), WEST, EAST) == pytest.approx(at_kmh(600, kmh), abs=0.2)


@given(
    st.text("0123456789 ;|:.mphwalk-e", max_size=12)
    | st.from_regex(r"(RO:)?[0-9.,]{1,5} ?(mph|knots)?([;|][0-9]{1,3})*", fullmatch=True)
)
def test_any_maxspeed_gives_a_plausible_speed(value):
    assert 2.4 <= tags.road({"highway": "residential", "maxspeed": value}, "car").forward_kmh <= 128


def turn_seconds(network):
    """Left, straight on and right, at the middle of a grid."""
    return [seconds(network, (200, 0), end) - at_kmh(400) for end in ((0, 200), (200, 400), (400, 200))]


def crossroads():
    city = Map()
    city.way((200, -50), (200, 0), (200, 200), (200, 400))
    city.way((0, 200), (200, 200), (400, 200))
    return city


def test_a_turn_across_oncoming_traffic_takes_longer(tmp_path):
    assert turn_seconds(crossroads().network(tmp_path)) == pytest.approx([7.2, 0, 2.0], abs=0.2)
    assert turn_seconds(crossroads().network(tmp_path, driving_side="left")) == pytest.approx([2.0, 0, 7.2], abs=0.2)


@pytest.mark.parametrize("clockwise", [True, False])
def test_the_driving_side_is_read_from_the_roundabouts(tmp_path, clockwise):
    city, ring = crossroads(), [(400, 200), (420, 220), (440, 200), (420, 180), (400, 200)]
    city.way(*(ring if clockwise else ring[::-1]), junction="roundabout")
    network = city.network(tmp_path)
    assert network.info.left_hand == clockwise
    assert (turn_seconds(network)[0] < 3) == clockwise


@pytest.mark.parametrize("ring_tags", [{"driving_side": "left"}, {"oneway": "-1"}], ids=str)
def test_a_ring_that_is_drawn_clockwise_need_not_mean_left_hand_traffic(tmp_path, ring_tags):
    city = crossroads()
    city.way((400, 200), (420, 220), (440, 200), (420, 180), (400, 200), junction="roundabout", **ring_tags)
    assert not city.network(tmp_path).info.left_hand


def test_the_driving_side_is_read_from_its_tag(tmp_path):
    assert grid(2, 2, driving_side="left").network(tmp_path).info.left_hand


def test_one_tagged_way_is_an_exception(tmp_path):
    city = grid(2, 2)
    city.way((0, 0), (-50, 0), highway="service", driving_side="left")
    assert not city.network(tmp_path).info.left_hand


def street_between(folder, *points):
    nodes = [{"type": "node", "id": row, "lon": lon, "lat": lat} for row, (lon, lat) in enumerate(points, 1)]
    way = {"type": "way", "id": 1, "nodes": [1, 2], "tags": {"highway": "residential"}}
    (folder / "map.osm").write_text(osm_xml([*nodes, way]))
    return streetroute.load_network(folder / "map.osm")


@pytest.mark.parametrize(
    ("lon", "lat", "left"),
    [(1.31, 51.13, True), (1.85, 50.95, False), (135.77, 35.01, True), (129.07, 35.18, False), (-77.86, 40.79, False)],
    ids=["Dover", "Calais", "Kyoto", "Busan", "State College"],
)
def test_with_no_other_sign_the_driving_side_goes_by_the_place(tmp_path, lon, lat, left):
    assert street_between(tmp_path, (lon, lat), (lon + 0.001, lat)).info.left_hand == left


def test_a_map_across_longitude_180_is_refused(tmp_path):
    with pytest.raises(InputError, match="across longitude 180"):
        street_between(tmp_path, (179.999, -16.8), (-179.999, -16.8))


def test_a_raised_kerb_where_a_path_crosses_does_not_close_the_street(tmp_path):
    city = ladder()
    city.way((300, -10), LINK[1], (300, 10), highway="footway")
    city.node(LINK[1], barrier="kerb", kerb="raised")
    assert link_taken(city.network(tmp_path)) == BOTH


def test_a_shuttle_turns_round_only_at_a_dead_end(tmp_path):
    street = Map()
    street.way((0, 0), (90, 0), (180, 0), (270, 0))
    network = street.network(tmp_path)
    one, other = stops_at(network, (90, 0))[:, None]
    times = sorted(network.drive(a, b).seconds[-1] for a, b in ((one, other), (other, one)))
    assert times == pytest.approx([at_kmh(180) + 27.5, at_kmh(360) + 27.5], abs=0.2)
    assert seconds(network, (0, 0), (270, 0)) == pytest.approx(at_kmh(270) + 27.5, abs=0.2)


def test_the_speed_factor_slows_everything_alike(tmp_path):
    points = [lonlat(0, 0), lonlat(400, 200), lonlat(200, 400)]
    free, slow = (grid(3, 3).network(tmp_path, speed_factor=factor).matrix(points) for factor in (1, 0.5))
    np.testing.assert_allclose(slow, 2 * free, atol=0.3)


def test_a_map_with_nothing_to_drive_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"map\.osm: the map has no streets that a car may drive"):
        grid(2, 2, highway="footway").network(tmp_path)
    with pytest.raises(InputError, match="no streets where a shuttle could arrive, stop and leave"):
        grid(2, 2, oneway="yes").network(tmp_path)
