"""The live service: what walking buys, and how quickly riders get their offers.

python -m benchmarks.live service       the Manhattan hour, by fleet and walk limit
python -m benchmarks.live punctuality   that hour with drives that vary, by buffer
python -m benchmarks.live speed         processor time on that hour and on a day in Porto
python -m benchmarks.live large         100,000 requests and 5,000 shuttles in Porto
python -m benchmarks.live traffic       the whole command, with traffic and without
python -m benchmarks.live ridepy        speed door to door, beside ridepy
"""

import argparse
import itertools
import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas

import streetroute
from benchmarks.commands import run, saved_network, streetroute_command
from benchmarks.common import manhattan_hour, print_table
from benchmarks.live_requests import drive_dispatcher, starts_of, trips_of

SEEDS = (0, 1, 2)
ROUNDS = 3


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
            "hours driving or at stops": mean.vehicle_hours,
        }


def punctuality(folder):
    network, hour = streetroute.load_network(saved_network("manhattan", folder)), manhattan_hour()
    for buffer in (0, 0.1, 0.2, 0.4, 0.6):
        options = {"vehicles": 60, "max_walk": 250, "drive_noise": 0.35, "buffer": buffer}
        runs = [streetroute.simulate(network, hour, **options, seed=seed).summary for seed in SEEDS]
        mean = pandas.DataFrame(runs).mean(numeric_only=True)
        yield {
            "buffer": str(buffer),
            "pickups on time %": 100 * mean.on_time_share,
            "arrivals on time %": 100 * mean.arrival_on_time_share,
            "served %": 100 * mean.served_share,
            "wait min": mean.wait_s_mean / 60,
            "riders a service hour": mean.riders_per_service_hour,
        }


def porto_day(saved, riders):
    table = saved.with_name(f"{riders}.csv")
    streetroute_command("generate", saved, "-o", table, "--riders", riders, "--duration", 43_200, "--no-page")
    return table


def requests_alone(saved, table, shuttles):
    used = run(sys.executable, "-m", "benchmarks.live_requests", saved, table, shuttles, 250)
    return json.loads(used.output.splitlines()[-1])


def whole_command(saved, table, shuttles, *flags):
    with tempfile.TemporaryDirectory() as out:
        flags = ("-o", out, "--vehicles", shuttles, "--max-walk", 250, *flags)
        used = streetroute_command("simulate", saved, table, *flags)
    return {"command s": used.processor_s, "command MB": used.megabytes}


def speed(folder):
    """Each figure is the least of its rounds, and so one with all on disk that is kept between runs."""
    for city, shuttles in (("manhattan", 80), ("porto", 500)):
        saved = saved_network(city, folder)
        given = saved, manhattan_hour() if city == "manhattan" else porto_day(saved, 5_000), shuttles
        rounds = [requests_alone(*given) | whole_command(*given) for _ in range(ROUNDS)]
        yield {"map": city, **pandas.DataFrame(rounds).min().to_dict()}


def large(folder):
    saved = saved_network("porto", folder)
    for riders, shuttles in ((5_000, 500), (100_000, 5_000)):
        figures = requests_alone(saved, porto_day(saved, riders), shuttles)
        yield {"requests": riders, "shuttles": shuttles, **figures}


def traffic(folder):
    for city, shuttles in (("manhattan", 80), ("porto", 500)):
        saved = saved_network(city, folder)
        slowed = saved_network(city, folder / "slowed", "typical")
        table = manhattan_hour() if city == "manhattan" else porto_day(saved, 5_000)
        start = () if city == "manhattan" else ("--start", "07:00")
        runs = [
            (saved, table, shuttles, *start, "--traffic", "none"),
            (slowed, table, shuttles, *start),
        ]
        free_s, slowed_s = np.min([[whole_command(*each)["command s"] for each in runs] for _ in range(2)], axis=0)
        yield {"map": city, "free flow s": free_s, "typical s": slowed_s, "ratio": slowed_s / free_s}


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
    began = time.process_time()
    served = sum(event["event_type"] == "RequestAcceptanceEvent" for event in fleet.simulate(requests))
    return served / len(trips), 1000 * (time.process_time() - began) / len(trips)


def ridepy(folder):
    network, trips = streetroute.load_network(saved_network("manhattan", folder)), trips_of(manhattan_hour())
    drive_dispatcher(network, trips[:300], 20, max_walk=0)
    share, peer_ms = drive_ridepy(network, trips, 80)
    yield {"dispatcher": "ridepy", "served %": 100 * share, "ms a request": peer_ms, "against ridepy": 1.0}
    instant = {"stop_time": 0, "boarding_time": 0}
    for name, settings in (("streetroute", {}), ("streetroute, stops that take no time", instant)):
        own = drive_dispatcher(network, trips, 80, max_walk=0, **settings)
        served, own_ms = own["served %"], own["request ms"]
        yield {"dispatcher": name, "served %": served, "ms a request": own_ms, "against ridepy": own_ms / peer_ms}


if __name__ == "__main__":
    parts = {part.__name__: part for part in (service, punctuality, speed, large, traffic, ridepy)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=parts)
    with tempfile.TemporaryDirectory() as scratch:
        print_table(parts[parser.parse_args().part](Path(scratch)))
