"""The keys of a calibration that say how the device is wired to an AWG."""

from nudd_hw.compiler.schema import Count, Frequency, Model


class QubitWiring(Model):
    """Keys of `[qubits.NAME]`."""

    channels: tuple[Count, ...] | None = None
    intermediate_frequency: Frequency = 0.0


class BenchWiring(Model):
    """Keys at the top of a calibration."""
