"""Bounded least squares and profile-likelihood intervals.

An interval takes dozens of small fits. This solver gets a whole Jacobian from one call of the
model, so that the cost of a step is a few numpy calls.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from nudd_hw.arrays import Array

# Parameters by name, each a column with one row for each trial, and times; gives trials x times.
Model = Callable[[Mapping[str, Array], Array], Array]
Values = dict[str, float]

# Stands in for 0 under a division or a logarithm.
TINY = 1e-300

# These settings decide the work and the last digits of a result, not its meaning. They are conventions.
_STEP = 1e-7  # Of a finite difference: near the root of a float's precision.
_MOST_STEPS = 80
_CONVERGED = 1e-7  # The expected gain of a step, as a share of one point's cost.
_FIRST_DAMPING, _LEAST_DAMPING, _DAMPING_AFTER_FAILURE = 1e-4, 1e-12, 1e-7
_DAMPING_DOWN, _DAMPING_UP = 8, 10
_RIDGE = 1e-14  # Keeps the equations solvable when a parameter has no effect.
_SINGULAR = 1e-12  # Directions of the normal matrix below this share of the largest carry no information.
_ON_BOUND = 1e-9
# The search for an end of an interval.
_MOST_TRIES = 30
_EDGE_TOLERANCE = 0.005
_FIRST_OFFSETS = (1e-12, 0.5)
_OVERSHOOT, _MOST_GROWTH = 1.02, 2.5  # Aim just beyond the end, to bracket it.
_SECANT_SHARES = (0.1, 0.97)  # Each try must shrink the bracket.
_HIGHEST_ROOT = 1e3


class Solution(NamedTuple):
    values: Values
    cost: float


@dataclass(frozen=True, eq=False)
class LeastSquares:
    """Minimise the sum of squared `misfit(model)`. Parameters are of order 1; those with `bounds` are free."""

    model: Model
    time: Array
    misfit: Callable[[Array], Array]
    bounds: Mapping[str, tuple[float, float]]

    def holding(self, *names: str) -> "LeastSquares":
        return replace(self, bounds={name: ends for name, ends in self.bounds.items() if name not in names})

    def predict(self, values: Values, time: Array) -> Array:
        return np.asarray(self._trials(values, np.array([[values[name] for name in self.bounds]]), time)[0])

    def residuals(self, values: Values) -> Array:
        return self.misfit(self.predict(values, self.time))

    def solve(self, start: Values, steps: int = _MOST_STEPS) -> Solution:
        """Levenberg-Marquardt; a parameter that is pushed against its bound sits the step out."""
        lower, upper = np.array(list(self.bounds.values())).reshape(-1, 2).T
        point = np.clip([start[name] for name in self.bounds], lower, upper)
        residuals, jacobian = self._linearised(start, point)
        cost, damping = float(residuals @ residuals), _FIRST_DAMPING
        for _ in range(steps):
            gradient = jacobian @ residuals
            pushed_below = (point <= lower) & (gradient > 0)
            pushed_above = (point >= upper) & (gradient < 0)
            free = ~(pushed_below | pushed_above)
            normal = jacobian[free] @ jacobian[free].T
            if not free.any() or not math.isfinite(cost) or not 0 < normal.trace() < math.inf:
                break
            step = np.zeros(len(point))
            ridge = damping * np.diag(normal.diagonal() + _RIDGE * normal.trace())
            step[free] = -np.linalg.solve(normal + ridge, gradient[free])
            if -step @ gradient <= _CONVERGED * cost / len(residuals):
                break
            trial = np.clip(point + step, lower, upper)
            tried, slopes = self._linearised(start, trial)
            if (lowered := float(tried @ tried)) < cost:
                point, residuals, jacobian, cost = trial, tried, slopes, lowered
                damping = max(damping / _DAMPING_DOWN, _LEAST_DAMPING)
            else:
                damping = max(damping * _DAMPING_UP, _DAMPING_AFTER_FAILURE)
        values = start | dict(zip(self.bounds, point.tolist(), strict=True))
        return Solution(values, cost if math.isfinite(cost) else math.inf)

    def best(self, starts: Iterable[Values]) -> Solution:
        return min(map(self.solve, starts), key=lambda solution: solution.cost)

    def interval(self, best: Solution, name: str, rise: float) -> tuple[float | None, float | None]:
        """Where the cost, minimised over all else, is `rise` above the best. None if a bound comes first."""
        index = list(self.bounds).index(name)
        width = math.sqrt(max(self._covariance(best.values)[index, index], 0) * rise)
        first = _clamped(width, _FIRST_OFFSETS)
        return self._edge(best, name, rise, -first), self._edge(best, name, rise, first)

    def band(self, values: Values, time: Array, rise: float) -> tuple[Array, Array]:
        """The linearised interval of the curve at each time."""
        curves = self._trials(values, self._nudged(np.array([values[name] for name in self.bounds])), time)
        slopes = (curves[1:] - curves[0]) / _STEP
        half = np.sqrt(rise * np.abs(np.einsum("it,ij,jt->t", slopes, self._covariance(values), slopes)))
        return curves[0] - half, curves[0] + half

    def at_bounds(self, values: Values) -> list[str]:
        def distance(name: str) -> float:
            return min(abs(values[name] - end) for end in self.bounds[name])

        return [name for name in self.bounds if distance(name) < _ON_BOUND]

    def _edge(self, best: Solution, name: str, rise: float, offset: float) -> float | None:
        held, centre = self.holding(name), best.values[name]
        lower, upper = self.bounds[name]
        room = (upper if offset > 0 else lower) - centre
        # The root of the rise in cost is nearly linear in the offset, so secants converge at once.
        inner, inner_root, values = 0.0, 0.0, best.values
        outer: tuple[float, float] | None = None
        for _ in range(_MOST_TRIES):
            offset = room if abs(offset) >= abs(room) else offset
            solution = held.solve(values | {name: centre + offset})
            root = min(math.sqrt(max(solution.cost - best.cost, 0) / rise), _HIGHEST_ROOT)
            if abs(root - 1) < _EDGE_TOLERANCE:
                return centre + offset
            if root > 1:
                outer = (offset, root)
            elif offset == room:
                return None
            else:
                inner, inner_root, values = offset, root, solution.values
            if outer is None:
                offset *= min(_OVERSHOOT / max(root, TINY), _MOST_GROWTH)
                continue
            outer_offset, outer_root = outer
            if abs(outer_offset - inner) < _EDGE_TOLERANCE * abs(outer_offset):
                break
            share = (1 - inner_root) / (outer_root - inner_root)
            offset = inner + (outer_offset - inner) * _clamped(share, _SECANT_SHARES)
        return None if outer is None else centre + outer[0]

    def _covariance(self, values: Values) -> Array:
        _, jacobian = self._linearised(values, np.array([values[name] for name in self.bounds]))
        normal = np.nan_to_num(jacobian @ jacobian.T, posinf=0, neginf=0)
        size = np.sqrt(np.outer(normal.diagonal(), normal.diagonal())) + math.sqrt(TINY)
        return np.asarray(np.linalg.pinv(normal / size, rcond=_SINGULAR, hermitian=True) / size)

    def _nudged(self, point: Array) -> Array:
        """The point itself, then one row for each parameter with that parameter moved."""
        return np.asarray(point + _STEP * np.eye(len(point) + 1, len(point), -1))

    def _linearised(self, values: Values, point: Array) -> tuple[Array, Array]:
        residuals = self.misfit(self._trials(values, self._nudged(point), self.time))
        return residuals[0], (residuals[1:] - residuals[0]) / _STEP

    def _trials(self, values: Values, points: Array, time: Array) -> Array:
        columns: dict[str, Array] = {name: np.array([[value]]) for name, value in values.items()}
        for index, name in enumerate(self.bounds):
            columns[name] = points[:, index, None]
        return self.model(columns, time)


def _clamped(value: float, ends: tuple[float, float]) -> float:
    return min(max(value, ends[0]), ends[1])
