"""Fit absent riders into a given fleet, whatever that costs.

The chains count the steps that each rider has been absent, and accept a step that swaps absent riders for ones
with lower counts (Christiaens and Vanden Berghe). They place riders by driving alone, which leaves the most room.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from streetroute.solvers.core.solution import Solution, solution_of
from streetroute.solvers.search.parallel_annealing import CHUNK, Crew, cost_per_rider
from streetroute.solvers.search.phase_budget import Effort
from streetroute.solvers.search.worker import Worker

_TEMPERATURE = 0.1
# With one rider absent, a full stint gives up after this many steps for each rider that brought no gain.
_PATIENCE = 4_000
_SPELL = 4 * CHUNK
_MANY = 10
_VARIETY = 0.5


class Start(NamedTuple):
    """Routes to begin with, the vehicles that may be used, and the riders to fit in."""

    routes: Mapping[int, np.ndarray]
    vehicles: Sequence[int]
    absent: np.ndarray


class Packer:
    def __init__(self, crew: Crew, effort: Effort) -> None:
        self._crew, self._effort = crew, effort
        self._workers = [worker.by_driving_alone() for worker in crew.workers]

    def pack(self, starts: Sequence[Start], share: float) -> Solution:
        """Run a chain on each thread, from the starts in turn. The solution that leaves out fewest."""
        budget, stint, workers = self._crew.budget, self._effort.stint(share), self._workers
        for number, worker in enumerate(workers):
            worker.load(*starts[number % len(starts)], packs=True)
            worker.steps = 0
        temperature = _TEMPERATURE * cost_per_rider(workers[0].instance, workers[0].current())
        patience = _PATIENCE * share * len(workers[0].chain.free)
        steps, gained_at, fewest = 0, 0, np.inf

        def spell(worker: Worker) -> None:
            if steps > gained_at + 2 * _SPELL:
                worker.vary_stops(temperature / _TEMPERATURE * _VARIETY * (steps // _SPELL % 2))
            while worker.absent and stint.progress(worker.steps, budget.elapsed) < 1 and budget.remaining:
                if worker.steps >= steps + _SPELL:
                    break
                worker.anneal(min(CHUNK, stint.steps - worker.steps), temperature, budget.halt)

        while fewest and budget.remaining and stint.progress(steps, budget.elapsed) < 1:
            # The chains meet after each spell, so that the winner does not depend on the threads' speed.
            list(self._crew.threads.map(spell, workers))
            steps = max(worker.steps for worker in workers)
            if (least := min(worker.fewest_absent for worker in workers)) < fewest:
                fewest, gained_at = least, steps
            elif (steps - gained_at) * min(fewest, _MANY) > patience:
                break
        self._effort.spend(steps)
        return solution_of(self._crew.instance, min(workers, key=lambda worker: worker.fewest_absent).best().routes)
