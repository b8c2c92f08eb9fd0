"""Long whole numbers as limbs of `width` bits held in doubles, with the most significant limb first."""

from collections.abc import Callable, Sequence

import numpy as np

from nudd_hw.arrays import Array


def split(numbers: Sequence[int], limbs: int, width: int) -> Array:
    """The limbs of each number, along the first axis. All but the first are centred on zero."""
    half, mask = 1 << width - 1, (1 << width) - 1
    lower_bits = (limbs - 1) * width
    # Adding half to each lower limb, and taking it off again, centres them.
    offset = half * ((1 << lower_bits) - 1) // mask
    shifted = [number + offset for number in numbers]
    rows = [[x >> lower_bits for x in shifted]]
    for shift in range(lower_bits - width, -1, -width):
        rows.append([(x >> shift & mask) - half for x in shifted])
    return np.array(rows, dtype=float)


def carried(limbs: int, width: int, sums: Callable[[int], Array]) -> Array:
    """The limbs of sum_k sums(k) 2^(-width (k + 2)). This overwrites what `sums` returns."""
    base = 2.0**width
    carry = np.rint(sums(limbs - 1) / base)
    matrix = np.empty((limbs, *carry.shape))
    for k in range(limbs - 1, 0, -1):
        total = sums(k - 1)
        total += carry
        np.rint(np.multiply(total, 1 / base, out=carry), out=carry)
        np.subtract(total, np.multiply(carry, base, out=matrix[k]), out=matrix[k])
    matrix[0] = carry
    return matrix
