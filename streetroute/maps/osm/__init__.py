"""Read OpenStreetMap files and osmnx graphs."""
