import sys

import pytest
from fastapi import FastAPI, Request
from fastapi.testclient import TestClient

from streetroute import InputError
from streetroute.web import require_extra
from streetroute.web.serving import LOOPBACK, GuardMiddleware, add_static_files, address_of, is_loopback, listen


@pytest.fixture
def client(tmp_path):
    app = FastAPI()
    app.add_middleware(GuardMiddleware, max_bytes=10)
    add_static_files(app, tmp_path)

    @app.post("/length")
    async def length(request: Request):
        return len(await request.body())

    return TestClient(app)


def test_a_taken_port_is_named():
    with listen(LOOPBACK, 0) as taken:
        port = taken.getsockname()[1]
        assert (address_of(taken), is_loopback(taken)) == (f"http://127.0.0.1:{port}", True)
        with pytest.raises(InputError, match=f"port {port} is in use"):
            listen(LOOPBACK, port)
    with pytest.raises(InputError, match="70000 is not from 0"):
        listen(LOOPBACK, 70_000)


def test_a_body_is_limited_whether_or_not_its_length_is_declared(client):
    assert client.post("/length", content=b"x" * 10).json() == 10
    for body in (b"x" * 11, iter([b"x" * 6, b"x" * 5])):
        answer = client.post("/length", content=body)
        assert (answer.status_code, answer.json()["detail"]) == (413, "The body is over the limit of 10 bytes.")
        assert answer.headers["x-content-type-options"] == "nosniff"


def test_the_map_is_served_under_a_policy_that_allows_no_other_host(client):
    answer = client.get("/static/streetroute.js")
    assert "class StreetMap" in answer.text
    assert answer.headers["content-security-policy"].startswith("default-src 'self';")


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    with pytest.raises(InputError, match=r'serve needs uvicorn: pip install "streetroute\[web\]"'):
        require_extra("serve")
