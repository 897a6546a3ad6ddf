"""What a Problem refuses in Python. The faults that a file can hold are in tests/io/test_problem_json.py."""

import math

import numpy as np
import pytest

from streetroute import Cluster, DriveTable, DriveTimes, InputError, Weights, solve
from tests.solvers.cases import at, on_a_road, rider

A = rider("a", 1, 3)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: on_a_road(A, aboard={"z": 0}), "rider 'z' is not among the requests"),
        (lambda: on_a_road(A, overtaken={"z": 1}), "rider 'z' is not among the requests"),
        (lambda: on_a_road(A, aboard={"a": math.nan}), "aboard.a: input should be a finite number"),
        (lambda: on_a_road(A, aboard={"a": 0}, capacity=0), "more seats than it has"),
        (lambda: on_a_road(A, aboard={"a": 0}, clusters=[Cluster(pickups=["a"])]), "already aboard"),
        (lambda: on_a_road(A, weights=Weights(wait=math.inf)), "weights.wait: input should be a finite number"),
        (lambda: on_a_road(A, start=0.5), "start: input should be a valid integer"),
        (lambda: on_a_road(rider("a", at(0.5), 3)), "places must be whole numbers"),
        (lambda: on_a_road(A, capacity=2.5), "capacity: input should be a valid integer"),
        (lambda: on_a_road(A, shifts=(0.5, None)), "max_pickup_shift: input should be a valid integer"),
        (lambda: on_a_road(rider("a", 1, 3, seats=1.5)), "request 'a': seats: input should be a valid integer"),
        (lambda: on_a_road(rider("a", 1, 3, seats=2**40)), "seats: input should be less than or equal to 1000000"),
        (lambda: on_a_road(rider("a", 1, 3, request_s=math.nan)), "request_s: input should be a finite number"),
        (lambda: on_a_road(rider("a", at(1, earliest_s=math.inf), 3)), "earliest_s: input should be less than inf"),
        (lambda: on_a_road(rider("a", at(1, walk_s=[math.nan]), 3)), "walk_s must be 0 or more"),
    ],
)
def test_a_faulty_problem_is_refused_when_it_is_made(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_a_rider_is_ready_at_the_later_of_asking_and_the_earliest_pickup():
    assert rider("a", at(1, earliest_s=50), 3, request_s=20).ready_s == 50
    assert rider("a", at(1, earliest_s=50), 3, request_s=80).ready_s == 80


def test_a_table_is_read_from_row_to_column():
    drives = DriveTable([[0, 1, 2], [3, 0, 5], [6, 7, 0]])
    assert drives.table(np.array([2, 0]), np.array([1])).tolist() == [[7], [1]]
    assert drives.pairs(np.array([2, 1]), np.array([0, 2])).tolist() == [6, 5]


def test_any_source_of_drive_times_can_stand_behind_a_problem():
    class Road(DriveTimes):
        def __len__(self):
            return 10**9

        def table(self, origins, destinations):
            return 100.0 * abs(origins[:, None] - destinations)

    on_table = on_a_road(A)
    problem = type(on_table)(**{**vars(on_table), "drive_s": Road()})
    assert solve(problem).cost == 320 + 2 * 110 + 210
