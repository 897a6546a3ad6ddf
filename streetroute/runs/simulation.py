"""Replay a request table through the dispatcher, with simulated riders."""

import dataclasses
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from streetroute.demand.problems import in_traffic, second_zero
from streetroute.demand.shifts import shifts_of
from streetroute.demand.trips.demand import Demand, read_demand
from streetroute.demand.trips.snap_trips import PlacedTrip
from streetroute.io.settings_file import read_settings
from streetroute.io.times.time_cells import DAY_S
from streetroute.live.booking.offers import Fare
from streetroute.live.dispatcher import Dispatcher
from streetroute.live.simulation.replay import Replay, asks_at
from streetroute.maps.legs import legs_of
from streetroute.maps.network import Network
from streetroute.model.paths import FileName
from streetroute.model.plan import Unserved
from streetroute.model.progress import Progress, quiet
from streetroute.model.settings import LiveSettings, SimulationSettings, require_known, with_settings
from streetroute.model.settings.groups import SeedSettings
from streetroute.model.trips import TRIP_TIMES, Point, Shuttle, Trip, by_id
from streetroute.results.from_log import Event, events_and_legs, fates_of
from streetroute.results.record import RunOutcome, record_on_streets
from streetroute.runs.live_log import live_result, local_clock
from streetroute.runs.result import Result

if TYPE_CHECKING:
    from streetroute.model.settings.keywords import SimulationKeywords

_FIT_NO_SHUTTLE = ("too_many_seats", "no_wheelchair_space")


@with_settings(SimulationSettings)
def simulate(
    network: Network | FileName,
    requests: Any,
    *,
    config: FileName | None = None,
    fare: Fare | None = None,
    progress: Progress = quiet,
    **settings: "Unpack[SimulationKeywords]",
) -> Result:
    """Run a request table as a live service: each request is answered at its time, with no knowledge of later ones.

    Args:
        network: A Network, or its name or path.
        requests: The request table, as a path or a DataFrame.
        config: A TOML file of settings. Keywords win over it.
        fare: A function that prices a Quote, in place of the standard rule.
        progress: A function that is called with a line of text at each long step, such as `print`.
        **settings: The fleet, the service's rules, and how the simulated riders and drivers behave.
    """
    require_known(settings, SimulationSettings)
    chosen = read_settings(settings, config)
    return simulate_demand(read_demand(network, requests, chosen, progress, config), progress, fare)


def simulate_demand(given: Demand, progress: Progress = quiet, fare: Fare | None = None) -> Result:
    given.settings.require_set_fleet()
    settings = given.settings.with_fleet_size(planned=False)
    zero = second_zero(given, given.riders, None)
    demand = in_traffic(dataclasses.replace(given, settings=settings))
    progress("Setting up the fleet")
    # Of equal offers the first shuttle's is taken, which must not hang on the order of a table's rows.
    fleet = sorted(_fleet(demand, zero), key=lambda shuttle: by_id(shuttle.id))
    clock = local_clock(demand.table.clock, zero)
    options = settings.of(LiveSettings, SeedSettings)
    # The demand's trips have been held against the service area already.
    options.update(start=None if clock.kind == "seconds" else clock.show(0), service_area=None)
    dispatcher = Dispatcher(demand.network, fleet, fare=fare, **options)
    depots = {shuttle.id: dispatcher.position(shuttle.id) for shuttle in demand.fleet}
    began = time.perf_counter()
    Replay(dispatcher, settings).run(
        sorted((rider.trip.shifted(zero) for rider in demand.riders), key=_in_turn), progress
    )
    seconds = time.perf_counter() - began
    progress("Tracing the routes")
    dispatcher.advance(dispatcher.now + DAY_S)  # Shuttles may still be on their way home.
    turns = {shuttle: turn for turn, shuttle in enumerate(depots)}
    events, driven = events_and_legs(dispatcher.drain(), turns.get)
    del dispatcher  # Its memory is wanted for the results.
    events = sorted([*_unusable_rows(demand, zero), *events], key=lambda event: event["t"])
    outcome = RunOutcome(fates_of(events, settings.walk_speed), legs_of(demand.network, driven), depots)
    record = record_on_streets(outcome, demand, zero, shifts=fleet, kind="simulated", own_fare=fare is not None)
    return live_result(record, events, driven, demand.inputs, seconds)


def _in_turn(trip: Trip) -> tuple[Any, ...]:
    return asks_at(trip), by_id(trip.id)


def _fleet(demand: Demand, zero: float) -> list[Shuttle]:
    """Shifts on the run's clock, with a start for each shuttle's first unless there is a depot."""
    fleet = [shift.shifted(zero) for shift in demand.fleet]
    times = (getattr(rider.trip, name) or zero for rider in demand.riders for name in TRIP_TIMES)
    last_s = max(times) - zero + (demand.settings.max_wait or 0.0)

    def in_turn(rows: list[int]) -> tuple[Any, ...]:
        """Those who are off duty throughout draw last, so that they move nobody's start."""
        spans = [fleet[row].span for row in rows]
        return all(start_s > last_s or end_s <= 0 for start_s, end_s in spans), by_id(fleet[rows[0]].id)

    homeless = [rows[0] for rows in sorted(shifts_of(fleet).values(), key=in_turn) if fleet[rows[0]].start is None]
    if demand.settings.depot is None:
        for row, start in zip(homeless, _drawn_starts(demand, len(homeless)), strict=True):
            fleet[row] = dataclasses.replace(fleet[row], start=start)
    return fleet


def _drawn_starts(demand: Demand, count: int) -> list[Point]:
    """Starts by the origins of random riders.

    Riders whom no shuttle fits count too, so that the draw does not depend on the fleet.
    """
    trips = [
        trip
        for row, trip in zip(demand.rows, demand.table.rows, strict=True)
        if isinstance(trip, Trip) and (isinstance(row, PlacedTrip) or row.reason in _FIT_NO_SHUTTLE)
    ]
    origins = np.array([trip.origin for trip in sorted(trips, key=_in_turn)])
    network = demand.network
    drawn = origins[np.resize(np.random.default_rng(demand.settings.seed).permutation(len(trips)), count)]
    kerbs = network.nearest_kerbs(drawn)
    if (far := kerbs < 0).any():
        kerbs[far] = network.kerbs_by_air(drawn[far])
    return list(map(tuple, network.kerb_points[kerbs].tolist()))


def _unusable_rows(demand: Demand, zero: float) -> Iterator[Event]:
    """Rows that could not be put on the map are refused as they come."""
    for row, given in zip(demand.rows, demand.table.rows, strict=True):
        if isinstance(row, Unserved) and row.reason != "not_selected":
            asked_s = asks_at(given.shifted(zero)) if isinstance(given, Trip) else 0.0
            request = {"t": asked_s, "event": "request", "rider": row.id}
            yield request
            yield request | {"event": "refuse", "reason": row.reason, "detail": row.detail}
