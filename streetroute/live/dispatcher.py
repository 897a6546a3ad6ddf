"""The live service's public face. It checks each call, and leaves the work to booking/ and operations/."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Unpack

from streetroute.demand.shifts import check_fleet, place_fleet, shift_names
from streetroute.io.settings_file import read_settings
from streetroute.io.times.time_cells import DAY_S
from streetroute.live import itineraries, saving
from streetroute.live.booking import answers, decisions
from streetroute.live.booking.bookings import NO_VEHICLE, Offer, Status
from streetroute.live.booking.offers import Fare, as_now_expected
from streetroute.live.fleet.live_map import LiveMap
from streetroute.live.fleet.shift_state import ShiftState
from streetroute.live.itineraries import ShuttleStatus, Way
from streetroute.live.operations import availability, clock, position_updates
from streetroute.live.operations.rider_updates import bring_up_to_date
from streetroute.live.state import Event, LiveState
from streetroute.maps.legs import legs_of
from streetroute.maps.network import Network
from streetroute.maps.off_map_errors import kerb_at
from streetroute.maps.sources import open_network
from streetroute.model.constraints import validated
from streetroute.model.errors import InputError
from streetroute.model.paths import FileName
from streetroute.model.plan import Leg, Stop, Unserved
from streetroute.model.progress import quiet
from streetroute.model.settings import DispatcherSettings, Settings, require_known, with_settings
from streetroute.model.trips import Point, Shuttle, Trip

if TYPE_CHECKING:
    from streetroute.model.settings.keywords import DispatcherKeywords


class Dispatcher:
    """Runs a fleet on a network. Each request goes through four steps: request, offer, decide, operate.

    Times are seconds on the caller's clock, which starts at 0, and points are (lon, lat). A call that cannot be carried
    out raises InputError and changes nothing. One thread at a time may use a dispatcher.

    Args:
        network: A Network, or the name or path of one.
        shuttles: The fleet. Several entries with one id are that shuttle's shifts, and a shuttle with no start begins
            at the setting `depot`.
        fare: A function that prices a Quote, in place of the standard rule.
        config: A TOML file of settings. Keywords win over it.
        **settings: The service's settings. `start` is the local time of second 0, by which traffic goes.
    """

    @with_settings(DispatcherSettings)
    def __init__(
        self,
        network: Network | FileName,
        shuttles: Sequence[Shuttle],
        *,
        fare: Fare | None = None,
        config: FileName | None = None,
        **settings: "Unpack[DispatcherKeywords]",
    ) -> None:
        require_known(settings, DispatcherSettings)
        chosen = _within_a_day(read_settings(settings, config))
        shuttles = [validated(shuttle, f"shuttle {shuttle.id!r}") for shuttle in shuttles]
        check_fleet(shuttles, chosen.depot)
        network = open_network(network, chosen, quiet)
        depot = -1 if chosen.depot is None else kerb_at(network, chosen.depot, "the depot")
        vehicles, bases = place_fleet(network, shuttles, depot, chosen.return_to_depot, len(network.graph.piece))
        names = shift_names(shuttles, vehicles)
        shifts = [ShiftState(*names[vehicle.id], vehicle, vehicle.start_s) for vehicle in vehicles]
        self._live = LiveState(LiveMap(network, bases, chosen), shifts)
        self._fare = fare

    @property
    def now(self) -> float:
        """The time on the service's clock."""
        return self._live.now

    @property
    def events(self) -> list[Event]:
        """The event log since the last `drain`. Each entry has the keys `t`, `event` and `rider`."""
        return self._live.events

    # Request and offer.

    def request(self, trip: Trip) -> Offer | Unserved:
        """Make the best offer for a trip, or refuse it with a reason.

        Args:
            trip: What the rider asks for. A `request_s` that is still to come moves the clock. An id may ask again
                once its last request has ended.
        """
        return answers.answer(self._live, [answers.hear(self._live, trip)], self._fare)[0]

    def queue(self, trip: Trip) -> None:
        """Take a request, to be answered by the next `offer_batch`.

        Args:
            trip: What the rider asks for, as for `request`.
        """
        self._live.bookings.queued[trip.id] = answers.hear(self._live, trip)

    def offer_batch(self) -> list[Offer | Unserved]:
        """Plan the queued requests together, and answer them in the order in which they came."""
        queued = list(self._live.bookings.queued.values())
        self._live.bookings.queued.clear()
        return answers.answer(self._live, queued, self._fare)

    # Decide.

    def accept(self, rider: str) -> Offer | Unserved:
        """Take up an offer. Returns it as now expected, or a refusal if it has expired or no longer fits.

        Args:
            rider: The trip's id.
        """
        booking = self._live.bookings.of(rider)
        if booking.state == "expired":
            return Unserved(rider, "declined", "The offer has expired.")
        if booking.state != "offered":
            raise InputError(f"rider {rider!r} has no open offer")
        return decisions.take_on(self._live, booking)

    def decline(self, rider: str) -> None:
        """Turn down an offer. One that is no longer open stays as it is.

        Args:
            rider: The trip's id.
        """
        booking = self._live.bookings.of(rider)
        if booking.state in ("accepted", "aboard"):
            raise InputError(f"rider {rider!r} has accepted; use cancel")
        if booking.state == "offered":
            booking.state = "declined"
            self._live.bookings.retire(booking)
            self._live.log("decline", rider)

    def cancel(self, rider: str) -> bool:
        """Give up a queued request or an accepted ride. Returns False if there is none, or the rider is aboard.

        Args:
            rider: The trip's id.
        """
        live = self._live
        if live.bookings.queued.pop(rider, None):
            live.log("cancel", rider)
        elif (booking := live.bookings.of(rider)).state == "accepted":
            decisions.take_off(live, booking, "cancelled", "cancel")
        else:
            return False
        return True

    def status(self, rider: str) -> Status:
        """How far a rider's latest request has come, and its offer as now expected.

        Args:
            rider: The trip's id.
        """
        booking = self._live.bookings.of(rider)
        if booking.state in ("accepted", "aboard") and booking.vehicle != NO_VEHICLE:
            bring_up_to_date(self._live, booking.vehicle)
        return Status(booking.state, None if booking.state == "refused" else as_now_expected(self._live, booking))

    # Operate.

    def advance(self, to_s: float) -> None:
        """Move the clock and the shuttles. Pickups, drop-offs and expired offers are added to `events`.

        Args:
            to_s: The new time, which may not be before `now`.
        """
        clock.advance(self._live, to_s)

    def finish(self) -> None:
        """Move the clock on until every ride and every offer has ended. From here all shuttles move by the map."""
        clock.finish(self._live)

    def shuttles(self) -> list[str]:
        """The ids of all shuttles."""
        return list(self._live.fleet.by_shuttle)

    def shuttle(self, vehicle: str) -> ShuttleStatus:
        """Where a shuttle is, whether it is in service, and whom it carries.

        Args:
            vehicle: The shuttle's id.
        """
        return itineraries.status_of(self._live, vehicle)

    def position(self, vehicle: str) -> Point:
        """The last node that a shuttle has reached, as (lon, lat).

        Args:
            vehicle: The shuttle's id.
        """
        return self.shuttle(vehicle).position

    def next_stops(self, vehicle: str) -> list[Stop]:
        """A shuttle's remaining stops, in order, over all its shifts.

        Args:
            vehicle: The shuttle's id.
        """
        live = self._live
        stops = (stop for shift in live.vehicles_of(vehicle) for stop in live.fleet.stops(shift))
        return [itineraries.public_stop(live, stop) for stop in stops if stop.serves_anyone]

    def way(self, vehicle: str) -> Way:
        """What a shuttle is to drive next.

        Args:
            vehicle: The shuttle's id.
        """
        return itineraries.way_of(self._live, vehicle)

    def redirected(self) -> list[str]:
        """The shuttles whose way or stops may have changed since the last call."""
        shuttles = list(self._live.fleet.redirected)
        self._live.fleet.redirected.clear()
        return shuttles

    def legs(self, vehicle: str) -> list[Leg]:
        """A shuttle's drives since the last `drain`, and those under way, each with the stop that is made after it.

        Args:
            vehicle: The shuttle's id.
        """
        return legs_of(self._live.streets.network, itineraries.leg_entries(self._live, vehicle))

    # Reports from the road.

    def report_position(self, vehicle: str, point: Point) -> None:
        """Say where a shuttle is now. From its first report on, it makes its stops by `stop_done`, and not by the map.

        Args:
            vehicle: The shuttle's id.
            point: Its (lon, lat). A point that is far from the streets is refused.
        """
        position_updates.hear_position(self._live, vehicle, _position(vehicle, point))

    def stop_done(self, vehicle: str, place: int | None = None) -> Stop:
        """Say that a shuttle leaves the first of its `next_stops` now. Returns that stop as it was made.

        Args:
            vehicle: The shuttle's id.
            place: The stop's `place`. If it is given, a report about any other stop is refused.
        """
        return itineraries.public_stop(self._live, position_updates.hear_stop_done(self._live, vehicle, place))

    def no_show(self, rider: str) -> None:
        """Say that a rider is not at the stop. If nobody else gets on or off there, the stop is over.

        Args:
            rider: The trip's id.
        """
        booking = self._live.bookings.of(rider)
        if booking.state != "accepted":
            raise InputError(f"rider {rider!r} is not waiting for a shuttle")
        decisions.take_off(self._live, booking, "no_show", "no_show")

    def out_of_service(self, vehicle: str, point: Point | None = None) -> None:
        """Stop a shuttle. Others fetch those aboard from where it stands, and serve the rest of its riders.

        Args:
            vehicle: The shuttle's id.
            point: Where it stands, as (lon, lat). None means where the service takes it to be.
        """
        if self.shuttle(vehicle).in_service:
            availability.withdraw(self._live, vehicle, None if point is None else _position(vehicle, point))

    def back_in_service(self, vehicle: str) -> None:
        """Let a shuttle take up its shifts again, from where it stands.

        Args:
            vehicle: The shuttle's id.
        """
        if not self.shuttle(vehicle).in_service:
            availability.put_back(self._live, vehicle)

    def join(self, shuttle: Shuttle) -> None:
        """Add a shuttle to the fleet, or a later shift of one.

        Args:
            shuttle: The shift. A later one that has no start begins where the last one ends.
        """
        availability.join(self._live, shuttle)

    # Keeping the log and the state.

    def drain(self) -> list[Event]:
        """Hand over the events and the finished legs so far, and forget them and every request that has ended."""
        live = self._live
        log = live.events + [leg for legs in live.fleet.legs.values() for leg in legs]
        live.events = []
        live.fleet.legs.clear()
        live.bookings.forget_ended()
        if not live.is_saved:
            live.bookings.changed.clear()
        return log

    def changes(self) -> dict[str, saving.Part | None]:
        """The parts of the state that have changed, as plain JSON: all at the first call. One that is gone is None."""
        return saving.changed_parts(self._live)

    def restore(self, parts: saving.Parts) -> None:
        """Go on from a saved state, in place of all that this dispatcher holds.

        Args:
            parts: By key, the latest of each part that `changes` gave, without those that are gone.
        """
        self._live = saving.restored(self._live.streets, parts)


def _position(shuttle: str, point: Point) -> Point:
    return validated(point, f"the (lon, lat) of shuttle {shuttle!r}", Point)


def _within_a_day(settings: Settings) -> Settings:
    """An offer promises a latest pickup and arrival, so where a limit is lifted a day stands for it."""
    any_ride = settings.max_ride is None and settings.max_detour is None
    lifted = {"max_wait": settings.max_wait is None, "max_ride": any_ride}
    return settings.model_copy(update={name: DAY_S for name, is_lifted in lifted.items() if is_lifted})
