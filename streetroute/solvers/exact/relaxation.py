"""The tables of a programme that counts riders, and forgets who they are.

A layer is a number of riders delivered and a number aboard. That is enough to know the cost of a second. There is
no clock, so nobody is waited for, and of the rules only the room aboard is left. Any route is a path through the
layers that costs no more than the route does.
"""

from typing import NamedTuple

import numpy as np

from streetroute.solvers.core.instance import Instance, record
from streetroute.solvers.exact.bounds import group_places
from streetroute.solvers.exact.task import Task, new_task, units_of

# An event at one place. The calls of a place follow each other, drop-offs first, and the first one `opens` it.
CALL = np.dtype(
    [(name, "u2") for name in ("rider", "drops", "place", "group", "opens")] + [("walk", "f4"), ("boarding", "f4")],
    align=True,
)
# The cost of a second of the table, of a stop, and of a second of boarding. A `stage` is a run of layers.
LAYER = record(ints="stage", floats="drive_rate stop_cost boarding_rate")
WAITING, ABOARD = 0, 1
_STAGES = 8
# A rider's prices change fastest at the edges of their windows, so groups should not lie across those.
_WINDOW_WEIGHT = 2.0
# Longer drives are cut to this, so that the ascent's sums stay finite.
_LONGEST_DRIVE_S = 1e6


class Relaxation(NamedTuple):
    """Places are sorted by group: those of g run from `first[g]`, and the calls of place p from `first_call[p]`.

    `approach[h, p]` is the least drive from place p into group h, and `between[h, g]` that from group g. `out` and
    `home` are the first drive and the last. `status` has each rider's at the start, and `fixed` is the cost by then.
    """

    fixed: float
    layers: np.ndarray
    status: np.ndarray
    calls: np.ndarray
    first_call: np.ndarray
    first: np.ndarray
    group_of: np.ndarray
    drive: np.ndarray
    approach: np.ndarray
    between: np.ndarray
    out: np.ndarray
    home: np.ndarray


def new_relaxation(instance: Instance, groups: int) -> Relaxation:
    """For vehicle 0 and all riders, whose windows must not be empty. Given clusters are left out."""
    events, places = instance.events.copy(), np.unique(instance.options["place"])
    events["cluster"] = -1
    units = units_of(instance._replace(events=events), np.arange(len(instance.requests)))
    task = new_task(instance, 0, units, places, may_join=True)
    np.minimum(task.drive, _LONGEST_DRIVE_S, out=task.drive)
    group_of = group_places(task, groups, _WINDOW_WEIGHT)
    order = np.argsort(group_of, kind="stable")
    group_of, drive = group_of[order], task.drive.take(order, axis=0).take(order, axis=1)
    first, calls = np.searchsorted(group_of, np.arange(group_of[-1] + 2)), _calls(task, order, group_of)
    approach = np.ascontiguousarray(np.minimum.reduceat(drive, first[:-1], axis=1).T)
    return Relaxation(
        float(task.start["cost"][0]),
        _layers(task),
        np.where(task.trips["pickup"] < 0, ABOARD, WAITING),
        calls,
        np.searchsorted(calls["place"], np.arange(len(order) + 1)),
        first.astype(np.uint32),
        group_of.astype(np.uint32),
        drive,
        approach,
        np.minimum.reduceat(approach, first[:-1], axis=1),
        task.drive[-1, order],
        task.drive[order, -1],
    )


def coarsened(fine: Relaxation) -> Relaxation:
    """A likeness with a place for each group. Its drives lie between the least and the mean, so it is no bound."""
    first, sizes = fine.first[:-1], np.diff(fine.first)
    mean = np.add.reduceat(np.add.reduceat(fine.drive, first, axis=0), first, axis=1) / sizes / sizes[:, None]
    into, calls = ((fine.between + mean.T) / 2).astype(np.float32, order="C"), fine.calls.copy()
    calls["place"], groups = calls["group"], np.arange(len(first) + 1, dtype=np.uint32)
    out, home = (np.minimum.reduceat(drives, first) for drives in (fine.out, fine.home))
    places = fine.first_call[fine.first], groups, groups[:-1]
    return Relaxation(fine.fixed, fine.layers, fine.status, calls, *places, into.T.copy(), into, into, out, home)


def _layers(task: Task) -> np.ndarray:
    """A row for each number of riders delivered, and a column for each number aboard."""
    terms, start, riders = task.terms, task.start[0], len(task.trips)
    aboard, dropoffs = int(start["pickups"]), task.units[task.trips["dropoff"]]
    room_taken = np.sort(-dropoffs["seats"] - dropoffs["wheelchairs"]).cumsum()
    most = max(1, aboard, int(np.count_nonzero(room_taken <= int(start["capacity"]) + int(start["spaces"]))))
    layers = np.zeros((riders + 1, most + 1), LAYER)
    done, load = np.indices(layers.shape)
    without_rides, events = terms.vehicle + terms.duty + terms.wait * (riders - done - load).clip(0), len(task.units)
    layers["stage"] = (2 * done + load - aboard).clip(0, events) * min(_STAGES, events) // (events + 1)
    layers["drive_rate"] = (without_rides + terms.ride * load + terms.driving) * start["cheapest"]
    layers["stop_cost"] = (without_rides + terms.ride * load) * terms.stop_s
    # Boarding is paid at the rate on arrival. This one is no higher, since no event of the stop can have raised it.
    layers["boarding_rate"] = without_rides + min(terms.ride, terms.wait) * load
    return layers


def _calls(task: Task, order: np.ndarray, group_of: np.ndarray) -> np.ndarray:
    walks, rider_of = task.spots["walk_cost"].T[order], np.zeros(len(task.units), int)
    waiting = np.flatnonzero(task.trips["pickup"] >= 0)
    rider_of[task.trips["dropoff"]], rider_of[task.trips["pickup"][waiting]] = np.arange(len(task.trips)), waiting
    place, unit = np.nonzero(np.isfinite(walks))
    calls = np.zeros(len(place), CALL)
    calls["rider"], calls["drops"] = rider_of[unit], task.units["dropoffs"][unit]
    calls["place"], calls["group"], calls["opens"] = place, group_of[place], np.diff(place, prepend=-1) != 0
    calls["walk"], calls["boarding"] = walks[place, unit], task.units["boarding"][unit]
    return calls
