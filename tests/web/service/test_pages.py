"""The operator's and the driver's page, in a real browser."""

import threading
from datetime import UTC, datetime

import pytest

from benchmarks.served import Client
from streetroute.web.serving import LOOPBACK, SAFE_HEADERS, address_of, listen, server_of
from tests.browser import HOSTILE, browser, open_page  # noqa: F401
from tests.drawn_maps import lonlat
from tests.web.service.desk import KEY, START, trip


@pytest.fixture
def served(desk):
    with listen(LOOPBACK, 0) as taken:
        server = server_of(desk.app)
        thread = threading.Thread(target=server.run, args=([taken],))
        thread.start()
        yield address_of(taken), Client(taken.getsockname()[1], KEY)
        server.should_exit = True
        thread.join()


def click_map(page, spot):
    x, y = page.evaluate("at => desk.map.view.pixel(at)", list(lonlat(*spot)))
    page.locator("#map").click(position={"x": x, "y": y})


def test_the_operator_books_by_two_clicks_and_the_driver_drives_it(served, open_page):  # noqa: F811
    address, client = served
    page = open_page(address + "/")
    page.on("dialog", lambda dialog: dialog.accept())
    for key in ("wrong", KEY):
        page.fill("#key", key)
        page.press("#key", "Enter")
        page.wait_for_selector(".street-map[data-drawn]" if key == KEY else "#trouble:has-text('not known')")
    page.fill("#rider", HOSTILE)
    page.fill("#seats", "2")
    click_map(page, (600, 200))
    click_map(page, (1800, 200))
    page.get_by_role("button", name="Book", exact=True).click()
    page.wait_for_selector("#booking:has-text('Booked')")
    [entry] = client.call("GET", "/v1/requests")[1]
    assert (entry["status"], entry["trip"]["seats"]) == ("accepted", 2)
    assert tuple(entry["offer"]["pickup"]) == lonlat(600, 200)
    assert entry["id"] in page.inner_text("#recent")
    page.get_by_role("button", name="New driver's link").click()

    phone = open_page(page.input_value("#link"), width=390)
    phone.wait_for_selector("#next:has-text('Pick up')")
    assert HOSTILE in phone.inner_text("#next")
    assert "key" not in phone.url
    assert phone.evaluate("document.documentElement.scrollWidth") == 390
    phone.dblclick("#done")
    phone.wait_for_selector("#next:has-text('Drop off')")
    assert client.call("GET", "/v1/requests")[1][0]["status"] == "aboard"
    page.wait_for_selector("#recent:has-text('Aboard')")


def test_a_driver_is_told_to_wait_for_a_rider_who_booked_ahead(served, open_page):  # noqa: F811
    address, client = served
    for body in (trip("ann"), trip("bo", (1800, 0), (200, 400), earliest_pickup_s="2025-03-28T09:00+01:00")):
        client.call("POST", "/v1/requests", body)
        client.call("POST", f"/v1/requests/{body['id']}/accept")
    phone = open_page(f"{address}/driver#key={client.call('POST', '/v1/vehicles/v1/key')[1]['key']}", width=390)
    phone.wait_for_selector("#later li:has-text('On: bo'):has-text('wait until 09:00')")
    for _ in range(2):
        client.call("POST", "/v1/vehicles/v1/stop-done")
    phone.wait_for_selector("#next:has-text('Pick up bo')")
    phone.clock.set_fixed_time(datetime.fromtimestamp(START, UTC))
    asked = []
    phone.on("dialog", lambda dialog: (asked.append(dialog.message), dialog.dismiss()))
    phone.click("#done")
    assert asked == ["This pickup is not due until 09:00. Is everyone aboard?"]
    assert client.call("GET", "/v1/requests/bo")[1]["status"] == "accepted"


def test_a_driver_reports_a_position_a_no_show_and_a_breakdown(served, open_page):  # noqa: F811
    address, client = served
    client.call("POST", "/v1/requests", trip("ann"))
    client.call("POST", "/v1/requests/ann/accept")
    phone = open_page(f"{address}/driver#key={client.call('POST', '/v1/vehicles/v1/key')[1]['key']}", width=390)
    phone.on("dialog", lambda dialog: dialog.accept())
    phone.context.grant_permissions(["geolocation"])
    phone.context.set_geolocation(dict(zip(("longitude", "latitude"), lonlat(200, 0), strict=True)))
    for button, outcome in [
        ("Send my position", "is being sent"),
        ("Not here", "No stops for now"),
        ("Go out of service", "Go back in service"),
    ]:
        phone.get_by_role("button", name=button).click()
        phone.get_by_text(outcome).wait_for()
    shuttle = client.call("GET", "/v1/vehicles/v1")[1]
    assert (tuple(shuttle["position"]), shuttle["in_service"]) == (lonlat(200, 0), False)
    assert client.call("GET", "/v1/requests/ann")[1]["status"] == "no_show"


def test_the_docs_page_lists_every_route_under_the_usual_policy(served, desk, open_page):  # noqa: F811
    page, complaints = open_page(served[0] + "/health"), []
    page.on("console", lambda message: "Content Security Policy" in message.text and complaints.append(message.text))
    answer = page.goto(served[0] + "/docs")
    assert answer.headers["content-security-policy"] == SAFE_HEADERS["Content-Security-Policy"]
    page.get_by_text("Ask For A Ride").click()
    page.get_by_text("An offer holds no seat").wait_for()
    paths = desk.app.openapi()["paths"]
    assert page.locator(".opblock-summary").count() == sum(map(len, paths.values()))
    assert complaints == []
