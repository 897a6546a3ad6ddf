"""What must not change a plan: the order of rows, and shuttles that are of no use."""

import dataclasses
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streetroute import SolverError, Vehicle, generate_requests, plan_routes, solve
from tests.solvers.cases import DAY_RULES, RULES, at, on_a_road, random_problem, rider, some_of

# Under a limit on position shifts, the order of those who ask at once is part of the problem.
FREE_RULES = sorted({*RULES, *DAY_RULES} - {"queue"})


def content(plan):
    return plan.cost, {r.vehicle: r for r in plan.routes}, {entry.id: entry.reason for entry in plan.unserved}


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.integers(2, 12), st.integers(1, 4))
def test_rows_in_another_order_give_the_same_plan(seed, riders, vehicles):
    problem, rng = (
        random_problem(seed, some_of(FREE_RULES, seed), riders=riders, vehicles=vehicles),
        random.Random(seed),
    )
    rows = {name: getattr(problem, name) for name in ("requests", "vehicles", "clusters")}
    shuffled = dataclasses.replace(problem, **{name: rng.sample(old, len(old)) for name, old in rows.items()})
    try:
        plan = solve(problem, solver="search", iterations=40, threads=1)
    except SolverError:
        return
    assert content(solve(shuffled, solver="search", iterations=40, threads=1)) == content(plan)


def test_tables_in_another_order_give_the_same_rides(helsinki, tmp_path):
    trips = generate_requests(helsinki, 20, duration=900).assign(
        request_time=lambda rows: rows.request_time // 300 * 300
    )
    starts = [f"s{n},{3 + n % 2},{row.origin_lon},{row.origin_lat}\n" for n, row in trips[:3].iterrows()]

    def rides(trips, starts):
        (tmp_path / "fleet.csv").write_text("".join(["id,seats,start_lon,start_lat\n", *starts]))
        result = plan_routes(helsinki, trips, fleet=tmp_path / "fleet.csv", max_wait=600, iterations=100, threads=1)
        return result.riders.set_index("id").sort_index()

    assert rides(trips, starts).equals(rides(trips.sample(frac=1, random_state=0), starts[::-1]))


def test_of_two_who_ask_at_once_the_earlier_row_is_ahead_in_the_queue():
    far, near = rider("far", 5, 6), rider("near", 1, 2)
    for riders in ((far, near), (near, far)):
        assert solve(on_a_road(*riders, shifts=(0, 0))).routes[0].stops[0].pickups == (riders[0].id,)


@pytest.mark.parametrize("spare", [{"start_s": 20_000}, {"end_s": 150}, {"capacity": 1}, {"start": 9}])
def test_a_shuttle_that_can_serve_nobody_leaves_the_plan_and_its_proof(spare):
    alone = on_a_road(rider("a", at(1, latest_s=400), 3, seats=2), rider("b", at(2, latest_s=400), 0, seats=2))
    fleet = [Vehicle(**{"id": "spare", "start": 0, "capacity": 4, **spare}), *alone.vehicles]
    plan = solve(dataclasses.replace(alone, vehicles=fleet))
    assert (content(plan), plan.status) == (content(solve(alone)), "optimal")


def test_a_further_shuttle_never_serves_fewer():
    for seed in range(12):
        rules = {"ready", "deadlines", "shift_times", *some_of(("seats", "end", "ride_limits", "duration"), seed)}
        both = random_problem(seed, rules, riders=7, vehicles=2, places=12, widest=3)
        first, second = both.vehicles
        brief = dataclasses.replace(second, end_s=second.start_s + 250)
        alone, with_spare = (dataclasses.replace(both, vehicles=fleet) for fleet in ([first], [first, brief]))
        assert solve(with_spare, iterations=300, threads=1).served >= solve(alone, iterations=300).served, seed
