"""The slope of a power law in points without noise, in the range where it holds.

Such points have no likelihood. The interval says how far the slope varies within the range.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares

from nudd_hw.analysis.estimates import Estimate
from nudd_hw.analysis.models.likelihood import student
from nudd_hw.arrays import Array

# Slopes and lengths are in natural logarithms of the time and the value. Unless a line says otherwise, a
# threshold is empirical: it was set on simulated curves of known order, like those in test_fitted_orders.py.

# All ranges are tried, at a cost that goes as the square of the points.
_MOST_POINTS = 32
# A range counts if the value triples in it, and the time grows by a fifth.
_LEAST_RISE, _LEAST_SPAN = math.log(3), 0.2
# It is straight if the slopes of its thirds differ by less than a fixed part plus a share of the slope,
# and no point lies further from the line than _LARGEST_RESIDUAL.
_ALLOWED_SPREAD, _ALLOWED_SPREAD_SHARE, _LARGEST_RESIDUAL = 0.2, 0.08, 0.25
# The doubt that a range earns for being short (over its span), for having few points (over their number), and
# for needing a background taken off. Ideal points have no floor, so a short range of them is as good as a long one.
_SHORT_DOUBT, _SHORT_IDEAL_DOUBT, _FEW_POINTS_DOUBT, _BACKGROUND_DOUBT = 0.1, 0.01, 0.5, 0.05
# Ranges within this of the steepest slope compete. Slopes of neighbouring orders differ by 1 or 2.
_AS_STEEP = 0.7
# What a unit of slope, and a unit of earliness at each end, are worth against a unit of doubt.
_STEEPNESS_WORTH, _EARLINESS_WORTH = 0.5, 0.2
# A later range replaces the steep one if it has under this share of the doubt and over this share of the slope.
_SETTLED_DOUBT, _SETTLED_SLOPE, _SETTLED_STEEPNESS_WORTH = 0.8, 0.65, 0.1
# A background is looked for if the first slope is under this share of the steepest, or under the Markovian 1.
_FLAT_START_SHARE, _BELOW_MARKOVIAN = 0.7, 0.9
# Two points fix the background, and three more a line.
_LEAST_POINTS_WITH_BACKGROUND, _BACKGROUND_ROUNDS = 5, 4
# exp() of a larger logarithm would overflow in products.
_LARGEST_LOG = 300
# It is no background if the floor is negative by this share of the first value, or the second value is below
# this share of the first.
_NEGATIVE_FLOOR, _FALLING_START = 0.01, 0.9
# What is left counts from this share of the floor, this multiple of its deepest dip, and this share of the
# Markovian loss. Somewhere it must reach _TELLING_SHARE of that loss.
_FLOOR_ROUNDING, _DIP_MARGIN, _CLEAR_SHARE, _TELLING_SHARE = 1e-6, 30, 0.05, 0.5
# Scatter is changes of slope above _ZIGZAG that alternate, with residuals whose deviation is in _SCATTER_SIZES and
# under a share of the whole rise. Only fast noise scatters, and its slope is at most 3, plus a margin.
_ZIGZAG, _SCATTER_SIZES, _SCATTER_SHARE, _STEEPEST_SCATTERED = 0.1, (0.03, 0.6), 1 / 8, 3.7
# Floors and saturation both flatten a slope, so the interval reaches this many spreads up and only one down.
_SPREADS_UP = 1.5
# Following a bend back to t = 0 leaves out its later terms, so the interval reaches this many times as far.
_EXTRAPOLATION_MARGIN = 1.5
# The model of a whole curve has five parameters, and must meet each point to this share. It leaves out less than
# a bend alone does, so its margin is smaller.
_LEAST_POINTS_FOR_THE_WHOLE_CURVE, _LARGEST_WHOLE_CURVE_RESIDUAL, _WHOLE_CURVE_MARGIN = 7, 0.02, 1.2
# The most that a short range is taken to hide, and the least half-width of any interval.
_MOST_HIDDEN, _LEAST_HALF_WIDTH = 0.5, 0.002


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
    even_ranks = np.linspace(0, len(distinct) - 1, min(len(distinct), _MOST_POINTS))
    kept = distinct[np.unique(even_ranks.round().astype(int))]
    x, y = log_time[kept], log_value[kept]
    if len(x) < 3:
        return None
    if earliest:
        return min(_ranges(x, y, earliest), key=lambda straight: straight.doubt, default=None)
    if scattered := _scattered_line(x, y):
        return scattered
    found = _ranges(x, y)
    slopes = np.diff(y) / np.diff(x)
    starts_flat = slopes[0] < max(_FLAT_START_SHARE * slopes.max(), _BELOW_MARKOVIAN)
    if starts_flat and len(x) >= _LEAST_POINTS_WITH_BACKGROUND and np.abs(y).max() < _LARGEST_LOG:
        found += _above_background(x, y, with_rate=False) + _above_background(x, y, with_rate=True)
    best = _best(found)
    return best and _allowing_for_a_background(_allowing_for_a_bend(best, x, y), x, y)


def _allowing_for_a_bend(straight: Straight, x: Array, y: Array) -> Straight:
    """An order is the slope at short times. Where the slope falls over the range, it was higher before.

    A hard cutoff takes from the slope as t^2, and a Lorentzian tail as t. That is followed back to t = 0.
    """
    inside = (x >= straight.ends[0]) & (x <= straight.ends[1])
    x, y, slope = x[inside], y[inside], straight.slope
    if straight.floor or straight.rate:
        y = np.log(np.exp(y) - straight.floor - straight.rate * np.exp(x))
    x, y = x[np.isfinite(y)] - straight.ends[1], y[np.isfinite(y)]
    power = 2 if slope.value > _STEEPEST_SCATTERED else 1
    at_zero = float(np.linalg.lstsq(np.column_stack([x, np.exp(power * x), np.ones(len(x))]), y)[0][0])
    high = max(slope.high, slope.value + _EXTRAPOLATION_MARGIN * (at_zero - slope.value))
    return replace(straight, slope=replace(slope, high=high))


def _allowing_for_a_background(straight: Straight, x: Array, y: Array) -> Straight:
    """Where a background fades just as a bend sets in, the curve looks straight, and its slope is too low.

    If floor + rate t + c t^k exp(-bend t^2) describes all points up to the range's end, the interval includes that k.
    """
    slope, last = straight.slope, straight.ends[1]
    x, y = x[x <= last] - last, y[x <= last]
    if len(x) < _LEAST_POINTS_FOR_THE_WHOLE_CURVE or slope.value <= _STEEPEST_SCATTERED or np.ptp(y) > _LARGEST_LOG:
        return straight

    def misfit(parameters: Array) -> Array:
        """The background is in units of the first value."""
        k, log_c, bend, floor, rate = parameters
        law = np.exp(y[-1] - y[0] + log_c + k * x - bend * np.expm1(2 * x))
        return np.asarray(np.log(law + floor + rate * np.exp(x - x[0]) + np.finfo(float).tiny) + y[0] - y)

    bounds = ([0, -5, 0, 0, 0], [2 * slope.value, 5, slope.value, 2, 2])
    found = least_squares(misfit, [slope.value, 0, 0.1, 0.1, 0.3], bounds=bounds, max_nfev=100)
    if np.abs(found.fun).max() > _LARGEST_WHOLE_CURVE_RESIDUAL:
        return straight
    high = max(slope.high, slope.value + _WHOLE_CURVE_MARGIN * (float(found.x[0]) - slope.value))
    return replace(straight, slope=replace(slope, high=high))


def _best(found: list[Straight]) -> Straight | None:
    """Of the ranges that are about as steep as any, the straightest. An order is a limit at short times."""
    steepest = max((straight.slope.value - straight.doubt for straight in found), default=0)
    steep = max((each for each in found if each.slope.value > steepest - _AS_STEEP), key=_merit, default=None)
    return steep and _settled(steep, found)


def _merit(straight: Straight) -> float:
    return _STEEPNESS_WORTH * straight.slope.value - straight.doubt - _EARLINESS_WORTH * sum(straight.ends)


def _settled(steep: Straight, found: list[Straight]) -> Straight:
    """A floor's amplitude can cancel the error's. The curve then leaves the floor too steeply, and settles later."""
    later = (other for other in found if other.ends[0] >= steep.ends[0] and other.ends[1] > steep.ends[1])
    most_doubt, least_slope = _SETTLED_DOUBT * steep.doubt, _SETTLED_SLOPE * steep.slope.value
    straighter = (other for other in later if other.doubt < most_doubt and other.slope.value > least_slope)
    return min(straighter, key=lambda other: other.doubt - _SETTLED_STEEPNESS_WORTH * other.slope.value, default=steep)


def _above_background(x: Array, y: Array, with_rate: bool) -> list[Straight]:
    """Readout error and T1 add floor + rate t. The first two points fix it, less the power law's own share."""
    time, value = np.exp(x), np.exp(y)
    share = np.zeros(2)
    for attempt in range(_BACKGROUND_ROUNDS):
        first, second = value[:2] - share
        # Even with no rate, the first round takes the rise off: until then the power law's share is not known.
        rate = max((second - first) / (time[1] - time[0]), 0.0) if with_rate or attempt == 0 else 0.0
        floor = first - rate * time[0]
        if floor < -_NEGATIVE_FLOOR * value[0] or second < _FALLING_START * first:
            return []
        floor, rate = max(floor, 0.0), rate if with_rate else 0.0
        rest = value - floor - rate * time
        # A small remainder may be no more than the Markovian loss's own curvature, or the floor's unevenness.
        uneven = max(_FLOOR_ROUNDING * floor, -_DIP_MARGIN * rest.min())
        clear = (rest > uneven) & (rest > _CLEAR_SHARE * rate * time) & (np.arange(len(x)) >= 2)
        if not (rest > _TELLING_SHARE * rate * time)[clear].any():
            return []
        found = [
            replace(straight, doubt=straight.doubt + _BACKGROUND_DOUBT, floor=float(floor), rate=float(rate))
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
            if lasting and y[last] - y[first] >= _LEAST_RISE and x[last] - x[first] > _LEAST_SPAN:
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
    zigzags = np.count_nonzero(np.diff(np.sign(bends[np.abs(bends) > _ZIGZAG]))) >= 2
    least, most = _SCATTER_SIZES
    if not zigzags or not least < size < min(most, _SCATTER_SHARE * slope * np.ptp(x)) or slope > _STEEPEST_SCATTERED:
        return None
    return Straight(Estimate(slope, slope - 2 * error, slope + 2 * error), offset, (float(x[0]), float(x[-1])), error)


def _straight(x: Array, y: Array, earliest: bool) -> Straight | None:
    slope, offset, residuals, error = _line(x, y)
    span = float(x[-1] - x[0])
    ends_of_thirds = sorted({round(third * (len(x) - 1) / 3) for third in range(4)})
    spread = float(np.ptp(np.diff(y[ends_of_thirds]) / np.diff(x[ends_of_thirds])))
    if spread > _ALLOWED_SPREAD + _ALLOWED_SPREAD_SHARE * slope or np.abs(residuals).max() > _LARGEST_RESIDUAL:
        return None
    shortness = _SHORT_IDEAL_DOUBT / span if earliest else _SHORT_DOUBT / span + _FEW_POINTS_DOUBT / len(x)
    ends = (float(x[0]), float(x[-1]))
    return Straight(_slope_interval(slope, error, spread, span), offset, ends, error + spread + shortness)


def _slope_interval(slope: float, error: float, spread: float, span: float) -> Estimate:
    """Bounds on the slope that the curve would have with no floor and no saturation.

    They are no quantiles, as the points have no noise. `error` is the line's own, and `spread` is how far the
    slope varies within the range. benchmarks/ measures how often the bounds hold the true order.
    """
    # Over a short range, a floor and a bend can flatten the slope far more than they vary it.
    hidden = min(2 * spread / span**2, _MOST_HIDDEN)
    low = slope - error - spread - _LEAST_HALF_WIDTH
    high = slope + error + _SPREADS_UP * spread + hidden + _LEAST_HALF_WIDTH
    return Estimate(slope, low, high)
