"""The live service's routes, as the solvers' kernels read them. A rider is known by its row."""

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from streetroute.dispatch.live_riders import ON_TIME, LiveRiders, Slip, padded
from streetroute.jit import lean_kernel
from streetroute.jit.held import held
from streetroute.model.pace import Pace, arrival, latest_departure
from streetroute.model.problem import Service, Vehicle
from streetroute.solvers.altmin.solver import improve_by_altmin
from streetroute.solvers.budget import NEVER_HALT, Budget
from streetroute.solvers.drives import Drives, with_scratch
from streetroute.solvers.exact.one_route import RouteSolver
from streetroute.solvers.instance import EVENT, OPTION, REQUEST, Instance, fields, terms_of, vehicle_records
from streetroute.solvers.pacing import pace_steps
from streetroute.solvers.routes import HEAD, STOP, VISIT, Routes, get_visits, refresh, set_visits, visits_of
from streetroute.solvers.search.annealing import anneal, build, take_stock
from streetroute.solvers.search.inserter import BEST, EVERY_STOP, Inserter
from streetroute.solvers.search.insertion import find_insertion
from streetroute.solvers.search.stop_choice import choose_stops
from streetroute.solvers.search.worker import new_chain
from streetroute.solvers.solution import riders_of

# The most events still to serve for which a route is solved again exactly.
EXACT_EVENTS = 16
# Promises leave so few orders open that a beam this wide is nearly always a whole proof, and needs no costly bound.
_FIRST_BEAM = 64
_WINDOWS_REMEMBERED = 64
_BATCH_STEPS_A_RIDER = 20
_BATCH_TEMPERATURES = (0.1, 0.03, 0.01, 0.0)
# A record is read as a tuple, which is several times as quick as by its fields.
_FIRST, _PLACE, _LEG, _DEPART = fields(STOP, "first place leg depart")
_STOPS, _VISITS = fields(HEAD, "stops visits")
(_OPTION,), (_EVENT,) = fields(VISIT, "option"), fields(OPTION, "event")


class PlannedStop(NamedTuple):
    """`leg_s` is the drive to it. Rider r has the events 2r and 2r + 1."""

    place: int
    leg_s: float
    depart_s: float
    events: list[int]


class Proposal(NamedTuple):
    """A route that would serve a rider. In a batch it may hold other riders who have not accepted yet.

    A row whose place in the queue is `queue_length` or later has been given to another rider since.
    """

    vehicle: int
    visits: np.ndarray
    queue_length: int
    pickup: PlannedStop
    dropoff: PlannedStop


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
        self._chain = held(new_chain(self.instance, 16, 1, seed))
        self._chain.inserter.vehicle_of[:] = -1
        for vehicle in range(len(records)):
            self._refresh(vehicle)

    @property
    def instance(self) -> Instance:
        return self.riders.instance

    @property
    def routes(self) -> Routes:
        return self._chain.routes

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
        inserter = self._chain.inserter
        query = inserter.query[0]
        query["breadth"], query["skip_chance"] = EVERY_STOP, 0.0
        return inserter

    def found(self, row: int) -> Proposal:
        """The insertion that the inserter holds, and whose route is in the trial row."""
        return self._proposal(row, int(self._chain.inserter.moves[BEST]["vehicle"]))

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
            self._trial(vehicle, best := get_visits(chain.best, vehicle))
            for row in {event >> 1 for event in self._events_of(best)}.intersection(rows):
                found[row] = self._proposal(row, vehicle)
        touched = (routes.heads["visits"][:-1] != counts) | (routes.visits[:-1] != visits).any(axis=1)
        for vehicle in np.flatnonzero(touched).tolist():
            self.set_route(vehicle, visits[vehicle, : counts[vehicle]])
        return [found.get(row) for row in rows]

    def could_ride_alone(self, row: int, now: float) -> bool:
        """Whether a rider's own times could be kept if an empty shuttle stood ready."""
        instance, query = self.instance, self._chain.inserter.query[0]
        if query["rider"] != row:
            find_insertion(instance, self.routes, self._chain.inserter, row)
        pickup, dropoff = instance.events[2 * row : 2 * row + 2]
        soonest = max(pickup["release"], now + query["dwell"])
        if soonest > pickup["deadline"]:
            return False
        ride_s = arrival(self.pace, soonest, query["least_drive"]) + query["dwell"] - soonest
        return bool(soonest + ride_s <= dropoff["deadline"] and ride_s <= instance.requests["max_ride"][row])

    def still_holds(self, row: int, proposal: Proposal) -> np.ndarray | None:
        """A proposal's visits for this rider and those now on the route, if they are all there and keep the rules."""
        instance, vehicle = self.instance, proposal.vehicle
        wanted = {2 * row, 2 * row + 1, *self._events(vehicle)}
        events, queue = self._events_of(proposal.visits), instance.requests["queue"]
        kept = [event in wanted and queue.item(event >> 1) < proposal.queue_length for event in events]
        visits = proposal.visits if all(kept) else _only(proposal.visits, kept)
        return visits if len(visits) == len(wanted) and self._trial(vehicle, visits) < math.inf else None

    def without(self, row: int, vehicle: int) -> np.ndarray | None:
        """A route's visits less a rider's; None if that would break a rule for the others."""
        visits = get_visits(self.routes, vehicle)
        visits = _only(visits, [event >> 1 != row for event in self._events_of(visits)])
        return visits if self._trial(vehicle, visits) < math.inf else None

    def replan(self, vehicle: int, method: str) -> None:
        """Solve a shuttle's remaining route again."""
        head = self.routes.heads[vehicle]
        # With two events or fewer, insertion has tried everything.
        if method == "none" or head["visits"] <= 2 or head["cost"] == math.inf:
            return
        visits = get_visits(self.routes, vehicle)
        if method == "altmin":
            self.set_route(vehicle, improve_by_altmin(self.instance, vehicle, visits, Budget()))
        elif len(visits) <= EXACT_EVENTS:
            riders = riders_of(self.instance, visits)
            solver = RouteSolver(self.instance, vehicle, riders, Budget(), float(head["cost"]))
            if not solver.solve((_FIRST_BEAM,)).proven:
                solver.solve_at_once()
            if solver.outcome.visits is not None:
                self.set_route(vehicle, solver.outcome.visits)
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

    def stops(self, row: int, most: int | None = None) -> list[PlannedStop]:
        """A vehicle's stops, or the first few."""
        count, events = self.routes.heads.item(row)[_STOPS], self._events(row)
        stops = self.routes.stops[row, : (count if most is None else min(most, count)) + 1].tolist()
        return [
            PlannedStop(stop[_PLACE], stop[_LEG], stop[_DEPART], events[stop[_FIRST] : following[_FIRST]])
            for stop, following in itertools.pairwise(stops)
        ]

    def visits_at(self, stops: Iterable[tuple[int, Sequence[int]]]) -> np.ndarray:
        """The visits of a route given as the place and the events of each stop."""
        return visits_of([[self.riders.option(event, place) for event in events] for place, events in stops if events])

    def last_start(self, vehicle: int) -> float:
        """When a shuttle must set out, so as not to delay its first stop."""
        first = self.routes.stops[vehicle, 0]
        return latest_departure(self.pace, float(first["depart"] - first["dwell"]), float(first["drive"]))

    def start_from(self, vehicle: int, place: int, time: float) -> None:
        """The route's times are then out of date."""
        shuttle = self.instance.vehicles[vehicle]
        shuttle["start"], shuttle["start_s"] = place, time

    def leave_first_stop(self, vehicle: int) -> PlannedStop:
        """Count a route's first stop as made, and let the route start from it."""
        stop, *_ = self.stops(vehicle, 1)
        visits = get_visits(self.routes, vehicle)[len(stop.events) :]
        self._count(stop.events, visits, stop.depart_s, 1)
        self.start_from(vehicle, stop.place, stop.depart_s)
        self.set_route(vehicle, visits)
        return stop

    def take_back(self, vehicle: int, place: int, events: list[int]) -> None:
        """Undo `leave_first_stop`, but for the route's start."""
        visits = get_visits(self.routes, vehicle)
        self._count(events, visits, math.nan, -1)
        self.set_route(vehicle, np.concatenate([self.visits_at([(place, events)]), visits], dtype=visits.dtype))

    def set_route(self, vehicle: int, visits: np.ndarray) -> float:
        """Returns its cost."""
        self._make_room(len(visits) + 2)
        return _set_route(self.instance, self.routes, self._chain.inserter.vehicle_of, int(vehicle), visits)

    def _events(self, row: int) -> list[int]:
        routes = self.routes
        return self._events_of(routes.visits[row, : routes.heads.item(row)[_VISITS]])

    def _events_of(self, visits: np.ndarray) -> list[int]:
        option = self.instance.options.item
        return [option(visit[_OPTION])[_EVENT] for visit in visits.tolist()]

    def _count(self, events: list[int], later: np.ndarray, pickup_s: float, step: int) -> None:
        """Note who is picked up at a stop, and whom of the `later` visits its drop-offs overtake."""
        requests = self.instance.requests
        for event in events:
            if not event & 1:
                requests[event >> 1]["picked_up"] = pickup_s
                continue
            for row in {each >> 1 for each in self._events_of(later)}:
                if requests[row]["queue"] < requests[event >> 1]["queue"]:
                    requests[row]["overtaken"] += step

    def _refresh(self, vehicle: int) -> float:
        return self.set_route(vehicle, get_visits(self.routes, vehicle))

    def _trial(self, vehicle: int, visits: np.ndarray) -> float:
        return set_visits(self.instance, self.routes, len(self.instance.vehicles), vehicle, visits)

    def _proposal(self, row: int, vehicle: int) -> Proposal:
        pickup, dropoff = (stop for stop in self.stops(-1) if 2 * row in stop.events or 2 * row + 1 in stop.events)
        return Proposal(vehicle, get_visits(self.routes, -1), self.riders.queue_length, pickup, dropoff)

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
        self._chain = new = held(new_chain(instance, longer, 2 * self.riders.widest_window, self._seed))
        new.inserter.vehicle_of[:], new.inserter.query["rider"] = -1, -1
        new.inserter.vehicle_of[: len(old.inserter.vehicle_of)] = old.inserter.vehicle_of
        new.routes.heads[:vehicles] = old.routes.heads[:-1]
        new.routes.visits[:vehicles, :length] = old.routes.visits[:-1]
        new.routes.stops[:vehicles, : length + 1] = old.routes.stops[:-1]


@lean_kernel
def _set_route(instance: Instance, routes: Routes, vehicle_of: np.ndarray, vehicle: int, visits: np.ndarray) -> float:
    routes.heads[vehicle].visits = len(visits)
    for position in range(len(visits)):
        routes.visits[vehicle, position] = visits[position]
        vehicle_of[instance.options[visits[position].option].event >> 1] = vehicle
    return refresh(instance, routes, vehicle)


def _only(visits: np.ndarray, kept: Sequence[bool] | np.ndarray) -> np.ndarray:
    """Some of a route's visits. Those that shared a stop still do."""
    stop = np.cumsum(visits["joins"] == 0)[kept]
    visits = visits[kept]
    visits["joins"], visits["leg_from"] = np.diff(stop, prepend=0) == 0, -1
    return visits
