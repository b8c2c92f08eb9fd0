"""Whether a fitted decay is more than a drift of the setup: a straight line, a step, or slow noise.

Each rival is fitted to the same points, and the decay must beat it by a chi-square. A drift follows the clock of
the lab, so it is taken to run with the order of the points, whatever their times.
"""

import math
from dataclasses import dataclass

import numpy as np

from nudd_hw.analysis.models.decays.decay import Decay
from nudd_hw.analysis.models.likelihood import RESOLUTION
from nudd_hw.analysis.models.solver import TINY
from nudd_hw.arrays import Array

# Slow noise has the spectrum 1/f (flicker) or 1/f^2 (a random walk), on top of white noise.
_SLOPES = (1, 2)
# Its power at the lowest frequency, over that of the white noise: from none to all that matters.
_STRENGTHS = np.append(0, np.geomspace(1, 1e8, 25))


@dataclass(frozen=True)
class DriftGains:
    """The chi-square by which the decay beats each rival. `step_time` is that of the best step."""

    line: float
    step: float
    sloped_step: float
    slow_noise: float
    step_time: float


def drift_gains(decay: Decay) -> DriftGains:
    weights = decay.trace.weights()
    root = np.sqrt(weights)

    def centred(values: Array) -> Array:
        return np.asarray(root * (values - np.average(values, weights=weights)))

    signal, curve = centred(decay.value), centred(decay.predicted())
    ramp = centred(np.arange(len(weights), dtype=float))
    ramp /= np.linalg.norm(ramp)
    cost = float(np.sum((signal - curve) ** 2))
    variance = max(cost / decay.freedom(), RESOLUTION**2)
    if decay.absolute and not decay.scatter.excess:
        # Stated errors give the variance better than a few residuals do.
        variance = max(cost / max(decay.best.cost, TINY), RESOLUTION**2)
    off_line = signal - (signal @ ramp) * ramp
    step = _step_gains(signal, weights, np.zeros(len(weights)))
    sloped_step = _step_gains(off_line, weights, ramp)
    return DriftGains(
        line=float(off_line @ off_line - cost) / variance,
        step=float(signal @ signal - step.max() - cost) / variance,
        sloped_step=float(off_line @ off_line - sloped_step.max() - cost) / variance,
        slow_noise=_gain_over_slow_noise(signal, curve, ramp) * decay.freedom() / len(signal),
        step_time=float(decay.trace.time[1 + sloped_step.argmax()]),
    )


def _step_gains(signal: Array, weights: Array, ramp: Array) -> Array:
    """How far a step after each point lowers the cost of `signal`, which is free of a constant and of `ramp`."""
    root = np.sqrt(weights)
    before = np.cumsum(weights)[:-1]
    overlap = np.cumsum(root * signal)[:-1]
    norm = before * (1 - before / weights.sum()) - np.cumsum(root * ramp)[:-1] ** 2
    return np.asarray(overlap**2 / np.maximum(norm, RESOLUTION))


def _gain_over_slow_noise(signal: Array, curve: Array, ramp: Array) -> float:
    """Twice the log of the likelihood ratio of the curve against a line, each with the noise that suits it best.

    In the cosine transform, the terms of a random walk are independent, and those of 1/f noise nearly so.
    """
    count = len(signal)
    frequency = np.sin(math.pi * np.arange(1, count) / (2 * count))
    spectra = np.vstack([1 + np.outer(_STRENGTHS, (frequency[0] / frequency) ** slope) for slope in _SLOPES])
    precision, log_volume = 1 / spectra, np.log(spectra).sum(axis=1)
    terms = _cosine_terms(signal)

    def deviance(shape: Array) -> float:
        shape_terms = _cosine_terms(shape)
        sizes = (precision @ (terms * shape_terms)) / (precision @ shape_terms**2 + TINY)
        costs = np.sum(precision * (terms - np.outer(sizes, shape_terms)) ** 2, axis=1)
        return float(np.min((count - 1) * np.log(costs + TINY) + log_volume))

    return deviance(ramp) - deviance(curve)


def _cosine_terms(values: Array) -> Array:
    """The DCT-II without its constant term. SciPy has one, but importing it takes longer than a fit."""
    count = len(values)
    mirrored = np.fft.rfft(np.append(values, values[::-1]))[1:count]
    return np.asarray((mirrored * np.exp(-0.5j * math.pi * np.arange(1, count) / count)).real)
