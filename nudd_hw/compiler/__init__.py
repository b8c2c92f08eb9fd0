"""From a spec, a calibration and a profile to checked schedules on whole clock ticks."""
