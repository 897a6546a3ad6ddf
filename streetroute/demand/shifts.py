"""Put a fleet on the map: a Vehicle for each shift of each shuttle."""

import math
import re
from collections.abc import Container, Sequence
from dataclasses import dataclass

import numpy as np

from streetroute.maps.network import Network
from streetroute.maps.off_map_errors import kerb_at
from streetroute.model.problem import Vehicle
from streetroute.model.trips import Point, Shuttle


@dataclass(frozen=True)
class PlacedFleet:
    """Vehicles in the order of the shifts, whose places are `first_place` and on, and the kerbs of those places."""

    vehicles: list[Vehicle]
    kerbs: np.ndarray


def shifts_of(fleet: Sequence[Shuttle]) -> dict[str, list[int]]:
    """For each shuttle its positions in the fleet, earliest shift first."""
    shifts: dict[str, list[int]] = {shuttle.id: [] for shuttle in fleet}
    starts = [-math.inf if shuttle.start_s is None else shuttle.start_s for shuttle in fleet]
    for row in sorted(range(len(fleet)), key=starts.__getitem__):
        shifts[fleet[row].id].append(row)
    return shifts


def shift_id(shuttle: str, shift: int, shuttles: Container[str]) -> str:
    """The Vehicle of a first shift has the shuttle's id, and that of a second is "ID (2)"."""
    name = f"{shuttle} ({shift + 1})" if shift else shuttle
    while shift and name in shuttles:
        name += "'"
    return name


def by_id(name: str) -> list[str]:
    """A key by which v2 comes before v10."""
    return [re.sub(r"\d+", lambda number: number[0].zfill(20), name), name]


def shift_names(fleet: Sequence[Shuttle], vehicles: Sequence[Vehicle]) -> dict[str, tuple[str, int]]:
    """For the id of each shift's Vehicle, its shuttle and its number from 0; shuttle by shuttle."""
    shifts = shifts_of(fleet).items()
    return {vehicles[row].id: (name, number) for name, rows in shifts for number, row in enumerate(rows)}


def place_fleet(
    network: Network,
    fleet: Sequence[Shuttle],
    depot: int,
    return_to_depot: bool,
    first_place: int,
    free_from_s: float = 0.0,
) -> PlacedFleet:
    """`depot` is the kerb for shuttles that have no start of their own, and `free_from_s` their time if they have none.

    A shift with no start begins where the one before it ended, and one with no end ends where the next begins.
    """
    places: dict[int, int] = {}
    vehicles: dict[int, Vehicle] = {}
    shifts = shifts_of(fleet)

    def kerb(point: Point | None, default: int | None, what: str) -> int | None:
        return default if point is None else kerb_at(network, point, what)

    def place(kerb: int) -> int:
        return places.setdefault(kerb, first_place + len(places))

    for name, rows in shifts.items():
        starts, ends = f"the start of shuttle {name!r}", f"the end of shuttle {name!r}"
        end: int | None = depot
        for number, row in enumerate(rows, 1):
            shift = fleet[row]
            start = kerb(shift.start, end, starts)
            assert start is not None
            if number < len(rows):
                end = kerb(shift.end, kerb(fleet[rows[number]].start, start, starts), ends)
            else:
                end = kerb(shift.end, start if return_to_depot else None, ends)
            end_s = math.inf if shift.end_s is None else shift.end_s
            vehicles[row] = Vehicle(
                id=shift_id(name, number - 1, shifts),
                start=place(start),
                end=None if end is None else place(end),
                capacity=shift.seats,
                wheelchairs=shift.wheelchairs,
                start_s=min(free_from_s, end_s) if shift.start_s is None else shift.start_s,
                end_s=end_s,
            )
    return PlacedFleet([vehicles[row] for row in range(len(fleet))], np.array(list(places)))
