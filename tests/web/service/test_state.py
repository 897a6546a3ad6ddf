"""What is stored: restarts, a full disk, other files, the log and its purging."""

import csv
import gzip
import shutil
import sqlite3
from contextlib import closing
from datetime import date
from pathlib import Path

import pytest

import streetroute
from streetroute import InputError, StreetrouteWarning
from streetroute.web.service.opening import result_of_day
from tests.drawn_maps import grid, lonlat
from tests.web.service.desk import Desk, trip

SAMPLES = Path(__file__).parents[2] / "samples"


def busy(desk):
    """A request in each status."""
    desk.book("done", (200, 0), (800, 0))
    desk.ask("expired")
    desk.wait(400)
    desk.book("aboard", (800, 200), (2000, 400))
    desk.wait(100)
    for rider, verb in (("cancelled", "cancel"), ("no_show", "no-show")):
        desk.book(rider)
        desk.do(verb, rider)
    desk.book("accepted", (1600, 400), (0, 400))
    desk.ask("declined")
    desk.do("decline", "declined")
    desk.ask("refused", seats=9)
    desk.ask("offered", (200, 200), (1200, 200))
    assert all(entry["id"] == entry["status"] for entry in desk.get("/v1/requests"))


def test_a_restart_changes_nothing_then_or_later(serve, town, tmp_path):
    steady, desk = Desk(town, tmp_path / "steady.db", **Desk.USUAL, vehicles=2), serve(**Desk.USUAL, vehicles=2)
    busy(steady)
    busy(desk)
    for wait_s in (0, 20, 100, 100, 1_000):
        desk = serve()
        assert desk.everything() == steady.everything()
        for each in (steady, desk):
            each.wait(wait_s)
            each.do("accept", "offered")
    assert desk.status("offered") == "done"
    steady.close()


def test_the_sample_of_format_1_opens_whole(serve, tmp_path):
    """It was left by `busy`, with a key for v1. Its streets are built afresh by no later release."""
    (tmp_path / "state.db").write_bytes(gzip.decompress((SAMPLES / "state-1.db.gz").read_bytes()))
    desk = serve(grid(11, 3).write(tmp_path / "town.osm"))
    entries = desk.get("/v1/requests")
    assert [entry["status"] for entry in entries] == [entry["id"] for entry in entries]
    assert len(entries) == 9
    offer = desk.get("/v1/requests/accepted")["offer"]
    assert (tuple(offer["pickup"]), offer["latest_pickup_s"]) == (lonlat(1600, 400), "2025-03-28T08:18:20.000+01:00")
    assert desk.get("/v1/key", key="the-key-of-v1") == {"vehicle": "v1"}
    desk.wait(520)
    assert desk.do("accept", "offered")["status"] == "accepted"
    desk.wait(2_000)
    summary = result_of_day(desk.state, date(2025, 3, 28)) if desk.status("accepted") == "done" else None
    assert summary.summary["served"] == 4


def test_settings_stay_unless_given_again_and_promises_stay_anyway(serve, desk):
    promised = desk.book("ann")
    desk = serve(base_fare=10, max_wait=900)
    assert desk.get("/v1/requests/ann")["offer"] == promised
    with pytest.warns(StreetrouteWarning, match="the fleet stays"):
        desk = serve(vehicles=3)
    offer = desk.ask("bob")["offer"]
    assert (offer["price"], offer["walk_pickup_m"], offer["latest_pickup_s"][11:16]) == (11.2, 0, "08:15")
    assert len(desk.get("/v1/vehicles")) == 1


def test_a_weight_on_the_shuttles_time_keeps_the_meaning_that_it_was_stored_with(serve, tmp_path):
    (tmp_path / "state.db").write_bytes(gzip.decompress((SAMPLES / "state-1.db.gz").read_bytes()))
    with closing(sqlite3.connect(tmp_path / "state.db")) as file, file:
        file.execute("UPDATE facts SET value = json_set(value, '$.weight_vehicle', 2) WHERE name = 'settings'")
    settings = serve(grid(11, 3).write(tmp_path / "town.osm")).service.settings
    assert (settings.weights["vehicle"], settings.weights["duty"]) == (2, 0)


def test_a_clock_that_is_set_back_does_no_harm(serve, desk):
    desk.wait(100)
    desk.book("ann")
    desk.wait(-3_600)
    assert serve().book("bob")["expires_s"][11:19] == "08:02:40"


def test_a_second_server_is_refused_under_any_name(desk, town, tmp_path):
    (tmp_path / "link.db").symlink_to(desk.state)
    for state in (desk.state, tmp_path / "link.db"):
        with pytest.raises(InputError, match="in use by another server"):
            Desk(town, state)
    desk.book("ann")
    assert desk.state.stat().st_mode & 0o077 == 0


def test_another_network_is_refused_and_the_same_one_in_another_form_is_not(serve, desk, town, tmp_path):
    desk.book("ann")
    for network, settings in ((grid(11, 4).write(tmp_path / "other.osm"), {}), (town, {"speed_factor": 0.5})):
        with pytest.raises(InputError, match="different network"):
            serve(network, **settings)
    assert serve(town.with_name("map.osm"), traffic="none").status("ann") == "accepted"


def test_a_file_that_is_not_ours_is_left_alone(town, tmp_path):
    with closing(sqlite3.connect(tmp_path / "theirs.db")) as db:
        db.execute("CREATE TABLE theirs (x)")
    (tmp_path / "notes.txt").write_text("notes")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for path in (*before, town):
        with pytest.raises(InputError, match="not a state file"):
            Desk(town, path)
    with pytest.raises(InputError, match="is a folder"):
        Desk(town, tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_newer_or_cut_file_is_named(serve, desk):
    desk.close()
    whole = desk.state.read_bytes()
    with closing(sqlite3.connect(desk.state)) as db:
        db.execute("PRAGMA user_version = 2")
    with pytest.raises(InputError, match="format 2 is newer"):
        serve()
    desk.state.write_bytes(whole[: len(whole) // 2])
    with pytest.raises(InputError, match=r"state\.db: cannot be opened: .*malformed"):
        serve()


def test_a_full_disk_refuses_and_damages_nothing(serve):
    desk = serve(**Desk.USUAL, vehicles=30)
    db, booked = desk.service.state.db, []
    desk.ask("open")
    db.execute(f"PRAGMA max_page_count = {db.execute('PRAGMA page_count').fetchone()[0] + 8}")
    for rider in map(str, range(100)):
        before = desk.everything()
        if (answer := desk.call("POST", "/v1/requests", trip(rider))).status_code == 200:
            before, answer = desk.everything(), desk.call("POST", f"/v1/requests/{rider}/accept")
        if answer.status_code != 200:
            break
        booked.append(rider)
    assert (answer.status_code, "disk is full" in answer.json()["detail"], len(booked) > 0) == (503, True, True)
    desk.do("accept", "open", 503)
    assert desk.everything() == before
    assert "disk is full" in desk.get("/health")["storage"]
    db.execute("PRAGMA max_page_count = 1000000")
    desk.book(rider)
    assert db.execute("PRAGMA integrity_check").fetchone() == ("ok",)
    desk = serve()
    pickups = [name for shuttle in desk.get("/v1/vehicles") for stop in shuttle["stops"] for name in stop["pickups"]]
    assert sorted(pickups) == sorted([*booked, rider])


def test_sqlite_syncs_each_change_and_a_copy_of_the_one_file_holds_it(desk, town, tmp_path):
    desk.book("ann")
    pragmas = ("journal_mode", "synchronous", "fullfsync")
    assert [desk.service.state.db.execute(f"PRAGMA {name}").fetchone()[0] for name in pragmas] == ["delete", 3, 1]
    with closing(Desk(town, Path(shutil.copy(desk.state, tmp_path / "copy.db")))) as copy:
        assert copy.everything() == desk.everything()


def test_a_file_that_a_killed_server_left_with_a_write_ahead_log_opens_whole(desk, town, tmp_path):
    desk.service.state.db.execute("PRAGMA journal_mode = WAL")
    desk.book("ann")
    for ending in ("", "-wal"):
        shutil.copy(f"{desk.state}{ending}", tmp_path / f"left.db{ending}")
    assert b'"ann"' not in (tmp_path / "left.db").read_bytes()
    with closing(Desk(town, tmp_path / "left.db")) as resumed:
        assert resumed.everything() == desk.everything()
        assert not (tmp_path / "left.db-wal").exists()


def test_a_commit_that_fails_is_refused_and_undone(desk):
    """A reader that stays in its transaction keeps the server from committing."""
    desk.ask("ann")
    desk.service.state.db.execute("PRAGMA busy_timeout = 0")
    with closing(sqlite3.connect(desk.state)) as reader:
        reader.execute("BEGIN")
        reader.execute("SELECT * FROM facts").fetchall()
        assert "locked" in desk.do("accept", "ann", 503)["detail"]
        assert (desk.status("ann"), desk.stops()) == ("offered", [])
    assert desk.do("accept", "ann")["status"] == "accepted"


def test_purging_leaves_no_trace_of_finished_rides_and_keeps_open_ones(serve, desk):
    desk.book("Forgettable", (431.7, 3), (1600, 0))
    desk.wait(1_000)
    desk.book("open", (0, 200), (1000, 400))
    [exported] = desk.get("/v1/requests?finished=true")
    assert (exported["status"], tuple(exported["trip"]["origin"])) == ("done", lonlat(431.7, 3))
    assert desk.call("DELETE", "/v1/requests?before=2025-03-28T08:02:00+01:00").json() == {"purged": 0}
    assert desk.call("DELETE", "/v1/requests?before=2030-01-01T00:00:00Z").json() == {"purged": 1}
    stored = b"".join(path.read_bytes() for path in desk.state.parent.glob("state.db*"))
    assert b"Forgettable" not in stored
    assert str(lonlat(431.7, 3)[0]).encode() not in stored
    desk = serve()
    desk.wait(1_000)
    assert [(entry["id"], entry["status"]) for entry in desk.get("/v1/requests")] == [("open", "done")]


def test_a_day_gives_the_indicators_of_the_same_day_simulated(serve, town, tmp_path):
    settings = {**Desk.USUAL, "vehicles": 2, "max_walk": 150, "cost_per_hour": 40}
    desk = serve(**settings)
    rows = [(f"r{n}", 90 * n, (n * 370 % 2000, n * 130 % 400), (n * 910 % 2000, n * 170 % 400)) for n in range(14)]
    for rider, _, origin, destination in rows:
        if desk.ask(rider, origin, destination)["status"] == "offered":
            desk.do("accept", rider)
        desk.wait(90)
        desk = serve() if rider == "r6" else desk
    desk.wait(86_400)
    desk.book("the next day")
    with (tmp_path / "trips.csv").open("w", newline="") as file:
        head = ("id", "request_time", "origin_lon", "origin_lat", "destination_lon", "destination_lat")
        csv.writer(file).writerows([head, *((rider, at, *lonlat(*a), *lonlat(*b)) for rider, at, a, b in rows)])
    simulated = streetroute.simulate(town, tmp_path / "trips.csv", **settings).summary
    served = result_of_day(desk.state, date(2025, 3, 28))
    figures = [name for name, value in simulated.items() if isinstance(value, int | float)]
    figures = [name for name in figures if name not in ("solve_s", "start")]
    assert simulated["served"] > 8
    assert {name: served.summary[name] for name in figures} == pytest.approx(
        {name: simulated[name] for name in figures}
    )
    with pytest.raises(InputError, match="no requests for 2025-03-27"):
        result_of_day(desk.state, date(2025, 3, 27))
    assert desk.get("/v1/export?day=9999-12-31", 404)["field"] == "day"
