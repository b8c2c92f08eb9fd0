"""Data become numbers."""
