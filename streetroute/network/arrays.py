"""Lists of lists as two arrays: the items of row r are those from first[r] up to first[r + 1]."""

import numpy as np


def group(rows: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """`first`, and the order that sorts the items by their row."""
    return offsets(np.bincount(rows, minlength=count)), np.argsort(rows, kind="stable")


def offsets(sizes: np.ndarray) -> np.ndarray:
    return np.concatenate([[0], np.cumsum(sizes)]).astype(np.int64)


def gather(first: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The `first` of these rows alone, and their items."""
    return spans(first[rows], first[rows + 1])


def spans(begins: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`first`, and every index from each begin up to its end."""
    first = offsets(ends - begins)
    return first, np.arange(first[-1]) + np.repeat(begins - first[:-1], ends - begins)


def owners(first: np.ndarray) -> np.ndarray:
    """The row of each item."""
    return np.repeat(np.arange(len(first) - 1), np.diff(first))
