"""Recommending a sequence: the search's finalists meet in the emulator, and the simplest of the best is chosen."""
