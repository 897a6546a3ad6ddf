"""The kernels that take longest to compile, with arguments of their types, for other cores to take on a first run."""

from typing import Any

import numpy as np

from streetroute.jit.workers import AsPart
from streetroute.live.fleet import live_riders, live_routes
from streetroute.live.fleet.current_paths import catch_up, extend, heading, standing
from streetroute.live.fleet.shortlist import cheapest, no_cells
from streetroute.model.drive_times import DriveTable
from streetroute.model.problem import Service, Weights
from streetroute.solvers.baselines.altmin import stop_labels
from streetroute.solvers.core.budget import NEVER_HALT
from streetroute.solvers.core.drives import focus, load_drives
from streetroute.solvers.core.instance import EVENT, OPTION, REQUEST, VEHICLE, Instance, terms_of
from streetroute.solvers.core.route_arrays import refresh, timetable
from streetroute.solvers.exact import bounds, task
from streetroute.solvers.exact.forward import new_scratch, run_forwards
from streetroute.solvers.exact.labels import new_label_pool
from streetroute.solvers.exact.states import list_all_states, new_states
from streetroute.solvers.search import annealing, insertion
from streetroute.solvers.search.openings import list_openings
from streetroute.solvers.search.worker import new_chain

Calls = list[tuple[Any, ...]]


def for_one_shuttle() -> Calls:
    """The slowest first, and then from the last that is needed, since this process works from the first."""
    instance, one, ints, floats = _instance(), _task(), np.zeros(1, int), np.zeros(1, np.float32)
    coarse, states, table = bounds.new_group_bounds(one, ints, 0), new_states(one, 1), one.drive
    return [
        (run_forwards, one, states, coarse, new_label_pool(one, 1), new_scratch(one, coarse), 0, NEVER_HALT),
        (task._fill_reach, one, np.zeros((1, 1)), ints),
        (task._fill_units, instance, one, one.before, 0),
        (bounds._run_backwards, one, states, coarse, table, floats, ints, ints, NEVER_HALT),
        (list_all_states, one, states, one.before, NEVER_HALT),
        (timetable, instance, new_chain(instance, 2, 1, 0).routes, 0, 0),
    ]


def for_the_demo() -> Calls:
    """Time that is left over goes to what the next command will need."""
    instance, one = _instance(), _task()
    routes, _, _, inserter, *_ = new_chain(instance, 2, 1, 0)
    chain = stop_labels.OrderLabels(np.zeros(1, stop_labels.STEP), np.zeros(1, stop_labels.LABEL), one.before)
    parts = (refresh, instance, routes, 0), (insertion.find_insertion, instance, routes, inserter, 0)
    altmin = (stop_labels.arcs_within, one, chain, 0.0), (stop_labels._forwards, one, chain)
    return [*for_one_shuttle(), *altmin, *_insertion(), *map(AsPart, parts)]


def for_a_fleet() -> Calls:
    instance = _instance()
    anneal = (annealing.anneal, instance, new_chain(instance, 2, 1, 0), 0, 0.0, NEVER_HALT)
    return [*_insertion(), anneal, *for_one_shuttle()]


def for_a_live_service() -> Calls:
    """The last is by far the slowest. This process takes it, and finds its largest parts done by then."""
    instance, ints, floats = _instance(), np.zeros(1, int), np.zeros(1)
    courses = standing([0], [0.0], np.zeros(1, bool))
    (routes, _, _, inserter, *_), cells = new_chain(instance, 2, 1, 0), no_cells()
    return [
        *_insertion(),
        AsPart((insertion.find_insertion, instance, routes, inserter, 0)),
        (live_routes.set_route, instance, routes, inserter.vehicle_of, 0, routes.visits[0]),
        (live_routes.stop_of, instance, routes, 0, 0),
        (live_riders._narrow, instance, 0, 0, ints, floats, 0.0),
        (catch_up, instance, routes, courses, 0, 0, 0.0),
        (live_routes.draft, instance, routes, 0, routes.visits[0], 0, 0, True),
        (heading, instance, routes, courses, 0, 0, True),
        (live_routes.pass_first_stop, instance, routes, 0, 0),
        (live_riders._unfocus, instance, 0),
        (extend, courses, 0, ints, floats, instance.drives.pace, 0.0),
        *for_one_shuttle(),
        (cheapest, instance, routes, inserter, courses, cells, 0, 0.0, 0),
    ]


def _insertion() -> Calls:
    instance = _instance()
    chain = new_chain(instance, 2, 1, 0)
    kernels = (insertion._try_pickup_stops, list_openings)
    calls = [(kernel, instance, chain.routes, chain.inserter) for kernel in kernels]
    return list(map(AsPart, [(focus, instance.drives, instance.events, instance.options, 0), *calls]))


def _task() -> task.Task:
    instance, table = _instance(), np.zeros((2, 2), np.float32)
    start, units, spots, trips = (np.zeros(1, kind) for kind in (task.START, task.UNIT, task.SPOT, task.TRIP))
    numbers, pace = np.zeros((1, 1), np.int64), instance.drives.pace
    return task.Task(instance.terms, start, units, spots.reshape(1, 1), trips, numbers, table, table, pace, pace)


def _instance() -> Instance:
    terms, drives = terms_of(Service(stop_s=0, weights=Weights())), load_drives(DriveTable([[0.0]]), np.arange(1))
    return Instance(terms, np.zeros(1, REQUEST), np.zeros(2, EVENT), np.zeros(2, OPTION), np.zeros(1, VEHICLE), drives)


CALLS = {
    "the demo": for_the_demo,
    "one shuttle": for_one_shuttle,
    "a fleet": for_a_fleet,
    "a live service": for_a_live_service,
}
