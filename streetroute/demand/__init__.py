"""Trips, read or generated, put on the map and made into a Problem."""
