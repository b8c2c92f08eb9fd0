"""The keys of a calibration that define the pulses of MOOS operators."""

from nudd_hw.compiler.schema import Model


class DefinedOperators(Model):
    """Keys at the top of a calibration."""
