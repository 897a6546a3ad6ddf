import pytest
from hypothesis import given
from hypothesis import strategies as st

from streetroute.streets.osm import limits, tags


@pytest.mark.parametrize(
    ("value", "size"),
    [
        *(("2,5", 2.5), ("180 cm", 1.8), ("2.1m", 2.1), ("3,5 t", 3.5), ("3500 kg", 3.5), ("8,000 lbs", 3.629)),
        *(("6'6\"", 1.981), ("6' 6''", 1.981), ("6 ft 6 in", 1.981), ("7 feet", 2.134), ("3 st", 2.722)),
        *(("2m50", 2.5), ("8'-6\"", 2.591), ("~2.5", 2.5), ("2.5 (sign)", 2.5), ("2,5 \u043c", 2.5), (".9", 0.9)),
        *(("7.500 kg", 7.5), ("3 500 kg", 3.5), ("6000 pounds", 2.722), ("3.500", 3.5)),
        *(("none", None), ("default", None), ("0", None), ("", None), ("3 axles", None)),
    ],
)
def test_measures(value, size):
    assert limits.measure(value) == (size and pytest.approx(size, abs=0.001))


@pytest.mark.parametrize(
    ("condition", "car", "bus"),
    [
        ("(weight>3.5)", False, True),
        ("weight > 3,5 t", False, True),
        ("(length>=6 AND Mo-Fr 07:00-09:00)", False, True),
        ("(height>3)", False, False),
        ("(weight<3.5)", True, False),
        ("(Mo 07:00-09:00; Sa 10:00-12:00)", True, True),
        ("(weight>12); no_left_turn @ (height>2.5)", False, True),
    ],
)
def test_a_turn_ban_binds_those_that_meet_its_condition(condition, car, bus):
    relation = {"restriction:conditional": f"no_left_turn @ {condition}"}
    assert [tags.restriction(relation, profile) == "no_left_turn" for profile in ("car", "bus")] == [car, bus]


def test_hours_that_lift_a_turn_ban_do_not_hide_those_that_impose_it():
    relation = {"restriction:conditional": "none @ (Sa); no_left_turn @ (Mo-Fr)", "except": "bicycle, psv"}
    assert [tags.restriction(relation, profile) for profile in ("car", "bus")] == ["no_left_turn", None]


@pytest.mark.parametrize(
    ("condition", "season"),
    [
        *((condition, True) for condition in ("dec,jan,feb", "nov-apr 00:00-24:00", "su; nov-apr")),
        *((condition, False) for condition in ("dec 25,jan 01", "dec 24-dec 26", "nov-apr 22:00-06:00", "nov-apr su")),
    ],
)
def test_seasons(condition, season):
    assert limits.is_season(condition) == season


@pytest.mark.parametrize(
    ("exception", "zone"),
    [
        ({"maxweight:conditional": "none @ (destination)"}, tags.DESTINATION),
        ({"maxweight:destination": "none"}, tags.DESTINATION),
        ({"maxweight:conditional": "none @ psv"}, tags.PUBLIC),
        ({"maxweight:conditional": "4 @ destination"}, None),
        ({"maxweight:conditional": "none @ destination", "access": "no"}, None),
    ],
    ids=str,
)
def test_a_weight_limit_may_except_access(exception, zone):
    road = tags.road({"highway": "residential", "maxweight": "3.5", **exception}, "bus")
    assert (road and road.zone) == zone


@given(st.text("0123456789 ,.;'\"()@<>=mtcweighno-", max_size=16))
def test_any_text_is_read_without_an_error(value):
    road = tags.road({"highway": "residential", "maxheight": value, "access:conditional": value}, "bus")
    assert road is None or road.forward_kmh == 25
