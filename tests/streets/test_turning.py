"""Where a shuttle turns round."""

import numpy as np
import pytest

from tests.drawn_maps import grid, metres
from tests.streets.probes import at_kmh, stops_at


def country_road(length=9000):
    """A village, and a road that leaves it to the east."""
    city = grid(2, 2)
    city.way((200, 0), (1000, 0), (1130, 0), (length, 0), highway="unclassified")
    return city


def turn_round(network, spot=(1000, 0)):
    """The seconds from heading east at a spot to heading west there, and how far east the shuttle gets."""
    stops = stops_at(network, spot)
    came_from = network.footways.points[network.streets.ends[network.graph.piece[stops], 0], 0]
    drive = network.drive(stops[[came_from.argmin()]], stops[[came_from.argmax()]])
    return drive.seconds[-1], round(metres(network.lines([drive.vertices])[0])[:, 0].max())


@pytest.mark.parametrize("highway", ["turning_circle", "turning_loop", "mini_roundabout"])
def test_at_a_turning_place(tmp_path, highway):
    city = country_road()
    city.node((1130, 0), highway=highway)
    assert turn_round(city.network(tmp_path)) == (pytest.approx(at_kmh(260) + 27.5, abs=0.2), 1130)


@pytest.mark.parametrize(
    ("side_tags", "turns_at"),
    [
        ({"highway": "service", "service": "driveway"}, 1130),
        ({"highway": "service", "access": "private"}, 1130),
        ({"highway": "track"}, 1130),
        ({"highway": "unclassified"}, 1130),
        ({"highway": "footway"}, 9000),
    ],
    ids=str,
)
def test_at_a_side_road_of_a_long_road(tmp_path, side_tags, turns_at):
    city = country_road()
    city.way((1130, 0), (1130, 5000), **side_tags)
    city.way((1130, 5000), (9500, 5000), **side_tags)
    assert turn_round(city.network(tmp_path))[1] == turns_at


def test_not_at_a_driveway_where_the_road_soon_ends(tmp_path):
    city = country_road(length=1500)
    city.way((1130, 0), (1130, 40), highway="service", service="driveway")
    assert turn_round(city.network(tmp_path))[1] == 1500


def test_not_against_a_sign(tmp_path):
    city = country_road()
    node, way = city.node((1130, 0), highway="turning_circle"), city.between((1000, 0), (1130, 0))
    city.relation([("way", way, "from"), ("node", node, "via"), ("way", way, "to")], restriction="no_u_turn")
    assert turn_round(city.network(tmp_path))[1] == 9000


def test_nowhere_in_a_town_of_small_blocks(tmp_path):
    network = grid(5, 5, block=150).network(tmp_path)
    before, after = (network.streets.ends[network.graph.piece[end]] for end in (network.graph.tail, network.graph.head))
    assert not np.any(before[:, 0] == after[:, 1])
