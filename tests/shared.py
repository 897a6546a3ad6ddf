"""Real data that is not ours to commit. A test that needs it is skipped where it is absent."""

import pytest

from benchmarks.common import DATA, PROBLEMS, SHARED

__all__ = ["DATA", "PROBLEMS", "SHARED", "needs_shared"]

needs_shared = pytest.mark.skipif(not DATA.is_dir(), reason="the folder of real data is absent (STREETROUTE_SHARED)")
