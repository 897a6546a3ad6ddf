"""Build the arrays of a network from OpenStreetMap's data."""
