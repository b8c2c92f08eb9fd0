"""Which error limits a schedule."""
