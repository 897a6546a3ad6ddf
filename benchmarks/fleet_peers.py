"""PyVRP, VROOM and OR-Tools on a problem with one stop for each event, one depot and the weight `driving` alone."""

import dataclasses
import datetime
import multiprocessing
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np

from benchmarks.common import checked
from streetroute import Plan, Unserved, evaluate
from streetroute.solvers.core.budget import Budget
from streetroute.solvers.core.instance import compile_problem
from streetroute.solvers.core.to_plan import schedule
from streetroute.solvers.exact.one_route import visits_at

FOREVER_S = 20_000


class Nodes(NamedTuple):
    """Whole ticks. Node 0 is the depot, 2r + 1 a pickup and 2r + 2 its drop-off; times are starts of service."""

    drive: np.ndarray
    service: list
    early: list
    late: list
    seats: list
    max_ride: list
    vehicles: int
    capacity: int
    max_duration: int


def nodes_of(problem, ticks):
    def up(seconds):
        return np.ceil(np.clip(seconds, 0, FOREVER_S) * ticks - 1e-6).astype(int)

    def down(seconds):
        return np.floor(np.clip(seconds, 0, FOREVER_S) * ticks + 1e-6).astype(int)

    shuttle = problem.vehicles[0]
    rows = [(shuttle.start, 0, shuttle.start_s, shuttle.end_s)]
    for request in problem.requests:
        on, off, dwell = request.pickup, request.dropoff, problem.service.stop_s + request.boarding_s
        ready, lead = max(request.request_s + on.walk_s[0], on.earliest_s), off.walk_s[0] + dwell
        rows.append((on.places[0], dwell, ready - dwell, on.latest_s - dwell))
        rows.append((off.places[0], dwell, off.earliest_s - lead, off.latest_s - lead))
    places, service, early, late = map(np.array, zip(*rows, strict=True))
    return Nodes(
        up(problem.drive_s.table(places, places).astype(float)),
        up(service).tolist(),
        up(early).tolist(),
        down(late).tolist(),
        [request.seats for request in problem.requests],
        down([request.max_ride_s for request in problem.requests]).tolist(),
        len(problem.vehicles),
        shuttle.capacity,
        int(down(shuttle.max_duration_s)),
    )


def by_pyvrp(nodes, seconds):
    import pyvrp
    from pyvrp.stop import MaxRuntime

    warnings.simplefilter("ignore")
    timing = list(zip(nodes.early, nodes.late, nodes.service, strict=True))
    shipments = [
        pyvrp.Shipment(2 * r + 1, 2 * r + 2, *timing[2 * r + 1], *timing[2 * r + 2], amount=[seats])
        for r, seats in enumerate(nodes.seats)
    ]
    fleet = [pyvrp.VehicleType(nodes.vehicles, [nodes.capacity])]
    locations = [pyvrp.Location(0, 0) for _ in nodes.drive]
    data = pyvrp.ProblemData(locations, [], [pyvrp.Depot(0)], fleet, [nodes.drive], [nodes.drive], [], shipments)
    best = pyvrp.solve(data, MaxRuntime(seconds), seed=0, collect_stats=False).best
    routes = best.routes() if best.is_feasible() else []
    return [[2 * step.idx + 1 + step.is_delivery() for step in route if not step.is_depot()] for route in routes]


def by_vroom(nodes, seconds):
    import vroom

    def step(node):
        window = vroom.TimeWindow(nodes.early[node], nodes.late[node])
        return vroom.ShipmentStep(node, node, default_service=nodes.service[node], time_windows=[window])

    model = vroom.Input()
    model.set_durations_matrix("car", nodes.drive.astype(np.uint32))
    model.add_vehicle([vroom.Vehicle(k, start=0, end=0, capacity=[nodes.capacity]) for k in range(nodes.vehicles)])
    for rider, seats in enumerate(nodes.seats):
        model.add_shipment(step(2 * rider + 1), step(2 * rider + 2), vroom.Amount([seats]))
    steps = model.solve(5, nb_threads=1, timeout=datetime.timedelta(seconds=seconds)).routes
    return [[node for node in route["location_index"].tolist() if node] for _, route in steps.groupby("vehicle_id")]


def by_ortools(nodes, seconds):
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    manager = pywrapcp.RoutingIndexManager(len(nodes.drive), nodes.vehicles, 0)
    model, horizon = pywrapcp.RoutingModel(manager), max(nodes.late)
    model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix(nodes.drive.tolist()))
    steps = model.RegisterTransitMatrix((nodes.drive + np.array(nodes.service)[:, None]).tolist())
    model.AddDimension(steps, horizon, horizon, False, "time")
    loads = model.RegisterUnaryTransitVector([0] + [sign * seats for seats in nodes.seats for sign in (1, -1)])
    model.AddDimension(loads, 0, nodes.capacity, True, "seats")
    clock = model.GetDimensionOrDie("time")
    for vehicle in range(nodes.vehicles):
        clock.CumulVar(model.End(vehicle)).SetMax(nodes.late[0])
        if nodes.max_duration < horizon:
            clock.SetSpanUpperBoundForVehicle(nodes.max_duration, vehicle)
    for node in range(1, len(nodes.drive)):
        clock.CumulVar(manager.NodeToIndex(node)).SetRange(nodes.early[node], nodes.late[node])
        model.AddDisjunction([manager.NodeToIndex(node)], 100 * int(nodes.drive.max()))
    for rider, limit in enumerate(nodes.max_ride):
        on, off = manager.NodeToIndex(2 * rider + 1), manager.NodeToIndex(2 * rider + 2)
        model.AddPickupAndDelivery(on, off)
        model.solver().Add(model.VehicleVar(on) == model.VehicleVar(off))
        model.solver().Add(clock.CumulVar(on) <= clock.CumulVar(off))
        if limit < horizon:
            model.solver().Add(clock.CumulVar(off) <= clock.CumulVar(on) + limit)
    options = pywrapcp.DefaultRoutingSearchParameters()
    options.first_solution_strategy = routing_enums_pb2.FirstSolutionStrategy.PARALLEL_CHEAPEST_INSERTION
    options.local_search_metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    options.time_limit.FromMilliseconds(int(1000 * seconds))
    answer, routes = model.SolveWithParameters(options), []
    for vehicle in range(nodes.vehicles if answer else 0):
        routes.append([])
        index = model.Start(vehicle)
        while not model.IsEnd(index := answer.Value(model.NextVar(index))):
            routes[-1].append(manager.IndexToNode(index))
    return routes


PEERS = {"PyVRP": by_pyvrp, "VROOM": by_vroom, "OR-Tools": by_ortools}


def _timed(peer, nodes, seconds):
    began = time.perf_counter()
    return PEERS[peer](nodes, seconds), time.perf_counter() - began


def peer_plan(peer, problem, seconds, ticks):
    """The peer's routes, timed by us and checked as ours are. `ticks` is the peer's time units to a second."""
    # A process of its own, since OR-Tools and highspy each bring their own HiGHS.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        orders, took = pool.submit(_timed, peer, nodes_of(problem, ticks), seconds).result()
    instance, places = compile_problem(problem)
    place_of = instance.options["place"][instance.events["first"]].tolist()
    stops = [[([node - 1], place_of[node - 1]) for node in order] for order in orders if order]
    visits = {vehicle: visits_at(instance, route) for vehicle, route in enumerate(stops)}
    routes = schedule(problem, instance, places, visits, Budget())
    served = {rider for route in routes for stop in route.stops for rider in stop.dropoffs}
    unserved = [Unserved(request.id, "no_room") for request in problem.requests if request.id not in served]
    plan = Plan(status="feasible", cost=0, solver=peer, solve_s=took, routes=routes, unserved=unserved)
    return checked(problem, dataclasses.replace(plan, cost=evaluate(problem, plan).cost))
