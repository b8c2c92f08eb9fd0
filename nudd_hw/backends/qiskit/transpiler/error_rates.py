"""How fast an idle qubit loses fidelity, and what a pulse costs it."""

import math
from typing import Any, NamedTuple

from nudd_hw.backends.qiskit.target import properties

# A Target states neither. These are usual for fixed-frequency transmons, in Hz: fake_sherbrooke's ZZ is 60 to 80 kHz.
TYPICAL_DETUNING, TYPICAL_ZZ = 30e3, 65e3
# For a target that gives none: about the medians of fake_fez and fake_sherbrooke.
_TYPICAL_PULSE_ERROR, _TYPICAL_DEPHASING_TIME = 2.5e-4, 150e-6
# No pulse counts as free, or there would be no end to them. The best transmon gates are near this.
_LEAST_PULSE_ERROR = 1e-5
# The share of the dephasing in a target's T2, which is measured with one echo, that is taken to be 1/f noise that more
# pulses remove. It is a judgement: such decays look mostly exponential, as from white noise, which no pulse removes.
_SLOW_SHARE = 0.25


class ErrorRates(NamedTuple):
    """A rate is an amplitude for each tick: an error that acts for t ticks unopposed loses (rate t)^2 of fidelity.

    `z` is that of a static detuning, `zz` that of one neighbour, and `drift` that of one octave of 1/f noise.
    `pulse` is the loss from one x gate.
    """

    z: float
    zz: float
    drift: float
    pulse: float


def error_rates(target: Any, qubit: int, detuning: float, zz: float) -> ErrorRates:
    """For H = 2 pi (detuning Z / 2 + zz Z Z / 4), with both in Hz.

    1/f noise is a sum over octaves of noise that is constant on each half of a window, each quarter, and so on. One
    echo of length T then loses (drift T)^2, which is set to the slow share of (T / T_phi)^2 / 2.
    """
    error = getattr(properties(target, "x", (qubit,)), "error", None)
    pulse = _TYPICAL_PULSE_ERROR if error is None or math.isnan(error) else max(error, _LEAST_PULSE_ERROR)
    drift = math.sqrt(_SLOW_SHARE / 2) * _dephasing_rate(target, qubit)
    return ErrorRates(math.pi * detuning * target.dt, math.pi * zz / 2 * target.dt, drift * target.dt, pulse)


def _dephasing_rate(target: Any, qubit: int) -> float:
    """1 / T_phi = 1 / T2 - 1 / (2 T1), in 1/s."""
    own = target.qubit_properties[qubit] if qubit < len(target.qubit_properties or ()) else None
    t1, t2 = getattr(own, "t1", None) or math.inf, getattr(own, "t2", None) or 0.0
    rate = 1 / t2 - 1 / (2 * t1) if t2 > 0 else math.nan
    return max(rate, 0.0) if math.isfinite(rate) else 1 / _TYPICAL_DEPHASING_TIME
