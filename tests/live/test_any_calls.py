"""Any calls in any order: the replay finds no fault, and a restored dispatcher does as one that ran on."""

import json
import os
from collections import defaultdict
from contextlib import suppress

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test

from streetroute import Dispatcher, InputError, Offer
from streetroute.runs.live_log import result_of_log
from tests.drawn_maps import lonlat
from tests.live.replay import Shift, replay
from tests.live.town import shuttle, trip
from tests.raw_map import RawMap

SPOTS = st.tuples(st.sampled_from(range(0, 2001, 200)), st.sampled_from([0, 200, 400]))
ANY = st.integers(0, 100)
SERVICES = {
    "max_walk": st.sampled_from([0, 250]),
    "policy": st.sampled_from(["dynamic", "dynamic", "static"]),
    "rebalance": st.booleans(),
    "return_to_depot": st.booleans(),
    "buffer": st.sampled_from([0, 0.25]),
    "max_pickup_shift": st.sampled_from([None, None, 1]),
    "stop_time": st.sampled_from([30, 30, 0]),
}


class Calls(RuleBasedStateMachine):
    def __init__(self, town, raw_map, folder):
        super().__init__()
        self.town, self.raw_map, self.folder = town, raw_map, folder
        self.riders, self.log, self.parts, self.pair = [], [], {}, []

    @initialize(service=st.fixed_dictionaries(SERVICES))
    def start(self, service):
        self.service = service
        self.fleet = [shuttle("v1", (0, 0), seats=3, wheelchairs=1), shuttle("v2", (2000, 400), seats=3)]
        self.pair = [Dispatcher(self.town, self.fleet, **service) for _ in range(2)]
        self.kept = self.pair[0]

    def call(self, name, *arguments):
        answers = []
        for dispatcher in self.pair:
            try:
                answers.append(getattr(dispatcher, name)(*arguments))
            except InputError as error:
                answers.append(str(error))
        assert type(answers[0]) is type(answers[1])
        return answers[0]

    def a_shuttle(self, number):
        return self.kept.shuttles()[number % len(self.kept.shuttles())]

    def a_trip(self, origin, destination, **more):
        self.riders.append(f"r{len(self.riders)}")
        return trip(self.riders[-1], origin, destination, **more)

    @rule(ends=st.lists(st.tuples(SPOTS, SPOTS), min_size=1, max_size=3), ahead=st.sampled_from([0, 0, 900]), n=ANY)
    def book(self, ends, ahead, n):
        for origin, destination in ends:
            party = {"seats": 1 + n % 2, "wheelchairs": int(n % 7 == 6), "earliest_pickup_s": self.kept.now + ahead}
            if isinstance(self.call("request", self.a_trip(origin, destination, **party)), Offer) and n % 5 < 4:
                self.call("accept", self.riders[-1])

    @rule(origin=SPOTS, destination=SPOTS)
    def queue(self, origin, destination):
        self.call("queue", self.a_trip(origin, destination))

    @rule()
    def offer_batch(self):
        # A batch's search draws lots, which are not part of the state.
        self.restore()
        self.kept.restore(self.parts)
        self.call("offer_batch")

    @rule(name=st.sampled_from(["accept", "decline", "cancel", "no_show", "status"]), n=ANY)
    def decide(self, name, n):
        self.call(name, self.riders[-1 - n % min(4, len(self.riders))] if self.riders else "nobody")

    @rule(seconds=st.sampled_from([5, 40, 40, 150, 150, 700]))
    def advance(self, seconds):
        self.call("advance", self.kept.now + seconds)

    @rule(n=ANY, spot=st.none() | SPOTS, node=st.integers(0, 12))
    def report(self, n, spot, node):
        points = self.kept.way(self.a_shuttle(n)).points
        point = lonlat(*spot) if spot else tuple(points[min(node, len(points) - 1)].tolist())
        self.call("report_position", self.a_shuttle(n), point)

    @rule(n=ANY)
    def stop_done(self, n):
        self.call("stop_done", self.a_shuttle(n))

    @rule(n=ANY, spot=st.none() | SPOTS)
    def break_down(self, n, spot):
        self.call("out_of_service", self.a_shuttle(n), spot and lonlat(*spot))

    @rule(n=ANY)
    def come_back(self, n):
        self.call("back_in_service", self.a_shuttle(n))

    @rule(spot=SPOTS)
    def join(self, spot):
        self.call("join", shuttle(f"v{len(self.kept.shuttles()) + 1}", spot, seats=3))

    @rule()
    def restore(self):
        self.pair[1] = Dispatcher(self.town, self.fleet, **self.service)
        self.pair[1].restore(self.parts)

    @invariant()
    def both_agree_and_every_rider_has_a_place(self):
        kept, restored = (dispatcher.drain() for dispatcher in self.pair)
        assert len(kept) == len(restored)
        for one, other in zip(kept, restored, strict=True):
            assert other == {key: pytest.approx(value) if type(value) is float else value for key, value in one.items()}
        self.log += kept
        changes = json.loads(json.dumps(self.pair[1].changes(), allow_nan=False))
        self.parts = {key: part for key, part in (self.parts | changes).items() if part is not None}
        stops = [(name, stop) for name in self.kept.shuttles() for stop in self.kept.next_stops(name)]
        for rider in self.riders:
            expected = [[], []]
            with suppress(InputError):
                status = self.kept.status(rider)
                if status.state in ("accepted", "aboard") and status.offer.vehicle:
                    expected = [[status.offer.vehicle] * (status.state == "accepted"), [status.offer.vehicle]]
            found = [[name for name, stop in stops if rider in getattr(stop, side)] for side in ("pickups", "dropoffs")]
            assert found == expected

    def teardown(self):
        if not self.riders:
            return
        self.kept.offer_batch()
        for name in self.kept.shuttles():
            self.kept.back_in_service(name)
        self.kept.finish()
        self.kept.advance(self.kept.now + 3600)
        result = result_of_log(self.town, self.log + self.kept.drain(), **self.service)
        assert "not_selected" not in result.summary["unserved"]
        if result.summary["served"]:
            result.save(self.folder)
            fleet = defaultdict(lambda: [Shift(3)], v1=[Shift(3, 1)])
            assert replay(self.folder, self.raw_map, fleet=fleet, exact=None) == []


def test_any_calls_in_any_order(town, town_map, tmp_path):
    raw_map, limits = (
        RawMap(town_map),
        settings(max_examples=int(os.environ.get("N", 30)), stateful_step_count=40, phases=["generate"]),
    )
    run_state_machine_as_test(lambda: Calls(town, raw_map, tmp_path), settings=limits)
