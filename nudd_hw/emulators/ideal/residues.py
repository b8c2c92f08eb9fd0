"""Long fixed-point products by the Chinese remainder theorem.

L limbs take 3 L^2 / 2 real matrix products when they are multiplied in pairs. Modulo about 2 L primes, they take 4 L.
Each prime has a root s of -1, so a complex number a + ib becomes the two real residues a + sb and a - sb, which
multiply separately. Every step is exact in doubles, up to the last rounding.
"""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from flint import fmpz

from nudd_hw.arrays import Array
from nudd_hw.emulators.ideal.limbs import carried, split

# Doubles hold whole numbers up to 2^53. The margin covers a remainder that is a little over half of its prime.
_EXACT = 0.99 * 2**53
# The modulus is this many times the largest possible entry, so that rounding finds the right multiple of it.
_HEADROOM = 64
# Limbs below the result's last, which absorb the rounding of the table that turns residues into limbs.
_GUARD_LIMBS = 2
# Entries that are converted at a time, so that their residues stay in the processor's cache.
_CHUNK = 512


class Residues:
    """Multiplies square matrices of `size` rows, in the format of `limbs` limbs of `width` bits."""

    def __init__(self, limbs: int, width: int, size: int):
        self.limbs, self.width, self.size = limbs, width, size
        primes = _enough_primes(limbs, width, size)
        roots = [int(fmpz(prime - 1).sqrtmod(prime)) for prime in primes]
        self._primes = np.array(primes, dtype=float)[:, None]
        self._from_limbs = np.array([self._place_values(primes, units) for units in ([1] * len(primes), roots)])

        # From u = a + sb and v = a - sb follow a = (u + v) / 2 and b = (u - v) / 2s.
        modulus = math.prod(primes)
        divisors = [[2] * len(primes), [2 * root for root in roots]]
        shares = [[pow(d * (modulus // p), -1, p) for d, p in zip(row, primes, strict=True)] for row in divisors]
        self._shares = np.array(shares)[:, None, :] / self._primes.T
        weights = [[share * (modulus // p) for share, p in zip(row, primes, strict=True)] for row in shares]
        self._to_limbs = np.array([self._as_result_limbs([*row, -modulus]) for row in weights])

    def _place_values(self, primes: list[int], units: list[int]) -> list[list[int]]:
        """For each prime, what 1 in each limb is worth, times the prime's unit."""
        shifts = range(self.width * (self.limbs - 1), -1, -self.width)
        return [[unit * pow(2, shift, p) % p for shift in shifts] for unit, p in zip(units, primes, strict=True)]

    def _as_result_limbs(self, products: list[int]) -> Array:
        """Whole products as fixed-point numbers: one limb for the part above 1, then our limbs, then the guard.

        Higher limbs cancel in every result, so they are left out.
        """
        shift = self.width * (self.limbs - _GUARD_LIMBS)
        count = 1 + self.limbs + _GUARD_LIMBS
        return split([(product >> shift) % (1 << count * self.width) for product in products], count, self.width)

    def of(self, matrix: Array) -> Array:
        """The residues u and v of a matrix for each prime, with the shape (2, primes, size, size)."""
        parts = matrix.reshape(self.limbs, 2, -1).swapaxes(0, 1)
        residues = np.empty((2, len(self._primes), self.size**2))
        for chunk in self._chunks():
            real, imaginary = self._from_limbs @ parts[:, :, chunk]
            self._reduce(real + imaginary, residues[0, :, chunk])
            self._reduce(real - imaginary, residues[1, :, chunk])
        return residues.reshape(2, -1, self.size, self.size)

    def product(self, left: Array, right: Array) -> Array:
        """The limbs of the product of two matrices that are given by their residues."""
        u, v = (left @ right).reshape(2, len(self._primes), -1)
        sums = np.empty((self._to_limbs.shape[1], 2, self.size**2))
        for chunk in self._chunks():
            # The remainders, and in the last row the multiple of the modulus that their weighted sum is too high by.
            terms = np.empty((2, len(self._primes) + 1, chunk.stop - chunk.start))
            self._reduce(u[:, chunk] + v[:, chunk], terms[0, :-1])
            self._reduce(u[:, chunk] - v[:, chunk], terms[1, :-1])
            np.rint(self._shares @ terms[:, :-1], out=terms[:, -1:])
            np.matmul(self._to_limbs, terms, out=sums.swapaxes(0, 1)[:, :, chunk])
        limbs = carried(len(sums), self.width, sums.__getitem__)
        above_one, result = limbs[1], limbs[2 : 2 + self.limbs]
        result[0] += above_one * 2.0**self.width
        return result.reshape(self.limbs, 2, self.size, self.size)

    def _chunks(self) -> Iterator[slice]:
        for start in range(0, self.size**2, _CHUNK):
            yield slice(start, min(start + _CHUNK, self.size**2))

    def _reduce(self, values: Array, out: Array) -> None:
        """The remainders that are nearest to zero. This is several times as fast as numpy.remainder."""
        multiples = values * (1 / self._primes)
        np.rint(multiples, out=multiples)
        multiples *= self._primes
        np.subtract(values, multiples, out=out)


@lru_cache(maxsize=128)
def residues_for(limbs: int, width: int, size: int) -> Residues:
    return Residues(limbs, width, size)


def _enough_primes(limbs: int, width: int, size: int) -> list[int]:
    """The largest primes of the form 4n + 1 that keep all sums exact, until they tell all products apart."""
    # u + v sums 2 * size products of remainders. A conversion sums up to 4 * limbs of a remainder and a limb.
    largest = int(min(math.sqrt(2 * _EXACT / size), _EXACT / (4 * limbs * 2**width)))
    needed = _HEADROOM * size << 2 * limbs * width
    primes, modulus = [], 1
    for candidate in range(largest - (largest - 1) % 4, 0, -4):
        if fmpz(candidate).is_prime():
            primes.append(candidate)
            modulus *= candidate
            if modulus > needed:
                return primes
    raise AssertionError("the limits on digits and dimension leave enough primes")
