"""The street engine: tag rules, the turn graph, walking, stops and drive times."""
