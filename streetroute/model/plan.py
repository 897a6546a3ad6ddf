"""What a solver returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

Reason = Literal[
    "bad_row",
    "outside_map",
    "outside_service_area",
    "no_stop",
    "unreachable",
    "too_short",
    "too_many_seats",
    "no_wheelchair_space",
    "deadline",
    "off_duty",
    "too_far",
    "no_room",
    "not_tried",
    "declined",
    "cancelled",
    "no_show",
    "not_selected",
]


@dataclass(frozen=True, kw_only=True)
class Stop:
    """One halt of a shuttle. Its events count as happening at `depart_s`."""

    place: int
    arrive_s: float
    depart_s: float
    pickups: Sequence[str] = ()
    dropoffs: Sequence[str] = ()
    lon: float | None = None
    lat: float | None = None
    name: str | None = None


@dataclass(frozen=True, kw_only=True)
class Route:
    """The stops of one shuttle, in order."""

    vehicle: str
    start_s: float
    end_s: float
    stops: Sequence[Stop]


@dataclass(frozen=True, kw_only=True)
class Leg:
    """One drive, and the stop that it reaches, if any.

    `shift` counts the shuttle's shifts from 0, and `service_s` is the stop's time without any idling.
    """

    vehicle: str
    shift: int = 0
    depart_s: float
    arrive_s: float
    stop: Stop | None = None
    service_s: float = 0.0
    line: np.ndarray | None = None
    length_m: float | None = None

    @property
    def end_s(self) -> float:
        """When the shuttle is free to go on."""
        return self.arrive_s if self.stop is None else self.stop.depart_s


@dataclass(frozen=True)
class Unserved:
    """A request that is not served: a reason for programs, and a sentence for people."""

    id: str
    reason: Reason
    detail: str = ""


@dataclass(frozen=True, kw_only=True)
class Plan:
    """Routes and their cost.

    `status` is "optimal" only with a proof of both the number served and the cost. `bound` is a lower bound
    on the cost of plans that serve as many. `round_costs` holds the cost after each round of AltMin.
    """

    status: Literal["optimal", "feasible"]
    cost: float
    solver: str
    solve_s: float
    routes: Sequence[Route]
    unserved: Sequence[Unserved] = ()
    bound: float | None = None
    round_costs: Sequence[float] = ()

    @property
    def served(self) -> int:
        return sum(len(stop.dropoffs) for route in self.routes for stop in route.stops)
