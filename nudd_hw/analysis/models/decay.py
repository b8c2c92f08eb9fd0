"""y = B + A exp(-(t / T2)^p), alone or with the factor cos(2 pi f t + phase) on A."""

import math
from collections.abc import Mapping
from itertools import product

import numpy as np

from nudd_hw.analysis.estimates import Curve, Estimate
from nudd_hw.analysis.models.likelihood import likelihood_of, scatter_of
from nudd_hw.analysis.models.solver import TINY, LeastSquares, Values
from nudd_hw.analysis.trace import Trace
from nudd_hw.arrays import Array

# Bounds, by convention far beyond what a measurement shows: of p, and of T2 as a factor beyond the measured times.
_EXPONENTS = (0.1, 40.0)
_BEYOND_THE_TIMES = 300
_WIDE = (-1e9, 1e9)
_BELOW_OVERFLOW = 1e200
# Where the search starts. These decide only whether the best fit is found, and were set on simulated decays.
_START_TIMES, _LONGEST_START, _START_EXPONENTS = 28, 4, (0.5, 1, 2, 4, 9)
_RUNNER_UP = 3  # The second start is the node of this rank, as the next best are the best's neighbours.
_FLAT_SHAPE = 1e-30  # Keeps a shape that is constant over the trace from dividing by 0.
_START_LIFETIMES = (0.1, 0.4, 2.0)
_FINEST_STEP, _PADDING = 1e-4, 8  # Of the even grid on which the spectrum is taken.
_LOWEST_BIN = 6  # Three quarters of a cycle over the trace.
# Points of a drawn curve: evenly spaced ones, and some of the measured times.
_DRAWN_POINTS, _DRAWN_POINTS_OF_FRINGE, _DRAWN_MEASURED = 200, 1500, 100


def _exponent(p: Mapping[str, Array], time: Array) -> Array:
    return np.asarray(np.minimum((time * np.exp(-p["T2"])) ** np.exp(p["p"]), _BELOW_OVERFLOW))


def _plain(p: Mapping[str, Array], time: Array) -> Array:
    return np.asarray(p["B"] + p["A"] * np.exp(-_exponent(p, time)))


def _probability(p: Mapping[str, Array], time: Array) -> Array:
    return np.asarray(p["B"] + (p["initial"] - p["B"]) * np.exp(-_exponent(p, time)))


def _oscillating(p: Mapping[str, Array], time: Array) -> Array:
    return np.asarray(p["B"] + p["A"] * np.exp(-_exponent(p, time)) * np.cos(math.tau * p["f"] * time + p["phase"]))


class Decay:
    """The best decay of a trace. Inside, the last time is 1, the signal spans 1, and T2 and p are logarithms."""

    def __init__(self, trace: Trace, fixed: Mapping[str, float], oscillating: bool = False) -> None:
        self.trace, self.oscillating, self.given = trace, oscillating, fixed
        self.last_time = float(trace.time[-1])
        self.time = trace.time / self.last_time
        self.level = 0.0 if trace.is_probability else float(np.median(trace.value))
        self.size = 1.0 if trace.is_probability else float(np.ptp(trace.value))
        self.value = (trace.value - self.level) / self.size
        self.fixed = {name: self._inward(name, value) for name, value in fixed.items()}
        likelihood = likelihood_of(trace, self.value, self.size)
        earliest = float(self.time[self.time > 0][0])
        bounds = {
            "T2": (math.log(earliest / _BEYOND_THE_TIMES), math.log(_BEYOND_THE_TIMES)),
            "p": tuple(np.log(_EXPONENTS)),
        }
        if oscillating:
            model, bounds = _oscillating, bounds | {"A": _WIDE, "B": _WIDE, "f": (0.0, _WIDE[1]), "phase": _WIDE}
        elif trace.is_probability and "A" not in fixed:
            model, bounds = _probability, bounds | {"initial": (0.0, 1.0), "B": (0.0, 1.0)}
        elif "A" in fixed or "B" in fixed:
            model, bounds = _plain, bounds | {"A": _WIDE, "B": _WIDE}
        else:
            model, bounds = self._between_ends, bounds | {"first": _WIDE, "last": _WIDE}
        self.problem = LeastSquares(model, self.time, likelihood.misfit, bounds).holding(*fixed)
        self.best = self.problem.best(self._oscillating_starts() if oscillating else self._starts())
        self.residuals = self.problem.residuals(self.best.values)
        self.scatter = scatter_of(self.residuals, len(self.problem.bounds), likelihood.absolute)
        flat = likelihood.misfit(np.full(len(trace), np.average(self.value, weights=trace.weights())))
        self.flat_cost = float(flat @ flat)
        self.absolute = likelihood.absolute

    def estimate(self, name: str) -> Estimate | None:
        """T2, p or f with its interval, or None if that is open at one end."""
        if name in self.given:
            return Estimate(self.given[name], self.given[name], self.given[name])
        low, high = self.problem.interval(self.best, name, self.scatter.rise)
        if low is None or high is None:
            return None
        return Estimate(self.best.values[name], low, high).mapped(lambda value: self._outward(name, value))

    def parameters(self) -> dict[str, float]:
        values = dict(self.best.values)
        if not self.oscillating:
            initial, final = self.problem.predict(values, np.array([0.0, np.inf]))
            values |= {"A": float(initial - final), "B": float(final)}
        names = ("A", "B", "T2", "p", "f", "phase") if self.oscillating else ("A", "B", "T2", "p")
        found = {name: self.given.get(name, self._outward(name, values[name])) for name in names}
        return {name: value for name, value in found.items() if math.isfinite(value)}

    def remaining(self) -> Array:
        """The share of the amplitude that is left at each time."""
        return np.asarray(np.exp(-_exponent({k: np.array(v) for k, v in self.best.values.items()}, self.time)))

    def predicted(self) -> Array:
        return self.problem.predict(self.best.values, self.time)

    def curve(self) -> Curve:
        count = _DRAWN_POINTS_OF_FRINGE if self.oscillating else _DRAWN_POINTS
        time = np.union1d(np.linspace(self.time[0], 1, count), self.time[:: len(self.time) // _DRAWN_MEASURED + 1])
        line = self.problem.predict(self.best.values, time)
        lower, upper = self.problem.band(self.best.values, time, self.scatter.rise)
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

    def _between_ends(self, p: Mapping[str, Array], time: Array) -> Array:
        """A and B are nearly degenerate with T2 in a short trace. The values at its two ends are not."""
        first = _exponent(p, self.time[:1])
        fallen = np.expm1(first - _exponent(p, time)) / np.minimum(np.expm1(first - _exponent(p, np.ones(1))), -TINY)
        return np.asarray(p["first"] + (p["last"] - p["first"]) * fallen)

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
            case "T2":
                return math.exp(value) * self.last_time
            case "p":
                return math.exp(value)
            case "A":
                return value * self.size
            case "B":
                return value * self.size + self.level
            case "f":
                return value / self.last_time
            case "phase":
                return math.remainder(value, math.tau)
        return value

    def _starts(self) -> list[Values]:
        """The best nodes of a grid of T2 and p, on which A and B are linear."""
        earliest = self.time[self.time > 0][0]
        free_times = np.log(np.geomspace(earliest / 2, _LONGEST_START, _START_TIMES))
        times = [self.fixed["T2"]] if "T2" in self.fixed else free_times
        powers = [self.fixed["p"]] if "p" in self.fixed else np.log(_START_EXPONENTS)
        grid = np.array(list(product(times, powers)))
        shapes = np.exp(-_exponent({"T2": grid[:, :1], "p": grid[:, 1:]}, self.time))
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

    def _oscillating_starts(self) -> list[Values]:
        """The highest peak of the spectrum under each of three envelopes."""
        step = max(float(np.median(np.diff(np.unique(self.time)))), _FINEST_STEP)
        even = np.arange(self.time[0], 1 + step / 2, step)
        level = float(np.mean(self.value[len(self.value) // 2 :]))
        signal, starts = np.interp(even, self.time, self.value) - level, []
        for lifetime in _START_LIFETIMES:
            envelope = np.exp(-even / lifetime)
            spectrum = np.fft.rfft(signal * envelope, _PADDING * len(even))
            peak = _LOWEST_BIN + int(np.argmax(np.abs(spectrum[_LOWEST_BIN:])))
            frequency = peak / (_PADDING * len(even) * step)
            start = {
                "T2": math.log(lifetime),
                "p": 0.0,
                "A": 2 * abs(spectrum[peak]) / float(envelope @ envelope),
                "B": level,
                "f": frequency,
                "phase": float(np.angle(spectrum[peak])) - math.tau * frequency * even[0],
            }
            starts.append(start | self.fixed)
        return starts
