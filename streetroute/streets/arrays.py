"""Lists of lists as two arrays: the items of row r are those from first[r] up to first[r + 1]."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np

Item = TypeVar("Item")
_BLOCK = 200


class Groups(NamedTuple):
    """`order` lists the indices of some items, row by row."""

    first: np.ndarray
    order: np.ndarray

    def of(self, row: int) -> np.ndarray:
        return self.order[self.first[row] : self.first[row + 1]]


def group(rows: np.ndarray, count: int) -> Groups:
    """Sort items into at least `count` rows, given the row of each."""
    return Groups(offsets(np.bincount(rows, minlength=count)), np.argsort(rows, kind="stable"))


def offsets(sizes: Sequence[int] | np.ndarray) -> np.ndarray:
    """The `first` of rows that have these sizes."""
    first = np.zeros(len(sizes) + 1, np.int64)
    np.add.accumulate(sizes, dtype=np.int64, out=first[1:])
    return first


def gather(first: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The `first` of these rows alone, and the indices of their items."""
    return spans(first[rows], first[rows + 1])


def spans(begins: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rows that hold every index from a begin up to its end: their `first`, and the indices."""
    sizes = ends - begins
    first = offsets(sizes)
    return first, np.arange(first[-1]) + (begins - first[:-1]).repeat(sizes)


def split(items: Sequence[Any] | np.ndarray, first: np.ndarray) -> list[Any]:
    return [items[begin:end] for begin, end in pairwise(first.tolist())]


def blocks_of(items: Sequence[Item]) -> Iterator[Sequence[Item]]:
    """A day's legs pass millions of points, so they are taken some at a time."""
    return (items[begin : begin + _BLOCK] for begin in range(0, len(items), _BLOCK))


def owners(first: np.ndarray) -> np.ndarray:
    """The row of each item."""
    return np.repeat(np.arange(len(first) - 1), np.diff(first))


def subdivide(sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For rows of these sizes: the row of each item, and its position in that row."""
    first = offsets(sizes)
    row = owners(first)
    return row, np.arange(len(row)) - first[row]


def pair_keys(pairs: np.ndarray) -> np.ndarray:
    """One integer for each pair of 32-bit integers, by which pairs can be sorted and compared."""
    return pairs @ np.array([1 << 32, 1])


def distinct(numbers: np.ndarray) -> np.ndarray:
    """As np.unique, which is slower and imports masked arrays."""
    numbers = np.sort(numbers)
    return np.concatenate([numbers[:1], numbers[1:][numbers[1:] != numbers[:-1]]])


def find(sorted_ids: np.ndarray, ids: Sequence[int] | np.ndarray) -> np.ndarray:
    """Where each id stands in a sorted array, or -1."""
    if not len(sorted_ids):
        return np.full(len(ids), -1)
    at = np.minimum(np.searchsorted(sorted_ids, ids), len(sorted_ids) - 1)
    return np.where(sorted_ids[at] == ids, at, -1)
