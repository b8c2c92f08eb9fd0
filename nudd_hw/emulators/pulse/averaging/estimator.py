"""The mean loss from two levels of draws, with no bias.

    loss = mean(full - b quick) over few draws  +  b mean(quick - c first order) over many others

The first-order part has mean 0 exactly. Draws are dealt into groups, and a group's slopes b and c are fitted to
the other groups alone. So each group gives an unbiased estimate of the whole curve, whatever the quick model gets
wrong, and the scatter of those estimates gives the errors and their correlation between points.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from nudd_hw.arrays import Array
from nudd_hw.table import single_draw_sigma

# With fewer groups a fitted slope adds more variance than it removes.
_LEAST_GROUPS_FOR_A_SLOPE = 4
# The full loss follows the quick one with a slope of 1, less what readout and relaxation take from the contrast.
_SLOPES = (0.0, 1.5)
# The chance of lying below two standard deviations above the mean.
_TWO_SIGMA = float(special.ndtr(2))
# How well the modes of response/spectra.py stand for a spectrum, as a share of the loss that it causes.
SPECTRUM_ERROR = 5e-4


@dataclass(frozen=True, eq=False)
class MeanLosses:
    """One loss for each point. Their covariance is `errors` @ `errors`.T, so sums and differences of rows are paired.

    `full_variance` and `quick_variance` are the parts that more draws of each model would reduce.
    """

    loss: Array
    errors: Array
    full_variance: Array
    quick_variance: Array

    @property
    def sigma(self) -> Array:
        return np.asarray(np.linalg.norm(self.errors, axis=1))


def group_sums(values: Array, controls: Array, first_draw: int, groups: int) -> Array:
    """By point and group: the count and the sums of y, x, xy and xx. Draw n belongs to group n modulo `groups`."""
    members = (first_draw + np.arange(values.shape[1]))[:, None] % groups == np.arange(groups)
    terms = np.stack([np.ones_like(values), values, controls, controls * values, controls * controls])
    return np.asarray(np.moveaxis(terms @ members.astype(float), 0, -1))


def empty_sums(points: int, groups: int) -> Array:
    return np.zeros((points, groups, 5))


def mean_losses(full: Array, quick: Array) -> MeanLosses:
    """From the sums of (full, quick) on the few draws, and of (quick, first order) on the many."""
    groups = full.shape[1]
    full_mean, quick_on_few, slope = _means_and_slopes(full)
    quick_on_many, first_order, first_order_slope = _means_and_slopes(quick)
    quick_means = quick_on_many - first_order_slope * first_order
    quick_mean = quick_means.mean(axis=1, keepdims=True)
    estimates = full_mean + slope * (quick_means - quick_on_few)
    loss = np.clip(estimates.mean(axis=1), 0, 1)
    systematic = SPECTRUM_ERROR * slope.mean(axis=1, keepdims=True) * quick_mean
    if groups == 1:
        sigma = single_draw_sigma(loss)
        return MeanLosses(loss, sigma[:, None], sigma**2, np.zeros(len(loss)))
    # Student's factor makes two sigma mean 95% also where the groups are few.
    scale = special.stdtrit(groups - 1, _TWO_SIGMA) / 2 / math.sqrt(groups * (groups - 1))

    def errors_of(values: Array) -> Array:
        return np.asarray(scale * (values - values.mean(axis=1, keepdims=True)))

    from_quick = errors_of(slope * (quick_means - quick_mean))
    errors = errors_of(estimates)
    variances = np.sum((errors - from_quick) ** 2, axis=1), np.sum(from_quick**2, axis=1)
    return MeanLosses(loss, np.hstack([errors, systematic]), *variances)


def _means_and_slopes(sums: Array) -> tuple[Array, Array, Array]:
    """By point and group: the means of y and x, and the slope of y on x in all other groups."""
    count, y, x, _, _ = np.moveaxis(sums, -1, 0)
    means = y / np.maximum(count, 1), x / np.maximum(count, 1)
    if sums.shape[1] < _LEAST_GROUPS_FOR_A_SLOPE:
        return *means, np.ones_like(y)
    count, y, x, xy, xx = np.moveaxis(sums.sum(axis=1, keepdims=True) - sums, -1, 0)
    covariance, variance = count * xy - x * y, count * xx - x * x
    slopes = np.divide(covariance, variance, out=np.zeros_like(y), where=variance > 0)
    return *means, np.clip(slopes, *_SLOPES)
