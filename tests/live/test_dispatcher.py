import dataclasses
import json
import math
from pathlib import Path

import pytest

from streetroute import Dispatcher, InputError, Offer, Shuttle, Unserved
from tests.drawn_maps import lonlat, metres
from tests.live.town import SPEED, service, story, trip, when


def test_an_offer_gives_stops_times_and_price(town):
    offer = service(town).request(trip("a", (400, 0), (1400, 0), seats=2))
    assert (offer.rider, offer.vehicle, offer.pickup, offer.dropoff) == ("a", "v1", lonlat(400, 0), lonlat(1400, 0))
    assert offer.pickup_s == pytest.approx(400 / SPEED + 30, abs=1)
    assert offer.arrival_s == pytest.approx(1400 / SPEED + 60, abs=2)
    assert offer.latest_pickup_s == 600
    assert offer.latest_arrival_s == pytest.approx(600 + 1.5 * 1000 / SPEED + 300, abs=2)
    assert (offer.price, offer.expires_s) == (2 * (2 + 1), 60)


def test_walking_is_offered_where_it_pays_and_earns_a_discount(town):
    offer = service(town, max_walk=250, weight_vehicle=20, weight_duty=0).request(trip("a", (600, 200), (1800, 200)))
    walked_km = (offer.walk_pickup_m + offer.walk_dropoff_m) / 1000
    assert 0 < offer.walk_dropoff_m <= 250
    assert metres(offer.dropoff)[0] < 1800
    assert offer.price == pytest.approx(2 + 1.2 - walked_km, abs=0.01)


def test_the_offer_comes_from_the_shuttle_that_costs_least(town):
    assert service(town, (0, 0), (1200, 400), (2000, 0)).request(trip("a", (1000, 400), (200, 400))).vehicle == "v2"


@pytest.mark.parametrize(
    ("asked", "reason"),
    [
        (trip("a", (400, 0), (1400, 0), seats=5), "too_many_seats"),
        (trip("a", (400, 5000), (1400, 0)), "outside_map"),
        (trip("a", (400, 0), (405, 0)), "too_short"),
        (trip("a", (400, 0), (1400, 0), latest_arrival_s=100), "deadline"),
        (trip("a", (2000, 0), (1400, 0), latest_pickup_s=100), "too_far"),
    ],
)
def test_a_refusal_has_its_reason(town, asked, reason):
    dispatcher = service(town)
    assert dispatcher.request(asked).reason == reason
    assert story(dispatcher, "a") == ["request", "refuse"]


def test_an_accepted_ride_is_driven_as_offered(town):
    dispatcher = service(town)
    offer = dispatcher.request(trip("a", (400, 0), (1400, 0)))
    assert dispatcher.next_stops("v1") == []
    assert dispatcher.accept("a") == offer
    assert [(stop.pickups, stop.dropoffs) for stop in dispatcher.next_stops("v1")] == [(("a",), ()), ((), ("a",))]
    dispatcher.advance(offer.pickup_s + 450 / SPEED)
    assert dispatcher.position("v1") == lonlat(800, 0)
    assert len(dispatcher.next_stops("v1")) == 1
    dispatcher.finish()
    assert story(dispatcher, "a") == ["request", "offer", "accept", "pickup", "dropoff"]
    assert (when(dispatcher, "pickup", "a"), when(dispatcher, "dropoff", "a")) == (offer.pickup_s, offer.arrival_s)


def test_a_moving_shuttle_keeps_its_heading(town):
    waits = []
    for origin in ((1000, 0), (600, 0)):
        dispatcher = service(town, max_detour=10)
        offer = dispatcher.request(trip("a", (200, 0), (2000, 0)))
        dispatcher.accept("a")
        dispatcher.advance(offer.pickup_s + 590 / SPEED)
        waits.append(dispatcher.request(trip("b", origin, (2000, 0))).pickup_s - dispatcher.now)
    assert waits[0] == pytest.approx(210 / SPEED + 30, abs=2)
    assert waits[1] > 600 / SPEED + 30, "the stop behind it takes a drive round the block"


def test_a_ride_booked_ahead_is_met_on_time(town):
    dispatcher = service(town)
    offer = dispatcher.request(trip("a", (400, 0), (1400, 0), earliest_pickup_s=3600))
    assert (offer.pickup_s, offer.latest_pickup_s) == (3600, 4200)
    dispatcher.accept("a")
    dispatcher.advance(600)
    dispatcher.request(trip("b", (600, 200), (1200, 400)))
    dispatcher.accept("b")
    dispatcher.finish()
    assert when(dispatcher, "dropoff", "b") < when(dispatcher, "pickup", "a") == 3600


@pytest.mark.parametrize("policy", ["dynamic", "static"])
def test_a_shuttle_sets_out_just_in_time_for_a_late_booking_and_works_until_then(town, policy):
    dispatcher = service(town, policy=policy)
    dispatcher.accept(dispatcher.request(trip("late", (2000, 400), (0, 400), earliest_pickup_s=30_000)).rider)
    dispatcher.advance(5000)
    assert dispatcher.position("v1") == lonlat(0, 0)
    for name, asked_s in (("a", 5000), ("b", 9000)):
        dispatcher.accept(dispatcher.request(trip(name, (200, 0), (600, 0), request_s=asked_s)).rider)
    dispatcher.advance(29_000)
    assert dispatcher.position("v1") == lonlat(600, 0)
    assert dispatcher.next_stops("v1")[0].arrive_s == pytest.approx(30_000 - 30)
    dispatcher.finish()
    assert when(dispatcher, "pickup", "late") == pytest.approx(30_000)


def test_a_queued_request_can_be_withdrawn(town):
    dispatcher = service(town)
    dispatcher.queue(trip("a", (400, 0), (1400, 0)))
    assert dispatcher.cancel("a")
    assert dispatcher.offer_batch() == []


def test_of_two_open_offers_for_the_last_seat_the_second_is_refused(town):
    dispatcher = service(town, seats=1, max_wait=200)
    assert all(isinstance(dispatcher.request(trip(name, (400, 0), (2000, 0))), Offer) for name in "ab")
    assert isinstance(dispatcher.accept("b"), Offer)
    stops = dispatcher.next_stops("v1")
    assert dispatcher.accept("a").reason == "no_room"
    assert dispatcher.next_stops("v1") == stops


def test_an_offer_whose_seat_is_gone_is_kept_by_another_shuttle(town):
    dispatcher = service(town, (200, 0), (0, 0), seats=1, max_wait=200)
    offers = [dispatcher.request(trip(name, (400, 0), (2000, 0))) for name in "abc"]
    assert [offer.vehicle for offer in offers] == ["v1"] * 3
    a, b, c = map(dispatcher.accept, "abc")
    assert (a.vehicle, b.vehicle, c.reason) == ("v1", "v2", "no_room")
    assert (b.pickup, b.latest_pickup_s, b.price) == (offers[1].pickup, 200, offers[1].price)
    dispatcher.finish()
    assert story(dispatcher, "b") == ["request", "offer", "accept", "reassign", "pickup", "dropoff"]
    assert when(dispatcher, "pickup", "b") == b.pickup_s == pytest.approx(400 / SPEED + 30, abs=1)


def test_two_open_offers_that_fit_together_both_hold(town):
    dispatcher = service(town)
    offers = [dispatcher.request(trip(name, (east, 0), (2000, 0))) for name, east in (("a", 400), ("b", 800))]
    dispatcher.advance(30)
    *_, last = (dispatcher.accept(name) for name in "ba")
    dispatcher.finish()
    assert when(dispatcher, "pickup", "a") == last.pickup_s == pytest.approx(offers[0].pickup_s + 30)
    assert all(when(dispatcher, "pickup", offer.rider) <= offer.latest_pickup_s for offer in offers)


def test_an_offer_expires_and_the_rider_may_ask_again(town):
    dispatcher, asked = service(town, offer_expiry=20), trip("a", (400, 0), (1400, 0))
    dispatcher.request(asked)
    dispatcher.advance(21)
    assert dispatcher.accept("a") == Unserved("a", "declined", "The offer has expired.")
    dispatcher.request(asked)
    dispatcher.advance(41)
    assert isinstance(dispatcher.accept("a"), Offer)
    assert story(dispatcher, "a") == ["request", "offer", "decline", "request", "offer", "accept"]


def test_a_declined_offer_moves_no_shuttle(town):
    dispatcher = service(town)
    dispatcher.request(trip("a", (400, 0), (1400, 0)))
    dispatcher.decline("a")
    dispatcher.advance(500)
    assert story(dispatcher, "a") == ["request", "offer", "decline"]
    assert dispatcher.position("v1") == lonlat(0, 0)


def test_a_ride_can_be_cancelled_until_the_pickup(town):
    dispatcher = service(town)
    for name, east in (("a", 400), ("b", 1000)):
        dispatcher.request(trip(name, (east, 0), (2000, 0)))
        dispatcher.accept(name)
    dispatcher.advance(100)
    assert (dispatcher.cancel("a"), dispatcher.cancel("b"), dispatcher.cancel("b")) == (False, True, False)
    assert [stop.dropoffs for stop in dispatcher.next_stops("v1")] == [("a",)]
    dispatcher.finish()
    assert story(dispatcher, "b") == ["request", "offer", "accept", "cancel"]


def test_a_batch_serves_both_where_one_by_one_serves_one(town):
    trips = [trip("a", (800, 0), (800, 400)), trip("b", (0, 0), (0, 400))]
    one_by_one, together = (service(town, (600, 0), (1400, 0), seats=1, max_wait=130) for _ in range(2))
    one_by_one.accept(one_by_one.request(trips[0]).rider)
    assert one_by_one.request(trips[1]).reason == "no_room"
    for asked in trips:
        together.queue(asked)
    assert [together.accept(offer.rider).vehicle for offer in together.offer_batch()] == ["v2", "v1"]


def test_a_wait_counts_from_a_request_made_earlier(town):
    dispatcher = service(town)
    dispatcher.advance(300)
    assert dispatcher.request(trip("a", (400, 0), (1400, 0), request_s=100)).latest_pickup_s == 700


GOOD = trip("a", (400, 0), (1400, 0))


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda d: [d.request(GOOD), d.request(GOOD)], "still has"),
        (lambda d: d.request(dataclasses.replace(GOOD, seats=0)), "seats"),
        (lambda d: d.request(dataclasses.replace(GOOD, origin=(math.nan, 1))), "origin"),
        (lambda d: d.request(dataclasses.replace(GOOD, max_walk_pickup_m=-1)), "max_walk_pickup_m"),
        (lambda d: d.accept("nobody"), "no offer"),
        (lambda d: [d.request(GOOD), d.accept("a"), d.accept("a")], "no open offer"),
        (lambda d: [d.request(GOOD), d.accept("a"), d.decline("a")], "use cancel"),
        (lambda d: [d.advance(10), d.advance(5)], "cannot be moved"),
        (lambda d: d.next_stops("v9"), "no shuttle"),
    ],
)
def test_misuse_is_an_input_error(town, misuse, message):
    with pytest.raises(InputError, match=message):
        misuse(service(town))


def test_a_misspelt_setting_or_a_homeless_shuttle_is_refused(town):
    with pytest.raises(InputError, match="max_wait"):
        service(town, max_wiat=5)
    with pytest.raises(InputError, match="no depot"):
        Dispatcher(town, [Shuttle(id="v", seats=4)])
    with pytest.raises(InputError, match="shuttle 'v': start_s: input should be a valid number"):
        Dispatcher("helsinki", [Shuttle(id="v", seats=4, start_s="08:00")], depot=(24.94, 60.17), speed_factor=0.5)


def test_saved_parts_of_format_1_go_on_in_the_free_flow_in_which_they_began(helsinki):
    dispatcher = Dispatcher(helsinki, [Shuttle(id="van", seats=8, start=(24.9414, 60.1710))])
    dispatcher.restore(json.loads((Path(__file__).parents[1] / "samples" / "dispatcher-1.json").read_text()))
    dispatcher.finish()
    times = [when(dispatcher, event, "first") for event in ("pickup", "dropoff")]
    assert times == pytest.approx([273.48, 573.99], abs=0.01)
