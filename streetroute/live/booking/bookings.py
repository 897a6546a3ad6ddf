"""Each request that the live service has taken in, how far it has come, and the log of that."""

from dataclasses import dataclass
from typing import Any, Literal

from streetroute.live.booking.offers import Offer
from streetroute.live.fleet.live_plan import Proposal
from streetroute.model.errors import InputError
from streetroute.model.problem import Request

State = Literal["refused", "offered", "declined", "expired", "accepted", "cancelled", "no_show", "aboard", "done"]
Event = dict[str, Any]
NO_ROW = NO_VEHICLE = -1
_OPEN = ("offered", "accepted", "aboard")


@dataclass(frozen=True)
class Status:
    """How far a request has come, and its offer as now expected."""

    state: State
    offer: Offer | None


@dataclass(eq=False, slots=True)
class Booking:
    """`row` is the rider's in the live plan, entered at `entered_s`, and `proposal` the route that an open offer
    rests on. `pickup_s` and `dropoff_s` at the place `dropoff` are as made, or as last expected. `told` holds the
    pickup and arrival of the last new time that the rider was given.
    """

    number: int
    request: Request
    entered_s: float
    row: int = NO_ROW
    state: State = "refused"
    offer: Offer | None = None
    proposal: Proposal | None = None
    vehicle: int = NO_VEHICLE
    pickup: int = -1
    dropoff: int = -1
    pickup_s: float = 0.0
    dropoff_s: float = 0.0
    told: tuple[float, float] | None = None

    @property
    def id(self) -> str:
        return self.request.id

    @property
    def is_open(self) -> bool:
        return self.state in _OPEN

    @property
    def rides(self) -> bool:
        """A shuttle may still make the stops of one who does not."""
        return self.state not in ("cancelled", "no_show")


class Bookings:
    """By number, by row of the live plan, and by rider for each rider's latest. `changed` holds numbers."""

    def __init__(self) -> None:
        self.by_number: dict[int, Booking] = {}
        self.by_row: dict[int, Booking] = {}
        self.changed: set[int] = set()
        self.count = 0
        self._latest: dict[str, Booking] = {}
        self._ended: list[Booking] = []

    def add(self, booking: Booking) -> Booking:
        self.by_number[booking.number] = self._latest[booking.id] = booking
        self.count = max(self.count, booking.number + 1)
        if booking.row != NO_ROW:
            self.by_row[booking.row] = booking
        self.changed.add(booking.number)
        return booking

    def of(self, rider: str) -> Booking:
        if rider not in self._latest:
            raise InputError(f"rider {rider!r} has had no offer")
        return self._latest[rider]

    def is_open(self, rider: str) -> bool:
        return rider in self._latest and self._latest[rider].is_open

    def retire(self, booking: Booking) -> None:
        """Note that an ended booking is on no route any more."""
        self.by_row.pop(booking.row, None)
        booking.row, booking.proposal = NO_ROW, None
        self.changed.add(booking.number)
        self._ended.append(booking)

    def forget_ended(self) -> None:
        for booking in self._ended:
            del self.by_number[booking.number]
            if self._latest.get(booking.id) is booking:
                del self._latest[booking.id]
            self.changed.add(booking.number)
        self._ended = []


class Log:
    """The clock, and the events so far."""

    def __init__(self, bookings: Bookings) -> None:
        self.now = 0.0
        self.events: list[Event] = []
        self._bookings = bookings

    def move_to(self, time: float) -> None:
        self.now = max(self.now, time)

    def add(self, event: str, rider: str | None, **details: Any) -> None:
        self.events.append({"t": self.now, "event": event, "rider": rider, **details})

    def tell(self, event: str, booking: Booking, **details: Any) -> None:
        self._bookings.changed.add(booking.number)
        self.add(event, booking.id, **details)
