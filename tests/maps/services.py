"""Nominatim and Overpass played on loopback."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qsl, urlsplit

import shapely

import streetroute
from streetroute.maps.download.geocoding import find_matches
from tests.drawn_maps import grid, lonlat


class Call(NamedTuple):
    path: str
    fields: dict
    agent: str
    began: float


class Clock:
    """Stands in for the module `time`, and moves only by sleeping."""

    def __init__(self):
        self.now, self.slept = 1_700_000_000.0, []

    def time(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds
        self.slept.append(seconds)

    @property
    def waits(self):
        """Those that are more than the pause between two requests."""
        return [round(seconds) for seconds in self.slept if seconds > 1.2]


class Services:
    """`replies[path]` is played in order, and its last again and again. A reply is JSON, bytes, or a tuple
    (status, headers, bytes)."""

    def __init__(self, cache_dir, clock):
        self.cache_dir, self.clock, self.replies, self.calls = cache_dir, clock, {}, []
        services = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                url, form = urlsplit(self.path), self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
                fields = dict(parse_qsl(url.query or form))
                services.calls.append(Call(url.path, fields, self.headers["User-Agent"], clock.time()))
                queue = services.replies.get(url.path, [(404, {}, b"")])
                reply = queue.pop(0) if len(queue) > 1 else queue[0]
                status, headers, body = reply if isinstance(reply, tuple) else (200, {}, reply)
                body = body if isinstance(body, bytes) else json.dumps(body).encode()
                self.send_response(status)
                for name, value in {"Content-Length": len(body), **headers}.items():
                    self.send_header(name, str(value))
                self.end_headers()
                self.wfile.write(body)

            do_POST = do_GET

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.005,), daemon=True).start()

    def close(self):
        self._server.shutdown()
        self._server.server_close()

    def play(self, *, nominatim=(), overpass=()):
        given = {"/search": nominatim, "/lookup": nominatim, "/api/interpreter": overpass}
        self.replies.update({path: list(replies) for path, replies in given.items() if replies})

    def find_matches(self, name):
        return find_matches(name, nominatim_url=self.url, cache_dir=self.cache_dir)

    def import_network(self, source=None, **options):
        here = {"nominatim_url": self.url, "overpass_url": f"{self.url}/api", "cache_dir": self.cache_dir}
        return streetroute.import_network(source, **here | options)


def square(side_m, corner=(0, 0)):
    return shapely.geometry.mapping(shapely.box(*lonlat(*corner), *lonlat(corner[0] + side_m, corner[1] + side_m)))


def match(name, kind="boundary", geojson=None, at=(300, 300), **more):
    lon, lat = lonlat(*at)
    shape = geojson or {"type": "Point", "coordinates": [lon, lat]}
    return {"display_name": name, "class": kind, "lon": str(lon), "lat": str(lat), "geojson": shape, **more}


def town():
    city = grid(4, 4)
    city.tag((0, 0), (200, 0), oneway="yes", maxspeed="30 mph")
    city.node((400, 600), barrier="bollard")
    city.node((200, 400), highway="traffic_signals")
    city.way((0, 0), (200, 200), highway="footway")
    city.restrict("no_straight_on", (0, 200), (200, 200), (400, 200))
    city.restrict("no_u_turn", (200, 0), (400, 0), (400, 200), (200, 200))
    return city


TOWN = [match("Gridby, Testshire", geojson=square(600))]
STREETS = {"osm3s": {"timestamp_osm_base": "2024-05-06T07:08:09Z"}, "elements": town().elements()}
