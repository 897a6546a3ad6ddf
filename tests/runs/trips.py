"""Request tables for drawn maps."""

import pandas as pd

from tests.drawn_maps import lonlat


def table(*trips):
    ends = ("origin_lon", "origin_lat", "destination_lon", "destination_lat")
    rows = (
        {"id": name, **dict(zip(ends, (*lonlat(*a), *lonlat(*b)), strict=True)), **(more[0] if more else {})}
        for name, a, b, *more in trips
    )
    return pd.DataFrame(rows)
