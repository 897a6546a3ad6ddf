"""Service hours are the time that an operator pays for."""

import pytest

from streetroute import evaluate, plan_routes, simulate
from tests.drawn_maps import grid, lonlat
from tests.runs.trips import table

BASE = {"depot": lonlat(0, 0), "max_walk": 0, "stop_time": 60, "boarding_time": 0}
BOTH = pytest.mark.parametrize("run", [plan_routes, simulate])


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return grid(11, 4).network(tmp_path_factory.mktemp("town"), traffic="none")


def asking(*times):
    return table(*((f"r{n}", (0, 0), (2000, 0), {"request_time": time}) for n, time in enumerate(times)))


def fleet(folder, rows):
    (folder / "fleet.csv").write_text(f"id,shift_start,shift_end\n{rows}")
    return folder / "fleet.csv"


def paid_s(result):
    return pytest.approx(3600 * result.summary["service_hours"], abs=0.5)


@BOTH
def test_rostered_shifts_are_paid_in_full_used_or_not(town, tmp_path, run):
    listed = fleet(tmp_path, "a,07:00,19:00\nb,07:00,19:00\nc,07:00,11:00\nc,15:00,19:00\n")
    summary = run(town, asking("09:00"), fleet=listed, cost_per_hour=45, **BASE).summary
    assert (summary["vehicles_used"], summary["service_hours"], summary["operating_cost"]) == (1, 32, 32 * 45)


@BOTH
def test_a_daily_shift_is_paid_on_each_day_of_service_and_one_with_no_end_not_until_midnight(town, tmp_path, run):
    trips = asking("2025-06-02 09:00", "2025-06-03 09:00", "2025-06-04 18:00")
    closed = run(town, trips, fleet=fleet(tmp_path, "early,07:00,11:00\nlate,16:00,19:00\n"), **BASE)
    assert closed.summary["service_hours"] == 3 * (4 + 3)
    assert run(town, trips, fleet=fleet(tmp_path, "van,07:00,\n"), **BASE).summary["service_hours"] < 1


def test_the_least_fleet_rosters_only_the_shortest_shift_that_will_do(town, tmp_path):
    listed = fleet(tmp_path, "long,07:00,19:00\nshort,08:00,11:00\nlonger,06:00,22:00\n")
    result = plan_routes(town, asking("09:00"), fleet=listed, vehicles="auto", iterations=50, **BASE)
    assert (result.riders.vehicle[0], result.summary["service_hours"]) == ("short", 3)


def test_in_a_rostered_shift_standing_by_costs_the_plan_nothing(town, tmp_path):
    result = plan_routes(town, asking("09:00", "10:00"), fleet=fleet(tmp_path, "van,07:00,19:00\n"), **BASE)
    assert result.plan.cost == pytest.approx(result.summary["driving_s"] + result.riders.ride_s.sum(), abs=0.01)


def test_live_shuttles_stand_by_from_each_days_first_request_to_its_last_dropoff(town):
    times = [f"2025-06-0{day} {hour}:00" for day in (2, 3) for hour in ("06", "21")]
    result = simulate(town, asking(*times), vehicles=3, **BASE)
    riders = result.riders
    days_s = riders.dropoff_s[1] - riders.ready_s[0] + riders.dropoff_s[3] - riders.ready_s[2]
    assert 3 * days_s == paid_s(result)
    assert 90 < result.summary["service_hours"] < 92


def test_a_night_service_is_not_paid_for_the_day_between(town):
    times = ["2025-06-06 23:00", "2025-06-07 01:00", "2025-06-07 23:00", "2025-06-08 01:00"]
    assert 4 < simulate(town, asking(*times), **BASE).summary["service_hours"] < 4.5


def test_a_live_ride_that_is_booked_the_day_before_is_not_paid_from_its_booking(town):
    times = {"request_time": "2025-06-02 10:00", "earliest_pickup": "2025-06-03 10:00"}
    result = simulate(town, table(("a", (0, 0), (2000, 0), times)), **BASE)
    assert 60 + result.riders.ride_s[0] == paid_s(result)


@pytest.mark.parametrize("solver", ["auto", "exact"])
def test_a_planned_shuttle_spends_a_long_pause_at_its_start_unpaid_and_the_cost_agrees(town, solver):
    result = plan_routes(town, asking("08:00", "17:00"), vehicles=1, solver=solver, iterations=50, **BASE)
    morning, evening = result.plan.routes
    home = result.legs.iloc[2]
    assert home.length_m == pytest.approx(2000, rel=0.2)
    hours_s = 2 * 60 + result.riders.ride_s.sum() + home.arrive_s - home.depart_s
    assert hours_s == paid_s(result)
    # The first rider waits while the shuttle makes its stop.
    assert result.plan.cost == pytest.approx(hours_s + 2 * 60 + result.riders.ride_s.sum(), abs=0.01)
    assert (morning.vehicle, evening.vehicle, result.summary["vehicles_used"]) == ("v1", "v1 (2)", 1)
    assert evaluate(result.problem, result.plan).broken == ()
    assert result.plan.status == "feasible"


def test_a_pause_of_under_two_hours_is_paid(town):
    result = plan_routes(town, asking("08:00", "10:00"), vehicles=1, iterations=50, **BASE)
    assert 7200 + result.riders.ride_s[1] == paid_s(result)


def test_the_search_spreads_the_work_so_that_pauses_are_long_enough_to_be_unpaid(town):
    times = [*["07:00"] * 3, *(f"{hour:02}:00" for hour in range(8, 17)), *["17:00"] * 3]
    result = plan_routes(town, asking(*times), vehicles=3, capacity=1, max_wait=60, iterations=300, **BASE)
    assert result.summary["served"] == len(times)
    # One shuttle for all the hours between would be paid for ten. If the three take turns, each ride and its way back
    # take a quarter of an hour, and only the two hours next to each peak are paid throughout.
    assert result.summary["service_hours"] < 15 / 4 + 4


@pytest.mark.parametrize(("fare", "revenue"), [({}, None), ({"base_fare": 3, "fare_per_km": 0}, 3)])
def test_there_is_no_revenue_without_a_fare(town, fare, revenue):
    summary = simulate(town, asking("08:00"), cost_per_vehicle=10, **fare, **BASE).summary
    assert (summary["revenue"], summary["subsidy_per_ride"]) == (revenue, revenue and 7)


def test_punctuality_is_told_only_where_a_shuttle_could_be_late(town):
    shares = [simulate(town, asking("08:00"), drive_noise=n, **BASE).summary["on_time_share"] for n in (0, 0.1)]
    assert shares == [None, 1]


@BOTH
@pytest.mark.parametrize(("boarding", "seconds"), [({}, 29 * 5), ({"boarding_time": 20}, 20)])
def test_each_person_takes_time_to_get_off(town, run, boarding, seconds):
    trips = table(("party", (0, 0), (2000, 0), {"seats": 29}))
    last = run(town, trips, capacity=30, stop_time=60, **boarding).stops.iloc[-1]
    assert last.depart_s - last.arrive_s == pytest.approx(60 + seconds, abs=0.01)
