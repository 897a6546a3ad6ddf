"""Shortest walks."""
