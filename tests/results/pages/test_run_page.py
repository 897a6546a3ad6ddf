"""A run's page in a real browser. What it shows is held against the run's tables."""

import dataclasses
import json
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd
import pytest
import shapely

import streetroute
from streetroute.maps.bundled import DEMO_REQUESTS
from streetroute.model.plan import Reason
from streetroute.results.pages.wording import REASONS
from tests.browser import HOSTILE
from tests.drawn_maps import Map, lonlat, metres

STREET = "<i>Main</i> & <script>"
NO_LIMITS = {"max_wait": "none", "max_detour": "none"}
WATER, PARK = [185, 220, 238], [214, 235, 205]


def trips(*rows):
    ends = ["origin_lon", "origin_lat", "destination_lon", "destination_lat"]
    rows = [(rider, time, seats, *lonlat(*a), *lonlat(*b)) for rider, time, seats, a, b in rows]
    return pd.DataFrame(rows, columns=["id", "request_time", "seats", *ends])


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    """One long street with two side streets, a lake and a park."""
    city = Map()
    city.way((0, 0), (300, 0), (900, 0), (1200, 0), name=STREET, highway="secondary")
    city.way((300, 0), (300, 400), name="Mill Lane")
    city.way((900, 0), (900, 400), name="Church Lane")
    city.way((450, 100), (750, 100), (750, 300), (450, 300), (450, 100), highway=None, natural="water")
    city.way((50, 100), (200, 100), (200, 300), (50, 300), (50, 100), highway=None, leisure="park")
    city.node((1050, 250), place="suburb", name="Eastend")
    return city.network(tmp_path_factory.mktemp("town"))


@pytest.fixture(scope="module")
def small(town, tmp_path_factory):
    requests = trips(
        (HOSTILE, "08:00", 2, (300, 350), (900, 350)),
        ("Bo", "08:00", 1, (50, 0), (1150, 0)),
        ("Coach party", "08:01", 40, (100, 0), (900, 200)),
    )
    result = streetroute.plan_routes(
        town, requests, max_walk=0, depot=lonlat(0, 0), vehicles=1, cost_per_hour=60, report_riders=True, **NO_LIMITS
    )
    result.save(folder := tmp_path_factory.mktemp("small"))
    return result, folder


@pytest.fixture(scope="module")
def busy(helsinki, tmp_path_factory):
    result = streetroute.simulate(
        helsinki, streetroute.generate_requests(helsinki, 200), vehicles=8, max_walk=100, base_fare=2
    )
    result.save(folder := tmp_path_factory.mktemp("busy"))
    return result, folder


@pytest.fixture
def report(open_page):
    def opened(folder, width=1280):
        page = open_page(folder / "report.html", width)
        page.wait_for_selector(".street-map[data-drawn]")
        return page

    return opened


def drawn(page, expression):
    """An expression's value once the map is up to date."""
    return page.evaluate(
        f"new Promise((done) => requestAnimationFrame(() => setTimeout(done))).then(() => {expression})"
    )


def click_map(page, position):
    x, y = drawn(page, f"map.view.pixel({list(position)})")
    page.locator("#map").click(position={"x": x, "y": y})


def colour_at(page, position):
    return drawn(page, f"[...map.still.getContext('2d').getImageData(...map.view.pixel({list(position)}), 1, 1).data]")[
        :3
    ]


def open_view(page, name):
    page.locator(".tabs").get_by_text(name, exact=True).click()


def set_clock(page, seconds):
    page.locator("#time").fill(str(int(seconds)))


def panel_rows(page):
    return page.eval_on_selector_all("#panel tbody tr", "rows => rows.map(row => [...row.cells].map(c => c.innerText))")


def test_every_reason_has_words():
    assert set(get_args(Reason)) <= set(REASONS)


def test_the_answer_comes_first_and_then_what_it_assumes(report, small):
    result, folder = small
    text = report(folder).inner_text("main")
    cost = f"{60 * result.summary['service_hours'] / 2:.2f} a ride"
    parts = [
        "1 shuttle serves 2 of 3 requests (66.7%)",
        cost,
        "Proven optimal",
        "free-flow",
        "nearest stop",
        "Playback",
    ]
    assert sorted(parts, key=text.index) == parts
    assert "The party fits no shuttle" in text
    assert "OpenStreetMap contributors" in text


def test_it_says_which_fares_and_which_cost_it_means(report, busy, small):
    page = report(busy[1])
    assert page.inner_text("h1") == "Simulated shuttle service: Helsinki"
    assert "2.00 a seat plus 1.00 a kilometre of the direct drive, less 1.00" in page.inner_text("dl")
    assumed = report(small[1]).inner_text("dl")
    assert "not money" in assumed
    assert "fare" not in assumed


def test_a_day_that_runs_past_midnight_is_shown_by_the_hour(report, town, tmp_path):
    requests = trips(("a", 0, 1, (50, 0), (900, 0)), ("b", 86_340, 1, (50, 0), (1150, 0)))
    streetroute.simulate(town, requests, max_walk=0, depot=lonlat(0, 0)).save(tmp_path)
    assert report(tmp_path).evaluate("[lastTime - firstTime > DAY, periodLength]") == [True, 3600]


def test_no_numbered_stop_hides_another(report, busy):
    page = report(busy[1], width=360)
    open_view(page, "Stops")
    pixels = "Array.from({length: map.view.width * map.view.height / 4}, (_, n) => 2 * n)"
    pixels += ".map((n) => [n % map.view.width, 2 * Math.floor(n / map.view.width)])"
    found = pd.Series(drawn(page, f"{pixels}.map((pixel) => map.at(pixel).item?.text)")).value_counts()
    assert len(found) == 10
    assert 4 * found.min() > np.pi * 9**2


def test_ids_and_street_names_stay_text(report, open_page, small):
    result, folder = small
    page = report(folder)
    for view in ("Streets", "Stops", "Waits", "Not served", "Playback", "Routes"):
        open_view(page, view)
        assert page.locator("main :is(img, script, i:not(:empty))").count() == 0
    assert HOSTILE in page.inner_text("#panel")
    assert STREET in page.inner_text("#riders")
    assert STREET in drawn(page, "map.drawn.names")
    stop = next(stop for stop in result.stops.itertuples() if HOSTILE in stop.pickups)
    click_map(page, (stop.lon, stop.lat))
    assert page.inner_text("#panel h3") == stop.name
    assert panel_rows(page) == [[stop.depart_time, "v1", HOSTILE, ""]]
    assert HOSTILE in page.text_content("#map .tip")
    sheets = open_page(folder / "run-sheets.html").inner_text("main")
    assert f"{HOSTILE} (2 seats)" in sheets
    assert STREET in sheets


def test_the_base_map_has_water_and_parks_and_names_that_come_with_the_zoom(report, small):
    page = report(small[1])
    assert (colour_at(page, lonlat(600, 200)), colour_at(page, lonlat(120, 200))) == (WATER, PARK)
    assert {"Eastend", "Mill Lane"} <= set(drawn(page, "map.drawn.names"))
    for _ in range(3):
        page.get_by_label("Zoom out").click()
    assert "Mill Lane" not in drawn(page, "map.drawn.names")
    page.get_by_label("Show everything").click()
    assert "Mill Lane" in drawn(page, "map.drawn.names")


def test_the_service_area_is_outlined_and_framed_as_far_as_there_are_streets(report, town, tmp_path):
    area = shapely.box(*lonlat(200, -100), *lonlat(50_000, 300))
    (tmp_path / "area.geojson").write_text(json.dumps(shapely.geometry.mapping(area)))
    requests = trips(("a", 0, 1, (300, 250), (500, 0)))
    streetroute.plan_routes(town, requests, max_walk=0, service_area=tmp_path / "area.geojson").save(tmp_path / "out")
    page = report(tmp_path / "out")
    for view in ("Waits", "Playback", "Routes"):
        open_view(page, view)
        [[ring]] = drawn(page, "map.items('area').map((each) => each.rings)")
        assert shapely.Polygon(ring).hausdorff_distance(area) < 1e-5
        assert "service area" in page.inner_text("#panel .key")
    assert 1100 < metres(page.evaluate("data.extent[1]"))[0] < 1250


def test_a_day_that_goes_wrong_says_so(report, helsinki, tmp_path):
    mishaps = {"drive_noise": 0.6, "no_show_share": 0.2, "max_wait": 240}
    requests = streetroute.generate_requests(helsinki, 80, party_share=0.1)
    result = streetroute.simulate(helsinki, requests, vehicles=6, **mishaps)
    result.save(tmp_path)
    page, riders = report(tmp_path), result.riders
    absent, late = riders.query("reason == 'no_show'"), riders.query("pickup_s > latest_pickup_s + 0.01")
    on_time = 1 - len(late) / (riders.status == "served").sum()
    assert f"{len(absent)} riders were not at the stop. {on_time:.1%} of pickups" in page.inner_text(".answer")
    assert "The demand is generated" in page.inner_text("dl")
    assert page.locator("#lateness .plot > svg").count() == 1
    page.get_by_label("Search riders").fill(absent.id.iloc[0])
    page.locator("#riders").get_by_text(absent.id.iloc[0], exact=True).click()
    assert REASONS["no_show"] in page.inner_text("#panel")


def test_a_network_of_the_first_format_has_a_plain_map(report, tmp_path):
    network = streetroute.load_network(Path(__file__).parents[2] / "samples" / "network-1.streets")
    streetroute.plan_routes(network, trips(("a", 0, 1, (0, 20), (180, 160))), max_walk=0).save(tmp_path)
    page = report(tmp_path)
    assert page.evaluate("data.base.streets.flatMap((rank) => rank.lines).length") > 0
    assert drawn(page, "map.drawn.names.length") == 1  # The scale.
    assert panel_rows(page)[0][2].startswith("Stop at 50.000")


def test_a_street_is_as_wide_as_the_passengers_on_it(report, small):
    page = report(small[1])
    open_view(page, "Streets")
    legs = [feature for feature in small[0].geojson["features"] if feature["properties"]["kind"] == "leg"]

    def passing(east):
        beyond = [metres(leg["geometry"]["coordinates"])[:, 0] > east for leg in legs]
        return sum(leg["properties"]["load"] * np.diff(side).sum() for leg, side in zip(legs, beyond, strict=True))

    most = {name: int(passengers) for name, passengers, _ in panel_rows(page)}
    assert most[STREET] == max(passing(east) for east in (200, 600, 1000))
    widths = dict(drawn(page, "map.items('streets').map((each) => [each.passengers, each.width])"))
    assert widths[3] == pytest.approx(3 * widths[1])


def test_the_views_add_up_to_the_tables(report, busy):
    result, folder = busy
    page, riders, legs = report(folder), result.riders, result.legs
    carried = drawn(page, "sum(map.items('streets'), (each) => each.passengers * each.metres)")
    assert carried == pytest.approx((legs.load * legs.length_m).sum(), rel=0.005)
    open_view(page, "Stops")
    uses = pd.concat([riders.pickup_stop, riders.dropoff_stop]).value_counts()
    assert [int(on) + int(off) for _, on, off in panel_rows(page)] == uses.head(10).tolist()
    open_view(page, "Waits")
    assert panel_rows(page)[0][2] == f"{riders.wait_s.max() / 60:.1f} min"
    open_view(page, "Not served")
    refused = riders.query("status == 'unserved'")
    for reason, count in refused.reason.value_counts().items():
        assert [REASONS[reason], str(count)] in panel_rows(page)
    count = "sum(map.items('unserved'), (cell) => cell.group?.length ?? 1)"
    assert drawn(page, count) == result.summary["eligible"] - result.summary["served"] > 0
    page.select_option("#period", index=5)
    begin, end = page.evaluate("[state.period.begin, state.period.end]")
    assert drawn(page, count) == refused.ready_s.between(begin, end, inclusive="left").sum()
    hours = page.evaluate("sum(meansOverTime(paidSpans), (mean) => mean * periodLength)")
    assert hours / 3600 == pytest.approx(result.summary["service_hours"], abs=0.01)


def test_playback_has_shuttles_on_their_streets_with_their_load(report, busy):
    result, folder = busy
    page, riders = report(folder), result.riders
    legs = [feature for feature in result.geojson["features"] if feature["properties"]["kind"] == "leg"]
    for time in (600, 1500, 2900):
        set_clock(page, time)
        shown = drawn(
            page, "Object.fromEntries(map.items('shuttles').map((each) => [each.shuttle.id, [each.at, each.load]]))"
        )
        driving = [leg for leg in legs if leg["properties"]["depart_s"] < time < leg["properties"]["arrive_s"]]
        assert driving
        for leg in driving:
            about, line = leg["properties"], shapely.LineString(np.array(leg["geometry"]["coordinates"]) * [0.4975, 1])
            share = (time - about["depart_s"]) / (about["arrive_s"] - about["depart_s"])
            at, load = shown[about["vehicle"]]
            assert line.interpolate(share, normalized=True).distance(shapely.Point(at[0] * 0.4975, at[1])) < 5e-5
            assert load == about["load"]
        count = {doing: int(page.inner_text(f"[data-doing={doing}]")) for doing in ("riding", "leaving")}
        assert count["riding"] == ((riders.pickup_s <= time) & (time < riders.dropoff_s)).sum()
        assert count["leaving"] == ((riders.dropoff_s <= time) & (time < riders.arrival_s)).sum()
    page.click("#play")
    page.wait_for_function("player.time > 2910")
    page.click("#play")
    assert page.evaluate("player.time") == drawn(page, "player.time")


def test_a_choice_in_a_table_shows_on_the_map_and_the_other_way_round(report, busy):
    result, folder = busy
    page = report(folder)
    page.locator("#shuttles").get_by_text("v3", exact=True).click()
    assert drawn(page, "[...new Set(map.items('routes').map((each) => each.shuttle.id))]") == ["v3"]
    assert len(panel_rows(page)) == (result.stops.vehicle == "v3").sum()
    rider = result.riders.query("status == 'served'").iloc[-1]
    page.get_by_label("Search riders").fill(rider.id)
    page.locator("#riders").get_by_text(rider.id, exact=True).click()
    assert f"Gets on {rider.vehicle} at {rider.pickup_stop}" in page.inner_text("#panel")
    assert drawn(page, "map.items('origins').map((each) => each.rider.id)") == [rider.id]

    page.get_by_text("Show everything").click()
    set_clock(page, 1500)
    name, at = drawn(page, "map.items('shuttles').map((each) => [each.shuttle.id, each.at]).at(-1)")
    click_map(page, at)
    assert page.inner_text("#shuttles [aria-current=true] td") == name


def test_a_rider_who_changes_shuttle_waits_where_the_first_one_halted(report, town, tmp_path):
    requests = trips(("a", 0, 1, (50, 0), (600, 0)), ("b", 900, 1, (600, 0), (1150, 0)))
    result = streetroute.plan_routes(town, requests, max_walk=0, depot=lonlat(0, 0))
    record, second = result.record, result.record.rides["b"]

    def as_one_ride(leg):
        if "b" not in (*leg.stop.pickups, *leg.stop.dropoffs):
            return dataclasses.replace(leg, stop=None) if leg.stop.dropoffs else leg
        names = {side: ("a",) * ("b" in getattr(leg.stop, side)) for side in ("pickups", "dropoffs")}
        return dataclasses.replace(leg, vehicle="spare", stop=dataclasses.replace(leg.stop, **names))

    first = dataclasses.replace(record.legs[1], stop=None, depart_s=record.legs[0].stop.depart_s)
    first = dataclasses.replace(first, arrive_s=first.depart_s + 60)
    legs = [record.legs[0], first, *map(as_one_ride, record.legs[-2:])]
    ride = dataclasses.replace(record.rides["a"], dropoff_s=second.dropoff_s)
    result.record = dataclasses.replace(record, legs=legs, outcomes={"a": ride}, riders={"a": record.riders["a"]})
    result.save(tmp_path)
    page = report(tmp_path)
    set_clock(page, 800)
    [(doing, at)] = drawn(page, "map.items('riders').map((each) => [each.doing, each.at])")
    assert (doing, metres(at)[0]) == ("waiting", pytest.approx(600, abs=50))
    set_clock(page, second.pickup_s + 5)
    assert drawn(page, "map.items('shuttles').map((each) => [each.shuttle.id, each.load])") == [["spare", 1]]
    page.locator("#riders").get_by_text("v1, spare").click()
    assert "Gets on spare" in page.inner_text("#panel")


def test_it_fits_a_phone_and_prints_every_view(report, busy):
    page = report(busy[1], width=360)
    for view in ("Stops", "Waits", "Not served", "Playback", "Streets"):
        open_view(page, view)
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.pdf().startswith(b"%PDF")
    page.emulate_media(media="print")
    assert page.locator("#paper canvas:visible").count() == 4
    assert page.locator("#play:visible").count() == 0


def test_a_problem_without_coordinates_has_a_page_without_a_map(open_page, tmp_path):
    ends = [streetroute.Window(places=[place], walk_s=[0]) for place in (0, 1)]
    problem = streetroute.Problem(
        drive_s=streetroute.DriveTable([[0, 50], [50, 0]]),
        service=streetroute.Service(stop_s=10, weights=streetroute.Weights(vehicle=1)),
        vehicles=[streetroute.Vehicle(id="van", start=0, capacity=1)],
        requests=[streetroute.Request(id="a", pickup=ends[0], dropoff=ends[1])],
    )
    streetroute.plan_routes(problem).save(tmp_path)
    page = open_page(tmp_path / "report.html")
    assert "there is no map" in page.inner_text("main")
    assert [row[:2] for row in panel_rows(page)] == [["1", "00:00:10"], ["2", "00:01:10"]]


def test_a_plan_that_serves_nobody_has_a_page(report, helsinki, tmp_path):
    streetroute.plan_routes(helsinki, DEMO_REQUESTS, max_ride=1).save(tmp_path)
    page = report(tmp_path)
    assert "No request is served. Not counted: 8 requests that no fleet could serve." in page.inner_text("main")
    assert "Its own times cannot be met (deadline, not counted)\t8" in page.inner_text("main")
