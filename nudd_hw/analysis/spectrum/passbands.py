"""The filter function of one pattern of pulses, integrated over cells of frequency, for any duration.

With x = f T, pulses at the shares u_k of the window and s_k = (-1)^k, let

    P = sum_k s_k exp(2 pi i x u_k),  B = 2 P + (-1)^N exp(2 pi i x) - 1,  Q = sum_k tilt_k exp(2 pi i x u_k).

Instant pulses have F = |B|^2 / (2 pi f)^2. Real ones have F = |B + 2 (h - 1) P|^2 / (2 pi f)^2 + |s Q|^2, where h(f)
and s(f) are the transforms of one pulse. P, B and Q depend on x alone, so one table serves every duration.
"""

import math

import numpy as np
from scipy.interpolate import CubicSpline

from nudd_hw.analysis.spectrum.curves import FlipPattern
from nudd_hw.arrays import Array

# F varies no faster than one cycle for each unit of x, and a cubic through 8 samples a cycle follows that to 1e-3.
_SAMPLES_PER_UNIT = 8
# The table reaches x = 8 N, between the 15th and 17th harmonics. Beyond it, F is replaced by its mean.
_REACH_PER_PULSE = 8
# But at least this far, for the revivals of an echo.
_LEAST_REACH = 256
# Below x = 2, F is a steep power of x, and gets samples of its own.
_LOW_SAMPLES = np.geomspace(1e-6, 2, 150, endpoint=False)


class Passbands:
    def __init__(self, pattern: FlipPattern, *, real_pulses: bool) -> None:
        count = len(pattern)
        period = 2 * max(count, 1)
        self._reach = period * math.ceil(max(_REACH_PER_PULSE * count, _LEAST_REACH) / period)
        even = np.arange(self._reach * _SAMPLES_PER_UNIT + 1) / _SAMPLES_PER_UNIT
        above = even >= 2
        x = np.append(_LOW_SAMPLES, even[above])

        def sums(weights: Array) -> Array:
            low = np.exp(1j * math.tau * np.outer(_LOW_SAMPLES, pattern.times)) @ weights
            return np.append(low, _sums_on_even_grid(pattern, weights, len(even))[above])

        flips = sums(pattern.signs)
        jumps = 2 * flips + (-1) ** count * np.exp(1j * math.tau * x) - 1
        terms = [np.abs(jumps / (math.tau * x)) ** 2]
        if real_pulses:
            mixed = (jumps * flips.conj()).real / (math.tau * x) ** 2
            terms += [mixed, np.abs(flips) ** 2, np.abs(sums(pattern.tilts)) ** 2]
        self._table = CubicSpline(x, np.array(terms).T).antiderivative()
        self._means = np.array([4 * count + 2, 2 * count, count, np.sum(pattern.tilts**2)])[: len(terms)]

    def cell_integrals(self, edges: Array, duration: float, transforms: tuple[Array, Array] | None) -> Array:
        """The integral of F over each cell, in seconds. `transforms` are h and s at the cells' centres."""
        x = edges * duration
        inside = int(np.searchsorted(x, self._reach))
        parts = np.zeros((len(x) - 1, len(self._means)))
        tabulated = self._table(np.minimum(x[: inside + 1], self._reach))
        parts[: len(tabulated) - 1] = np.diff(tabulated, axis=0)
        beyond = np.maximum(x[inside - 1 :], self._reach)
        parts[inside - 1 :, :2] -= np.outer(np.diff(1 / beyond), self._means[:2] / math.tau**2)
        total = parts[:, 0]
        if transforms:
            parts[inside - 1 :, 2:] += np.outer(np.diff(beyond), self._means[2:])
            rounding, sideways = transforms[0] - 1, transforms[1] / duration
            radians = math.pi * (x[1:] + x[:-1])
            total = total + 4 * rounding * parts[:, 1] + (2 * rounding / radians) ** 2 * parts[:, 2]
            total += sideways**2 * parts[:, 3]
        return np.asarray(duration * np.maximum(total, 0))


def _sums_on_even_grid(pattern: FlipPattern, weights: Array, count: int) -> Array:
    """sum_k weights_k exp(2 pi i x u_k), at the first `count` multiples of the table's step."""
    if pattern.is_even:
        # The pulses lie at odd multiples of 1 / 2N, so the sum is a discrete Fourier transform.
        comb = np.zeros(2 * len(pattern) * _SAMPLES_PER_UNIT)
        comb[1 : 2 * len(pattern) : 2] = weights
        return np.resize(np.fft.fft(comb).conj(), count)
    # Each x is a coarse step plus a fine one, which makes the sum a product of two small matrices.
    side = math.isqrt(count) + 1
    radians = math.tau / _SAMPLES_PER_UNIT * np.outer(np.arange(side), pattern.times)
    return np.asarray((np.exp(1j * side * radians) * weights) @ np.exp(1j * radians).T).ravel()[:count]
