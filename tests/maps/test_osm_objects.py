import tempfile

import osmium
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streetroute.maps.osm import objects
from streetroute.maps.osm.objects import plain_objects

LETTERS = st.sampled_from(" ,=@%\n\t\u2028aöж東🚌") | st.characters(
    codec="utf-8", min_codepoint=1, max_codepoint=0xFFFFF
)
TEXT = st.text(LETTERS, max_size=8)
IDS = st.integers(-(2**40), 2**40)
WAYS = st.lists(st.tuples(IDS, st.dictionaries(TEXT, TEXT, max_size=3), st.lists(IDS, max_size=3)), max_size=7)


@pytest.mark.parametrize("scratch", ["plain", "Jörg"])
@settings(max_examples=25)
@given(ways=WAYS)
def test_any_ids_and_tags_come_back_as_they_were_written(tmp_path, monkeypatch, scratch, ways):
    (tmp_path / scratch).mkdir(exist_ok=True)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / scratch))
    monkeypatch.setattr(objects, "_BATCH", 2)
    with osmium.SimpleWriter(str(tmp_path / "a.osm.pbf"), overwrite=True) as writer:
        writer.add(osmium.osm.mutable.Node(id=-5, location=(1, 2), timestamp="2024-05-06T07:08:09Z"))
        for number, tags, nodes in ways:
            writer.add(osmium.osm.mutable.Way(id=number, tags=tags, nodes=nodes))
    read = list(plain_objects(iter(osmium.FileProcessor(str(tmp_path / "a.osm.pbf")))))
    assert read == [(-5, {}, [-5], "2024-05-06"), *((*way, "") for way in ways)]
    assert not list((tmp_path / scratch).iterdir())
