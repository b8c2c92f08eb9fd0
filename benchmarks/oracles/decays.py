"""Decay exponents of Gaussian dephasing under instant pulses, in the time domain. Nothing here comes from nudd_hw.

The sign of Z jumps by c_j at the times t_j, the ends of the window included. If D is the double integral of the
noise's correlation function, chi = -2 pi^2 sum_jk c_j c_k D(|t_j - t_k|). Each kind of noise below is one such D.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import gamma, sici, wofz

DoubleIntegral = Callable[[np.ndarray], np.ndarray]


def white(density: float) -> DoubleIntegral:
    return lambda lag: density * lag / 4


def lorentzian(rms: float, width: float, centre: float = 0.0) -> DoubleIntegral:
    rate = 2 * np.pi * (width - 1j * centre)
    return lambda lag: rms**2 * ((np.expm1(-rate * lag) + rate * lag) / rate**2).real


def power_law(density: float, at: float, exponent: float) -> DoubleIntegral:
    """For exponents between -3 and 1 that are no whole numbers, and sequences that refocus a constant field."""
    rise = 1 - exponent
    factor = -density / (2 * np.pi * at) ** exponent / (2 * np.pi) * gamma(-rise) * np.cos(np.pi * rise / 2)
    return lambda lag: factor * lag**rise


def gaussian_line(rms: float, centre: float, width: float) -> DoubleIntegral:
    a, omega = np.sqrt(2) * np.pi * width, 2 * np.pi * centre

    def double_integral(lag: np.ndarray) -> np.ndarray:
        correlation = np.exp(-((a * lag) ** 2) + 1j * omega * lag)
        once = np.sqrt(np.pi) / (2 * a) * (wofz(omega / (2 * a)) - correlation * wofz(omega / (2 * a) + 1j * a * lag))
        first_moment = (1 - correlation + 1j * omega * once) / (2 * a**2)
        return rms**2 * (lag * once - first_moment).real

    return double_integral


def ohmic(rms: float, cutoff: float) -> DoubleIntegral:
    def double_integral(lag: np.ndarray) -> np.ndarray:
        phase = np.maximum(2 * np.pi * cutoff * lag, 1e-12)
        return 2 * (rms / cutoff) ** 2 / (2 * np.pi) ** 2 * (np.euler_gamma + np.log(phase) - sici(phase)[1])

    return double_integral


def cpmg(count: int) -> np.ndarray:
    return (np.arange(count) + 0.5) / max(count, 1)


def udd(count: int) -> np.ndarray:
    return np.sin(np.pi * np.arange(1, count + 1) / (2 * count + 2)) ** 2


def chi(noise: list[DoubleIntegral], shares: np.ndarray, durations: np.ndarray) -> np.ndarray:
    """For pulses at these shares of each duration."""
    times = np.concatenate([[0], shares, [1]])
    jumps = np.diff(np.concatenate([[0], (-1.0) ** np.arange(len(shares) + 1), [0]]))
    lags, which = np.unique(np.abs(times[:, None] - times).round(13).ravel(), return_inverse=True)
    weights = np.bincount(which, np.outer(jumps, jumps).ravel())
    return -2 * np.pi**2 * sum(part(np.outer(durations, lags)) @ weights for part in noise)
