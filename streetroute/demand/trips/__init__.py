"""Trips as read from a table, chosen and put on the map."""
