"""The booking service, on loopback.

python -m benchmarks.server load    8 clients book in Porto with 500 shuttles: at 100 a second, and as fast as they can
python -m benchmarks.server kills   50 kills at random moments, in Manhattan
python -m benchmarks.server week    memory over a week in Porto on a hurried clock, and a restart on its last evening
python -m benchmarks.server fuzz    Schemathesis, on the server's own OpenAPI document
"""

import argparse
import asyncio
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import httpx
import numpy as np
import psutil

import streetroute
from benchmarks.commands import saved_network, streetroute_command
from benchmarks.common import print_table
from benchmarks.live_requests import trips_of
from benchmarks.served import KEY, Client, Ledger, Server, in_threads
from streetroute.model.settings import Settings
from streetroute.web.service.access import digest
from streetroute.web.service.app import service_app
from streetroute.web.service.opening import open_service

CLIENTS, SHUTTLES, DAY_S = 8, 500, 86_400


def generated(network, folder, riders):
    streetroute_command("generate", network, "-o", folder / "trips.csv", "--riders", riders, "--duration", DAY_S)
    return trips_of(folder / "trips.csv")


def body_of(trip, prefix=""):
    return {"id": prefix + trip.id, "origin": trip.origin, "destination": trip.destination}


def book_all(server, trips, rate):
    """Each call's milliseconds. At a set rate, an offer's count from when it was due, however late it was sent."""
    offers, accepts, booked, turns = [], [], [], iter(list(enumerate(trips)))

    def work(_):
        client = Client(server.port)
        for number, trip in turns:
            due = began + number / rate if rate else time.perf_counter()
            time.sleep(max(0.0, due - time.perf_counter()))
            _, answer = client.call("POST", "/v1/requests", body_of(trip))
            offers.append((offered := time.perf_counter()) - due)
            if answer["status"] == "offered":
                _, answer = client.call("POST", f"/v1/requests/{trip.id}/accept")
                accepts.append(time.perf_counter() - offered)
            booked.append(answer["status"] == "accepted")

    began = time.perf_counter()
    for thread in in_threads(CLIENTS, work):
        thread.join()
    assert len(booked) == len(trips)
    return 1000 * np.array(offers), 1000 * np.array(accepts), sum(booked), time.perf_counter() - began


def load(folder, options):
    network = options.network or saved_network("porto", folder)
    trips = generated(network, folder, options.riders or 1_500)
    for rate in (100, None):
        with Server(network, "--state", folder / f"{rate}.db", "--vehicles", SHUTTLES) as server:
            process = psutil.Process(server.process.pid)
            before = sum(process.cpu_times()[:2])
            offers, accepts, booked, seconds = book_all(server, trips, rate)
            processor_ms = 1000 * (sum(process.cpu_times()[:2]) - before) / len(trips)
        alone_ms = dispatcher_ms(network, folder / f"{rate}-alone.db", trips)
        yield {
            "asked a second": rate or "flat out",
            "requests a second": len(trips) / seconds,
            "offered %": 100 * len(accepts) / len(trips),
            "booked %": 100 * booked / len(trips),
            "offer ms": np.median(offers),
            "offer p99 ms": np.percentile(offers, 99),
            "accept ms": np.median(accepts),
            "accept p99 ms": np.percentile(accepts, 99),
            "processor ms": processor_ms,
            "over the Dispatcher alone": processor_ms / alone_ms,
        }


def dispatcher_ms(network, state, trips):
    """The processor time of a booking with the same fleet, without HTTP or a disk."""
    with open_service(str(network), state, Settings(vehicles=SHUTTLES)) as service:
        began = time.process_time()
        for trip in trips:
            if isinstance(service.dispatcher.request(streetroute.Trip(**body_of(trip))), streetroute.Offer):
                service.dispatcher.accept(trip.id)
        return 1000 * (time.process_time() - began) / len(trips)


def kills(folder, options):
    network = options.network or saved_network("manhattan", folder)
    ledger = Ledger([(trip.origin, trip.destination) for trip in generated(network, folder, 2_000)])
    rng, starts, losses = np.random.default_rng(0), [], set()
    for life in range(51):
        with Server(network, "--state", folder / "state.db", "--vehicles", 200) as server:
            starts.append(server.start_s)
            losses.update(ledger.losses(server))
            if life < 50:
                ledger.work_until_killed(server, CLIENTS, rng.uniform(0.05, 1.5))
    print(*sorted(losses)[:20], sep="\n")
    yield {
        "kills": 50,
        "rides confirmed": len(ledger.booked),
        "cancellations": len(ledger.cancelled),
        "stops done": len(ledger.stops_done),
        "lost": len(losses),
        "restart s": np.median(starts[1:]),
    }


def week(folder, options):
    """The week ends at the real present, so that a real server can take over from it."""
    network, state = options.network or saved_network("porto", folder), folder / "state.db"
    trips = generated(network, folder, options.riders or 10_000)
    now = [zero := time.time() - 7 * DAY_S]

    async def run_day(day):
        booked = 0
        async with httpx.AsyncClient(transport=transport, headers={"Authorization": f"Bearer {KEY}"}) as client:
            for trip in trips:
                now[0], body = zero + day * DAY_S + trip.request_s, body_of(trip, f"{day}-")
                await client.post("http://service/v1/requests", json=body)
                answer = await client.post(f"http://service/v1/requests/{body['id']}/accept")
                booked += answer.json()["status"] == "accepted"
        return booked

    with open_service(str(network), state, Settings(vehicles=SHUTTLES), unix_time=lambda: now[0]) as service:
        transport = httpx.ASGITransport(service_app(service, digest(KEY), operator_rate=1e9))
        for day in range(7):
            booked = asyncio.run(run_day(day))
            megabytes = {"memory MB": psutil.Process().memory_info().rss / 1e6, "file MB": state.stat().st_size / 1e6}
            yield {"day": day + 1, "booked": booked, **megabytes}
    with Server(network, "--state", state) as server:
        used_s = sum(psutil.Process(server.process.pid).cpu_times()[:2])
        print(f"A restart on the last evening took {server.start_s:.1f} s, with {used_s:.1f} s of processor time.")


def fuzz(folder, options):
    """Its examples lie in Helsinki, and real ids are at hand, so that calls get past the checks."""
    with Server(options.network or "helsinki", "--state", folder / "state.db", "--vehicles", 5) as server:
        command = [
            Path(sys.executable).with_name("schemathesis"),
            "run",
            f"http://127.0.0.1:{server.port}/openapi.json",
        ]
        checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
        flags = ["-H", f"Authorization: Bearer {KEY}", "--checks", checks, "--max-examples", "100", "--seed", "1"]
        done = subprocess.run([*command, *flags], cwd=folder, check=False)
        faults = server.stop().count("A fault in the server")
    yield {"Schemathesis passed": not done.returncode, "faults in the server's log": faults}


if __name__ == "__main__":
    parts = {part.__name__: part for part in (load, kills, week, fuzz)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--network", type=Path, help="a saved network, in place of the part's own")
    parser.add_argument("--riders", type=int, help="for load, or for each day of the week")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        print_table(list(parts[options.part](Path(scratch), options)))
