"""A real `streetroute serve` process on loopback, and clients that note what it has confirmed to them."""

import http.client
import itertools
import json
import os
import re
import subprocess
import sys
import threading
import time

KEY = "the-operator-key-of-a-trial"
_ONWARD = ("accepted", "aboard", "done")
_STOPS_DUE = {"accepted": (1, 1), "aboard": (0, 1)}
_PROMISES = ("pickup", "latest_pickup_s", "latest_arrival_s", "price")


class Server:
    """`start_s` is the time until it answered, and `said` what it has printed until then, or until `stop`."""

    def __init__(self, *arguments, key=KEY, **popen):
        began = time.perf_counter()
        command = [sys.executable, "-m", "streetroute", "serve", *map(str, arguments), "--port", "0"]
        environment = {**os.environ, "STREETROUTE_KEY": key}
        self.process = subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, env=environment, **popen
        )
        self.said = ""
        while not (found := re.search(r"Serving at http://127.0.0.1:(\d+) ", self.said)):
            if not (line := self.process.stdout.readline()):
                raise RuntimeError(self.stop())
            self.said += line
        self.port = int(found[1])
        assert Client(self.port).call("GET", "/health")[0] == 200
        self.start_s = time.perf_counter() - began

    def stop(self, kill=False):
        if not self.process.stdout.closed:
            self.process.kill() if kill else self.process.terminate()
            self.said += self.process.stdout.read()
            self.process.communicate(timeout=60)
        return self.said

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop(kill=True)


class Client:
    """One connection that is kept open, with little work of its own."""

    def __init__(self, port, key=KEY):
        self._connection = http.client.HTTPConnection("127.0.0.1", port, timeout=120)
        self._headers = {"Authorization": f"Bearer {key}", "Content-Type": "application/json"}
        self._used_s = time.monotonic()

    def call(self, method, path, body=None):
        # The server closes a connection that is idle for 5 s.
        if time.monotonic() > self._used_s + 2:
            self._connection.close()
        self._used_s = time.monotonic()
        self._connection.request(method, path, body and json.dumps(body).encode(), self._headers)
        answer = self._connection.getresponse()
        return answer.status, json.loads(answer.read())

    def __del__(self):
        self._connection.close()


def in_threads(count, work):
    threads = [threading.Thread(target=work, args=(number,)) for number in range(count)]
    for thread in threads:
        thread.start()
    return threads


class Ledger:
    """What a server has confirmed, over all its lives. Its clients book, cancel and finish stops."""

    def __init__(self, ends):
        self._trips = ({"id": f"r{n}", "origin": a, "destination": b} for n, (a, b) in enumerate(itertools.cycle(ends)))
        self._lock = threading.Lock()
        self.offers, self.booked, self.cancelled, self.stops_done, self.refusals = {}, {}, set(), set(), []
        self._cancelling = set()

    def work_until_killed(self, server, clients, after_s):
        def work(_):
            client = Client(server.port)
            try:
                while True:
                    self._book(client)
            except (OSError, http.client.HTTPException):
                return

        threads = in_threads(clients, work)
        time.sleep(after_s)
        server.stop(kill=True)
        for thread in threads:
            thread.join()

    def _book(self, client):
        def post(path, body=None):
            status, answer = client.call("POST", path, body)
            if status not in (200, 409):
                self.refusals.append(f"{path}: {status} {answer}")
            return answer if status == 200 else {}

        with self._lock:
            trip = next(self._trips)
        rider, number = trip["id"], int(trip["id"][1:])
        if (offer := post("/v1/requests", trip)).get("status") != "offered":
            return
        self.offers[rider] = trip, offer
        if (booked := post(f"/v1/requests/{rider}/accept")).get("status") != "accepted":
            return
        self.booked[rider] = booked["offer"]
        if number % 5 == 0:
            self._cancelling.add(rider)
            if post(f"/v1/requests/{rider}/cancel"):
                self.cancelled.add(rider)
        else:
            # Finishing stops makes room, so that the fleet never stays full.
            shuttle = f"/v1/vehicles/{booked['offer']['vehicle']}"
            for stop in client.call("GET", shuttle)[1]["stops"][: 1 + number % 3]:
                if post(f"{shuttle}/stop-done", {"stop": stop["id"]}):
                    self.stops_done.add(stop["id"])

    def losses(self, server):
        """Everything that was confirmed and no longer holds."""
        client, faults, known = Client(server.port), list(self.refusals), {}
        stops = [stop for shuttle in client.call("GET", "/v1/vehicles")[1] for stop in shuttle["stops"]]
        after = 0
        while page := client.call("GET", f"/v1/requests?limit=500&after={after}")[1]:
            known |= {entry["id"]: entry for entry in page}
            after = page[-1]["number"]
        faults += [f"the stop {stop['id']} is to be made again" for stop in stops if stop["id"] in self.stops_done]
        faults += [f"{rider} was offered, and is unknown" for rider in self.offers.keys() - known.keys()]
        pickups, dropoffs = ([rider for stop in stops for rider in stop[side]] for side in ("pickups", "dropoffs"))
        for rider, offer in self.booked.items():
            now = known.get(rider, {"status": "unknown"})
            fine = ("cancelled",) if rider in self.cancelled else _ONWARD + ("cancelled",) * (rider in self._cancelling)
            if now["status"] not in fine:
                faults.append(f"{rider} is {now['status']}")
            elif any(now["offer"][promise] != offer[promise] for promise in _PROMISES):
                faults.append(f"{rider} was promised {offer}, and now {now['offer']}")
            elif (due := _STOPS_DUE.get(now["status"])) and (pickups.count(rider), dropoffs.count(rider)) != due:
                faults.append(f"{rider} is {now['status']}, and lacks a stop or has two")
        for trip, offer in list(self.offers.values())[-20:]:
            if client.call("POST", "/v1/requests", trip) != (200, offer):
                faults.append(f"{trip['id']} gets another answer")
        return faults
