"""Runs schedules, with their finite pulses, on a model of the device and its noise."""
