"""The paper's model: instantaneous pulses, at any precision."""
