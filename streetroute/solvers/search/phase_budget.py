"""What the phases of a search may spend: steps under an iteration limit, and else time."""

import math
from dataclasses import dataclass

from streetroute.solvers.core.budget import Budget

_STEPS_PER_PAIR = 40


@dataclass(frozen=True)
class Phase:
    """A part of the search, which ends after so many `steps` or `seconds`, whichever comes first."""

    steps: int
    seconds: float
    begins_s: float

    def progress(self, steps: int, now_s: float) -> float:
        """How far it has got, from 0 to 1."""
        return max(steps / self.steps, (now_s - self.begins_s) / max(self.seconds, 1e-9))


class PhaseBudget:
    """Shares a search's effort among its phases. Under an iteration limit none looks at the clock, so runs repeat."""

    def __init__(self, budget: Budget, seconds: float, riders: int) -> None:
        self._budget = budget
        self._seconds = seconds
        self._ends_s = budget.elapsed + seconds
        self.steps_left = math.inf if budget.iterations is None else budget.iterations
        # A longer cooling is better split into several.
        self._most_steps = 200 + _STEPS_PER_PAIR * riders**2

    @property
    def left(self) -> float:
        """The share of the whole that is still to spend."""
        budget = self._budget
        seconds_left = min(budget.remaining, self._ends_s - budget.elapsed)
        if seconds_left <= 0 or self.steps_left <= 0:
            return 0.0
        if budget.iterations is not None:
            return self.steps_left / budget.iterations
        return seconds_left / self._seconds if self._seconds < math.inf else 1.0

    def phase(self, share: float) -> Phase:
        """A share of what is left."""
        now = self._budget.elapsed
        steps = math.ceil(share * min(self.steps_left, self._most_steps))
        seconds = share * (self._ends_s - now) if self._budget.iterations is None else math.inf
        return Phase(max(1, steps), seconds, now)

    def take(self, share: float, *, most_steps: float = math.inf) -> Phase:
        """A phase whose steps count as spent in full."""
        phase = self.phase(share)
        steps = int(min(phase.steps, most_steps))
        self.steps_left -= steps
        return Phase(steps, phase.seconds, phase.begins_s)
