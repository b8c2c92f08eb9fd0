"""How long a qubit stays coherent with no pulses at all: T2*, against which a sequence's T2 is a gain."""

import math

import numpy as np

from nudd_hw.response.spectra import modes
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.spec.noise import Noise, spectra_on

# The decay is looked for between these times, in seconds, to this share of itself.
_SHORTEST, _LONGEST, _PRECISION = 1e-10, 1e4, 1e-4


def free_decay_time(schedule: Schedule, noise: Noise) -> float | None:
    """The first T, in seconds, at which the free coherence exp(-chi) of the schedule's qubit falls to 1/e.

    chi = T / T2 + 2 pi^2 T^2 times the integral of S(f) sinc^2(pi f T). That is exact for one qubit under Gaussian
    noise along z. For anything else, and if the qubit does not decay, the result is None.
    """
    from scipy.optimize import brentq

    name, *others = schedule.qubits
    spectra = spectra_on(name, noise.spectra)
    if others or noise.bath or any(each.axis != "z" for each in spectra):
        return None
    _, t2 = noise.coherence_times(schedule.calibration.qubits[name])

    def chi(time: float) -> float:
        total = time / t2
        for spectrum in spectra:
            omegas, variances = modes(spectrum, time, time, 0)
            total += time**2 / 2 * float(variances @ np.sinc(omegas * time / math.tau) ** 2)
        return total

    time = _SHORTEST
    while chi(time) < 1:
        time *= 2
        if time > _LONGEST:
            return None
    return float(brentq(lambda t: chi(t) - 1, time / 2, time, xtol=time * _PRECISION)) if time > _SHORTEST else None
