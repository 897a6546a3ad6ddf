"""The dispatcher hears from the road."""

import json

import pytest

from streetroute import Dispatcher, InputError
from streetroute.runs.live_log import result_of_log
from tests.drawn_maps import lonlat
from tests.live.town import SPEED, book, run, service, shuttle, story, trip, when


def last(dispatcher, event):
    return [entry for entry in dispatcher.events if entry["event"] == event][-1]


def stuck(dispatcher, until_s, spot=(0, 0)):
    dispatcher.advance(until_s)
    dispatcher.report_position("v1", lonlat(*spot))


def test_a_position_moves_the_expected_times_and_stops_wait_for_their_report(town):
    dispatcher = service(town)
    book(dispatcher, "a", (1000, 0), (2000, 0))
    stuck(dispatcher, 100, (205, 8))
    assert dispatcher.status("a").offer.pickup_s == pytest.approx(100 + 800 / SPEED + 30, abs=1)
    dispatcher.advance(400)
    assert (dispatcher.status("a").state, dispatcher.position("v1")) == ("accepted", lonlat(1000, 0))
    assert dispatcher.stop_done("v1").pickups == ("a",)
    assert (when(dispatcher, "pickup", "a"), dispatcher.shuttle("v1").aboard) == (400, ("a",))
    assert dispatcher.status("a").offer.arrival_s == pytest.approx(400 + 1000 / SPEED + 30, abs=1)
    assert story(dispatcher, "a") == ["request", "offer", "accept", "pickup"]


def test_a_shuttle_off_its_way_is_steered_from_where_it_is(town):
    dispatcher = service(town)
    book(dispatcher, "a", (2000, 0), (0, 0))
    stuck(dispatcher, 60, (0, 400))
    assert tuple(dispatcher.way("v1").points[0]) == pytest.approx(lonlat(0, 400))
    assert dispatcher.legs("v1")[0].length_m == pytest.approx(400 + 2400, rel=0.01)


def test_a_late_shuttles_rider_moves_to_another_that_keeps_the_promise_at_the_same_stop(town):
    dispatcher = service(town, max_walk=250)
    offer = book(dispatcher, "a", (800, 0), (800, 400))
    stuck(dispatcher, 10)
    dispatcher.join(shuttle("v2", (600, 0)))
    stuck(dispatcher, 400)
    assert dispatcher.status("a").offer.vehicle == "v1"
    stuck(dispatcher, 500)
    assert (dispatcher.next_stops("v1"), last(dispatcher, "reassign")["vehicle"]) == ([], "v2")
    dispatcher.finish()
    pickup = last(dispatcher, "pickup")
    assert (pickup["vehicle"], pickup["lon"], pickup["lat"]) == ("v2", *offer.pickup)
    assert pickup["t"] <= offer.latest_pickup_s


def test_with_no_other_shuttle_the_rider_is_told_and_nobody_new_makes_it_later(town):
    dispatcher = service(town, max_wait=1200)
    book(dispatcher, "a", (1000, 0), (2000, 0), latest_pickup_s=600)
    stuck(dispatcher, 10)
    stuck(dispatcher, 500)
    told_s = 500 + 1000 / SPEED + 30
    assert last(dispatcher, "new_time")["pickup_s"] == pytest.approx(told_s, abs=1)
    book(dispatcher, "b", (800, 0), (2000, 0))
    dispatcher.finish()
    assert when(dispatcher, "pickup", "a") == pytest.approx(told_s, abs=1)
    assert story(dispatcher, "b")[-1] == "dropoff"


def test_a_shuttle_that_falls_silent_gets_no_more_riders_until_it_is_heard(town):
    dispatcher = service(town)
    book(dispatcher, "a", (400, 0), (1000, 0))
    stuck(dispatcher, 1)
    assert dispatcher.request(trip("b", (400, 0), (1000, 0), request_s=2000)).reason == "off_duty"
    dispatcher.stop_done("v1")
    assert book(dispatcher, "b", (1000, 0), (2000, 0)).vehicle == "v1"


def test_a_no_show_frees_the_seat_and_ends_the_stop(town):
    dispatcher = service(town, seats=1)
    book(dispatcher, "a", (400, 0), (2000, 0))
    stuck(dispatcher, 60, (400, 0))
    dispatcher.advance(80)
    dispatcher.no_show("a")
    assert (dispatcher.status("a").state, dispatcher.next_stops("v1")) == ("no_show", [])
    assert book(dispatcher, "b", (600, 0), (2000, 0)).pickup_s == pytest.approx(80 + 200 / SPEED + 30, abs=1)


def test_riders_of_a_breakdown_are_fetched_from_where_it_stands_or_from_their_own_stops(town):
    dispatcher = service(town, (0, 0), (0, 400))
    for name, east in (("aboard", 200), ("waiting", 1400)):
        assert book(dispatcher, name, (east, 0), (2000, 0)).vehicle == "v1"
    dispatcher.advance(150)
    dispatcher.out_of_service("v1", lonlat(800, 0))
    dispatcher.finish()
    assert story(dispatcher, "aboard")[3:] == ["pickup", "stranded", "reassign", "pickup", "dropoff"]
    fetched = [(e["rider"], (e["lon"], e["lat"])) for e in dispatcher.events if e["event"] == "pickup"][1:]
    assert fetched == [("aboard", lonlat(800, 0)), ("waiting", lonlat(1400, 0))]
    assert dispatcher.position("v1") == lonlat(800, 0)
    result = result_of_log(town, dispatcher.drain(), max_walk=0, stop_time=30)
    assert (result.summary["served"], result.plan.served, list(result.stops.load)) == (2, 2, [1, 0, 1, 2, 0])


def test_with_no_shuttle_left_a_rider_is_kept_until_one_joins(town):
    dispatcher = service(town)
    book(dispatcher, "a", (1000, 0), (2000, 0))
    dispatcher.out_of_service("v1")
    dispatcher.advance(5000)
    assert (dispatcher.status("a").state, last(dispatcher, "new_time")["pickup_s"]) == ("accepted", None)
    assert dispatcher.request(trip("b", (0, 0), (400, 0))).reason == "off_duty"
    dispatcher.join(shuttle("relief", (1000, 0)))
    dispatcher.finish()
    assert last(dispatcher, "dropoff")["vehicle"] == "relief"
    assert when(dispatcher, "pickup", "a") < 5200


def test_a_late_shift_holds_up_the_next(town):
    dispatcher = run(town, [shuttle("v1", (0, 0), end_s=500), shuttle("v1", start_s=600)])
    book(dispatcher, "a", (200, 0), (800, 0))
    book(dispatcher, "b", (200, 0), (1000, 0), earliest_pickup_s=700)
    stuck(dispatcher, 1)
    stuck(dispatcher, 1200)
    dispatcher.finish()
    assert when(dispatcher, "pickup", "b") > when(dispatcher, "dropoff", "a") + 1000 / SPEED
    assert "new_time" in story(dispatcher, "b")


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda d: d.report_position("v1", (1, 2)), "from the streets"),
        (lambda d: d.report_position("v1", "here"), "lon, lat"),
        (lambda d: d.out_of_service("v1", (1, 2)), "from the streets"),
        (lambda d: d.stop_done("v2"), "no stop"),
        (lambda d: d.stop_done("v1", d.next_stops("v1")[1].place), "not the next"),
        (lambda d: d.no_show("b"), "not waiting"),
        (lambda d: d.join(shuttle("v1", (0, 0))), "overlap"),
        (lambda d: d.join(shuttle("v3")), "no start"),
        (lambda d: d.restore({}), "not whole"),
    ],
)
def test_a_report_that_cannot_be_true_is_refused_and_changes_nothing(town, misuse, message):
    dispatcher = service(town, (0, 0), (2000, 400))
    book(dispatcher, "a", (400, 0), (1400, 0))
    dispatcher.request(trip("b", (400, 0), (1400, 0)))
    dispatcher.drain(), dispatcher.changes()
    with pytest.raises(InputError, match=message):
        misuse(dispatcher)
    assert (dispatcher.events, list(dispatcher.changes())) == ([], ["clock"])


def test_a_state_is_refused_on_another_network(town, helsinki):
    with pytest.raises(InputError, match="another network"):
        Dispatcher(helsinki, [shuttle("v1")], depot=(24.94, 60.17)).restore(service(town).changes())


def test_days_of_service_leave_nothing_behind(town):
    dispatcher, parts, sizes = run(town, [shuttle("v1", (0, 0), (0, 0), end_s=9000)]), {}, []
    for day in range(1, 6):
        dispatcher.join(shuttle("v1", None, (0, 0), start_s=86_400 * day, end_s=86_400 * day + 9000))
        for ride in range(8):
            book(dispatcher, "regular", (400, 0), (1400, 0), request_s=86_400 * day + 1000 * ride)
        dispatcher.advance(86_400 * day + 10_000)
        assert result_of_log(town, dispatcher.drain(), max_walk=0).summary["served"] == 8
        parts = {key: part for key, part in (parts | dispatcher.changes()).items() if part is not None}
        sizes.append(len(json.dumps(parts)))
    assert sizes[-1] < 1.1 * sizes[0]


def test_a_log_that_ends_amid_a_ride_says_that_it_is_left_out(town):
    dispatcher = service(town)
    book(dispatcher, "a", (1000, 0), (2000, 0))
    with pytest.warns(UserWarning, match="1 of the requests had not ended"):
        assert result_of_log(town, dispatcher.drain(), max_walk=0).summary["unserved"] == {"not_selected": 1}
