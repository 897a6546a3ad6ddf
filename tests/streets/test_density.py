"""Density on drawn maps. A grid with blocks of b metres has 2,000 / b km of street to the km²."""

import numpy as np
import pytest

from streetroute.streets.build.density import street_density
from tests.drawn_maps import Map, grid, metres


def densities(city, folder):
    """Those of the pieces, and where each begins."""
    network = city.network(folder)
    streets, points = network.streets, network.footways.points
    return street_density(streets, network.info.highways, points), metres(points[streets.ends[:, 0]])


@pytest.mark.parametrize("block", [100, 200, 400])
def test_a_grid_has_its_density_in_the_middle_and_keeps_it_at_the_edges(tmp_path, block):
    found, spots = densities(grid(1 + 3_200 // block, 1 + 3_200 // block, block), tmp_path)
    assert np.median(found[(np.abs(spots - 1_600) < 500).all(axis=1)]) == pytest.approx(2_000 / block, rel=0.1)
    assert found.min() > 0.7 * 2_000 / block


def test_the_bank_of_a_wide_river_is_nearly_as_dense_as_the_town(tmp_path):
    city = grid(21, 41, block=100)
    city.way((2_000, 0), (4_000, 0), (4_000, 4_000))
    found, spots = densities(city, tmp_path)
    on_the_bank = (np.abs(spots - 2_000) < (10, 900)).all(axis=1)
    # The town has 20, and a whole circle on the bank 10.
    assert found[on_the_bank].min() > 0.7 * 20
    assert found[spots[:, 0] > 3_900].max() < 3


def test_one_way_streets_count_as_much_as_two_way_ones(tmp_path):
    city = grid(11, 11)
    both = np.median(densities(city, tmp_path)[0])
    for row in range(1, 10):
        for column in range(10):
            city.tag((200 * column, 200 * row), (200 * column + 200, 200 * row), oneway="yes")
    assert np.median(densities(city, tmp_path)[0]) == pytest.approx(both, rel=0.03)


@pytest.mark.parametrize(("highway", "added"), [("service", 0), ("motorway", 0), ("tertiary", 5)])
def test_service_roads_and_motorways_are_no_streets(tmp_path, highway, added):
    city = grid(16, 16)
    plain = np.median(densities(city, tmp_path)[0])
    for row in range(15):
        city.way((0, 200 * row + 100), (3_000, 200 * row + 100), highway=highway)
    assert np.median(densities(city, tmp_path)[0]) - plain == pytest.approx(added, abs=0.6)


def test_a_tiny_map_is_no_city(tmp_path):
    assert densities(grid(4, 4, block=50), tmp_path)[0] == pytest.approx(1.2, rel=0.01)
    lane = Map()
    lane.way((0, 0), (300, 0))
    assert densities(lane, tmp_path)[0] == pytest.approx(0.3, rel=0.01)
