"""What a run did: the legs driven and the rides taken."""

import dataclasses
import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from streetroute.demand.trips.demand import Demand
from streetroute.demand.trips.snap_trips import PlacedTrip, id_of
from streetroute.io.times.clock import Clock
from streetroute.maps.network import Network
from streetroute.model.plan import Leg, Plan, Reason, Stop, Unserved
from streetroute.model.trips import Point, Shuttle, Trip
from streetroute.settings import Settings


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


@dataclass(frozen=True, kw_only=True)
class Record:
    """`outcomes` has an entry for each input row, in order, and `legs` are in order for each vehicle.

    A problem given with its own drive times has no `network`, `riders` or `trips`. `unlisted` counts the further
    rows of a table that was too large to hold, and `area` is the service area as a shapely geometry. With `own_fare`,
    prices came from the caller's rule, and not from the settings. `shifts` are those that are paid even while they
    stand by, on the run's clock: all of a live service, and the rostered ones of a plan.
    """

    outcomes: Mapping[str, Ride | Unserved]
    seats: Mapping[str, int]
    legs: Sequence[Leg]
    depots: Mapping[str, Point | None]
    clock: Clock
    settings: Settings
    network: Network | None
    riders: Mapping[str, PlacedTrip]
    wheelchairs: Mapping[str, int]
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

    def with_all_rows(self, plan: Plan) -> Plan:
        """The plan with every unserved row, also those that never reached a solver."""
        unserved = tuple(outcome for outcome in self.outcomes.values() if isinstance(outcome, Unserved))
        return dataclasses.replace(plan, unserved=unserved)

    def load(self, aboard: Iterable[str]) -> int:
        return sum(map(self.seats.__getitem__, aboard))

    @cached_property
    def walk_lines(self) -> dict[tuple[str, int], np.ndarray]:
        """Each ride's paths from the origin to the pickup (side 0), and from the drop-off to the destination."""
        rides = () if self.network is None else self.rides
        return {(rider, side): self._walk_line(rider, side) for rider in rides for side in (0, 1)}

    def _walk_line(self, rider: str, side: int) -> np.ndarray:
        assert self.network is not None
        window = (self.riders[rider].pickup, self.riders[rider].dropoff)[side]
        at = window.position(self.rides[rider].stops[side])
        line = self.network.walker.path(window.door, window.kerbs[at], self.network.kerbs.approved, window.metres[at])
        return line[::-1] if side else line


def record_of(
    demand: Demand,
    outcomes: Mapping[str, Ride | Unserved],
    legs: Sequence[Leg],
    depots: Mapping[str, Point | None],
    zero: float,
    shifts: Sequence[Shuttle],
) -> Record:
    """A run on streets. `outcomes` are those of the trips that lie on the map."""
    trips = {row.id: row for row in demand.table.rows if isinstance(row, Trip)}
    return Record(
        outcomes={id_of(row): row if isinstance(row, Unserved) else outcomes[row.trip.id] for row in demand.rows},
        seats={name: trip.seats for name, trip in trips.items()},
        legs=legs,
        depots=depots,
        clock=dataclasses.replace(demand.table.clock, zero=zero),
        settings=demand.settings,
        network=demand.network,
        riders={rider.trip.id: rider for rider in demand.riders},
        wheelchairs={name: trip.wheelchairs for name, trip in trips.items()},
        trips=trips,
        unlisted=demand.unlisted,
        generated_from=demand.generated_from,
        area=demand.area,
        shifts=shifts,
    )
