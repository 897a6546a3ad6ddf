"""The live service's routes, as the solvers' kernels read them. A rider is known by its row."""

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from streetroute.jit.held import held
from streetroute.live.fleet import live_routes
from streetroute.live.fleet.live_riders import ON_TIME, LiveRiders, Slip, padded
from streetroute.model.pace import Pace, arrival
from streetroute.model.problem import Service, Vehicle
from streetroute.solvers.baselines.altmin.solver import improve_by_altmin
from streetroute.solvers.core.budget import NEVER_HALT, Budget
from streetroute.solvers.core.drives import Drives, with_scratch
from streetroute.solvers.core.instance import EVENT, OPTION, REQUEST, Instance, fields, terms_of, vehicle_records
from streetroute.solvers.core.route_arrays import HEAD, STOP, VISIT, get_visits, set_visits, timetable, visits_of
from streetroute.solvers.core.solution import riders_of
from streetroute.solvers.core.traffic_factor import pace_steps
from streetroute.solvers.exact.one_route import RouteSolver
from streetroute.solvers.search.annealing import Chain, anneal, build, take_stock
from streetroute.solvers.search.inserter import BEST, EVERY_STOP, MOVE, Inserter
from streetroute.solvers.search.stop_choice import choose_stops
from streetroute.solvers.search.worker import new_chain

# The most events still to serve for which a route is solved again exactly.
EXACT_EVENTS = 16
# Promises leave so few orders open that a beam this wide is nearly always a whole proof, and needs no costly bound.
_FIRST_BEAM = 64
_WINDOWS_REMEMBERED = 64
_BATCH_STEPS_A_RIDER = 20
_BATCH_TEMPERATURES = (0.1, 0.03, 0.01, 0.0)
# A record is read as a tuple, which is several times as quick as by its fields.
_FIRST, _PLACE, _LEG, _DEPART = fields(STOP, "first place leg depart")
_STOPS, _VISITS, _COST = fields(HEAD, "stops visits cost")
(_OPTION,), (_EVENT,), (_VEHICLE,) = fields(VISIT, "option"), fields(OPTION, "event"), fields(MOVE, "vehicle")


class PlannedStop(NamedTuple):
    """`leg_s` is the drive to it. Rider r has the events 2r and 2r + 1."""

    place: int
    leg_s: float
    depart_s: float
    events: list[int]


# The place and the departure of a rider's pickup, and of the drop-off.
OwnStops = tuple[int, float, int, float]


class Proposal(NamedTuple):
    """A route that would serve a rider. In a batch it may hold other riders who have not accepted yet.

    A row whose place in the queue is `queue_length` or later has been given to another rider since.
    """

    vehicle: int
    visits: np.ndarray
    queue_length: int
    stops: OwnStops


class LivePlan:
    """Each vehicle's route runs from the first point at which its shuttle can still be steered."""

    def __init__(self, drives: Drives, service: Service, vehicles: Sequence[Vehicle], seed: int) -> None:
        self._seed = seed
        self.pace: Sequence[Pace] = ()
        records = vehicle_records(vehicles)
        # Shuttles that start alike do not stay alike.
        records["kind"] = np.arange(len(records))
        riders, events, options = (np.zeros(0, kind) for kind in (REQUEST, EVENT, OPTION))
        drives = with_scratch(drives, _WINDOWS_REMEMBERED if drives.table.shape[1] else 4)
        self.riders = LiveRiders(held(Instance(terms_of(service), riders, events, options, records, drives)), service)
        self._adopt(new_chain(self.instance, 16, 1, seed))
        for vehicle in range(len(records)):
            self._refresh(vehicle)

    @property
    def instance(self) -> Instance:
        return self.riders.instance

    def keep_pace(self, pace: Sequence[Pace]) -> None:
        """Go by a pace that agrees with the last one for as long as the present routes run."""
        if pace is not self.pace:
            self.pace = pace
            self.riders.instance = self.instance._replace(drives=self.instance.drives._replace(pace=pace_steps(pace)))

    def put_vehicle(self, number: int, vehicle: Vehicle) -> None:
        """In place of an empty one, or after the last."""
        if number == len(self.instance.vehicles):
            self.riders.instance = self.instance._replace(vehicles=padded(self.instance.vehicles, number + 1))
        self.instance.vehicles[number] = vehicle_records([vehicle])[0]
        self.instance.vehicles[number]["kind"] = number
        self._make_room(0)
        self.set_route(number, visits_of([]))

    def inserter(self) -> Inserter:
        """Scratch for a search that tries every stop."""
        self._make_room(0)
        return self._chain.inserter

    def found(self, row: int) -> Proposal:
        """The insertion that the inserter holds, and whose route is in the trial row."""
        return self._proposal(row, self._chain.inserter.moves.item(BEST)[_VEHICLE])

    def propose_together(self, rows: list[int]) -> list[Proposal | None]:
        """Routes for a batch, found by the search across all open vehicles. No route changes."""
        self._make_room(int(self.routes.heads["visits"][:-1].max()) + 2 * min(len(rows), 500))
        instance, routes, chain = self.instance, self.routes, self._chain._replace(free=np.array(rows))
        counts, visits = routes.heads["visits"][:-1].copy(), routes.visits[:-1].copy()
        standing_cost = routes.heads["cost"][:-1].sum()
        chain.inserter.query["breadth"], chain.tally["has_windows"] = 2, True
        chain.inserter.query["listed"], chain.inserter.shortlist[:] = len(counts), np.arange(len(counts))
        chain.inserter.vehicle_of[rows] = -1
        build(instance, chain, chain.free, NEVER_HALT)
        take_stock(instance, chain)
        cost_a_rider = max(0.0, chain.tally["cost"][0] - standing_cost) / len(rows)
        steps = _BATCH_STEPS_A_RIDER * len(rows) // len(_BATCH_TEMPERATURES)
        for share in _BATCH_TEMPERATURES:
            anneal(instance, chain, steps, share * cost_a_rider, NEVER_HALT)
        found: dict[int, Proposal] = {}
        for vehicle in np.flatnonzero(chain.best.heads["visits"][:-1] > counts).tolist():
            best = get_visits(chain.best, vehicle)
            set_visits(instance, routes, len(counts), vehicle, best)
            for row in {event >> 1 for event in self._events_of(best)}.intersection(rows):
                found[row] = self._proposal(row, vehicle)
        touched = (routes.heads["visits"][:-1] != counts) | (routes.visits[:-1] != visits).any(axis=1)
        for vehicle in np.flatnonzero(touched).tolist():
            self.set_route(vehicle, visits[vehicle, : counts[vehicle]])
        chain.inserter.query["breadth"], chain.inserter.query["skip_chance"] = EVERY_STOP, 0.0
        return [found.get(row) for row in rows]

    def still_holds(self, row: int, proposal: Proposal) -> np.ndarray | None:
        """A proposal's visits for this rider and those now on the route, if they are all there and keep the rules."""
        size = self._size(proposal.vehicle) + 2
        return self._draft(proposal.vehicle, proposal.visits, proposal.queue_length, row, size)

    def without(self, row: int, vehicle: int) -> np.ndarray | None:
        """A route's visits less a rider's; None if that would break a rule for the others."""
        return self._draft(vehicle, self._visits(vehicle), self.riders.queue_length, row, None)

    def stops_of(self, row: int, vehicle: int) -> OwnStops:
        return live_routes.stops_of(self.instance, self.routes, vehicle, row)

    def replan(self, vehicle: int, method: str) -> None:
        """Solve a shuttle's remaining route again."""
        head = self.routes.heads.item(vehicle)
        # With two events or fewer, insertion has tried everything.
        if method == "none" or head[_VISITS] <= 2 or head[_COST] == math.inf:
            return
        visits = get_visits(self.routes, vehicle)
        if method == "altmin":
            self.set_route(vehicle, improve_by_altmin(self.instance, vehicle, visits, Budget()))
        elif len(visits) <= EXACT_EVENTS:
            riders = riders_of(self.instance, visits)
            solver = RouteSolver(self.instance, vehicle, riders, Budget(), head[_COST])
            if not solver.solve((_FIRST_BEAM,)).proven:
                solver.solve_at_once()
            if solver.best.visits is not None:
                self.set_route(vehicle, solver.best.visits)
        else:
            choose_stops(self.instance, self.routes, self._chain.chooser, vehicle)

    def allow_lateness(self, vehicle: int, end_s: float) -> None:
        """Put off the limits of a route's riders, and the end `end_s` of its shift, by no more than it now needs."""
        instance, shuttle = self.instance, self.instance.vehicles[vehicle]
        for row in self.riders.slips.keys() & {event >> 1 for event in self._events(vehicle)}:
            self.riders.let_slip(row, ON_TIME)
        shuttle["end_s"] = end_s
        if self._refresh(vehicle) < math.inf:
            return
        time, stops = float(shuttle["start_s"]), self.routes.stops[vehicle]
        options, pickups = instance.options[get_visits(self.routes, vehicle)["option"]], {}
        for number in range(self.routes.heads[vehicle]["stops"] + 1):
            stop = stops[number]
            time = float(max(arrival(self.pace, time, stop["drive"]) + stop["dwell"], stop["release"]))
            last = stops[number + 1]["first"] if stop["first"] < len(options) else 0
            for option in options[stop["first"] : last]:
                row, late_s = int(option["event"]) >> 1, max(0.0, time - float(option["deadline"]))
                if not option["event"] & 1:
                    pickups[row] = (time, late_s)
                    continue
                rider = instance.requests[row]
                pickup_s, pickup_late_s = pickups.get(row, (rider["picked_up"], 0.0))
                too_long_s = max(0.0, float(time - pickup_s - rider["max_ride"]))
                self.riders.let_slip(row, Slip(pickup_late_s, late_s, too_long_s))
        shuttle["end_s"] = max(end_s, time)
        self._refresh(vehicle)

    def stops(self, row: int) -> list[PlannedStop]:
        events, stops = self._events(row), self.routes.stops[row, : self.routes.heads.item(row)[_STOPS] + 1].tolist()
        return [
            PlannedStop(stop[_PLACE], stop[_LEG], stop[_DEPART], events[stop[_FIRST] : following[_FIRST]])
            for stop, following in itertools.pairwise(stops)
        ]

    def visits_at(self, stops: Iterable[tuple[int, Sequence[int]]]) -> np.ndarray:
        """The visits of a route given as the place and the events of each stop."""
        return visits_of([[self.riders.option(event, place) for event in events] for place, events in stops if events])

    def start_from(self, vehicle: int, place: int, time: float) -> None:
        """The route's times are then out of date."""
        shuttle = self.instance.vehicles[vehicle]
        shuttle["start"], shuttle["start_s"] = place, time

    def leave_first_stop(self, vehicle: int) -> PlannedStop:
        """Count a route's first stop as made, and let the route start from it."""
        stop, events = self.routes.stops.item(vehicle, 0), self._listed
        count = live_routes.pass_first_stop(self.instance, self.routes, vehicle, events, 1)
        self._set(vehicle, self._visits(vehicle)[count:])
        return PlannedStop(stop[_PLACE], stop[_LEG], stop[_DEPART], events[:count].tolist())

    def take_back(self, vehicle: int, place: int, events: list[int]) -> None:
        """Undo `leave_first_stop`, but for the route's start."""
        if events:
            parts = self.visits_at([(place, events)]), self._visits(vehicle)
            self.set_route(vehicle, np.concatenate(parts, dtype=VISIT))
            live_routes.pass_first_stop(self.instance, self.routes, vehicle, self._listed, -1)
        self._refresh(vehicle)

    def set_route(self, vehicle: int, visits: np.ndarray) -> float:
        """Returns its cost."""
        self._make_room(len(visits) + 2)
        return self._set(int(vehicle), visits)

    def _set(self, vehicle: int, visits: np.ndarray) -> float:
        return live_routes.set_route(self.instance, self.routes, self._chain.inserter.vehicle_of, vehicle, visits)

    def _size(self, row: int) -> int:
        return self.routes.heads.item(row)[_VISITS]

    def _visits(self, row: int) -> np.ndarray:
        return self.routes.visits[row, : self._size(row)]

    def _events(self, row: int) -> list[int]:
        return self._events_of(self._visits(row))

    def _events_of(self, visits: np.ndarray) -> list[int]:
        option = self.instance.options.item
        return [option(visit[_OPTION])[_EVENT] for visit in visits.tolist()]

    def _refresh(self, vehicle: int) -> float:
        return self.set_route(vehicle, self._visits(vehicle))

    def _draft(
        self, vehicle: int, visits: np.ndarray, queue_length: int, row: int, size: int | None
    ) -> np.ndarray | None:
        """With the rider if a `size` is given, which the route must then have."""
        instance, routes = self.instance, self.routes
        kept = live_routes.draft(instance, routes, vehicle, visits, queue_length, row, size is not None)
        holds = size in (None, kept) and timetable(instance, routes, len(instance.vehicles), vehicle) < math.inf
        return routes.visits[-1, :kept].copy() if holds else None

    def _proposal(self, row: int, vehicle: int) -> Proposal:
        return Proposal(vehicle, self._visits(-1).copy(), self.riders.queue_length, self.stops_of(row, -1))

    def _adopt(self, chain: Chain) -> None:
        self._chain = held(chain)
        self.routes, self._listed = self._chain.routes, np.empty(chain.routes.visits.shape[1], int)
        chain.inserter.vehicle_of[:] = chain.inserter.query["rider"] = -1
        chain.inserter.query["breadth"] = EVERY_STOP

    def _make_room(self, visits: int) -> None:
        """Fit the search's arrays to the riders, the vehicles, and a route of so many visits."""
        instance, old = self.instance, self._chain
        length, window, vehicles = old.routes.visits.shape[1], old.inserter.scores.shape[1], len(old.routes.heads) - 1
        if (
            visits <= length
            and self.riders.widest_window <= window
            and len(instance.requests) == len(old.inserter.vehicle_of)
            and len(instance.options) == len(old.chooser.labels)
            and len(instance.vehicles) == vehicles
        ):
            return
        longer = length if visits <= length else visits + visits // 2
        self._adopt(new := new_chain(instance, longer, 2 * self.riders.widest_window, self._seed))
        new.inserter.vehicle_of[: len(old.inserter.vehicle_of)] = old.inserter.vehicle_of
        new.routes.heads[:vehicles] = old.routes.heads[:-1]
        new.routes.visits[:vehicles, :length] = old.routes.visits[:-1]
        new.routes.stops[:vehicles, : length + 1] = old.routes.stops[:-1]
