"""Fit absent riders into a given fleet, whatever that costs.

The chains count the steps that each rider has been absent, and accept a step that swaps absent riders for ones
with lower counts (Christiaens and Vanden Berghe). They place riders by driving alone, which leaves the most room.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from streetroute.solvers.core.solution import Solution, solution_of
from streetroute.solvers.search.parallel_annealing import CHUNK, ParallelAnnealing, cost_per_rider
from streetroute.solvers.search.phase_budget import PhaseBudget
from streetroute.solvers.search.worker import Worker

_TEMPERATURE = 0.1
# With one rider absent, a full phase gives up after this many steps for each rider that brought no gain.
_PATIENCE = 4_000
# The chains are compared after so many steps, so that the winner does not depend on the threads' speed.
_SPELL = 4 * CHUNK
# More absent riders shorten the patience in proportion, up to so many.
_MANY = 10
# A chain that is stuck gives its stops random costs, of up to this share of the cost for each rider.
_VARIETY = 0.5


class PackingStart(NamedTuple):
    """Routes to begin with, the vehicles that may be used, and the riders to fit in."""

    routes: Mapping[int, np.ndarray]
    vehicles: Sequence[int]
    absent: np.ndarray


class Packer:
    """Runs the chains of a search with nothing but driving in their cost."""

    def __init__(self, annealer: ParallelAnnealing, effort: PhaseBudget) -> None:
        self._annealer = annealer
        self._effort = effort
        self._workers = [worker.by_driving_alone() for worker in annealer.workers]

    def pack(self, starts: Sequence[PackingStart], share: float) -> Solution:
        """Run a chain on each thread, from the starts in turn. The solution that leaves out fewest."""
        budget = self._annealer.budget
        phase = self._effort.phase(share)
        workers = self._workers
        for number, worker in enumerate(workers):
            worker.load(*starts[number % len(starts)], packs=True)
            worker.steps = 0
        scale = cost_per_rider(workers[0].instance, workers[0].current())
        patience = _PATIENCE * share * len(workers[0].chain.free)
        steps = 0
        gained_at = 0
        fewest = np.inf

        def may_go_on(steps: int) -> bool:
            return budget.remaining > 0 and phase.progress(steps, budget.elapsed) < 1

        def spell(worker: Worker) -> None:
            if steps > gained_at + 2 * _SPELL:
                worker.vary_stops(scale * _VARIETY * (steps // _SPELL % 2))
            while worker.absent and worker.steps < steps + _SPELL and may_go_on(worker.steps):
                worker.anneal(min(CHUNK, phase.steps - worker.steps), _TEMPERATURE * scale, budget.halt)

        while fewest and may_go_on(steps):
            list(self._annealer.threads.map(spell, workers))
            steps = max(worker.steps for worker in workers)
            if (least := min(worker.fewest_absent for worker in workers)) < fewest:
                fewest = least
                gained_at = steps
            elif (steps - gained_at) * min(fewest, _MANY) > patience:
                break
        self._effort.steps_left -= steps
        return solution_of(self._annealer.instance, min(workers, key=lambda worker: worker.fewest_absent).best().routes)
