"""AltMin, the paper's method: the best order for fixed stops, then the best stops for that order."""
