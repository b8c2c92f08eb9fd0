"""Sequences on a coupling graph: its colours, and the order of each qubit's errors and each edge's ZZ."""
