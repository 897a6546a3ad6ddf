"""The live service: what walking buys, and how quickly riders get their offers.

python -m benchmarks.live service     the Manhattan hour, by fleet and walk limit
python -m benchmarks.live manhattan   speed on that hour
python -m benchmarks.live porto       speed on a generated day
python -m benchmarks.live ridepy      speed door to door, beside ridepy
"""

import argparse
import itertools
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas

import streetroute
from benchmarks.commands import saved_network, streetroute_command, summary_in
from benchmarks.common import manhattan_hour, print_table

SEEDS = (0, 1, 2)


def service(folder):
    network, hour = streetroute.load_network(saved_network("manhattan", folder)), manhattan_hour()
    for vehicles, walk in itertools.product((40, 80), (0, 100, 250, 400)):
        runs = [streetroute.simulate(network, hour, vehicles=vehicles, max_walk=walk, seed=s).summary for s in SEEDS]
        mean = pandas.DataFrame(runs).mean(numeric_only=True)
        yield {
            "shuttles": vehicles,
            "walk limit m": walk,
            "served %": 100 * mean.served_share,
            "refused": mean.eligible - mean.served,
            "wait min": mean.wait_s_mean / 60,
            "wait at the kerb min": mean.kerb_wait_s_mean / 60,
            "journey min": mean.journey_s_mean / 60,
            "walk m": mean.walk_m_mean,
            "vehicle hours": mean.vehicle_hours,
        }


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
    """The share served, and for each request the milliseconds to move the fleet, to offer and to accept."""
    fleet = [streetroute.Shuttle(id=f"v{n}", seats=6, start=at) for n, at in enumerate(starts_of(trips, vehicles))]
    dispatcher, marks, served = streetroute.Dispatcher(network, fleet, **settings), [], 0
    for trip in trips:
        began = time.perf_counter()
        dispatcher.advance(trip.request_s)
        moved = time.perf_counter()
        answer = dispatcher.request(trip)
        offered = time.perf_counter()
        served += isinstance(answer, streetroute.Offer) and isinstance(dispatcher.accept(trip.id), streetroute.Offer)
        marks.append((began, moved, offered, time.perf_counter()))
    return served / len(trips), 1000 * np.diff(marks).T


def speed(saved, table, vehicles, walk):
    network, trips = streetroute.load_network(saved), trips_of(table)
    drive_dispatcher(network, trips[:300], 20, max_walk=walk)
    share, (moving, offering, accepting) = drive_dispatcher(network, trips, vehicles, max_walk=walk)
    out = saved.with_name("out")
    seconds, megabytes = streetroute_command(
        "simulate", saved, table, "-o", out, "--vehicles", vehicles, "--max-walk", walk
    )
    yield {
        "served %": 100 * share,
        "offer ms": offering.mean(),
        "offer p99 ms": np.percentile(offering, 99),
        "accept ms": accepting.mean(),
        "accept p99 ms": np.percentile(accepting, 99),
        "moving ms": moving.mean(),
        "command s": seconds,
        "command MB": round(megabytes),
        "command served %": 100 * summary_in(out)["served_share"],
    }


def manhattan(folder):
    return speed(saved_network("manhattan", folder), manhattan_hour(), 80, 250)


def porto(folder):
    saved, table = saved_network("porto", folder), folder / "day.csv"
    streetroute_command("generate", saved, "-o", table, "--riders", 10_000, "--duration", 86_400)
    return speed(saved, table, 500, 250)


def drive_ridepy(network, trips, vehicles):
    """Its graphs are undirected and its stops take no time. Times are the streets' own, and the limits ours."""
    import networkx
    from ridepy.data_structures_cython import TransportationRequest
    from ridepy.fleet_state import SlowSimpleFleetState
    from ridepy.util.dispatchers_cython import BruteForceTotalTravelTimeMinimizingDispatcher
    from ridepy.util.spaces_cython import Graph
    from ridepy.vehicle_state_cython import VehicleState
    from scipy.spatial import KDTree

    graph = networkx.Graph(network.to_networkx())
    graph = networkx.convert_node_labels_to_integers(graph.subgraph(max(networkx.connected_components(graph), key=len)))
    edges = [(a, b, seconds) for a, b, seconds in graph.edges(data="travel_time")]
    space = Graph(list(graph), [edge[:2] for edge in edges], [edge[2] for edge in edges])
    squeeze = np.array([np.cos(np.radians(trips[0].origin[1])), 1])
    tree = KDTree(np.array([(graph.nodes[node]["x"], graph.nodes[node]["y"]) for node in graph]) * squeeze)

    def node(point):
        return int(tree.query(point * squeeze)[1])

    requests = []
    for number, trip in enumerate(trips):
        origin, destination, asked_s = node(trip.origin), node(trip.destination), trip.request_s
        latest_s = asked_s + 600 + 1.5 * space.t(origin, destination) + 300
        requests.append(
            TransportationRequest(number, asked_s, origin, destination, asked_s, asked_s + 600, asked_s, latest_s)
        )
    fleet = SlowSimpleFleetState(
        initial_locations=dict(enumerate(map(node, starts_of(trips, vehicles)))),
        vehicle_state_class=VehicleState,
        space=space,
        dispatcher=BruteForceTotalTravelTimeMinimizingDispatcher(space.loc_type),
        seat_capacities=6,
    )
    began = time.perf_counter()
    served = sum(event["event_type"] == "RequestAcceptanceEvent" for event in fleet.simulate(requests))
    return served / len(trips), 1000 * (time.perf_counter() - began) / len(trips)


def ridepy(folder):
    network, trips = streetroute.load_network(saved_network("manhattan", folder)), trips_of(manhattan_hour())
    drive_dispatcher(network, trips[:300], 20, max_walk=0)
    share, peer_ms = drive_ridepy(network, trips, 80)
    yield {"dispatcher": "ridepy", "served %": 100 * share, "ms a request": peer_ms, "against ridepy": 1.0}
    for name, settings in (("streetroute", {}), ("streetroute, stops that take no time", {"stop_time": 0})):
        share, steps = drive_dispatcher(network, trips, 80, max_walk=0, **settings)
        own_ms = steps.sum(axis=0).mean()
        yield {"dispatcher": name, "served %": 100 * share, "ms a request": own_ms, "against ridepy": own_ms / peer_ms}


if __name__ == "__main__":
    parts = {part.__name__: part for part in (service, manhattan, porto, ridepy)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=parts)
    with tempfile.TemporaryDirectory() as scratch:
        print_table(parts[parser.parse_args().part](Path(scratch)))
