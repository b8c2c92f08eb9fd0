"""y = B + A (share exp(-t / T2_fast) + (1 - share) exp(-t / T2)), as two kinds of spins give."""

import math
from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np

from nudd_hw.analysis.models.decays.decay import UNBOUNDED, Bounds, Columns, Decay
from nudd_hw.analysis.models.solver import Model, Solution, Values
from nudd_hw.analysis.trace import Trace
from nudd_hw.arrays import Array

# Where the search starts. These decide only whether the best fit is found, and were set on simulated decays.
_START_TIMES, _LONGEST_START, _STARTS_KEPT = 12, 2, 2
_START_SHARES = (0.05, 0.95)


def _share_left(p: Columns, time: Array) -> Array:
    slow = np.exp(-time * np.exp(-p["T2"]))
    # The fast part is never the slower one, so that the two cannot trade names while an interval is searched.
    fast = np.exp(-time * np.exp(-np.minimum(p["T2_fast"], p["T2"])))
    return np.asarray(p["share"] * fast + (1 - p["share"]) * slow)


def _curve(p: Columns, time: Array) -> Array:
    return np.asarray(p["B"] + p["A"] * _share_left(p, time))


class TwoExponentials(Decay):
    """Both parts have the same sign. T2 is the time of the slow one."""

    def __init__(self, trace: Trace, fixed: Mapping[str, float]) -> None:
        super().__init__(trace, {**fixed, "p": 1.0})

    def details(self) -> dict[str, Any]:
        return {"t2_fast": self.estimate("T2_fast"), "fast_share": self.estimate("share"), "exponent": None}

    def _form(self) -> tuple[Model, Bounds]:
        return _curve, {"T2_fast": self.lifetimes, "share": (0.0, 1.0), "A": UNBOUNDED, "B": UNBOUNDED}

    def _reported(self) -> Values:
        return {name: self.best.values[name] for name in ("A", "B", "T2", "T2_fast", "share")}

    def _starts(self) -> list[Values]:
        """The best pairs of a grid of times, on which the amplitudes and B are linear."""
        weight, starts = np.sqrt(self.trace.weights()), []
        for fast, slow in combinations(np.geomspace(self.earliest, _LONGEST_START, _START_TIMES), 2):
            basis = np.column_stack([np.exp(-self.time / fast), np.exp(-self.time / slow), np.ones(len(self.time))])
            of_fast, of_slow, level = np.linalg.lstsq(basis * weight[:, None], self.value * weight, rcond=None)[0]
            amplitude = of_fast + of_slow
            share = float(np.clip(of_fast / (amplitude or 1), *_START_SHARES))
            start = {"T2": math.log(slow), "T2_fast": math.log(fast), "share": share, "A": amplitude, "B": level}
            residuals = self.problem.residuals(start | self.fixed)
            starts.append(Solution(start, float(residuals @ residuals)))
        return [start.values for start in sorted(starts, key=lambda start: start.cost)[:_STARTS_KEPT]]
