"""Functions of time as sums of a few stored matrices, so that one more value costs no matrix product.

Time is in units in which the Hamiltonian has a norm of at most 1, and is an mpmath number.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from mpmath.libmp import to_fixed

from nudd_hw.arrays import Array
from nudd_hw.emulators.ideal.fixed_point import FixedPoint
from nudd_hw.emulators.ideal.limbs import carried

MAX_TERMS = 96
_MAX_BYTES = 300e6

Evolution = Callable[[Any], Array]
WeightedSum = Callable[[Sequence[int]], Array]


def most_terms(bits: int, size: int) -> int:
    """How many matrices an expansion may store. Each entry takes 16 bytes for about 20 bits."""
    return min(MAX_TERMS, max(6, int(_MAX_BYTES / (0.8 * bits * size**2))))


def _log_term(k: int, log_x: float) -> float:
    """log2(x^k / k!)."""
    return k * log_x - math.lgamma(k + 1) / math.log(2)


def series_reach(bits: int, size: int) -> float:
    """log2 of the longest time, up to 1, at which a Taylor series gives `bits` bits."""
    terms = most_terms(bits, size)
    return min(0.0, (-bits - 1 - _log_term(terms, 0)) / terms)


def node_count(bits: int, size: int, longest: float) -> int | None:
    """How many values `interpolated` must compute. None if they are too many to store.

    No derivative of an evolution has a norm above 1, so K Chebyshev nodes on [-x, x] err by at most 2 (x/2)^K / K!.
    """
    counts = range(1, most_terms(bits, size) // 2 + 1)
    return next((count for count in counts if _log_term(2 * count, math.log2(longest / 2)) < -bits), None)


def exponential(numbers: FixedPoint, hamiltonian: Array, longest: float) -> Evolution:
    """exp(-i H x): the Taylor series of a fraction of x that is within reach, squared again and again."""
    size = hamiltonian.shape[-1]
    reach = series_reach(numbers.bits, size)
    generator = np.stack([hamiltonian[:, 1], -hamiltonian[:, 0]], axis=1)
    powers = [numbers.identity(size), generator]
    # A power with a small coefficient needs few limbs.
    while (bits := numbers.bits + _log_term(len(powers), min(math.log2(longest), reach))) > -1:
        limbs = max(1, math.ceil(bits / numbers.width))
        powers.append(numbers.product(generator[:limbs], powers[-1][:limbs]))
    terms, weighted_sum = len(powers), _sum_of_powers(numbers, powers)

    def evolution(x: Any) -> Array:
        squarings = max(0, math.ceil(math.log2(x) - reach))
        step = int(to_fixed(x._mpf_, numbers.bits - squarings))
        weights = [1 << numbers.bits]
        while weights[-1] and len(weights) < terms:
            weights.append((weights[-1] * step >> numbers.bits) // len(weights))
        result = weighted_sum(weights)
        for _ in range(squarings):
            result = numbers.product(result, result)
        return result

    return evolution


def interpolated(
    numbers: FixedPoint, exact: Evolution, backwards: Callable[[Array], Array], longest: Any, count: int
) -> Evolution:
    """`exact` up to the time `longest`, from `count` of its values. `backwards` turns U(x) into U(-x)."""
    context = longest.context
    angles = [context.mpf(2 * k + 1) / (4 * count) for k in range(count)]
    nodes = [longest * context.cospi(angle) for angle in angles]
    values = [exact(node) for node in nodes]
    weighted_sum = _weighted_sum(numbers, [*values, *map(backwards, values)])
    # The barycentric form of Lagrange's polynomial.
    factors = [(-1) ** k * context.sinpi(angle) for k, angle in enumerate(angles)]
    poles = [
        *zip(nodes, factors, strict=True),
        *((-node, -factor) for node, factor in zip(nodes, factors, strict=True)),
    ]

    def evolution(x: Any) -> Array:
        weights = [factor / ((x - node) or longest * context.eps) for node, factor in poles]
        scale = 1 / context.fsum(weights)
        return weighted_sum([int(to_fixed((weight * scale)._mpf_, numbers.bits)) for weight in weights])

    return evolution


def _weighted_sum(numbers: FixedPoint, matrices: Sequence[Array]) -> WeightedSum:
    """The map from the first few real weights, as numerators over 2^bits, to sum_k weight_k matrix_k.

    No matrix has more limbs than the one before it.
    """
    shape = matrices[0].shape[1:]
    by_limb = [
        np.array([matrix[limb].ravel() for matrix in matrices if limb < len(matrix)])
        for limb in range(len(matrices[0]))
    ]

    def weighted_sum(weights: Sequence[int]) -> Array:
        weight_limbs = numbers.from_integers(weights)
        sums = np.zeros((numbers.limbs, math.prod(shape)))
        for limb, stack in enumerate(by_limb):
            # Limb j of a weight times this limb of its matrix goes to sum `limb + j`, if there is such a sum.
            factors = weight_limbs[: numbers.limbs - limb, : len(stack)]
            used = np.flatnonzero(factors.any(axis=0)).max(initial=-1) + 1
            sums[limb:] += factors[:, :used] @ stack[:used]
        return carried(numbers.limbs, numbers.width, sums.reshape(numbers.limbs, *shape).__getitem__)

    return weighted_sum


def _sum_of_powers(numbers: FixedPoint, powers: Sequence[Array]) -> WeightedSum:
    """`_weighted_sum` for the powers of -iH, at half the cost.

    Even powers are Hermitian and odd ones anti-Hermitian, so their upper triangles say all.
    """
    rows, columns = np.triu_indices(powers[0].shape[-1])
    triangles = [power[:, :, rows, columns] for power in powers]
    even_sum, odd_sum = _weighted_sum(numbers, triangles[0::2]), _weighted_sum(numbers, triangles[1::2])

    def weighted_sum(weights: Sequence[int]) -> Array:
        even, odd = even_sum(weights[0::2]), odd_sum(weights[1::2])
        total = np.empty_like(powers[0])
        total[:, :, columns, rows] = (even - odd) * [[1], [-1]]
        total[:, :, rows, columns] = even + odd
        return numbers.normalised(total)

    return weighted_sum
