import pytest

import streetroute
from tests.drawn_maps import grid


@pytest.fixture(scope="package")
def town_map(tmp_path_factory):
    return grid(11, 3).write(tmp_path_factory.mktemp("town") / "map.osm")


@pytest.fixture(scope="package")
def town(town_map):
    return streetroute.load_network(town_map, traffic="none")
