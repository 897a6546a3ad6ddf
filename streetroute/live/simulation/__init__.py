"""Simulated riders and drivers."""
