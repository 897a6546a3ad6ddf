"""What each shuttle has done and has still to do, over all its shifts, in the terms of its users."""

import base64
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from streetroute.live.booking.bookings import Event
from streetroute.live.fleet.fleet import Driven, Fleet, Halt
from streetroute.live.fleet.live_map import LiveMap
from streetroute.live.fleet.roster import Roster
from streetroute.model.plan import Stop
from streetroute.model.rules import SLACK_S
from streetroute.model.trips import Point


@dataclass(frozen=True, kw_only=True)
class ShuttleStatus:
    """One that is `reporting` makes its stops when it says so, and not by the map."""

    id: str
    position: Point
    in_service: bool
    reporting: bool
    aboard: tuple[str, ...]
    seats: int
    wheelchairs: int


class Way(NamedTuple):
    """The nodes from the last one reached to the next halt, the time expected at each, and the stop there, if any.

    The first time is when the shuttle sets out, if it stands. The stop's riders may all have cancelled.
    """

    points: np.ndarray
    times: np.ndarray
    stop: Stop | None


class Itineraries:
    def __init__(self, fleet: Fleet, roster: Roster, streets: LiveMap, stop_s: float) -> None:
        self._fleet, self._roster, self._streets, self._stop_s = fleet, roster, streets, stop_s

    def next_stops(self, shuttle: str) -> list[Stop]:
        halts = (halt for vehicle in self._roster.vehicles(shuttle) for halt in self._fleet.halts(vehicle))
        return [self.stop(halt) for halt in halts if halt.serves_anyone]

    def position(self, shuttle: str, now: float) -> Point:
        vehicle = self._roster.from_now(shuttle, now)[0]
        return self._streets.point(self._fleet.first_drive(vehicle).places[self._fleet.passed(vehicle, now)])

    def status(self, shuttle: str, now: float) -> ShuttleStatus:
        vehicle = self._roster.from_now(shuttle, now)[0]
        track, riders = self._fleet.tracks[vehicle], (halt.dropoffs for halt in self._fleet.halts(vehicle))
        return ShuttleStatus(
            id=shuttle,
            position=self.position(shuttle, now),
            in_service=track.in_service,
            reporting=track.reporting,
            aboard=tuple(booking.id for bookings in riders for booking in bookings if booking.state == "aboard"),
            seats=track.vehicle.capacity,
            wheelchairs=track.vehicle.wheelchairs,
        )

    def way(self, shuttle: str, now: float) -> Way:
        fleet, vehicles = self._fleet, self._roster.from_now(shuttle, now)
        busy = (
            each for each in vehicles if fleet.has_stops(each) or fleet.courses.last[each] > fleet.tracks[each].seen
        )
        vehicle = next(busy, vehicles[0])
        (places, times, _), at, halts = fleet.first_drive(vehicle), fleet.passed(vehicle, now), fleet.halts(vehicle)
        return Way(self._streets.points[places[at:]], times[at:].copy(), self.stop(halts[0]) if halts else None)

    def stop(self, halt: Halt) -> Stop:
        (lon, lat), (pickups, dropoffs) = self._streets.point(halt.place), halt.riders
        return Stop(
            place=halt.place,
            arrive_s=halt.arrive_s,
            depart_s=halt.depart_s,
            pickups=tuple(booking.id for booking in pickups),
            dropoffs=tuple(booking.id for booking in dropoffs),
            lon=lon,
            lat=lat,
            name=self._streets.name(halt.place),
        )

    def legs(self, shuttle: str) -> list[Event]:
        """The drives that are over, and those that are under way to their ends."""
        fleet, legs = self._fleet, []
        for vehicle in self._roster.vehicles(shuttle):
            course = fleet.course(vehicle)
            ahead = [*fleet.tracks[vehicle].fixed, *([course] if len(course.places) > 1 else [])]
            driven = [Driven(places, float(times[0]), float(times[-1]), halt) for places, times, halt in ahead]
            legs += [self._leg(vehicle, each) for each in (*fleet.past.get(vehicle, ()), *driven)]
        return legs

    def drain(self) -> list[Event]:
        """Hand on the drives that are over."""
        past = self._fleet.past
        return [self._leg(vehicle, driven) for vehicle in list(past) for driven in past.pop(vehicle)]

    def _leg(self, vehicle: int, driven: Driven) -> Event:
        track, halt, vertices = self._fleet.tracks[vehicle], driven.halt, driven.places.astype("<i4")
        vertices[0] = self._streets.vertex(vertices[0])
        leg = {"t": driven.arrive_s if halt is None else halt.depart_s, "event": "leg", "rider": None}
        leg |= {"vehicle": track.shuttle, "shift": track.shift, "shift_start_s": track.vehicle.start_s}
        if track.vehicle.end_s < math.inf:
            leg["shift_end_s"] = track.vehicle.end_s
        leg |= {"depart_s": driven.depart_s, "arrive_s": driven.arrive_s}
        leg["vertices"] = base64.b64encode(vertices.tobytes()).decode()
        if halt is None:
            return leg
        pickups, dropoffs = halt.riders
        service_s = self._stop_s + sum(booking.request.boarding_s for booking in (*pickups, *dropoffs))
        if service_s > halt.depart_s - halt.arrive_s + SLACK_S:
            service_s = halt.depart_s - halt.arrive_s
        waited = pickups or dropoffs or any(booking.state == "no_show" for booking in halt.pickups)
        leg |= {"place": halt.place, "service_s": service_s if waited else 0.0}
        return leg | {"pickups": [each.id for each in pickups], "dropoffs": [each.id for each in dropoffs]}
