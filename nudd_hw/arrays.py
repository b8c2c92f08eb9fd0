"""Array types, blocks of long tables, and products of long stacks of small matrices."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def blocks(count: int, size: int = 2**13) -> list[slice]:
    """Parts of a long table that each stay in the cache while all their columns are worked on."""
    return [slice(start, start + size) for start in range(0, count, size)]


def dagger(matrices: Array) -> Array:
    return np.conj(np.swapaxes(matrices, -1, -2))


def ordered_product(matrices: Array) -> Array:
    """M[n-1] ... M[1] M[0] along the first axis, by pairs, so that numpy does the looping."""
    while len(matrices) > 1:
        paired = matrices[1::2] @ matrices[: len(matrices) - 1 : 2]
        matrices = np.concatenate([paired, matrices[-1:]]) if len(matrices) % 2 else paired
    return np.asarray(matrices[0])
