"""Whole runs, from inputs to a Result: wiring only."""
