"""A noise spectrum as a finite sum of sinusoids."""

import math
from functools import cache
from itertools import pairwise

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.spec.noise import Spectrum

_PANEL_RATIO = 1.5


@cache
def gauss_legendre(count: int) -> tuple[Array, Array]:
    return np.polynomial.legendre.leggauss(count)


def density(spectrum: Spectrum, frequencies: Array) -> Array:
    """The one-sided density at frequencies in Hz within the spectrum's band, scaled to integrate to 1."""
    cutoff = spectrum.cutoff or math.inf
    if spectrum.table:
        known, values = np.array(spectrum.table).T
        values = values / values.max()
        return np.asarray(np.interp(frequencies, known, values) / np.trapezoid(values, known))
    if spectrum.width:
        return np.asarray(spectrum.width / (frequencies**2 + spectrum.width**2) / math.atan(cutoff / spectrum.width))
    if spectrum.low_cutoff:
        return np.asarray(1 / frequencies / math.log(cutoff / spectrum.low_cutoff))
    return np.full(len(frequencies), 1 / cutoff)


def modes(spectrum: Spectrum, shortest: float, longest: float, pulses: int) -> tuple[Array, Array]:
    """Angular frequencies w_k and variances v_k, in rad/s and its square, with <b(t) b(0)> = sum v_k cos(w_k t).

    They are Gauss-Legendre nodes on geometric panels, chosen for windows from `shortest` to `longest`
    seconds with up to `pulses` pulses. Nodes resolve 1 / T wherever a window's filter function has
    peaks. Above those they only sample its 1 / w^2 tail.
    """
    resolved = max(400, 12 * pulses)  # w T
    low = spectrum.table[0][0] if spectrum.table else spectrum.low_cutoff or 0.0
    high = spectrum.table[-1][0] if spectrum.table else spectrum.cutoff
    if high is None:
        # A Lorentzian's tail adds to the error as 1 / w^3 beyond the pulse rate, so this leaves out 1e-4.
        high = max(200 * (spectrum.width or 0), 12 * (pulses + 1) / shortest)
    first = low or min(high, spectrum.width or math.inf, 1 / longest)
    edges = np.geomspace(first, high, math.ceil(math.log(high / first, _PANEL_RATIO)) + 1)
    edges = np.union1d(edges, [low, *(frequency for frequency, _ in spectrum.table or ())])
    nodes, weights = [], []
    for start, stop in pairwise(edges):
        phase = min(math.tau * longest * (stop - start), resolved * (_PANEL_RATIO - 1))
        pieces = math.ceil(phase / 64)
        least = 16 if start == 0 and len(edges) < 20 else 4
        points, shares = gauss_legendre(least + math.ceil(phase / pieces / 2))
        width = (stop - start) / pieces
        nodes.append((start + width * (np.arange(pieces)[:, None] + (points + 1) / 2)).ravel())
        weights.append(np.tile(shares * width / 2, pieces))
    frequencies = np.concatenate(nodes)
    variances = (math.tau * spectrum.rms) ** 2 * density(spectrum, frequencies) * np.concatenate(weights)
    return math.tau * frequencies, variances
