"""From a network and a table of trips to a Problem, and from a Plan to what users open."""
