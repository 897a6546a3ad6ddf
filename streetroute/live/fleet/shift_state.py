"""How far one shift of a shuttle has come."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from streetroute.live.booking.bookings import Booking
from streetroute.live.fleet.current_paths import NOWHERE
from streetroute.model.problem import Vehicle

# A stop whose report is this late is taken to be still going on.
OVERDUE_S = 30.0


class TimedPath(NamedTuple):
    """The places that a drive passes, and the time at each."""

    places: np.ndarray
    times: np.ndarray


@dataclass
class ShuttleStop:
    """A stop on a shuttle's way, with all the riders that it was planned for."""

    place: int
    arrive_s: float
    depart_s: float
    pickups: list[Booking]
    dropoffs: list[Booking]

    @property
    def riders(self) -> tuple[list[Booking], list[Booking]]:
        """Who really gets on, and who gets off."""
        return [each for each in self.pickups if each.rides], [each for each in self.dropoffs if each.rides]

    @property
    def serves_anyone(self) -> bool:
        return any(self.riders)


@dataclass
class CommittedStop(ShuttleStop):
    """A stop that planning may no longer change, with the drive to it."""

    path: TimedPath


@dataclass(slots=True)
class ShiftState:
    """One shift of a shuttle. It makes its `committed` stops first, and then follows its current path.

    Attributes:
        shuttle: The shuttle's id.
        shift: Which of that shuttle's shifts this is, from 0.
        vehicle: The shift as it was given.
        free_s: Since when the shuttle has been free to set out on its first drive.
        target: The place that its current path leads to.
        errand: The place that it has been sent to while it is idle.
        reporting: Whether it makes its stops when its driver says so, and not by the map.
        seen: The number, in its first drive, of the place at which it last reported. That was at `seen_s`.
        turned: The number of the place from which it has been steered anew since.
        commit_s: When the first stop of its route will be committed.
        due_s: When the fleet has next to attend to it.
    """

    shuttle: str
    shift: int
    vehicle: Vehicle
    free_s: float
    target: int = NOWHERE
    errand: int = NOWHERE
    has_moved: bool = False
    in_service: bool = True
    reporting: bool = False
    seen: int = 0
    seen_s: float = 0.0
    turned: int = NOWHERE
    commit_s: float = math.inf
    due_s: float = math.inf
    committed: list[CommittedStop] = field(default_factory=list)

    @property
    def waits_for_report(self) -> bool:
        """Whether the first committed stop does. A driver is not asked to report one that serves nobody any more."""
        stop = self.committed[0]
        return self.reporting and (stop.serves_anyone or self.seen < len(stop.path.places) - 1)

    @property
    def stop_due_s(self) -> float:
        """When the first committed stop is over, or overdue."""
        return self.committed[0].depart_s + OVERDUE_S * self.waits_for_report
