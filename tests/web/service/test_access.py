import pytest

from streetroute.web.service.access import Caller, RateLimiter
from streetroute.web.service.errors import ApiError
from tests.drawn_maps import lonlat
from tests.web.service.desk import KEY, Desk, trip


def routes_of(desk):
    return [(method, path) for path, calls in desk.app.openapi()["paths"].items() for method in calls if "/v1" in path]


def test_no_route_opens_without_a_key(desk):
    for method, path in [*routes_of(desk), ("get", "/v1/map")]:
        answer = desk.call(method, path.format(id="v1"), key=None, content=b"{")
        assert (answer.status_code, answer.headers["www-authenticate"]) == (401, "Bearer"), path
    desk.get("/v1/vehicles", 401, key=KEY + "x")
    desk.get("/v1/vehicles", 401, key=None, headers={"Authorization": b"Bearer \xff"})
    desk.get("/%761/vehicles", 404, key=None)
    assert desk.get("/health", key=None)["storage"] == "ok"


def test_a_shuttles_key_opens_its_own_routes_alone(serve):
    desk = serve(**Desk.USUAL, vehicles=2)
    own, other = desk.book("own", seats=4)["vehicle"], desk.book("other", seats=4)["vehicle"]
    old, key = (desk.post(f"/v1/vehicles/{own}/key")["key"] for _ in range(2))
    desk = serve()
    desk.get("/v1/key", 401, key=old)
    before, bodies = desk.everything(), {"/v1/requests": trip("new")}
    for method, path in routes_of(desk):
        body = bodies.get(path, {"position": lonlat(0, 0)})
        answer = desk.call(method, path.format(id=other if "vehicles" in path else "other"), body, key)
        assert answer.status_code == (200 if path == "/v1/key" else 403), path
    for path in (f"/v1/vehicles/{own}/key", "/v1/requests/own/cancel", "/v1/requests/nobody/no-show"):
        desk.post(path, status=403, key=key)
    assert desk.everything() == before
    assert desk.get(f"/v1/vehicles/{own}", key=key)["stops"][0]["pickups"] == ["own"]
    assert desk.do("no-show", "own", key=key) == desk.do("no-show", "own", key=key)
    desk.close()
    assert key.encode() not in desk.state.read_bytes()


def test_a_body_has_a_limit(desk):
    error = desk.post("/v1/requests", trip("x" * 20_000), 413)
    assert error == {"field": "body", "detail": "The body is over the limit of 16,384 bytes."}


def test_each_caller_has_a_rate_of_its_own():
    now = [0.0]
    rates = RateLimiter(100, lambda: now[0])

    def allowed(caller):
        for count in range(1_000):
            try:
                rates.take(caller)
            except ApiError:
                return count
        return None

    assert [allowed(caller) for caller in (None, Caller("v1"), Caller("v2"), Caller())] == [40, 40, 40, 200]
    now[0] += 0.5
    assert [allowed(caller) for caller in (Caller("v1"), Caller())] == [10, 50]


def test_a_call_over_the_rate_is_told_when_to_return(serve):
    answer = serve(rate=0.01).call("GET", "/v1/vehicles")
    assert (answer.status_code, answer.headers["retry-after"]) == (429, "1")


def test_a_fault_is_undone_and_logged_without_its_message(desk, caplog):
    def failing(entries):
        raise KeyError(entries)

    desk.book("ann")
    before = desk.everything()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(desk.service.state, "add_to_log", failing)
        desk.do("cancel", "ann", 500)
        desk.post("/v1/requests", trip("bob"), 500)
    assert "KeyError" in caplog.text
    assert str(lonlat(400, 0)[0]) not in caplog.text
    assert desk.everything() == before
