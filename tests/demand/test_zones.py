"""Demand from zones, and from flows between them."""

import functools

import geopandas
import numpy as np
import pytest

from streetroute import InputError, StreetrouteWarning, generate_requests
from tests.demand.test_generator import OLD_NETWORK
from tests.demand.town import FLATS, HOUSES, OFFICE, SHOP, at, built_town, ends, polygons, within, written
from tests.drawn_maps import lonlat

# With a duration, every trip leads from home.
from_home = functools.partial(generate_requests, duration=3_600)

BOXES = {
    "SW": (-50, -50, 900, 900),
    "NW": (-50, 900, 900, 2_050),
    "SE": (1_400, -50, 2_050, 900),
    "NE": (1_400, 1_400, 2_050, 2_050),
    "far": (9_000, 0, 9_500, 500),
}
COUNTS = {"SW": (300, 0), "NW": (100, 0), "SE": (0, 10), "NE": (0, 40), "far": (0, 0)}


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return built_town().network(tmp_path_factory.mktemp("town"))


def zones_file(folder, **changed):
    rows = [(BOXES[name], {"id": name, "population": a, "jobs": b}) for name, (a, b) in (COUNTS | changed).items()]
    return polygons(folder / "zones.geojson", *rows)


def shares(points):
    return {
        name: pytest.approx(share, abs=0.03) for name, box in BOXES.items() if (share := within(points, *box).mean())
    }


def flows_of(trips):
    origins, destinations = ends(trips)
    pairs = {(a, b): within(origins, *BOXES[a]) & within(destinations, *BOXES[b]) for a in BOXES for b in BOXES}
    return {pair: pytest.approx(rows.mean(), abs=0.03) for pair, rows in pairs.items() if rows.any()}


@pytest.mark.parametrize(("name", "crs"), [("z.geojson", 4326), ("z.gpkg", 25832), ("z.shp", 3857)])
def test_origins_follow_the_population_and_destinations_the_jobs(town, tmp_path, name, crs):
    geopandas.read_file(zones_file(tmp_path)).to_crs(crs).to_file(tmp_path / name)
    origins, destinations = ends(from_home(town, 3_000, zones=tmp_path / name))
    assert (shares(origins), shares(destinations)) == ({"SW": 0.75, "NW": 0.25}, {"SE": 0.2, "NE": 0.8})
    assert at(origins, *HOUSES, FLATS).all()
    # The south-east has no building, so its ends lie along its streets.
    assert at(destinations[within(destinations, *BOXES["NE"])], OFFICE).all()
    assert len(np.unique(destinations[within(destinations, *BOXES["SE"])], axis=0)) > 50


def test_centres_with_other_headers(town, tmp_path):
    rows = [f"{';'.join(map(str, lonlat(*spot)))};{counts}" for spot, counts in (((230, 230), "5;0"), (SHOP, "0;7"))]
    zones = written(tmp_path / "zones.csv", "\n".join(["longitude;latitude;Einwohner;Stellen", *rows]))
    with pytest.raises(InputError, match=r"no column for population or jobs\. Name one with --column"):
        from_home(town, zones=zones)
    origins, destinations = ends(
        from_home(town, 200, zones=zones, column={"population": "Einwohner", "jobs": "Stellen"})
    )
    assert np.hypot(*(origins - 230).T).max() < 750
    assert at(origins, *HOUSES).all()
    assert np.hypot(*(destinations - SHOP).T).max() < 750


def test_the_map_stands_in_for_jobs_that_are_not_given(town, tmp_path):
    zones = polygons(tmp_path / "z.json", (BOXES["SW"], {"pop": 9}), ((900, -50, 2_050, 2_050), {"pop": 0}))
    with pytest.warns(StreetrouteWarning, match="no column for jobs, so the map stands in"):
        origins, destinations = ends(from_home(town, 200, zones=zones))
    assert within(origins, *BOXES["SW"]).all()
    assert at(destinations, OFFICE, SHOP).all()


def test_zones_off_the_map_are_named_with_their_share(town, tmp_path):
    with pytest.warns(StreetrouteWarning, match=r"1 of 5 zones .* off the map \('far'\), so 20.0% of the population"):
        from_home(town, zones=zones_file(tmp_path, far=(100, 0)))
    with pytest.raises(InputError, match=r"far\.json: every row lies outside the map"):
        from_home(town, zones=polygons(tmp_path / "far.json", (BOXES["far"], {"population": 1})))


def test_a_service_area_and_a_hub_cut_the_zones(town, tmp_path):
    area = polygons(tmp_path / "north.json", ((-50, 900, 2_050, 2_050), {}))
    trips = from_home(town, 200, zones=zones_file(tmp_path), service_area=area)
    assert flows_of(trips) == {("NW", "NE"): 1}
    origins, destinations = ends(from_home(town, 3_000, zones=zones_file(tmp_path), hub=lonlat(*OFFICE), to_hub=1))
    assert (shares(origins), at(destinations, OFFICE).all()) == ({"SW": 0.75, "NW": 0.25}, True)


def test_zones_work_on_a_network_of_the_first_release(tmp_path):
    zones = polygons(tmp_path / "z.json", ((-50, -50, 500, 500), {"population": 1, "jobs": 1}))
    trips = generate_requests(OLD_NETWORK, 5, zones=zones, min_distance=50)
    assert ["saved without buildings" in made for made in trips.generated_from] == [True] * 5


@pytest.mark.parametrize(
    "text",
    [
        "origin,destination,count\nSW,NE,40\nNW,SE,30\nSW,SW,10\nSW,NE,20\n",
        "w_geocode,h_geocode,S000\nNE,SW,60\nSE,NW,30\nSW,SW,10\n",
        ",SW,SE,NE,Total\nSW,10,,60,70\nNW,0,30,-,30\nTotal,10,30,60,100\n",
    ],
    ids=["long", "census", "matrix"],
)
def test_riders_are_drawn_in_proportion_to_flows(town, tmp_path, text):
    trips = from_home(town, 3_000, zones=zones_file(tmp_path), flows=written(tmp_path / "f.csv", text))
    assert flows_of(trips) == {("SW", "NE"): 0.6, ("NW", "SE"): 0.3, ("SW", "SW"): 0.1}
    assert trips.generated_from[0].startswith("the flows of f.csv between the zones of zones.geojson")


def test_flows_come_back_in_the_evening(town, tmp_path):
    flows = written(tmp_path / "f.csv", "from,to,trips\nSW,NE,1\n")
    trips = generate_requests(town, 3_000, zones=zones_file(tmp_path), flows=flows, day="weekday")
    outward = within(ends(trips)[0], *BOXES["SW"])
    assert outward[trips.request_time.between("05", "09")].mean() > 0.9
    assert outward[trips.request_time > "16"].mean() < 0.25


@pytest.mark.parametrize(
    ("row", "options", "message"),
    [
        ("SW,moon,25", {}, r"1 of 2 flows, with 25.0% of the count, are left out, for unknown zone ids.*'moon'"),
        ("far,NE,25", {}, r"1 of 2 flows, with 25.0% of the count, are left out, for zones off the map: 'far'"),
        ("SW,NE,25", {"area": (-50, 900, 2_050, 2_050)}, r"25.0% of the count starts or ends outside the service area"),
        ("SW,SW,25", {"min_distance": 1_100}, r" 2\d.\d% of the count is left out, as its trips are too short"),
    ],
)
def test_no_flow_is_dropped_in_silence(town, tmp_path, row, options, message):
    flows = written(tmp_path / "f.csv", f"origin,destination,count\nNW,NE,75\n{row}\n")
    if "area" in options:
        options = {"service_area": polygons(tmp_path / "area.json", (options["area"], {}))}
    with pytest.warns(StreetrouteWarning, match=message):
        trips = from_home(town, 100, zones=zones_file(tmp_path), flows=flows, **options)
    assert flows_of(trips) == {("NW", "NE"): 1}


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("SW,NE,-3", r"f\.csv, row 2, column count: .*negative"),
        ("SW,NE,0", "every count is 0"),
        ("1,2,5", r"every flow has unknown zone ids.*'1', '2'; its ids are 'SW'"),
        ("far,NE,5", "no flow lies on the map"),
    ],
)
@pytest.mark.filterwarnings("ignore::streetroute.StreetrouteWarning")
def test_flows_of_no_use_are_refused(town, tmp_path, row, message):
    flows = written(tmp_path / "f.csv", f"origin,destination,count\n{row}\n")
    with pytest.raises(InputError, match=message):
        from_home(town, zones=zones_file(tmp_path), flows=flows)
