"""Looking names up and choosing among their matches, against a Nominatim on loopback."""

import socket
import warnings

import osmnx
import pytest
from typer.testing import CliRunner

from streetroute import DownloadError, InputError, load_network
from streetroute.cli.commands import app
from tests.drawn_maps import lonlat
from tests.maps.services import STREETS, TOWN, match, square

FAR = (900_000, 0)
BOX = {"boundingbox": ["0", "1", "0", "1"]}
# In Nominatim's order, which is not that of importance.
NAMESAKES = [
    match("Gridby, Farland", "boundary", square(3000, FAR), FAR, importance=0.4, osm_type="relation", osm_id=7, **BOX),
    match("Gridby, Testshire", "boundary", square(600), importance=0.6, osm_type="relation", osm_id=62, **BOX),
    match("Gridby Halt", "railway", importance=0.1, type="halt", osm_type="node", osm_id=5, **BOX),
]


@pytest.fixture
def services(services):
    services.play(nominatim=[NAMESAKES], overpass=[STREETS])
    return services


def test_matches_are_listed_as_data(services):
    first, second, third = services.find_matches("Gridby")
    assert (first.number, first.name, first.osm_id) == (1, "Gridby, Testshire", "relation/62")
    assert first.point == pytest.approx(lonlat(300, 300))
    assert (first.square_km, second.square_km) == pytest.approx((0.36, 9), rel=0.01)
    assert third.boundary is None
    assert str(third) == "3. Gridby Halt (railway=halt, no boundary, node/5)"


def test_a_name_means_what_it_means_to_osmnx(services, monkeypatch):
    monkeypatch.setattr(osmnx.settings, "nominatim_url", services.url)
    monkeypatch.setattr(osmnx.settings, "use_cache", False)
    area, (lat, lon) = osmnx.geocode_to_gdf("Gridby"), osmnx.geocode("Gridby")
    assert services.import_network("Gridby").info.source.startswith(area.display_name[0])
    assert services.calls[2].fields == services.calls[0].fields
    assert (lon, lat) == pytest.approx(lonlat(*FAR))
    assert "round Gridby, Farland" in services.import_network("Gridby", radius=500).info.source


def test_the_others_are_shown_and_one_can_be_chosen_with_no_second_look_up(services):
    said = []
    services.import_network("Gridby", progress=said.append)
    assert "  2. Gridby, Farland (boundary, 9.0 km², relation/7)" in said
    assert services.import_network("Gridby", match=2).info.source.startswith("Gridby, Farland")
    assert "round Gridby Halt" in services.import_network("Gridby", match=3, radius=500).info.source
    assert [call.path for call in services.calls].count("/search") == 1


@pytest.mark.parametrize(
    ("source", "number", "message"),
    [
        *(("Gridby", number, "has no match.*choose from 1. Gridby, Testshire") for number in (0, -1, 4, 1.5, "2")),
        ("Gridby", 3, "Gridby Halt has no boundary.*--radius"),
        ("helsinki", 1, "among those of a place name"),
    ],
)
def test_a_choice_that_cannot_be_used_downloads_nothing(services, source, number, message):
    with pytest.raises(InputError, match=message):
        services.import_network(source, match=number)
    assert "/api/interpreter" not in [call.path for call in services.calls]


@pytest.mark.parametrize("best", [match("Gridby", "place"), match("Gridby", "building", square(50))])
def test_a_point_does_not_lose_to_an_area_elsewhere(services, best):
    services.play(nominatim=[[best | {"importance": 0.5}, NAMESAKES[0]]])
    with pytest.raises(InputError, match=r"\(Gridby\).*--radius.*--match: 2. Gridby, Farland"):
        services.import_network("Gridby")
    assert len(services.calls) == 1


def test_a_point_gives_way_to_the_area_round_it_and_not_to_an_earlier_one(services):
    services.play(nominatim=[[match("Gridby", "place", importance=0.5), NAMESAKES[0], *TOWN]])
    assert services.import_network("Gridby").info.source.startswith("Gridby, Testshire")


def test_a_broken_outline_does_not_spoil_the_other_matches(services):
    services.play(nominatim=[[*TOWN, match("odd", geojson={"type": "Polygon", "coordinates": [[[1, 2]]]})]])
    assert [found.boundary is None for found in services.find_matches("Gridby")] == [False, True]


@pytest.mark.parametrize(
    ("source", "sent"),
    [("relation/62", "R62"), ("w34633854", "W34633854"), ("https://www.openstreetmap.org/way/9#map=9/5/1", "W9")],
)
def test_an_osm_id_is_looked_up(services, source, sent):
    services.play(nominatim=[TOWN])
    assert services.import_network(source).info.source.startswith("Gridby, Testshire")
    assert (services.calls[0].path, services.calls[0].fields["osm_ids"]) == ("/lookup", sent)


def test_an_unknown_osm_id_is_named(services):
    services.play(nominatim=[[]])
    with pytest.raises(InputError, match="no place with the OSM id way/9"):
        services.import_network("way/9")


def test_a_redirect_is_followed(services):
    services.replies["/old/search"] = [(301, {"Location": f"{services.url}/search?q=Gridby"}, b"")]
    assert services.import_network("Gridby", nominatim_url=f"{services.url}/old").stop_count


@pytest.mark.parametrize("status", [429, 504])
def test_osmnx_does_not_retry_for_ever_and_gets_its_settings_back(services, monkeypatch, tmp_path, status):
    monkeypatch.setattr(osmnx.settings, "nominatim_key", "for another server")
    monkeypatch.setattr(osmnx.settings, "cache_folder", tmp_path / "osmnx")
    before = dict(vars(osmnx.settings)), socket.getaddrinfo
    services.play(nominatim=[(status, {}, b"")] * 4 + [TOWN])
    with warnings.catch_warnings(action="ignore"), pytest.raises(DownloadError, match="Nominatim is still busy"):
        services.import_network("Gridby")
    assert services.clock.waits == [2, 5, 15]
    assert services.import_network("Gridby").stop_count
    assert (vars(osmnx.settings), socket.getaddrinfo) == before
    assert not any("key" in call.fields for call in services.calls)
    assert not (tmp_path / "osmnx").exists()


@pytest.mark.parametrize(
    "path",
    [
        *("C:/maps/city", "C:\\maps\\city", "d:city", "\\\\server\\share\\city", "maps\\city", '"C:/My Maps/City"'),
        *("maps/city", "My Maps/city", "Users/Ann/City", "Maps/", "maps/Portland, Oregon", "Maps/New_York", "/city"),
        *("~/city", "..", "$HOME/City", "%USERPROFILE%/City", "file:///city", "https://example.org/City"),
        *("city.o5m", "Zone.SHP", " city.osm.pbf "),
    ],
)
def test_a_path_is_never_sent(services, tmp_path, monkeypatch, path):
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    for function in (services.import_network, services.find_matches):
        with pytest.raises(InputError, match=r"file|folder"):
            function(path)
    assert not services.calls


@pytest.mark.parametrize(
    "name",
    [
        *("Biel/Bienne", "Bolzano/Bozen, Trentino-Alto Adige/Südtirol", "12/3 Main Street, Sydney", "c/ Mayor 5"),
        *("Calle Mayor s/n, Madrid", "St.Gallen", "Washington, D.C.", "'s-Hertogenbosch", "N7", "W1", "東京"),
    ],
)
def test_an_odd_name_is_sent_as_it_is(services, name):
    services.find_matches(name)
    assert services.calls[0].fields["q"] == name


def test_the_command_lists_and_chooses(services, tmp_path):
    def run(*arguments):
        servers = ["--nominatim-url", services.url, "--overpass-url", f"{services.url}/api"]
        return CliRunner().invoke(app, ["import", "Gridby", *servers, "--cache-dir", str(tmp_path), *arguments])

    assert [line.partition(" (")[0] for line in run("--list").stdout.splitlines()] == [
        "1. Gridby, Testshire",
        "2. Gridby, Farland",
        "3. Gridby Halt",
    ]
    assert (run().exit_code, len(services.calls)) == (2, 1)
    assert run("--match", "2", "-o", str(tmp_path / "far.streets")).exit_code == 0
    assert load_network(tmp_path / "far.streets").info.source.startswith("Gridby, Farland")
