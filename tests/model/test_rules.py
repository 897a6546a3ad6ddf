"""Costs worked out by hand, and one broken rule at a time. Places lie 100 s apart, and a stop takes 10 s."""

import dataclasses
import math

import pytest

from streetroute import Cluster, Plan, Route, Stop, Unserved, Weights, evaluate
from tests.solvers.cases import at, on_a_road, rider


def stop(place, arrive_s, depart_s, on="", off=""):
    return Stop(place=place, arrive_s=arrive_s, depart_s=depart_s, pickups=tuple(on), dropoffs=tuple(off))


def plan_of(*stops, start_s=0, end_s=None, unserved="", vehicle="v"):
    route = Route(vehicle=vehicle, start_s=start_s, end_s=end_s or stops[-1].depart_s, stops=stops)
    left_out = [Unserved(name, "no_room") for name in unserved]
    return Plan(status="feasible", cost=0, solver="test", solve_s=0, routes=[route], unserved=left_out)


def one_ride(**changes):
    return plan_of(stop(1, 100, 110, on="a"), stop(3, 310, 320, off="a"), **changes)


def in_turn(*stops):
    """A plan without idle time, from (place, pickups, drop-offs)."""
    timed, place, time = [], 0, 0
    for there, on, off in stops:
        time, place = time + 100 * abs(there - place) + 10, there
        timed.append(stop(place, time - 10, time, on, off))
    return plan_of(*timed)


@pytest.mark.parametrize(
    ("weight", "seconds"),
    [
        ("vehicle", 640 - 20),
        ("driving", 600),
        ("wait", 130 - 45),
        ("ride", 210),
        ("walk_pickup", 30),
        ("walk_dropoff", 7),
    ],
)
def test_each_weight_prices_its_own_seconds(weight, seconds):
    request = rider("a", at(2, 1, walk_s=[0, 30], earliest_s=45), at(3, 4, walk_s=[7, 0]), request_s=40, seats=3)
    problem = on_a_road(request, weights=Weights(**{weight: 2}), start_s=20, end=0)
    plan = plan_of(stop(1, 120, 130, on="a"), stop(3, 330, 340, off="a"), start_s=20, end_s=640)
    assert dataclasses.astuple(evaluate(problem, plan)) == (2 * seconds, ())


def test_a_late_start_still_costs_from_the_start_of_the_shift():
    plan = plan_of(stop(1, 150, 160, on="a"), stop(3, 360, 370, off="a"), start_s=50)
    assert evaluate(on_a_road(rider("a", 1, 3), weights=Weights(vehicle=1)), plan).cost == 370


def test_an_unused_vehicle_and_an_unserved_rider_cost_nothing():
    checked = evaluate(on_a_road(rider("a", 1, 3), end=9), plan_of(end_s=900, unserved="a"))
    assert (checked.cost, checked.broken) == (0, ())


def test_a_rider_aboard_costs_the_whole_ride_but_no_wait():
    problem = on_a_road(rider("a", at(1, walk_s=[50]), 3, request_s=-500), aboard={"a": -40})
    checked = evaluate(problem, plan_of(stop(3, 300, 310, off="a")))
    assert (checked.cost, checked.broken) == (310 + 350, ())


# Each limit is given at the value that one_ride() just keeps, and then at one that it just breaks.
@pytest.mark.parametrize(
    ("make", "kept", "broken", "fault"),
    [
        (lambda x: on_a_road(rider("a", 1, 3), stop_s=x), 10, 11, "too short"),
        (lambda x: on_a_road(rider("a", 1, 3, boarding_s=x), stop_s=4), 6, 7, "too short"),
        (lambda x: on_a_road(rider("a", at(1, walk_s=[x]), 3, request_s=60)), 50, 51, "before a has walked"),
        (lambda x: on_a_road(rider("a", at(1, earliest_s=x), 3)), 110, 111, "picked up outside the time"),
        (lambda x: on_a_road(rider("a", at(1, walk_s=[9], latest_s=x), 3)), 110, 109, "picked up outside the time"),
        (lambda x: on_a_road(rider("a", 1, at(3, walk_s=[30], earliest_s=x))), 350, 351, "arrives outside the time"),
        (lambda x: on_a_road(rider("a", 1, at(3, walk_s=[30], latest_s=x))), 350, 349, "arrives outside the time"),
        (lambda x: on_a_road(rider("a", 1, 3, max_ride_s=x)), 210, 209, "rides too long"),
        (lambda x: on_a_road(rider("a", 1, 3, seats=x)), 4, 5, "over capacity after stop 1"),
        (lambda x: on_a_road(rider("a", at(x, 5), 3)), 1, 2, "pickup is outside the space window"),
        (lambda x: on_a_road(rider("a", 1, at(x, 5))), 3, 2, "drop-off is outside the space window"),
        (lambda x: on_a_road(rider("a", 1, 3), start_s=x), 0, 1, "starts before its shift"),
        (lambda x: on_a_road(rider("a", 1, 3), end_s=x), 320, 319, "ends after its shift"),
        (lambda x: on_a_road(rider("a", 1, 3), max_duration_s=x, start_s=-99), 320, 319, "out too long"),
        (lambda x: on_a_road(rider("a", 1, 3), start=x), 2, 1, "arrival at stop 1"),
        (lambda x: on_a_road(rider("a", 1, 3), end=x), 3, 4, "its end is not"),
    ],
)
def test_a_limit_binds_exactly_where_it_is_set(make, kept, broken, fault):
    assert evaluate(make(kept), one_ride()).broken == ()
    faults = evaluate(make(broken), one_ride()).broken
    assert faults
    assert all(fault in sentence for sentence in faults)


def test_seats_are_counted_after_the_stop():
    problem = on_a_road(rider("a", 1, 2), rider("b", 2, 3), capacity=1)
    assert evaluate(problem, in_turn((1, "a", ""), (2, "b", "a"), (3, "", "b"))).broken == ()
    apart = in_turn((1, "a", ""), (2, "b", ""), (2, "", "a"), (3, "", "b"))
    assert evaluate(problem, apart).broken == ("v: is over capacity after stop 2",)


@pytest.mark.parametrize(
    ("stops", "fault"),
    [
        ([(1, "a", "a")], "a is dropped off without being aboard"),
        ([(3, "", "a"), (1, "a", "")], "a is dropped off without being aboard"),
        ([(1, "a", "")], "a is never dropped off"),
        ([(1, "a", ""), (1, "a", ""), (3, "", "a")], "a is picked up twice"),
        ([(1, "a", ""), (2, "", ""), (3, "", "a")], "stop 2 serves nobody"),
    ],
)
def test_order_of_events(stops, fault):
    assert f"v: {fault}" in evaluate(on_a_road(rider("a", 1, at(1, 3))), in_turn(*stops)).broken


def test_position_shift_counts_earlier_stops_so_that_one_stop_ties():
    riders = [rider("c", 1, 4, request_s=2), rider("a", 1, 3), rider("b", 1, 2)]
    plan = in_turn((1, "abc", ""), (2, "", "b"), (3, "", "a"), (4, "", "c"))
    assert evaluate(on_a_road(*riders, shifts=(2, 1)), plan).broken == ()
    assert evaluate(on_a_road(*riders, shifts=(1, 0)), plan).broken == (
        "v: c is shifted more than 1 among the pickups",
        "v: b is shifted more than 0 among the dropoffs",
        "v: a is shifted more than 0 among the dropoffs",
    )


def test_a_rider_already_overtaken_has_less_shift_left():
    riders, plan = [rider("a", 0, 3), rider("b", 0, 2)], in_turn((2, "", "b"), (3, "", "a"))
    shuttle = {"shifts": (None, 1), "aboard": {"a": 0, "b": 0}}
    assert evaluate(on_a_road(*riders, **shuttle), plan).broken == ()
    (fault,) = evaluate(on_a_road(*riders, **shuttle, overtaken={"a": 1}), plan).broken
    assert "a is shifted" in fault


def test_given_clusters_are_exactly_the_stops_less_the_unserved():
    clusters = [Cluster(pickups=["a", "b"]), Cluster(dropoffs=["a"]), Cluster(dropoffs=["b"])]
    problem = on_a_road(rider("a", 1, 3), rider("b", 1, 3), clusters=clusters)
    assert evaluate(problem, in_turn((1, "ab", ""), (3, "", "b"), (3, "", "a"))).broken == ()
    assert evaluate(problem, one_ride(unserved="b")).broken == ()
    assert evaluate(problem, in_turn((1, "ab", ""), (3, "", "ab"))).broken == ("the stops are not the given clusters",)


def test_every_rider_and_vehicle_appears_once():
    problem = on_a_road(rider("a", 1, 3), rider("b", 1, 3))
    assert evaluate(problem, one_ride()).broken == ("b appears 0 times",)
    assert evaluate(problem, one_ride(unserved="ab")).broken == ("a appears 2 times",)
    other = in_turn((1, "b", ""), (3, "", "b"))
    both = dataclasses.replace(other, routes=[*one_ride().routes, *other.routes])
    assert evaluate(problem, both).broken == ("v has 2 routes",)
    carrying = on_a_road(rider("a", 1, 3), aboard={"a": 0})
    assert evaluate(carrying, plan_of(end_s=1, unserved="a")).broken == ("v has riders aboard and no route",)


@pytest.mark.parametrize(
    ("plan", "fault"),
    [
        (one_ride(vehicle="w"), "w is no vehicle of the problem"),
        (one_ride(unserved="z"), "z is no request"),
        (in_turn((1, "z", "")), "z is no request"),
        (in_turn((10, "a", "")), "10 is no place of the problem"),
    ],
)
def test_a_plan_for_another_problem_has_no_cost(plan, fault):
    checked = evaluate(on_a_road(rider("a", 1, 3)), plan)
    assert checked.broken == (fault,)
    assert math.isnan(checked.cost)


def test_a_time_that_is_no_number_breaks_a_rule():
    plan = plan_of(stop(1, 100, math.nan, on="a"), stop(3, math.nan, 320, off="a"))
    assert evaluate(on_a_road(rider("a", 1, 3)), plan).broken
