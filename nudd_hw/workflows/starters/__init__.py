"""The files that `nudd new` writes: a spec and a calibration for each kind of qubit."""
