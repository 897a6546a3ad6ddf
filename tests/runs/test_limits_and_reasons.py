"""One set of limits in every mode, and the true reason for each rider who is not served."""

import pytest

from streetroute import Dispatcher, Shuttle, Trip, plan_routes, simulate
from streetroute.results.pages.sentences import sentence
from tests.drawn_maps import grid, lonlat
from tests.runs.trips import table

BASE = {"depot": lonlat(0, 0), "max_walk": 0}
BOTH = pytest.mark.parametrize("run", [plan_routes, simulate])
AT_EIGHT = {"request_time": "08:00"}


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    """6 km long, which is a quarter of an hour's drive."""
    return grid(31, 2).network(tmp_path_factory.mktemp("town"), traffic="none")


def crowd(count):
    return table(*((f"r{n}", (0, 0), (4000, 0), {"seats": 6, **AT_EIGHT}) for n in range(count)))


def fleet(folder, text):
    (folder / "fleet.csv").write_text(text)
    return folder / "fleet.csv"


def test_with_no_flag_a_plan_finds_the_least_fleet_that_keeps_the_limits(town):
    result = plan_routes(town, crowd(3))
    assert [result.summary[name] for name in ("served", "vehicles_used", "fleet_bound")] == [3, 3, 3]
    assert result.riders.wait_s.max() <= 600
    # The price by which the fleet is made small is no part of the plan's cost.
    assert result.plan.cost < 10_000


def test_a_least_fleet_of_one_gets_a_proof(town):
    assert plan_routes(town, crowd(1)).plan.status == "optimal"


@pytest.mark.parametrize("solver", ["exact", "altmin"])
def test_a_solver_for_one_shuttle_gets_one(town, solver):
    assert plan_routes(town, crowd(2), solver=solver, **BASE).summary["vehicles_used"] == 1


@BOTH
@pytest.mark.parametrize("lifted", ["none", "None", None])
def test_a_limit_is_lifted_by_none(town, run, lifted):
    assert run(town, crowd(3), vehicles=1, **BASE).summary["served"] == 1
    summary = run(town, crowd(3), vehicles=1, max_wait=lifted, max_detour=lifted, **BASE).summary
    assert (summary["served"], summary["settings"]["max_wait"]) == (3, None)


def test_an_offer_promises_times_even_with_the_limits_lifted(town):
    service = Dispatcher(town, [Shuttle(id="van", seats=4)], max_wait="none", max_detour="none", **BASE)
    offer = service.request(Trip(id="a", origin=lonlat(6000, 0), destination=lonlat(0, 0)))
    assert 800 < offer.pickup_s < offer.latest_pickup_s == 86_400 < offer.latest_arrival_s < 3 * 86_400


def test_a_planned_shuttle_sets_out_in_time_for_the_first_request_unless_the_start_is_set(town):
    far = table(("far", (6000, 0), (4000, 0), AT_EIGHT))
    assert plan_routes(town, far, **BASE).riders.wait_s[0] == pytest.approx(0, abs=0.01)
    assert plan_routes(town, far, start="08:00", **BASE).riders.reason[0] == "too_far"


@BOTH
@pytest.mark.parametrize(
    ("origin", "more", "reason"),
    [
        ((0, 0), {"request_time": "12:20"}, "off_duty"),
        ((0, 0), {"request_time": "11:58"}, "off_duty"),
        ((0, 0), {"request_time": "09:00", "seats": 8}, "off_duty"),
        ((6000, 0), {"request_time": "08:00"}, "too_far"),
        ((0, 0), {"request_time": "09:00", "latest_arrival": "09:02"}, "deadline"),
    ],
)
def test_a_lone_rider_is_never_told_that_other_riders_are_in_the_way(town, tmp_path, run, origin, more, reason):
    listed = fleet(tmp_path, "id,seats,shift_start,shift_end\nvan,4,08:00,12:00\nbus,8,13:00,17:00\n")
    assert list(run(town, table(("a", origin, (3000, 0), more)), fleet=listed, **BASE).riders.reason) == [reason]


@pytest.mark.parametrize(("run", "more"), [(plan_routes, {}), (simulate, {}), (simulate, {"policy": "static"})])
def test_no_room_is_for_a_full_shuttle(town, run, more):
    trips = crowd(2).assign(request_time=["08:00", "08:02"])
    assert list(
        run(town, trips, vehicles=1, max_wait=240, max_detour=1, capacity=6, **more, **BASE).riders.reason.dropna()
    ) == ["no_room"]


@BOTH
def test_no_fleet_is_blamed_for_a_rider_whom_none_could_serve_and_the_answer_counts_them(town, run):
    trips = table(
        ("fine", (0, 0), (2000, 0), AT_EIGHT),
        ("rushed", (0, 0), (4000, 0), {"latest_arrival": "08:02", **AT_EIGHT}),
        ("abroad", (0, 9000), (0, 0), AT_EIGHT),
    )
    summary = run(town, trips, **BASE).summary
    assert [summary[name] for name in ("requests", "eligible", "served_share")] == [3, 1, 1]
    assert "Not counted: 1 request that no fleet could serve and 1 row with no usable trip." in sentence(
        "answer", summary
    )
