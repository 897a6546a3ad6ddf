"""What the phases of a search may spend: steps under an iteration limit, and else time."""

import math
from dataclasses import dataclass

from streetroute.solvers.core.budget import Budget

_STEPS_PER_PAIR = 40


@dataclass(frozen=True)
class Stint:
    """A stretch of work, which ends after `steps` or at `ends_s`, whichever comes first."""

    steps: int
    begins_s: float
    ends_s: float

    def progress(self, steps: int, now_s: float) -> float:
        return max(steps / self.steps, (now_s - self.begins_s) / max(self.ends_s - self.begins_s, 1e-9))


class Effort:
    """Under an iteration limit no stint looks at the clock, so that a run can be repeated."""

    def __init__(self, budget: Budget, ends_s: float, riders: int) -> None:
        self.budget, self.ends_s, self._begins_s = budget, ends_s, budget.elapsed
        self._steps_left = math.inf if budget.iterations is None else budget.iterations
        # A longer cooling is better split into several.
        self._most_steps = 200 + _STEPS_PER_PAIR * riders**2

    @property
    def left(self) -> float:
        """The share of the whole that is still to spend."""
        budget = self.budget
        if not budget.remaining or budget.elapsed >= self.ends_s or self._steps_left <= 0:
            return 0.0
        if budget.iterations is not None:
            return self._steps_left / budget.iterations
        return 1 - (budget.elapsed - self._begins_s) / (self.ends_s - self._begins_s)

    def stint(self, share: float, share_of_time: float = 1.0) -> Stint:
        """A share of what is left. `share_of_time` leaves room for work that takes time but no steps."""
        now, steps = self.budget.elapsed, math.ceil(share * min(self._steps_left, self._most_steps))
        seconds = share * share_of_time * (self.ends_s - now) if self.budget.iterations is None else math.inf
        return Stint(max(1, steps), now, now + seconds)

    def take(self, share: float, share_of_time: float = 1.0) -> Stint:
        """A stint that counts as spent in full."""
        stint = self.stint(share, share_of_time)
        self.spend(stint.steps)
        return stint

    def take_steps(self, steps: int) -> Stint:
        """A stint of so many steps, or of what is left. It counts as spent in full."""
        ends_s = self.ends_s if self.budget.iterations is None else math.inf
        stint = Stint(max(1, int(min(steps, self._steps_left))), self.budget.elapsed, ends_s)
        self.spend(stint.steps)
        return stint

    def spend(self, steps: int) -> None:
        self._steps_left -= steps
