"""What noise does to a schedule."""
