"""The pages in a real browser."""

import shutil
from contextlib import contextmanager

import pytest

import streetroute
from streetroute.maps.bundled import DEMO_REQUESTS

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not on the PATH")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
HOSTILE = "</script><b>x&amp;"


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=[*QUIET, "--no-first-run"])


@contextmanager
def opened(browser, folder, width=1200):
    """The page, which must log no error and ask for nothing but itself."""
    page, complaints = browser.new_page(viewport={"width": width, "height": 1000}, offline=True), []
    address = (folder / "report.html").as_uri()
    page.on("console", lambda message: message.type == "error" and complaints.append(message.text))
    page.on("pageerror", complaints.append)
    page.on("request", lambda request: request.url == address or complaints.append(request.url))
    page.goto(address, timeout=120_000)
    page.wait_for_selector(".main-svg", state="attached")
    yield page
    page.close()
    assert complaints == []


def drawn(page, kind):
    return page.evaluate("kind => document.getElementById('map').data.filter(t => t.meta === kind).length", kind)


def hover_stop(page, number):
    box = page.locator("#map .textpoint text").get_by_text(str(number), exact=True).bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    return page.wait_for_selector("#map .hovertext").text_content()


def test_a_plan_shows_its_proof_its_stops_and_ids_as_text(browser, helsinki, tmp_path):
    trips = tmp_path / "trips.csv"
    trips.write_text(DEMO_REQUESTS.read_text().replace("\nC,", f"\n{HOSTILE},"))
    result = streetroute.plan_routes(helsinki, trips)
    result.save(tmp_path / "out")
    number, stop = next((n, s) for n, s in enumerate(result.stops.itertuples(), 1) if HOSTILE in s.pickups)
    with opened(browser, tmp_path / "out") as page:
        text = page.inner_text("main")
        assert all(part in text for part in ("Proven optimal", "OpenStreetMap contributors", HOSTILE))
        label = hover_stop(page, number)
        assert HOSTILE in label
        assert stop.depart_time in label
        scale = page.locator("#scale").evaluate("scale => scale.outerHTML")
        page.mouse.wheel(0, -600)
        page.wait_for_function("before => document.getElementById('scale').outerHTML !== before", arg=scale)


def test_one_shuttle_of_many_can_be_shown_alone_on_a_phone(browser, helsinki, tmp_path):
    result = streetroute.simulate(helsinki, streetroute.generate_requests(helsinki, 250), vehicles=10, max_walk=100)
    result.save(tmp_path)
    with opened(browser, tmp_path, width=380) as page:
        assert page.evaluate("document.documentElement.scrollWidth") <= 380
        assert "no_room" in page.inner_text("main")
        assert drawn(page, "route") == 10
        page.select_option("#shuttle", label="v3")
        assert drawn(page, "route") == 1
        assert page.locator("details:visible").count() == 1
        assert page.locator("details:visible tbody tr").count() == (result.stops.vehicle == "v3").sum()


def test_a_problem_without_coordinates_has_a_page_without_a_map(browser, tmp_path):
    ends = [streetroute.Window(places=[place], walk_s=[0]) for place in (0, 1)]
    problem = streetroute.Problem(
        drive_s=streetroute.DriveTable([[0, 50], [50, 0]]),
        service=streetroute.Service(stop_s=10, weights=streetroute.Weights(vehicle=1)),
        vehicles=[streetroute.Vehicle(id="van", start=0, capacity=1)],
        requests=[streetroute.Request(id="a", pickup=ends[0], dropoff=ends[1])],
    )
    streetroute.plan_routes(problem).save(tmp_path)
    with opened(browser, tmp_path) as page:
        assert "there is no map" in page.inner_text("main")


def test_a_plan_that_serves_nobody_has_a_page(browser, helsinki, tmp_path):
    streetroute.plan_routes(helsinki, DEMO_REQUESTS, max_ride=1).save(tmp_path)
    with opened(browser, tmp_path) as page:
        assert "Its times cannot be met even alone" in page.inner_text("main")


@pytest.mark.parametrize(("vehicles", "lines"), [("[1, 3]", ["Door to door", "Walk up to 200 m"]), ("2", ["All runs"])])
def test_a_study_shows_a_line_for_each_service(browser, tmp_path, vehicles, lines):
    (tmp_path / "s.toml").write_text(
        f"title = '{HOSTILE}'\nnetwork = 'helsinki'\nvehicles = {vehicles}\nmax_walk = 200\nseed = [1, 2]\n"
        "[generate]\nriders = 15\n"
    )
    streetroute.run_study(tmp_path / "s.toml", tmp_path / "out", workers=1)
    with opened(browser, tmp_path / "out", width=380) as page:
        assert page.inner_text("h1") == HOSTILE
        assert page.evaluate("document.getElementById('served').data.map(trace => trace.name)") == lines
        assert page.evaluate("document.documentElement.scrollWidth") <= 380
