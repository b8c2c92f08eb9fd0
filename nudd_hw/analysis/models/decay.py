"""y = B + A exp(-(t / T2)^p), alone or with the factor cos(2 pi f t + phase) on A."""

import math
from collections.abc import Mapping
from itertools import product

import numpy as np

from nudd_hw.analysis.estimates import Curve, Estimate
from nudd_hw.analysis.models.likelihood import likelihood_of, scatter_of
from nudd_hw.analysis.models.solver import Problem, Values
from nudd_hw.analysis.trace import Trace
from nudd_hw.arrays import Array

_EXPONENTS = (0.1, 40.0)
_WIDE = (-1e9, 1e9)


def _exponent(p: Mapping[str, Array], time: Array) -> Array:
    return np.asarray(np.minimum((time * np.exp(-p["T2"])) ** np.exp(p["p"]), 1e200))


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
        bounds = {"T2": (math.log(earliest / 300), math.log(300)), "p": tuple(np.log(_EXPONENTS))}
        if oscillating:
            model, bounds = _oscillating, bounds | {"A": _WIDE, "B": _WIDE, "f": (0.0, 1e9), "phase": _WIDE}
        elif trace.is_probability and "A" not in fixed:
            model, bounds = _probability, bounds | {"initial": (0.0, 1.0), "B": (0.0, 1.0)}
        elif "A" in fixed or "B" in fixed:
            model, bounds = _plain, bounds | {"A": _WIDE, "B": _WIDE}
        else:
            model, bounds = self._between_ends, bounds | {"first": _WIDE, "last": _WIDE}
        self.problem = Problem(model, self.time, likelihood.misfit, bounds).holding(*fixed)
        self.best = self.problem.best(self._oscillating_starts() if oscillating else self._starts())
        self.residuals = self.problem.residuals(self.best.values)
        self.scatter = scatter_of(self.residuals, len(self.problem.bounds), likelihood.absolute)
        flat = likelihood.misfit(np.full(len(trace), np.average(self.value, weights=trace.weights())))
        self.flat_cost = float(flat @ flat)
        self.absolute = likelihood.absolute

    def estimate(self, name: str) -> Estimate | None:
        """T2, p or f with its interval, or None if that is open at one end."""
        if name in self.given:
            return Estimate(*[self.given[name]] * 3)
        low, high = self.problem.interval(self.best, name, self.scatter.rise)
        if low is None or high is None:
            return None
        return Estimate(self.best.values[name], low, high).mapped(lambda value: self._outward(name, value))

    def parameters(self) -> dict[str, float]:
        values = dict(self.best.values)
        if not self.oscillating:
            initial, final = self.problem.predict(values, np.array([0.0, np.inf]))
            values |= {"A": float(initial - final), "B": float(final)}
        names = ("A", "B", "T2", "p", "f", "phase")[: 6 if self.oscillating else 4]
        found = {name: self.given.get(name, self._outward(name, values[name])) for name in names}
        return {name: value for name, value in found.items() if math.isfinite(value)}

    def remaining(self) -> Array:
        """The share of the amplitude that is left at each time."""
        return np.asarray(np.exp(-_exponent({k: np.array(v) for k, v in self.best.values.items()}, self.time)))

    def predicted(self) -> Array:
        return self.problem.predict(self.best.values, self.time)

    def curve(self) -> Curve:
        count = 1500 if self.oscillating else 200
        time = np.union1d(np.linspace(self.time[0], 1, count), self.time[:: len(self.time) // 100 + 1])
        line = self.problem.predict(self.best.values, time)
        lower, upper = self.problem.band(self.best.values, time, self.scatter.rise)
        return Curve(
            self.trace.time,
            self.trace.value,
            self.trace.signal_name,
            used=np.ones(len(self.time), bool),
            residuals=self.residuals / (1 if self.absolute else np.std(self.residuals) + 1e-300),
            line_time=time * self.last_time,
            line=self.level + self.size * line,
            band=(self.level + self.size * lower, self.level + self.size * upper),
        )

    def _between_ends(self, p: Mapping[str, Array], time: Array) -> Array:
        """A and B are nearly degenerate with T2 in a short trace. The values at its two ends are not."""
        first = _exponent(p, self.time[:1])
        fallen = np.expm1(first - _exponent(p, time)) / np.minimum(np.expm1(first - _exponent(p, np.ones(1))), -1e-300)
        return np.asarray(p["first"] + (p["last"] - p["first"]) * fallen)

    def _inward(self, name: str, value: float) -> float:
        if name in ("T2", "p"):
            return math.log(value) - math.log(self.last_time if name == "T2" else 1)
        return {"A": value / self.size, "B": (value - self.level) / self.size, "f": value * self.last_time}.get(
            name, value
        )

    def _outward(self, name: str, value: float) -> float:
        if name in ("T2", "p"):
            return math.exp(value) * (self.last_time if name == "T2" else 1)
        return {"A": value * self.size, "B": value * self.size + self.level, "f": value / self.last_time}.get(
            name, math.remainder(value, math.tau) if name == "phase" else value
        )

    def _starts(self) -> list[Values]:
        """The best nodes of a grid of T2 and p, on which A and B are linear."""
        earliest = self.time[self.time > 0][0]
        times = [self.fixed["T2"]] if "T2" in self.fixed else np.log(np.geomspace(earliest / 2, 4, 28))
        powers = [self.fixed["p"]] if "p" in self.fixed else np.log([0.5, 1, 2, 4, 9])
        grid = np.array(list(product(times, powers)))
        shapes = np.exp(-_exponent({"T2": grid[:, :1], "p": grid[:, 1:]}, self.time))
        weights = self.trace.weights() / self.trace.weights().sum()
        centred = shapes - (shapes @ weights)[:, None] * ("B" not in self.fixed)
        amplitudes = centred @ (weights * (self.value - self.fixed.get("B", 0))) / (centred**2 @ weights + 1e-30)
        if "A" in self.fixed:
            amplitudes[:] = self.fixed["A"]
        levels = self.fixed.get("B", (self.value - amplitudes[:, None] * shapes) @ weights) + np.zeros(len(grid))
        curves = levels[:, None] + amplitudes[:, None] * shapes
        ranked = np.argsort((curves - self.value) ** 2 @ weights)
        names = ("T2", "p", "A", "B", "initial", "first", "last")
        table = np.column_stack([grid, amplitudes, levels, amplitudes + levels, curves[:, 0], curves[:, -1]])
        return [dict(zip(names, table[k].tolist(), strict=True)) for k in ranked[[0, min(3, len(ranked) - 1)]]]

    def _oscillating_starts(self) -> list[Values]:
        """The highest peak of the spectrum under each of three envelopes."""
        step = max(float(np.median(np.diff(np.unique(self.time)))), 1e-4)
        even = np.arange(self.time[0], 1 + step / 2, step)
        level = float(np.mean(self.value[len(self.value) // 2 :]))
        signal, starts = np.interp(even, self.time, self.value) - level, []
        for lifetime in (0.1, 0.4, 2.0):
            envelope = np.exp(-even / lifetime)
            spectrum = np.fft.rfft(signal * envelope, 8 * len(even))
            peak = 6 + int(np.argmax(np.abs(spectrum[6:])))
            frequency = peak / (8 * len(even) * step)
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
