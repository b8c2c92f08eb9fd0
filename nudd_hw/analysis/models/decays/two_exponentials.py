"""y = B + A (share exp(-t / T2_fast) + (1 - share) exp(-t / T2)), as two kinds of spins give."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np

from nudd_hw.analysis.models.decays.decay import UNBOUNDED, Bounds, Columns, Decay
from nudd_hw.analysis.models.solver import Model, Values
from nudd_hw.analysis.trace import Trace
from nudd_hw.arrays import Array

# Where the search starts. These decide only whether the best fit is found, and were set on simulated decays.
_START_TIMES, _LONGEST_START = 12, 2
_START_SHARES = (0.05, 0.95)
_RIDGE = 1e-10  # Keeps the equations solvable where a shape is 0 at every point.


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
        """The best pair of a grid of times, on which the amplitudes and B are linear."""
        lifetimes = np.geomspace(self.earliest, _LONGEST_START, _START_TIMES)
        shapes = np.vstack([np.exp(-self.time / lifetimes[:, None]), np.ones(len(self.time))])
        weighted = shapes * self.trace.weights()
        # Each row names the shapes of one fit: a fast one, a slow one, and the constant.
        rows = np.array([(*pair, _START_TIMES) for pair in combinations(range(_START_TIMES), 2)])
        normals = (weighted @ shapes.T)[rows[:, :, None], rows[:, None, :]]
        overlaps = (weighted @ self.value)[rows]
        linear = np.linalg.solve(normals + _RIDGE * np.eye(3), overlaps[..., None])[..., 0]
        explained = np.sum(linear * overlaps, axis=1)
        same_sign = linear[:, 0] * linear[:, 1] > 0
        best = np.lexsort((-explained, ~same_sign))[0]
        fast, slow = np.log(lifetimes[rows[best, :2]]).tolist()
        of_fast, of_slow, level = linear[best].tolist()
        amplitude = of_fast + of_slow
        share = float(np.clip(of_fast / (amplitude or 1), *_START_SHARES))
        return [{"T2": slow, "T2_fast": fast, "share": share, "A": amplitude, "B": level}]
