"""What all decay models share, and the plain one: y = B + A exp(-(t / T2)^p)."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from nudd_hw.analysis.estimates import Curve, Estimate
from nudd_hw.analysis.models.likelihood import Likelihood, likelihood_of, scatter_of
from nudd_hw.analysis.models.solver import TINY, LeastSquares, Model, Values
from nudd_hw.analysis.trace import Trace
from nudd_hw.arrays import Array

# Bounds, by convention far beyond what a measurement shows: of p, and of T2 as a factor beyond the measured times.
_EXPONENTS = (0.1, 40.0)
_BEYOND_THE_TIMES = 300
UNBOUNDED = (-1e9, 1e9)
_BELOW_OVERFLOW = 1e200
# Where the search starts. These decide only whether the best fit is found, and were set on simulated decays.
_START_TIMES, _LONGEST_START, _START_EXPONENTS = 28, 4, (0.5, 1, 2, 4, 9)
_RUNNER_UP = 3  # The second start is the node of this rank, as the next best are the best's neighbours.
_FLAT_SHAPE = 1e-30  # Keeps a shape that is constant over the trace from dividing by 0.
# Points of a drawn curve: evenly spaced ones, and some of the measured times.
_DRAWN_POINTS, _DRAWN_POINTS_IF_PERIODIC, _DRAWN_MEASURED = 200, 1500, 100
_GONE = 0.02  # The share of the amplitude below which a decay counts as over. A convention.

Bounds = dict[str, tuple[float, float]]
Columns = Mapping[str, Array]


def _exponent(p: Columns, time: Array) -> Array:
    return np.asarray(np.minimum((time * np.exp(-p["T2"])) ** np.exp(p["p"]), _BELOW_OVERFLOW))


def share_left(p: Columns, time: Array) -> Array:
    """exp(-(t / T2)^p), from the logarithms of T2 and p."""
    return np.asarray(np.exp(-_exponent(p, time)))


def _plain(p: Columns, time: Array) -> Array:
    return np.asarray(p["B"] + p["A"] * share_left(p, time))


def _probability(p: Columns, time: Array) -> Array:
    return np.asarray(p["B"] + (p["initial"] - p["B"]) * share_left(p, time))


class Decay(ABC):
    """The best fit of one model to a trace. A subclass gives the model's form and where to start the search.

    Inside, the last time is 1, the signal spans 1, and T2 and p are logarithms. `fixed` is in the trace's
    units, and `starts` in the inner ones.
    """

    periodic = False
    # The levels that --fix can hold.
    levels: tuple[str, ...] = ("A", "B")

    def __init__(self, trace: Trace, fixed: Mapping[str, float], starts: Sequence[Values] = ()) -> None:
        self.trace, self.given = trace, fixed
        self.last_time = float(trace.time[-1])
        self.time = trace.time / self.last_time
        self.level = 0.0 if trace.is_probability else float(np.median(trace.value))
        self.size = 1.0 if trace.is_probability else float(np.ptp(trace.value))
        self.value = (trace.value - self.level) / self.size
        self.fixed = {name: self._inward(name, value) for name, value in fixed.items()}
        self.earliest = float(self.time[self.time > 0][0])
        self.lifetimes = (math.log(self.earliest / _BEYOND_THE_TIMES), math.log(_BEYOND_THE_TIMES))
        likelihood = self._likelihood()
        model, own_bounds = self._form()
        bounds = {"T2": self.lifetimes, "p": tuple(np.log(_EXPONENTS))} | own_bounds
        self.problem = LeastSquares(model, self.time, likelihood.misfit, bounds).holding(*fixed)
        self.best = self.problem.best(start | self.fixed for start in starts or self._starts())
        self.residuals = self.problem.residuals(self.best.values)
        self.scatter = scatter_of(self.residuals, self.parameter_count(), likelihood.absolute)
        flat = likelihood.misfit(np.full(len(trace), np.average(self.value, weights=trace.weights())))
        self.flat_cost = float(flat @ flat)
        self.absolute = likelihood.absolute

    @abstractmethod
    def _form(self) -> tuple[Model, Bounds]:
        """The curve, and the bounds of its parameters other than T2 and p."""

    @abstractmethod
    def _starts(self) -> list[Values]: ...

    def _likelihood(self) -> Likelihood:
        return likelihood_of(self.trace, self.value, self.size)

    def parameter_count(self) -> int:
        return len(self.problem.bounds)

    def freedom(self) -> int:
        return max(len(self.trace) - self.parameter_count(), 1)

    def gain_over(self, cost: float) -> float:
        """The chi-square by which this fit beats one that has `cost`."""
        return (cost - self.best.cost) / self.scatter.variance

    def estimate(self, name: str) -> Estimate | None:
        """A parameter with its interval, or None if that is open at one end."""
        if name in self.given:
            return Estimate(self.given[name], self.given[name], self.given[name])
        low, high = self.interval(name)
        if low is None or high is None:
            return None
        return Estimate(self._outward(name, self.best.values[name]), low, high)

    def interval(self, name: str) -> tuple[float | None, float | None]:
        """The ends of a free parameter's 95% interval. An end is None if the data leave it open."""
        ends = self.problem.interval(self.best, name, self.scatter.rise)
        low, high = (None if end is None else self._outward(name, end) for end in ends)
        return low, high

    def details(self) -> dict[str, Any]:
        """The fields of a Fit that only this model fills."""
        return {}

    def parameters(self) -> dict[str, float]:
        found = {name: self.given.get(name, self._outward(name, value)) for name, value in self._reported().items()}
        return {name: value for name, value in found.items() if math.isfinite(value)}

    def _reported(self) -> Values:
        return self.best.values

    def remaining(self) -> Array:
        """The share of the amplitude that is left at each time."""
        return share_left({name: np.array(value) for name, value in self.best.values.items()}, self.time)

    def visible_span(self) -> float:
        """For how long, from the first point on, the decay has not gone."""
        visible = self.time[self.remaining() > _GONE]
        return float(visible[-1] - self.time[0]) if len(visible) else 0.0

    def predicted(self) -> Array:
        return self.problem.predict(self.best.values, self.time)

    def curve(self) -> Curve:
        count = _DRAWN_POINTS_IF_PERIODIC if self.periodic else _DRAWN_POINTS
        time = np.union1d(np.linspace(self.time[0], 1, count), self.time[:: len(self.time) // _DRAWN_MEASURED + 1])
        line = self.problem.predict(self.best.values, time)
        lower, upper = self._band(time)
        return Curve(
            self.trace.time,
            self.trace.value,
            self.trace.signal_name,
            used=np.ones(len(self.time), bool),
            residuals=self.residuals / (1 if self.absolute else np.std(self.residuals) + TINY),
            line_time=time * self.last_time,
            line=self.level + self.size * line,
            band=(self.level + self.size * lower, self.level + self.size * upper),
        )

    def _band(self, time: Array) -> tuple[Array, Array]:
        return self.problem.band(self.best.values, time, self.scatter.rise)

    def _inward(self, name: str, value: float) -> float:
        """A parameter in the units that are used inside."""
        match name:
            case "T2":
                return math.log(value) - math.log(self.last_time)
            case "p":
                return math.log(value)
            case "A":
                return value / self.size
            case "B":
                return (value - self.level) / self.size
            case "f":
                return value * self.last_time
        return value

    def _outward(self, name: str, value: float) -> float:
        """A parameter in the trace's units."""
        match name:
            case "T2" | "T2_fast":
                return math.exp(value) * self.last_time
            case "p":
                return math.exp(value)
            case "A" | "A2" | "A3" | "sigma":
                return value * self.size
            case "B":
                return value * self.size + self.level
            case "f" | "f2" | "f3":
                return value / self.last_time
            case "phase" | "phase2" | "phase3":
                return math.remainder(value, math.tau)
        return value


class PlainDecay(Decay):
    """y = B + A exp(-(t / T2)^p)."""

    def _form(self) -> tuple[Model, Bounds]:
        if self.trace.is_probability and "A" not in self.given:
            return _probability, {"initial": (0.0, 1.0), "B": (0.0, 1.0)}
        if "A" in self.given or "B" in self.given:
            return _plain, {"A": UNBOUNDED, "B": UNBOUNDED}
        return self._between_ends, {"first": UNBOUNDED, "last": UNBOUNDED}

    def _reported(self) -> Values:
        values = self.best.values
        initial, final = self.problem.predict(values, np.array([0.0, np.inf]))
        return {"A": float(initial - final), "B": float(final), "T2": values["T2"], "p": values["p"]}

    def _between_ends(self, p: Columns, time: Array) -> Array:
        """A and B are nearly degenerate with T2 in a short trace. The values at its two ends are not."""
        first = _exponent(p, self.time[:1])
        fallen = np.expm1(first - _exponent(p, time)) / np.minimum(np.expm1(first - _exponent(p, np.ones(1))), -TINY)
        return np.asarray(p["first"] + (p["last"] - p["first"]) * fallen)

    def _starts(self) -> list[Values]:
        """The best nodes of a grid of T2 and p, on which A and B are linear."""
        free_times = np.log(np.geomspace(self.earliest / 2, _LONGEST_START, _START_TIMES))
        times = [self.fixed["T2"]] if "T2" in self.fixed else free_times
        powers = [self.fixed["p"]] if "p" in self.fixed else np.log(_START_EXPONENTS)
        grid = np.array(list(product(times, powers)))
        shapes = share_left({"T2": grid[:, :1], "p": grid[:, 1:]}, self.time)
        weights = self.trace.weights() / self.trace.weights().sum()
        centred = shapes if "B" in self.fixed else shapes - (shapes @ weights)[:, None]
        amplitudes = centred @ (weights * (self.value - self.fixed.get("B", 0))) / (centred**2 @ weights + _FLAT_SHAPE)
        if "A" in self.fixed:
            amplitudes[:] = self.fixed["A"]
        levels = self.fixed.get("B", (self.value - amplitudes[:, None] * shapes) @ weights) + np.zeros(len(grid))
        curves = levels[:, None] + amplitudes[:, None] * shapes
        ranked = np.argsort((curves - self.value) ** 2 @ weights)
        names = ("T2", "p", "A", "B", "initial", "first", "last")
        table = np.column_stack([grid, amplitudes, levels, amplitudes + levels, curves[:, 0], curves[:, -1]])
        chosen = (ranked[0], ranked[min(_RUNNER_UP, len(ranked) - 1)])
        return [dict(zip(names, table[node].tolist(), strict=True)) for node in chosen]
