import pytest

from streetroute import InputError
from tests.drawn_maps import lonlat
from tests.live.town import SPEED, book, run, service, shuttle, trip, when

SPLIT_DAY = [shuttle("van", start_s=5000, end_s=9000), shuttle("van", (0, 0), start_s=1000, end_s=3000)]


def test_a_shuttle_does_not_move_before_its_shift(town):
    dispatcher = run(town, SPLIT_DAY)
    assert dispatcher.request(trip("early", (400, 0), (1400, 0))).reason == "off_duty"
    offer = book(dispatcher, "a", (400, 0), (1400, 0), request_s=700)
    assert (offer.vehicle, offer.pickup_s) == ("van", pytest.approx(1000 + 400 / SPEED + 30, abs=1))
    dispatcher.advance(999)
    assert dispatcher.position("van") == lonlat(0, 0)


def test_a_shuttle_is_back_for_its_break_and_takes_no_ride_that_would_make_it_late(town):
    dispatcher = run(town, SPLIT_DAY)
    there_and_back_s = 4000 / SPEED + 60
    assert dispatcher.request(trip("far", (200, 0), (2000, 0), request_s=3010 - there_and_back_s)).reason == "off_duty"
    book(dispatcher, "near", (200, 0), (1000, 0))
    dispatcher.advance(3000)
    assert dispatcher.position("van") == lonlat(0, 0)
    assert dispatcher.request(trip("lunch", (0, 0), (400, 0), request_s=3500)).reason == "off_duty"
    assert book(dispatcher, "after", (0, 0), (400, 0), request_s=4800).pickup_s == 5030
    assert dispatcher.request(trip("night", (400, 0), (0, 0), request_s=9000)).reason == "off_duty"


def test_rides_are_booked_for_a_later_shift_under_the_shuttles_own_id(town):
    dispatcher = run(town, SPLIT_DAY)
    for name, wish_s in (("afternoon", 7000), ("dropped", 8000), ("morning", 2000)):
        book(dispatcher, name, (400, 0), (1400, 0), earliest_pickup_s=wish_s)
    assert dispatcher.cancel("dropped")
    assert [stop.pickups for stop in dispatcher.next_stops("van")] == [("morning",), (), ("afternoon",), ()]
    dispatcher.finish()
    assert (when(dispatcher, "pickup", "morning"), when(dispatcher, "pickup", "afternoon")) == (2000, 7000)
    assert {event["vehicle"] for event in dispatcher.events if "vehicle" in event} == {"van"}
    legs = dispatcher.legs("van")
    assert [(leg.vehicle, leg.shift) for leg in legs] == 3 * [("van", 0)] + 2 * [("van", 1)]
    assert legs[3].depart_s == pytest.approx(7000 - 30 - 400 / SPEED, abs=1)
    assert dispatcher.position("van") == lonlat(1400, 0)


def test_a_cancellation_sends_a_shuttle_back_for_its_break(town):
    dispatcher = run(town, SPLIT_DAY)
    book(dispatcher, "a", (1600, 0), (1000, 0), request_s=1000)
    dispatcher.advance(1150)
    dispatcher.cancel("a")
    assert dispatcher.position("van") == lonlat(1000, 0)
    dispatcher.advance(3000)
    assert dispatcher.position("van") == lonlat(0, 0)


@pytest.mark.parametrize("times", [{}, {"start_s": 2999}, {"start_s": 0}, {"end_s": 1001}])
def test_shifts_that_overlap_are_refused(town, times):
    with pytest.raises(InputError, match="must not overlap"):
        run(town, [SPLIT_DAY[1], shuttle("van", (0, 0), **times)])


def test_a_shuttle_first_sets_out_just_in_time(town):
    dispatcher = service(town)
    book(dispatcher, "a", (400, 0), (1400, 0), earliest_pickup_s=200)
    assert dispatcher.legs("v1")[0].arrive_s == pytest.approx(200 - 30)


def test_a_moving_shuttle_does_not_drive_to_a_ride_that_is_hours_ahead(town):
    dispatcher = service(town)
    book(dispatcher, "now", (1600, 0), (1000, 0))
    book(dispatcher, "late", (2000, 400), (0, 400), earliest_pickup_s=20_000)
    dispatcher.advance(590 / SPEED)
    dispatcher.cancel("now")
    dispatcher.advance(19_000)
    assert dispatcher.position("v1") == lonlat(600, 0)
    dispatcher.finish()
    assert when(dispatcher, "pickup", "late") == pytest.approx(20_000)
