"""The live service's riders and routes, as the solvers' kernels read them. It grows as requests come."""

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streetroute.model.problem import Request, Service, Vehicle
from streetroute.solvers.altmin.solver import improve_by_altmin
from streetroute.solvers.budget import NEVER_HALT, Budget
from streetroute.solvers.drives import Drives, with_scratch
from streetroute.solvers.exact.one_route import RouteSolver
from streetroute.solvers.instance import EVENT, OPTION, REQUEST, Instance, put_request, terms_of, vehicle_records
from streetroute.solvers.routes import Routes, get_visits, refresh, set_visits
from streetroute.solvers.search.annealing import anneal, build, take_stock
from streetroute.solvers.search.insertion import BEST, EVERY_STOP, find_insertion, write_trial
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


class Visit(NamedTuple):
    """One event on a proposed route."""

    option: int
    place: int
    depart_s: float


class Proposal(NamedTuple):
    """A route that would serve a rider. In a batch it may hold other riders who have not accepted yet."""

    vehicle: int
    visits: np.ndarray
    pickup: Visit
    dropoff: Visit


class LivePlan:
    """A rider is known by its row. One who is bound to a vehicle has been promised it."""

    def __init__(self, drives: Drives, service: Service, vehicles: Sequence[Vehicle], seed: int) -> None:
        self._service, self._seed = service, seed
        self._rows = self._options = 0
        records = vehicle_records(vehicles)
        # Shuttles that start alike do not stay alike.
        records["kind"] = np.arange(len(records))
        riders, events, options = (np.zeros(0, kind) for kind in (REQUEST, EVENT, OPTION))
        drives = with_scratch(drives, _WINDOWS_REMEMBERED if drives.table.shape[1] else 4)
        self.instance = Instance(terms_of(service), riders, events, options, records, drives)
        self._chain = new_chain(self.instance, 0, 0, seed)
        self._make_room(rows=1, options=1, visits=1, window=1)

    @property
    def routes(self) -> Routes:
        return self._chain.routes

    def add(self, request: Request, now: float) -> int:
        """Enter a request. Its rider learns where to walk only now, however long ago the wait began."""
        sizes = (len(request.pickup.places), len(request.dropoff.places))
        self._make_room(rows=self._rows + 1, options=self._options + sum(sizes), window=max(sizes))
        row, told_now = self._rows, dataclasses.replace(request, request_s=max(now, request.request_s))
        self._rows, self._options = row + 1, put_request(self.instance, self._service, row, told_now, self._options)
        self.instance.requests["ready"][row] = request.ready_s
        return row

    def propose(self, row: int) -> Proposal | None:
        """The cheapest insertion over all shuttles and all stops. No route changes."""
        self._make_room(visits=int(self.routes.heads["visits"][:-1].max()) + 2)
        inserter = self._chain.inserter
        inserter.query["breadth"], inserter.query["skip_chance"] = EVERY_STOP, 0.0
        if not find_insertion(self.instance, self.routes, inserter, row):
            return None
        write_trial(self.routes, inserter.moves[BEST])
        return self._proposal(row, int(inserter.moves[BEST]["vehicle"]), get_visits(self.routes, -1))

    def propose_together(self, rows: list[int]) -> list[Proposal | None]:
        """Routes for a batch, found by the search across all shuttles. No route changes."""
        if len(rows) < 2:
            return [self.propose(row) for row in rows]
        self._make_room(visits=int(self.routes.heads["visits"][:-1].max()) + 2 * min(len(rows), 500))
        instance, routes, chain = self.instance, self.routes, self._chain._replace(free=np.array(rows))
        before = [get_visits(routes, vehicle) for vehicle in range(len(instance.vehicles))]
        standing_cost = routes.heads["cost"][:-1].sum()
        chain.inserter.query["breadth"], chain.tally["has_windows"] = 2, True
        build(instance, chain, chain.free, NEVER_HALT)
        take_stock(instance, chain)
        cost_a_rider = max(0.0, chain.tally["cost"][0] - standing_cost) / len(rows)
        steps = _BATCH_STEPS_A_RIDER * len(rows) // len(_BATCH_TEMPERATURES)
        for share in _BATCH_TEMPERATURES:
            anneal(instance, chain, steps, share * cost_a_rider, NEVER_HALT)
        found: dict[int, Proposal] = {}
        for vehicle, standing in enumerate(before):
            visits = get_visits(chain.best, vehicle)
            for row in set(self.rows_of(visits).tolist()).intersection(rows):
                found[row] = self._proposal(row, vehicle, visits)
            self.set_route(vehicle, standing)
        chain.inserter.vehicle_of[rows] = -1
        return [found.get(row) for row in rows]

    def could_ride_alone(self, row: int, now: float) -> bool:
        """Whether a rider's own times could be kept if an empty shuttle stood ready."""
        instance, query = self.instance, self._chain.inserter.query[0]
        if query["rider"] != row:
            find_insertion(instance, self.routes, self._chain.inserter, row)
        pickup, dropoff = instance.events[2 * row : 2 * row + 2]
        soonest, ride_s = max(pickup["release"], now + query["dwell"]), query["least_ride"]
        in_time = soonest <= pickup["deadline"] and soonest + ride_s <= dropoff["deadline"]
        return bool(in_time and ride_s <= instance.requests["max_ride"][row])

    def promise(self, row: int, proposal: Proposal, last_dropoffs: np.ndarray) -> None:
        """Fix a rider's vehicle and pickup stop, and bring forward the deadline at each drop-off stop."""
        instance, pickup, dropoff = self.instance, *self.instance.events[2 * row : 2 * row + 2]
        instance.requests["vehicle"][row] = proposal.vehicle
        pickup["first"], pickup["last"] = proposal.pickup.option, proposal.pickup.option + 1
        for field in ("walk_cost", "release", "deadline"):
            pickup[field] = instance.options[field][proposal.pickup.option]
        deadlines = instance.options["deadline"][dropoff["first"] : dropoff["last"]]
        dropoff["deadline"] = np.minimum(deadlines, last_dropoffs, out=deadlines).max()
        remembered = instance.drives.near_rider
        remembered[remembered == row] = -1

    def dropoff_places(self, row: int) -> np.ndarray:
        dropoff = self.instance.events[2 * row + 1]
        return self.instance.options["place"][dropoff["first"] : dropoff["last"]]

    def take_on(self, row: int, proposal: Proposal) -> bool:
        """Put a promised rider on the route: as proposed if that still holds, else wherever it now fits."""
        vehicle, events = proposal.vehicle, self.instance.options["event"]
        wanted = {2 * row, 2 * row + 1, *events[get_visits(self.routes, vehicle)["option"]].tolist()}
        visits = _only(proposal.visits, [event in wanted for event in events[proposal.visits["option"]].tolist()])
        if len(visits) < len(wanted) or self._trial(vehicle, visits) == math.inf:
            again = self.propose(row)
            if again is None:
                return False
            visits = again.visits
        self.set_route(vehicle, visits)
        self._chain.inserter.vehicle_of[row] = vehicle
        return True

    def standing(self, row: int) -> Proposal:
        """A rider's place on the route as it now is."""
        vehicle = int(self.instance.requests["vehicle"][row])
        return self._proposal(row, vehicle, get_visits(self.routes, vehicle))

    def take_off(self, row: int) -> None:
        """Take a rider off the route, unless that breaks a rule for the others: then its stops stay, unused."""
        vehicle = int(self.instance.requests["vehicle"][row])
        visits = get_visits(self.routes, vehicle)
        visits = _only(visits, self.rows_of(visits) != row)
        if self._trial(vehicle, visits) < math.inf:
            self.set_route(vehicle, visits)

    def replan(self, vehicle: int, method: str) -> None:
        """Solve a shuttle's remaining route again."""
        visits = get_visits(self.routes, vehicle)
        # With two events or fewer, insertion has tried everything.
        if method == "none" or len(visits) <= 2:
            return
        if method == "altmin":
            self.set_route(vehicle, improve_by_altmin(self.instance, vehicle, visits, Budget()))
        elif len(visits) <= EXACT_EVENTS:
            cost = float(self.routes.heads["cost"][vehicle])
            solver = RouteSolver(self.instance, vehicle, riders_of(self.instance, visits), Budget(), cost)
            if not solver.solve((_FIRST_BEAM,)).proven:
                solver.solve_at_once()
            self.set_route(vehicle, visits if solver.outcome.visits is None else solver.outcome.visits)
        else:
            choose_stops(self.instance, self.routes, self._chain.chooser, vehicle)

    def leave_first_stop(self, vehicle: int) -> np.ndarray:
        """Count a route's first stop as made, and let the route start from it. Returns the stop's events."""
        instance, visits = self.instance, get_visits(self.routes, vehicle)
        stop, after = self.routes.stops[vehicle, :2]
        events = np.sort(instance.options["event"][visits["option"][: after["first"]]])
        visits = visits[after["first"] :]
        remaining = np.unique(self.rows_of(visits))
        for event in events.tolist():
            if event & 1:
                instance.requests["overtaken"][remaining[remaining < event >> 1]] += 1
            else:
                instance.requests["picked_up"][event >> 1] = stop["depart"]
        instance.vehicles["start"][vehicle], instance.vehicles["start_s"][vehicle] = stop["place"], stop["depart"]
        self.set_route(vehicle, visits)
        return events

    def set_route(self, vehicle: int, visits: np.ndarray) -> None:
        routes = self.routes
        routes.visits[vehicle, : len(visits)], routes.heads["visits"][vehicle] = visits, len(visits)
        refresh(self.instance, routes, vehicle)

    def rows_of(self, visits: np.ndarray) -> np.ndarray:
        return self.instance.options["event"][visits["option"]] >> 1

    def _trial(self, vehicle: int, visits: np.ndarray) -> float:
        return set_visits(self.instance, self.routes, len(self.instance.vehicles), vehicle, visits)

    def _proposal(self, row: int, vehicle: int, visits: np.ndarray) -> Proposal:
        self._trial(vehicle, visits)
        at = np.flatnonzero(self.rows_of(visits) == row)
        stops = self.routes.stops[-1, np.cumsum(visits["joins"] == 0)[at] - 1]
        ends = map(Visit, visits["option"][at].tolist(), stops["place"].tolist(), stops["depart"].tolist())
        return Proposal(vehicle, visits, *ends)

    def _make_room(self, *, rows: int = 0, options: int = 0, visits: int = 0, window: int = 0) -> None:
        instance, old = self.instance, self._chain
        sizes = (
            len(instance.requests),
            len(instance.options),
            old.routes.visits.shape[1],
            old.inserter.scores.shape[1],
        )
        needs = (rows, options, visits, window)
        if all(need <= size for need, size in zip(needs, sizes, strict=True)):
            return
        rows, options, visits, window = (s if n <= s else 2 * n + 30 for n, s in zip(needs, sizes, strict=True))
        self.instance = instance._replace(
            requests=_padded(instance.requests, rows),
            events=_padded(instance.events, 2 * rows),
            options=_padded(instance.options, options),
        )
        self._chain = new_chain(self.instance, visits, window, self._seed)
        vehicle_of = self._chain.inserter.vehicle_of
        vehicle_of[:], self._chain.inserter.query["rider"] = -1, -1
        vehicle_of[: sizes[0]] = old.inserter.vehicle_of
        for vehicle in range(len(instance.vehicles)):
            self.set_route(vehicle, get_visits(old.routes, vehicle))


def _padded(records: np.ndarray, size: int) -> np.ndarray:
    longer = np.zeros(size, records.dtype)
    longer[: len(records)] = records
    return longer


def _only(visits: np.ndarray, kept: Sequence[bool] | np.ndarray) -> np.ndarray:
    """Some of a route's visits. Those that shared a stop still do."""
    stop = np.cumsum(visits["joins"] == 0)[kept]
    visits = visits[kept]
    visits["joins"], visits["leg_from"] = np.diff(stop, prepend=0) == 0, -1
    return visits
