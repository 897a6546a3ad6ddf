import copy
import itertools
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import streetroute
from streetroute.live.fleet.current_paths import catch_up
from streetroute.live.fleet.shortlist import cheapest
from streetroute.maps.bundled import NETWORKS
from streetroute.solvers.search.inserter import BEST
from streetroute.solvers.search.insertion import find_insertion
from tests.live.replay import Shift, replay
from tests.raw_map import RawMap
from tests.shared import DATA, needs_shared


@pytest.fixture(scope="module")
def helsinki(free_flow):
    return free_flow


@pytest.fixture(scope="module")
def raw_helsinki():
    return RawMap(NETWORKS["helsinki"])


def stream(network, seed, riders=40):
    """Requests with parties, walk limits of their own, and rides booked ahead."""
    random = np.random.default_rng(seed)
    trips = streetroute.generate_requests(network, riders, seed=seed, duration=1500, min_distance=200)
    trips["seats"] = random.choice([1, 1, 1, 2, 3, 5], riders)
    trips["max_walk_m"] = random.choice([np.nan, np.nan, 0, 120], riders)
    trips["earliest_pickup"] = trips.request_time + random.choice([np.nan, np.nan, np.nan, 400, 1500], riders)
    trips["latest_arrival"] = trips.request_time + random.choice([np.nan, np.nan, np.nan, 100, 900, 2500], riders)
    return trips


SERVICES = st.fixed_dictionaries(
    {
        "seed": st.integers(0, 10_000),
        "vehicles": st.integers(1, 5),
        "capacity": st.sampled_from([3, 4, 8]),
        "max_walk": st.sampled_from([0, 100, 250]),
        "max_wait": st.sampled_from([240, 600, 1200]),
        "batch": st.sampled_from([0, 0, 45, 200]),
        "policy": st.sampled_from(["dynamic", "dynamic", "static"]),
        "replan": st.sampled_from(["exact", "exact", "none"]),
        "rebalance": st.booleans(),
        "return_to_depot": st.booleans(),
        "rider_choice": st.booleans(),
        "cancel_share": st.sampled_from([0, 0.3]),
        "boarding_time": st.sampled_from([0, 10, None]),
        "weight_wait": st.sampled_from([2, 2, 0.5]),
        "max_pickup_shift": st.sampled_from([None, None, 1]),
        "max_dropoff_shift": st.sampled_from([None, None, 2]),
    }
)


@settings(max_examples=40, phases=["generate"])
@given(service=SERVICES)
def test_a_replay_of_a_random_stream_finds_no_fault(helsinki, raw_helsinki, tmp_path_factory, service):
    folder = tmp_path_factory.mktemp("run")
    streetroute.simulate(helsinki, stream(helsinki, service["seed"]), **service).save(folder)
    assert replay(folder, raw_helsinki) == []


@settings(max_examples=15, phases=["generate"])
@given(service=SERVICES, noise=st.sampled_from([0, 0.35, 0.8]), buffer=st.sampled_from([0, 0.3]))
def test_a_replay_of_late_running_finds_every_rider_served_or_told(
    helsinki, raw_helsinki, tmp_path_factory, service, noise, buffer
):
    folder, road = tmp_path_factory.mktemp("run"), {"drive_noise": noise, "buffer": buffer, "no_show_share": 0.15}
    streetroute.simulate(helsinki, stream(helsinki, service["seed"], 30), **service, **road).save(folder)
    assert replay(folder, raw_helsinki, exact=False) == []


def test_drivers_who_report_and_keep_to_the_map_change_nothing(helsinki):
    trips, service = stream(helsinki, 4), {"vehicles": 3, "max_walk": 150}
    silent, reporting = (streetroute.simulate(helsinki, trips, drive_noise=x, **service) for x in (0, 1e-12))
    pd.testing.assert_frame_equal(silent.riders, reporting.riders, atol=0.01)
    assert reporting.summary["on_time_share"] == 1
    assert reporting.summary["driving_m"] == pytest.approx(silent.summary["driving_m"])


def test_drives_vary_as_much_as_asked_whatever_the_buffer(helsinki, raw_helsinki):
    trips = streetroute.generate_requests(helsinki, 150, seed=1, duration=40_000, min_distance=500)
    result = streetroute.simulate(helsinki, trips, vehicles=4, drive_noise=0.35, buffer=0.5, max_walk=0)
    legs = [(f["properties"], f["geometry"]["coordinates"]) for f in result.geojson["features"]]
    logs = [
        np.log((leg["arrive_s"] - leg["depart_s"]) / np.mean(raw_helsinki.seconds(line)))
        for leg, line in legs
        if leg["kind"] == "leg" and leg["length_m"] > 300
    ]
    assert (np.mean(logs), np.std(logs)) == (pytest.approx(0, abs=0.07), pytest.approx(0.35, abs=0.05))


def test_lateness_is_counted_against_the_promise_and_a_buffer_lessens_it(helsinki):
    trips = streetroute.generate_requests(helsinki, 80, seed=2, duration=1800)
    service = {"vehicles": 4, "max_wait": 400, "drive_noise": 0.6, "no_show_share": 0.1}
    tight, buffered = (streetroute.simulate(helsinki, trips, buffer=buffer, **service) for buffer in (0, 1))
    served = tight.riders.query("status == 'served'")
    assert tight.summary["on_time_share"] == pytest.approx((served.wait_s <= 400.01).mean(), abs=1e-3)
    assert tight.summary["late_s_max"] == pytest.approx(served.wait_s.max() - 400, abs=0.01)
    assert tight.summary["on_time_share"] < buffered.summary["on_time_share"]
    assert 0 < tight.summary["unserved"]["no_show"] < 15


def test_replanning_by_altmin_keeps_every_promise(helsinki, raw_helsinki, tmp_path):
    result = streetroute.simulate(helsinki, stream(helsinki, 1, 20), vehicles=2, max_walk=150, replan="altmin")
    result.save(tmp_path)
    assert result.summary["shared_share"] > 0
    assert replay(tmp_path, raw_helsinki) == []


@needs_shared
@pytest.mark.parametrize("service", [{"vehicles": 40, "max_walk": 250}, {"vehicles": 80, "max_walk": 0, "batch": 30}])
def test_a_replay_of_the_manhattan_hour_finds_no_fault(tmp_path, service):
    result = streetroute.simulate(DATA / "manhattan.osm.pbf", DATA / "manhattan-hour.csv", traffic="none", **service)
    result.save(tmp_path)
    assert result.summary["served"] > 500
    assert replay(tmp_path, RawMap(DATA / "manhattan.osm.pbf")) == []


@pytest.mark.parametrize(
    ("event", "change", "fault"),
    [
        ("offer", {"latest_pickup_s": 1}, "later than promised"),
        ("offer", {"lon": 24.94}, "elsewhere than promised"),
        ("request", {"seats": 7}, "oversold"),
        ("dropoff", {"event": "decline"}, "lost"),
        ("dropoff", {"lat": 60.17}, "no shuttle has stood there"),
    ],
)
def test_the_replay_sees_a_falsified_log(helsinki, raw_helsinki, tmp_path, event, change, fault):
    result = streetroute.simulate(helsinki, streetroute.generate_requests(helsinki, 3), vehicles=2)
    result.save(tmp_path)
    lines = (json.dumps(entry | change if entry["event"] == event else entry) for entry in result.events)
    (tmp_path / "events.jsonl").write_text("\n".join(lines))
    assert fault in " ".join(replay(tmp_path, raw_helsinki))


def test_a_seed_gives_the_same_log_and_another_seed_another(helsinki):
    trips, service = stream(helsinki, 2), {"vehicles": 3, "batch": 60, "rider_choice": True, "cancel_share": 0.5}
    first, again, other = (streetroute.simulate(helsinki, trips, seed=seed, **service).events for seed in (1, 1, 2))
    assert first == again != other
    assert {"decline", "cancel", "refuse", "dropoff"} <= {event["event"] for event in first}


def test_hub_labels_give_the_log_that_a_table_gives(helsinki, monkeypatch):
    trips, service = stream(helsinki, 9), {"vehicles": 3, "max_walk": 200, "rebalance": True}
    by_table = streetroute.simulate(helsinki, trips, **service).events
    monkeypatch.setattr("streetroute.solvers.core.drives._TABLE_PLACES", 0)
    assert streetroute.simulate(helsinki, trips, **service).events == by_table


@pytest.mark.parametrize("table_places", [0, 10_000])
@pytest.mark.parametrize(
    "service", [{}, {"weight_vehicle": 1, "weight_ride": 3}, {"traffic": "city", "start": "07:40", "drive_noise": 0.3}]
)
def test_the_shortlist_finds_what_a_search_of_every_shuttle_finds(helsinki, monkeypatch, table_places, service):
    costs = []

    def both(instance, routes, inserter, paths, cells, rider, now, but):
        found = cheapest(instance, routes, inserter, paths, cells, rider, now, but)
        best = inserter.moves[BEST]["cost"]
        # On copies, so that the shuttles which were passed over stay out of date.
        instance, inserter = instance._replace(vehicles=instance.vehicles.copy()), copy.deepcopy(inserter)
        routes, paths = copy.deepcopy((routes, paths))
        catch_up(instance, routes, paths, 0, len(instance.vehicles), now)
        instance.vehicles["closed"][but : but + 1 if but >= 0 else 0] = True
        inserter.query["listed"], inserter.shortlist[:] = len(instance.vehicles), range(len(instance.vehicles))
        find_insertion(instance, routes, inserter, rider)
        costs.append((best, inserter.moves[BEST]["cost"]))
        return found

    monkeypatch.setattr("streetroute.solvers.core.drives._TABLE_PLACES", table_places)
    monkeypatch.setattr("streetroute.live.fleet.fleet.cheapest", both)
    trips = streetroute.generate_requests(helsinki, 300, duration=1800, booked_share=0.2, booked_ahead=900)
    streetroute.simulate(helsinki, trips, vehicles=60, max_walk=150, max_wait=200, **service)
    shortlisted, searched = np.array(costs).T
    assert np.isfinite(searched).sum() > 100
    assert shortlisted == pytest.approx(searched, abs=0.01)


@pytest.mark.parametrize("seed", range(5))
def test_a_first_offer_is_as_good_as_the_best_proven_plan_of_any_shuttle(helsinki, tmp_path, seed):
    trip, starts = streetroute.generate_requests(helsinki, 1, seed=seed, duration=0), [(24.94, 60.168), (24.95, 60.172)]
    pd.DataFrame(starts, columns=["start_lon", "start_lat"]).to_csv(tmp_path / "fleet.csv", index=False)
    limits = {"max_wait": 3600, "max_detour": 10}
    best = min(streetroute.plan_routes(helsinki, trip, depot=start, **limits).plan.cost for start in starts)
    assert streetroute.simulate(helsinki, trip, fleet=tmp_path / "fleet.csv", **limits).plan.cost == pytest.approx(best)


def test_the_past_does_not_depend_on_later_requests(helsinki):
    trips, service = stream(helsinki, 3), {"vehicles": 3, "depot": (24.944, 60.17)}
    cut_s = trips.request_time[25]
    whole, early = (streetroute.simulate(helsinki, some, **service).events for some in (trips, trips[:25]))
    assert [event for event in whole if event["t"] < cut_s] == [event for event in early if event["t"] < cut_s]


@pytest.mark.parametrize("shift", [0, 1])
def test_position_shifts_count_from_the_start_of_service(helsinki, shift):
    trips = streetroute.generate_requests(helsinki, 40, seed=4, duration=1500)
    limits = {"max_pickup_shift": shift, "max_dropoff_shift": shift, "max_wait": 1800, "max_detour": 10}
    result = streetroute.simulate(helsinki, trips, vehicles=2, max_walk=200, **limits)
    assert result.summary["served"] > 15
    for route, side in itertools.product(result.plan.routes, ("pickups", "dropoffs")):
        queue = sorted((rider for stop in route.stops for rider in stop.pickups), key=lambda rider: int(rider[1:]))
        position = 0
        for stop in route.stops:
            assert all(abs(queue.index(rider) - position) <= shift for rider in getattr(stop, side))
            position += len(getattr(stop, side))


def test_a_static_shuttle_finishes_its_riders_before_it_takes_more(helsinki):
    trips = streetroute.generate_requests(helsinki, 30, seed=5, duration=1200)
    result = streetroute.simulate(helsinki, trips, policy="static", max_wait=3600)
    rides = result.riders.query("status == 'served'")
    later = [(a, b) for a, b in itertools.permutations(rides.itertuples(), 2) if b.ready_s > a.pickup_s]
    assert later
    assert all(b.pickup_s >= a.dropoff_s for a, b in later)


def test_batches_are_answered_together_at_their_end(helsinki):
    trips = streetroute.generate_requests(helsinki, 30, seed=6, duration=600)
    events = streetroute.simulate(helsinki, trips, vehicles=4, batch=120).events
    answered = {event["rider"]: event["t"] for event in events if event["event"] in ("offer", "refuse")}
    assert answered == dict(zip(trips.id, -(-trips.request_time // 120) * 120, strict=True))


def test_rebalancing_sends_an_idle_shuttle_towards_a_refused_rider(helsinki):
    north = {"origin_lon": 24.9505, "origin_lat": 60.1783, "destination_lon": 24.94, "destination_lat": 60.166}
    trips = pd.DataFrame([{"id": "first", "request_time": 0, **north}, {"id": "later", "request_time": 900, **north}])
    service = {"depot": (24.937, 60.165), "max_wait": 150, "max_walk": 0}
    still, moved = (streetroute.simulate(helsinki, trips, rebalance=on, **service) for on in (False, True))
    assert list(still.riders.reason) == ["too_far", "too_far"]
    assert list(moved.riders.status) == ["unserved", "served"]
    assert moved.summary["empty_m"] > 1500


def test_a_fleet_table_sets_seats_shifts_and_ends(helsinki, raw_helsinki, tmp_path):
    (tmp_path / "fleet.csv").write_text(
        "id,seats,start_lon,start_lat,end_lon,end_lat,shift_start,shift_end\n"
        "early,2,24.94,60.168,24.94,60.168,0,1500\nlate,5,24.95,60.172,,,800,\n"
    )
    result = streetroute.simulate(helsinki, stream(helsinki, 7), fleet=tmp_path / "fleet.csv")
    result.save(tmp_path / "out")
    legs = result.legs.groupby("vehicle")
    assert legs.arrive_s.max()["early"] <= 1500.01
    assert legs.depart_s.min()["late"] >= 800
    assert (
        replay(tmp_path / "out", raw_helsinki, fleet={"early": [Shift(2, 0, 0, 1500)], "late": [Shift(5, 0, 800)]})
        == []
    )


def test_rows_that_cannot_be_used_are_refused_in_the_log_and_change_nothing(helsinki):
    trips = streetroute.generate_requests(helsinki, 12, duration=600)
    away = trips[:1].assign(id="away", origin_lon=25.5, request_time=300)
    clean, mixed = (streetroute.simulate(helsinki, some, vehicles=2) for some in (trips, pd.concat([away, trips])))
    assert [(e["t"], e["event"]) for e in mixed.events if e["rider"] == "away"] == [(300, "request"), (300, "refuse")]
    assert [event for event in mixed.events if event["rider"] != "away"] == clean.events


def test_revenue_and_delays_come_from_the_offers(helsinki):
    result = streetroute.simulate(helsinki, stream(helsinki, 8), vehicles=3, fare=lambda quote: 2.5 * quote.seats)
    served = result.riders.query("status == 'served'")
    assert result.summary["revenue"] == 2.5 * served.seats.sum()
    assert result.summary["pickup_delay_s_mean"] == pytest.approx(
        (served.pickup_s - served.promised_pickup_s).mean(), abs=0.01
    )


@pytest.mark.parametrize("seed", range(3))
def test_neither_a_spare_shuttle_nor_the_order_of_rows_changes_a_run(helsinki, tmp_path, seed):
    trips = streetroute.generate_requests(helsinki, 30, seed=seed, duration=900)
    trips["request_time"] -= trips.request_time % 100
    trips.loc[3, "seats"] = 9
    rows, runs = ["a,6,,", "b,6,,", "c,4,,"], []
    for listed, asked in ((rows, trips), (["big,12,20000,21000", *rows], trips), (rows[::-1], trips[::-1])):
        (tmp_path / "fleet.csv").write_text("\n".join(["id,seats,shift_start,shift_end", *listed]))
        result = streetroute.simulate(helsinki, asked, fleet=tmp_path / "fleet.csv", seed=seed)
        runs.append([event for event in result.events if event["rider"] != trips.id[3]])
    assert runs[0] == runs[1] == runs[2]
    assert len({event["vehicle"] for event in runs[0] if event["event"] == "pickup"}) == 3


@settings(max_examples=10, phases=["generate"])
@given(service=SERVICES)
def test_a_replay_of_shifts_with_breaks_finds_no_fault(helsinki, raw_helsinki, tmp_path_factory, service):
    folder = tmp_path_factory.mktemp("run")
    north, south = helsinki.kerb_points[helsinki.nearest_kerbs(np.array([(24.95, 60.172), (24.94, 60.168)]))].tolist()
    fleet = {
        "a": [Shift(3, 0, 0, 700, north), Shift(6, 0, 1000, 1900, north), Shift(6, 0, 1900, 4000)],
        "b": [Shift(5, 0, 300, 1200, south), Shift(5, 0, 1500, 3500)],
    }
    rows = [(name, *shift[:4], *shifts[0].base) for name, shifts in fleet.items() for shift in shifts]
    headers = ["id", "seats", "wheelchairs", "shift_start", "shift_end", "start_lon", "start_lat"]
    pd.DataFrame(rows[::-1], columns=headers).to_csv(folder / "fleet.csv", index=False)
    service = {name: value for name, value in service.items() if name not in ("vehicles", "capacity")}
    result = streetroute.simulate(helsinki, stream(helsinki, service["seed"]), fleet=folder / "fleet.csv", **service)
    result.save(folder / "out")
    assert len(result.plan.routes) > 2
    assert replay(folder / "out", raw_helsinki, fleet=fleet) == []


def test_the_report_describes_the_standard_fare_only_where_it_applied(helsinki, tmp_path):
    for fare, is_described in (({"base_fare": 2}, True), ({"fare": lambda quote: 3.0}, False)):
        streetroute.simulate(helsinki, stream(helsinki, 1), vehicles=2, **fare).save(tmp_path)
        page = (tmp_path / "report.html").read_text("utf-8")
        assert ("The standard fare" in page, "Riders pay 3.00 a ride" in page) == (is_described, not is_described)
