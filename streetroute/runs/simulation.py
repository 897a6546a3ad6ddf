"""Replay a request table through the dispatcher, with simulated riders."""

import dataclasses
import heapq
import itertools
import os
import time
from typing import Any

import numpy as np

from streetroute.demand.demand import Demand, read_demand
from streetroute.demand.placing import PlacedTrip
from streetroute.demand.problems import place_fleet, second_zero
from streetroute.demand.requests import request_of, service_of
from streetroute.dispatch.dispatcher import Dispatcher
from streetroute.dispatch.offers import Fare
from streetroute.dispatch.replay import Replay, asks_at
from streetroute.formats.settings_file import read_settings
from streetroute.maps.network import Network
from streetroute.model.plan import Plan, Route, Unserved
from streetroute.model.problem import Vehicle
from streetroute.model.progress import Progress, quiet
from streetroute.model.rules import route_cost
from streetroute.model.trips import Shuttle, Trip
from streetroute.results.event_log import outcomes_of
from streetroute.results.record import Record, record_of
from streetroute.runs.result import Result
from streetroute.settings import DISPATCH_SETTINGS, SIMULATION, Settings, require_groups


def simulate(
    network: Network | str | os.PathLike[str],
    requests: Any,
    *,
    config: str | os.PathLike[str] | None = None,
    fare: Fare | None = None,
    progress: Progress = quiet,
    **settings: Any,
) -> Result:
    """Run a request table, a file or a DataFrame, as a live service. Keywords win over the TOML `config`."""
    require_groups(settings, *SIMULATION)
    chosen = read_settings(settings, config)
    return simulate_demand(read_demand(network, requests, chosen, progress, config), progress, fare)


def simulate_demand(demand: Demand, progress: Progress = quiet, fare: Fare | None = None) -> Result:
    settings = demand.settings.with_service_limits()
    demand = dataclasses.replace(demand, settings=settings)
    zero = second_zero(demand, demand.riders, None)
    riders = sorted((rider.shifted(zero) for rider in demand.riders), key=lambda rider: asks_at(rider.trip))
    progress("Setting up the fleet")
    fleet, options = _fleet(demand, riders, zero), {name: getattr(settings, name) for name in DISPATCH_SETTINGS}
    dispatcher = Dispatcher(demand.network, fleet, fare=fare, **options)
    depots = {shuttle.id: dispatcher.position(shuttle.id) for shuttle in fleet}
    began = time.perf_counter()
    Replay(dispatcher, settings).run([rider.trip for rider in riders], progress)
    seconds = time.perf_counter() - began
    progress("Tracing the routes")
    events = list(heapq.merge(_unusable_rows(demand, zero), dispatcher.events, key=lambda event: event["t"]))
    legs = [leg for shuttle in fleet for leg in dispatcher.legs(shuttle.id)]
    record = record_of(demand, outcomes_of(events, settings.walk_speed), legs, depots, zero)
    vehicles = place_fleet(demand.network, fleet, -1, settings.return_to_depot, 0.0, 0).vehicles
    plan = _plan(record, vehicles, riders, settings, seconds)
    return Result(record, plan, settings.of(*SIMULATION), demand.inputs, events=events)


def _fleet(demand: Demand, riders: list[PlacedTrip], zero: float) -> list[Shuttle]:
    """Shifts on the run's clock. With no depot, a shuttle with no start begins by the origin of a random rider."""
    drawn = np.resize(np.random.default_rng(demand.settings.seed).permutation(len(riders)), len(demand.fleet))
    fleet = []
    for shuttle, rider in zip(demand.fleet, drawn, strict=True):
        start = shuttle.start or demand.settings.depot or demand.network.kerb_points[riders[rider].pickup.kerbs[0]]
        start_s, end_s = (None if time is None else time - zero for time in (shuttle.start_s, shuttle.end_s))
        fleet.append(dataclasses.replace(shuttle, start=(start[0], start[1]), start_s=start_s, end_s=end_s))
    return fleet


def _unusable_rows(demand: Demand, zero: float) -> list[dict[str, Any]]:
    """Rows that could not be put on the map are refused as they come."""
    events = []
    for row, given in zip(demand.rows, demand.table.rows, strict=True):
        if isinstance(row, Unserved) and row.reason != "not_selected":
            asked_s = given.request_s if isinstance(given, Trip) and given.request_s is not None else zero
            head = {"t": max(0.0, asked_s - zero), "event": "request", "rider": row.id}
            events += [head, {**head, "event": "refuse", "reason": row.reason, "detail": row.detail}]
    return sorted(events, key=lambda event: event["t"])


def _plan(
    record: Record, vehicles: list[Vehicle], riders: list[PlacedTrip], settings: Settings, seconds: float
) -> Plan:
    """The stops that were made, costed as a plan is."""
    requests = {rider.trip.id: request_of(rider, settings) for rider in riders}
    by_id, routes, cost = {vehicle.id: vehicle for vehicle in vehicles}, [], 0.0
    for vehicle, group in itertools.groupby(record.legs, lambda leg: leg.vehicle):
        legs = list(group)
        if stops := tuple(leg.stop for leg in legs if leg.stop is not None):
            end_s = max(legs[-1].arrive_s, stops[-1].depart_s)
            routes.append(Route(vehicle=vehicle, start_s=legs[0].depart_s, end_s=end_s, stops=stops))
            driving_s = sum(leg.arrive_s - leg.depart_s for leg in legs)
            cost += route_cost(service_of(settings), requests, by_id[vehicle], routes[-1], driving_s)
    return record.with_all_rows(
        Plan(status="feasible", cost=cost, solver="dispatch", solve_s=seconds, routes=tuple(routes))
    )
