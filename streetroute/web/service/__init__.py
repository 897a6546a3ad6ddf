"""The booking service: a Dispatcher on the wall clock, behind HTTP, with its state in SQLite."""
