import pytest

from streetroute.maps import client
from tests.maps.services import Services


@pytest.fixture
def services(tmp_path, monkeypatch):
    """With no pauses between requests, and no proxy."""
    monkeypatch.setattr(client, "PAUSE_S", 0.0)
    monkeypatch.setattr(client, "RETRY_WAITS_S", (0.0,) * len(client.RETRY_WAITS_S))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    services = Services(tmp_path / "cache")
    yield services
    services.close()
