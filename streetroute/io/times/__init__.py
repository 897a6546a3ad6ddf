"""Read the times of a table, and put them on one clock."""
