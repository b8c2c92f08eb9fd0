"""Comparing sequences: NUDD and the baselines meet the same noise in the emulator, and are ranked."""
