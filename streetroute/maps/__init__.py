"""Getting a Network: files, downloads, osmnx graphs and the saved file."""
