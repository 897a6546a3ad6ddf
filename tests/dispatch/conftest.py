import pytest

from tests.drawn_maps import grid


@pytest.fixture(scope="package")
def town(tmp_path_factory):
    return grid(11, 3).network(tmp_path_factory.mktemp("town"))
