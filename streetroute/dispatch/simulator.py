"""Replay a request table through the dispatcher, with simulated riders."""

import dataclasses
import heapq
import math
import os
import time
from typing import Any

import numpy as np

from streetroute.dispatch.dispatcher import Dispatcher
from streetroute.dispatch.log import plan_of, record_of
from streetroute.dispatch.offers import Fare, Offer
from streetroute.model.plan import Unserved
from streetroute.model.trips import Shuttle, Trip
from streetroute.network.network import Network
from streetroute.planning.demand import Demand, read_demand
from streetroute.planning.networks import Progress, quiet
from streetroute.planning.problems import second_zero
from streetroute.planning.riders import Rider
from streetroute.results.result import Result
from streetroute.settings import DISPATCH_SETTINGS, SIMULATION, Settings, read_settings, require_groups

# A rider's log-odds of accepting, and what a unit of price, a minute of waiting and one of walking take from it.
_APPETITE, _PRICE, _WAIT, _WALK = 4.0, 0.25, 0.2, 0.25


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
    riders = sorted((rider.shifted(zero) for rider in demand.riders), key=lambda rider: _asks_at(rider.trip))
    progress("Setting up the fleet")
    options = {name: getattr(settings, name) for name in DISPATCH_SETTINGS}
    dispatcher = Dispatcher(demand.network, _fleet(demand, riders, zero), fare=fare, **options)
    began = time.perf_counter()
    _Replay(dispatcher, settings).run(riders, progress)
    seconds = time.perf_counter() - began
    progress("Tracing the routes")
    events = list(heapq.merge(_unusable_rows(demand, zero), dispatcher.events, key=lambda event: event["t"]))
    record = record_of(events, dispatcher, demand, zero)
    plan = plan_of(record, dispatcher.vehicles, riders, settings, seconds)
    return Result(record, plan, settings.of(*SIMULATION), demand.inputs, events=events)


def _asks_at(trip: Trip) -> float:
    return max(0.0, trip.request_s or 0.0)


def _fleet(demand: Demand, riders: list[Rider], zero: float) -> list[Shuttle]:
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


class _Replay:
    """Riders who ask at their time, decide at once, and may cancel later."""

    def __init__(self, dispatcher: Dispatcher, settings: Settings) -> None:
        self._dispatcher, self._settings = dispatcher, settings
        self._cancellations: list[tuple[float, str]] = []

    def run(self, riders: list[Rider], progress: Progress) -> None:
        dispatcher, batch_s = self._dispatcher, self._settings.batch
        # Each rider has dice of its own, so that one's choice does not change the next one's.
        dice = np.random.default_rng([self._settings.seed, 1]).random((len(riders), 3)).tolist()
        waiting: list[tuple[Rider, list[float]]] = []
        for number, rider in enumerate(riders):
            if number % 200 == 0:
                progress(f"Simulating: {number:,} of {len(riders):,} requests")
            asks_s = _asks_at(rider.trip)
            self._advance(asks_s)
            dispatcher.queue(rider)
            waiting.append((rider, dice[number]))
            answer_s = max(asks_s, math.ceil(asks_s / batch_s) * batch_s) if batch_s else asks_s
            if batch_s and number + 1 < len(riders) and _asks_at(riders[number + 1].trip) <= answer_s:
                continue
            self._advance(answer_s)
            for (asker, throws), answer in zip(waiting, dispatcher.offer_batch(), strict=True):
                if isinstance(answer, Offer):
                    self._decide(asker, answer, *throws)
            waiting.clear()
        self._advance(max([dispatcher.now, *(time for time, _ in self._cancellations)]))
        dispatcher.finish()

    def _advance(self, to_s: float) -> None:
        while self._cancellations and self._cancellations[0][0] <= to_s:
            cancel_s, rider = heapq.heappop(self._cancellations)
            self._dispatcher.advance(cancel_s)
            self._dispatcher.cancel(rider)
        self._dispatcher.advance(to_s)

    def _decide(self, rider: Rider, offer: Offer, choice: float, cancels: float, when: float) -> None:
        dispatcher, settings = self._dispatcher, self._settings
        if settings.rider_choice and choice >= self._chance_of_accepting(rider, offer):
            dispatcher.decline(offer.rider)
        elif isinstance(dispatcher.accept(offer.rider), Offer) and cancels < settings.cancel_share:
            heapq.heappush(
                self._cancellations, (dispatcher.now + when * (offer.pickup_s - dispatcher.now), offer.rider)
            )

    def _chance_of_accepting(self, rider: Rider, offer: Offer) -> float:
        wait_s = offer.pickup_s - max(self._dispatcher.now, rider.trip.earliest_pickup_s or 0.0)
        walk_s = (offer.walk_pickup_m + offer.walk_dropoff_m) / self._settings.walk_speed
        odds = _APPETITE - _PRICE * offer.price / rider.trip.seats - (_WAIT * wait_s + _WALK * walk_s) / 60
        return (1 + math.tanh(odds / 2)) / 2
