"""A study from start to end, in a real browser."""

import json
import tomllib

import pandas as pd
import pytest

from streetroute.maps.bundled import DEMO_REQUESTS
from streetroute.web.workbench.folder import WorkbenchFolder
from tests.browser import HOSTILE, browser, open_page  # noqa: F401
from tests.drawn_maps import lonlat
from tests.web.workbench.launched import STREET, Launched, town, trips_csv

# A first run compiles.
PATIENCE_MS = 240_000


@pytest.fixture
def page(bench, open_page):  # noqa: F811
    (bench.folder / "draft.json").unlink(missing_ok=True)
    page = open_page(bench.link)
    page.set_default_timeout(PATIENCE_MS)
    page.wait_for_selector("#map[data-drawn], #map [data-drawn]")
    return page


def click_map(page, *spots):
    for spot in spots:
        pixel = "async at => (await import(new URL('static/setup_map.js', location))).map.view.pixel(at)"
        x, y = page.evaluate(pixel, list(lonlat(*spot)))
        page.locator("#map").click(position={"x": x, "y": y})


def report_of(page):
    report = page.frame_locator("#report")
    report.locator("h1").wait_for()
    return report


def downloaded(page, text):
    with page.expect_download() as download:
        page.get_by_role("link", name=text, exact=True).click()
    return download.value.path().read_text("utf-8")


def test_one_click_gives_a_first_result_on_the_bundled_map(page):
    page.click("#go")
    report = report_of(page)
    report.locator("[data-drawn]").wait_for()
    assert "5 shuttles" in report.locator(".answer").inner_text()
    with page.context.expect_page() as sheets:
        report.get_by_role("link", name="Run sheets").click()
    assert sheets.value.inner_text("h1") == "Run sheets"


def test_the_file_that_opens_the_browser_leads_in_and_no_address_keeps_the_token(bench, browser, tmp_path):  # noqa: F811
    token = bench.link.rpartition("=")[2]
    with browser.new_context() as context:
        page, referrers = context.new_page(), []
        page.on("request", lambda request: referrers.append(request.headers.get("referer", "")))
        page.goto(WorkbenchFolder(tmp_path).page_leading_to(bench.link).as_uri())
        page.wait_for_selector("#go")
        assert token not in " ".join([page.url, page.content(), page.evaluate("document.cookie"), *referrers])
        # What the browser would send to another account's server.
        assert context.cookies(["http://127.0.0.1:1/", "http://127.0.0.1:1/api/start"]) == []


def test_two_workbenches_work_in_one_browser(bench, browser, services, tmp_path):  # noqa: F811
    other = Launched(tmp_path / "other", services.url)
    try:
        with browser.new_context() as context:
            pages = [context.new_page() for _ in range(2)]
            for page, each in zip(pages, (bench, other), strict=True):
                page.goto(f"{each.link}#scenarios")
            for page, each in zip(pages, (bench, other), strict=True):
                page.reload()
                page.get_by_text(f"Kept in {each.folder.resolve()}").wait_for()
    finally:
        other.kill()


def test_a_column_of_times_must_be_chosen_or_left_out_and_warnings_are_shown(page):
    trips = pd.read_csv(DEMO_REQUESTS).drop(columns="request_time", errors="ignore").iloc[:4]
    trips = trips[[name for name in trips if name.endswith(("lon", "lat"))]].assign(Anruf="08:15", seats=[1, 1, 1, "x"])
    page.click("#demand-table")
    table = {"name": "calls.csv", "mimeType": "text/csv", "buffer": trips.to_csv(index=False).encode()}
    page.set_input_files("#requests-upload", table)
    page.wait_for_selector("#trips-seen .error:has-text('Anruf')")
    assert "How its columns are read" in page.inner_text("#trips-seen")
    page.select_option("#column-request_time", label="Anruf")
    page.wait_for_selector("#trips-seen #times")
    page.select_option("#column-request_time", label="Leave out")
    page.wait_for_selector("#columns:has-text('Not read: Anruf')")
    page.click("#go")
    report_of(page)
    assert "'x' is not a number" in page.inner_text("#view .warning")
    with page.context.expect_page() as alone:
        page.get_by_role("link", name="Open the report alone").click()
    alone.value.wait_for_selector(".answer")
    page.click("#to-scenarios")
    page.locator(".scenarios li").first.get_by_text("1 warning").wait_for()


def test_a_study_from_a_name_to_a_comparison(bench, services, page):
    page.click("#way-name")
    assert "nominatim" in page.get_by_role("link", name="usage policy").get_attribute("href")
    page.locator("#import-place").press_sequentially("Gridby", delay=100)
    assert services.calls == []
    page.get_by_role("button", name="Search").click()
    page.locator("#matches li", has_text="Gridby <b>Old</b>").get_by_role("button", name="Import").click()
    page.wait_for_selector("#map-facts:has-text('Gridby <b>Old</b>')")

    page.get_by_role("button", name="Draw the area on the map").click()
    click_map(page, (100, 50), (1500, 50), (1500, 350), (100, 350))
    page.get_by_role("button", name="Finish").click()
    page.get_by_role("button", name="Draw it again").wait_for()
    page.click("#settings-depot-pick")
    click_map(page, (200, 0))

    page.click("#demand-table")
    table = {"name": "trips.csv", "mimeType": "text/csv", "buffer": trips_csv(origin_lon="<b>where</b>")}
    page.set_input_files("#requests-upload", table)
    page.wait_for_selector("#trips-seen .error:has-text('origin_lon')")
    page.select_option("#column-origin_lon", label="<b>where</b>")
    page.wait_for_selector("#trips-seen:has-text('1 of 3 rows can be used')")
    assert "Cy" in page.text_content("#trips-seen .faults")

    page.fill("#settings-capacity", "-1")
    page.wait_for_selector("#refusal:has-text('--capacity')")
    page.fill("#settings-capacity", "8")
    page.fill("#settings-cost_per_hour", "60")
    page.locator("summary", has_text="The report").click()
    page.select_option("#settings-report_riders", "true")
    page.click("#settings-max_wait-none")
    page.fill("#name", HOSTILE)
    page.click("#action-plan")
    page.click("#go")
    text = report_of(page).locator("body").text_content()
    assert HOSTILE in text
    assert STREET in text
    assert "This page holds personal data" in text and "Waits have no limit" in text
    assert page.inner_text("#view h1") == HOSTILE
    features = [feature["properties"] for feature in json.loads(downloaded(page, "Routes, GeoJSON"))["features"]]
    assert [stop["pickups"] for stop in features if stop["kind"] == "stop"] == [[HOSTILE], []]
    settings = tomllib.loads(downloaded(page, "Settings, TOML"))
    assert (settings["capacity"], settings["depot"]) == (8, pytest.approx(lonlat(200, 0), abs=1e-4))
    planned = page.url.rpartition("/")[2]

    page.get_by_role("button", name="Edit a copy").click()
    page.get_by_role("button", name="Use the whole map").click()
    page.wait_for_selector("#trips-seen:has-text('2 of 3 rows can be used')")
    page.reload()
    assert page.input_value("#settings-capacity") == "8"
    page.click("#go")
    report_of(page)
    bench.restart()
    page.goto(f"{bench.link}#compare/{planned},{page.url.rpartition('/')[2]}")
    page.reload()
    served = page.locator("#comparison tr", has=page.get_by_role("rowheader", name="Served", exact=True))
    served.wait_for()
    assert served.locator("td").all_text_contents() == ["1", "2+1"]
    assert "drawn-area.geojson" in page.inner_text("#comparison")
    assert page.locator("img").count() == 0
    page.locator(".small-map[data-drawn]", has_text="OpenStreetMap").nth(1).wait_for()


def test_a_sweep_of_generated_trips_on_a_map_from_a_file_at_a_phones_width(page, tmp_path):
    page.set_viewport_size({"width": 390, "height": 800})
    page.click("#way-file")
    page.set_input_files("#map-upload", town().write(tmp_path / "my town.osm"))
    page.wait_for_selector("#map-facts:has-text('my-town.osm')")
    page.fill("#generate-riders", "8")
    page.click("#generate-hub-pick")
    click_map(page, (0, 200))
    page.wait_for_selector("#map-key:has-text('Hub')")
    page.wait_for_selector("#trips-seen:has-text('All 8 generated trips can be used')")
    page.click("#action-sweep")
    page.fill("#sweep-vehicles", "1, 4")
    page.get_by_text("This computer").click()
    page.fill("#sweep-workers", "1")
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    page.click("#go")
    report_of(page)
    # Two fleets and two seeds, each with walks and without.
    assert len(downloaded(page, "Runs, CSV").splitlines()) == 1 + 8
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_a_run_shows_its_progress_and_can_be_cancelled_and_deleted(page):
    page.on("dialog", lambda dialog: dialog.accept())
    page.click("#action-plan")
    page.get_by_text("The solver", exact=True).click()
    page.fill("#settings-iterations", "1000000000")
    page.fill("#name", "Endless")
    page.click("#go")
    page.locator("#view progress").wait_for()
    page.locator("#view").get_by_role("button", name="Cancel").click()
    page.get_by_text("It was cancelled.").wait_for()
    page.get_by_role("button", name="Delete").click()
    page.wait_for_selector("#view h1:has-text('Scenarios')")
    page.locator("#view").get_by_text("Endless").wait_for(state="detached")
