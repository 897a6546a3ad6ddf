"""The one interface through which a Problem gives its drive times."""

from abc import ABC, abstractmethod
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from streetroute.model.constraints import Number, validated
from streetroute.model.errors import InputError

MAX_TABLE_PLACES = 20_000
MAX_NUMBER = 1e12
# The entries from `first` up to `last` of a Hubs' `hub` and `seconds`, with `later_s` added to each.
LABEL_PART = np.dtype((np.record, [("first", "u4"), ("last", "u4"), ("later_s", "f4")]))


class Hubs(NamedTuple):
    """Drive times in memory that grows in line with the places.

    Each place has a label for leaving it (side 0) and one for reaching it (side 1): the `parts` from
    `first[side, place]` up to `first[side, place + 1]`, whose entries labels may share. The drive from a to b is the
    least sum of seconds over the hubs that a's first label and b's second share.
    """

    first: np.ndarray
    parts: np.ndarray
    hub: np.ndarray
    seconds: np.ndarray
    hub_count: int


class DriveTimes(ABC):
    """Seconds of driving between places, which are numbered from 0."""

    # Whether the drives are known to be quickest paths, so that no call at a third place makes one quicker.
    are_quickest = False

    @abstractmethod
    def __len__(self) -> int:
        """The number of places."""

    @abstractmethod
    def table(self, origins: np.ndarray, destinations: np.ndarray) -> np.ndarray:
        """A row for each origin and a column for each destination."""

    def pairs(self, origins: np.ndarray, destinations: np.ndarray) -> np.ndarray:
        """The drive from each origin to the destination beside it."""
        legs = zip(origins[:, None], destinations[:, None], strict=True)
        return np.array([self.table(origin, destination)[0, 0] for origin, destination in legs], dtype=float)

    def hubs(self, places: np.ndarray) -> Hubs | None:
        """Labels for these places, if the source can make them. Without, solvers ask for a table."""
        return None

    def shortcuts(self) -> np.ndarray:
        """For each place, whether a call there might make a drive between two others quicker."""
        return np.full(len(self), not self.are_quickest)


class DriveTable(DriveTimes):
    """Drive times that are held in memory.

    Args:
        seconds: A square table. The row is the place where a drive starts, and the column is where it ends.
    """

    def __init__(self, seconds: ArrayLike) -> None:
        table = _as_numbers(seconds)
        if table.ndim != 2 or table.shape[0] != table.shape[1] or not table.size:
            raise InputError(f"drive_s must be a square table, but its shape is {table.shape}")
        if not 0 <= table.min() <= float(table.max()) <= MAX_NUMBER:
            row, column = np.argwhere(~((table >= 0) & (table.astype(float) <= MAX_NUMBER)))[0]
            raise InputError(
                f"drive_s must be from 0 to {MAX_NUMBER:g} at row {row}, column {column}, not {table[row, column]}"
            )
        self.seconds = table

    def __len__(self) -> int:
        return len(self.seconds)

    def table(self, origins: np.ndarray, destinations: np.ndarray) -> np.ndarray:
        return self.seconds.take(origins, axis=0).take(destinations, axis=1)

    def pairs(self, origins: np.ndarray, destinations: np.ndarray) -> np.ndarray:
        return self.seconds[origins, destinations].astype(float)


def _as_numbers(seconds: Any) -> np.ndarray:
    """A table as an array, or an InputError that says where it is no table of numbers."""
    with suppress(TypeError, ValueError, OverflowError):
        table = np.asarray(seconds)
        table = table.astype(float) if table.dtype.kind == "O" else table
        if table.dtype.kind in "fiu":
            return table
    for row, values in enumerate(seconds if isinstance(seconds, list) else ()):
        if (size := len(validated(values, f"drive_s, row {row}", list[Number]))) != len(seconds):
            raise InputError(
                f"drive_s must be a square table: it has {len(seconds)} rows, but row {row} has {size} values"
            )
    raise InputError("drive_s must be a square table that holds numbers only")
