"""Import by name, against services on loopback."""

import itertools
import json
import os
import re
import socket
import warnings
from email.utils import formatdate

import geopandas
import numpy as np
import pytest
import shapely

import streetroute
from streetroute import DownloadError, InputError, StreetrouteWarning
from streetroute.maps.download import client
from tests.drawn_maps import lonlat, metres, osm_xml
from tests.maps.services import STREETS, TOWN, match, square, town
from tests.shared import DATA, needs_shared


@pytest.fixture
def services(services):
    services.play(nominatim=[TOWN], overpass=[STREETS])
    return services


def asked_area(services):
    """The last query's polygons, in degrees."""
    rings = re.findall(r'poly:"([^"]+)"', services.calls[-1].fields["data"])
    return shapely.union_all([shapely.Polygon(np.array(ring.split(), float).reshape(-1, 2)[:, ::-1]) for ring in rings])


def asked_bounds_m(services):
    return metres(np.reshape(asked_area(services).bounds, (2, 2))).ravel()


def test_by_name_and_from_a_file_the_times_are_the_same(services, tmp_path):
    said = []
    services.play(overpass=[STREETS | {"elements": STREETS["elements"][::-1]}])
    by_name, from_file = services.import_network("Gridby", progress=said.append), town().network(tmp_path, traffic=None)
    np.testing.assert_array_equal(by_name.matrix(from_file.kerb_points), from_file.matrix(from_file.kerb_points))
    assert (by_name.info.restrictions, by_name.info.date) == (2, "2024-05-06")
    assert by_name.info.source == "Gridby, Testshire (0.4 km²)"
    assert "Downloading Gridby, Testshire (0.4 km²)" in said


def test_what_is_asked(services):
    services.import_network("São João & Co")
    search, query = services.calls
    assert search.fields.items() >= {"q": "São João & Co", "format": "json", "polygon_geojson": "1"}.items()
    asked = re.sub(r'poly:"[-\d. ]+"', "AREA", query.fields["data"])
    assert asked.startswith('[out:json][timeout:300];(way["highway"](AREA);)->.ways;')
    assert '(.ways;node(w.ways);rel(bw.ways)["type"~"^restriction"];' in asked
    assert all(call.agent.startswith(f"streetroute/{streetroute.__version__}") for call in services.calls)


@pytest.mark.parametrize("margin", [0, 500, 2000])
def test_a_box_and_a_boundary_get_their_margin_and_need_no_nominatim(services, tmp_path, margin):
    (tmp_path / "zone.geojson").write_text(json.dumps(square(600)))
    for area in ({"bbox": (*lonlat(0, 0), *lonlat(600, 600))}, {"boundary": tmp_path / "zone.geojson"}):
        services.import_network(margin=margin, cache_dir=tmp_path / next(iter(area)), **area)
        spare = asked_bounds_m(services) * [-1, -1, 1, 1] - [0, 0, 600, 600] - margin
        assert ((spare >= 0) & (spare <= 101)).all()
    assert [call.path for call in services.calls] == ["/api/interpreter"] * 2


def test_a_radius_round_an_address(services):
    services.play(nominatim=[[match("1 Main Street", "place")]])
    network = services.import_network("1 Main Street", radius=1000, margin=0)
    assert network.info.source == "1,000 m round 1 Main Street (3.1 km²)"
    assert asked_bounds_m(services) == pytest.approx([-750, -750, 1350, 1350], abs=51)


def test_islands_are_asked_for_one_by_one(services):
    parts = [square(600)["coordinates"], square(600, (90_000, 90_000))["coordinates"]]
    services.play(nominatim=[[match("Isles", geojson={"type": "MultiPolygon", "coordinates": parts})]])
    services.import_network("Isles")
    assert len(asked_area(services).geoms) == 2


@pytest.mark.parametrize(
    ("matches", "chosen"),
    [
        ([match("point", "place"), match("hall", "building", square(600)), *TOWN], "Gridby"),
        ([match("square", "leisure", square(80)), *TOWN], "Gridby"),
        ([match("campus", "amenity", square(900)), *TOWN], "campus"),
    ],
)
def test_the_first_match_with_an_area_is_chosen(services, matches, chosen):
    services.play(nominatim=[matches])
    assert services.import_network("Gridby").info.source.startswith(chosen)


@pytest.mark.parametrize(
    ("matches", "message"),
    [
        ([], "Nominatim knows no such place"),
        ([match("Gridby Cross", "place")], r"only a point or one building \(Gridby Cross\).*--radius"),
        ([match("Town Hall", "amenity", square(60))], "only a point or one building"),
        ([match("Testshire", geojson=square(60_000))], r"too large.*3,7\d\d km².*limit of 2,500.*PBF extract"),
    ],
)
def test_a_match_that_cannot_be_used_downloads_nothing(services, matches, message):
    services.play(nominatim=[matches])
    with pytest.raises(InputError, match=message):
        services.import_network("Gridby")
    assert len(services.calls) == 1


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (None, {}, "give a place name"),
        (" ", {}, "give a place name"),
        ("Gridby", {"bbox": (10, 50, 11, 51)}, "only one of"),
        ("Gridby", {"radius": -5}, "a radius is"),
        (None, {"radius": 500}, "a radius is"),
        ("Gridby", {"margin": float("nan")}, "the margin must be"),
        (None, {"bbox": (11, 50, 10, 51)}, "WEST,SOUTH,EAST,NORTH.*not 11,50,10,51"),
        (None, {"bbox": (10, 50, 11)}, "WEST,SOUTH,EAST,NORTH"),
        (None, {"bbox": (-180, -90, 180, 90)}, "too large"),
        (None, {"boundary": "absent.geojson"}, "no such file"),
        ("Gridby", {"profile": "tram"}, "profile"),
        ("Gridby", {"nominatim_url": "127.0.0.1"}, "must start with http"),
        ("gridby.osm.pbf", {}, "no such file"),
        ("./gridby", {}, "no such file"),
        ("x" * 5000, {}, "no such file"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_faulty_arguments_send_nothing(services, source, options, message):
    with pytest.raises(InputError, match=message):
        services.import_network(source, **options)
    assert not services.calls


def test_only_its_exact_name_means_the_bundled_map(services):
    assert services.import_network("helsinki").info.source == "helsinki.osm.pbf"
    assert not services.calls
    assert services.import_network("Helsinki").info.source.startswith("Gridby")


def test_urls_may_name_the_endpoint(services):
    urls = {"nominatim_url": f"{services.url}/search", "overpass_url": f"{services.url}/api/interpreter/"}
    assert services.import_network("Gridby", **urls).stop_count


def test_replies_are_cached(services):
    first = services.import_network("Gridby")
    assert services.import_network("Gridby", profile="bus").stop_count == first.stop_count
    assert len(services.calls) == 2
    for path in services.cache_dir.glob("*.json"):
        path.write_bytes(path.read_bytes()[:50])
    assert services.import_network("Gridby").stop_count == first.stop_count
    assert len(services.calls) == 4


def test_replies_expire_after_a_week_and_are_deleted(services):
    services.import_network("Gridby")
    services.import_network("Gridby", margin=100)
    (own := services.cache_dir / "mine.json").write_text("{}")
    os.utime(own, (0, 0))
    services.clock.now += 6 * 86_400
    services.import_network("Gridby")
    assert len(services.calls) == 3
    services.clock.now += 2 * 86_400
    services.import_network("Gridby")
    assert len(services.calls) == 5
    assert len(set(services.cache_dir.glob("*.json")) - {own}) == 2
    assert own.exists()


def test_the_cache_is_in_the_users_cache_folder(services, tmp_path, monkeypatch):
    monkeypatch.setattr("platformdirs.user_cache_dir", lambda name: str(tmp_path / "user" / name))
    services.import_network("Gridby", cache_dir=None)
    assert len(list((tmp_path / "user" / "streetroute").glob("*.json"))) == 2


def test_a_cache_that_cannot_be_written_is_only_a_warning(services):
    services.cache_dir.write_text("a file")
    with pytest.warns(StreetrouteWarning, match="cannot be cached"):
        assert services.import_network("Gridby").stop_count


def test_requests_are_a_second_apart_also_between_imports(services):
    services.import_network(bbox=(*lonlat(0, 0), *lonlat(600, 600)))
    services.import_network("Gridby", margin=100)
    assert [b.began - a.began >= 1 for a, b in itertools.pairwise(services.calls)] == [True, True]


def test_a_busy_service_is_tried_again_with_visible_waits(services):
    services.play(nominatim=[(429, {"Retry-After": 7}, b""), TOWN], overpass=[(504, {}, b""), (429, {}, b""), STREETS])
    with pytest.warns(StreetrouteWarning) as caught:
        assert services.import_network("Gridby").stop_count
    assert services.clock.waits == [7, 5, 30]
    assert [str(warning.message) for warning in caught] == [
        "Nominatim is busy (HTTP 429); waiting 7 s for retry 1 of 3",
        "Overpass is busy (HTTP 504); waiting 5 s for retry 1 of 2",
        "Overpass is busy (HTTP 429); waiting 30 s for retry 2 of 2",
    ]


@pytest.mark.parametrize(
    ("reply", "tries"), [((429, {}, b""), 3), ((504, {}, b""), 3), ((429, {"Retry-After": 3600}, b""), 1)]
)
def test_retries_come_to_an_end(services, reply, tries):
    services.play(overpass=[reply])
    with warnings.catch_warnings(action="ignore"), pytest.raises(DownloadError, match="Overpass is still busy"):
        services.import_network("Gridby")
    assert (len(services.calls) - 1, len(services.clock.waits)) == (tries, tries - 1)


@pytest.mark.parametrize(
    ("service", "reply", "message"),
    [
        (
            "overpass",
            STREETS | {"remark": "runtime error: Query timed out"},
            "did not finish: runtime error.*smaller area",
        ),
        ("overpass", b"<html>Too busy</html>", "not JSON; it begins '<html>Too busy"),
        ("overpass", json.dumps(STREETS).encode()[:500], "not JSON"),
        ("overpass", (200, {"Content-Length": 9999}, b"{"), "no whole answer"),
        ("overpass", [], "not of the expected form"),
        ("overpass", {"elements": [{"type": "way", "id": 1, "tags": {"highway": "primary"}}]}, "expected form"),
        ("overpass", (400, {}, b""), "HTTP 400"),
        ("nominatim", (403, {}, b""), "HTTP 403"),
        ("nominatim", {"error": "no"}, "not of the expected form"),
        ("nominatim", b"", "not JSON"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_faulty_reply_fails_and_is_not_cached(services, service, reply, message):
    services.play(**{service: [reply]})
    with pytest.raises(DownloadError, match=message):
        services.import_network("Gridby")
    assert len(list(services.cache_dir.glob("*.json"))) == (service == "overpass")
    services.play(nominatim=[TOWN], overpass=[STREETS])
    assert services.import_network("Gridby").stop_count


def test_a_reply_past_the_limit_is_refused(services, monkeypatch):
    monkeypatch.setattr(client, "MAX_REPLY_BYTES", 1000)
    with pytest.raises(DownloadError, match="Overpass's reply is over"):
        services.import_network("Gridby")


@pytest.mark.parametrize(
    ("empty", "message"),
    [({"overpass": [{"elements": []}]}, "Gridby, Testshire .*no streets"), ({"nominatim": [[]]}, "no such place")],
)
def test_an_empty_reply_is_named_and_not_cached(services, empty, message):
    services.play(**empty)
    with pytest.raises(InputError, match=message):
        services.import_network("Gridby")
    services.play(nominatim=[TOWN], overpass=[STREETS])
    assert services.import_network("Gridby").stop_count


@pytest.mark.parametrize(
    ("bbox", "meant"),
    [((50, 10, 50.1, 10.2), "10,50,10.2,50.1"), ((37.8, -122.3, 37.9, -122), "-122.3,37.8,-122,37.9")],
)
def test_a_swapped_box_gets_the_one_that_was_meant(services, bbox, meant):
    services.play(overpass=[{"elements": []}])
    with pytest.raises(InputError, match=f"longitude comes before latitude.*--bbox={meant}$"):
        services.import_network(bbox=bbox)


def error_page(cause):
    said = f"runtime error: open64: 0 Success /osm3s_osm_base Dispatcher_Client::request_read_and_idx::{cause}"
    return f'<?xml version="1.0"?>\n<html><p><strong style="color:#FF0000">Error</strong>: {said} </p></html>'.encode()


@pytest.mark.parametrize(
    ("cause", "waits"),
    [
        ("duplicate_query", [5, 15]),
        ("protocol_error", [5, 15]),
        ("timeout. Too busy", [5, 15]),
        ("rate_limited", [30, 30]),
    ],
)
def test_a_refusal_in_a_page_is_a_busy_server_and_shows_its_cause(services, cause, waits):
    services.play(overpass=[error_page(cause)])
    with pytest.warns(StreetrouteWarning, match=cause), pytest.raises(DownloadError, match=rf"still busy.*{cause}\)"):
        services.import_network("Gridby")
    assert services.clock.waits == waits


@pytest.mark.parametrize("status", [200, 400])
def test_another_error_page_shows_its_cause_and_is_not_tried_again(services, status):
    services.play(overpass=[(status, {}, error_page("no &quot;index&quot;"))])
    with pytest.raises(DownloadError, match=r'answered .*runtime error.*no "index"$'):
        services.import_network("Gridby")
    assert len(services.calls) == 2


def test_overpass_is_left_alone_for_30_s_after_a_429_also_by_the_next_import(services):
    services.play(overpass=[(429, {"Retry-After": 1}, b"")] * 3 + [STREETS])
    with warnings.catch_warnings(action="ignore"):
        with pytest.raises(DownloadError):
            services.import_network("Gridby")
        services.import_network("Gridby", margin=100)
    assert [b.began - a.began for a, b in itertools.pairwise(services.calls[1:])] == pytest.approx([30] * 3, abs=1e-3)


def test_a_wait_may_be_asked_for_as_a_date(services):
    asked_at = services.clock.now + client.PAUSE_S
    services.play(nominatim=[(503, {"Retry-After": formatdate(asked_at + 40, usegmt=True)}, b""), TOWN])
    with pytest.warns(StreetrouteWarning):
        services.import_network("Gridby")
    assert services.clock.waits == [40]


def test_a_time_out_gets_advice(services, monkeypatch):
    services.find_matches("Gridby")
    monkeypatch.setattr(client, "TIMEOUTS_S", (5, 0.05))
    with (
        socket.create_server(("127.0.0.1", 0)) as silent,
        pytest.raises(DownloadError, match=r"timed out.*smaller area"),
    ):
        services.import_network("Gridby", overpass_url=f"http://127.0.0.1:{silent.getsockname()[1]}")


def test_a_boundary_may_be_projected(services, tmp_path):
    zone = geopandas.GeoSeries([shapely.geometry.shape(square(600))], crs=4326)
    zone.to_crs(3035).to_file(tmp_path / "zone.gpkg")
    services.import_network(boundary=tmp_path / "zone.gpkg", margin=0)
    assert asked_bounds_m(services) == pytest.approx([-50, -50, 650, 650], abs=51)


def test_offline_fails_with_no_wait(services):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(DownloadError, match=r"cannot reach Nominatim.*offline"):
            services.import_network("Gridby", nominatim_url=f"http://127.0.0.1:{silent.getsockname()[1]}")
    assert services.clock.waits == []


def test_a_failed_handshake_is_not_called_offline(services):
    with pytest.raises(DownloadError, match="no secure connection to Nominatim"):
        services.import_network("Gridby", nominatim_url=services.url.replace("http", "https"))


def recorded(name):
    return (DATA / "web" / f"{name}.json").read_bytes()


@needs_shared
def test_piedmont_as_recorded(services, tmp_path):
    services.play(nominatim=[recorded("piedmont_nominatim")], overpass=[recorded("piedmont_overpass")])
    by_name = services.import_network("Piedmont, California")
    assert re.fullmatch(r"Piedmont, Alameda County, California.* \(4\.[34] km²\)", by_name.info.source)
    assert by_name.info.date == "2025-03-27"
    (tmp_path / "piedmont.osm").write_text(osm_xml(json.loads(recorded("piedmont_overpass"))["elements"]), "utf-8")
    points = by_name.kerb_points[by_name.has_stop][::5]
    times = by_name.matrix(points)
    assert np.isfinite(times).all()
    np.testing.assert_array_equal(streetroute.load_network(tmp_path / "piedmont.osm").matrix(points), times)


@needs_shared
def test_manhattan_as_recorded_is_covered_by_a_short_query(services):
    services.play(nominatim=[recorded("manhattan_nominatim")])
    assert services.import_network("Manhattan", margin=0).info.source.startswith("Manhattan Island")
    assert asked_area(services).covers(
        shapely.geometry.shape(json.loads(recorded("manhattan_nominatim"))[0]["geojson"])
    )
    assert shapely.get_num_coordinates(asked_area(services)) < 300


@needs_shared
def test_a_building_as_recorded_needs_a_radius(services):
    services.play(nominatim=[recorded("empire_state_nominatim")])
    with pytest.raises(InputError, match=r"one building \(Empire State Building.*--radius"):
        services.import_network("Empire State Building")
    services.import_network("Empire State Building", radius=800)
    assert asked_area(services).centroid.coords[0] == pytest.approx((-73.98566, 40.74844), abs=1e-3)
