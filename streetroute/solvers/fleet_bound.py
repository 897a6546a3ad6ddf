"""A lower bound on the number of vehicles that some riders need.

It is the largest of three bounds: a clique of riders no two of whom can share a vehicle, and energetic reasoning on
the vehicles' time and on their room. All three are worked out on a relaxation, in which each event is a single point,
and every vehicle has the best of the fleet's shifts and sizes.
"""

import itertools
import math
from collections.abc import Iterable

import numpy as np

from streetroute.jit import as_int, lean_kernel
from streetroute.model.drive_times import MAX_NUMBER, DriveTable
from streetroute.model.problem import Problem, Service, Weights
from streetroute.solvers.core.drives import FROM, focus, load_drives, near
from streetroute.solvers.core.instance import OPTION, Instance, compile_problem, terms_of
from streetroute.solvers.core.route_arrays import Routes, empty_routes, timetable
from streetroute.solvers.core.screening import has_no_shortcut, riders_at_shortcuts, take_shortcuts

# The bound is for so many riders at most, those of the busiest time. Fewer riders need no more vehicles.
_MOST_RIDERS = 250
# Where a call at a stop may shorten a drive, the riders of such stops are looked at too, up to this total.
_MOST_WITH_SHORTCUTS = 500
_CLIQUE_STARTS = 30
_SPAN_ENDS = 24
# Every order of two riders' events: 0 and 1 are the first rider's pickup and drop-off, 2 and 3 the second's.
_ORDERS = np.array([[0, 1, 2, 3], [2, 3, 0, 1], [0, 2, 1, 3], [0, 2, 3, 1], [2, 0, 1, 3], [2, 0, 3, 1]])


def fewest_vehicles(problem: Problem, served_ids: Iterable[str]) -> int:
    """A number of vehicles below which no plan serves just these requests."""
    served = set(served_ids)
    riders = np.flatnonzero([request.id in served for request in problem.requests])
    return fleet_bound(problem, compile_problem(problem)[0], riders) if served else 0


def fleet_bound(problem: Problem, instance: Instance, riders: np.ndarray) -> int:
    """`fewest_vehicles` for some rows of a problem that is already compiled."""
    chosen = _busiest(instance, riders[instance.requests["vehicle"][riders] < 0])
    on_the_way = np.intersect1d(riders, riders_at_shortcuts(problem))
    if len(on_the_way) and has_no_shortcut(instance, seconds=1.0):
        on_the_way = on_the_way[:0]
    listed = np.union1d(chosen, on_the_way)
    if len(chosen) < 2 or len(listed) > _MOST_WITH_SHORTCUTS:
        return 1
    factors = [step.factor for step in problem.pace] or [1.0]
    events = _events_of(listed)
    gaps = _least_gaps(instance, events, max(factors))
    take_shortcuts(gaps, np.flatnonzero(np.isin(events >> 1, on_the_way)), 0.0)
    kept = np.isin(events >> 1, chosen)
    gaps = gaps[kept][:, kept]

    relaxed = _relaxed(problem, instance, chosen, gaps)
    conflicts = np.zeros((len(chosen), len(chosen)), bool)
    _find_conflicts(relaxed, empty_routes(0, len(chosen), 4), conflicts)

    vehicle = relaxed.vehicles[0]
    parties = relaxed.requests
    release = relaxed.options["release"]
    deadline = relaxed.options["deadline"]
    # An event holds its vehicle from the event before it, and a rider takes up room for at least the direct ride.
    np.fill_diagonal(gaps, np.inf)
    approach_s = min(factors) * gaps.min(axis=0)
    ride_s = min(factors) * gaps.diagonal(1)[::2]
    rides = release[::2], deadline[1::2], ride_s
    return max(
        _large_clique(conflicts),
        _energetic_bound(release - approach_s, deadline, approach_s, 1.0),
        _energetic_bound(*rides, parties["seats"] / max(1, vehicle["capacity"])),
        _energetic_bound(*rides, parties["wheelchairs"] / max(1, vehicle["wheelchairs"])),
    )


def _events_of(riders: np.ndarray) -> np.ndarray:
    return np.ravel(2 * riders[:, None] + (0, 1))


def _busiest(instance: Instance, riders: np.ndarray) -> np.ndarray:
    """The riders whose latest pickups lie closest together, in the order of their rows."""
    if len(riders) <= _MOST_RIDERS:
        return riders
    due = np.minimum(instance.events["deadline"][2 * riders], MAX_NUMBER)
    order = np.argsort(due, kind="stable")
    first = np.argmin(due[order[_MOST_RIDERS:]] - due[order[:-_MOST_RIDERS]])
    return np.sort(riders[order[first : first + _MOST_RIDERS]])


def _least_gaps(instance: Instance, events: np.ndarray, slowest_factor: float) -> np.ndarray:
    """The least time from each event's departure to each other's, in seconds of the drive table."""
    drives = np.full((len(events), len(events)), np.inf)
    _fill_least_drives(instance, events, drives)
    dwell_s = instance.terms.stop_s + instance.requests["boarding"][events >> 1]
    # Two events may share a stop if their windows are no further apart than some place is from itself.
    may_share = drives <= instance.drives.table[FROM].diagonal().max(initial=0)
    # A little is taken off for the rounding of single precision.
    return np.where(may_share, 0.0, (drives + dwell_s / slowest_factor) * (1 - 1e-6))


@lean_kernel
def _fill_least_drives(instance: Instance, events: np.ndarray, drives: np.ndarray) -> None:
    for row, event in enumerate(events):
        slot = focus(instance.drives, instance.events, instance.options, event >> 1)
        for column, other in enumerate(events):
            for option in instance.options[instance.events[other].first : instance.events[other].last]:
                drives[row, column] = min(
                    drives[row, column], near(instance.drives, slot, event & 1, FROM, option.place)
                )


def _relaxed(problem: Problem, instance: Instance, riders: np.ndarray, gaps: np.ndarray) -> Instance:
    """An instance with a place for each event, the gaps as its drives, and one vehicle that is next to every place."""
    fleet = instance.vehicles
    vehicle = fleet[:1].copy()
    for name in ("capacity", "wheelchairs", "end_s", "max_duration"):
        vehicle[name] = fleet[name].max()
    vehicle["start_s"] = fleet["start_s"].min()
    vehicle["start"] = len(gaps)
    vehicle["end"] = -1
    requests = instance.requests[riders]
    requests["boarding"] = 0
    events = instance.events[_events_of(riders)]
    options = np.zeros(len(events), OPTION)
    options["event"] = options["place"] = np.arange(len(events))
    options["release"] = np.maximum(events["release"], vehicle["start_s"])
    options["deadline"] = np.minimum(events["deadline"], vehicle["end_s"].clip(max=MAX_NUMBER))
    table = DriveTable(np.pad(gaps.clip(max=MAX_NUMBER), (0, 1)))
    drives = load_drives(table, np.arange(len(table)), problem.pace)
    return Instance(terms_of(Service(stop_s=0, weights=Weights())), requests, events, options, vehicle, drives)


@lean_kernel
def _find_conflicts(relaxed: Instance, trial: Routes, conflicts: np.ndarray) -> None:
    """Mark each two riders whom the vehicle can serve in no order."""
    trial.heads[0].visits = 4
    for one in range(len(conflicts)):
        for other in range(one):
            events = (2 * one, 2 * one + 1, 2 * other, 2 * other + 1)
            for order in _ORDERS:
                for position, visit in enumerate(trial.visits[0]):
                    visit.option = events[order[position]]
                    visit.leg_from = -1
                if timetable(relaxed, trial, as_int(0), as_int(0)) < np.inf:
                    break
            else:
                conflicts[one, other] = conflicts[other, one] = True


def _large_clique(conflicts: np.ndarray) -> int:
    """The size of a clique that is grown greedily, from each of the riders with most conflicts in turn."""
    largest = 1
    for start in np.argsort(-conflicts.sum(axis=1), kind="stable")[:_CLIQUE_STARTS]:
        size = 1
        candidates = np.flatnonzero(conflicts[start])
        while len(candidates):
            among = conflicts[candidates][:, candidates]
            candidates = candidates[among[among.sum(axis=1).argmax()]]
            size += 1
        largest = max(largest, size)
    return largest


def _energetic_bound(release: np.ndarray, deadline: np.ndarray, duration: np.ndarray, share: np.ndarray | float) -> int:
    """The vehicles needed for tasks that each take up a `share` of one, for a `duration` within their time window.

    However a task is placed, a part of it may have to fall into a given span of time. Those parts must fit the span.
    """
    most = 0.0
    for begin, end in itertools.product(_some_of(release), _some_of(deadline)):
        if end > begin:
            outside = np.maximum(begin - release, deadline - end).clip(0)
            inside = np.clip(duration - outside, 0, end - begin)
            # A second is added to the span, so that rounding cannot tip the count.
            most = max(most, np.sum(share * inside) / (end - begin + 1))
    return math.ceil(most)


def _some_of(times: np.ndarray) -> np.ndarray:
    return np.unique(np.quantile(times, np.linspace(0, 1, _SPAN_ENDS), method="nearest"))
