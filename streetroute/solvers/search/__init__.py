"""The fleet search: ruin and recreate under simulated annealing."""
