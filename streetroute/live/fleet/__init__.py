"""The shuttles' side: shifts, routes and positions."""
