"""Streets: tag rules, the turn graph, walking, stops, drive times, import by name and the saved file."""
