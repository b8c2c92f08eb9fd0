"""A magnitude |S + noise|, where S = A exp(-(t / T2)^p) and the noise has the size sigma in each of I and Q.

Its mean is that of Rice's distribution. That is S where S is large, and the floor sigma sqrt(pi / 2) where S is 0.
The floor is no offset: it does not add to a large signal.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from scipy import special

from nudd_hw.analysis.models.decays.decay import UNBOUNDED, Bounds, Columns, Decay, share_left
from nudd_hw.analysis.models.likelihood import RESOLUTION, Likelihood
from nudd_hw.analysis.models.solver import TINY, Model, Values
from nudd_hw.analysis.trace import Trace
from nudd_hw.arrays import Array

# The mean and the variance of the magnitude of noise alone (Rayleigh's distribution), for sigma = 1.
_FLOOR, _FLOOR_VARIANCE = math.sqrt(math.pi / 2), 2 - math.pi / 2
# Such a floor is 1.91 times its own scatter. A level within this range of the scatter is worth a fit.
_FLOOR_OVER_SCATTER = (1.0, 3.0)
# Where the search starts: lifetimes as shares of the trace, and the share of it that is taken for the floor.
_START_LIFETIMES, _TAIL = (0.05, 0.3), 0.2


def _rice_mean(signal: Array, sigma: Array) -> Array:
    x = (signal / (2 * sigma)) ** 2
    return np.asarray(sigma * _FLOOR * ((1 + 2 * x) * special.i0e(x) + 2 * x * special.i1e(x)))


class Magnitude(Decay):
    """`variance` is that of each point, up to a factor. It matters only if the trace states no errors."""

    levels = ("A",)

    def __init__(
        self, trace: Trace, fixed: Mapping[str, float], starts: Sequence[Values] = (), variance: Array | None = None
    ) -> None:
        self.variance = variance
        super().__init__(trace, fixed, starts)

    def reweighted(self) -> "Magnitude":
        """Fitted again, now that it is known which points are on the floor, where they scatter less."""
        signal, sigma = self._signal(), np.array(self.best.values["sigma"])
        variance = 2 + (signal / sigma) ** 2 - (_rice_mean(signal, sigma) / sigma) ** 2
        return Magnitude(self.trace, self.given, [self.best.values], np.clip(variance, _FLOOR_VARIANCE, 1))

    def gain_over_offset(self, decay: Decay) -> float:
        """Twice the log of the likelihood ratio, against `decay` with normal noise.

        Here one sigma must explain both the floor and the scatter, as it does for readings that were not averaged.
        """
        measured, signal = self.trace.value / self.size, self._signal()
        variance = self.best.values["sigma"] ** 2
        bessel = special.i0e(measured * signal / variance)
        rice = np.sum(np.log(measured * bessel / variance + TINY) - (measured - signal) ** 2 / (2 * variance))
        scatter = np.mean((decay.value - decay.predicted()) ** 2)
        normal = -len(measured) / 2 * (math.log(math.tau * scatter + TINY) + 1)
        return float(2 * (rice - normal))

    def _signal(self) -> Array:
        return self.best.values["A"] * self.remaining()

    def _likelihood(self) -> Likelihood:
        stated = super()._likelihood()
        if stated.absolute or self.variance is None:
            return stated
        scatter = np.sqrt(self.variance)
        return Likelihood(lambda curve: stated.misfit(curve) / scatter, absolute=False)

    def _form(self) -> tuple[Model, Bounds]:
        return self._curve, {"A": (0.0, UNBOUNDED[1]), "sigma": (RESOLUTION, UNBOUNDED[1])}

    def _curve(self, p: Columns, time: Array) -> Array:
        return _rice_mean(p["A"] * share_left(p, time), p["sigma"]) - self.level / self.size

    def _starts(self) -> list[Values]:
        measured = self.trace.value / self.size
        floor = float(np.mean(measured[-math.ceil(_TAIL * len(measured)) :]))
        start = {"A": float(measured.max()), "p": 0.0, "sigma": floor / _FLOOR}
        return [start | {"T2": math.log(lifetime)} for lifetime in _START_LIFETIMES]


def may_be_magnitude(decay: Decay) -> bool:
    """Whether the signal is positive, and falls to a level that its own scatter would give as a floor."""
    trace, parameters = decay.trace, decay.parameters()
    if trace.is_probability or trace.value.min() <= 0 or parameters.get("A", 0) <= 0:
        return False
    scatter = decay.size * float(np.std(decay.value - decay.predicted()))
    lowest, highest = _FLOOR_OVER_SCATTER
    return lowest * scatter < parameters.get("B", 0) < highest * scatter
