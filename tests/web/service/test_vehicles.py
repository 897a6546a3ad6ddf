import pytest

from streetroute import InputError
from tests.drawn_maps import lonlat
from tests.web.service.desk import Desk, seconds


def test_a_driver_who_reports_is_waited_for_and_the_rider_is_told(desk):
    promised = desk.book("ann", wheelchairs=0, seats=2)
    desk.wait(10)
    shuttle = desk.post("/v1/vehicles/v1/position", {"position": lonlat(0, 0)})
    assert (shuttle["reporting"], shuttle["parties"]) == (True, [{"id": "ann", "seats": 2, "wheelchairs": 0}])
    assert tuple(shuttle["line"][-1]) == pytest.approx(lonlat(400, 0), abs=1e-6)
    desk.wait(900)
    desk.post("/v1/vehicles/v1/position", {"position": lonlat(200, 0)})
    late = desk.get("/v1/requests/ann")
    assert (late["status"], late["offer"]["latest_pickup_s"]) == ("accepted", promised["latest_pickup_s"])
    assert seconds(late["offer"]["pickup_s"]) > 910
    assert desk.get("/v1/events")[-1]["event"] == "new_time"


def test_a_named_stop_is_done_once_even_over_a_restart(serve, desk):
    desk.book("ann")
    first, second = ({"stop": stop["id"]} for stop in desk.get("/v1/vehicles/v1")["stops"])
    assert desk.post("/v1/vehicles/v1/stop-done", second, 409)["field"] == "stop"
    assert desk.post("/v1/vehicles/v1/stop-done", first)["aboard"] == ["ann"]
    desk = serve()
    assert desk.post("/v1/vehicles/v1/stop-done", first)["aboard"] == ["ann"]
    assert desk.post("/v1/vehicles/v1/stop-done")["aboard"] == []
    assert desk.status("ann") == "done"
    desk.post("/v1/vehicles/v1/stop-done", status=409)


def test_riders_of_a_broken_shuttle_go_to_one_that_joins(serve, desk):
    desk.book("ann")
    desk.wait(150)
    assert desk.post("/v1/vehicles/v1/out-of-service") == desk.post("/v1/vehicles/v1/out-of-service")
    assert desk.get("/v1/requests/ann")["offer"]["vehicle"] == ""
    desk.post("/v1/vehicles/v1/position", {"position": lonlat(0, 0)}, 409)
    desk, spare = serve(), {"id": "bus 1/2", "position": lonlat(0, 400)}
    assert desk.post("/v1/vehicles", spare) == desk.post("/v1/vehicles", spare)
    desk.post("/v1/vehicles", spare | {"seats": 9}, 409)
    assert desk.post("/v1/vehicles", spare | {"id": "empty", "seats": 0}, 422)["field"] == "seats"
    assert desk.stops("bus%201%2F2") == [(["ann"], []), ([], ["ann"])]
    desk.wait(900)
    assert desk.status("ann") == "done"
    assert desk.post("/v1/vehicles/v1/in-service")["in_service"]


def test_a_position_off_the_map_changes_nothing(desk):
    desk.book("ann")
    before, far = desk.everything(), {"position": [0, 0]}
    for path, body in (("/v1/position", far), ("/v1/out-of-service", far), ("", far | {"id": "v2"})):
        assert desk.post(f"/v1/vehicles{path}", body, 422)["field"] == "position"
    desk.post("/v1/vehicles/v9/position", far, 404)
    assert desk.everything() == before


def test_daily_shifts_repeat_by_the_local_clock_and_dated_ones_do_not(serve, tmp_path):
    """It starts on a Friday, and summer time begins on the Sunday."""
    fleet = tmp_path / "fleet.csv"
    fleet.write_text(
        "id,shift_start,shift_end\nday,07:00,12:00\nnight,22:00,02:00\n"
        "extra,2025-03-31T14:00,2025-03-31T15:00\nutc,2025-04-01T14:00Z,2025-04-01T15:00Z\n"
    )
    desk = serve(**Desk.USUAL, fleet=fleet)
    fleet.unlink()
    assert desk.book("now")["vehicle"] == "day"
    desk.wait(86_400)
    desk = serve()
    for time, shuttle in [
        ("03-31T07:10", "day"),
        ("03-31T12:20", None),
        ("03-31T14:10", "extra"),
        ("04-01T01:00", "night"),
        ("04-01T14:10", None),
        ("04-01T16:10", "utc"),
    ]:
        answer = desk.ask(time, earliest_pickup_s=f"2025-{time}+02:00")
        assert answer.get("offer", {}).get("vehicle") == shuttle, time
    desk.wait(40 * 86_400)
    assert serve().book("in May")["vehicle"] == "day"


def test_a_fleet_that_cannot_serve_is_refused(serve, tmp_path):
    fleet = tmp_path / "fleet.csv"
    for rows, cause in [
        ("a,2024-01-01T08:00,2024-01-01T09:00", "has ended"),
        ("a,22:00,07:00\na,06:00,09:00", "overlap"),
    ]:
        fleet.write_text(f"id,shift_start,shift_end\n{rows}\n")
        with pytest.raises(InputError, match=cause):
            serve(fleet=fleet)
    with pytest.raises(InputError, match="needs a number"):
        serve(vehicles="auto")
    assert len({tuple(shuttle["position"]) for shuttle in serve(vehicles=5).get("/v1/vehicles")}) > 1
