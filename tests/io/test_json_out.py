import json

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from streetroute.io.json_out import json_bytes

TEXT = st.text(st.characters(exclude_categories=()), max_size=5) | st.text("\\xUu0ç€🚐\0", max_size=6)


def values():
    return st.recursive(
        st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | TEXT,
        lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=3),
        max_leaves=8,
    )


@given(values(), st.booleans())
def test_it_reads_as_the_standard_library_would_write_it(value, indent):
    assert json.loads(json_bytes(value, indent=indent).decode()) == json.loads(json.dumps(value))


def test_it_is_utf_8_and_may_be_indented():
    assert json_bytes({"name": "Praça"}, indent=True) == b'{\n  "name": "Pra\xc3\xa7a"\n}'


def test_arrays_of_any_layout_become_lists():
    points = np.array([[24.9414001, 60.171], [-8.6, 41.15]])
    value = [points, points[::-1], points[:, 0], np.arange(2, dtype=np.int32)]
    lists = [[[24.9414001, 60.171], [-8.6, 41.15]], [[-8.6, 41.15], [24.9414001, 60.171]], [24.9414001, -8.6], [0, 1]]
    assert json.loads(json_bytes(value)) == lists


def test_infinity_becomes_null():
    assert json_bytes([np.inf]) == b"[null]"
