"""Replay a request table through the dispatcher, with simulated riders."""

import dataclasses
import heapq
import os
import time
from typing import Any

import numpy as np

from streetroute.demand.problems import in_traffic, second_zero
from streetroute.demand.shifts import by_id, shifts_of
from streetroute.demand.trips.demand import Demand, read_demand
from streetroute.demand.trips.snap_trips import PlacedTrip
from streetroute.io.settings_file import read_settings
from streetroute.io.times.clock import Clock
from streetroute.io.times.time_cells import DAY_S
from streetroute.live.booking.offers import Fare
from streetroute.live.dispatcher import Dispatcher
from streetroute.live.simulation.replay import Replay, asks_at
from streetroute.maps.legs import legs_of
from streetroute.maps.network import Network
from streetroute.model.plan import Unserved
from streetroute.model.progress import Progress, quiet
from streetroute.model.trips import TRIP_TIMES, Point, Shuttle, Trip
from streetroute.results.event_log import outcomes_of
from streetroute.results.record import record_of
from streetroute.runs.live_log import plan_of
from streetroute.runs.result import Result
from streetroute.settings import DISPATCH_SETTINGS, SIMULATION, require_groups

_FIT_NO_SHUTTLE = ("too_many_seats", "no_wheelchair_space")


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
    demand.settings.require_set_fleet()
    settings = demand.settings.with_fleet_size(planned=False)
    demand = dataclasses.replace(demand, settings=settings)
    zero = second_zero(demand, demand.riders, None)
    demand = in_traffic(demand)
    riders = sorted((rider.shifted(zero) for rider in demand.riders), key=lambda rider: _in_turn(rider.trip))
    progress("Setting up the fleet")
    # Of equal offers the first shuttle's is taken, which must not hang on the order of a table's rows.
    fleet = sorted(_fleet(demand, zero), key=lambda shuttle: by_id(shuttle.id))
    options = {name: getattr(settings, name) for name in DISPATCH_SETTINGS}
    # The demand's trips have been held against the service area already.
    options |= {"start": _local_start(demand.table.clock, zero), "service_area": None}
    dispatcher = Dispatcher(demand.network, fleet, fare=fare, **options)
    depots = {shuttle.id: dispatcher.position(shuttle.id) for shuttle in demand.fleet}
    began = time.perf_counter()
    Replay(dispatcher, settings).run([rider.trip for rider in riders], progress)
    seconds = time.perf_counter() - began
    progress("Tracing the routes")
    dispatcher.advance(dispatcher.now + DAY_S)  # Shuttles may still be on their way home.
    log = dispatcher.drain()
    del dispatcher  # Its memory is wanted for the results.
    told = (entry for entry in log if entry["event"] != "leg")
    events = list(heapq.merge(_unusable_rows(demand, zero), told, key=lambda event: event["t"]))
    turn, driven = {shuttle: n for n, shuttle in enumerate(depots)}, (entry for entry in log if entry["event"] == "leg")
    legs = legs_of(demand.network, sorted(driven, key=lambda leg: (turn[leg["vehicle"]], leg["shift"])))
    record = record_of(demand, outcomes_of(events, settings.walk_speed), legs, depots, zero, fleet)
    record = dataclasses.replace(record, own_fare=fare is not None, kind="simulated")
    starts = {
        (name, n): fleet[row].start_s or 0.0 for name, rows in shifts_of(fleet).items() for n, row in enumerate(rows)
    }
    return Result(
        record, plan_of(legs, starts, riders, record, seconds), settings.of(*SIMULATION), demand.inputs, events=events
    )


def _local_start(clock: Clock, zero: float) -> str | None:
    """The run's second 0 as a date or a time of day, if the table tells."""
    if clock.origin is not None:
        return Clock(clock.origin.kind, clock.origin.offset_s).show(clock.origin.seconds + zero)
    return None if clock.kind == "seconds" else clock.show(zero)


def _in_turn(trip: Trip) -> tuple[float, list[str]]:
    return asks_at(trip), by_id(trip.id)


def _fleet(demand: Demand, zero: float) -> list[Shuttle]:
    """Shifts on the run's clock, with a start for each shuttle's first."""
    fleet = [shift.shifted(zero) for shift in demand.fleet]
    times = (getattr(rider.trip, name) or zero for rider in demand.riders for name in TRIP_TIMES)
    last_s = max(times) - zero + (demand.settings.max_wait or 0.0)

    def in_turn(rows: list[int]) -> tuple[bool, list[str]]:
        """Those who are off duty throughout draw last, so that they move nobody's start."""
        shifts = [fleet[row] for row in rows]
        off = all((s.start_s or 0.0) > last_s or (s.end_s is not None and s.end_s <= 0) for s in shifts)
        return off, by_id(shifts[0].id)

    homeless = [rows[0] for rows in sorted(shifts_of(fleet).values(), key=in_turn) if fleet[rows[0]].start is None]
    depot = demand.settings.depot
    starts = [depot] * len(homeless) if depot else _drawn_starts(demand, len(homeless))
    for row, start in zip(homeless, starts, strict=True):
        fleet[row] = dataclasses.replace(fleet[row], start=start)
    return fleet


def _drawn_starts(demand: Demand, count: int) -> list[Point]:
    """By the origins of random riders. Those whom no shuttle fits count too, so that the draw does not hang on the
    fleet."""
    trips = [
        trip
        for row, trip in zip(demand.rows, demand.table.rows, strict=True)
        if isinstance(trip, Trip) and (isinstance(row, PlacedTrip) or row.reason in _FIT_NO_SHUTTLE)
    ]
    origins, network = np.array([trip.origin for trip in sorted(trips, key=_in_turn)]), demand.network
    drawn = origins[np.resize(np.random.default_rng(demand.settings.seed).permutation(len(trips)), count)]
    kerbs = network.nearest_kerbs(drawn)
    if (far := kerbs < 0).any():
        kerbs[far] = network.kerbs_by_air(drawn[far])
    return [(lon, lat) for lon, lat in network.kerb_points[kerbs].tolist()]


def _unusable_rows(demand: Demand, zero: float) -> list[dict[str, Any]]:
    """Rows that could not be put on the map are refused as they come."""
    events = []
    for row, given in zip(demand.rows, demand.table.rows, strict=True):
        if isinstance(row, Unserved) and row.reason != "not_selected":
            asked_s = given.request_s if isinstance(given, Trip) and given.request_s is not None else zero
            head = {"t": max(0.0, asked_s - zero), "event": "request", "rider": row.id}
            events += [head, {**head, "event": "refuse", "reason": row.reason, "detail": row.detail}]
    return sorted(events, key=lambda event: event["t"])
