"""The one interface through which a Problem gives its drive times."""

from abc import ABC, abstractmethod
from collections.abc import Sized
from numbers import Real
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from streetroute.model.errors import InputError

MAX_TABLE_PLACES = 20_000
MAX_NUMBER = 1e12
# The entries from `first` up to `last` of a Hubs' `hub` and `seconds`, with `later_s` added to each.
LABEL_PART = np.dtype([("first", "u4"), ("last", "u4"), ("later_s", "f4")])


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
        try:
            table = np.asarray(seconds)
            if table.dtype.kind == "O":
                table = table.astype(float)
        except (TypeError, ValueError, OverflowError):
            raise InputError(_fault_in_rows(seconds)) from None
        if table.ndim != 2 or table.shape[0] != table.shape[1] or not table.size:
            raise InputError(f"drive_s must be a square table, but its shape is {table.shape}")
        if table.dtype.kind not in "fiu":
            raise InputError(_fault_in_rows(seconds))
        if not (table.min() >= 0 and np.isfinite(table.max())):
            row, column = np.argwhere(~np.isfinite(table) | (table < 0))[0]
            fault = "negative" if table[row, column] < 0 else "missing or infinite"
            raise InputError(f"drive_s is {fault} at row {row}, column {column}")
        if float(table.max()) > MAX_NUMBER:
            row, column = np.unravel_index(table.argmax(), table.shape)
            raise InputError(f"drive_s is above the limit of {MAX_NUMBER:g} at row {row}, column {column}")
        self.seconds = table

    def __len__(self) -> int:
        return len(self.seconds)

    def table(self, origins: np.ndarray, destinations: np.ndarray) -> np.ndarray:
        return self.seconds.take(origins, axis=0).take(destinations, axis=1)

    def pairs(self, origins: np.ndarray, destinations: np.ndarray) -> np.ndarray:
        return self.seconds[origins, destinations].astype(float)


def _fault_in_rows(rows: object) -> str:
    """Say where something that is no table of numbers goes wrong."""
    if isinstance(rows, list):
        for row, values in enumerate(rows):
            if (size := len(values) if isinstance(values, Sized) else 1) != len(rows):
                return f"drive_s must be a square table: it has {len(rows)} rows, but row {row} has {size} values"
            for column, value in enumerate(values if isinstance(values, list) else ()):
                if not isinstance(value, Real):
                    return f"drive_s has no number at row {row}, column {column}: {repr(value)[:60]}"
    return "drive_s must be a square table that holds numbers only"
