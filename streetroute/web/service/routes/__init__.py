"""The routes under /v1. Their docstrings are their descriptions on the page /docs."""
