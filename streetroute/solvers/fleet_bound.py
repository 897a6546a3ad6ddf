"""A lower bound on the vehicles that some riders need.

It is the largest of three: a clique of riders no two of whom can share a vehicle, the least driving and dwelling
that falls into some span of time, and the least seat-seconds that do. All rest on **gaps**: the least time from
one event's departure to another's, over all the places of their windows, at a pace of 1.
"""

import itertools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from streetroute.jit import inline_kernel, kernel
from streetroute.model.pace import Pace
from streetroute.model.problem import Problem
from streetroute.solvers.core.drives import FROM, TO, focus, near
from streetroute.solvers.core.instance import Instance, compile_problem, record
from streetroute.solvers.core.screening import has_no_shortcut, riders_at_shortcuts

# Gaps are worked out for this many riders at most, those of the busiest time. Fewer riders need no more vehicles.
_MOST_RIDERS, _MOST_RIDERS_BY_HUBS = 1_000, 250
_MOST_SHIFTS = 20
_CLIQUE_STARTS = 30
_SPAN_ENDS = 24
_SLACK_S = 0.01
_NEVER_S = 1e12
# Every order of two riders' events: 0 and 1 are the first rider's pickup and drop-off, 2 and 3 the second's.
_ORDERS = np.array([o for o in itertools.permutations(range(4)) if o.index(0) < o.index(1) and o.index(2) < o.index(3)])

# `load` and `chairs` are what the event adds to the vehicle.
_EVENT = record(floats="release deadline boarding max_ride load chairs")
_SHIFT = record(floats="start_s end_s max_duration seats chairs")


class _Gaps(NamedTuple):
    """Between events, to each from the nearest start, and from each to the nearest end."""

    between: np.ndarray
    approach: np.ndarray
    home: np.ndarray


def fewest_vehicles(problem: Problem, served_ids: Iterable[str]) -> int:
    """No plan that serves just these requests uses fewer vehicles."""
    served = set(served_ids)
    riders = np.array([row for row, request in enumerate(problem.requests) if request.id in served], int)
    return fleet_bound(problem, compile_problem(problem)[0], riders) if len(riders) else 0


def fleet_bound(problem: Problem, instance: Instance, riders: np.ndarray) -> int:
    """`fewest_vehicles` for rows of a problem that is already compiled."""
    carriers = instance.requests["vehicle"][riders]
    least = max(min(1, len(riders)), len(np.unique(carriers[carriers >= 0])))
    shifts = np.array([(v.start_s, v.end_s, v.max_duration_s, v.capacity, v.wheelchairs) for v in problem.vehicles])
    shifts = np.minimum(shifts, _NEVER_S).view(_SHIFT)[:, 0]
    pace = np.array([(step.from_s, step.factor) for step in problem.pace or [Pace(0, 1)]], float)
    most = _MOST_RIDERS if instance.drives.table.size else _MOST_RIDERS_BY_HUBS
    chosen = _busiest(_events(problem, instance, riders[carriers < 0], shifts), most, riders[carriers < 0])
    if len(chosen) < 2:
        return least
    gaps = _true_gaps(problem, instance, chosen, riders, instance.terms.stop_s / pace[:, 1].max())
    events, quickest = _events(problem, instance, chosen, shifts), pace[:, 1].min()
    events["release"] = np.maximum(events["release"], shifts["start_s"].min() + quickest * gaps.approach)
    events["deadline"] = np.minimum(events["deadline"], shifts["end_s"].max() - quickest * gaps.home)
    rides = _narrow_by_rides(events, gaps.between, pace)
    clique = _large_clique(_conflicts(events, gaps.between, _distinct(shifts), pace))
    # Each event holds its vehicle from the event before it, or from the start.
    np.fill_diagonal(gaps.between, np.inf)
    work = quickest * np.minimum(gaps.between.min(axis=0), gaps.approach)
    ones, pickups, dropoffs = np.ones(len(events)), events[::2], events[1::2]
    aboard = (pickups["release"], dropoffs["deadline"], rides)
    return max(
        least,
        clique,
        _fit_work(events["release"] - work, events["deadline"], work, ones, shifts, np.ones(len(shifts))),
        _fit_work(*aboard, pickups["load"], shifts, shifts["seats"]),
        _fit_work(*aboard, pickups["chairs"], shifts, shifts["chairs"]),
    )


def _events(problem: Problem, instance: Instance, riders: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    events, known = np.zeros((len(riders), 2), _EVENT), instance.events.reshape(-1, 2)[riders]
    events["release"] = np.maximum(known["release"], shifts["start_s"].min())
    events["deadline"] = np.minimum(known["deadline"], shifts["end_s"].max())
    for name in ("boarding", "max_ride"):
        events[name] = instance.requests[name][riders, None]
    events["load"] = np.outer(instance.requests["seats"][riders], (1, -1))
    events["chairs"] = np.outer([problem.requests[row].wheelchairs for row in riders], (1, -1))
    return events.ravel()


def _busiest(events: np.ndarray, count: int, riders: np.ndarray) -> np.ndarray:
    """So many of the riders, those whose deadlines lie closest together."""
    if len(riders) <= count:
        return riders
    order = np.argsort(events["deadline"][::2], kind="stable")
    due = events["deadline"][::2][order]
    first = int(np.argmin(due[count - 1 :] - due[: len(due) - count + 1]))
    return riders[order[first : first + count]]


def _true_gaps(problem: Problem, instance: Instance, chosen: np.ndarray, riders: np.ndarray, pause: float) -> _Gaps:
    """Gaps for the chosen riders' events that hold even by way of the other riders' stops."""
    starts, ends = (np.unique(instance.vehicles[side]).astype(int) for side in ("start", "end"))
    unpaced = instance._replace(terms=instance.terms._replace(stop_s=float(pause)))
    on_the_way = np.intersect1d(riders, riders_at_shortcuts(problem))
    if not len(on_the_way) or has_no_shortcut(unpaced, 1.0):
        return _gaps(instance, chosen, starts, ends, pause)
    size, listed = 2 * len(chosen), np.append(chosen, np.setdiff1d(on_the_way, chosen))
    if len(listed) > _MOST_RIDERS:
        return _Gaps(np.zeros((size, size), np.float32), np.zeros(size), np.zeros(size))
    between, approach, home = _gaps(instance, listed, starts, ends, pause)
    vias = np.flatnonzero(np.isin(listed, on_the_way).repeat(2))
    _close(between, vias)
    approach = np.minimum(approach, (approach[vias, None] + between[vias]).min(axis=0))
    home = np.minimum(home, (between[:, vias] + home[vias]).min(axis=1))
    return _Gaps(between[:size, :size].copy(), approach[:size], home[:size])


@kernel
def _gaps(instance: Instance, riders: np.ndarray, starts: np.ndarray, ends: np.ndarray, pause: float) -> _Gaps:
    size, drives = 2 * len(riders), instance.drives
    gaps = _Gaps(np.empty((size, size), np.float32), np.full(size, np.inf), np.full(size, np.inf))
    places = instance.options["place"].copy()
    marked_by = np.full(places.max() + 1, -1)
    for row in range(size):
        slot, side = focus(drives, instance.events, instance.options, riders[row >> 1]), row & 1
        event = instance.events[2 * riders[row >> 1] + side]
        for option in range(event.first, event.last):
            marked_by[places[option]] = row
        for column in range(size):
            other, least = instance.events[2 * riders[column >> 1] + (column & 1)], np.inf
            for option in range(other.first, other.last):
                if marked_by[places[option]] == row:
                    least = 0.0
                    break
                least = min(least, near(drives, slot, side, FROM, places[option]) + pause)
            gaps.between[row, column] = least
        for start in starts:
            gaps.approach[row] = min(gaps.approach[row], near(drives, slot, side, TO, start) + pause)
        for end in ends:
            gaps.home[row] = min(gaps.home[row], near(drives, slot, side, FROM, end) if end >= 0 else 0.0)
    return gaps


@kernel
def _close(gaps: np.ndarray, vias: np.ndarray) -> None:
    """Floyd and Warshall's shortest paths by way of some events, in place."""
    for via in vias:
        onward = gaps[via].copy()
        for row in gaps:
            lead = row[via]
            for column in range(len(row)):
                through = lead + onward[column]
                row[column] = through if through < row[column] else row[column]


@inline_kernel
def _least_factor(pace: np.ndarray, from_s: float, until_s: float) -> float:
    least = pace[0, 1]
    for step in range(1, len(pace)):
        if pace[step, 0] <= from_s:
            least = pace[step, 1]
        elif pace[step, 0] < until_s:
            least = min(least, pace[step, 1])
    return least


@kernel
def _narrow_by_rides(events: np.ndarray, gaps: np.ndarray, pace: np.ndarray) -> np.ndarray:
    """Each rider's least time aboard, for which the times of the two events are made to leave room."""
    rides = np.zeros(len(events) // 2)
    for rider in range(len(rides)):
        pickup, dropoff = events[2 * rider], events[2 * rider + 1]
        factor = _least_factor(pace, pickup.release, dropoff.deadline)
        rides[rider] = factor * gaps[2 * rider, 2 * rider + 1] + dropoff.boarding
        pickup.deadline = min(pickup.deadline, dropoff.deadline - rides[rider])
        dropoff.release = max(dropoff.release, pickup.release + rides[rider])
    return rides


def _distinct(shifts: np.ndarray) -> np.ndarray:
    """One of each shift, or where there are many, one that has the best of them all."""
    distinct = np.unique(shifts)
    if len(distinct) <= _MOST_SHIFTS:
        return distinct
    most = (shifts[name].max() for name in ("end_s", "max_duration", "seats", "chairs"))
    return np.array([(shifts["start_s"].min(), *most)], _SHIFT)


@kernel
def _conflicts(events: np.ndarray, gaps: np.ndarray, shifts: np.ndarray, pace: np.ndarray) -> np.ndarray:
    """For each two riders, whether no vehicle can serve both."""
    count, path = len(events) // 2, np.zeros(4, np.int64)
    conflicts = np.zeros((count, count), np.bool_)
    for one in range(count):
        for other in range(one):
            from_s = min(events[2 * one].release, events[2 * other].release)
            factor = _least_factor(pace, from_s, max(events[2 * one + 1].deadline, events[2 * other + 1].deadline))
            fits = False
            for order in _ORDERS:
                for position in range(4):
                    path[position] = 2 * (one if order[position] < 2 else other) + (order[position] & 1)
                for shift in shifts:
                    fits = fits or _may_serve(events, gaps, path, shift, factor)
            conflicts[one, other] = conflicts[other, one] = not fits
    return conflicts


@inline_kernel
def _may_serve(events: np.ndarray, gaps: np.ndarray, path: np.ndarray, shift: np.record, factor: float) -> bool:
    """False only if the events cannot be served in this order."""
    time, busy, load, chairs, first_on, second_on = shift.start_s, 0.0, 0.0, 0.0, 0.0, 0.0
    for position in range(4):
        event = events[path[position]]
        gap = factor * gaps[path[position - 1], path[position]] if position else 0.0
        gap += event.boarding if gap > 0 else 0.0
        time, busy = max(time + gap, event.release), busy + gap
        load, chairs = load + event.load, chairs + event.chairs
        ride = 0.0
        if path[position] & 1:
            ride = busy - (first_on if path[position] - 1 == path[0] else second_on)
        elif position:
            second_on = busy
        late = max(time - min(event.deadline, shift.end_s), ride - event.max_ride)
        if late > _SLACK_S + 1e-6 * busy or load > shift.seats or chairs > shift.chairs:
            return False
    return max(busy, time - events[path[0]].deadline) <= shift.max_duration + _SLACK_S + 1e-6 * busy


def _large_clique(conflicts: np.ndarray) -> int:
    """Greedily, from each of the riders with most conflicts: add the one that conflicts with most of those left."""
    largest = 1
    for start in np.argsort(-conflicts.sum(axis=1), kind="stable")[:_CLIQUE_STARTS]:
        size, left = 1, conflicts[start].copy()
        degree = conflicts[left].sum(axis=0)
        while size + left.sum() > largest and left.any():
            added = conflicts[np.argmax(np.where(left, degree, -1))]
            degree -= conflicts[left & ~added].sum(axis=0)
            size, left = size + 1, left & added
        largest = max(largest, size)
    return largest


def _fit_work(
    release: np.ndarray, deadline: np.ndarray, work: np.ndarray, need: np.ndarray, shifts: np.ndarray, room: np.ndarray
) -> int:
    """The vehicles for tasks that each take `need` of a vehicle's `room`, for `work` seconds within their times.

    This is energetic reasoning: however a task is placed, some of it may have to fall into a given span.
    """
    most = 0
    for begin, end in itertools.product(_some_of(release), _some_of(deadline)):
        inside = np.minimum(np.minimum(work, end - begin), work - np.maximum(begin - release, deadline - end))
        energy = np.maximum(0, (1 - 1e-6) * inside - _SLACK_S) @ need
        if energy > 0:
            on_duty = np.minimum(end, shifts["end_s"]) - np.maximum(begin, shifts["start_s"])
            supply = np.sort(room * np.clip(on_duty, 0, shifts["max_duration"]))[::-1].cumsum()
            most = max(most, 1 + int(np.searchsorted(supply, energy)))
    return most


def _some_of(times: np.ndarray) -> Sequence[float]:
    return np.unique(np.quantile(times, np.linspace(0, 1, _SPAN_ENDS), method="nearest")).tolist()
