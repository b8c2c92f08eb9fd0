"""Running tasks anywhere, and resuming them."""
