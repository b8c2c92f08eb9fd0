"""A noise spectrum as a finite sum of sinusoids."""

import math
from collections.abc import Sequence
from functools import cache, lru_cache
from itertools import pairwise

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.spec.noise import Spectrum
from nudd_hw.spec.noise_shapes import NoiseShape

_PANEL_RATIO = 1.5
# A filter function has its peaks below w T = 12 radians for each pulse: four times the first peak of CPMG.
_PEAK_RADIANS_PER_PULSE = 12
_LEAST_RESOLVED_RADIANS = 400
# A Lorentzian's tail adds to the error as 1 / w^3 beyond the pulse rate, so ending here leaves out 1e-4.
_TAIL_PULSE_RATES = 12
# Wider panels are cut into pieces, as Gauss-Legendre nodes of high degree are slow to find.
_PIECE_RADIANS = 64
# Nodes beyond one for every two radians. The panel at zero must follow the high powers of f in a stop band.
_SPARE_NODES, _SPARE_NODES_AT_ZERO = 4, 16
# With this many panels or more, the one at zero holds too little to need those.
_MANY_PANELS = 19
# Modes within this factor of the highest stand in for a tail with no end: enough to average over the peaks.
_STAND_IN_RATIO = 4
# Modes are merged in bins of this many radians, or of this share of their frequency where that is less.
_BIN_RADIANS, _BIN_SHARE = 1.5, 0.1
# Below this many radians all modes share one bin.
_STATIC_RADIANS = 1e-3
# A part of the tail is faint if it would stay below this share of the loss even on a peak of the filter function.
_FAINT_SHARE = 0.02


@cache
def gauss_legendre(count: int) -> tuple[Array, Array]:
    return np.polynomial.legendre.leggauss(count)


def density(spectrum: Spectrum, frequencies: Array) -> Array:
    """The one-sided density S(f) in Hz^2/Hz, at frequencies in Hz. Its integral over f > 0 is the variance."""
    shape = spectrum.form()
    low, high = shape.band()
    inside = (low <= frequencies) & (frequencies <= high)
    values = np.zeros(len(frequencies))
    values[inside] = shape.density_at(frequencies[inside])
    return values


def modes(spectrum: Spectrum, shortest: float, longest: float, pulses: int) -> tuple[Array, Array]:
    """Angular frequencies w_k and variances v_k, in rad/s and its square, with <b(t) b(0)> = sum v_k cos(w_k t).

    They are Gauss-Legendre nodes on geometric panels, chosen for windows from `shortest` to `longest`
    seconds with up to `pulses` pulses. Nodes resolve 1 / T wherever a window's filter function has
    peaks. Above those they only sample its 1 / w^2 tail.
    """
    shape = spectrum.form()
    edges = _panel_edges(shape, shortest, longest, pulses)
    resolved = shape.tail_detail * max(_LEAST_RESOLVED_RADIANS, _PEAK_RADIANS_PER_PULSE * pulses)
    panels = []
    for start, stop in pairwise(edges):
        radians = min(math.tau * longest * (stop - start), resolved * (_PANEL_RATIO - 1))
        spare = _SPARE_NODES_AT_ZERO if start == 0 and len(edges) <= _MANY_PANELS else _SPARE_NODES
        if start == 0 and shape.exponent_at_zero():
            panels.append(_nodes_from_zero(stop, shape.exponent_at_zero()))
        else:
            panels.append(_panel_nodes(start, stop, radians, spare))
    frequencies, weights = np.concatenate(panels, axis=1)
    powers = shape.density_at(frequencies) * weights
    if left_out := shape.tail_weight(edges[-1]):
        # Up there a filter function falls as 1 / f^2, so the highest modes can stand in for all beyond them.
        highest = frequencies > edges[-1] / _STAND_IN_RATIO
        powers[highest] *= 1 + left_out / np.sum(powers[highest] / frequencies[highest] ** 2)
    return math.tau * frequencies, math.tau**2 * powers


@lru_cache(maxsize=128)
def _modes_up_to(spectrum: Spectrum, longest: float, pulses: int) -> tuple[Array, Array]:
    return modes(spectrum, longest / 2, longest, pulses)


def merged_modes(spectra: Sequence[Spectrum], length: float, pulses: int) -> tuple[Array, Array]:
    """As `modes`, for the sum of some spectra in one window of `length` seconds, with rising frequencies.

    Modes that a filter function can hardly tell apart become two, with the same variance, mean frequency and
    spread. So a narrow line keeps its place and its width. That costs about a percent.
    """
    longest = 2.0 ** math.ceil(math.log2(length))
    omegas, variances = np.concatenate([_modes_up_to(spectrum, longest, pulses) for spectrum in spectra], axis=1)
    omegas, variances = omegas[variances > 0], variances[variances > 0]
    _, bins, counts = np.unique(_bins(omegas * length, variances, pulses), return_inverse=True, return_counts=True)
    sums = np.bincount(bins, variances)
    means = np.bincount(bins, variances * omegas) / sums
    spreads = np.sqrt(np.bincount(bins, variances * (omegas - means[bins]) ** 2) / sums)
    merged, kept = counts > 2, counts[bins] <= 2
    omegas = np.concatenate([omegas[kept], np.abs(means - spreads)[merged], (means + spreads)[merged]])
    variances = np.concatenate([variances[kept], sums[merged] / 2, sums[merged] / 2])
    rising = np.argsort(omegas)
    return omegas[rising], variances[rising]


def _bins(radians: Array, variances: Array, pulses: int) -> Array:
    """A number for each mode, equal for those that may be merged. Bins by ratio are counted from 0 down."""
    by_ratio = (np.log(np.maximum(radians / _STATIC_RADIANS, 1)) / _BIN_SHARE).astype(np.int64)
    in_tail = radians > max(_PEAK_RADIANS_PER_PULSE * pulses, _LEAST_RESOLVED_RADIANS / 4)
    # Beyond its stop band, a filter function goes as 1 / w^2, times up to the number of pulses on a peak.
    passed = np.where(radians > 2 * (pulses + 1), variances / np.maximum(radians, 1) ** 2, 0)
    faint = np.bincount(by_ratio, passed)[by_ratio] * (pulses + 1) < _FAINT_SHARE * passed.sum()
    coarse = (radians < _BIN_RADIANS / _BIN_SHARE) | (in_tail & faint)
    return np.where(coarse, -by_ratio, np.ceil(radians / _BIN_RADIANS))


def _panel_edges(shape: NoiseShape, shortest: float, longest: float, pulses: int) -> Array:
    """In Hz, rising."""
    low, high = shape.band()
    if math.isinf(high):
        high = max(shape.tail_from(), shape.tail_detail * _TAIL_PULSE_RATES * (pulses + 1) / shortest)
    first = low or min(high, shape.smooth_below(), 1 / longest)
    geometric = np.geomspace(first, high, math.ceil(math.log(high / first, _PANEL_RATIO)) + 1)
    return np.union1d(geometric, [low, *shape.knots()])


def _nodes_from_zero(stop: float, exponent: float) -> Array:
    """As `_panel_nodes`, for a density that is f^exponent times something smooth, over at most one turn of phase."""
    from scipy.special import roots_jacobi  # Slow to import, and most spectra do without it.

    points, shares = roots_jacobi(_SPARE_NODES_AT_ZERO + _SPARE_NODES, 0, exponent)
    return np.asarray(np.array([points + 1, shares / (points + 1) ** exponent]) * stop / 2)


def _panel_nodes(start: float, stop: float, radians: float, spare: int) -> Array:
    """A row of frequencies and a row of weights, which follow a phase that turns by `radians` across the panel."""
    pieces = math.ceil(radians / _PIECE_RADIANS)
    points, shares = gauss_legendre(spare + math.ceil(radians / pieces / 2))
    width = (stop - start) / pieces
    frequencies = start + width * (np.arange(pieces)[:, None] + (points + 1) / 2)
    return np.array([frequencies.ravel(), np.tile(shares * width / 2, pieces)])
