import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.drawn_maps import Map, grid
from tests.raw_map import RawMap
from tests.streets.probes import at_kmh, passes, route, stop_spots, stops_at

SOUTH, MIDDLE, WEST, NORTH, EAST = (90, 0), (90, 90), (0, 90), (90, 180), (180, 90)


def crossroads():
    """Four dead ends, so that a turn that is banned costs a drive to the end of another arm and back."""
    city = Map()
    for arm in (SOUTH, WEST, NORTH, EAST):
        city.way(MIDDLE, arm)
    return city


def direct(network, start=SOUTH):
    return {end for end in {SOUTH, WEST, NORTH, EAST} - {start} if route(network, start, end).length < 181}


@pytest.mark.parametrize(
    ("rule", "to", "allowed"),
    [
        ("no_left_turn", WEST, {NORTH, EAST}),
        ("no_right_turn", EAST, {NORTH, WEST}),
        ("no_straight_on", NORTH, {WEST, EAST}),
        ("no_entry", NORTH, {WEST, EAST}),
        ("only_straight_on", NORTH, {NORTH}),
        ("only_right_turn", EAST, {EAST}),
        ("no_right_turn_on_red", EAST, {WEST, NORTH, EAST}),
    ],
)
def test_a_rule_via_a_node_binds_only_its_own_approach(tmp_path, rule, to, allowed):
    city = crossroads()
    city.restrict(rule, SOUTH, MIDDLE, to)
    network = city.network(tmp_path)
    assert direct(network) == allowed
    assert direct(network, WEST) == {SOUTH, NORTH, EAST}


@pytest.mark.parametrize(
    ("rule_tags", "binds_car", "binds_bus"),
    [
        ({"restriction": "no_left_turn"}, True, True),
        ({"restriction": "no_left_turn", "except": "psv"}, True, False),
        ({"restriction": "no_left_turn", "except": "bicycle; bus"}, True, False),
        ({"restriction": "no_left_turn", "except": "motorcar"}, False, True),
        ({"restriction": "no_left_turn", "except": "bicycle;taxi"}, True, True),
        ({"restriction:motorcar": "no_left_turn"}, True, False),
        ({"restriction:bus": "no_left_turn"}, False, True),
        ({"restriction:hgv": "no_left_turn"}, False, False),
        ({"type": "restriction:hgv", "restriction": "no_left_turn"}, False, False),
        ({"restriction:conditional": "no_left_turn @ (Mo-Fr 07:00-10:00)"}, True, True),
        ({"restriction:conditional": "no_left_turn @ (weight>7.5)"}, False, False),
    ],
    ids=str,
)
def test_whom_a_rule_binds(tmp_path, rule_tags, binds_car, binds_bus):
    city = crossroads()
    city.relation([("way", 1, "from"), ("node", city.node(MIDDLE), "via"), ("way", 2, "to")], **rule_tags)
    for profile, binds in (("car", binds_car), ("bus", binds_bus)):
        network = city.network(tmp_path, profile=profile)
        assert (WEST not in direct(network), network.info.restrictions) == (binds, binds)


@pytest.mark.parametrize(
    "members",
    [
        [("way", 1, "from"), ("way", 2, "to")],
        [("way", 1, "from"), ("node", 1, "via")],
        [("way", 1, "from"), ("node", 1, "via"), ("way", 99, "to")],
        [("way", 1, "from"), ("node", 99, "via"), ("way", 2, "to")],
        [("way", 1, "from"), ("way", 99, "via"), ("way", 2, "to")],
        [("way", 1, "from"), ("node", 4, "via"), ("way", 2, "to")],
        [("node", 2, "from"), ("node", 1, "via"), ("way", 2, "to")],
        [],
    ],
    ids=str,
)
def test_an_incomplete_relation_is_skipped_and_counted(tmp_path, members):
    city = crossroads()
    city.relation(members, restriction="only_left_turn")
    network = city.network(tmp_path)
    assert (network.info.restrictions, network.info.restrictions_skipped) == (0, 1)
    assert direct(network) == {WEST, NORTH, EAST}


def test_where_ways_run_on_through_the_via_node_the_rule_picks_the_turn(tmp_path):
    city = Map()
    ways = city.way(SOUTH, MIDDLE), city.way(WEST, MIDDLE, EAST), city.way(MIDDLE, NORTH)
    members = [("way", ways[0], "from"), ("node", city.node(MIDDLE), "via"), ("way", ways[1], "to")]
    city.relation(members, restriction="no_left_turn")
    assert direct(city.network(tmp_path)) == {NORTH, EAST}


def test_a_ban_on_u_turns_leaves_going_straight_on_the_same_way(tmp_path):
    city = Map()
    way, _ = city.way(SOUTH, MIDDLE, NORTH), city.way(WEST, MIDDLE, EAST)
    city.relation(
        [("way", way, "from"), ("node", city.node(MIDDLE), "via"), ("way", way, "to")], restriction="no_u_turn"
    )
    assert direct(city.network(tmp_path)) == {WEST, NORTH, EAST}


def test_a_sign_can_demand_a_u_turn(tmp_path):
    city = crossroads()
    city.restrict("only_u_turn", SOUTH, MIDDLE, SOUTH)
    city.way(SOUTH, (90, -90), (-400, -90), (-400, 90), WEST)
    network = city.network(tmp_path)
    from_south = min(
        stops_at(network, MIDDLE)[:, None], key=lambda stop: network.drive(stops_at(network, SOUTH), stop).seconds[-1]
    )
    assert network.drive(from_south, stops_at(network, SOUTH)).seconds[-1] == pytest.approx(27.5 + at_kmh(90), abs=0.1)


A, B, C, D, E = (0, 0), (90, 0), (180, 0), (270, 0), (270, 90)


def corridor():
    """A street from A to D and round the corner to E, with a dead end off each junction."""
    city = Map()
    for a, b in itertools.pairwise((A, B, C, D, E)):
        city.way(a, b)
    for east, north in (B, C, D):
        city.way((east, north), (east, -90))
    return city


@pytest.mark.parametrize("shuffled", [False, True])
def test_a_ban_via_ways_binds_only_the_whole_sequence(tmp_path, shuffled):
    city = corridor()
    city.restrict("no_left_turn", A, B, C, D, E)
    if shuffled:
        city.relations[0][0].reverse()
    network = city.network(tmp_path)
    assert route(network, A, E).length == pytest.approx(360 + 180, abs=0.1)
    assert route(network, (90, -90), E).length == pytest.approx(360, abs=0.1)
    assert route(network, A, (270, -90)).length == pytest.approx(360, abs=0.1)
    assert route(network, E, A).length == pytest.approx(360, abs=0.1)


def test_a_demand_via_ways_closes_every_way_off(tmp_path):
    city = corridor()
    city.restrict("only_left_turn", A, B, C, D, E)
    network = city.network(tmp_path)
    assert route(network, A, E).length == pytest.approx(360, abs=0.1)
    assert all(passes(route(network, A, (east, -90)), A, D, E) for east in (90, 180, 270))


def test_no_stop_lies_on_a_via_way(tmp_path):
    city = corridor()
    city.restrict("no_left_turn", A, B, C, D, E)
    assert stop_spots(city.network(tmp_path)) == {A, E, (90, -90), (180, -90), (270, -90)}


@settings(max_examples=40)
@given(st.integers(0, 10**6))
def test_routes_on_a_grid_with_random_rules_are_lawful(tmp_path, seed):
    rng, city = np.random.default_rng(seed), grid(5, 5, block=120)
    for way in rng.choice(list(city.ways), 6):
        city.ways[way][1]["oneway"] = str(rng.choice(["yes", "-1"]))
    steps = np.array([(120, 0), (0, 120), (-120, 0), (0, -120)])
    for _ in range(12):
        headings = rng.integers(4) + np.cumsum(rng.integers(-1, 2, rng.integers(2, 5)))
        spots = list(map(tuple, np.cumsum([120 * rng.integers(5, size=2), *steps[headings % 4]], axis=0).tolist()))
        if len(set(spots) & city.ids.keys()) == len(spots):
            city.restrict("no_entry", *spots)
    network = city.network(tmp_path)
    stops = rng.choice(network.kerbs.vertex, (25, 1))
    lines = network.lines([network.drive(a, b).vertices for a, b in itertools.pairwise(stops)])
    assert RawMap(tmp_path / "map.osm").follow(lines) == []
