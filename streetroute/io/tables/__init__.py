"""Read a table from any kind of file, and find what its columns mean."""
