"""Have the compiled code loaded before the first rider asks."""

import secrets
from contextlib import suppress

import numpy as np

from streetroute.live.booking.bookings import Offer
from streetroute.live.dispatcher import Dispatcher
from streetroute.maps.network import Network
from streetroute.model.errors import InputError
from streetroute.model.trips import Shuttle, Trip

_MOST_TRIES = 200


def warm_up(dispatcher: Dispatcher, network: Network) -> None:
    """Go through a ride, with a shuttle of its own. The dispatcher must be restored afterwards."""
    name = secrets.token_hex()
    kerbs = np.random.default_rng(0).choice(np.flatnonzero(network.has_stop), (_MOST_TRIES, 2))
    # Some trips are too short, or leave the service area.
    for number, (origin, destination) in enumerate(network.kerb_points[kerbs].tolist()):
        first, second = (Trip(id=f"{name}{number}{n}", origin=origin, destination=destination) for n in "ab")
        dispatcher.join(Shuttle(id=first.id, seats=2, start=origin, start_s=dispatcher.now))
        if isinstance(offer := dispatcher.request(first), Offer):
            with suppress(InputError):
                dispatcher.accept(first.id)
                dispatcher.request(second)
                dispatcher.accept(second.id)
                dispatcher.report_position(offer.vehicle, origin)
                dispatcher.stop_done(offer.vehicle)
                dispatcher.way(offer.vehicle)
                dispatcher.out_of_service(offer.vehicle)
            return
