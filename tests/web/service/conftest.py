import pytest

from tests.drawn_maps import grid
from tests.web.service.desk import Desk


@pytest.fixture(scope="package")
def town(tmp_path_factory):
    """A saved grid of 11 by 3 junctions, 200 m apart, in Germany."""
    folder = tmp_path_factory.mktemp("town")
    grid(11, 3, name="High Street").network(folder).save(folder / "town.streets")
    return folder / "town.streets"


@pytest.fixture
def serve(town, tmp_path):
    """Starts a service on the test's state file, and stops the one before."""
    desks = []

    def started(network=town, **settings):
        earlier = desks[-1:]
        for desk in earlier:
            desk.close()
        desks.append(Desk(network, tmp_path / "state.db", *(desk.unix_s for desk in earlier), **settings))
        return desks[-1]

    yield started
    for desk in desks:
        desk.close()


@pytest.fixture
def desk(serve):
    return serve(**Desk.USUAL)
