"""Generated trips, for a place that has no table of them."""
