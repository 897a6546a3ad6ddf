"""What a rider is offered, and at what price."""

from collections.abc import Callable
from dataclasses import dataclass

from streetroute.model.trips import Point
from streetroute.settings import Settings


@dataclass(frozen=True, kw_only=True)
class Offer:
    """A ride on offer until `expires_s`. Arrivals are at the door, and `pickup_stop` and `dropoff_stop` are names.

    The pickup stop, the latest times and the price are promises. The vehicle may still change, the drop-off stop move
    within the rider's walk, and the expected times up to the latest ones.
    """

    rider: str
    vehicle: str
    pickup: Point
    dropoff: Point
    walk_pickup_m: float
    walk_dropoff_m: float
    pickup_s: float
    latest_pickup_s: float
    arrival_s: float
    latest_arrival_s: float
    price: float
    expires_s: float
    pickup_stop: str = ""
    dropoff_stop: str = ""


@dataclass(frozen=True, kw_only=True)
class Quote:
    """What a fare rule may go by. `walk_m` is both walks together."""

    rider: str
    seats: int
    direct_m: float
    direct_s: float
    walk_m: float
    wheelchairs: int = 0


Fare = Callable[[Quote], float]


def standard_fare(settings: Settings) -> Fare:
    """A wheelchair's space costs what a seat does."""

    def fare(quote: Quote) -> float:
        by_distance = (settings.fare_per_km * quote.direct_m - settings.walk_discount * quote.walk_m) / 1000
        return round((quote.seats + quote.wheelchairs) * max(0.0, settings.base_fare + by_distance), 2)

    return fare
