"""What each shuttle has done and has still to do, over all its shifts, in the terms of a Plan."""

from collections.abc import Sequence

from streetroute.demand.shifts import shifts_of
from streetroute.dispatch.bookings import Bookings
from streetroute.dispatch.fleet import Driven, Fleet, FleetStop
from streetroute.dispatch.live_map import LiveMap
from streetroute.model.errors import InputError
from streetroute.model.plan import Leg, Stop
from streetroute.model.trips import Point, Shuttle


class Itineraries:
    """To the live plan and the fleet, each shift is a vehicle, known by its position in `shuttles`."""

    def __init__(
        self, shuttles: Sequence[Shuttle], fleet: Fleet, bookings: Bookings, streets: LiveMap, stop_s: float
    ) -> None:
        self._shuttles, self._shifts = list(shuttles), shifts_of(shuttles)
        self._fleet, self._bookings, self._streets, self._stop_s = fleet, bookings, streets, stop_s

    def shuttle_of(self, vehicle: int) -> str:
        return self._shuttles[vehicle].id

    def next_stops(self, shuttle: str, now: float) -> list[Stop]:
        ahead = (made for vehicle in self._vehicles(shuttle) for made in self._fleet.stops_ahead(vehicle, now))
        return [stop for stop in map(self._stop, ahead) if stop is not None]

    def position(self, shuttle: str, now: float) -> Point:
        first, *later = self._vehicles(shuttle)
        begun = [vehicle for vehicle in later if (self._shuttles[vehicle].start_s or 0.0) <= now]
        return self._streets.point(self._fleet.vertex_at([first, *begun][-1], now))

    def legs(self, shuttle: str) -> list[Leg]:
        shifts = enumerate(self._vehicles(shuttle))
        return [self._leg(shuttle, shift, drive) for shift, vehicle in shifts for drive in self._fleet.driven(vehicle)]

    def _vehicles(self, shuttle: str) -> list[int]:
        if shuttle not in self._shifts:
            raise InputError(f"there is no shuttle {shuttle!r}")
        return self._shifts[shuttle]

    def _leg(self, shuttle: str, shift: int, drive: Driven) -> Leg:
        network, made = self._streets.network, drive.stop
        served = self._bookings.riding([*made.pickups, *made.dropoffs]) if made else []
        return Leg(
            vehicle=shuttle,
            shift=shift,
            depart_s=float(drive.times[0]),
            arrive_s=float(drive.times[-1]),
            stop=self._stop(made) if made else None,
            service_s=self._stop_s + sum(booking.request.boarding_s for booking in served) if served else 0.0,
            line=network.line(drive.vertices),
            length_m=network.length_m(drive.vertices),
        )

    def _stop(self, made: FleetStop) -> Stop | None:
        """A stop without the riders who have cancelled; None if that leaves nobody."""
        pickups, dropoffs = (
            tuple(booking.id for booking in self._bookings.riding(rows)) for rows in (made.pickups, made.dropoffs)
        )
        if not pickups and not dropoffs:
            return None
        lon, lat = self._streets.point(made.place)
        return Stop(
            place=made.place,
            arrive_s=made.arrive_s,
            depart_s=made.depart_s,
            pickups=pickups,
            dropoffs=dropoffs,
            lon=lon,
            lat=lat,
        )
