"""The distance D and the errors E_r of a propagator.

All that cancels is subtracted in fixed point. What is left needs only a double and an exponent.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.emulators.ideal.engine import Propagator, conjugated
from nudd_hw.theory.expressions import precise_context
from nudd_hw.theory.moos import error_types

CONTEXT = precise_context(15)


def series_names(layers: int) -> list[str]:
    return ["D", *(f"E_{name}" for name in error_types(layers))]


def measure(propagator: Propagator) -> list[Any]:
    """D, then E_r = sqrt(d_S) |(U - 1)_r|_F for each type, as mpmath numbers."""
    numbers, parts = propagator.numbers, _parts(propagator, propagator.matrix, 0)
    trivial = numbers.normalised(next(parts) - numbers.identity(propagator.matrix.shape[-1]))
    norms = [_norm(*numbers.to_doubles(trivial)), *(_norm(*numbers.to_doubles(part)) for part in parts)]
    return [_distance(propagator), *(norm * math.sqrt(propagator.levels) for norm in norms)]


def _norm(mantissas: Array, exponent: int) -> Any:
    return CONTEXT.ldexp(float(np.linalg.norm(mantissas)), exponent)


def _parts(propagator: Propagator, matrix: Array, layer: int) -> Iterator[Array]:
    """The parts by error type, in counting order: (A +- Omega A Omega) / 2, layer by layer."""
    if layer == len(propagator.pulses):
        yield matrix
        return
    turned = conjugated(propagator.pulses[layer], matrix)
    for combine in (np.add, np.subtract):
        yield from _parts(propagator, propagator.numbers.halved(combine(matrix, turned)), layer + 1)


def _distance(propagator: Propagator) -> Any:
    """With M = Tr_S U / d_S, the minimum over unitaries is |U - 1 x M|^2 + d_S sum (1 - singular value of M)^2."""
    numbers, matrix, levels = propagator.numbers, propagator.matrix, propagator.levels
    size = matrix.shape[-1]
    blocks = matrix.reshape(-1, 2, levels, size // levels, levels, size // levels)
    trace = np.einsum("lpsasb->lpab", blocks)
    traceless = levels * blocks
    for level in range(levels):
        traceless[:, :, level, :, level] -= trace
    squared = (_norm(*numbers.to_doubles(numbers.normalised(traceless.reshape(matrix.shape)))) / levels) ** 2
    # The second term is about the square of the first. Below this, doubles would give only noise for it.
    if squared > 1e-16:
        mantissas, exponent = numbers.to_doubles(trace)
        singular = np.linalg.svd(mantissas * 2.0**exponent / levels, compute_uv=False)
        squared += levels * float(np.sum((1 - singular) ** 2))
    return CONTEXT.sqrt(squared / size)
