"""Sweeps of settings, and their page."""
