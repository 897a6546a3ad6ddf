"""A chain with its own scratch, as Python drives it."""

import copy
from collections.abc import Iterable, Mapping

import numpy as np

from streetroute.solvers.core.drives import with_scratch
from streetroute.solvers.core.instance import Instance
from streetroute.solvers.core.route_arrays import VISIT, Routes, empty_routes, get_visits, refresh
from streetroute.solvers.core.solution import Solution, riders_of
from streetroute.solvers.search.annealing import MOST_REMOVED, TALLY, Chain, anneal, build, take_stock
from streetroute.solvers.search.inserter import new_inserter
from streetroute.solvers.search.stop_choice import new_chooser

# The stops of a window that an insertion tries for each gap.
_BREADTH = 1
# The stops that a visit passes on when they are chosen afresh. A search comes back to each route, and needs fewer.
_BEAM, _SEARCH_BEAM = 8, 3


def new_chain(instance: Instance, length: int, widest_window: int, seed: int, beam: int = _BEAM) -> Chain:
    """A chain whose routes have room for `length` visits each."""
    vehicles = len(instance.vehicles)
    riders = len(instance.requests)
    routes = empty_routes(vehicles, riders, length)
    # These two keep only visits, so they need no stops of their own.
    before, best = (
        routes._replace(heads=routes.heads.copy(), visits=np.zeros(routes.visits.shape, VISIT)) for _ in range(2)
    )
    return Chain(
        routes=routes,
        before=before,
        best=best,
        inserter=new_inserter(instance, widest_window, _BREADTH, seed),
        chooser=new_chooser(instance, beam),
        tally=np.zeros(1, TALLY),
        free=np.zeros(0, int),
        absent=np.zeros(riders, int),
        absences=np.zeros(riders, int),
        touched=np.zeros(vehicles, int),
        unsaved=np.zeros(vehicles, np.bool_),
        removed=np.zeros(MOST_REMOVED, int),
        sort_keys=np.zeros(MOST_REMOVED),
    )


class Worker:
    """One thread's chain, on its own copy of what the chain changes in the instance."""

    def __init__(self, instance: Instance, seed: int) -> None:
        riders = len(instance.requests)
        self.instance = instance._replace(
            drives=with_scratch(instance.drives, riders), vehicles=instance.vehicles.copy()
        )
        self._widest_window = int((instance.events["last"] - instance.events["first"]).max())
        length = min(2 * riders, max(2_000, 16 * riders // len(instance.vehicles)))
        self.chain = new_chain(self.instance, length, self._widest_window, seed, _SEARCH_BEAM)
        self.chain.tally["has_windows"] = self._widest_window > 1 or instance.terms.stop_s > 0
        self.steps = 0
        self._random = np.random.default_rng(seed)

    def by_driving_alone(self) -> "Worker":
        """A worker on the same scratch, for whom nothing but driving costs anything."""
        instance = self.instance
        other = copy.copy(self)
        options = instance.options.copy()
        events = instance.events.copy()
        vehicles = instance.vehicles.copy()
        options["walk_cost"] = events["walk_cost"] = vehicles["fixed_cost"] = 0
        requests = instance.requests.copy()
        requests["wait"] = 0
        terms = instance.terms._replace(vehicle=0.0, driving=1.0, wait=0.0, ride=0.0, duty=0.0, unpaid_pause_s=np.inf)
        other.instance = Instance(terms, requests, events, options, vehicles, instance.drives)
        return other

    def load(
        self, routes: Mapping[int, np.ndarray], vehicles: Iterable[int], absent: np.ndarray, *, packs: bool = False
    ) -> None:
        """Take over some vehicles with their routes, and some riders who are on none."""
        instance = self.instance
        own = self.chain.routes
        vehicle_of = self.chain.inserter.vehicle_of
        instance.vehicles["closed"] = 1
        vehicle_of[:] = -1
        own.heads[:] = 0
        self.chain.tally["packs"] = packs
        self.allow_absence(0.0, 0.0)
        vehicles = np.fromiter(vehicles, int)
        for vehicle in routes.keys() & vehicles.tolist():
            visits = routes[vehicle]
            own.visits[vehicle, : len(visits)] = visits
            own.heads["visits"][vehicle] = len(visits)
            vehicle_of[riders_of(instance, visits)] = vehicle
        self.open(vehicles)
        movable = np.flatnonzero((vehicle_of >= 0) & (instance.requests["vehicle"] < 0))
        self.chain = self.chain._replace(free=np.concatenate([movable, absent]))
        take_stock(instance, self.chain)

    def open(self, vehicles: np.ndarray) -> None:
        """Let these vehicles take riders too."""
        closed = self.instance.vehicles["closed"]
        for vehicle in vehicles[closed[vehicles] == 1].tolist():
            closed[vehicle] = 0
            refresh(self.instance, self.chain.routes, vehicle)

    def plan_at_random(self, vehicles: Iterable[int], riders: np.ndarray, halt: np.ndarray) -> Solution:
        """Insert the riders into empty routes, in a random order."""
        self.load({}, vehicles, riders)
        build(self.instance, self.chain, self._random.permutation(riders), halt)
        return self.current()

    def anneal(self, steps: int, temperature: float, halt: np.ndarray) -> None:
        self.steps += anneal(self.instance, self.chain, steps, temperature, halt)

    def allow_absence(self, penalty: float, interest: float) -> None:
        """Let riders be left out at a price. With none, the chain is strict again."""
        self.chain.tally["penalty"] = penalty
        self.chain.tally["interest"] = interest
        if not penalty:
            self.chain.absences[:] = 0

    def vary_stops(self, most: float) -> None:
        """Give each option a random cost, so that the chain tries stops that are not the nearest to its routes."""
        if self._widest_window > 1:
            self.instance.options["walk_cost"] = most * self._random.random(len(self.instance.options))
            for vehicle in np.flatnonzero(self.chain.routes.heads["visits"][:-1]).tolist():
                refresh(self.instance, self.chain.routes, vehicle)

    @property
    def absent(self) -> int:
        return int(self.chain.tally["absent"][0])

    @property
    def fewest_absent(self) -> int:
        return int(self.chain.tally["best_absent"][0])

    def best_figures(self) -> tuple[int, float]:
        """The riders served and the cost of `best`, for a chain over the whole problem."""
        return len(self.instance.requests) - self.fewest_absent, float(self.chain.tally["best_cost"][0])

    def current(self) -> Solution:
        return self._read(self.chain.routes)

    def best(self) -> Solution:
        return self._read(self.chain.best)

    def _read(self, source: Routes) -> Solution:
        heads = source.heads[:-1]
        routes = {vehicle: get_visits(source, vehicle) for vehicle in np.flatnonzero(heads["visits"]).tolist()}
        served = int(heads["visits"].sum() + heads["aboard"][heads["visits"] > 0].sum()) // 2
        return Solution(routes, served, float(heads["cost"].sum()))
