"""A service in this process, on a clock that the test moves. Spots are metres east and north."""

import asyncio
from contextlib import ExitStack
from datetime import datetime
from types import MappingProxyType
from urllib.parse import quote

import httpx

from streetroute.model.settings import Settings
from streetroute.web.service.access import digest
from streetroute.web.service.app import service_app
from streetroute.web.service.opening import open_service
from tests.drawn_maps import lonlat

KEY = "the-operator-key"
START = datetime.fromisoformat("2025-03-28T08:00:00+01:00").timestamp()
SPEED = 25 / 3.6


def trip(name, origin=(400, 0), destination=(1600, 0), **more):
    return {"id": name, "origin": lonlat(*origin), "destination": lonlat(*destination), **more}


def seconds(text):
    return datetime.fromisoformat(text).timestamp() - START


class Desk:
    USUAL = MappingProxyType({"max_walk": 0, "stop_time": 30, "boarding_time": 0, "capacity": 4, "depot": lonlat(0, 0)})

    def __init__(self, network, state, unix_s=START, rate=1e9, **settings):
        self.unix_s, self.state = unix_s, state
        self._opened = ExitStack()
        opening = open_service(str(network), state, Settings(**settings), unix_time=lambda: self.unix_s)
        self.service = self._opened.enter_context(opening)
        self.app = service_app(self.service, digest(KEY), rate)

    def close(self):
        self._opened.close()

    def wait(self, seconds):
        self.unix_s += seconds

    def client(self, key=KEY):
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        return httpx.AsyncClient(transport=httpx.ASGITransport(self.app), base_url="http://service", headers=headers)

    def call(self, method, path, body=None, key=KEY, **more):
        return asyncio.run(self.client(key).request(method, path, json=body, **more))

    def get(self, path, status=200, **more):
        return _checked(self.call("GET", path, **more), status)

    def post(self, path, body=None, status=200, **more):
        return _checked(self.call("POST", path, body, **more), status)

    def ask(self, *asked, **more):
        return self.post("/v1/requests", trip(*asked, **more))

    def do(self, verb, rider, status=200, **more):
        return self.post(f"/v1/requests/{quote(rider, safe='')}/{verb}", status=status, **more)

    def book(self, rider, *ends, **more):
        offer = self.ask(rider, *ends, **more)
        assert offer["status"] == "offered", offer
        booked = self.do("accept", rider)
        assert booked["status"] == "accepted"
        return booked["offer"]

    def status(self, rider):
        return self.get(f"/v1/requests/{quote(rider, safe='')}")["status"]

    def stops(self, shuttle="v1"):
        return [(stop["pickups"], stop["dropoffs"]) for stop in self.get(f"/v1/vehicles/{shuttle}")["stops"]]

    def everything(self):
        return self.get("/v1/requests"), self.get("/v1/vehicles"), self.get("/v1/events?limit=500")


def _checked(answer, status):
    assert answer.status_code == status, answer.text
    return answer.json()
