import pytest

from tests.maps.services import Clock, Services, match, square
from tests.web.workbench.launched import Launched, town


@pytest.fixture(scope="module")
def services(tmp_path_factory):
    services = Services(tmp_path_factory.mktemp("cache"), Clock())
    namesakes = [match("Gridby <b>Old</b>, Testshire", geojson=square(1_600)), match("Gridby Halt", "railway")]
    services.play(nominatim=[namesakes], overpass=[{"elements": town().elements()}])
    yield services
    services.close()


@pytest.fixture(scope="module")
def bench(tmp_path_factory, services):
    bench = Launched(tmp_path_factory.mktemp("home") / "bench", services.url)
    yield bench
    bench.kill()
