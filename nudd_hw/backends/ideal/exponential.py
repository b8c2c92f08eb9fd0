"""exp(-i A x) for one Hermitian A of norm at most 1, and many x."""

import math
from typing import Any

import numpy as np
from mpmath.libmp import to_fixed

from nudd_hw.arrays import Array
from nudd_hw.backends.ideal.fixed_point import FixedPoint

MAX_TERMS = 96
_MAX_BYTES = 400e6


def series_reach(bits: int, size: int) -> float:
    """log2 of the largest x whose Taylor series gives `bits` bits with no more terms than may be stored."""
    # On average a power keeps about half of the limbs: 16 bytes for every 20 bits.
    terms = min(MAX_TERMS, max(8, int(_MAX_BYTES / (0.5 * bits * size**2))))
    return min(0.0, (math.lgamma(terms + 1) / math.log(2) - bits - 1) / terms)


class Exponential:
    """Sums the Taylor series from stored powers, after halving x until it is within reach, and squares the sum.

    Each power keeps only the limbs that count at the `longest` x.
    """

    def __init__(self, numbers: FixedPoint, matrix: Array, longest: float) -> None:
        self._numbers, self._shape = numbers, matrix.shape[1:]
        self._reach = series_reach(numbers.bits, matrix.shape[-1])
        log_x = min(math.log2(longest), self._reach)
        generator = np.stack([matrix[:, 1], -matrix[:, 0]], axis=1)
        powers = [numbers.identity(matrix.shape[-1])[:1], generator]
        while (bits := numbers.bits + (k := len(powers)) * log_x - math.lgamma(k + 1) / math.log(2)) > -1:
            limbs = max(1, math.ceil(bits / numbers.width))
            powers.append(numbers.product(generator[:limbs], powers[-1][:limbs]))
        self._stack = np.concatenate(powers).reshape(-1, matrix[0].size)
        self._power_of_row = np.repeat(np.arange(len(powers)), [len(power) for power in powers])
        self._limb_of_row = np.concatenate([np.arange(len(power)) for power in powers])

    def __call__(self, x: Any) -> Array:
        """For an mpmath number x."""
        numbers = self._numbers
        squarings = max(0, math.ceil(math.log2(x) - self._reach))
        step = int(to_fixed(x._mpf_, numbers.bits - squarings))
        coefficients = [1 << numbers.bits]
        while coefficients[-1] and len(coefficients) <= self._power_of_row[-1]:
            coefficients.append((coefficients[-1] * step >> numbers.bits) // len(coefficients))
        rows = np.searchsorted(self._power_of_row, len(coefficients))
        # Limb j of a coefficient times limb i of its power goes to sum i + j.
        limb = np.arange(numbers.limbs)[:, None] - self._limb_of_row[:rows]
        weights = numbers.from_integers(coefficients)[limb, self._power_of_row[:rows]] * (limb >= 0)
        sums = (weights @ self._stack[:rows]).reshape(numbers.limbs, *self._shape)
        result = numbers.carried(numbers.limbs, sums.__getitem__)
        for _ in range(squarings):
            result = numbers.product(result, result)
        return result
