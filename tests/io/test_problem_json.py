import dataclasses
import io
import json
import math
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streetroute import InputError, Weights, read_problem, solve, write_problem
from streetroute.io.output import write_folder
from streetroute.io.problem_json import problem_files
from tests.solvers.cases import DAY_RULES, RULES, on_a_road, random_problem, rider, some_of
from tests.solvers.checks import assert_sound

SAMPLE = Path(__file__).parents[1] / "samples" / "problem-1.json"
GONE = object()


def npy_bytes(table):
    np.save(file := io.BytesIO(), table)
    return file.getvalue()


def changed(folder, where, value):
    """The sample, written with another value at a path such as `requests.0.seats`."""
    part = document = json.loads(SAMPLE.read_text())
    *steps, last = (int(step) if step.isdigit() else step for step in where.split("."))
    for step in steps:
        part = part[step]
    if value is GONE:
        del part[last]
    else:
        part[last] = value
    (folder / "problem.json").write_text(json.dumps(document))
    return folder / "problem.json"


def paths(part, prefix=""):
    children = part.items() if isinstance(part, dict) else enumerate(part) if isinstance(part, list) else ()
    return [path for key, child in children for path in (f"{prefix}{key}", *paths(child, f"{prefix}{key}."))]


def test_the_stored_sample_is_read_key_by_key():
    problem = read_problem(SAMPLE)
    ada, seven, _ = problem.requests
    assert problem.drive_s.seconds[1, 0] == 70
    assert problem.places[3].tolist() == [24.96, 60.17]
    assert dataclasses.astuple(problem.service) == (30, (1, 0.5, 2, 1, 1, 1.5, 0), 1, 2)
    assert dataclasses.astuple(problem.vehicles[0]) == ("bus", 0, 3, 0, 10, 3600, 1800, 0, 0, {}, {})
    assert dataclasses.astuple(ada) == (
        "ada",
        ([1, 2], [20, 300], 50, 900),
        ([3], [40], 0, 1500),
        5,
        2,
        4,
        600,
        0,
        False,
    )
    assert (seven.id, seven.request_s, seven.seats, seven.boarding_s, seven.max_ride_s) == (7, 0, 1, 0, math.inf)
    assert (problem.clusters[0].pickups, problem.clusters[0].dropoffs) == (("ada", 7), ())


def test_the_stored_sample_of_format_2_has_the_keys_of_a_service_day():
    problem = read_problem(SAMPLE.with_name("problem-2.json"))
    assert list(map(dataclasses.astuple, problem.pace)) == [(0, 1), (1060, 2)]
    assert (problem.service.weights.duty, problem.vehicles[0].fixed_cost, problem.vehicles[0].wheelchairs) == (
        1,
        500,
        1,
    )
    assert [(request.seats, request.wheelchairs) for request in problem.requests] == [(0, 1), (1, 2)]


def test_a_problem_is_written_in_the_newest_format(tmp_path):
    for _ in range(2):
        write_problem(read_problem(SAMPLE), tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text())["format"] == 2


def test_a_missing_weight_is_zero(tmp_path):
    problem = read_problem(changed(tmp_path, "service.weights", {"ride": 3, "wait": None}))
    assert problem.service.weights == Weights(ride=3)


@pytest.mark.parametrize("seed", range(10))
def test_a_problem_comes_back_from_its_file_unchanged(tmp_path, seed):
    problem = random_problem(seed, some_of((*RULES, *DAY_RULES, "pace"), seed) - {"aboard"}, vehicles=2)
    write_problem(problem, tmp_path / "problem.json")
    again = read_problem(tmp_path / "problem.json")
    assert (again.service, again.vehicles, list(again.pace)) == (problem.service, problem.vehicles, list(problem.pace))
    assert list(map(dataclasses.astuple, again.requests)) == list(map(dataclasses.astuple, problem.requests))
    assert [(list(c.pickups), list(c.dropoffs)) for c in again.clusters] == list(
        map(dataclasses.astuple, problem.clusters)
    )
    assert np.array_equal(again.drive_s.seconds, problem.drive_s.seconds)


def test_a_table_file_is_found_beside_the_problem(tmp_path):
    write_folder(tmp_path, problem_files(read_problem(SAMPLE), "times.npy"))
    assert json.loads((tmp_path / "problem.json").read_text())["drive_s"] == "times.npy"
    assert solve(read_problem(tmp_path / "problem.json")).cost == 1578


@pytest.mark.parametrize("kind", ["<f2", ">f8", "u1", ">i4"])
def test_a_table_may_hold_any_kind_of_number_in_either_order(tmp_path, kind):
    np.save(tmp_path / "times.npy", np.asfortranarray(read_problem(SAMPLE).drive_s.seconds.astype(kind)))
    assert solve(read_problem(changed(tmp_path, "drive_s", "times.npy"))).cost == 1578


def test_only_an_earlier_problem_is_overwritten(tmp_path):
    for _ in range(2):
        write_problem(read_problem(SAMPLE), tmp_path / "problem.json")
    (tmp_path / "notes.json").write_text("{}")
    with pytest.raises(InputError, match="not written by streetroute"):
        write_problem(read_problem(SAMPLE), tmp_path / "notes.json")


def test_riders_aboard_are_not_silently_left_out_of_a_file(tmp_path):
    with pytest.raises(InputError, match="riders aboard"):
        write_problem(on_a_road(rider("a", 1, 3), aboard={"a": 0}), tmp_path / "problem.json")


@pytest.mark.parametrize(
    ("where", "value", "message"),
    [
        ("format", 3, "format 3 is newer than this version reads"),
        ("format", GONE, "format: this key is missing"),
        ("vehicle", [], "unknown key 'vehicle'; the nearest known one is 'vehicles'"),
        ("service.weights.wiat", 1, "service.weights: unknown key 'wiat'; the nearest known one is 'wait'"),
        (
            "requests.1.pickup.latest",
            1,
            "requests[1].pickup: unknown key 'latest'; the nearest known one is 'latest_s'",
        ),
        ("vehicles.0.aboard", {}, "vehicles[0]: unknown key 'aboard'"),
        ("drive_s", [[0, 1, 2], [1, 0, 2]], "square table, but its shape is (2, 3)"),
        ("drive_s", [], "square table"),
        ("drive_s", 5, "square table"),
        ("drive_s", {"a": 1}, "square table"),
        ("drive_s.2", [0, 1], "square table: it has 4 rows, but row 2 has 2 values"),
        ("drive_s.2.1", -1, "from 0 to 1e+12 at row 2, column 1, not -1"),
        ("drive_s.1.3", None, "at row 1, column 3, not nan"),
        ("drive_s.1.3", math.nan, "at row 1, column 3, not nan"),
        ("drive_s.1.3", math.inf, "at row 1, column 3, not inf"),
        ("drive_s.1.3", 1e13, "from 0 to 1e+12 at row 1, column 3"),
        ("drive_s.1.3", "far", "drive_s, row 1: [3]: input should be a valid number, not 'far'"),
        ("drive_s", "gone.npy", "gone.npy: no such file"),
        ("drive_s", "problem.json", "cannot be read as a whole .npy table"),
        ("places", [[0, 0]], "one [lon, lat] for each of the 4 rows"),
        ("places.2", [385_000, 6_672_000], "places[2] is no [lon, lat] in degrees"),
        ("service.stop_s", -1, "service: stop_s: input should be greater than or equal to 0"),
        ("service.stop_s", "30", "service.stop_s: input should be a valid number"),
        ("service.weights.ride", -1, "weights.ride: input should be greater than or equal to 0"),
        ("service.max_pickup_shift", -1, "max_pickup_shift: input should be greater than or equal to 0"),
        ("vehicles", [], "no vehicles"),
        ("vehicles.0", 3, "vehicles[0]: an object with keys is needed"),
        ("vehicles.0.end", 4, "vehicle 'bus': place 4 is out of range; drive_s has places 0 to 3"),
        ("vehicles.0.capacity", 1.5, "vehicles[0].capacity: input should be a valid integer"),
        ("vehicles.0.capacity", True, "vehicles[0].capacity: input should be a valid integer"),
        ("vehicles.0.end_s", 9, "end_s is before start_s"),
        ("requests.0.pickup.places.0", -1, "request 'ada', pickup: place -1 is out of range"),
        ("requests.0.pickup.places.0", 2, "request 'ada': pickup: a place is listed twice"),
        ("requests.0.pickup.walk_s", [1], "places and walk_s differ in length"),
        ("requests.0.dropoff.walk_s.0", -1, "request 'ada': dropoff: walk_s must be 0 or more"),
        ("requests.0.dropoff", GONE, "requests[0].dropoff: this key is missing"),
        ("requests.0.seats", 0, "seats must be 1 or more"),
        ("requests.0.request_s", math.nan, "requests[0].request_s"),
        ("requests.0.id", ["ada"], "requests[0].id"),
        ("requests.2.id", "ada", "the request id 'ada' is repeated"),
        ("requests.2.id", "7", "the request id '7' is repeated"),
        ("clusters.1.dropoffs", ["eve"], "clusters[1] names 'eve', which is no request"),
        ("clusters.1.dropoffs", [], "the clusters leave out the dropoff of 7"),
        ("clusters.1.dropoffs", [7, 7], "name the dropoff of 7 twice"),
        ("clusters.3.dropoffs", ["ada"], "name the dropoff of 'ada' twice"),
        ("requests.2.dropoff.places.0", 1, "clusters[2] has no place common to the windows"),
    ],
)
def test_a_faulty_problem_file_is_refused_with_its_cause(tmp_path, where, value, message):
    with pytest.raises(InputError) as caught:
        read_problem(changed(tmp_path, where, value))
    assert str(caught.value).startswith(f"{tmp_path / 'problem.json'}: ")
    assert message in str(caught.value)


@pytest.mark.parametrize(
    "clusters",
    [
        [{"pickups": ["a"], "dropoffs": ["b"]}, {"pickups": ["b"], "dropoffs": ["a"]}],
        [{"pickups": ["a", "b"], "dropoffs": ["a"]}, {"dropoffs": ["b"]}],
    ],
)
def test_clusters_that_no_order_can_satisfy(tmp_path, clusters):
    write_problem(on_a_road(rider("a", 1, 1), rider("b", 1, 1)), path := tmp_path / "problem.json")
    path.write_text(json.dumps({**json.loads(path.read_text()), "clusters": clusters}))
    with pytest.raises(InputError, match=r"no order satisfies the clusters.*clusters\[0\]"):
        read_problem(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "cannot be read as a whole .npy table"),
        (npy_bytes(np.zeros((4, 4)))[:-8], "cannot be read as a whole .npy table"),
        (npy_bytes(np.zeros((4, 4))).replace(b"(4, 4)", b"(4, 4 "), "cannot be read as a whole .npy table"),
        (npy_bytes(np.full((4, 4), None)), "cannot be read as a whole .npy table"),
        (npy_bytes(np.zeros((4, 4, 4))), "square table"),
        (npy_bytes(np.zeros((4, 4), complex)), "numbers only"),
    ],
    ids=["empty", "cut short", "broken head", "pickled", "cube", "complex"],
)
def test_a_faulty_table_file(tmp_path, content, message):
    (tmp_path / "times.npy").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_problem(changed(tmp_path, "drive_s", "times.npy"))


def test_a_table_past_the_limit_is_refused_before_it_is_read(tmp_path):
    np.lib.format.open_memmap(tmp_path / "times.npy", "w+", np.uint8, (20_001, 20_001))
    with pytest.raises(InputError, match="limit of 20,000 places"):
        read_problem(changed(tmp_path, "drive_s", "times.npy"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[]", "an object with keys"),
        ("{", "not valid JSON"),
        ("[" * 9_999, "nested deeper"),
        ('{"a":1,"a":2}', "twice"),
    ],
    ids=["list", "cut short", "deep", "repeated key"],
)
def test_a_file_that_is_no_problem(tmp_path, text, message):
    (tmp_path / "problem.json").write_text(text)
    with pytest.raises(InputError, match=message):
        read_problem(tmp_path / "problem.json")


ODD_VALUES = [
    GONE,
    None,
    True,
    "",
    "x\0",
    "\ud800",
    [],
    [[]],
    {},
    -1,
    0,
    1,
    2,
    0.5,
    1e-300,
    10**9,
    1e12,
    -1e12,
    10**400,
]


@settings(max_examples=400)
@given(st.sampled_from(paths(json.loads(SAMPLE.read_text()))), st.sampled_from(ODD_VALUES))
def test_any_value_anywhere_gives_a_plan_or_our_own_error(tmp_path, where, value):
    with suppress(InputError):
        problem = read_problem(changed(tmp_path, where, value))
        assert_sound(problem, solve(problem, iterations=10, threads=1))
