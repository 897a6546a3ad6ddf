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
    """One halt of a shuttle.

    Args:
        place: Its row of the problem's drive times, or in a live service its number on the map.
        arrive_s: When the shuttle gets there.
        depart_s: When it leaves. The pickups and drop-offs count as happening then.
        pickups: The ids of the riders who get on.
        dropoffs: The ids of those who get off.
        lon: Its longitude, if the places are known.
        lat: Its latitude.
        name: Its name on the map, if it has one.
    """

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
    """What one vehicle does in one shift.

    Args:
        vehicle: The vehicle's id.
        start_s: When it sets out.
        end_s: When it reaches its end, or leaves its last stop if it has no end.
        stops: Its stops, in order.
    """

    vehicle: str
    start_s: float
    end_s: float
    stops: Sequence[Stop]


@dataclass(frozen=True, kw_only=True)
class Leg:
    """One drive, and the stop that it reaches, if any.

    Args:
        vehicle: The shuttle's id.
        shift: Which of the shuttle's shifts it is in, from 0.
        depart_s: When the drive begins.
        arrive_s: When it ends.
        stop: The stop that is made after it. A drive home, or one that was given up, has none.
        service_s: The stop's time, without any idling.
        line: The way along the streets, as rows of (lon, lat).
        length_m: The length of that way.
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
    """A request that is not served.

    Args:
        id: The request's id.
        reason: Why, as a word for programs.
        detail: Why, as a sentence for people.
    """

    id: str
    reason: Reason
    detail: str = ""


@dataclass(frozen=True, kw_only=True)
class Plan:
    """Routes and their cost.

    Args:
        status: "optimal" only with a proof of both the number served and the cost.
        cost: The routes' times under the service's weights, and the fixed costs of the vehicles used.
        solver: The name of the solver that made the plan.
        solve_s: How many seconds that took.
        routes: A route for each vehicle that is used.
        unserved: The requests that are left out, each with its reason.
        bound: A lower bound on the cost of plans that serve as many, if one is known.
        round_costs: The cost after each round of AltMin.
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
        """How many requests the routes serve."""
        return sum(len(stop.dropoffs) for route in self.routes for stop in route.stops)
