"""The dynamic programme for one task: its memory, its backward bounds, and forward passes over it."""

import math
from typing import NamedTuple

import numpy as np

from streetroute.solvers.core.budget import Budget
from streetroute.solvers.core.traffic_factor import arrival
from streetroute.solvers.exact.bounds import group_places, new_group_bounds, run_backwards
from streetroute.solvers.exact.branching import TimeBounds, narrowed
from streetroute.solvers.exact.forward import new_scratch, run_forwards
from streetroute.solvers.exact.labels import new_label_pool
from streetroute.solvers.exact.states import States, list_all_states, new_states
from streetroute.solvers.exact.task import EXACT_KEYS, Task

# These three keep a solve within about 5 GB.
MOST_STATES = 12_000_000
_MOST_LABELS = 25_000_000
_MOST_BOUNDS = 750_000_000
# Listing one state and bounding it coarsely takes about this long.
_SECONDS_A_STATE = 2e-6
_UNTIMED_S = 10.0
_FEWEST_GROUPS, _MOST_GROUPS = 64, 192
# Beyond so many bounds, finer groups cost the backward pass more than they save the forward one.
_BOUNDS_WORTH_IT = 120_000_000


class PassResult(NamedTuple):
    """What a forward pass found.

    Attributes:
        stops: The best path as (place, units) for each stop, or None if no path beat the cost given.
        cost: That path's cost.
        bound: A lower bound on every path.
        out_of_room: Whether the pass was cut short.
        times: The path's departure for each unit, then its end and its start.
    """

    stops: list[tuple[int, list[int]]] | None
    cost: float
    bound: float
    out_of_room: bool
    times: np.ndarray


class DynamicProgramme:
    """The tables of one task. `places` maps the programme's places back to the task's."""

    def __init__(self, task: Task, budget: Budget) -> None:
        self._task = task
        self._budget = budget
        self.places = np.arange(task.spots.shape[1])
        self._states: States | None = None
        self._groups = new_group_bounds(task, np.zeros(len(self.places), int), 0)
        self._labels = new_label_pool(task, min(_MOST_LABELS, 64 * self._most_states() * len(self.places)))

    def _most_states(self) -> int:
        """Each rider is either waiting, aboard or delivered, which bounds the number of states."""
        task = self._task
        waiting = int(np.count_nonzero(task.trips["pickup"] >= 0))
        return min(3**waiting * 2 ** (len(task.trips) - waiting), 2 ** len(task.units), MOST_STATES) + 1

    def add_completion_bounds(self, seconds: float) -> bool:
        """Run the programme backwards over groups of stops, if the states fit in memory and in `seconds`."""
        task = self._task
        halt = self._budget.halt
        affordable = (seconds if math.isfinite(seconds) else _UNTIMED_S) / _SECONDS_A_STATE
        states = new_states(task, int(min(self._most_states(), affordable + 1000)))
        if len(task.units) > EXACT_KEYS or not list_all_states(task, states, np.zeros((2, len(task.units)), int), halt):
            return False
        count = int(states.used[0])
        # The time for a state grows with the square of the groups, beyond about 128 of them.
        worth = max(_FEWEST_GROUPS, _BOUNDS_WORTH_IT // count)
        most_groups = min(_MOST_GROUPS, worth, _MOST_BOUNDS // count, 128 * math.sqrt(max(1, affordable / count)))
        group_of = group_places(task, max(1, int(most_groups) // 16 * 16))
        order = np.argsort(group_of, kind="stable")
        with_ends = np.append(order, len(order))
        task = task._replace(
            spots=task.spots.take(order, axis=1),
            drive=task.drive.take(with_ends, axis=0).take(with_ends, axis=1),
            reach=task.reach[with_ends],
        )
        groups = new_group_bounds(task, group_of[order], count)
        if not run_backwards(task, states, groups, halt):
            return False
        self._task = task
        self._states = states
        self._groups = groups
        self.places = order
        self._labels.shortcuts[:] = 0
        return True

    def run(
        self, width: int, upper: float, *, keeps_limits: bool = False, halt: np.ndarray | None = None
    ) -> PassResult:
        """Look for a path cheaper than `upper`. A `width` of 0 keeps every state."""
        return self._run(self._task, width, upper, keeps_limits, self._budget.halt if halt is None else halt)

    def run_within(self, bounds: TimeBounds, upper: float) -> PassResult:
        """A complete pass under further bounds on its times. The backward bound knows no clock, so it still holds."""
        if self._states is not None:
            listed = self._states.records[: self._states.used[0]]
            listed["has_deadline"] = True
            listed["horizon"] = np.maximum(listed["horizon"], bounds.release.max())
        return self._run(narrowed(self._task, bounds), 0, upper, False, self._budget.halt)

    def _run(self, task: Task, width: int, upper: float, keeps_limits: bool, halt: np.ndarray) -> PassResult:
        labels = self._labels
        status = self._labels.status[0]
        room = self._most_states()
        if width:
            room = min(room, 4_000 + 16 * width * len(task.units) ** 2)
        states = self._states or new_states(task, room)
        status["upper"] = upper
        status["keeps_limits"] = keeps_limits
        scratch = new_scratch(task, self._groups)
        run_forwards(task, states, self._groups, labels, scratch, width, halt)
        bound = -math.inf if keeps_limits else float(min(status["upper"], status["dropped"]))
        times = np.full(len(task.units) + 2, task.start["time"][0])
        out_of_room = bool(status["out_of_room"])
        if status["best"] < 0:
            return PassResult(None, upper, bound, out_of_room, times)
        stops = []
        label = labels.records[status["best"]]
        cost = float(label["bound"])
        times[-2] = arrival(task.pace, float(label["time"]), float(task.drive[label["place"], -1]))
        while label["state"]:
            parent = labels.records[label["parent"]]
            served = states.done[label["state"]] ^ states.done[parent["state"]]
            units = np.flatnonzero(np.unpackbits(served.view(np.uint8), bitorder="little"))
            stops.append((int(self.places[label["place"]]), units.tolist()))
            times[units] = label["time"]
            label = parent
        return PassResult(stops[::-1], cost, bound, out_of_room, times)
