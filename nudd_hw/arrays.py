"""Array types, blocks and runs of long tables, and products of chances and of long stacks of small matrices."""

from collections.abc import Sequence
from functools import reduce
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Loss = TypeVar("Loss", float, Array)


def blocks(count: int, size: int = 2**13) -> list[slice]:
    """Parts of a long table that each stay in the cache while all their columns are worked on."""
    return [slice(start, start + size) for start in range(0, count, size)]


def runs_of(values: Array) -> tuple[Array, Array]:
    """Where each run of equal neighbours starts, and how long it is."""
    starts = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
    return starts, np.diff(starts, append=len(values))


def any_loss(losses: Sequence[Loss]) -> Loss:
    """The chance of any of these independent losses. It is summed, not taken from 1, to keep small values."""
    return reduce(lambda total, loss: total + (1 - total) * loss, losses)


def kron_each(first: Array, second: Array) -> Array:
    """The Kronecker product of each pair of matrices in two stacks."""
    product = first[..., :, None, :, None] * second[..., None, :, None, :]
    rows, columns = first.shape[-2] * second.shape[-2], first.shape[-1] * second.shape[-1]
    return np.asarray(product.reshape(*product.shape[:-4], rows, columns))


def dagger(matrices: Array) -> Array:
    return np.conj(np.swapaxes(matrices, -1, -2))


def ordered_product(matrices: Array) -> Array:
    """M[n-1] ... M[1] M[0] along the first axis, by pairs, so that numpy does the looping."""
    while len(matrices) > 1:
        paired = matrices[1::2] @ matrices[: len(matrices) - 1 : 2]
        matrices = np.concatenate([paired, matrices[-1:]]) if len(matrices) % 2 else paired
    return np.asarray(matrices[0])
