"""Put a request table through a Dispatcher, and print the processor time of each step as JSON.

python -m benchmarks.live_requests NETWORK TABLE SHUTTLES WALK_M
"""

import json
import sys
import time

import numpy as np
import pandas

import streetroute


def trips_of(path):
    table = pandas.read_csv(path)
    times = table.request_time
    if not pandas.api.types.is_numeric_dtype(times):
        times = (pandas.to_datetime(times) - pandas.to_datetime(times).min()).dt.total_seconds()
    return [
        streetroute.Trip(
            id=row.id,
            origin=(row.origin_lon, row.origin_lat),
            destination=(row.destination_lon, row.destination_lat),
            request_s=float(seconds),
        )
        for row, seconds in zip(table.itertuples(), times, strict=True)
    ]


def starts_of(trips, vehicles):
    return [trips[row].origin for row in np.random.default_rng(0).choice(len(trips), vehicles, replace=False)]


def drive_dispatcher(network, trips, vehicles, **settings):
    """The service given, and the milliseconds for a request: in all, to offer and to accept."""
    fleet = [streetroute.Shuttle(id=f"v{n}", seats=6, start=at) for n, at in enumerate(starts_of(trips, vehicles))]
    dispatcher, marks = streetroute.Dispatcher(network, fleet, **settings), []
    began = time.process_time()
    for trip in trips:
        dispatcher.advance(trip.request_s)
        moved = time.process_time()
        answer = dispatcher.request(trip)
        offered = time.process_time()
        if isinstance(answer, streetroute.Offer):
            dispatcher.accept(trip.id)
        marks.append((moved, offered, time.process_time()))
    dispatcher.finish()
    all_ms, (offer_ms, accept_ms) = 1000 * (time.process_time() - began) / len(trips), 1000 * np.diff(marks).T
    asked_s = {trip.id: trip.request_s for trip in trips}
    journeys_s = [e["arrival_s"] - asked_s[e["rider"]] for e in dispatcher.events if e["event"] == "dropoff"]
    return {
        "served %": 100 * len(journeys_s) / len(trips),
        "journey min": np.mean(journeys_s) / 60,
        "request ms": all_ms,
        "offer ms": offer_ms.mean(),
        "offer p99 ms": np.percentile(offer_ms, 99),
        "accept ms": accept_ms.mean(),
        "accept p99 ms": np.percentile(accept_ms, 99),
    }


if __name__ == "__main__":
    saved, table, shuttles, walk_m = sys.argv[1:]
    network, trips = streetroute.load_network(saved), trips_of(table)
    drive_dispatcher(network, trips[:300], 20, max_walk=float(walk_m))
    print(json.dumps(drive_dispatcher(network, trips, int(shuttles), max_walk=float(walk_m))))
