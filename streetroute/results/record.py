"""What a run did: the legs driven and the rides taken."""

import dataclasses
import itertools
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from streetroute.demand.trips.demand import Demand
from streetroute.demand.trips.snap_trips import PlacedTrip
from streetroute.io.times.clock import Clock
from streetroute.maps.network import Network
from streetroute.model.plan import Leg, Reason, Stop, Unserved
from streetroute.model.problem import Request
from streetroute.model.settings import Settings
from streetroute.model.trips import Point, Shuttle, Trip


@dataclass(frozen=True, kw_only=True)
class Ride:
    """A served request. Pairs are (pickup, drop-off), and `stops` are vertices of the network, if there is one."""

    vehicle: str
    request_s: float
    ready_s: float
    pickup_s: float
    dropoff_s: float
    direct_s: float
    walk_s: tuple[float, float]
    walk_m: tuple[float, float]
    stops: tuple[int, int]
    price: float | None = None
    promised_pickup_s: float | None = None
    latest_pickup_s: float | None = None
    latest_arrival_s: float | None = None

    @property
    def wait_s(self) -> float:
        return self.pickup_s - self.ready_s

    @property
    def kerb_wait_s(self) -> float:
        return max(0.0, self.pickup_s - max(self.ready_s, self.request_s + self.walk_s[0]))

    @property
    def ride_s(self) -> float:
        return self.dropoff_s - self.pickup_s

    @property
    def arrival_s(self) -> float:
        return self.dropoff_s + self.walk_s[1]


class RunOutcome(NamedTuple):
    """What a plan, or a live service's log, says of the riders and the shuttles. See Record for the fields."""

    outcomes: dict[str, Ride | Unserved]
    legs: Sequence[Leg]
    depots: Mapping[str, Point | None]


@dataclass(frozen=True, kw_only=True)
class Record:
    """A run, planned or live. Every indicator, table and page is made from this.

    A problem that was given with its own drive times has no `network`, `riders` or `trips`.

    Attributes:
        outcomes: For each row of the input, in order, its ride or why it has none.
        legs: The drives, in order for each shuttle.
        depots: Where each shuttle starts.
        seats: By id, how many seats each request takes, and `wheelchairs` how many spaces.
        clock: The input's clock, whose `zero` is the run's second 0.
        riders: The trips that lie on the map, and `trips` all that could be read. Their times are on `clock`.
        unlisted: By reason, how many further rows there were in a table that was too large to hold.
        generated_from: How the demand was made, if it was generated.
        area: The service area, as a shapely geometry.
        own_fare: Whether prices came from the caller's rule, and not from the settings.
        shifts: Those that are paid even while they stand by, in the run's seconds: all of a live service, and the
            rostered ones of a plan.
    """

    outcomes: Mapping[str, Ride | Unserved]
    legs: Sequence[Leg]
    depots: Mapping[str, Point | None]
    seats: Mapping[str, int]
    wheelchairs: Mapping[str, int]
    settings: Settings
    clock: Clock = dataclasses.field(default_factory=Clock)
    network: Network | None = None
    riders: Mapping[str, PlacedTrip] = dataclasses.field(default_factory=dict)
    trips: Mapping[str, Trip] = dataclasses.field(default_factory=dict)
    unlisted: Mapping[Reason, int] = dataclasses.field(default_factory=dict)
    generated_from: str = ""
    area: Any = None
    own_fare: bool = False
    shifts: Sequence[Shuttle] = ()
    kind: Literal["planned", "simulated", "real"] = "planned"

    @property
    def is_live(self) -> bool:
        return self.kind != "planned"

    @cached_property
    def rides(self) -> dict[str, Ride]:
        return {rider: ride for rider, ride in self.outcomes.items() if isinstance(ride, Ride)}

    @cached_property
    def routes(self) -> list[tuple[str, list[tuple[int, Leg, set[str]]]]]:
        """For each used vehicle its legs, each with its sequence number and the riders aboard."""
        routes = []
        for vehicle, legs in itertools.groupby(self.legs, lambda leg: leg.vehicle):
            aboard: set[str] = set()
            numbered = []
            for sequence, leg in enumerate(legs, 1):
                numbered.append((sequence, leg, aboard))
                if leg.stop is not None:
                    aboard = aboard.difference(leg.stop.dropoffs).union(leg.stop.pickups)
            routes.append((vehicle, numbered))
        return routes

    def early_s(self, rider: str) -> float | None:
        """How long before their latest arrival a served rider is there, if they gave one."""
        if (trip := self.trips.get(rider)) is None or trip.latest_arrival_s is None:
            return None
        return round(trip.latest_arrival_s - self.clock.zero - self.rides[rider].arrival_s, 3) + 0.0

    def stop_name(self, rider: str, side: int) -> str:
        """Of a rider's pickup (side 0) or drop-off."""
        return "" if self.network is None else self.network.stop_name(self.rides[rider].stops[side])

    def name_of(self, stop: Stop) -> str:
        if stop.name is not None:
            return stop.name
        return self.stop_name(stop.pickups[0], 0) if stop.pickups else self.stop_name(stop.dropoffs[0], 1)

    def load(self, aboard: Iterable[str]) -> int:
        """How many seats some riders take."""
        return sum(self.seats[rider] for rider in aboard)

    @cached_property
    def walk_lines(self) -> dict[tuple[str, int], np.ndarray]:
        """Each ride's paths from the origin to the pickup (side 0), and from the drop-off to the destination."""
        if (network := self.network) is None:
            return {}
        lines = {}
        for rider, ride in self.rides.items():
            for side, window in enumerate((self.riders[rider].pickup, self.riders[rider].dropoff)):
                at = window.stops.tolist().index(ride.stops[side])
                line = network.walker.path(window.door, window.kerbs[at], network.kerbs.approved, window.metres[at])
                lines[rider, side] = line[::-1] if side else line
        return lines


def record_of(outcome: RunOutcome, parties: Collection[Trip | Request], **context: Any) -> Record:
    """The Record of any run. `context` has its further fields."""
    return Record(
        **outcome._asdict(),
        seats={party.id: party.seats for party in parties},
        wheelchairs={party.id: party.wheelchairs for party in parties},
        **context,
    )


def record_on_streets(outcome: RunOutcome, demand: Demand, zero: float, **context: Any) -> Record:
    """The Record of a run on a network, which starts at `zero` on the demand's clock."""
    trips = {row.id: row for row in demand.table.rows if isinstance(row, Trip)}
    fates = {row.id: row if isinstance(row, Unserved) else outcome.outcomes[row.id] for row in demand.rows}
    return record_of(
        outcome._replace(outcomes=fates),
        trips.values(),
        settings=demand.settings,
        clock=dataclasses.replace(demand.table.clock, zero=zero),
        network=demand.network,
        riders={rider.trip.id: rider for rider in demand.riders},
        trips=trips,
        unlisted=demand.table.unlisted,
        generated_from=demand.table.generated_from,
        area=demand.area,
        **context,
    )
