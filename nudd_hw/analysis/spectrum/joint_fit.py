"""Least squares of all curves at once: signal = offset + contrast exp(-chi - T / 2 T1).

Each curve's contrast and offset enter linearly, so they are solved for exactly at every step, and only the spectrum's
few values are iterated. That, and the thousands of small fits in a search, is why scipy's solver is not used here.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nudd_hw.analysis.spectrum.components import LinePart, NoisePart
from nudd_hw.arrays import Array

_MOST_STEPS = 60
# A fit ends when a step gains less chi-squared than this. Intervals are set by a change of about 4.
_SETTLED = 0.01
# No logarithm or exponent moves further in one step.
_LONGEST_STEP = 2.0
_FIRST_DAMPING, _LEAST_DAMPING, _MOST_DAMPING = 1e-3, 1e-9, 1e6


@dataclass(frozen=True, eq=False)
class WeightedPoints:
    """All points, curve after curve, and what is expected of the levels: all contrasts, and then all offsets.

    `weights` are inverse errors. The levels cost |`level_weights` @ (levels - `expected_levels`)|^2.
    """

    values: Array
    weights: Array
    relaxation: Array
    starts: Array
    expected_levels: Array
    level_weights: Array

    @cached_property
    def curve_of(self) -> Array:
        return np.asarray(np.searchsorted(self.starts, np.arange(len(self.values)), side="right") - 1)

    @cached_property
    def level_precision(self) -> Array:
        return np.asarray(self.level_weights.T @ self.level_weights)

    def by_curve(self, values: Array) -> list[Array]:
        return np.split(values, self.starts[1:], axis=-1)

    def sums(self, values: Array) -> Array:
        """For each curve, along the last axis."""
        return np.add.reduceat(values, self.starts, axis=-1)


class JointFit:
    """A spectrum, with the levels that suit it best. `cost` is chi-squared, that of the levels included."""

    def __init__(self, points: WeightedPoints, parts: Sequence[NoisePart], chi: Array | None = None) -> None:
        self.points, self.parts = points, tuple(parts)
        if chi is None:
            chi = sum((part.slopes[0] for part in parts), np.zeros(len(points.values)))
        self.chi = np.maximum(chi, 0)
        self.coherence = np.exp(-self.chi) * points.relaxation
        self._design = np.array([self.coherence * points.weights, points.weights])
        squares = points.sums(self._design[:, None] * self._design)
        count = len(points.starts)
        self._normal = points.level_precision + np.einsum("abc,cd->acbd", squares, np.eye(count)).reshape(2 * count, -1)
        pulls = points.sums(self._design * points.values * points.weights).ravel()
        self.levels = np.linalg.solve(self._normal, pulls + points.level_precision @ points.expected_levels)
        self.contrast, self.offset = self.levels.reshape(2, -1)[:, points.curve_of]
        self.predicted = self.offset + self.contrast * self.coherence
        self.residuals = (points.values - self.predicted) * points.weights
        self.level_residuals = points.level_weights @ (points.expected_levels - self.levels)
        self.cost = float(self.residuals @ self.residuals + self.level_residuals @ self.level_residuals)

    @property
    def values(self) -> Array:
        return np.concatenate([part.values for part in self.parts])

    @property
    def lines(self) -> list[LinePart]:
        return [part for part in self.parts if isinstance(part, LinePart)]

    @property
    def smooth_parts(self) -> list[NoisePart]:
        return [part for part in self.parts if not isinstance(part, LinePart)]

    @property
    def sensitivity(self) -> Array:
        """The change of each prediction with chi, in units of its error."""
        return np.asarray(-self.contrast * self._design[0])

    def limits(self) -> Array:
        """A row of the lowest values and a row of the highest."""
        return np.array([pair for part in self.parts for pair in part.limits()]).T

    def moved_to(self, values: Array) -> "JointFit":
        parts, start = [], 0
        for part in self.parts:
            parts.append(part.with_values(values[start : start + len(part.values)]))
            start += len(part.values)
        return JointFit(self.points, parts)

    @cached_property
    def downhill(self) -> tuple[Array, Array]:
        """Half the curvature of the cost with the levels free to follow, and half its downward slope."""
        slopes = np.concatenate([part.slopes for part in self.parts]) * self.sensitivity
        mixed = self.points.sums(slopes[:, None] * self._design).reshape(len(slopes), -1)
        return slopes @ slopes.T - mixed @ np.linalg.solve(self._normal, mixed.T), slopes @ self.residuals

    def level_slopes(self) -> Array:
        """The derivatives by each level, a column each: of the points' predictions, and then of the levels' costs."""
        own = self.points.curve_of[:, None] == np.arange(len(self.points.starts))
        return np.vstack([np.hstack([own * row[:, None] for row in self._design]), self.points.level_weights])


def settle(fit: JointFit, *, held: int | None = None, most_steps: int = _MOST_STEPS) -> JointFit:
    """Levenberg and Marquardt's descent within the parts' limits. The value with the index `held` stays."""
    if not fit.parts:
        return fit
    damping = _FIRST_DAMPING
    for _ in range(most_steps):
        values, (low, high) = fit.values, fit.limits()
        curvature, slope = fit.downhill
        free = ~(((values <= low) & (slope < 0)) | ((values >= high) & (slope > 0)))
        if held is not None:
            free[held] = False
        if not free.any():
            break
        step = np.zeros(len(values))
        step[free] = _damped_step(curvature[free][:, free], slope[free], damping)
        trial = fit.moved_to(np.where(free, np.clip(values + step, low, high), values))
        gain = fit.cost - trial.cost
        if gain > 0:
            fit, damping = trial, max(damping / 5, _LEAST_DAMPING)
        else:
            damping *= 8
        if (abs(gain) < _SETTLED and step @ slope < 5 * _SETTLED) or damping > _MOST_DAMPING:
            break
    return fit


def _damped_step(curvature: Array, slope: Array, damping: float) -> Array:
    # Values that the data hardly feel would leap. Each gets the stiffness that alone would hold it to the longest step.
    stiffness = damping * np.abs(np.diag(curvature)) + np.abs(slope) / _LONGEST_STEP * min(1, 30 * damping) + 1e-9
    step = np.linalg.solve(curvature + np.diag(stiffness), slope)
    for _ in range(3):
        excess = np.abs(step) / _LONGEST_STEP
        if excess.max() <= 1:
            break
        stiffness = np.where(excess > 1, (stiffness + 1 / np.abs(_variances(curvature, stiffness))) * excess, stiffness)
        step = np.linalg.solve(curvature + np.diag(stiffness), slope)
    return np.asarray(step / max(1, np.abs(step).max() / _LONGEST_STEP))


def _variances(curvature: Array, stiffness: Array) -> Array:
    return np.diag(np.linalg.inv(curvature + np.diag(stiffness)))
