"""The kernels that take longest to compile, with arguments of their types, for other cores to take on a first run."""

from typing import Any

import numpy as np

from streetroute.dispatch import live_riders, live_routes
from streetroute.dispatch.courses import catch_up, extend, standing
from streetroute.dispatch.shortlist import cheapest, no_cells
from streetroute.jit.workers import AsPart
from streetroute.model.drive_times import DriveTable
from streetroute.model.problem import Service, Weights
from streetroute.solvers.budget import NEVER_HALT
from streetroute.solvers.drives import load_drives
from streetroute.solvers.exact import bounds, task
from streetroute.solvers.exact.forward import new_scratch, run_forwards
from streetroute.solvers.exact.labels import new_labels
from streetroute.solvers.exact.states import new_states
from streetroute.solvers.instance import EVENT, OPTION, REQUEST, VEHICLE, Instance, terms_of
from streetroute.solvers.routes import refresh, timetable
from streetroute.solvers.search import annealing, insertion
from streetroute.solvers.search.openings import list_openings
from streetroute.solvers.search.worker import new_chain

Calls = list[tuple[Any, ...]]


def for_one_shuttle() -> Calls:
    """The slowest first, and then from the last that is needed, since this process works from the first."""
    instance, numbers = _instance(), np.zeros((1, 1), np.int64)
    tables, pace = np.zeros((2, 2), np.float32), instance.drives.pace
    start, units, spots, trips = (np.zeros(1, kind) for kind in (task.START, task.UNIT, task.SPOT, task.TRIP))
    one = task.Task(instance.terms, start, units, spots.reshape(1, 1), trips, numbers, tables, tables, pace, pace)
    coarse = bounds.new_coarse(one, numbers[0], 0)
    return [
        (run_forwards, one, new_states(one, 1), coarse, new_labels(one, 1), new_scratch(one, coarse), 0, NEVER_HALT),
        (bounds._k_means, tables, 0),
        (timetable, instance, new_chain(instance, 2, 1, 0).routes, 0, 0),
        (task._fill_reach, one),
        (task._fill_units, instance, one, numbers, 0),
    ]


def for_the_demo() -> Calls:
    """Time that is left over goes to what the next command will need."""
    instance = _instance()
    routes, _, _, inserter, *_ = new_chain(instance, 2, 1, 0)
    parts = (refresh, instance, routes, 0), (insertion.find_insertion, instance, routes, inserter, 0)
    return [*for_one_shuttle(), *_insertion(), *map(AsPart, parts)]


def for_a_fleet() -> Calls:
    instance = _instance()
    anneal = (annealing.anneal, instance, new_chain(instance, 2, 1, 0), 0, 0.0, NEVER_HALT)
    return [*_insertion(), anneal, *for_one_shuttle()]


def for_a_live_service() -> Calls:
    """The first that is needed goes to another core, so that this process begins with the last, which is slowest."""
    instance, ints, floats = _instance(), np.zeros(1, int), np.zeros(1)
    courses = standing([0], [0.0], np.zeros(1, bool))
    (routes, _, _, inserter, *_), cells = new_chain(instance, 2, 1, 0), no_cells()
    return [
        (live_routes.set_route, instance, routes, inserter.vehicle_of, 0, routes.visits[0]),
        *_insertion(),
        (catch_up, instance, routes, courses, 0, 0, 0.0),
        (live_riders._narrow, instance, 0, 0, ints, floats, 0.0),
        (extend, courses, 0, ints, floats, instance.drives.pace, 0.0),
        *for_one_shuttle(),
        (cheapest, instance, routes, inserter, courses, cells, 0, 0.0, 0),
    ]


def _insertion() -> Calls:
    instance = _instance()
    chain = new_chain(instance, 2, 1, 0)
    kernels = (insertion._try_pickup_stops, list_openings)
    return [AsPart((kernel, instance, chain.routes, chain.inserter)) for kernel in kernels]


def _instance() -> Instance:
    terms, drives = terms_of(Service(stop_s=0, weights=Weights())), load_drives(DriveTable([[0.0]]), np.arange(1))
    return Instance(terms, np.zeros(1, REQUEST), np.zeros(2, EVENT), np.zeros(2, OPTION), np.zeros(1, VEHICLE), drives)


CALLS = {
    "the demo": for_the_demo,
    "one shuttle": for_one_shuttle,
    "a fleet": for_a_fleet,
    "a live service": for_a_live_service,
}
