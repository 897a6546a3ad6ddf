import json

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from streetroute.io.json_out import json_bytes, map_json

TEXT = st.text(st.characters(exclude_categories=()), max_size=5) | st.text("\\xUu0ç€🚐\0", max_size=6)


def values(**floats):
    return st.recursive(
        st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False, **floats) | TEXT,
        lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=3),
        max_leaves=8,
    )


@given(values(), st.sampled_from([None, 1]))
def test_it_is_ascii_and_reads_as_the_standard_library_would_write_it(value, indent):
    assert json.loads(json_bytes(value, indent).decode("ascii")) == json.loads(json.dumps(value))


def test_it_indents_as_the_standard_library_does():
    value = {"format": 1, "stops": [{"name": "Praça 🚐", "on": []}, {"at": 1.5}]}
    assert json_bytes(value, indent=1) == json.dumps(value, indent=1).encode()


@given(values(allow_infinity=False))
def test_a_map_is_written_alike(value):
    assert json.loads(map_json(value).decode("ascii")) == json.loads(json.dumps(value))


def test_arrays_of_any_layout_become_lists():
    points = np.array([[24.9414001, 60.171], [-8.6, 41.15]])
    value = [points, points[::-1], points[:, 0], np.arange(2, dtype=np.int32)]
    lists = [[[24.9414001, 60.171], [-8.6, 41.15]], [[-8.6, 41.15], [24.9414001, 60.171]], [24.9414001, -8.6], [0, 1]]
    assert json.loads(map_json(value)) == json.loads(json_bytes(value)) == lists


def test_infinity_is_kept_but_not_for_a_browser():
    assert (json_bytes([np.inf]), map_json([np.inf])) == (b"[Infinity]", b"[null]")
