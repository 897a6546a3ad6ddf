"""The page tells the truth about each rider, and no more than may be sent on."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import streetroute
from tests.drawn_maps import grid, lonlat, metres
from tests.runs.trips import table

BOTH = pytest.mark.parametrize("run", [streetroute.plan_routes, streetroute.simulate])
SHOWN = """served.map((rider) => ({
    id: rider.id, vehicle: rider.shuttle.id, ready_s: rider.ready, pickup_s: rider.boards.leave,
    dropoff_s: rider.alights.leave, arrival_s: rider.arrival, wait_s: rider.wait, early_s: rider.early ?? NaN,
    pickup_stop: rider.boards.place, dropoff_stop: rider.alights.place,
}))"""
DOORS = {
    "Ann Smith": ((37, 428), (1963, 172)),
    "Bo Jones": ((431, 27), (1571, 573)),
    "Cy Brown": ((1229, 371), (29, 27)),
}


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return grid(11, 4, name="High Street").network(tmp_path_factory.mktemp("town"))


@BOTH
def test_every_rider_on_the_page_is_as_in_riders_csv(open_page, town, tmp_path, run):
    rng, hub = np.random.default_rng(0), (1000, 200)
    rows = []
    for number, minute in enumerate(np.sort(rng.integers(420, 1000, 60))):
        home, time = (200 * rng.choice([0, 1, 9, 10]), 200 * rng.integers(4)), f"{minute // 60}:{minute % 60:02}"
        ends, column = ((hub, home), "earliest_pickup") if number % 2 else ((home, hub), "latest_arrival")
        rows.append((f"r{number}", *ends, {column: time}))
    more = {"iterations": 100} if run is streetroute.plan_routes else {}
    result = run(town, table(*rows), vehicles=2, max_walk=0, report_riders=True, **more)
    result.save(tmp_path)
    assert (result.legs.length_m[result.legs.sequence > 1] == 0).any(), "shuttles stop twice at the hub"
    page = open_page(tmp_path / "report.html")
    shown = pd.DataFrame(page.evaluate(SHOWN))
    saved = pd.read_csv(tmp_path / "riders.csv").query("status == 'served'").reset_index()[shown.columns]
    pd.testing.assert_frame_equal(shown, saved, check_dtype=False, atol=0.02, rtol=0)
    aboard_s = page.evaluate("sum(legs, (leg) => leg.load * (leg.leave - leg.depart))")
    assert aboard_s == pytest.approx((saved.dropoff_s - saved.pickup_s).sum(), abs=2)
    left_s = {rider: stop.depart_s for stop in result.stops.itertuples() for rider in stop.dropoffs}
    assert [left_s[rider] for rider in saved.id] == pytest.approx(list(saved.dropoff_s))


def own_table():
    rows = [
        (name, *ends, {"request_time": "08:00", "wheelchairs": int(name[0] != "B")}) for name, ends in DOORS.items()
    ]
    rows[2][3]["wheelchairs"] = 2
    return table(*rows, ("Di Far", (37, 9000), (0, 0), {"request_time": "08:00"}))


def positions(value):
    if isinstance(value, list) and len(value) == 2 and all(isinstance(each, float) for each in value):
        yield value
    elif isinstance(value, list | dict):
        for part in value.values() if isinstance(value, dict) else value:
            yield from positions(part)


@BOTH
def test_a_users_own_riders_are_not_named_or_found(open_page, town, tmp_path, run):
    run(town, own_table(), vehicles=2, wheelchairs=1).save(tmp_path)
    page = open_page(tmp_path / "report.html")
    text, data = (
        (tmp_path / "report.html").read_text("utf-8"),
        json.loads(
            page.evaluate("JSON.stringify(data.riders.map(({spells, shuttle, boards, alights, ...own}) => own))")
        ),
    )
    assert not re.search("Smith|Jones|Brown|Di Far|personal data", text)
    assert [(rider["id"], rider["wheelchairs"], rider["seats"]) for rider in data] == [
        ("#1", 0, 1),
        ("#2", 0, 1),
        ("#3", 0, 2),
    ]
    assert "wheelchair" not in json.dumps([list(rider.values()) for rider in data])
    assert all(rider["walks"] == [None, None] for rider in data if "walks" in rider)
    doors = np.array(list(DOORS.values())).reshape(-1, 2)
    spots = metres([*positions(data), *page.evaluate("data.extent")])
    assert np.linalg.norm(spots[:, None] - doors, axis=2).min() > 20
    for view in page.locator(".tabs button").all():
        view.click()
    for rider in ("#1", "#3"):
        page.locator("#riders").get_by_text(rider).click()
        assert rider in page.inner_text("#panel h3")
    assert "Ann Smith" in (tmp_path / "riders.csv").read_text()


@BOTH
def test_a_long_stop_gives_no_wheelchair_away(open_page, town, tmp_path, run):
    rows = [
        (f"r{hour}", (200, 0), (1800, 400), {"request_time": f"{hour}:00", "wheelchairs": int(hour == 9)})
        for hour in (8, 9, 10)
    ]
    run(town, table(*rows), vehicles=1, wheelchairs=1, max_walk=0).save(tmp_path)
    page = open_page(tmp_path / "report.html")
    # Two of the six stops have a wheelchair's 120 s, and the others a walker's 5 s.
    mean_s = pytest.approx(66.7 + (2 * 120 + 4 * 5) / 6, abs=2)
    assert (
        page.evaluate("calls.filter((call) => call.off.length).map((call) => call.leave - call.arrive)") == [mean_s] * 3
    )
    assert "nearest stop is farther" not in page.inner_text("main")


def test_waiting_for_the_next_rider_is_standing_by_in_the_chart(open_page, town, tmp_path):
    rows = [(time, (200, 0), (1800, 400), {"request_time": time}) for time in ("08:00", "09:00")]
    result = streetroute.plan_routes(town, table(*rows), vehicles=1, report_riders=True)
    result.save(tmp_path)
    at_stops_s = open_page(tmp_path / "report.html").evaluate("sum(calls, (call) => call.serves)")
    assert at_stops_s == pytest.approx(4 * (66.7 + 5), abs=0.5)


def test_on_request_they_are_and_the_page_says_so_first(open_page, town, tmp_path):
    streetroute.plan_routes(town, own_table(), wheelchairs=1, report_riders=True).save(tmp_path)
    page = open_page(tmp_path / "report.html")
    assert page.locator("main p").first.inner_text().startswith("This page holds personal data")
    assert "Ann Smith (1 wheelchair)" in page.inner_text("#riders")
    assert page.evaluate("riders[0].origin") == pytest.approx(lonlat(37, 428), abs=1e-6)


def test_rows_that_are_added_to_a_generated_table_make_it_the_users_own(town, tmp_path):
    trips = pd.concat([streetroute.generate_requests(town, 5), own_table()[1:2].assign(request_time=0)])
    streetroute.simulate(town, trips, vehicles=3).save(tmp_path)
    assert "Bo Jones" not in (tmp_path / "report.html").read_text("utf-8")


def test_generated_riders_keep_their_ids_and_doors_with_no_such_line(open_page, town, tmp_path):
    streetroute.simulate(town, streetroute.generate_requests(town, 5), vehicles=3).save(tmp_path)
    page = open_page(tmp_path / "report.html")
    assert page.evaluate("riders.map(({id, destination}) => [id, destination.length])") == [
        [f"g{n}", 2] for n in range(1, 6)
    ]
    assert "personal data" not in page.inner_text("main")
