"""Fetch a map from OpenStreetMap's services."""
