"""Whole jobs, which join the other folders."""
