"""Loading compiled code takes most of a second, and compiling it longer. A short process does better without."""

from dataclasses import dataclass


@dataclass
class WarmUp:
    """The work that a process may still do in NumPy, before the kernel that gives the same results would have paid."""

    work_left: int

    def covers(self, work: int) -> bool:
        self.work_left -= work
        return self.work_left >= 0
