"""Defaults and service limits, from a request table to a plan."""

import pytest

from streetroute import InputError, StreetrouteWarning, generate_requests, plan_routes, simulate
from tests.drawn_maps import grid, lonlat, metres
from tests.runs.trips import table


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return grid(11, 4).network(tmp_path_factory.mktemp("town"))


GOOD = [
    ("a", (0, 0), (1600, 400), {"request_time": "08:05"}),
    ("b", (400, 200), (2000, 0), {"request_time": "08:06"}),
    ("c", (1800, 600), (200, 400), {"request_time": "08:09"}),
]


def test_the_depot_is_amid_the_origins_and_the_run_starts_at_the_first_request(town):
    summary = plan_routes(town, table(*GOOD)).summary
    assert metres(summary["depot"]) == pytest.approx([400, 200], abs=1)
    assert summary["start"] == "08:05:00"


@pytest.mark.parametrize(
    ("origin", "destination", "more", "reason"),
    [
        ((2000, 900), (0, 0), {}, "outside_map"),
        ((2000, 600), (2000, 595), {}, "too_short"),
        ((2000, 600), (0, 0), {"seats": 7}, "too_many_seats"),
        ((2000, 600), (0, 0), {"latest_arrival": "07:01"}, "deadline"),
        ((2000, 600), (0, 0), {"max_ride_s": 30}, "deadline"),
    ],
)
def test_a_rider_who_cannot_be_served_leaves_the_others_plan_as_it_was(town, origin, destination, more, reason):
    clean = plan_routes(town, table(*GOOD))
    mixed = plan_routes(town, table(("x", origin, destination, {"request_time": "07:00", **more}), *GOOD))
    assert [(entry.id, entry.reason) for entry in mixed.plan.unserved] == [("x", reason)]
    assert mixed.stops.equals(clean.stops)
    assert mixed.plan.cost == pytest.approx(clean.plan.cost)


def test_riders_may_share_a_corner_with_each_other_and_the_depot(town):
    trips = table(("a", (0, 0), (1000, 0)), ("b", (0, 0), (1000, 0)))
    result = plan_routes(town, trips, depot=lonlat(0, 0), max_walk=0)
    assert [sorted(riders) for riders in result.stops.pickups] == [["a", "b"], []]
    assert result.stops.depart_s[0] == pytest.approx(66.7 + 2 * 5)
    assert result.geojson["features"][0]["geometry"]["coordinates"] == [list(lonlat(0, 0))] * 2


def test_a_window_is_cut_to_a_third_of_the_walk(town):
    result = plan_routes(town, table(("a", (0, 0), (600, 0))), depot=lonlat(400, 0), weight_walk_dropoff=0)
    assert result.riders.walk_dropoff_m[0] == pytest.approx(200, abs=100.5)
    assert result.riders.walk_dropoff_m[0] <= 200.5
    assert result.summary["windows_cut"] == 2


def test_service_limits_hold_and_cost_riders(town):
    assert plan_routes(town, table(*GOOD), vehicles=1).riders.wait_s.max() > 200
    riders = plan_routes(town, table(*GOOD), vehicles=1, max_wait=200, max_detour=1.2, detour_allowance=100).riders
    served = riders.query("status == 'served'")
    assert list(riders.reason.dropna()) == ["no_room"] * (3 - len(served)) != []
    assert (served.wait_s <= 200.01).all()
    assert (served.ride_s <= 1.2 * served.direct_s + 100.01).all()


@pytest.mark.parametrize("bound", ["earliest_pickup", "latest_pickup", "latest_arrival"])
def test_rides_that_are_only_booked_start_the_run_early_enough(town, bound):
    riders = plan_routes(town, table(("a", (2000, 600), (0, 0), {bound: "09:00"})), depot=lonlat(0, 0)).riders
    assert list(riders.status) == ["served"]
    if bound == "earliest_pickup":
        assert riders.pickup_time[0] == "09:00:00"


@pytest.mark.parametrize("run", [plan_routes, simulate])
@pytest.mark.parametrize("asked", [None, "2025-06-01 16:00", "2025-06-02 06:00"])
@pytest.mark.parametrize(("window", "first"), [({}, "08:20:00"), ({"earliest_arrival": "2025-06-02 08:25"}, "08:25")])
def test_a_ride_that_is_due_at_a_time_arrives_shortly_before_it(town, run, asked, window, first):
    early = ("early", (0, 400), (1000, 400), {"earliest_pickup": "2025-06-02 07:00"})
    due = ("due", (0, 0), (2000, 0), {"request_time": asked, "latest_arrival": "2025-06-02 08:30", **window})
    ride = run(town, table(early, due), max_walk=0).riders.iloc[1]
    assert first <= ride.arrival_time[11:] <= "08:30:00"
    assert ride.ride_s < ride.direct_s + 150


def test_one_who_would_be_under_half_an_hour_early_goes_at_once(town):
    trips = table(("a", (0, 0), (2000, 0), {"request_time": "08:00", "latest_arrival": "08:35"}))
    assert plan_routes(town, trips, max_walk=0).riders.pickup_time[0] < "08:02"


def test_shifts_that_miss_the_requests_are_warned_of_and_the_refused_keep_their_times(town, tmp_path):
    (tmp_path / "fleet.csv").write_text("id,shift_start,shift_end\nvan,14:00,19:00\n")
    with pytest.warns(StreetrouteWarning, match="3 of the requests lie hours outside the fleet's shifts"):
        result = plan_routes(town, table(*GOOD), fleet=tmp_path / "fleet.csv", max_wait=600)
    assert list(result.riders.ready_time) == ["08:05:00", "08:06:00", "08:09:00"]
    assert (list(result.stops.depart_s), list(result.legs.length_m)) == ([], [])


def test_without_a_clock_auto_leaves_many_riders_to_the_search(helsinki):
    trips = generate_requests(helsinki, 11, duration=1200)
    plans = [plan_routes(helsinki, some, vehicles=1, iterations=50).plan for some in (trips[:4], trips)]
    assert [plan.solver for plan in plans] == ["exact", "search"]


def test_riders_whom_the_clock_left_untried_are_said_to_be_so(helsinki):
    with pytest.warns(StreetrouteWarning, match="time ran out before"):
        plan = plan_routes(helsinki, generate_requests(helsinki, 300), vehicles=100, max_wait=600, time_limit=1e-6).plan
    reasons = {entry.reason for entry in plan.unserved}
    assert plan.served == 50 and "not_tried" in reasons and "no_room" not in reasons


def test_hub_labels_give_the_plan_that_a_table_gives(helsinki, monkeypatch):
    trips = generate_requests(helsinki, 20).assign(max_ride_s=[1] + [None] * 19)
    settings = {"vehicles": 5, "iterations": 100, "threads": 1, "max_walk": 100}
    by_table = plan_routes(helsinki, trips, **settings)
    monkeypatch.setattr("streetroute.solvers.core.drives._TABLE_PLACES", 0)
    assert plan_routes(helsinki, trips, **settings).plan.routes == by_table.plan.routes
    assert by_table.summary["unserved"] == {"deadline": 1}


def test_keywords_win_over_the_config_and_a_misspelt_one_is_named(town, tmp_path):
    (tmp_path / "c.toml").write_text("max-walk = 0\ncapacity = 3\n")
    settings = plan_routes(town, table(*GOOD), config=tmp_path / "c.toml", capacity=2).summary["settings"]
    assert (settings["max_walk"], settings["capacity"]) == (0, 2)
    with pytest.raises(InputError, match="nearest known one is 'max_walk'"):
        plan_routes(town, table(*GOOD), maxwalk=3)
