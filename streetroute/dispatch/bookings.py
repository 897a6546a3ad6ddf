"""Each request that the live service has taken in, and how far it has come."""

from dataclasses import dataclass
from typing import Literal

from streetroute.demand.placing import PlacedTrip
from streetroute.dispatch.live_plan import Proposal
from streetroute.dispatch.offers import Offer
from streetroute.model.errors import InputError
from streetroute.model.problem import Request

State = Literal["refused", "offered", "declined", "expired", "accepted", "cancelled", "aboard", "done"]


@dataclass
class Booking:
    """`row` is the rider's in the live plan, and `proposal` the route on which the offer rests."""

    rider: PlacedTrip
    request: Request
    row: int
    state: State = "refused"
    offer: Offer | None = None
    proposal: Proposal | None = None

    @property
    def id(self) -> str:
        return self.request.id

    def walk_m(self, side: int, stop: int) -> float:
        """The walk to a pickup stop (side 0), or from a drop-off stop."""
        window = (self.rider.pickup, self.rider.dropoff)[side]
        return float(window.metres[window.position(stop)])


class Bookings:
    """By row, and by rider for each rider's latest."""

    def __init__(self) -> None:
        self._by_row: dict[int, Booking] = {}
        self._latest: dict[str, Booking] = {}

    def add(self, booking: Booking) -> Booking:
        self._by_row[booking.row] = self._latest[booking.id] = booking
        return booking

    def of(self, rider: str) -> Booking:
        if rider not in self._latest:
            raise InputError(f"rider {rider!r} has had no offer")
        return self._latest[rider]

    def is_open(self, rider: str) -> bool:
        return rider in self._latest and self._latest[rider].state in ("offered", "accepted", "aboard")

    def riding(self, rows: list[int]) -> list[Booking]:
        """Those of some rows that were not cancelled: a shuttle may still make the stops of one that was."""
        return [self._by_row[row] for row in rows if self._by_row[row].state != "cancelled"]
