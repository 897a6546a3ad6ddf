"""The constraints on trips and shuttles."""

import math

import numpy as np
import pytest

from streetroute import InputError, Shuttle, Trip
from streetroute.model.constraints import validated

ENDS = {"id": 7, "origin": (24.9, 60.1), "destination": (25.0, 60.2)}


def test_numpys_numbers_become_pythons():
    given = Trip(**ENDS | {"origin": np.array([24.9, 60.1])}, seats=np.int64(2), request_s=np.float32(1.5))
    trip = validated(given, "trip")
    assert trip == Trip(**ENDS, seats=2, request_s=1.5)
    assert (type(trip.origin), type(trip.seats), type(trip.request_s)) == (tuple, int, float)


@pytest.mark.parametrize(
    ("record", "message"),
    [
        (Trip(**ENDS, seats=0), "seats must be 1 or more, unless there is a wheelchair"),
        (Trip(**ENDS, seats=1.5), "seats: input should be a valid integer"),
        (Trip(**ENDS, request_s="600"), "request_s: input should be a valid number"),
        (Trip(**ENDS, latest_arrival_s=math.inf), "latest_arrival_s: input should be a finite number"),
        (Trip(**ENDS, max_walk_pickup_m=5001), "max_walk_pickup_m: input should be less than or equal to 5000"),
        (Trip(**ENDS | {"origin": (24.9, 91)}), r"origin\[1\]: input should be less than or equal to 90"),
        (Shuttle(id="v", seats=0), "seats must be 1 or more"),
        (Shuttle(id="v", seats=4, start_s=10, end_s=9), "end_s is before start_s"),
    ],
)
def test_a_fault_is_named_with_its_owner_and_its_field(record, message):
    with pytest.raises(InputError, match=f"^the owner: {message}"):
        validated(record, "the owner")
