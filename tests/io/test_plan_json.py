import dataclasses
import json
from pathlib import Path

import pytest

from streetroute import InputError, evaluate, read_plan, read_problem, solve, write_plan
from tests.solvers.cases import RULES, random_problem, some_of

SAMPLES = Path(__file__).parents[1] / "samples"


def test_the_stored_plan_is_the_optimum_of_the_stored_problem():
    problem, stored = read_problem(SAMPLES / "problem-1.json"), read_plan(SAMPLES / "plan-1.json")
    vehicle, driving, waits, rides, walks = 588, 0.5 * 490, 2 * (54 + 104), 244 + 90, 20 + 1.5 * 50
    checked = evaluate(problem, stored)
    assert (checked.cost, checked.broken) == (vehicle + driving + waits + rides + walks, ())
    assert dataclasses.replace(solve(problem), solve_s=0.01) == stored


def test_the_stored_plan_of_format_2_is_the_optimum_of_its_problem():
    problem, stored = read_problem(SAMPLES / "problem-2.json"), read_plan(SAMPLES / "plan-2.json")
    fixed, duty, ride = 500, 330, 240
    checked, found = evaluate(problem, stored), solve(problem)
    assert (checked.cost, checked.broken) == (fixed + duty + ride, ())
    assert (found.status, found.cost, found.unserved) == ("optimal", checked.cost, stored.unserved)
    assert stored.routes[0].stops[0].name == "Mikonkatu at Yliopistonkatu"


@pytest.mark.parametrize("name", ["plan-1.json", "plan-2.json"])
def test_a_stored_plan_is_written_as_it_was_read_but_in_the_newest_format(tmp_path, name):
    for _ in range(2):
        write_plan(read_plan(SAMPLES / name), tmp_path / "plan.json")
    assert json.loads((tmp_path / "plan.json").read_text()) == json.loads((SAMPLES / name).read_text()) | {"format": 2}


@pytest.mark.parametrize("solver", ["exact", "altmin", "search"])
def test_a_plan_comes_back_from_its_file_unchanged(tmp_path, solver):
    for seed in range(4):
        plan = solve(random_problem(seed, some_of(RULES, seed) - {"aboard"}), solver=solver, iterations=20)
        write_plan(plan, tmp_path / "plan.json")
        assert read_plan(tmp_path / "plan.json") == plan


def test_another_file_is_not_overwritten(tmp_path):
    (tmp_path / "plan.json").write_text('{"mine": 1}')
    with pytest.raises(InputError, match="not written by streetroute"):
        write_plan(read_plan(SAMPLES / "plan-1.json"), tmp_path / "plan.json")
    assert (tmp_path / "plan.json").read_text() == '{"mine": 1}'


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format": 1', '"format": 3', "format 3 is newer"),
        ('"status": "optimal"', '"status": "best"', "status: input should be 'optimal' or 'feasible'"),
        ('"depart_s": 194.0', '"depart": 194.0', r"stops\[1\]: unknown key 'depart'.*'depart_s'"),
        ('"depart_s": 194.0', '"depart_s": NaN', r"stops\[1\].depart_s: .*finite"),
        ('"solver": "exact",', "", "solver: this key is missing"),
        ('"too_many_seats"', '"full"', r"unserved\[0\].reason"),
        ('"routes": [', '"routes": [[', "not valid JSON: .*line"),
    ],
)
def test_a_faulty_plan_file_is_refused_with_its_cause(tmp_path, old, new, message):
    (tmp_path / "plan.json").write_text((SAMPLES / "plan-1.json").read_text().replace(old, new))
    with pytest.raises(InputError, match=f"plan.json: .*{message}"):
        read_plan(tmp_path / "plan.json")
