"""Indicators, generated demand and sweeps over settings."""
