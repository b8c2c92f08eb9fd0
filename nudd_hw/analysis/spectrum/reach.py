"""What the data can see: the band in which they say something, and how much noise they leave room for."""

import math
from typing import NamedTuple

import numpy as np

from nudd_hw.analysis.spectrum.joint_fit import JointFit
from nudd_hw.analysis.spectrum.kernel import NODES_PER_DECADE, NoiseKernel
from nudd_hw.analysis.spectrum.proposals import Leeway, LineGrid
from nudd_hw.arrays import Array, blocks

_CELLS_PER_DECADE = 8
# A one-sided bound at 95% is this many standard errors.
_BOUND = 1.645
# A point says something if it keeps this many standard errors of coherence.
_ALIVE = 2
# Many noisy points say as much as a few good ones, so they are judged as if averaged down to this many a curve.
_STRETCHES = 20
# A point sees the frequencies between these shares of its filter function. The main peak of CPMG holds 81%.
_SEEN_SHARES = (0.2, 0.7)


class UnseenNoise(NamedTuple):
    """The most noise between two frequencies that the data allow beside the model: spread evenly, or as one line."""

    low: float
    high: float
    rms: float
    line_rms: float


def measured_band(fit: JointFit, kernel: NoiseKernel) -> tuple[float, float] | None:
    """The main passbands of the points that keep some coherence, and are long enough to lose some. None without any."""
    pooled = np.maximum(np.bincount(fit.points.curve_of) / _STRETCHES, 1)[fit.points.curve_of]
    strength, durations = np.abs(fit.sensitivity) * np.sqrt(pooled), kernel.durations
    alive = (strength > _ALIVE) & (durations > 0)
    losing = alive & (strength * fit.chi > 1)
    if not losing.any():
        return None
    # A point that loses nothing counts if the noise that the others see would have shown in it.
    typical_rate = np.median(fit.chi[losing] / durations[losing])
    telling = np.flatnonzero(losing | (alive & (strength * typical_rate * durations > 1)))
    ends = []
    for block in blocks(len(telling), 256):
        below = np.cumsum(kernel.cells[:, telling[block]], axis=0)
        ends.append([np.sum(below < share * below[-1], axis=0) for share in _SEEN_SHARES])
    lowest, highest = np.concatenate(ends, axis=1)
    return float(kernel.edges[lowest.min()]), float(kernel.edges[highest.max() + 1])


def unseen_noise(fit: JointFit, grid: LineGrid) -> list[UnseenNoise]:
    """Each bound holds for its cell alone, with the model free to make room."""
    kernel, leeway = grid.kernel, Leeway(fit)
    edges, chis = kernel.blocks(NODES_PER_DECADE // _CELLS_PER_DECADE)
    spread, lines = _most_variance(leeway, chis), _most_variance(leeway, grid.chis)
    rows = []
    for low, high, variance in zip(edges[:-1].tolist(), edges[1:].tolist(), spread, strict=True):
        if kernel.law_range[0] < low < kernel.law_range[1]:
            line = lines[(low <= grid.centres) & (grid.centres < high)].max(initial=variance)
            rows.append(UnseenNoise(low, high, math.sqrt(variance), math.sqrt(line)))
    return rows


def _most_variance(leeway: Leeway, chis: Array) -> Array:
    """However the model gives way, new noise cannot cause more loss than was seen."""
    variance, error, all_loss = leeway.regress(chis)
    return np.asarray(np.minimum(np.maximum(variance, 0) + _BOUND * error, all_loss))
