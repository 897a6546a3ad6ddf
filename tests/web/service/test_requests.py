import asyncio
import dataclasses
import json

import jsonschema
import pytest

import streetroute
from tests.drawn_maps import lonlat
from tests.web.service.desk import SPEED, seconds, trip


def test_a_ride_goes_from_offer_to_done_by_the_map(desk):
    offer = desk.ask("ann")["offer"]
    assert offer.keys() >= {field.name for field in dataclasses.fields(streetroute.Offer)}
    assert (offer["vehicle"], tuple(offer["pickup"]), offer["price"]) == ("v1", lonlat(400, 0), 3.2)
    assert (offer["expires_s"], offer["latest_pickup_s"]) == (
        "2025-03-28T08:01:00.000+01:00",
        "2025-03-28T08:10:00.000+01:00",
    )
    assert seconds(offer["pickup_s"]) == pytest.approx(400 / SPEED + 30, abs=2)
    assert desk.stops() == []
    assert desk.do("accept", "ann")["status"] == "accepted"
    assert desk.stops() == [(["ann"], []), ([], ["ann"])]
    desk.wait(120)
    assert (desk.status("ann"), desk.get("/v1/vehicles")[0]["aboard"]) == ("aboard", ["ann"])
    desk.wait(300)
    assert (desk.status("ann"), desk.stops()) == ("done", [])
    story = [(event["event"], seconds(event["t"])) for event in desk.get("/v1/events?after=2")]
    assert story == [
        ("accept", 0),
        ("pickup", pytest.approx(400 / SPEED + 30, abs=2)),
        ("dropoff", pytest.approx(1600 / SPEED + 60, abs=4)),
    ]


def test_every_repeat_is_harmless(desk):
    first = desk.ask("ann")
    desk.wait(5)
    assert desk.ask("ann", seats=1, max_ride_s=None) == first
    assert desk.do("accept", "ann") == desk.do("accept", "ann")
    assert desk.ask("ann") == first
    assert desk.stops() == [(["ann"], []), ([], ["ann"])]
    conflict = desk.post("/v1/requests", trip("ann", seats=2), 409)
    assert (conflict["field"], conflict["status"], "seats" in conflict["detail"]) == ("id", "accepted", True)
    assert desk.do("cancel", "ann") == desk.do("cancel", "ann")
    assert desk.ask("ann") == first
    assert [event["event"] for event in desk.get("/v1/events")] == ["request", "offer", "accept", "cancel"]


def test_each_verb_from_each_status(desk):
    def reach(status, rider):
        desk.wait(2_000)
        desk.ask(rider, seats=9 if status == "refused" else 1)
        verbs = {"declined": ["decline"], "cancelled": ["accept", "cancel"], "no_show": ["accept", "no-show"]}
        for verb in verbs.get(status, ["accept"] * (status in ("accepted", "aboard", "done"))):
            desk.do(verb, rider)
        while desk.status(rider) != status:
            desk.wait(70)

    outcomes = {
        "offered": ("accepted", "declined", "declined", 409),
        "refused": ("refused", "refused", "refused", 409),
        "expired": ("expired", "expired", "expired", 409),
        "declined": (409, "declined", "declined", 409),
        "accepted": ("accepted", 409, "cancelled", "no_show"),
        "cancelled": (409, 409, "cancelled", 409),
        "no_show": (409, 409, 409, "no_show"),
        "aboard": ("aboard", 409, 409, 409),
        "done": ("done", 409, 409, 409),
    }
    for status, row in outcomes.items():
        for verb, outcome in zip(("accept", "decline", "cancel", "no-show"), row, strict=True):
            reach(status, rider := f"{status} {verb}")
            answer = desk.do(verb, rider, 409 if outcome == 409 else 200)
            assert answer["status"] == desk.status(rider) == (status if outcome == 409 else outcome)
    assert desk.do("accept", "nobody", 404)["field"] == "id"


def test_clients_who_accept_at_once_do_not_share_a_seat(serve, desk):
    riders = [f"r{number}" for number in range(8)]
    for rider in riders:
        assert desk.ask(rider, latest_pickup_s="2025-03-28T08:03:00+01:00")["status"] == "offered"

    async def accept_all():
        return await asyncio.gather(*(desk.client().post(f"/v1/requests/{rider}/accept") for rider in riders * 2))

    answers = [answer.json() for answer in asyncio.run(accept_all())]
    seated = sorted({answer["id"] for answer in answers if answer["status"] == "accepted"})
    assert len(seated) == 4
    assert {answer.get("reason") for answer in answers if answer["id"] not in seated} == {"no_room"}
    assert sorted(rider for pickups, _ in serve().stops() for rider in pickups) == seated


def test_a_refusal_has_its_reason(desk):
    assert desk.ask("far", (0, 90_000))["reason"] == "outside_map"
    crowd = desk.ask("crowd", seats=5)
    assert (crowd["status"], crowd["reason"], "offer" in crowd) == ("refused", "too_many_seats", False)
    assert desk.get("/v1/requests/crowd") == crowd


def test_a_ride_is_booked_ahead_in_any_offset_and_shown_in_the_maps(desk):
    """Summer time begins in between."""
    offer = desk.book("sunday", earliest_pickup_s="2025-03-30T07:00:00Z")
    assert offer["pickup_s"] == "2025-03-30T09:00:00.000+02:00"


@pytest.mark.parametrize("rider", ["a/b", "50% ?#", "Åsa 東京", "x/accept", "%2F"])
def test_an_id_is_any_text(desk, rider):
    assert desk.book(rider)["rider"] == rider
    assert desk.status(rider) == "accepted"


def test_an_error_names_the_field_and_the_cause(desk):
    for change, field, cause in [
        ({"origin": None}, "origin", "missing"),
        ({"origin": [10, 95]}, "origin[1]", "less than or equal to 90"),
        ({"origin": "10,50"}, "origin", "[lon, lat]"),
        ({"destination": [True, 50]}, "destination[0]", "number"),
        ({"seats": 0}, "seats", "1 or more"),
        ({"seats": 1.5}, "seats", "integer"),
        ({"seets": 2}, "seets", "no such key"),
        ({"latest_pickup": "2025-03-28T09:00Z"}, "latest_pickup", "no such key"),
        ({"id": ""}, "id", "at least 1"),
        ({"id": "a\nb"}, "id", "printable"),
        ({"latest_pickup_s": 600}, "latest_pickup_s", "such as"),
        ({"latest_pickup_s": "2025-03-28T09:00"}, "latest_pickup_s", "offset"),
        ({"latest_pickup_s": "0001-01-01T00:00+14:00"}, "latest_pickup_s", "14 days"),
        (
            {"earliest_pickup_s": "2025-03-28T10:00Z", "latest_pickup_s": "2025-03-28T09:00Z"},
            "latest_pickup_s",
            "before",
        ),
    ]:
        error = desk.post("/v1/requests", trip("ann") | change, 422)
        assert (error["field"], cause in error["detail"]) == (field, True), error
    for content, field in [
        (b"{", "body"),
        (b"[]", "body"),
        (b"", "body"),
        (b'{"id": "a", "origin": [NaN, 1], "destination": [1, 1]}', "origin[0]"),
        (b'{"id": "\\ud800", "origin": [1, 1], "destination": [1, 1]}', "id"),
    ]:
        sent = {"content": content, "headers": {"Content-Type": "application/json"}}
        assert desk.post("/v1/requests", status=422, **sent)["field"] == field
    assert desk.get("/v1/requests") == []


@pytest.mark.parametrize("headers", [{}, {"Content-Type": "application/x-www-form-urlencoded"}])
def test_a_body_is_json_whatever_the_client_calls_it(desk, headers):
    assert desk.post("/v1/requests", content=json.dumps(trip("ann")), headers=headers)["status"] == "offered"


def test_a_monitor_may_ask_for_the_head_of_health(desk):
    assert desk.call("HEAD", "/health", key=None).status_code == 200


def test_the_answers_are_those_of_the_openapi_document(desk):
    api = desk.get("/openapi.json", key=None)
    desk.book("ann")
    desk.ask("crowd", seats=5)
    for route in ("/v1/requests", "/v1/requests/{id}", "/v1/vehicles", "/v1/vehicles/{id}", "/v1/key", "/health"):
        schema = api["paths"][route]["get"]["responses"]["200"]["content"]["application/json"]["schema"]
        jsonschema.validate(desk.get(route.format(id="v1" if "vehicles" in route else "ann")), api | schema)
