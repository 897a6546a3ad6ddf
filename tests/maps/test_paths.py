"""libosmium cannot open a path beyond ASCII on Windows."""

import bz2
import gzip
import tempfile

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
@pytest.mark.parametrize("own_temporary_folder", [False, True])
def test_no_such_path_reaches_it(tmp_path, monkeypatch, content, road_km, own_temporary_folder):
    class AsOnWindows(osmium.io.File):
        def __init__(self, path, *form):
            if not str(path).isascii():
                raise RuntimeError("Open failed")
            super().__init__(path, *form)

    monkeypatch.setattr(osmium.io, "File", AsOnWindows)
    if own_temporary_folder:
        monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "Jürgen"))
    (tmp_path / "Jürgen").mkdir()
    (path := tmp_path / "Jürgen" / "地図").write_bytes(content)
    assert streetroute.load_network(path).info.road_km == road_km
