"""The short-time power law in noisy points, above a floor and a Markovian background.

    loss = floor + (1 - exp(-s x)) / s,    x = rate t + c t^k exp(-k bend (t^w - 1) / w)

Time is in units of the last one fitted. The rate may multiply t^q = t^2 instead. `s` is the saturation.
`bend` is the share of the slope that the noise's spectrum has taken away by the last time. It grows as t^w = t^2
under a hard cutoff, and as t under a Lorentzian tail. Both flatten the top, and a fit without them gives too low
an order.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from nudd_hw.analysis.models.likelihood import Likelihood, Scatter, growing_scatter, likelihood_of, scatter_of
from nudd_hw.analysis.models.solver import LeastSquares, Solution, Values
from nudd_hw.analysis.trace import Trace
from nudd_hw.arrays import Array

# Unless a line says otherwise, a threshold is empirical: it was set on simulated sets of known order, like those
# of benchmarks/fitting.py but with other seeds.

# One point for each of the model's parameters. A range is not cut to fewer than two more.
LEAST_POINTS = 6
_LEAST_RANGE = LEAST_POINTS + 2
# The exponent of order 19, beyond what points with noise can show.
_EXPONENTS = (0.2, 40.0)
# A cutoff flattens the curve, and takes a third of the slope by the time that it reaches half of the pulse rate.
# The small negative part keeps a bend of 0 off the bound.
_BENDS = (-0.015, 0.35)
# Nearer to the pulse rate it takes more. That is allowed for a fall in chi-square of one standard deviation.
_STRONG_BENDS, _WORTH_A_STRONG_BEND = (-0.015, 0.8), 1.0
# The model leaves out the next term of the bend, which can lower the exponent by this share of bend^2.
_NEXT_BEND_TERM = 0.15
# A Lorentzian's exponent falls from 3 at short times to 1.
_LORENTZIAN, _LORENTZIAN_BENDS = 3.0, (0.0, 2 / 3)
# Bounds that only keep the solver finite. The last is in units of 1 / the height of the rise.
_LOG_SCALES, _LARGEST_FLOOR, _LARGEST_RATE, _LARGEST_SATURATION = (-60.0, 12.0), 2.0, 1e3, 1.5
# A log_c at which the power law vanishes in floats.
ABSENT = -700.0
# A probability is fitted up to this loss and this share of its rise; any other signal up to the last share.
_LARGEST_LOSS, _LARGEST_SHARE, _SIGNAL_SHARE = 0.3, 0.9, 0.8
# Each cut drops a quarter of the points above this share of the rise.
_LOW_SHARE, _MOST_CUTS = 0.1, 12
# The falls in chi-square that earn one more parameter: two standard deviations, and three for a floor in t^2.
_WORTH_A_TERM, _WORTH_A_SQUARE_FLOOR = 4.0, 9.0
# Exponents that are clearly above a floor in t^2, and above Markovian decay.
_ABOVE_SQUARE, _ABOVE_MARKOVIAN = 3.0, 1.5
# The solver starts from the exponents of a low, a middle and a high order.
_FIRST_EXPONENTS = (2.0, 5.0, 10.0)
# The fall in chi-square that shows a rise at all, or one that is steeper than a Markovian one.
_SIGNIFICANT = 14.0


@dataclass(frozen=True, eq=False)
class PowerLaw:
    """A fit to the first `count` points, in units of `last_time` and `size`. `ends` bound its exponent."""

    problem: LeastSquares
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
    flattening = p["k"] * p["bend"] * (time ** p["w"] - 1) / p["w"]
    x = p["unit"] * p["rate"] * time ** p["q"] + np.exp(p["log_c"] - flattening) * time ** p["k"]
    saturation = p["s"] + 1e-12
    return np.asarray(p["unit"] * p["floor"] - np.expm1(-saturation * x) / saturation)


def fit_power_law(trace: Trace, loss: Array, fixed: Mapping[str, float]) -> PowerLaw:
    """Leaves out the latest points until the model describes the rest."""
    # A probability that has not got far is not saturating, and nearly all of its rise counts.
    share = min(_LARGEST_LOSS / (np.ptp(loss) + 1e-300), _LARGEST_SHARE) if trace.is_probability else _SIGNAL_SHARE
    count = _end_of_rise(loss, share)
    fits = []
    while True:
        fits.append(_RangeFit(trace.take(slice(count)), loss[:count], fixed))
        risen = count - _end_of_rise(loss[:count], _LOW_SHARE)
        shorter = count - max(1, risen // 4)
        if not fits[-1].scatter.misfit or shorter < _LEAST_RANGE or len(fits) > _MOST_CUTS:
            break
        if len(fits) > 1 and not fits[-1].steep:
            fits.pop()
            break
        count = shorter
    described = [fit for fit in fits if not fit.scatter.misfit and (fit.steep or fit is fits[0])]
    return (described[0] if described else min(fits, key=_RangeFit.doubt)).result()


def _end_of_rise(loss: Array, share: float) -> int:
    """The points up to the first that is near the top. What follows is saturation, which shows no order."""
    base = float(np.median(loss[:3]))
    reached = int(np.argmax(loss >= base + share * (loss.max() - base))) + 1
    return min(max(reached, _LEAST_RANGE), len(loss))


class _RangeFit:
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
        if "bend" in self.problem.at_bounds(self.full.values) and self.full.values["bend"] > 0:
            self._free_the_bend()
        # Rounded pulse times and wrong angles leave a floor that grows as t^2.
        if "rate" not in fixed and self.full.values["k"] > _ABOVE_SQUARE and self.full.values["rate"] > 0:
            other = self.problem.solve(self.full.values | {"q": 2.0})
            better = self.full.cost - other.cost > _WORTH_A_SQUARE_FLOOR * self._scatter(other).variance
            if better and other.values["k"] > _ABOVE_SQUARE:
                self.full, self.scatter = other, self._scatter(other)
        start = self._starts()[0] | {"k": 1.0, "rate": self.fixed.get("rate", 0.0)}
        self.markovian = self.problem.holding("k", "rate", "bend").best([start, start | {"s": 0.9 / self.height}])
        self.steep = self.markovian.cost - self.full.cost > _SIGNIFICANT * self.scatter.variance

    def _free_the_bend(self) -> None:
        """Points that ask for more than the usual bend get it: held at its bound, it makes the exponent too low."""
        problem = replace(self.problem, bounds={**self.problem.bounds, "bend": _STRONG_BENDS})
        freed = problem.solve(self.full.values)
        if self.full.cost - freed.cost > _WORTH_A_STRONG_BEND * self._scatter(freed).variance:
            self.problem, self.full = problem, freed
            self.scatter = self._scatter(freed)

    def doubt(self) -> float:
        return self.scatter.variance if self.steep else math.inf

    def result(self) -> PowerLaw:
        level = self.problem.holding("k", "rate", "bend", "s", "log_c")
        flat = level.solve(
            self.full.values | {"log_c": ABSENT, "rate": 0.0, "floor": float(self.loss.mean()) / self.unit}
        )
        rises = flat.cost - min(self.full.cost, self.markovian.cost) > _SIGNIFICANT * self.scatter.variance
        if self.steep and self.full.values["k"] > _ABOVE_MARKOVIAN:
            problem, best = self.problem, self.full
            shown = self._simplest()
        else:
            problem = self.problem.holding("rate", "bend")
            shown = best = problem.solve(self.markovian.values)
        scatter = self._scatter(best)
        low, high = problem.interval(best, "k", scatter.rise) if rises else (None, None)
        if high and high < _LORENTZIAN and "bend" in problem.bounds:
            high = max(high, self._highest_under_a_lorentzian(best, scatter.rise))
        if high:
            high += _NEXT_BEND_TERM * best.values["k"] * best.values["bend"] ** 2
        exponent = shown.values["k"]
        ends = (low and min(low, exponent), high and max(high, exponent))
        return PowerLaw(problem, shown, scatter, self.count, self.last_time, self.size, rises, ends)

    def _highest_under_a_lorentzian(self, best: Solution, rise: float) -> float:
        """Its tail bends a curve sooner than a cutoff does, so that an exponent of 3 can look like 2."""
        problem = replace(self.problem, bounds={**self.problem.bounds, "bend": _LORENTZIAN_BENDS})
        bent = problem.solve(best.values | {"w": 1.0})
        if bent.cost > best.cost + rise:
            return 0.0
        return problem.interval(bent, "k", rise)[1] or _LORENTZIAN

    def _simplest(self) -> Solution:
        """Terms that the data do not ask for only add noise to the best value. The interval keeps them all."""
        problem, best = self.problem, self.full
        # The saturation of a qubit that dephases fully, to a loss of 1/2.
        dephased = self.size / max(0.5 - best.values["floor"] * self.unit * self.size, 0.05)
        plain = {"bend": [0.0], "rate": [0.0], "s": [0.0, dephased] if self.is_probability else [0.0]}
        for name in (name for name in plain if name in self.problem.bounds):
            simpler = problem.holding(name).best([best.values | {name: value} for value in plain[name]])
            if simpler.cost - self.full.cost < _WORTH_A_TERM * self.scatter.variance:
                problem, best = problem.holding(name), simpler
        return best

    def _scatter(self, solution: Solution) -> Scatter:
        free = len(self.problem.bounds) - len(self.problem.at_bounds(solution.values))
        return scatter_of(self.problem.residuals(solution.values), free, self.likelihood.absolute)

    def _problem(self, likelihood: Likelihood) -> LeastSquares:
        bounds = {
            "floor": (0.0 if self.loss.min() >= 0 else -_LARGEST_FLOOR, _LARGEST_FLOOR / self.unit),
            "rate": (0.0, _LARGEST_RATE / self.unit),
            "log_c": _LOG_SCALES,
            "k": _EXPONENTS,
            "s": (0.0, _LARGEST_SATURATION / self.height),
            "bend": _BENDS,
        }
        return LeastSquares(_loss, self.time, likelihood.misfit, bounds).holding(*self.fixed)

    def _starts(self) -> list[Values]:
        floor = float(np.median(self.loss[:3])) if self.loss.min() <= 0 else 0.9 * float(self.loss.min())
        common = {
            "floor": floor / self.unit,
            "unit": self.unit,
            "rate": 0.0,
            "q": 1.0,
            "w": 2.0,
            "bend": 0.0,
            "s": 0.5 / self.height,
        }
        half = float(self.time[np.argmax(self.loss >= floor + self.height / 2)])
        starts = []
        for k in _FIRST_EXPONENTS:
            # The curve passes a little above half of the rise where the points pass half. These are only guesses.
            log_c = math.log(0.6 * self.height) - k * math.log(max(half, 1e-3))
            starts.append(common | {"k": k, "log_c": min(log_c, _LOG_SCALES[1])} | self.fixed)
        return starts
