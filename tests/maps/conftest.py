import pytest

from streetroute.maps.download import client
from tests.maps.services import Clock, Services


@pytest.fixture
def services(tmp_path, monkeypatch):
    """With no proxy, and a clock on which waiting takes no time."""
    services = Services(tmp_path / "cache", Clock())
    monkeypatch.setattr(client, "time", services.clock)
    monkeypatch.setattr("urllib3.util.retry.time", services.clock)
    monkeypatch.setattr("osmnx._nominatim.time", Clock())
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    yield services
    services.close()
