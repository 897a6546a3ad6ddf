"""The optimiser behind calibration, on losses whose least is known."""

import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der

from streetroute.network.fitting import minimise


def test_it_finds_the_least_squares_of_a_ridge_regression():
    rng = np.random.default_rng(0)
    table, wanted = rng.normal(size=(60, 40)), rng.normal(size=60)

    def loss(at):
        miss = table @ at - wanted
        return (miss @ miss + at @ at) / 2, table.T @ miss + at

    least = np.linalg.solve(table.T @ table + np.eye(40), table.T @ wanted)
    assert minimise(loss, np.zeros(40)) == pytest.approx(least, abs=1e-3)


def test_it_follows_a_bent_valley():
    assert minimise(lambda at: (rosen(at), rosen_der(at)), np.zeros(4)) == pytest.approx(np.ones(4), abs=1e-3)


def test_it_steps_back_from_where_the_loss_is_no_number_and_stays_at_a_least():
    def loss(at):
        return ((at[0] - 0.2) ** 2 * 100 if at[0] < 0.3 else np.nan), 200 * (at - 0.2)

    assert minimise(loss, np.zeros(1)) == pytest.approx([0.2])
    assert minimise(loss, np.array([0.2])) == pytest.approx([0.2])
