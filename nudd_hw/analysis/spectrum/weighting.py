"""How much each point counts, and what is expected of each curve's contrast and offset."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.stats import chi2

from nudd_hw.analysis.models.likelihood import point_noise
from nudd_hw.analysis.spectrum.curves import MeasuredDecay
from nudd_hw.analysis.spectrum.joint_fit import JointFit, WeightedPoints
from nudd_hw.arrays import Array

# No error counts as less than this share of the signal's range, which is the accuracy of the kernel.
_LEAST_ERROR = 1e-3
# How far contrasts and offsets are expected to differ between curves, as shares of the signal's range.
_OWN_SPREADS = (0.08, 0.04)
# And how far all of them together may lie from known levels, or from the signal's values if no levels are known.
_KNOWN_SPREADS, _UNKNOWN_SPREADS = (0.08, 0.03), (1.5, 1.5)
# All spreads grow by this factor, up to the limit, for as long as the fitted levels would be this unlikely.
_LOOSENING, _LOOSEST, _UNLIKELY = 3, 100, 1e-3
# A shorter curve cannot give its own scatter, and gets that of all curves.
_FEWEST_FOR_SCATTER = 8
# Residuals that scatter this much more than the points themselves hold dips that the model lacks.
_MOST_SCATTER = 1.5
# Errors are seldom known better than to 10%, which is this factor in their square.
_TOLERATED_EXCESS = 1.2
# Neighbouring residuals count as correlated from this many standard errors on, and up to this correlation.
_CORRELATION_ERRORS, _MOST_CORRELATION = 3, 0.9


@dataclass(frozen=True)
class Misfit:
    """`excess` is the variance of the residuals over the expected one, and `correlation` that of neighbours, or 0."""

    excess: float
    correlation: float
    freedom: float

    @property
    def inflation(self) -> float:
        """Correlated residuals hold as much information as independent ones that are this much larger."""
        return math.sqrt((1 + self.correlation) / (1 - self.correlation))


def _are_alike(scatters: list[float], lengths: list[int]) -> bool:
    """Bartlett's test. Curves that may share one scatter do, or one that is quiet by chance would count too much."""
    if len(scatters) < 2 or not all(scatters):
        return False
    variances = np.square(scatters)
    spread = np.dot(lengths, np.log(np.average(variances, weights=lengths) / variances))
    return bool(chi2.sf(spread, len(scatters) - 1) > _UNLIKELY)


class Weighting:
    """Errors come from the shots, from the file, or from the scatter. They grow where the residuals demand it."""

    def __init__(self, curves: Sequence[MeasuredDecay], t1: float | None) -> None:
        self.curves, self._slack = curves, 1.0
        self._values = np.concatenate([curve.values for curve in curves])
        self._relaxation = np.exp(-np.concatenate([curve.durations for curve in curves]) / (2 * (t1 or math.inf)))
        self._starts = np.cumsum([0, *map(len, curves)])[:-1]
        self._least = [_LEAST_ERROR * (np.ptp(curve.values) or np.ptp(self._values) or 1) for curve in curves]
        self._scatter = self._pooled([point_noise(curve.durations, curve.values) for curve in curves])
        self._sigma = self._expected_errors([curve.values for curve in curves], self._scatter)

    def points(self) -> WeightedPoints:
        return WeightedPoints(self._values, 1 / self._sigma, self._relaxation, self._starts, *self._level_prior())

    def errors_without_misfit(self, fit: JointFit) -> Array:
        """What the errors would be if the model were right.

        The steps between neighbouring residuals give the scatter, where the points themselves may hold sharp dips.
        """
        residuals = fit.points.by_curve(fit.points.values - fit.predicted)
        steps = self._pooled([math.sqrt(np.sum(np.diff(own) ** 2) / 2 / max(len(own) - 1, 1)) for own in residuals])
        scatter = np.minimum(steps, _MOST_SCATTER * np.array(self._scatter)).tolist()
        return self._expected_errors(fit.points.by_curve(fit.predicted), scatter)

    def misfit(self, fit: JointFit) -> Misfit:
        """Against the stated errors, or else against the scatter between neighbouring points."""
        points = fit.points
        scaled = (points.values - fit.predicted) / self.errors_without_misfit(fit)
        freedom = max(len(scaled) - len(fit.values) - 2 * len(self.curves), len(scaled) / 4)
        neighbours = sum(own[1:] @ own[:-1] for own in points.by_curve(fit.residuals))
        correlation = neighbours / (fit.residuals @ fit.residuals or 1)
        # Residuals far inside the errors are the kernel's own, which are smooth and harmless.
        is_clear = correlation > _CORRELATION_ERRORS / math.sqrt(len(scaled)) and scaled @ scaled > freedom / 2
        return Misfit(float(scaled @ scaled / freedom), float(min(correlation, _MOST_CORRELATION) * is_clear), freedom)

    def unexplained(self, fit: JointFit) -> float:
        """The share of the residuals' variance that is more than the errors allow."""
        return max(1 - _TOLERATED_EXCESS / max(self.misfit(fit).excess, 1), 0)

    def update_errors(self, fit: JointFit) -> float:
        """Returns by what factor they changed, on average."""
        misfit, points = self.misfit(fit), fit.points
        expected = points.by_curve(self.errors_without_misfit(fit))
        residuals = points.by_curve(points.values - fit.predicted)
        unbiased = len(points.values) / misfit.freedom
        own = self._pooled([math.sqrt(unbiased * np.mean(each**2)) for each in residuals])
        if _are_alike(own, list(map(len, residuals))):
            own = [math.sqrt(unbiased * np.mean(np.concatenate(residuals) ** 2))] * len(own)
        stated = [k for k, curve in enumerate(self.curves) if curve.states_errors]
        excess = unbiased * np.mean(np.concatenate([residuals[k] / expected[k] for k in stated]) ** 2) if stated else 1
        errors = [
            expected[k] * math.sqrt(max(excess, 1)) if k in stated else np.full(len(curve), max(own[k], self._least[k]))
            for k, curve in enumerate(self.curves)
        ]
        before, self._sigma = self._sigma, np.concatenate(errors)
        return math.exp(abs(np.mean(np.log(self._sigma / before))))

    def allow_for_misfit(self, fit: JointFit) -> None:
        """Where the model misses, its own error is added to all points alike, as a share of the contrast.

        Otherwise the cleanest curve would bend the model to itself, though it is no less wrong there.
        """
        own, residuals = self.errors_without_misfit(fit), fit.points.values - fit.predicted
        freedom, contrast = self.misfit(fit).freedom, np.maximum(np.abs(fit.contrast), own)

        def excess(share: float) -> float:
            return float(np.sum(residuals**2 / (own**2 + (share * contrast) ** 2))) - freedom

        if excess(0) > 0:
            enough = 2 * math.sqrt(np.sum((residuals / contrast) ** 2) / freedom)
            self._sigma = np.hypot(own, brentq(excess, 0, enough) * contrast)

    def loosen_levels(self, fit: JointFit) -> bool:
        """Whether the levels differ by more than expected, in which case they get more room."""
        surprise = fit.level_residuals @ fit.level_residuals / max(np.mean(fit.residuals**2), 1)
        if self._slack >= _LOOSEST or chi2.sf(surprise, len(fit.levels)) > _UNLIKELY:
            return False
        self._slack *= _LOOSENING
        return True

    def _pooled(self, scatter: list[float]) -> list[float]:
        lengths = [len(curve) for curve in self.curves]
        pooled = math.sqrt(np.average(np.square(scatter), weights=lengths))
        return [own if length >= _FEWEST_FOR_SCATTER else pooled for own, length in zip(scatter, lengths, strict=True)]

    def _expected_errors(self, predicted: list[Array], scatters: list[float]) -> Array:
        errors = []
        for curve, level, scatter, least in zip(self.curves, predicted, scatters, self._least, strict=True):
            if curve.shots is not None:
                # One more count each way, so that a share of 0 or 1 still has an error.
                share = (np.clip(level, 0, 1) * curve.shots + 1) / (curve.shots + 2)
                own = np.hypot(np.sqrt(share * (1 - share) / curve.shots), 0 if curve.sigma is None else curve.sigma)
            else:
                own = np.full(len(curve), scatter) if curve.sigma is None else curve.sigma
            errors.append(np.maximum(own, least))
        return np.concatenate(errors)

    def _level_prior(self) -> tuple[Array, Array]:
        """Curves with the same known levels, or with none, vary about a common contrast and a common offset."""
        count = len(self.curves)
        expected, covariance = np.zeros((2, count)), np.zeros((2 * count, 2 * count))
        for levels in {curve.levels for curve in self.curves}:
            members = np.flatnonzero([curve.levels == levels for curve in self.curves])
            if levels:
                span, centre, shared = abs(levels[0] - levels[1]), (levels[0] - levels[1], levels[1]), _KNOWN_SPREADS
            else:
                values = np.concatenate([curve.values for curve in self.curves if not curve.levels])
                span, centre, shared = float(np.ptp(values)) or 1, (0, float(np.median(values))), _UNKNOWN_SPREADS
            for which in (0, 1):
                expected[which, members] = centre[which]
                common = shared[which] * (self._slack if levels else 1)
                block = common**2 + (_OWN_SPREADS[which] * self._slack) ** 2 * np.eye(len(members))
                covariance[np.ix_(which * count + members, which * count + members)] = span**2 * block
        return expected.ravel(), np.linalg.inv(np.linalg.cholesky(covariance))
