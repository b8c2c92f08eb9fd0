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

_STEP = 1e-7


class Solution(NamedTuple):
    values: Values
    cost: float


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise the sum of squared `misfit(model)`. Parameters are of order 1; those with `bounds` are free."""

    model: Model
    time: Array
    misfit: Callable[[Array], Array]
    bounds: Mapping[str, tuple[float, float]]

    def holding(self, *names: str) -> "Problem":
        return replace(self, bounds={name: ends for name, ends in self.bounds.items() if name not in names})

    def predict(self, values: Values, time: Array) -> Array:
        return np.asarray(self._trials(values, np.array([[values[name] for name in self.bounds]]), time)[0])

    def residuals(self, values: Values) -> Array:
        return self.misfit(self.predict(values, self.time))

    def solve(self, start: Values, steps: int = 80) -> Solution:
        """Levenberg-Marquardt; a parameter that is pushed against its bound sits the step out."""
        lower, upper = np.array(list(self.bounds.values())).reshape(-1, 2).T
        point = np.clip([start[name] for name in self.bounds], lower, upper)
        residuals, jacobian = self._linearised(start, point)
        cost, damping = float(residuals @ residuals), 1e-4
        for _ in range(steps):
            gradient = jacobian @ residuals
            free = ~((point <= lower) & (gradient > 0) | (point >= upper) & (gradient < 0))
            normal = jacobian[free] @ jacobian[free].T
            if not free.any() or not math.isfinite(cost) or not 0 < normal.trace() < math.inf:
                break
            step = np.zeros(len(point))
            ridge = damping * np.diag(normal.diagonal() + 1e-14 * normal.trace())
            step[free] = -np.linalg.solve(normal + ridge, gradient[free])
            if -step @ gradient <= 1e-7 * cost / len(residuals):
                break
            trial = np.clip(point + step, lower, upper)
            tried, slopes = self._linearised(start, trial)
            if (lowered := float(tried @ tried)) < cost:
                point, residuals, jacobian, cost, damping = trial, tried, slopes, lowered, max(damping / 8, 1e-12)
            else:
                damping = max(damping * 10, 1e-7)
        values = start | dict(zip(self.bounds, point.tolist(), strict=True))
        return Solution(values, cost if math.isfinite(cost) else math.inf)

    def best(self, starts: Iterable[Values]) -> Solution:
        return min(map(self.solve, starts), key=lambda solution: solution.cost)

    def interval(self, best: Solution, name: str, rise: float) -> tuple[float | None, float | None]:
        """Where the cost, minimised over all else, is `rise` above the best. None if a bound comes first."""
        index = list(self.bounds).index(name)
        width = math.sqrt(max(self._covariance(best.values)[index, index], 0) * rise)
        first = min(max(width, 1e-12), 0.5)
        return self._edge(best, name, rise, -first), self._edge(best, name, rise, first)

    def band(self, values: Values, time: Array, rise: float) -> tuple[Array, Array]:
        """The linearised interval of the curve at each time."""
        curves = self._trials(values, self._nudged(np.array([values[name] for name in self.bounds])), time)
        slopes = (curves[1:] - curves[0]) / _STEP
        half = np.sqrt(rise * np.abs(np.einsum("it,ij,jt->t", slopes, self._covariance(values), slopes)))
        return curves[0] - half, curves[0] + half

    def at_bounds(self, values: Values) -> list[str]:
        return [name for name, ends in self.bounds.items() if min(abs(values[name] - end) for end in ends) < 1e-9]

    def _edge(self, best: Solution, name: str, rise: float, offset: float) -> float | None:
        held, centre = self.holding(name), best.values[name]
        room = self.bounds[name][offset > 0] - centre
        # The root of the rise in cost is nearly linear in the offset, so secants converge at once.
        inner, inner_root, values = 0.0, 0.0, best.values
        outer: tuple[float, float] | None = None
        for _ in range(30):
            offset = room if abs(offset) >= abs(room) else offset
            solution = held.solve(values | {name: centre + offset})
            root = math.sqrt(min(max(solution.cost - best.cost, 0) / rise, 1e6))
            if abs(root - 1) < 0.005:
                return centre + offset
            if root > 1:
                outer = (offset, root)
            elif offset == room:
                return None
            else:
                inner, inner_root, values = offset, root, solution.values
            if outer is None:
                offset *= min(1.02 / max(root, 1e-9), 2.5)
            elif abs(outer[0] - inner) < 0.005 * abs(outer[0]):
                break
            else:
                offset = inner + (outer[0] - inner) * min(max((1 - inner_root) / (outer[1] - inner_root), 0.1), 0.97)
        return None if outer is None else centre + outer[0]

    def _covariance(self, values: Values) -> Array:
        _, jacobian = self._linearised(values, np.array([values[name] for name in self.bounds]))
        normal = np.nan_to_num(jacobian @ jacobian.T, posinf=0, neginf=0)
        size = np.sqrt(np.outer(normal.diagonal(), normal.diagonal())) + 1e-150
        return np.asarray(np.linalg.pinv(normal / size, rcond=1e-12, hermitian=True) / size)

    def _nudged(self, point: Array) -> Array:
        return np.asarray(point + _STEP * np.eye(len(point) + 1, len(point), -1))

    def _linearised(self, values: Values, point: Array) -> tuple[Array, Array]:
        residuals = self.misfit(self._trials(values, self._nudged(point), self.time))
        return residuals[0], (residuals[1:] - residuals[0]) / _STEP

    def _trials(self, values: Values, points: Array, time: Array) -> Array:
        columns: dict[str, Array] = {name: np.array([[value]]) for name, value in values.items()}
        return self.model(columns | dict(zip(self.bounds, points.T[:, :, None], strict=True)), time)
