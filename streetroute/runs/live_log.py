"""The Result of a live service, simulated or real, from its log."""

import dataclasses
import itertools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from streetroute.demand.requests import request_of, service_of
from streetroute.demand.shifts import shift_id
from streetroute.demand.trips.demand import Demand
from streetroute.demand.trips.snap_trips import PlacedTrip, locate_one
from streetroute.io.settings_file import read_settings
from streetroute.io.times.clock import Clock
from streetroute.io.trip_tables import TripTable
from streetroute.maps.legs import legs_of
from streetroute.maps.network import Network
from streetroute.maps.sources import open_network
from streetroute.model.constraints import MAX_COUNT
from streetroute.model.errors import InputError, warn
from streetroute.model.paths import FileName
from streetroute.model.plan import Plan, Route, Stop
from streetroute.model.problem import Vehicle
from streetroute.model.progress import quiet
from streetroute.model.rules import route_cost
from streetroute.model.settings import SimulationSettings, require_known
from streetroute.model.trips import TRIP_TIMES, Shuttle, Trip, by_id
from streetroute.results.from_log import Event, events_and_legs, fates_of, with_distinct_ids
from streetroute.results.record import Record, Ride, RunOutcome, record_on_streets
from streetroute.runs.result import Result

_HOUR_S = 3_600
_ANY_PARTY = [(MAX_COUNT, MAX_COUNT)]
# The keys of a log that hold a time on the service's clock.
_TIMES = {*TRIP_TIMES, "t", "ready_s", "pickup_s", "arrival_s", "expires_s", "depart_s", "arrive_s"}
_TIMES |= {"shift_start_s", "shift_end_s"}


def result_of_log(network: Network | FileName, log: Sequence[Event], **settings: Any) -> Result:
    """Make the indicators, the tables and the report of a service that a Dispatcher has run.

    Args:
        network: The dispatcher's Network, or its name or path.
        log: What `Dispatcher.drain` handed over, from one call or from several in turn.
        **settings: The dispatcher's settings, and any rates of cost.

    Returns:
        A Result whose times count from the last whole hour of the service's clock before its first ride or leg.
    """
    require_known(settings, SimulationSettings)
    chosen = read_settings(settings, None)
    streets = open_network(network, chosen, quiet)
    if not any(entry["event"] == "request" for entry in log):
        raise InputError("the log has no request")
    first_s = min((entry[key] for entry in log for key in ("ready_s", "depart_s") if key in entry), default=0.0)
    zero = max(0.0, first_s // _HOUR_S * _HOUR_S)
    clock = local_clock(Clock() if chosen.start is None else Clock().anchored(chosen.start), zero)
    events, driven = events_and_legs([_shifted(entry, zero) for entry in with_distinct_ids(log)], by_id)
    fates = fates_of(events, chosen.walk_speed)
    if open_rides := sum(getattr(fate, "reason", "") == "not_selected" for fate in fates.values()):
        warn(f"{open_rides:,} of the requests had not ended when the log did, and are left out as not_selected")
    for leg, side in itertools.product(driven, ("pickups", "dropoffs")):
        leg[side] = [rider for rider in leg[side] if isinstance(fates[rider], Ride)]
    legs = legs_of(streets, driven)
    depots = {leg.vehicle: tuple(leg.line[0].round(7).tolist()) for leg in legs[::-1] if leg.line is not None}
    shifts = list(dict.fromkeys(map(_shift, driven)))
    # The log's requests stand for the table that a simulation starts from.
    demand = Demand(streets, chosen, TripTable("the log", [], (), {}, clock), [], shifts)
    for request in (event for event in events if event["event"] == "request"):
        row: Any = fates[request["rider"]]
        if "origin" in request:
            demand.table.rows.append(trip := _trip(request).shifted(-clock.zero))
        if "direct_s" in request and isinstance(rider := locate_one(streets, trip, chosen, _ANY_PARTY), PlacedTrip):
            row = dataclasses.replace(rider, direct_s=request["direct_s"])
        demand.rows.append(row)
    record = record_on_streets(RunOutcome(fates, legs, depots), demand, clock.zero, shifts=shifts, kind="real")
    return live_result(record, events, driven)


def live_result(
    record: Record, events: Sequence[Event], driven: Sequence[Event], inputs: Sequence[Path] = (), seconds: float = 0.0
) -> Result:
    """Its plan has the stops that were made, with a route for each shift, and is costed as any plan is.

    `driven` are the log's legs, and `seconds` is how long the run took.
    """
    rides, settings = record.rides, record.settings
    requests = {rider: request_of(record.riders[rider].shifted(record.clock.zero), settings) for rider in rides}
    starts = {(leg["vehicle"], leg["shift"]): leg["shift_start_s"] for leg in driven}
    routes, cost = [], 0.0
    for (shuttle, shift), group in itertools.groupby(record.legs, lambda leg: (leg.vehicle, leg.shift)):
        legs = list(group)
        name = shift_id(shuttle, shift, record.depots)
        if stops := tuple(_of_whole_rides(leg.stop, rides) for leg in legs if leg.stop):
            routes.append(Route(vehicle=name, start_s=legs[0].depart_s, end_s=legs[-1].end_s, stops=stops))
            vehicle = Vehicle(id=name, start=0, capacity=0, start_s=starts[shuttle, shift])
            driving_s = sum(leg.arrive_s - leg.depart_s for leg in legs)
            cost += route_cost(service_of(settings), requests, vehicle, routes[-1], driving_s)
    plan = Plan(status="feasible", cost=cost, solver="dispatch", solve_s=seconds, routes=tuple(routes))
    return Result(record, plan, settings.of(SimulationSettings), inputs, events=events)


def local_clock(clock: Clock, zero: float) -> Clock:
    """The clock of a run that starts at `zero`: by the date or the time of day, if that is known."""
    if origin := clock.origin:
        return Clock(origin.kind, origin.offset_s, zero=origin.seconds + zero)
    return dataclasses.replace(clock, zero=zero)


def _of_whole_rides(stop: Stop, rides: Mapping[str, Ride]) -> Stop:
    """A change of shuttles after a breakdown is neither a rider's pickup nor the drop-off."""
    pickups = tuple(rider for rider in stop.pickups if rides[rider].pickup_s == stop.depart_s)
    dropoffs = tuple(rider for rider in stop.dropoffs if rides[rider].dropoff_s == stop.depart_s)
    return dataclasses.replace(stop, pickups=pickups, dropoffs=dropoffs)


def _shifted(entry: Event, zero: float) -> Event:
    return {key: value - zero if key in _TIMES and value is not None else value for key, value in entry.items()}


def _trip(request: Event) -> Trip:
    fields = {"id": request["rider"], "request_s": request["t"], **request}
    return Trip(**{name: fields[name] for name in Trip.__slots__ if name in fields})


def _shift(leg: Event) -> Shuttle:
    """As far as a log tells. A leg of a shift that has no end lacks that key."""
    return Shuttle(id=leg["vehicle"], seats=0, start_s=leg["shift_start_s"], end_s=leg.get("shift_end_s"))
