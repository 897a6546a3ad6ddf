"""What all solvers share: the arrays of a problem, and the times and cost of a route."""
