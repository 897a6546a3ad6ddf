"""The live service's routes, as the solvers' kernels read them.

A rider is known by a row of the plan. Row r has the events 2r, the pickup, and 2r + 1, the drop-off.
"""

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from streetroute.jit.prepacked import prepacked
from streetroute.live.fleet import live_routes
from streetroute.live.fleet.live_riders import LiveRiders, padded
from streetroute.model.pace import Pace
from streetroute.model.problem import Service, Vehicle
from streetroute.solvers.core.drives import Drives, with_scratch
from streetroute.solvers.core.instance import EVENT, OPTION, REQUEST, Instance, option_at, terms_of, vehicle_records
from streetroute.solvers.core.route_arrays import VISIT, timetable, visits_of
from streetroute.solvers.core.traffic_factor import pace_steps
from streetroute.solvers.search.inserter import EVERY_STOP
from streetroute.solvers.search.worker import new_chain

# After the vehicles' routes comes one more, in which changes are tried.
TRIAL = -1
_WINDOWS_REMEMBERED = 64
# The place and the departure of a rider's pickup, and of the drop-off.
OwnStops = list[tuple[int, float]]


class PlannedStop(NamedTuple):
    """A stop of a route. `leg_s` is the drive to it."""

    place: int
    leg_s: float
    depart_s: float
    events: list[int]


class Proposal(NamedTuple):
    """A route that would serve a rider, with their two stops. In a batch it may hold others who have not accepted.

    A row whose place in the queue is `queue_length` or later has been given to another rider since.
    """

    vehicle: int
    visits: np.ndarray
    queue_length: int
    stops: OwnStops


class LivePlan:
    """Each vehicle's route runs from the first point at which its shuttle can still be steered.

    `chain` holds the `routes` and the search's scratch. Both are replaced by larger ones as the service grows.
    """

    def __init__(self, drives: Drives, service: Service, vehicles: Sequence[Vehicle], seed: int) -> None:
        self._seed = seed
        self.pace: Sequence[Pace] = ()
        records = vehicle_records(vehicles)
        # Shuttles that start alike do not stay alike.
        records["kind"] = np.arange(len(records))
        riders = np.zeros(32, REQUEST)
        events = np.zeros(64, EVENT)
        options = np.zeros(0, OPTION)
        drives = with_scratch(drives, _WINDOWS_REMEMBERED if drives.table.shape[1] else 4)
        self.riders = LiveRiders(
            prepacked(Instance(terms_of(service), riders, events, options, records, drives)), service
        )
        self._new_chain(16, 1)
        for vehicle in range(len(records)):
            self.refresh(vehicle)

    @property
    def instance(self) -> Instance:
        return self.riders.instance

    def visits(self, vehicle: int) -> np.ndarray:
        """A view of a route's visits."""
        return self.routes.visits[vehicle, : self.routes.heads["visits"][vehicle]]

    def stop_records(self, vehicle: int) -> np.ndarray:
        """A view of a route's stops, and last of its end."""
        return self.routes.stops[vehicle, : self.routes.heads["stops"][vehicle] + 1]

    def events_of(self, visits: np.ndarray) -> list[int]:
        return self.instance.options["event"][visits["option"]].tolist()

    def rows_of(self, visits: np.ndarray) -> set[int]:
        return {event >> 1 for event in self.events_of(visits)}

    def stops(self, vehicle: int) -> list[PlannedStop]:
        events = self.events_of(self.visits(vehicle))
        records = self.stop_records(vehicle)
        places, legs, departures, firsts = (records[name].tolist() for name in ("place", "leg", "depart", "first"))
        at_each = (events[first:last] for first, last in itertools.pairwise(firsts))
        return list(map(PlannedStop, places, legs, departures, at_each))

    def stops_of(self, row: int, vehicle: int) -> OwnStops:
        return [live_routes.stop_of(self.instance, self.routes, vehicle, 2 * row + side) for side in range(2)]

    def visits_at(self, stops: Iterable[tuple[int, Sequence[int]]]) -> np.ndarray:
        """The visits of a route that is given as the place and the events of each stop."""
        return visits_of([[option_at(self.instance, event, place) for event in events] for place, events in stops])

    # Trying changes.

    def proposal(self, row: int, vehicle: int) -> Proposal:
        """The trial route, as one for this vehicle that serves this rider."""
        return Proposal(vehicle, self.visits(TRIAL).copy(), self.riders.queue_length, self.stops_of(row, TRIAL))

    def still_holds(self, row: int, proposal: Proposal) -> np.ndarray | None:
        """A proposal's visits for this rider and those now on the route, if they are all there and keep the rules."""
        vehicle, visits, queue_length, _ = proposal
        size = live_routes.draft(self.instance, self.routes, vehicle, visits, queue_length, row, True)
        return self._valid_trial(vehicle) if size == self.route_sizes[vehicle] + 2 else None

    def without(self, row: int, vehicle: int) -> np.ndarray | None:
        """A route's visits less a rider's, or None if that would break a rule for the others."""
        live_routes.draft(
            self.instance, self.routes, vehicle, self.visits(vehicle), self.riders.queue_length, row, False
        )
        return self._valid_trial(vehicle)

    def _valid_trial(self, vehicle: int) -> np.ndarray | None:
        cost = timetable(self.instance, self.routes, len(self.route_sizes), vehicle)
        return self.visits(TRIAL).copy() if cost < math.inf else None

    # Making changes.

    def set_route(self, vehicle: int, visits: np.ndarray) -> float:
        """Returns the route's cost, which is infinite if it breaks a rule."""
        self.make_room(len(visits) + 2)
        return live_routes.set_route(self.instance, self.routes, self.chain.inserter.vehicle_of, vehicle, visits)

    def refresh(self, vehicle: int) -> float:
        """Work out a route's times again. Returns its cost."""
        return self.set_route(vehicle, self.visits(vehicle))

    def start_from(self, vehicle: int, place: int, time: float) -> None:
        """Move the start of a route, whose times are then out of date."""
        self.instance.vehicles["start"][vehicle] = place
        self.instance.vehicles["start_s"][vehicle] = time

    def leave_first_stop(self, vehicle: int) -> PlannedStop:
        """Count a route's first stop as made, and let the route start from it."""
        stop = self.stops(vehicle)[0]
        live_routes.pass_first_stop(self.instance, self.routes, vehicle, 1)
        self.start_from(vehicle, stop.place, stop.depart_s)
        self.set_route(vehicle, self.visits(vehicle)[len(stop.events) :])
        return stop

    def take_back(self, vehicle: int, place: int, events: list[int]) -> None:
        """Undo `leave_first_stop`, but for the route's start."""
        if events:
            parts = self.visits_at([(place, events)]), self.visits(vehicle)
            self.set_route(vehicle, np.concatenate(parts, dtype=VISIT))
            live_routes.pass_first_stop(self.instance, self.routes, vehicle, -1)
        self.refresh(vehicle)

    def set_pace(self, pace: Sequence[Pace]) -> None:
        """Go by a pace that agrees with the last one for as long as the present routes run."""
        if pace is not self.pace:
            self.pace = pace
            self.riders.instance = self.instance._replace(drives=self.instance.drives._replace(pace=pace_steps(pace)))

    def put_vehicle(self, number: int, vehicle: Vehicle) -> None:
        """Add a vehicle, in place of an empty one or after the last."""
        if number == len(self.route_sizes):
            self.riders.instance = self.instance._replace(vehicles=padded(self.instance.vehicles, number + 1))
        self.instance.vehicles[number] = vehicle_records([vehicle])[0]
        self.instance.vehicles["kind"][number] = number
        self.set_route(number, visits_of([]))

    def make_room(self, visits: int) -> None:
        """Fit the search's arrays to the riders, the vehicles, and a route of so many visits."""
        instance = self.instance
        old = self.chain
        vehicles = len(self.route_sizes)
        length = old.routes.visits.shape[1]
        if (
            visits > length
            or self.riders.widest_window > old.inserter.scores.shape[1]
            or len(instance.requests) > len(old.inserter.vehicle_of)
            or len(instance.options) > len(old.chooser.labels)
            or len(instance.vehicles) > vehicles
        ):
            self._new_chain(length if visits <= length else visits + visits // 2, 2 * self.riders.widest_window)
            self.chain.inserter.vehicle_of[: len(old.inserter.vehicle_of)] = old.inserter.vehicle_of
            self.routes.heads[:vehicles] = old.routes.heads[:TRIAL]
            self.routes.visits[:vehicles, :length] = old.routes.visits[:TRIAL]
            self.routes.stops[:vehicles, : length + 1] = old.routes.stops[:TRIAL]

    def _new_chain(self, length: int, widest_window: int) -> None:
        self.chain = prepacked(new_chain(self.instance, length, widest_window, self._seed))
        self.routes = self.chain.routes
        # A view of how many visits each vehicle's route has.
        self.route_sizes = self.routes.heads["visits"][:TRIAL]
        inserter = self.chain.inserter
        inserter.vehicle_of[:] = inserter.query["rider"] = -1
        inserter.query["breadth"] = EVERY_STOP
