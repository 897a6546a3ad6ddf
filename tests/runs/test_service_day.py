"""A planned day: the least fleet, duty, shifts, wheelchairs, money and the run sheets."""

import html
import json
import re
import warnings
from pathlib import Path

import pytest

from streetroute import InputError, StreetrouteWarning, evaluate, plan_routes, run_study, simulate
from streetroute.cli.printing import print_timetable
from tests.drawn_maps import grid, lonlat
from tests.runs.trips import table

BASE = {"depot": lonlat(0, 0), "max_walk": 0, "boarding_time": 0}
BOTH = pytest.mark.parametrize("run", [plan_routes, simulate])


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return grid(11, 4).network(tmp_path_factory.mktemp("town"))


def booked(*times, **more):
    return table(*((f"r{n}", (0, 0), (2000, 0), {"earliest_pickup": t, **more}) for n, t in enumerate(times)))


def fleet(folder, text):
    (folder / "fleet.csv").write_text(text)
    return folder / "fleet.csv"


def sheet_rows(result, folder):
    result.save(folder / "out")
    rows = re.findall("<tr><td>(.*?)</td></tr>", (folder / "out" / "run-sheets.html").read_text("utf-8"))
    return [[html.unescape(re.sub("<small>.*|<.*?>", "", cell)) for cell in row.split("</td><td>")] for row in rows]


def test_the_least_fleet_is_as_many_as_must_be_out_at_once_and_is_proven(town):
    trips = booked(*["08:00"] * 3, *["09:00"] * 2, "10:00", seats=4)
    result = plan_routes(town, trips, vehicles="auto", max_wait=300, iterations=200, **BASE)
    assert [result.summary[name] for name in ("served", "vehicles_used", "fleet_bound")] == [6, 3, 3]
    assert (
        sorted(set(result.riders.vehicle)) == [vehicle.id for vehicle in result.problem.vehicles] == ["v1", "v2", "v3"]
    )
    assert evaluate(result.problem, result.plan).cost == pytest.approx(result.plan.cost)


def test_the_least_fleet_takes_the_best_rows_of_a_table(town, tmp_path):
    listed = fleet(tmp_path, "id,seats\ncar1,4\ncar2,4\nbus,12\ncar3,4\n")
    trips = booked(*["08:00"] * 3, seats=4)
    result = plan_routes(town, trips, vehicles="auto", fleet=listed, max_wait=300, iterations=200, **BASE)
    assert list(result.riders.vehicle) == ["bus"] * 3


def test_the_least_fleet_says_when_its_shifts_might_fit_on_fewer_shuttles(town, tmp_path):
    def least(rows):
        listed = fleet(tmp_path, f"id,shift_start,shift_end\n{rows}")
        result = plan_routes(town, trips, vehicles="auto", fleet=listed, max_wait=300, iterations=200, **BASE)
        return [result.summary[name] for name in ("served", "vehicles_used", "fleet_bound")]

    trips, split = booked("08:00", "14:00"), "split,07:00,11:00\nsplit,13:00,17:00\n"
    with warnings.catch_warnings(action="error"):
        assert least(split + split.replace("split", "twin")) == [2, 1, 1]
    # The early shuttle need not drive back to its base, so its shift is the cheaper.
    with pytest.warns(StreetrouteWarning, match="these 2 take 2 shuttles, with at most 1 out at once"):
        assert least(f"early,07:00,11:00\n{split}") == [2, 2, 1]


def test_the_terminal_counts_riders_in_wheelchairs_as_aboard_and_marks_what_it_cuts(town, capsys):
    long = "a rider with a very long name"
    trips = table((long, (0, 0), (2000, 0), {"wheelchairs": 1, "seats": 2}))
    print_timetable(plan_routes(town, trips, wheelchairs=1, **BASE))
    on, off = capsys.readouterr().out.splitlines()[1:3]
    assert (on.split()[-1], off.split()[-1]) == ("3", "0")
    assert "a rider with a very l... " in on


def test_the_least_fleet_is_one_with_the_wait_limit_lifted_and_is_no_simulation(town):
    result = plan_routes(town, booked(*["08:00"] * 6, seats=6), max_wait="none", iterations=200, **BASE)
    assert result.summary["vehicles_used"] == 1
    with pytest.raises(InputError, match="needs a number of vehicles"):
        simulate(town, booked("08:00"), vehicles="auto")


def test_by_default_late_riders_get_a_shuttle_that_sets_out_for_them(town):
    trips = table(
        ("early", (0, 0), (2000, 0), {"earliest_pickup": "06:00"}),
        ("east", (0, 0), (2000, 0), {"earliest_pickup": "18:00"}),
        ("north", (2000, 600), (0, 600), {"earliest_pickup": "18:00"}),
    )
    result = plan_routes(town, trips, vehicles=3, iterations=200, **BASE)
    assert list(result.riders.wait_s) == pytest.approx([0, 0, 0], abs=0.01)
    assert result.summary["service_hours"] < 0.6


def test_each_weight_on_the_shuttles_time_stands_alone(town):
    def weights(**given):
        chosen = plan_routes(town, booked("08:00"), **given).problem.service.weights
        return chosen.vehicle, chosen.duty

    assert weights() == (0, 1)
    assert [weights(weight_vehicle=0), weights(weight_vehicle=2)] == [(0, 1), (2, 1)]
    assert weights(weight_vehicle=2, weight_duty=3) == (2, 3)


@BOTH
def test_a_break_is_taken_at_the_base_and_is_not_paid(town, tmp_path, run):
    listed = fleet(tmp_path, "id,shift_start,shift_end\nvan,13:00,17:00\nvan,07:00,11:00\n")
    result = run(town, booked("08:00", "12:00", "14:00"), fleet=listed, max_wait=600, **BASE)
    assert list(result.riders.vehicle.fillna("")) == ["van", "", "van"]
    legs = [f["geometry"]["coordinates"] for f in result.geojson["features"] if f["properties"]["kind"] == "leg"]
    assert [leg[-1] for leg in legs].count(list(lonlat(0, 0))) == 3
    assert result.summary["vehicles_used"] == 1
    assert result.summary["service_hours"] == 8
    steps = [row[3] for row in sheet_rows(result, tmp_path) if not row[0]]
    home_s, out_s = result.legs.arrive_s[2], result.legs.depart_s[3]
    assert steps == ["Set out", "Drive here and park", f"Set out after a break of {(out_s - home_s) / 60:.0f} min"]


@BOTH
def test_a_wheelchair_takes_a_space_and_its_time_to_get_on_and_off(town, tmp_path, run):
    listed = fleet(tmp_path, "id,seats,wheelchairs\ncar,4,0\nvan,1,1\n")
    trips = table(*((n, (0, 0), (2000, 0), {"wheelchairs": c}) for n, c in (("one", 1), ("two", 2))))
    result = run(town, trips, fleet=listed, wheelchair_time=200, stop_time=60, start=0, depot=lonlat(0, 0))
    one, two = result.riders.itertuples()
    assert (one.vehicle, two.reason) == ("van", "no_wheelchair_space")
    assert (one.pickup_s, one.ride_s - one.direct_s) == pytest.approx((260, 260), abs=0.01)
    assert sheet_rows(result, tmp_path)[1][5:] == ["one (1 wheelchair)", "1"]


@BOTH
def test_the_cost_is_that_of_the_hours_the_distance_and_the_shuttles(town, run):
    trips, rates = booked("08:00", "09:00"), {"cost_per_hour": 60, "cost_per_km": 0.5, "cost_per_vehicle": 100}
    fare = {"base_fare": 2} if run is simulate else {}
    result = run(town, trips, stop_time=60, **rates, **fare, **BASE)
    # It sets out a stop's time before the first pickup, waits between the rides, and drives 2 km three times.
    hours = (60 + 3600 + result.riders.ride_s[1]) / 3600
    cost = 60 * hours + 0.5 * result.summary["driving_m"] / 1000 + 100
    assert result.summary["driving_m"] == pytest.approx(6000, rel=0.2)
    figures = ("service_hours", "riders_per_service_hour", "operating_cost", "cost_per_ride")
    assert [result.summary[name] for name in figures] == pytest.approx([hours, 2 / hours, cost, cost / 2], rel=1e-3)
    subsidy = pytest.approx((cost - result.riders.price.sum()) / 2, rel=1e-3) if run is simulate else None
    assert result.summary["subsidy_per_ride"] == subsidy


@BOTH
def test_with_no_rate_there_is_no_cost(town, run):
    summary = run(town, booked("08:00")).summary
    assert [summary[name] for name in ("operating_cost", "cost_per_ride", "subsidy_per_ride")] == [None] * 3


def test_a_problem_takes_the_rates_that_need_no_distance(town):
    problem = plan_routes(town, booked("08:00")).problem
    assert plan_routes(problem, cost_per_vehicle=70).summary["cost_per_ride"] == 70
    with pytest.raises(InputError, match="no distances"):
        plan_routes(problem, cost_per_km=1)


@BOTH
def test_each_stop_at_one_kerb_keeps_its_own_time(town, tmp_path, run):
    result = run(town, booked("08:00", "08:02", "08:04"), **BASE)
    leaves = {rider: row[2] for row in sheet_rows(result, tmp_path) for rider in row[5].split(", ") if rider}
    assert leaves == dict(zip(result.riders.id, result.riders.pickup_time, strict=True))
    assert leaves["r0"] < leaves["r2"] == "08:04:00"


def test_a_run_sheet_has_the_times_and_who_gets_on_and_off_as_text(town, tmp_path):
    trips = table(("<b>Ann</b>", (0, 0), (2000, 0), {"earliest_pickup": "2025-06-02 08:00+02:00", "seats": 3}))
    _, on, off = sheet_rows(plan_routes(town, trips, stop_time=60, **BASE), tmp_path)
    assert on[:3] + on[4:] == ["1", "07:59:00", "08:00:00", "", "<b>Ann</b> (3 seats)", "3"]
    assert off[4:] == ["<b>Ann</b> (3 seats)", "", "0"]


@BOTH
def test_a_stop_has_one_name_in_every_output(helsinki, tmp_path, run):
    result = run(helsinki, Path(__file__).parents[2] / "examples" / "helsinki-requests.csv", vehicles=3)
    stops = [f["properties"] for f in result.geojson["features"] if f["properties"]["kind"] == "stop"]
    on, off = ({rider: stop["name"] for stop in stops for rider in stop[side]} for side in ("pickups", "dropoffs"))
    riders = result.riders.query("status == 'served'")
    assert list(zip(riders.pickup_stop, riders.dropoff_stop, strict=True)) == [(on[r], off[r]) for r in riders.id]
    assert [row[3] for row in sheet_rows(result, tmp_path) if row[0]] == [stop["name"] for stop in stops]
    assert all(re.fullmatch(r".+ (at|near) .+", name) for name in on.values())


def test_a_study_keeps_to_its_service_area(town, tmp_path):
    town.save(tmp_path / "town.streets")
    trips = table(("in", (0, 0), (1000, 0)), ("out", (0, 0), (2000, 0)))
    trips.to_csv(tmp_path / "trips.csv", index=False)
    corners = [lonlat(*corner) for corner in ((-50, -50), (1200, -50), (1200, 700), (-50, 700), (-50, -50))]
    (tmp_path / "area.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [corners]}))
    (tmp_path / "study.toml").write_text(
        'network = "town.streets"\nrequests = "trips.csv"\nmode = ["plan", "simulate"]\n'
        'service_area = "area.geojson"\nmax_walk = 0\n'
    )
    runs = run_study(tmp_path / "study.toml", tmp_path / "out", workers=1).runs
    assert runs[["served", "unserved_outside_service_area", "served_share"]].values.tolist() == [[1, 1, 1]] * 2
