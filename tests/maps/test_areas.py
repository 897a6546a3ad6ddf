"""The outlines of a query cover their area, and little else."""

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from streetroute.maps import areas
from tests.drawn_maps import lonlat


def in_degrees(shape):
    origin = np.array(lonlat(0, 0))
    return shapely.transform(shape, lambda points: origin + points * (np.array(lonlat(1, 1)) - origin))


def covered(area):
    rings = areas.outlines(area)
    assert max(map(len, rings)) <= 300
    assert sum(map(len, rings)) <= 2000
    union = shapely.union_all([shapely.Polygon(ring) for ring in rings])
    assert union.buffer(1e-9).covers(area)
    return union


ALONG = np.linspace(0, 50_000, 2000)
WIGGLE = 700 * np.sin(ALONG / 400)
BENT = np.vstack([np.c_[ALONG, WIGGLE][::-1], np.c_[WIGGLE, ALONG]])


@pytest.mark.parametrize(
    "shape",
    [
        shapely.LineString(BENT).buffer(600),
        shapely.Point(0, 0).buffer(35_000).exterior.buffer(800),
        shapely.MultiPoint([(x * 12_000, y * 12_000) for x in range(6) for y in range(6)]).buffer(1000),
    ],
    ids=["a winding corridor", "a ring road", "36 villages"],
)
def test_a_thin_or_scattered_area_does_not_become_its_hull(shape):
    assert shape.convex_hull.area > 5 * shape.area
    assert areas.square_km(covered(in_degrees(shape))) < 1.3 * shape.area / 1e6


@settings(max_examples=8)
@given(st.integers(0, 1000), st.integers(2, 260), st.booleans())
def test_any_area_is_covered(seed, count, joined):
    points = np.random.default_rng(seed).normal(0, 1500, (count, 2)).cumsum(axis=0)
    area = in_degrees((shapely.LineString if joined else shapely.MultiPoint)(points).buffer(200, quad_segs=2))
    assert covered(area).area >= area.area
