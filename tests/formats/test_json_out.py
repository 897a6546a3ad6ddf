import json

from hypothesis import given
from hypothesis import strategies as st

from streetroute.formats.json_out import json_bytes

TEXT = st.text(st.characters(exclude_categories=()), max_size=5)
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | TEXT,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=3),
    max_leaves=8,
)


@given(VALUES, st.sampled_from([None, 1]))
def test_it_is_ascii_and_reads_as_the_standard_library_would_write_it(value, indent):
    assert json.loads(json_bytes(value, indent).decode("ascii")) == json.loads(json.dumps(value))


def test_it_indents_as_the_standard_library_does():
    value = {"format": 1, "stops": [{"name": "Praça 🚐", "on": []}, {"at": 1.5}]}
    assert json_bytes(value, indent=1) == json.dumps(value, indent=1).encode()
