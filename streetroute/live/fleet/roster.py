"""Shuttles and their shifts. To the live plan and the fleet each shift is a vehicle, known by a number."""

import itertools
import math

from streetroute.live.fleet.fleet import Fleet, Track
from streetroute.live.fleet.live_map import LiveMap
from streetroute.model.constraints import validated
from streetroute.model.errors import InputError
from streetroute.model.problem import Vehicle
from streetroute.model.trips import Shuttle
from streetroute.settings import Settings

# A shuttle that should be back at its base is waited for this long, before its reports count for the next shift.
_LATE_HOME_S = 300.0


class Roster:
    """`sizes` has the seats and wheelchair spaces of each kind of shuttle."""

    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self.shifts: dict[str, list[int]] = {track.shuttle: [] for track in fleet.tracks}
        for vehicle in sorted(range(len(fleet.tracks)), key=lambda vehicle: fleet.tracks[vehicle].shift):
            self.shifts[fleet.tracks[vehicle].shuttle].append(vehicle)
        self.sizes = {(track.vehicle.capacity, track.vehicle.wheelchairs) for track in fleet.tracks}

    def vehicles(self, shuttle: str) -> list[int]:
        if shuttle not in self.shifts:
            raise InputError(f"there is no shuttle {shuttle!r}")
        return self.shifts[shuttle]

    def from_now(self, shuttle: str, now: float) -> list[int]:
        """A shuttle's present shift, or the one that it has last worked, and the later ones."""
        fleet, vehicles = self._fleet, self.vehicles(shuttle)
        for number, (vehicle, later) in enumerate(itertools.pairwise(vehicles)):
            if now < fleet.tracks[later].vehicle.start_s or fleet.has_stops(vehicle) or self._is_late(vehicle, now):
                return vehicles[number:]
        return vehicles[-1:]

    def add(self, joining: Shuttle, streets: LiveMap, settings: Settings, now: float) -> int:
        """A shuttle's first or next shift. It takes the number of one that is over and whose legs are handed on."""
        shuttle, vehicle = joining.id, self._vehicle(joining, streets, settings, now)
        fleet, vehicles = self._fleet, self.shifts.setdefault(shuttle, [])
        self.sizes.add((vehicle.capacity, vehicle.wheelchairs))
        track, number = Track(shuttle, 0, vehicle, vehicle.start_s), len(fleet.tracks)
        if vehicles:
            last, first = fleet.tracks[vehicles[-1]], vehicles[0]
            track.shift, track.reporting, track.in_service = last.shift + 1, last.reporting, last.in_service
            if first != self.from_now(shuttle, now)[0] and first not in fleet.past and not fleet.courses.last[first]:
                number = vehicles.pop(0)
        vehicles.append(number)
        fleet.put(number, track)
        return number

    def _vehicle(self, shift: Shuttle, streets: LiveMap, settings: Settings, now: float) -> Vehicle:
        shift = validated(shift, f"shuttle {shift.id!r}")
        owner, fleet = f"shuttle {shift.id!r}", self._fleet
        last = self.shifts[shift.id][-1] if shift.id in self.shifts else None
        start_s, end_s = max(now, shift.start_s or 0.0), math.inf if shift.end_s is None else shift.end_s
        if end_s < now:
            raise InputError(f"{owner}: that shift is over")
        if last is not None and start_s < fleet.tracks[last].vehicle.end_s:
            raise InputError(f"{owner} is listed twice for one time: its shifts must not overlap")
        if shift.start is not None:
            start = streets.place_at(shift.start, f"the start of {owner}")
        elif last is not None:
            before = fleet.tracks[last].vehicle
            start = before.start if before.end is None else before.end
        elif settings.depot is not None:
            start = streets.place_at(settings.depot, "the depot")
        else:
            raise InputError(f"{owner} has no start, and no depot is set")
        end = start if settings.return_to_depot else None
        end = end if shift.end is None else streets.place_at(shift.end, f"the end of {owner}")
        return Vehicle(
            id=shift.id,
            start=start,
            end=end,
            start_s=start_s,
            end_s=end_s,
            capacity=shift.seats,
            wheelchairs=shift.wheelchairs,
        )

    def _is_late(self, vehicle: int, now: float) -> bool:
        track, times = self._fleet.tracks[vehicle], self._fleet.course(vehicle).times
        return track.reporting and track.seen < len(times) - 1 and now < times[-1] + _LATE_HOME_S
