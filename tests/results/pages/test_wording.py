import pytest

from streetroute.results.pages.sentences import sentence
from streetroute.results.pages.wording import number

SUMMARY = {
    "served": 90,
    "requests": 100,
    "eligible": 100,
    "vehicles_used": 4,
    "wait_s_mean": 150,
    "ride_s_mean": 600,
    "unserved": {"no_room": 10},
    "settings": {},
    "solver": "search",
    "status": "feasible",
    "cost": 1234.4,
    "bound": None,
    "fleet_bound": None,
    "service_hours": 10,
    "riders_per_service_hour": 9,
    "operating_cost": 450,
    "cost_per_ride": 5,
}
SERVICE = "4 shuttles serve 90 of 100 requests (90.0%), with a mean wait of 2.5 min and a mean ride of 10.0 min."


@pytest.mark.parametrize(
    ("changes", "more"),
    [
        ({}, ""),
        ({"unserved": {"not_tried": 10}}, " 10 requests were never tried, as time ran out."),
        (
            {"unserved": {"no_show": 5, "no_room": 2, "declined": 2, "cancelled": 1}},
            " 2 riders declined the offer, 1 rider cancelled and 5 riders were not at the stop.",
        ),
        ({"on_time_share": 0.99999}, " 99.9% of pickups are on time."),
        ({"on_time_share": None}, ""),
        ({"early_s_mean": 450}, " Riders with a latest arrival are there 7.5 min before it on average."),
    ],
)
def test_the_answer_says_what_was_no_lack_of_room(changes, more):
    assert sentence("answer", SUMMARY | changes) == SERVICE + more


def test_a_figure_that_rounds_to_zero_has_no_sign():
    assert (number(-1, 1, "min"), number(-6, 1, "min")) == ("0.0 min", "-0.1 min")


def test_a_fleet_is_called_the_least_only_if_that_is_proven():
    assert sentence("verdict", SUMMARY | {"fleet_bound": 4}).startswith("The least fleet is 4 shuttles")
    assert sentence("verdict", SUMMARY | {"fleet_bound": 3}).startswith(
        "The least fleet found is 4 shuttles. It is proven that 3"
    )


def test_a_bound_far_below_the_fleet_is_not_named():
    said = sentence("verdict", SUMMARY | {"vehicles_used": 34, "fleet_bound": 2})
    assert said == "The least fleet found is 34 shuttles. A smaller one may be possible."


@pytest.mark.parametrize(
    ("revenue", "fares"),
    [(0, ""), (180, " After fares, the subsidy is 3.00 a ride."), (540, " After fares, the surplus is 1.00 a ride.")],
)
def test_fares_are_named_only_if_there_are_any(revenue, fares):
    said = sentence("money", SUMMARY | {"revenue": revenue, "subsidy_per_ride": 5 - revenue / 90})
    assert said == f"10.0 service hours cost 450.00, which is 5.00 a ride, at 9.0 rides an hour.{fares}"
