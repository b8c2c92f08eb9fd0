"""How points scatter about a curve, and what the residuals say about that assumption."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from nudd_hw.analysis.models.solver import TINY
from nudd_hw.analysis.trace import Trace
from nudd_hw.arrays import Array

# Scatter below this share of the signal is rounding, and its pattern means nothing.
RESOLUTION = 1e-7
# A chance is kept this far from 0 and 1, where the deviance is infinite: a few hundred roundings of 1.
_LEAST_CHANCE = 1e-13
# Stated errors are distrusted where chi-square is rarer than this. A convention, near three standard deviations.
_EXCESS_CHANCE = 0.002
# Neighbours count as correlated from this many standard errors: independent points get there in 0.6% of traces.
_CORRELATED_SIGMAS = 2.5
# A pattern in residuals that have under this share of the stated variance is harmless. A convention.
_HARMLESS_VARIANCE = 0.5
# The formula for the correlation length diverges, so it must leave this many independent points. A convention.
_FEWEST_INDEPENDENT = 4
# With this many degrees of freedom, Student's distribution is the normal one.
_KNOWN_VARIANCE = 1e9
# The share of a normal distribution within one standard deviation.
_WITHIN_ONE_SIGMA = 0.68


@dataclass(frozen=True, eq=False)
class Likelihood:
    """The squares of `misfit(curve)` sum to -2 log L. Unless `absolute`, only up to a factor.

    `log_jacobian` makes likelihoods of differently transformed values comparable.
    """

    misfit: Callable[[Array], Array]
    absolute: bool
    log_jacobian: float = 0.0


def binomial(share: Array, shots: Array) -> Likelihood:
    """Signed roots of the deviance, which are finite at a share of 0 or 1."""
    hits, misses = shots * share, shots * (1 - share)
    safe_share, safe_rest = np.maximum(share, TINY), np.maximum(1 - share, TINY)

    def misfit(curve: Array) -> Array:
        chance = np.clip(curve, _LEAST_CHANCE, 1 - _LEAST_CHANCE)
        deviance = hits * np.log(safe_share / chance) + misses * np.log(safe_rest / (1 - chance))
        # The second term gives a curve that has left 0..1 a slope back.
        return np.asarray(np.sign(share - chance) * np.sqrt(2 * np.abs(deviance)) + (chance - curve) * np.sqrt(shots))

    return Likelihood(misfit, absolute=True)


def likelihood_of(trace: Trace, value: Array, size: float = 1.0) -> Likelihood:
    """For `value`, which is the trace's own, shifted or mirrored, in units of `size`."""
    if trace.shots is not None:
        return binomial(value, trace.shots)
    weight = np.sqrt(trace.weights()) if trace.sigma is None else size / trace.sigma
    return Likelihood(lambda curve: (value - curve) * weight, absolute=trace.sigma is not None)


def growing_scatter(trace: Trace, value: Array, power: float) -> Likelihood:
    """Scatter that grows as value^power, for positive values: 0.5 is that of counts, 1 is relative."""
    weight = np.sqrt(trace.weights())

    def stabilised(values: Array) -> Array:
        positive = np.maximum(values, TINY)
        return np.asarray(np.log(positive) if power == 1 else positive ** (1 - power) / (1 - power))

    target = stabilised(value)
    return Likelihood(lambda curve: (target - stabilised(curve)) * weight, False, -power * float(np.log(value).sum()))


@dataclass(frozen=True)
class Scatter:
    """`variance` is the cost that counts as one unit of chi-square. `rise` of it bounds a 95% interval.

    `widening` is the factor in both that is due to correlation. `excess` is scatter beyond the stated errors.
    """

    variance: float
    rise: float
    widening: float
    excess: bool
    warnings: tuple[str, ...]

    @property
    def correlated(self) -> bool:
        return self.widening > 1

    @property
    def misfit(self) -> bool:
        return self.correlated or self.excess


def student(freedom: float, tail: float = 0.025) -> float:
    """The value that Student's t exceeds with the chance `tail`. The default bounds a 95% interval."""
    return float(special.stdtrit(freedom, 1 - tail))


def scatter_of(residuals: Array, parameters: int, absolute: bool) -> Scatter:
    """Stated errors are trusted until the residuals contradict them. Correlation widens the intervals."""
    count, cost = len(residuals), float(residuals @ residuals)
    freedom = max(count - parameters, 1)
    excess = absolute and special.chdtrc(freedom, cost) < _EXCESS_CHANCE
    trusted = absolute and not excess
    variance = 1.0 if trusted else max(cost / freedom, RESOLUTION**2)
    warnings = []
    if excess:
        warnings.append(
            f"The points scatter {math.sqrt(variance):.3g} times as much as their errors allow; the intervals are "
            "widened to match. Look for drift, or try another --model."
        )
    neighbours = float(residuals[1:] @ residuals[:-1]) / cost if cost > count * RESOLUTION**2 else 0.0
    length = 1.0
    if neighbours * math.sqrt(count) > _CORRELATED_SIGMAS and cost > _HARMLESS_VARIANCE * freedom * variance:
        length = _correlation_length(residuals, neighbours)
        variance *= length
        warnings.append(
            f"The residuals are correlated ({neighbours:.2f} between neighbours): the model misses something, "
            f"or the setup drifted. Intervals are widened {math.sqrt(length):.3g} times, and may still be too narrow."
        )
    rise = variance * student(_KNOWN_VARIANCE if trusted else freedom) ** 2
    return Scatter(variance, rise, length, bool(excess), tuple(warnings))


def _correlation_length(residuals: Array, neighbours: float) -> float:
    """How many points count as one: 1 + 2 sum of the autocorrelation, up to its first zero."""
    count = len(residuals)
    lags = np.fft.irfft(np.abs(np.fft.rfft(residuals, 2 * count)) ** 2)[:count]
    first_negative = np.argmax(np.append(lags, -1) < 0)
    summed = 2 * lags[:first_negative].sum() / lags[0] - 1
    if_exponential = (1 + neighbours) / (1 - neighbours)
    return float(max(summed, min(if_exponential, count / _FEWEST_INDEPENDENT)))


def point_noise(time: Array, value: Array) -> float:
    """The scatter of single points, from their distance to the line through their neighbours."""
    if len(value) < 3:
        return 0.0
    before, after = np.diff(time)[:-1], np.diff(time)[1:]
    share = np.divide(after, before + after, out=np.full(len(after), 0.5), where=before + after > 0)
    distance = np.abs(value[1:-1] - share * value[:-2] - (1 - share) * value[2:])
    return float(np.quantile(distance / np.sqrt(1 + share**2 + (1 - share) ** 2), _WITHIN_ONE_SIGMA))
