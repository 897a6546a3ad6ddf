"""Simulated riders, who use a Dispatcher as a booking system would."""

import heapq
import itertools
import math

import numpy as np

from streetroute.live.booking.bookings import Offer
from streetroute.live.dispatcher import Dispatcher
from streetroute.live.simulation.drivers import Drivers
from streetroute.live.state import Event
from streetroute.model.progress import Progress, count_of
from streetroute.model.settings import Settings
from streetroute.model.trips import Trip

# A rider's log-odds of accepting, and what a unit of price, a minute of waiting and one of walking take from it.
_APPETITE, _PRICE, _WAIT, _WALK = 4.0, 0.25, 0.2, 0.25


def asks_at(trip: Trip) -> float:
    return max(0.0, trip.request_s or 0.0)


class Replay:
    """Riders who ask at their time, decide at once, and may cancel later."""

    def __init__(self, dispatcher: Dispatcher, settings: Settings) -> None:
        self._dispatcher = dispatcher
        self._settings = settings
        self._cancellations: list[tuple[float, str]] = []
        self._absent: set[str] = set()
        # Otherwise every drive and stop goes as planned, and there is nothing to report.
        reports = settings.drive_noise or settings.buffer or settings.no_show_share
        self._drivers = Drivers(dispatcher, settings, self._absent) if reports else None

    def run(self, trips: list[Trip], progress: Progress) -> None:
        """Serve some trips, which are in the order in which they ask."""
        dispatcher, settings, batch_s = self._dispatcher, self._settings, self._settings.batch
        # Each rider has draws of their own, so that one's choice does not change the next one's.
        draws = np.random.default_rng([settings.seed, 1]).random((len(trips), 3)).tolist()
        absences = np.random.default_rng([settings.seed, 3]).random(len(trips)) < settings.no_show_share
        self._absent.update(trip.id for trip in itertools.compress(trips, absences))
        waiting = []
        for number, trip in enumerate(trips):
            if number % 200 == 0:
                progress(count_of("Simulating", number, len(trips), "requests"))
            asks_s = asks_at(trip)
            self._advance(asks_s)
            dispatcher.queue(trip)
            waiting.append((dispatcher.events[-1], draws[number]))
            if batch_s:
                answer_s = max(asks_s, math.ceil(asks_s / batch_s) * batch_s)
                if number + 1 < len(trips) and asks_at(trips[number + 1]) <= answer_s:
                    continue
                self._advance(answer_s)
            for (request, drawn), answer in zip(waiting, dispatcher.offer_batch(), strict=True):
                if isinstance(answer, Offer):
                    self._decide(request, answer, *drawn)
            waiting.clear()
        self._advance(max([dispatcher.now, *(time for time, _ in self._cancellations)]))
        if self._drivers:
            self._drivers.drive_until(math.inf)
        dispatcher.finish()

    def _advance(self, to_s: float) -> None:
        while self._cancellations and self._cancellations[0][0] <= to_s:
            cancel_s, rider = heapq.heappop(self._cancellations)
            self._drive_until(cancel_s)
            self._dispatcher.cancel(rider)
        self._drive_until(to_s)

    def _drive_until(self, to_s: float) -> None:
        if self._drivers:
            self._drivers.drive_until(to_s)
        self._dispatcher.advance(to_s)

    def _decide(self, request: Event, offer: Offer, choice: float, cancels: float, when: float) -> None:
        """The last three are the rider's draws, from 0 to 1: for the choice, for cancelling, and for when."""
        dispatcher, settings = self._dispatcher, self._settings
        if settings.rider_choice and choice >= self._chance_of_accepting(request, offer):
            dispatcher.decline(offer.rider)
        elif isinstance(dispatcher.accept(offer.rider), Offer) and cancels < settings.cancel_share:
            cancel_s = dispatcher.now + when * (offer.pickup_s - dispatcher.now)
            heapq.heappush(self._cancellations, (cancel_s, offer.rider))

    def _chance_of_accepting(self, request: Event, offer: Offer) -> float:
        wait_s = offer.pickup_s - max(self._dispatcher.now, request["ready_s"])
        walk_s = (offer.walk_pickup_m + offer.walk_dropoff_m) / self._settings.walk_speed
        fare = offer.price / (request["seats"] + request["wheelchairs"])
        odds = _APPETITE - _PRICE * fare - (_WAIT * wait_s + _WALK * walk_s) / 60
        return (1 + math.tanh(odds / 2)) / 2
