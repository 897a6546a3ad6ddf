"""Stretches must give back the legs that they were made from."""

import itertools
from collections import Counter

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from streetroute.results.pages.stretches import stretches_of

# On a parabola no three spots lie in a line, so that packing drops none.
SPOTS = np.array([(-0.003 + 0.001 * n, -33 + 0.001 * n * n) for n in range(7)])


def spots_of(packed):
    points = np.cumsum(np.reshape(packed, (-1, 2)), axis=0) / 1e6
    return np.abs(points[:, None] - SPOTS).sum(axis=2).argmin(axis=1).tolist()


@given(st.lists(st.lists(st.integers(0, 6), min_size=2, max_size=9), max_size=7))
def test_each_leg_is_its_stretches_end_to_end_and_no_street_is_held_twice(legs):
    found = stretches_of([SPOTS[leg] for leg in legs], None)
    lines = [spots_of(line) for line in found.lines]
    for leg, path in zip(legs, found.paths, strict=True):
        driven = [lines[step] if step >= 0 else lines[~step][::-1] for step in path]
        steps = [step for line in driven for step in itertools.pairwise(line)]
        assert steps == [(a, b) for a, b in itertools.pairwise(leg) if a != b]
    held = Counter(frozenset(step) for line in lines for step in itertools.pairwise(line))
    assert set(held.values()) <= {1}
