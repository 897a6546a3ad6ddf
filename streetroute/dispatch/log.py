"""What a simulation did: each rider's fate from the events alone, and the legs as they were driven."""

import dataclasses
import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from streetroute.dispatch.dispatcher import Dispatcher
from streetroute.model.plan import Plan, Route, Unserved
from streetroute.model.problem import Vehicle
from streetroute.model.rules import route_cost
from streetroute.planning.demand import Demand
from streetroute.planning.riders import Rider, id_of, length_of, request_of, seats_of, service_of
from streetroute.results.record import Leg, Record, Ride
from streetroute.settings import Settings

Event = Mapping[str, Any]


def record_of(events: Sequence[Event], dispatcher: Dispatcher, demand: Demand, zero: float) -> Record:
    stories: dict[str, dict[str, Event]] = defaultdict(dict)
    for event in events:
        stories[event["rider"]][event["event"]] = event
    speed = demand.settings.walk_speed
    return Record(
        outcomes={
            id_of(row): row if isinstance(row, Unserved) else _fate(row.trip.id, stories[row.trip.id], speed)
            for row in demand.rows
        },
        seats=seats_of(demand.table.rows),
        legs=list(_legs(dispatcher, demand)),
        depots={vehicle.id: dispatcher.point(vehicle.start) for vehicle in dispatcher.vehicles},
        clock=dataclasses.replace(demand.table.clock, zero=zero),
        walk_speed=speed,
        network=demand.network,
        riders={rider.trip.id: rider for rider in demand.riders},
    )


def _fate(rider: str, story: Mapping[str, Event], walk_speed: float) -> Ride | Unserved:
    if "refuse" in story:
        return Unserved(rider, story["refuse"]["reason"], story["refuse"]["detail"])
    if "decline" in story:
        return Unserved(rider, "declined", "The rider did not take the offer.")
    if "cancel" in story:
        return Unserved(rider, "cancelled", "The rider cancelled before the pickup.")
    request, offer, pickup, dropoff = (story[event] for event in ("request", "offer", "pickup", "dropoff"))
    return Ride(
        vehicle=pickup["vehicle"],
        request_s=request["request_s"],
        ready_s=request["ready_s"],
        pickup_s=pickup["t"],
        dropoff_s=dropoff["t"],
        direct_s=request["direct_s"],
        walk_s=(pickup["walk_m"] / walk_speed, dropoff["walk_m"] / walk_speed),
        walk_m=(pickup["walk_m"], dropoff["walk_m"]),
        stops=(pickup["place"], dropoff["place"]),
        price=offer["price"],
        promised_pickup_s=offer["pickup_s"],
    )


def _legs(dispatcher: Dispatcher, demand: Demand) -> Iterator[Leg]:
    settings, network = demand.settings, demand.network
    for number, vehicle in enumerate(dispatcher.vehicles):
        for vertices, times, call in dispatcher.fleet.driven(number):
            stop = dispatcher.stop_of(call) if call else None
            events = len(stop.pickups) + len(stop.dropoffs) if stop else 0
            yield Leg(
                vehicle=vehicle.id,
                depart_s=float(times[0]),
                arrive_s=float(times[-1]),
                stop=stop,
                service_s=settings.stop_time + events * settings.boarding_time if stop else 0.0,
                line=network.line(vertices),
                length_m=length_of(network, vertices),
            )


def plan_of(
    record: Record, vehicles: Sequence[Vehicle], riders: Sequence[Rider], settings: Settings, seconds: float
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
