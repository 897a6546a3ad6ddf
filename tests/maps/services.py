"""Nominatim and Overpass played on loopback."""

import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qsl, urlsplit

import streetroute


class Call(NamedTuple):
    path: str
    fields: dict
    agent: str
    began: float


class Services:
    """`replies[path]` is played in order, and its last again and again. A reply is JSON, bytes, or a tuple
    (status, headers, bytes)."""

    def __init__(self, cache_dir):
        self.cache_dir, self.replies, self.calls = cache_dir, {}, []
        services = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                url, form = urlsplit(self.path), self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
                fields = dict(parse_qsl(url.query or form))
                services.calls.append(Call(url.path, fields, self.headers["User-Agent"], time.monotonic()))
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
        given = {"/search": nominatim, "/api/interpreter": overpass}
        self.replies.update({path: list(replies) for path, replies in given.items() if replies})

    def import_network(self, source=None, **options):
        here = {"nominatim_url": self.url, "overpass_url": f"{self.url}/api", "cache_dir": self.cache_dir}
        return streetroute.import_network(source, **here | options)
