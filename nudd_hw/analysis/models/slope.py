"""The slope of a power law in points without noise, in the range where it holds.

Such points have no likelihood. The interval says how far the slope varies within the range.
"""

import math
from dataclasses import dataclass

import numpy as np

from nudd_hw.analysis.estimates import Estimate
from nudd_hw.analysis.models.likelihood import student
from nudd_hw.arrays import Array

_MOST_POINTS = 48
_LEAST_RISE = math.log(3)


@dataclass(frozen=True, eq=False)
class Straight:
    """log y = offset + slope log t holds for log t in `ends`, after `floor` + `rate` t is taken from y."""

    slope: Estimate
    offset: float
    ends: tuple[float, float]
    merit: float
    floor: float = 0.0
    rate: float = 0.0

    def log_curve(self, log_time: Array) -> Array:
        line = self.offset + self.slope.value * log_time
        if not (self.floor or self.rate):
            return line
        return np.asarray(np.log(np.exp(line) + self.floor + self.rate * np.exp(log_time)))


def find_power_law(log_time: Array, log_value: Array, *, earliest: bool) -> Straight | None:
    """Floors lie below the power law and saturation above, and both are flatter: so take the steepest range.

    Ideal pulses leave no floor, and there the `earliest` range holds the lowest order.
    """
    _, distinct = np.unique(log_time, return_index=True)
    kept = distinct[np.unique(np.linspace(0, len(distinct) - 1, min(len(distinct), _MOST_POINTS)).round().astype(int))]
    x, y = log_time[kept], log_value[kept]
    if len(x) < 3:
        return None
    found = [_best_range(x, y, earliest)]
    if not earliest and len(x) >= 5 and np.abs(y).max() < 300:
        slopes = np.diff(y) / np.diff(x)
        if slopes[0] < max(0.7 * slopes.max(), 0.9):
            found += [_above_background(x, y, with_rate) for with_rate in (False, True)]
    return max(filter(None, found), key=lambda straight: straight.merit, default=None)


def _above_background(x: Array, y: Array, with_rate: bool) -> Straight | None:
    """Readout error and T1 add floor + rate t. The first two points fix it, less the power law's own share."""
    time, value = np.exp(x), np.exp(y)
    share, straight = np.zeros(2), None
    for _ in range(4):
        first, second = value[:2] - share
        rate = (second - first) / (time[1] - time[0])
        floor = first - rate * time[0]
        if floor < -0.01 * value[0] or rate * time[0] < -0.01 * value[0]:
            return None
        floor, rate = max(floor, 0.0), max(rate, 0.0) * with_rate
        rest = value - floor - rate * time
        # Under half of the Markovian loss, a remainder may be no more than that loss's own curvature.
        clear = (rest > 1e-6 * floor) & (rest > 0.05 * rate * time) & (np.arange(len(x)) >= 2)
        if not (rest > 0.5 * rate * time)[clear].any():
            return None
        if not (straight := _best_range(x[clear], np.log(rest[clear]), earliest=False)):
            return None
        share = np.exp(straight.log_curve(x[:2])) * with_rate
    assert straight
    return Straight(straight.slope, straight.offset, straight.ends, straight.merit - 0.05, floor, rate)


def _best_range(x: Array, y: Array, earliest: bool) -> Straight | None:
    best = None
    for first in range(len(x) - 2):
        for last in range(first + 2, len(x)):
            # A jagged floor has straight stretches too, but it falls back after them.
            lasting = y[last] >= y[: last + 1].max() and y[last:].min() > y[first]
            if lasting and y[last] - y[first] >= _LEAST_RISE:
                straight = _straight(x[first : last + 1], y[first : last + 1], earliest)
                if straight and (best is None or straight.merit > best.merit):
                    best = straight
        if best and earliest:
            break
    return best


def _straight(x: Array, y: Array, earliest: bool) -> Straight | None:
    centred, span = x - x.mean(), float(x[-1] - x[0])
    slope = float(centred @ y / (centred @ centred))
    residuals = y - y.mean() - slope * centred
    marks = np.unique(np.linspace(0, len(x) - 1, 4).round().astype(int))
    spread = float(np.ptp(np.diff(y[marks]) / np.diff(x[marks])))
    if span < 0.2 or spread > 0.2 + 0.08 * slope or np.abs(residuals).max() > 0.25:
        return None
    error = student(len(x) - 2) * math.sqrt(residuals @ residuals / (len(x) - 2) / (centred @ centred))
    doubt = error + 2 * spread
    merit = -doubt - 0.01 / span if earliest else slope - doubt - 0.1 / span - 0.5 / len(x)
    # Over a short range, a floor and a bend can flatten the slope far more than they vary it.
    hidden = min(2 * spread / span**2, 0.5)
    interval = Estimate(slope, slope - error - spread - 0.002, slope + error + 1.5 * spread + hidden + 0.002)
    return Straight(interval, float(y.mean() - slope * x.mean()), (float(x[0]), float(x[-1])), merit)
