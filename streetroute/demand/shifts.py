"""Put a fleet on the map: a Vehicle for each shift of each shuttle."""

import itertools
from collections.abc import Callable, Container, Sequence

import numpy as np

from streetroute.maps.network import Network
from streetroute.maps.off_map_errors import kerb_at
from streetroute.model.errors import InputError
from streetroute.model.problem import Vehicle
from streetroute.model.trips import Point, Shuttle

# For each Vehicle's id, the shuttle and which of its shifts it is, from 0.
Shifts = dict[str, tuple[str, int]]


def shifts_of(fleet: Sequence[Shuttle]) -> dict[str, list[int]]:
    """For each shuttle its positions in the fleet, earliest shift first."""
    shifts: dict[str, list[int]] = {shuttle.id: [] for shuttle in fleet}
    for row in sorted(range(len(fleet)), key=lambda row: fleet[row].span[0]):
        shifts[fleet[row].id].append(row)
    return shifts


def check_fleet(fleet: Sequence[Shuttle], depot: Point | None) -> None:
    if not fleet:
        raise InputError("a fleet needs at least one shuttle")
    for name, rows in shifts_of(fleet).items():
        if not (fleet[rows[0]].start or depot):
            raise InputError(f"shuttle {name!r} has no start, and no depot is set")
        if any(fleet[later].span[0] < fleet[row].span[1] for row, later in itertools.pairwise(rows)):
            raise InputError(f"shuttle {name!r} is listed twice for one time: its shifts must not overlap")


def shift_id(shuttle: str, shift: int, shuttles: Container[str]) -> str:
    """The Vehicle of a first shift has the shuttle's id, and that of a second is "ID (2)"."""
    name = f"{shuttle} ({shift + 1})" if shift else shuttle
    while shift and name in shuttles:
        name += "'"
    return name


def shift_names(fleet: Sequence[Shuttle], vehicles: Sequence[Vehicle]) -> Shifts:
    """The shifts of a fleet and its vehicles, shuttle by shuttle."""
    shifts = shifts_of(fleet).items()
    return {vehicles[row].id: (name, number) for name, rows in shifts for number, row in enumerate(rows)}


def vehicles_of(
    fleet: Sequence[Shuttle],
    place_at: Callable[[Point | None, str], int],
    return_to_depot: bool,
    free_from_s: float = 0.0,
) -> list[Vehicle]:
    """A Vehicle for each shift, in the same order.

    A shift with no start begins where the one before it ended, and one with no end ends where the next begins.

    Args:
        fleet: The shifts.
        place_at: Gives the place at a point, or with None that of the depot. The text names the point in an error.
        return_to_depot: Whether a last shift with no end ends where it began.
        free_from_s: When a shift with no time of its own begins.
    """
    vehicles = {}
    shifts = shifts_of(fleet)
    for name, rows in shifts.items():
        end = None
        for number, row in enumerate(rows):
            shift = fleet[row]
            is_last = row == rows[-1]
            start = shift.start or end
            end = shift.end or (None if is_last else fleet[rows[number + 1]].start) or start
            has_end = shift.end or return_to_depot or not is_last
            vehicles[row] = Vehicle(
                id=shift_id(name, number, shifts),
                start=place_at(start, f"the start of shuttle {name!r}"),
                end=place_at(end, f"the end of shuttle {name!r}") if has_end else None,
                capacity=shift.seats,
                wheelchairs=shift.wheelchairs,
                start_s=min(free_from_s, shift.span[1]) if shift.start_s is None else shift.start_s,
                end_s=shift.span[1],
            )
    return [vehicles[row] for row in range(len(fleet))]


def place_fleet(
    network: Network,
    fleet: Sequence[Shuttle],
    depot: int,
    return_to_depot: bool,
    first_place: int,
    free_from_s: float = 0.0,
) -> tuple[list[Vehicle], np.ndarray]:
    """A fleet's vehicles, whose places are numbered from `first_place`, and the kerbs of those places.

    `depot` is the kerb of the shuttles that have no start of their own.
    """
    places: dict[int, int] = {}

    def place_at(point: Point | None, what: str) -> int:
        return places.setdefault(kerb_at(network, point, what) if point else depot, first_place + len(places))

    return vehicles_of(fleet, place_at, return_to_depot, free_from_s), np.array(list(places))
