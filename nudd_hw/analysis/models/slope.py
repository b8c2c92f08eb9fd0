"""The slope of a power law in points without noise, in the range where it holds.

Such points have no likelihood. The interval says how far the slope varies within the range.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from nudd_hw.analysis.estimates import Estimate
from nudd_hw.analysis.models.likelihood import student
from nudd_hw.arrays import Array

_MOST_POINTS = 32
_LEAST_RISE = math.log(3)


@dataclass(frozen=True, eq=False)
class Straight:
    """log y = offset + slope log t holds for log t in `ends`, after `floor` + `rate` t is taken from y."""

    slope: Estimate
    offset: float
    ends: tuple[float, float]
    doubt: float
    floor: float = 0.0
    rate: float = 0.0

    def log_curve(self, log_time: Array) -> Array:
        line = self.offset + self.slope.value * log_time
        if not (self.floor or self.rate):
            return line
        return np.asarray(np.log(np.exp(line) + self.floor + self.rate * np.exp(log_time)))


def find_power_law(log_time: Array, log_value: Array, *, earliest: bool) -> Straight | None:
    """Floors lie below the power law and saturation above, and both are flatter: so take a steep range.

    Ideal pulses leave no floor, and there the `earliest` range holds the lowest order.
    """
    _, distinct = np.unique(log_time, return_index=True)
    kept = distinct[np.unique(np.linspace(0, len(distinct) - 1, min(len(distinct), _MOST_POINTS)).round().astype(int))]
    x, y = log_time[kept], log_value[kept]
    if len(x) < 3:
        return None
    if earliest:
        return min(_ranges(x, y, earliest), key=lambda straight: straight.doubt, default=None)
    if scattered := _scattered_line(x, y):
        return scattered
    found = _ranges(x, y)
    slopes = np.diff(y) / np.diff(x)
    if len(x) >= 5 and np.abs(y).max() < 300 and slopes[0] < max(0.7 * slopes.max(), 0.9):
        found += [straight for with_rate in (False, True) for straight in _above_background(x, y, with_rate)]
    return _best(found)


def _best(found: list[Straight]) -> Straight | None:
    """Of the ranges that are about as steep as any, the straightest. An order is a limit at short times."""
    steepest = max((straight.slope.value - straight.doubt for straight in found), default=0)
    steep = max(
        (straight for straight in found if straight.slope.value > steepest - 0.7),
        key=lambda straight: 0.5 * straight.slope.value - straight.doubt - 0.2 * sum(straight.ends),
        default=None,
    )
    return steep and _settled(steep, found)


def _settled(steep: Straight, found: list[Straight]) -> Straight:
    """A floor's amplitude can cancel the error's. The curve then leaves the floor too steeply, and settles later."""
    later = (other for other in found if other.ends[0] >= steep.ends[0] and other.ends[1] > steep.ends[1])
    straighter = (s for s in later if s.doubt < 0.8 * steep.doubt and s.slope.value > 0.65 * steep.slope.value)
    return min(straighter, key=lambda straight: straight.doubt - 0.1 * straight.slope.value, default=steep)


def _above_background(x: Array, y: Array, with_rate: bool) -> list[Straight]:
    """Readout error and T1 add floor + rate t. The first two points fix it, less the power law's own share."""
    time, value = np.exp(x), np.exp(y)
    share = np.zeros(2)
    for attempt in range(4):
        first, second = value[:2] - share
        rate = max((second - first) / (time[1] - time[0]), 0.0) * (with_rate or not attempt)
        floor = first - rate * time[0]
        if floor < -0.01 * value[0] or second < 0.9 * first:
            return []
        floor, rate = max(floor, 0.0), rate * with_rate
        rest = value - floor - rate * time
        # A small remainder may be no more than the Markovian loss's own curvature, or the floor's unevenness.
        uneven = max(1e-6 * floor, -30 * rest.min())
        clear = (rest > uneven) & (rest > 0.05 * rate * time) & (np.arange(len(x)) >= 2)
        if not (rest > 0.5 * rate * time)[clear].any():
            return []
        found = [
            replace(straight, doubt=straight.doubt + 0.05, floor=float(floor), rate=float(rate))
            for straight in _ranges(x[clear], np.log(rest[clear]))
        ]
        if not (best := _best(found)):
            break
        share = np.exp(best.offset + best.slope.value * x[:2])
    return found


def _ranges(x: Array, y: Array, earliest: bool = False) -> list[Straight]:
    found: list[Straight] = []
    for first in range(len(x) - 2):
        for last in range(first + 2, len(x)):
            # A jagged floor has straight stretches too, but it falls back after them.
            lasting = y[last] >= y[: last + 1].max() and y[last:].min() > y[first]
            if lasting and y[last] - y[first] >= _LEAST_RISE and x[last] - x[first] > 0.2:
                straight = _straight(x[first : last + 1], y[first : last + 1], earliest)
                found += [straight] if straight else []
        if found and earliest:
            break
    return found


def _line(x: Array, y: Array) -> tuple[float, float, Array, float]:
    """The slope, the offset, the residuals, and half of the slope's 95% interval if they are independent."""
    centred = x - x.mean()
    slope = float(centred @ y / (centred @ centred))
    residuals = y - y.mean() - slope * centred
    error = student(len(x) - 2) * math.sqrt(residuals @ residuals / (len(x) - 2) / (centred @ centred))
    return slope, float(y.mean() - slope * x.mean()), residuals, error


def _scattered_line(x: Array, y: Array) -> Straight | None:
    """Fast noise differs from one duration to the next. A steep stretch in such scatter is chance."""
    slope, offset, residuals, error = _line(x, y)
    size, bends = float(residuals.std()), np.diff(np.diff(y) / np.diff(x))
    zigzags = np.count_nonzero(np.diff(np.sign(bends[np.abs(bends) > 0.1]))) >= 2
    if not zigzags or not 0.03 < size < min(0.6, slope * np.ptp(x) / 8) or slope > 3.7:
        return None
    return Straight(Estimate(slope, slope - 2 * error, slope + 2 * error), offset, (float(x[0]), float(x[-1])), error)


def _straight(x: Array, y: Array, earliest: bool) -> Straight | None:
    slope, offset, residuals, error = _line(x, y)
    marks, span = sorted({round(k * (len(x) - 1) / 3) for k in range(4)}), float(x[-1] - x[0])
    spread = float(np.ptp(np.diff(y[marks]) / np.diff(x[marks])))
    if spread > 0.2 + 0.08 * slope or np.abs(residuals).max() > 0.25:
        return None
    doubt = error + spread + (0.01 / span if earliest else 0.1 / span + 0.5 / len(x))
    # Over a short range, a floor and a bend can flatten the slope far more than they vary it.
    hidden = min(2 * spread / span**2, 0.5)
    interval = Estimate(slope, slope - error - spread - 0.002, slope + error + 1.5 * spread + hidden + 0.002)
    return Straight(interval, offset, (float(x[0]), float(x[-1])), doubt)
