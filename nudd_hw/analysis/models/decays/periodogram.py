"""The frequencies that stand out in a trace, as starting points for the periodic models."""

import math
from typing import NamedTuple

import numpy as np

from nudd_hw.arrays import Array

# Conventions. The even grid has at most 10,000 points, and padding places a peak to an eighth of its width.
_FINEST_STEP, _PADDING = 1e-4, 8
# Less than this many cycles over the trace cannot be told from a trend.
_FEWEST_CYCLES = 0.75


class SpectralPeak(NamedTuple):
    frequency: float
    height: float


def spectral_peaks(time: Array, signal: Array) -> list[SpectralPeak]:
    """The local maxima of the spectrum, highest first. There is at least one. The last time must be 1."""
    step = max(float(np.median(np.diff(np.unique(time)))), _FINEST_STEP)
    even = np.arange(time[0], 1 + step / 2, step)
    size = _PADDING * len(even)
    lowest = math.ceil(_FEWEST_CYCLES * _PADDING)
    heights = np.nan_to_num(np.abs(np.fft.rfft(np.interp(even, time, signal), size)))[lowest:]
    frequencies = np.fft.rfftfreq(size, step)[lowest:]
    padded = np.pad(heights, 1)
    tops = np.flatnonzero((heights >= padded[:-2]) & (heights >= padded[2:]))
    return [SpectralPeak(float(frequencies[top]), float(heights[top])) for top in tops[np.argsort(-heights[tops])]]
