"""libosmium cannot open a path beyond ASCII on Windows."""

import bz2
import gzip

import osmium
import pytest

import streetroute
from streetroute.maps.bundled import NETWORKS
from tests.drawn_maps import grid, osm_xml

XML = osm_xml(grid(2, 2).elements()).encode()


@pytest.mark.parametrize(
    ("content", "road_km"),
    [
        (XML, 0.8),
        (gzip.compress(XML), 0.8),
        (bz2.compress(XML[:300]) + bz2.compress(XML[300:]), 0.8),
        (NETWORKS["helsinki"].read_bytes(), 27.0),
    ],
    ids=["osm", "gz", "bz2 in two streams", "pbf"],
)
def test_no_such_path_reaches_it(tmp_path, monkeypatch, content, road_km):
    class Unusable(osmium.io.File):
        def __init__(self, *_):
            raise RuntimeError("Open failed")

    monkeypatch.setattr(osmium.io, "File", Unusable)
    (tmp_path / "Jürgen").mkdir()
    (path := tmp_path / "Jürgen" / "地図").write_bytes(content)
    assert streetroute.load_network(path).info.road_km == road_km
