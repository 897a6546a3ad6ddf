"""The exact solver: a dynamic programme over (events done, current stop) for one shuttle."""
