"""T2 against the pulse count: T2 = c N^exponent."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from nudd_hw.analysis.estimates import Estimate, Fit, as_dict
from nudd_hw.analysis.models.likelihood import student
from nudd_hw.analysis.trace import Trace

# A line through two points leaves nothing to estimate its error from.
_FEWEST_PULSE_COUNTS = 3


@dataclass(frozen=True)
class Scaling:
    """`t2_at_one` is c. `pulses` and `t2` are the points."""

    series: str
    exponent: Estimate
    t2_at_one: float
    pulses: tuple[float, ...]
    t2: tuple[Estimate, ...]

    def to_dict(self) -> dict[str, Any]:
        return {**vars(self), "exponent": as_dict(self.exponent), "t2": [as_dict(t2) for t2 in self.t2]}


def scalings(traces: Sequence[Trace], fits: Sequence[Fit]) -> Iterator[Scaling]:
    """One for each family of series with a T2 at three pulse counts or more."""
    families: dict[str, list[tuple[float, Estimate]]] = defaultdict(list)
    for trace, fit in zip(traces, fits, strict=True):
        if trace.pulses and trace.pulses > 0 and fit.t2:
            families[trace.family].append((trace.pulses, fit.t2))
    for family, points in families.items():
        if len({pulses for pulses, _ in points}) >= _FEWEST_PULSE_COUNTS:
            yield fit_scaling(family, sorted(points, key=lambda point: point[0]))


def fit_scaling(series: str, points: Sequence[tuple[float, Estimate]]) -> Scaling:
    """Unweighted in the logarithms, because T2 strays from a power law by more than its own error."""
    pulses, t2 = zip(*points, strict=True)
    x, y = np.log(pulses), np.log([each.value for each in t2])
    influence = (x - x.mean()) / np.sum((x - x.mean()) ** 2)
    slope = float(influence @ y)
    residuals = y - y.mean() - slope * (x - x.mean())
    scatter = student(len(x) - 2) * math.sqrt(residuals @ residuals / (len(x) - 2) * (influence @ influence))
    carried = float(np.linalg.norm(influence * np.log([each.high / each.low for each in t2]) / 2))
    half = max(scatter, carried)
    return Scaling(
        series, Estimate(slope, slope - half, slope + half), math.exp(y.mean() - slope * x.mean()), pulses, t2
    )
