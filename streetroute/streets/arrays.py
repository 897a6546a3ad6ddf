"""Lists of lists as two arrays: the items of row r are those from first[r] up to first[r + 1]."""

import mmap
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
from numpy.typing import DTypeLike

Item = TypeVar("Item")
_BLOCK = 200


def group(rows: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """`first`, and the order that sorts the items by their row."""
    return offsets(np.bincount(rows, minlength=count)), np.argsort(rows, kind="stable")


def offsets(sizes: np.ndarray) -> np.ndarray:
    first = np.zeros(len(sizes) + 1, np.int64)
    np.add.accumulate(sizes, dtype=np.int64, out=first[1:])
    return first


def gather(first: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The `first` of these rows alone, and their items."""
    return spans(first[rows], first[rows + 1])


def spans(begins: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`first`, and every index from each begin up to its end."""
    first = offsets(sizes := ends - begins)
    return first, np.arange(first[-1]) + (begins - first[:-1]).repeat(sizes)


def split(items: Sequence[Any] | np.ndarray, first: np.ndarray) -> list[Any]:
    return [items[begin:end] for begin, end in pairwise(first.tolist())]


def blocks_of(items: Sequence[Item]) -> Iterator[Sequence[Item]]:
    """A day's legs pass millions of points, so they are taken some at a time."""
    return (items[begin : begin + _BLOCK] for begin in range(0, len(items), _BLOCK))


def owners(first: np.ndarray) -> np.ndarray:
    """The row of each item."""
    return np.repeat(np.arange(len(first) - 1), np.diff(first))


def distinct(numbers: np.ndarray) -> np.ndarray:
    """As np.unique, which is slower and imports masked arrays."""
    numbers = np.sort(numbers)
    return np.concatenate([numbers[:1], numbers[1:][numbers[1:] != numbers[:-1]]])


def room(size: int, kind: DTypeLike) -> np.ndarray:
    """Zeros that take up memory only where they are used. NumPy's take megabytes at the first touch."""
    return np.frombuffer(mmap.mmap(-1, max(1, size * np.dtype(kind).itemsize), access=mmap.ACCESS_COPY), kind, size)
