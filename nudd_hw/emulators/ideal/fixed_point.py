"""Complex matrices of norm at most 1 in fixed point, multiplied by BLAS.

A matrix is an array (limbs, 2, rows, columns) of whole numbers held in doubles: the real and the
imaginary part of sum_k limb[k] 2^(-width (k + 1)). Limbs are so narrow that every sum of their
products is exact, so a result is the same whatever order BLAS adds in.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import mpmath
import numpy as np
from mpmath.libmp import from_man_exp, to_fixed

from nudd_hw.arrays import Array
from nudd_hw.emulators.ideal.limbs import carried, split
from nudd_hw.emulators.ideal.residues import Residues, residues_for

# From this many limbs on, residues multiply faster than pairs of limbs do. Measured on 16 to 256 rows.
_FEWEST_LIMBS_FOR_RESIDUES = 12


@dataclass(frozen=True)
class FixedPoint:
    """The first limb is at most 2^width in size, and the others at most half of that."""

    limbs: int
    width: int

    @classmethod
    def holding(cls, bits: int, size: int, terms: int = 0) -> "FixedPoint":
        """The format in which a product of matrices with `size` rows errs by at most 2^-bits.

        A sum of `terms` multiples of matrices is exact in it too.
        """
        for width in range(24, 0, -1):
            limbs = math.ceil(bits / width)
            while cls(limbs, width).product_error_bits(size) < bits:
                limbs += 1
            if max(size, terms / 2) * (limbs + 3) * 4**width <= 2**53:
                break
        return cls(limbs, width)

    @property
    def bits(self) -> int:
        return self.limbs * self.width

    @property
    def digits(self) -> int:
        """Decimal digits enough for all bits. In steps of 50, so that formats share what is cached by digits."""
        return 50 * math.ceil(self.bits * math.log10(2) / 50)

    def product_error_bits(self, size: int) -> float:
        """-log2 of a bound on the Frobenius norm of what a product leaves out: the pairs of limbs past the last."""
        return self.bits - math.log2(size**2 * (self.limbs + 2))

    def from_integers(self, numerators: Sequence[int]) -> Array:
        """The limbs, along the first axis, of numerator / 2^bits."""
        return split(numerators, self.limbs, self.width)

    def from_entries(self, size: int, entries: Mapping[tuple[int, int], Any], exponent: int = 0) -> Array:
        """The matrix of these mpmath numbers, divided by 2^exponent."""
        matrix = np.zeros((self.limbs, 2, size, size))
        rows, columns = np.array(list(entries), dtype=int).reshape(-1, 2).T
        for index, part in enumerate([[x.real for x in entries.values()], [x.imag for x in entries.values()]]):
            numerators = [int(to_fixed(x._mpf_, self.bits - exponent)) for x in part]
            matrix[:, index, rows, columns] = self.from_integers(numerators)
        return matrix

    def from_doubles(self, values: Array) -> Array:
        matrix = np.zeros((self.limbs, 2, *values.shape))
        rest = np.array([values.real, values.imag])
        for limb in matrix:
            if not rest.any():
                break
            rest *= 2.0**self.width
            rest -= np.rint(rest, out=limb)
        return matrix

    def identity(self, size: int) -> Array:
        return self.from_doubles(np.eye(size))

    def to_mpmath(self, matrix: Array, exponent: int = 0) -> Any:
        """The matrix times 2^exponent as an mpmath.matrix with every bit, whatever mpmath's own precision is."""
        numerators: Any = 0
        for limb in matrix.astype(np.int64):
            numerators = (numerators << self.width) + limb.astype(object)
        result = mpmath.matrix(*matrix.shape[2:])
        for place in np.ndindex(matrix.shape[2:]):
            result[place] = mpmath.mp.make_mpc(
                tuple(from_man_exp(part[place], exponent - self.bits) for part in numerators)
            )
        return result

    def to_doubles(self, matrix: Array) -> tuple[Array, int]:
        """(A, e) such that the matrix is A 2^e to double precision, however small it is."""
        first = next((k for k, limb in enumerate(matrix) if limb.any()), 0)
        leading = matrix[first : first + 2 + 53 // self.width]
        real, imaginary = np.tensordot(2.0 ** (-self.width * np.arange(len(leading))), leading, 1)
        return real + 1j * imaginary, -self.width * (first + 1)

    def halved(self, matrix: Array) -> Array:
        """Half of a sum of a few matrices, with its limbs back in range."""
        return carried(len(matrix), self.width, (matrix * 2.0 ** (self.width - 1)).__getitem__)

    def normalised(self, matrix: Array) -> Array:
        """A sum of matrices, with its limbs back in range."""
        result = carried(len(matrix), self.width, np.concatenate([matrix[1:], 0 * matrix[:1]]).__getitem__)
        result[0] += matrix[0]
        return result

    def product(self, left: Array, right: Array) -> Array:
        """left @ right. Both have the same number of limbs."""
        residues = self._residues(left) if left.shape == right.shape else None
        if residues is None:
            return self._product_by_pairs(left, right)
        left_residues = residues.of(left)
        return residues.product(left_residues, left_residues if right is left else residues.of(right))

    def sandwich(self, outer: Array, inner: Array) -> Array:
        """outer @ inner @ outer, for square matrices."""
        residues = self._residues(outer)
        if residues is None:
            return self._product_by_pairs(outer, self._product_by_pairs(inner, outer))
        outer_residues = residues.of(outer)
        half = residues.product(residues.of(inner), outer_residues)
        return residues.product(outer_residues, residues.of(half))

    def _residues(self, matrix: Array) -> Residues | None:
        limbs, _, rows, _ = matrix.shape
        return residues_for(limbs, self.width, rows) if limbs >= _FEWEST_LIMBS_FOR_RESIDUES else None

    def _product_by_pairs(self, left: Array, right: Array) -> Array:
        """Three real products for each pair of limbs."""
        limbs, _, rows, inner = left.shape
        # With the left limbs side by side in reverse and the right ones stacked, one call sums a whole diagonal.
        beside = _with_sum(left[::-1].transpose(1, 2, 0, 3)).reshape(3, rows, -1)
        stacked = _with_sum(right.transpose(1, 0, 2, 3)).reshape(3, limbs * inner, -1)
        three = np.empty((3, rows, right.shape[-1]))

        def diagonal(k: int) -> Array:
            np.matmul(beside[:, :, (limbs - 1 - k) * inner :], stacked[:, : (k + 1) * inner], out=three)
            reals, imaginaries, sums = three
            reals -= imaginaries
            imaginaries *= -2
            imaginaries -= reals
            imaginaries += sums
            return three[:2]

        return carried(limbs, self.width, diagonal)

    def on_system(self, operator: Array) -> Callable[[Array], Array]:
        """The map from A to (operator x 1_bath) A."""
        real, imaginary = operator[0] / 2.0**self.width
        levels, as_real = len(real), np.block([[real, -imaginary], [imaginary, real]])
        if not operator[1:].any() and np.isin(as_real, (-1, 0, 1)).all():
            # A Pauli string or a swap only moves limbs about.
            return lambda matrix: (as_real @ matrix.reshape(self.limbs, 2 * levels, -1)).reshape(matrix.shape)
        return lambda matrix: self.product(operator, matrix.reshape(self.limbs, 2, levels, -1)).reshape(matrix.shape)


def _with_sum(parts: Array) -> Array:
    three = np.empty((3, *parts.shape[1:]))
    three[:2] = parts
    np.add(three[0], three[1], out=three[2])
    return three


def adjoint(matrix: Array) -> Array:
    result = matrix.swapaxes(2, 3).copy()
    result[:, 1] *= -1
    return result
