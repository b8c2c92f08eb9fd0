"""From a table of points to fitted orders and decay times."""
