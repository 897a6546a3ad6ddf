"""The Result of a live service, simulated or real, from its log."""

import dataclasses
import itertools
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from streetroute.demand.requests import request_of, service_of
from streetroute.demand.shifts import by_id, shift_id
from streetroute.demand.trips.snap_trips import PlacedTrip, locate
from streetroute.io.settings_file import read_settings
from streetroute.io.times.clock import Clock
from streetroute.maps.legs import legs_of
from streetroute.maps.network import Network
from streetroute.maps.sources import open_network
from streetroute.model.constraints import MAX_COUNT
from streetroute.model.errors import InputError, warn
from streetroute.model.plan import Leg, Plan, Route, Stop
from streetroute.model.problem import Vehicle
from streetroute.model.progress import quiet
from streetroute.model.rules import route_cost
from streetroute.model.trips import TRIP_TIMES, Shuttle, Trip
from streetroute.results.event_log import Event, outcomes_of, with_distinct_ids
from streetroute.results.record import Record, Ride
from streetroute.runs.result import Result
from streetroute.settings import SIMULATION, Settings, require_groups

_HOUR_S = 3_600
_TIMES = {*TRIP_TIMES, "t", "ready_s", "pickup_s", "arrival_s", "expires_s", "depart_s", "arrive_s"}
_TIMES |= {"shift_start_s", "shift_end_s"}
_OF_A_TRIP = {field.name for field in dataclasses.fields(Trip)}


def result_of_log(network: Network | str | os.PathLike[str], log: Sequence[Event], **settings: Any) -> Result:
    """The report and the indicators of what `Dispatcher.drain` handed over, given that dispatcher's settings.

    The result's times count from the last whole hour of the service's clock before its first ride or leg.
    """
    require_groups(settings, *SIMULATION)
    chosen = read_settings(settings, None)
    streets = open_network(network, chosen, quiet)
    if not any(entry["event"] == "request" for entry in log):
        raise InputError("the log has no request")
    first_s = min(entry.get("ready_s", entry.get("depart_s", math.inf)) for entry in log)
    zero = max(0.0, first_s // _HOUR_S * _HOUR_S) if first_s < math.inf else 0.0
    entries = [_shifted(entry, zero) for entry in with_distinct_ids(log)]
    events = [entry for entry in entries if entry["event"] != "leg"]
    outcomes = outcomes_of(events, chosen.walk_speed)
    if open_rides := sum(getattr(outcome, "reason", "") == "not_selected" for outcome in outcomes.values()):
        warn(f"{open_rides:,} of the requests had not ended when the log did, and are left out as not_selected")
    driven = sorted((entry for entry in entries if entry["event"] == "leg"), key=_in_order)
    for entry, side in itertools.product(driven, ("pickups", "dropoffs")):
        entry[side] = [rider for rider in entry[side] if isinstance(outcomes[rider], Ride)]
    requests = {event["rider"]: event for event in events if event["event"] == "request"}
    trips = {rider: _trip(event, zero) for rider, event in requests.items() if "origin" in event}
    placed = locate(
        streets, [trip for rider, trip in trips.items() if "direct_s" in requests[rider]], chosen, MAX_COUNT
    )
    riders = {row.trip.id: _as_logged(row, requests) for row in placed if isinstance(row, PlacedTrip)}
    legs = legs_of(streets, driven)
    clock = _clock(chosen, zero)
    trips = {rider: _on_the_clock(trip, clock.zero - zero) for rider, trip in trips.items()}
    record = Record(
        outcomes=outcomes,
        seats={rider: trip.seats for rider, trip in trips.items()},
        wheelchairs={rider: trip.wheelchairs for rider, trip in trips.items()},
        legs=legs,
        depots={leg.vehicle: tuple(leg.line[0].round(7).tolist()) for leg in legs[::-1] if leg.line is not None},
        clock=clock,
        settings=chosen,
        network=streets,
        riders={name: rider.shifted(zero - clock.zero) for name, rider in riders.items()},
        trips=trips,
        shifts=list(dict.fromkeys(map(_shift, driven))),
        kind="real",
    )
    shifts = {(entry["vehicle"], entry["shift"]): entry["shift_start_s"] for entry in driven}
    plan = plan_of(legs, shifts, (rider.shifted(zero) for rider in riders.values()), record, 0.0)
    return Result(record, plan, chosen.of(*SIMULATION), (), events=events)


def plan_of(
    driven: list[Leg],
    shifts: Mapping[tuple[str, int], float],
    riders: Iterable[PlacedTrip],
    record: Record,
    seconds: float,
) -> Plan:
    """The stops that were made, with a route for each shift, costed as a plan is. `shifts` gives each one's start."""
    rides, service, shuttles = record.rides, service_of(record.settings), {shuttle for shuttle, _ in shifts}
    requests = {rider.trip.id: request_of(rider, record.settings) for rider in riders if rider.trip.id in rides}
    routes, cost = [], 0.0
    for (shuttle, shift), group in itertools.groupby(driven, lambda leg: (leg.vehicle, leg.shift)):
        legs, name = list(group), shift_id(shuttle, shift, shuttles)
        if stops := tuple(_of_whole_rides(leg.stop, rides) for leg in legs if leg.stop is not None):
            end_s = max(legs[-1].arrive_s, stops[-1].depart_s)
            routes.append(Route(vehicle=name, start_s=legs[0].depart_s, end_s=end_s, stops=stops))
            vehicle = Vehicle(id=name, start=0, capacity=0, start_s=shifts[shuttle, shift])
            cost += route_cost(service, requests, vehicle, routes[-1], sum(leg.arrive_s - leg.depart_s for leg in legs))
    plan = Plan(status="feasible", cost=cost, solver="dispatch", solve_s=seconds, routes=tuple(routes))
    return record.with_all_rows(plan)


def _of_whole_rides(stop: Stop, rides: Mapping[str, Ride]) -> Stop:
    """A change of shuttles after a breakdown is neither a rider's pickup nor the drop-off."""
    pickups = tuple(rider for rider in stop.pickups if rides[rider].pickup_s == stop.depart_s)
    dropoffs = tuple(rider for rider in stop.dropoffs if rides[rider].dropoff_s == stop.depart_s)
    is_whole = len(pickups) + len(dropoffs) == len(stop.pickups) + len(stop.dropoffs)
    return stop if is_whole else dataclasses.replace(stop, pickups=pickups, dropoffs=dropoffs)


def _shifted(entry: Event, zero: float) -> dict[str, Any]:
    return {key: value - zero if key in _TIMES and value is not None else value for key, value in entry.items()}


def _shift(leg: Event) -> Shuttle:
    """As far as a log tells. A leg of a shift that has no end lacks that key."""
    return Shuttle(id=leg["vehicle"], seats=0, start_s=leg["shift_start_s"], end_s=leg.get("shift_end_s"))


def _in_order(leg: Event) -> tuple[list[str], int]:
    return by_id(leg["vehicle"]), leg["shift"]


def _trip(request: Event, zero: float) -> Trip:
    """On the service's own clock."""
    asked = _shifted({"request_s": request["t"], **request}, -zero)
    return Trip(**{key: value for key, value in asked.items() if key in _OF_A_TRIP} | {"id": request["rider"]})


def _as_logged(rider: PlacedTrip, requests: Mapping[str, Event]) -> PlacedTrip:
    return dataclasses.replace(rider, direct_s=requests[rider.trip.id]["direct_s"])


def _on_the_clock(trip: Trip, begins_s: float) -> Trip:
    times = {name: time + begins_s for name in TRIP_TIMES if (time := getattr(trip, name)) is not None}
    return dataclasses.replace(trip, **times)


def _clock(settings: Settings, zero: float) -> Clock:
    origin = None if settings.start is None else Clock().anchored(settings.start).origin
    return Clock(zero=zero) if origin is None else Clock(origin.kind, origin.offset_s, zero=origin.seconds + zero)
