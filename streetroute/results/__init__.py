"""The Record of a run, and its indicators, tables and GeoJSON."""
