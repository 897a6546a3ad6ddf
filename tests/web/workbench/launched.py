"""`streetroute app` as a process of its own, and a client that calls it as its page does."""

import os
import subprocess
import sys
import time

import httpx
import pandas as pd

from tests.browser import HOSTILE
from tests.drawn_maps import grid, lonlat

STREET = "<i>Main</i> & <script>alert(1)</script>"


def town():
    return grid(9, 3, name=STREET)


def trips_csv(**headers):
    """Two trips along the town, and a row with no destination."""
    rows = [
        (HOSTILE, "08:00", *lonlat(200, 200), *lonlat(1400, 200)),
        ("Bo", "08:02", *lonlat(400, 200), *lonlat(1600, 200)),
        ("Cy", "08:04", *lonlat(0, 0), None, None),
    ]
    names = ["id", "request_time", "origin_lon", "origin_lat", "destination_lon", "destination_lat"]
    return pd.DataFrame(rows, columns=[headers.get(name, name) for name in names]).to_csv(index=False).encode()


class Launched:
    def __init__(self, folder, services_url):
        self.folder = folder
        self._flags = ["--folder", folder, "--nominatim-url", services_url, "--overpass-url", f"{services_url}/api"]
        self.start()

    def start(self, port=0):
        command = [sys.executable, "-m", "streetroute", "app", "--port", str(port), *self._flags]
        environment = os.environ | {"no_proxy": "127.0.0.1"}
        self._process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment)
        self.link = self._process.stdout.readline().split()[-1]
        self.http = httpx.Client(trust_env=False, timeout=60)
        self.page = self.http.get(self.link, follow_redirects=True).raise_for_status().url
        self.http.base_url = self.page.join("api")

    def kill(self):
        self.http.close()
        with self._process:
            self._process.kill()

    def restart(self):
        self.kill()
        self.start(self.page.port)

    def upload(self, name, content):
        return self.http.post("files", params={"name": name}, content=content).json()

    def job(self, path, body):
        job = self.http.post(path, json=body).raise_for_status().json()
        while job["state"] in ("waiting", "running"):
            job = self.http.get(f"jobs/{job['id']}").json()
        return job

    def add(self, **setup):
        return self.http.post("scenarios", json=setup).raise_for_status().json()

    def scenario(self, number, until=("done", "failed", "cancelled", "stopped", "unreadable")):
        while True:
            [shown] = [each for each in self.http.get("scenarios").json() if each["number"] == number]
            if shown["state"] in until:
                return shown
            time.sleep(0.1)
