import gzip
import json
import shutil
import zipfile
from pathlib import Path

import geopandas
import numpy as np
import pytest
import shapely

from streetroute import InputError, StreetrouteWarning
from streetroute.io.shapes import holds_shapes, inside, read_area, read_shapes

RING = shapely.box(24.9, 60.1, 25.0, 60.2).difference(shapely.box(24.94, 60.14, 24.96, 60.16))
LINE = shapely.LineString([(24.9, 60.1), (25.0, 60.2)])
PROBES = np.array([[24.91, 60.11], [24.95, 60.15], [25.01, 60.15], [60.11, 24.91], [np.nan, np.nan]])


def layer(*shapes, crs=4326):
    return geopandas.GeoDataFrame({"label": ["Töölö"] * len(shapes)}, geometry=list(shapes), crs=4326).to_crs(crs)


def assert_is_the_ring(path):
    assert holds_shapes(path)
    assert inside(read_area(path), PROBES).tolist() == [True, False, False, False, False]


@pytest.mark.parametrize("crs", [4326, 3067, 3879])
@pytest.mark.parametrize("ending", ["geojson", "gpkg", "shp", "fgb", "gml", "kml", "parquet", "gdb", "geojsonl"])
def test_any_format_and_projection_gives_the_same_area(tmp_path, ending, crs):
    path, frame = tmp_path / f"area.{ending}", layer(RING, crs=crs)
    driver = {"kml": "KML", "gdb": "OpenFileGDB"}.get(ending)
    frame.to_parquet(path) if ending == "parquet" else frame.to_file(path, driver=driver)
    assert_is_the_ring(path)
    assert read_shapes(path, lambda _: 1)[1].filter(["label", "Name"]).isin(["Töölö"]).any(axis=None)


def test_a_zipped_shapefile_is_found_in_its_folder(tmp_path):
    layer(RING, crs=3067).to_file(tmp_path / "a.shp")
    with zipfile.ZipFile(tmp_path / "download", "w") as archive:
        for part in tmp_path.glob("a.*"):
            archive.write(part, f"zones/{part.name}")
            archive.writestr(f"__MACOSX/zones/._{part.name}", "junk")
    assert_is_the_ring(tmp_path / "download")


def test_a_zipped_geodatabase_is_one_source(tmp_path):
    layer(RING).to_file(tmp_path / "a.gdb", driver="OpenFileGDB")
    assert_is_the_ring(Path(shutil.make_archive(tmp_path / "download", "zip", tmp_path, "a.gdb")))


def test_the_folders_of_kml_are_one_drawing(tmp_path):
    square = "<Placemark><Polygon><outerBoundaryIs><LinearRing><coordinates>{0},0 {1},0 {1},1 {0},1 {0},0"
    square += "</coordinates></LinearRing></outerBoundaryIs></Polygon></Placemark>"
    folders = "".join(f"<Folder><name>f{west}</name>{square.format(west, west + 1)}</Folder>" for west in (0, 5))
    (tmp_path / "a.kml").write_text(f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{folders}</Document></kml>')
    assert read_area(tmp_path / "a.kml").area == pytest.approx(2)


@pytest.mark.parametrize("pack", [str.encode, lambda text: text.encode("utf-16"), lambda t: gzip.compress(t.encode())])
def test_a_bare_geometry_is_read_however_it_is_stored(tmp_path, pack):
    (tmp_path / "area").write_bytes(pack(shapely.to_geojson(RING)))
    assert_is_the_ring(tmp_path / "area")


def test_a_polygon_that_crosses_itself_keeps_both_halves(tmp_path):
    (tmp_path / "a.json").write_text(shapely.to_geojson(shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])))
    points = np.array([[0.2, 1], [1.8, 1], [1, 0.2], [0, 1]])
    assert inside(read_area(tmp_path / "a.json"), points).tolist() == [True, True, False, True]


def test_the_one_layer_of_polygons_is_chosen_and_two_are_refused(tmp_path):
    path = tmp_path / "a.gpkg"
    layer(LINE).to_file(path, layer="routes")
    layer(RING).to_file(path, layer="north")
    assert_is_the_ring(path)
    layer(RING).to_file(path, layer="south")
    with pytest.raises(InputError, match=r"several layers.*'north', 'south'"):
        read_area(path)


def test_shapes_that_are_left_out_are_counted(tmp_path):
    layer(RING, LINE).to_file(tmp_path / "a.geojson")
    with pytest.warns(StreetrouteWarning, match="1 of 2 shapes"):
        assert_is_the_ring(tmp_path / "a.geojson")


@pytest.mark.parametrize(("lost", "message"), [("prj", r"projection \(CRS\) is missing"), ("shx", "with its .shx")])
def test_a_shapefile_without_a_part_is_refused(tmp_path, lost, message):
    layer(RING, crs=3067).to_file(tmp_path / "a.shp")
    (tmp_path / f"a.{lost}").unlink()
    with pytest.raises(InputError, match=message):
        read_area(tmp_path / "a.shp")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("hello", "cannot be read as GeoJSON"),
        ("SQLite format 3\0 and no more", "cannot be read"),
        ('{"type": "FeatureCollection", "features": []}', "holds no shapes"),
        (shapely.to_geojson(RING)[:-20], "not valid JSON: .*line 1"),
        (shapely.to_geojson(LINE), "no polygon, only lines"),
        (shapely.to_geojson(shapely.box(385e3, 6672e3, 386e3, 6673e3)), "coordinates are projected"),
        ("<OGRVRTDataSource></OGRVRTDataSource>", "points to data elsewhere"),
        (json.dumps({"crs": {"type": "link", "properties": {"href": "a.prj"}}}), "only a link"),
    ],
)
def test_a_useless_file_is_refused_with_its_name_and_the_cause(tmp_path, content, message):
    (tmp_path / "area.json").write_text(content)
    with pytest.raises(InputError, match=f"area.json: .*{message}"):
        read_area(tmp_path / "area.json")


def test_a_plain_table_holds_no_shapes(tmp_path):
    (tmp_path / "zones.csv").write_text("id,lon,lat\n1,24.9,60.1\n")
    assert not holds_shapes(tmp_path / "zones.csv")
