"""Whole jobs that join the compiler, a backend and the analysis."""
