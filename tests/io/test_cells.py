"""Columns that are made and read by their buffers, against pyarrow's own conversions."""

import subprocess
import sys

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streetroute.io.tables.cells import from_numpy, text_column, to_numpy
from streetroute.maps.bundled import DEMO_REQUESTS


@given(st.lists(st.text()))
def test_texts_stay_as_they_are(texts):
    assert text_column(texts).equals(pa.array(texts, pa.string()))


@pytest.mark.parametrize("kind", [pa.int32(), pa.int64(), pa.float64(), pa.bool_()])
@given(st.lists(st.none() | st.integers(0, 9)), st.integers(0, 10))
def test_any_slice_of_numbers_is_read(kind, cells, first):
    column = pa.array(cells, pa.int64()).cast(kind)[first:]
    expected = [bool(cell) if kind == pa.bool_() else np.nan if cell is None else cell for cell in cells[first:]]
    np.testing.assert_array_equal(to_numpy(column), expected)
    np.testing.assert_array_equal(to_numpy(pa.chunked_array([column[:2], column[2:]])), expected)


def test_an_array_with_gaps_becomes_a_column():
    assert from_numpy(np.arange(6)[::2]).to_pylist() == [0, 2, 4]


def test_a_small_table_is_simulated_without_pandas():
    run = f"streetroute.simulate('helsinki', {str(DEMO_REQUESTS)!r}, vehicles=2)"
    subprocess.run(
        [sys.executable, "-c", f"import sys, streetroute; {run}; assert 'pandas' not in sys.modules"], check=True
    )
