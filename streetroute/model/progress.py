"""How a long step tells its caller where it is."""

from collections.abc import Callable

Progress = Callable[[str], None]


def quiet(_: str) -> None:
    """The default for `progress`."""


class Count(str):
    """A line of progress, such as "Running: 3 of 8 runs", that also has its numbers for a bar."""

    done: int
    total: int


def count_of(step: str, done: int, total: int, what: str) -> Count:
    line = Count(f"{step}: {done:,} of {total:,} {what}")
    line.done = done
    line.total = total
    return line
