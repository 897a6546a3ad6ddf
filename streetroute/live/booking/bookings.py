"""Each request that the live service has taken in, and how far it has come."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from streetroute.demand.trips.snap_trips import PlacedTrip
from streetroute.live.fleet.live_plan import Proposal
from streetroute.live.fleet.live_riders import LiveRiders
from streetroute.model.errors import InputError
from streetroute.model.plan import Unserved
from streetroute.model.problem import Request
from streetroute.model.trips import Point, Trip

State = Literal["refused", "offered", "declined", "expired", "accepted", "cancelled", "no_show", "aboard", "done"]
NO_ROW = NO_VEHICLE = -1


@dataclass(frozen=True, kw_only=True)
class Offer:
    """A ride on offer. The pickup stop, the latest times and the price are promises, and the rest may still change.

    Attributes:
        rider: The trip's id.
        vehicle: The shuttle's id. It is empty while no shuttle is left for an accepted ride.
        pickup: The pickup stop, as (lon, lat).
        dropoff: The drop-off stop, which may move within the rider's walk.
        walk_pickup_m: The walk from the origin to the pickup stop.
        walk_dropoff_m: The walk from the drop-off stop to the destination.
        pickup_s: When the shuttle is expected to leave the pickup stop.
        latest_pickup_s: When it will have done so at the latest.
        arrival_s: When the rider is expected at the door.
        latest_arrival_s: When they will be there at the latest.
        price: What the whole party pays.
        expires_s: Until when the offer may be accepted.
        pickup_stop: The pickup stop's name, if it has one.
        dropoff_stop: The drop-off stop's name, if it has one.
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


@dataclass(frozen=True)
class Status:
    """How far a request has come.

    Attributes:
        state: "refused", "offered", "declined", "expired", "accepted", "cancelled", "no_show", "aboard" or "done".
        offer: The offer, with its times as now expected. A refused request has none.
    """

    state: State
    offer: Offer | None


class Heard(NamedTuple):
    """A request that awaits its answer. `rider` is the trip on the map, or why it cannot be served."""

    trip: Trip
    rider: PlacedTrip | Unserved
    heard_s: float


@dataclass(eq=False, slots=True)
class Booking:
    """A request that lies on the map, from when it is answered.

    Attributes:
        number: Counts the service's bookings from 0.
        entered_s: When the request was given its `row` of the live plan.
        proposal: The route that an open offer rests on.
        pickup: The place of the pickup, and `pickup_s` its time as made or as last expected. So too for the drop-off.
        told: The pickup and the arrival that a late rider was last told.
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
    def promised(self) -> Offer:
        """The offer of a booking that is known to have one."""
        assert self.offer is not None
        return self.offer

    @property
    def rides(self) -> bool:
        """A shuttle may still make the stops of a rider who does not."""
        return self.state not in ("cancelled", "no_show")


class Bookings:
    """The bookings by number, by row of the live plan, and by rider for each rider's `latest`.

    Attributes:
        queued: By rider, the requests that await the next batch.
        expiries: A heap of the offers that may still be open, by when they expire.
        unplaced: By number, the accepted rides for which no shuttle is left.
        changed: The numbers of the bookings that have to be saved.
    """

    def __init__(self, riders: LiveRiders) -> None:
        self._riders = riders
        self.count = 0
        self.by_number: dict[int, Booking] = {}
        self.by_row: dict[int, Booking] = {}
        self.latest: dict[str, Booking] = {}
        self.queued: dict[str, Heard] = {}
        self.expiries: list[tuple[float, int, Booking]] = []
        self.unplaced: dict[int, Booking] = {}
        self.changed: set[int] = set()
        self._ended: list[Booking] = []

    def of(self, rider: str) -> Booking:
        if rider not in self.latest:
            raise InputError(f"rider {rider!r} has had no offer")
        return self.latest[rider]

    def add(self, booking: Booking) -> None:
        self.by_number[booking.number] = self.latest[booking.id] = booking
        self.count = booking.number + 1
        self.changed.add(booking.number)

    def enter(self, booking: Booking, request: Request, now: float) -> None:
        """Give a booking that is on no route a new row of the live plan, with the windows of this request."""
        self._free_row(booking)
        booking.request = request
        booking.entered_s = now
        booking.row = self._riders.add(request, now)
        self.by_row[booking.row] = booking

    def retire(self, booking: Booking) -> None:
        """Note that an ended booking is on no route any more."""
        self._free_row(booking)
        booking.proposal = None
        self.changed.add(booking.number)
        self._ended.append(booking)

    def forget_ended(self) -> None:
        for booking in self._ended:
            del self.by_number[booking.number]
            if self.latest.get(booking.id) is booking:
                del self.latest[booking.id]
            self.changed.add(booking.number)
        self._ended.clear()

    def _free_row(self, booking: Booking) -> None:
        if self.by_row.pop(booking.row, None):
            self._riders.remove(booking.row)
        booking.row = NO_ROW
