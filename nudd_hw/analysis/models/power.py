"""The short-time power law in noisy points, above a floor and a Markovian background.

    loss = floor + (1 - exp(-s x)) / s,    x = rate t + c t^k exp(-bend (t^2 - 1))

Time is in units of the last one fitted. The rate may multiply t^q = t^2 instead.
`s` is the saturation, and `bend` is the first correction
from the noise's cutoff. Both flatten the top, and a fit without them gives too low an order.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from nudd_hw.analysis.models.likelihood import Likelihood, Scatter, growing_scatter, likelihood_of, scatter_of
from nudd_hw.analysis.models.solver import Problem, Solution, Values
from nudd_hw.analysis.trace import Trace
from nudd_hw.arrays import Array

LEAST_POINTS = 6
_STEEPEST = 40.0
# The fall in chi-square that shows a rise at all, or one that is steeper than a Markovian one.
_SIGNIFICANT = 14.0


@dataclass(frozen=True, eq=False)
class PowerLaw:
    """A fit to the first `count` points, in units of `last_time` and `size`. `ends` bound its exponent."""

    problem: Problem
    solution: Solution
    scatter: Scatter
    count: int
    last_time: float
    size: float
    rises: bool
    ends: tuple[float | None, float | None]

    def background(self) -> dict[str, float]:
        """The floor, and the rate if the background is Markovian, in the trace's own units."""
        values = self.solution.values
        floor, rate = (values[name] * values["unit"] * self.size for name in ("floor", "rate"))
        return {"floor": floor} | ({"rate": rate / self.last_time} if values["q"] == 1 else {})


def _loss(p: Mapping[str, Array], time: Array) -> Array:
    x = p["unit"] * p["rate"] * time ** p["q"] + np.exp(p["log_c"] - p["bend"] * (time**2 - 1)) * time ** p["k"]
    saturation = p["s"] + 1e-12
    return np.asarray(p["unit"] * p["floor"] - np.expm1(-saturation * x) / saturation)


def fit_power_law(trace: Trace, loss: Array, fixed: Mapping[str, float]) -> PowerLaw:
    """Leaves out the latest points until the model describes the rest."""
    # A probability that has not got far is not saturating, and nearly all of its rise counts.
    count = _end_of_rise(loss, min(0.3 / (np.ptp(loss) + 1e-300), 0.9) if trace.is_probability else 0.8)
    fits = []
    while True:
        fits.append(_Range(trace.take(slice(count)), loss[:count], fixed))
        shorter = count - max(1, (count - _end_of_rise(loss[:count], 0.1)) // 4)
        if not fits[-1].scatter.misfit or shorter < LEAST_POINTS + 2 or len(fits) > 12:
            break
        if len(fits) > 1 and not fits[-1].steep:
            fits.pop()
            break
        count = shorter
    described = [fit for fit in fits if not fit.scatter.misfit and (fit.steep or fit is fits[0])]
    return (described[0] if described else min(fits, key=_Range.doubt)).result()


def _end_of_rise(loss: Array, share: float) -> int:
    """The points up to the first that is near the top. What follows is saturation, which shows no order."""
    base = float(np.median(loss[:3]))
    reached = int(np.argmax(loss >= base + share * (loss.max() - base))) + 1
    return min(max(reached, LEAST_POINTS + 2), len(loss))


class _Range:
    """The fits of one range of times: with every term, and with a single power."""

    def __init__(self, trace: Trace, loss: Array, fixed: Mapping[str, float]) -> None:
        self.last_time, self.count = float(trace.time[-1]), len(trace)
        self.size = 1.0 if trace.shots is not None else float(np.abs(loss).max()) or 1.0
        self.time, self.loss = trace.time / self.last_time, loss / self.size
        self.is_probability = trace.is_probability
        self.height = max(float(np.ptp(self.loss)), 1e-12)
        # The floor and the rate are in a unit near the floor's size, which can be many decades below 1.
        least = self.loss.min() if trace.shots is None else max(self.loss.min(), 1 / trace.shots.max())
        self.unit = float(min(100 * least, 1)) if least > 0 else 1.0
        scales = {"floor": 1 / self.size / self.unit, "rate": self.last_time / self.size / self.unit}
        self.fixed = {name: value * scales[name] for name, value in fixed.items()}
        candidates = [likelihood_of(trace, self.loss, self.size)]
        if not candidates[0].absolute and self.loss.min() > 0:
            candidates += [growing_scatter(trace, self.loss, power) for power in (0.5, 1)]
        solved = [(self._problem(each).best(self._starts()), each) for each in candidates]
        self.full, self.likelihood = min(
            solved, key=lambda pair: self.count * math.log(pair[0].cost + 1e-300) - 2 * pair[1].log_jacobian
        )
        self.problem = self._problem(self.likelihood)
        self.scatter = self._scatter(self.full)
        # Rounded pulse times and wrong angles leave a floor that grows as t^2.
        if "rate" not in fixed and self.full.values["k"] > 3 and self.full.values["rate"] > 0:
            other = self.problem.solve(self.full.values | {"q": 2.0})
            if other.values["k"] > 3 and self.full.cost - other.cost > 9 * self._scatter(other).variance:
                self.full, self.scatter = other, self._scatter(other)
        start = self._starts()[0] | {"k": 1.0, "rate": self.fixed.get("rate", 0.0)}
        self.markovian = self.problem.holding("k", "rate", "bend").best([start, start | {"s": 0.9 / self.height}])
        self.steep = self.markovian.cost - self.full.cost > _SIGNIFICANT * self.scatter.variance

    def doubt(self) -> float:
        return self.scatter.variance if self.steep else math.inf

    def result(self) -> PowerLaw:
        level = self.problem.holding("k", "rate", "bend", "s", "log_c")
        flat = level.solve(
            self.full.values | {"log_c": -700.0, "rate": 0.0, "floor": float(self.loss.mean()) / self.unit}
        )
        rises = flat.cost - min(self.full.cost, self.markovian.cost) > _SIGNIFICANT * self.scatter.variance
        if self.steep and self.full.values["k"] > 1.5:
            problem, best = self.problem, self.full
            shown = self._simplest()
        else:
            problem = self.problem.holding("rate", "bend")
            shown = best = problem.solve(self.markovian.values)
        scatter = self._scatter(best)
        low, high = problem.interval(best, "k", scatter.rise) if rises else (None, None)
        exponent = shown.values["k"]
        ends = (low and min(low, exponent), high and max(high, exponent))
        return PowerLaw(problem, shown, scatter, self.count, self.last_time, self.size, rises, ends)

    def _simplest(self) -> Solution:
        """Terms that the data do not ask for only add noise to the best value. The interval keeps them all."""
        problem, best = self.problem, self.full
        dephased = self.size / max(0.5 - best.values["floor"] * self.unit * self.size, 0.05)
        plain = {"bend": [0.0], "rate": [0.0], "s": [0.0, dephased] if self.is_probability else [0.0]}
        for name in (name for name in plain if name in self.problem.bounds):
            simpler = problem.holding(name).best([best.values | {name: value} for value in plain[name]])
            if simpler.cost - self.full.cost < 4 * self.scatter.variance:
                problem, best = problem.holding(name), simpler
        return best

    def _scatter(self, solution: Solution) -> Scatter:
        free = len(self.problem.bounds) - len(self.problem.at_bounds(solution.values))
        return scatter_of(self.problem.residuals(solution.values), free, self.likelihood.absolute)

    def _problem(self, likelihood: Likelihood) -> Problem:
        bounds = {
            "floor": (0.0 if self.loss.min() >= 0 else -2.0, 2.0 / self.unit),
            "rate": (0.0, 1e3 / self.unit),
            "log_c": (-60.0, 12.0),
            "k": (0.2, _STEEPEST),
            "s": (0.0, 1.5 / self.height),
            "bend": (-0.04, 0.4),
        }
        return Problem(_loss, self.time, likelihood.misfit, bounds).holding(*self.fixed)

    def _starts(self) -> list[Values]:
        floor = float(np.median(self.loss[:3])) if self.loss.min() <= 0 else 0.9 * float(self.loss.min())
        common = {
            "floor": floor / self.unit,
            "unit": self.unit,
            "rate": 0.0,
            "q": 1.0,
            "bend": 0.0,
            "s": 0.5 / self.height,
        }
        half = float(self.time[np.argmax(self.loss >= floor + self.height / 2)])
        return [
            common
            | {"k": k, "log_c": min(math.log(0.6 * self.height) - k * math.log(max(half, 1e-3)), 12)}
            | self.fixed
            for k in (2.0, 5.0, 10.0)
        ]
