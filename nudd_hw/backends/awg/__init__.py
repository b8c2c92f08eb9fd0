"""Arbitrary waveform generators: routing, rendering, packing, drivers, and stand-in instruments."""
