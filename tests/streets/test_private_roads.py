"""Private ways lead to the homes along them, and are no short cut."""

import numpy as np
import pytest

import streetroute
from streetroute import InputError
from tests.drawn_maps import grid
from tests.streets.probes import at_kmh, passes, route, seconds, stop_spots, walk_m, window
from tests.streets.test_driving import EAST, LINK, NEITHER, WEST, ladder, link_taken


@pytest.mark.parametrize(
    "link_tags",
    [
        {"access": "private"},
        {"motor_vehicle": "customers"},
        {"highway": "service", "service": "parking_aisle"},
        {"highway": "service", "service": "driveway"},
    ],
    ids=str,
)
def test_a_shuttle_enters_for_a_stop_and_never_to_pass(tmp_path, link_tags):
    network = ladder(**link_tags).network(tmp_path, private_roads=True)
    assert LINK[1] in stop_spots(network)
    assert link_taken(network) == NEITHER
    assert route(network, WEST, LINK[2]).length == pytest.approx(800, abs=0.1)
    assert route(network, LINK[1], EAST).length == pytest.approx(300, abs=0.1)


def test_closed_roads_stay_closed(tmp_path):
    assert LINK[1] not in stop_spots(ladder(access="no").network(tmp_path, private_roads=True))


def test_a_private_gate_opens_for_a_stop_behind_it(tmp_path):
    city = ladder()
    city.node(LINK[1], barrier="gate", access="private")
    city.way((0, 0), (-90, 0), (-180, 0))
    city.node((-90, 0), barrier="gate", access="private")
    network = city.network(tmp_path, private_roads=True)
    assert link_taken(network) == NEITHER
    assert seconds(network, (200, 0), (-180, 0)) == pytest.approx(at_kmh(380) + 60, abs=0.5)


def test_a_private_road_is_no_short_cut_to_a_destination_only_street(tmp_path):
    city = grid(2, 2, block=400)
    city.way((0, 0), (-90, 0), access="private")
    city.way((0, 400), (-180, 400), (-180, 0), (-90, 0), access="destination")
    network = city.network(tmp_path, private_roads=True)
    assert passes(route(network, (0, 0), (-180, 0)), (0, 400), (-180, 400))
    assert passes(route(network, (-180, 0), (0, 0)), (-180, 400), (0, 400))
    assert np.isfinite(network.matrix(network.kerb_points[network.has_stop])).all()


def test_the_choice_is_saved(tmp_path):
    ladder(access="private").network(tmp_path, private_roads=True).save(path := tmp_path / "campus.streets")
    assert LINK[1] in stop_spots(streetroute.load_network(path))
    with pytest.raises(InputError, match="built with private roads; import it again"):
        streetroute.load_network(path, private_roads=False)


@pytest.mark.parametrize(
    ("way_tags", "gate_tags"),
    [
        ({"access": "private"}, {}),
        ({"access": "no"}, {}),
        ({"access": "private", "foot": "no"}, {}),
        ({"highway": "footway", "foot": "private"}, {}),
        ({"access": "private"}, {"barrier": "gate", "access": "private"}),
        ({}, {"barrier": "gate", "access": "private"}),
    ],
    ids=str,
)
def test_residents_walk_out_and_home(tmp_path, way_tags, gate_tags):
    city = grid(2, 2)
    city.way((0, 0), (0, -20), (0, -700), **way_tags)
    city.node((0, -20), **gate_tags)
    network = city.network(tmp_path)
    assert window(network, (10, -300)) == {(0, 0): 310}
    assert walk_m(network, (200, 0), (10, -300)) == pytest.approx(510, abs=0.1)


def test_somebody_near_both_takes_the_public_street(tmp_path):
    city = grid(2, 2, block=90)
    city.way((90, 0), (90, -20), (0, -20), highway="footway", access="private")
    assert window(city.network(tmp_path), (0, -15)) == {(0, 0): 15}
