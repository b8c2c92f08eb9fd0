"""Shapes that are no decay, although least squares would give them a T2."""

from dataclasses import dataclass

import numpy as np

from nudd_hw.analysis.models.likelihood import point_noise
from nudd_hw.analysis.models.solver import TINY
from nudd_hw.analysis.trace import Trace
from nudd_hw.arrays import Array

# No theory gives the thresholds of this file. They were set on simulated decays, dips and revivals.
_FEWEST_POINTS = 8
_LEAST_NOISE = 1e-9
# A turn is looked for in running means of these many points, of which the trace must hold several.
_WINDOWS, _FEWEST_WINDOWS = (1, 2, 4, 8, 16, 32, 64, 128), 4
# A turn is this share of the signal's span, or the larger one in a short trace.
_TURN, _TURN_IF_SHORT, _SHORT_TRACE = 0.2, 0.3, 15
# It also exceeds the largest of n normal values, sqrt(2 ln n), by a margin, and is never under four sigma.
_TURN_MARGIN, _LEAST_TURN_SIGMAS = 1.2, 4
# The widths of the dips that are tried, as shares of the trace.
_DIP_WIDTHS = (0.015, 0.03, 0.06, 0.1, 0.16)
# The chi-square that a dip must gain over the decay (two sigma), and over a constant (five sigma).
_DIP_OVER_DECAY, _DIP_OVER_CONSTANT = 4, 25
# A swing crosses a band around this level of the range, which is low because revivals shrink.
_SWING_LEVEL, _SWING_BAND, _FEWEST_SWINGS = 0.35, 0.12, 3
# Of two turns, the earlier is named if it has this share of the later one's depth.
_ALIKE = 0.7
# Keeps a bell that covers no point from dividing by 0.
_EMPTY_BELL = 1e-30


@dataclass(frozen=True)
class TurnBack:
    """The signal turns back at `time`. If `repeated`, it does so again and again."""

    time: float
    repeated: bool


def turn_back(trace: Trace, value: Array, decay_residuals: Array) -> TurnBack | None:
    """Where the trace turns back, if it does so by more than noise can. `value` is its own, of order 1."""
    if len(trace) < _FEWEST_POINTS:
        return None
    weights = trace.weights()
    noise = max(point_noise(trace.time, value) * np.sqrt(np.median(weights)), _LEAST_NOISE)
    if trace.shots is not None:
        noise = max(noise, float(np.sqrt(np.max(value * (1 - value)) / trace.shots.mean())))
    if turn := _departure_from_trend(trace, _without_spikes(value), noise):
        return turn
    centre, cost = _best_dip(trace.time, value, weights)
    beats_decay = cost < weights @ decay_residuals**2 - _DIP_OVER_DECAY * noise**2
    beats_constant = cost < weights @ _centred(value, weights) ** 2 - _DIP_OVER_CONSTANT * noise**2
    return TurnBack(trace.time[centre], False) if beats_decay and beats_constant else None


def _without_spikes(value: Array) -> Array:
    """A median of three keeps one wild point from passing for a feature."""
    before, after = np.append(value[0], value[:-1]), np.append(value[1:], value[-2])
    steady = np.median([before, value, after], axis=0)
    # A first point that lies with the trend may be all that shows of a fast decay.
    against_trend = (value[0] - value[1]) * (value[1] - value[-1]) < 0
    steady[0] = np.median(value[:3]) if against_trend else value[0]
    return np.asarray(steady)


def _departure_from_trend(trace: Trace, steady: Array, noise: float) -> TurnBack | None:
    weights = trace.weights()
    trends = [sign * _best_rising(sign * steady, weights) for sign in (-1, 1)]
    departure = min((steady - trend for trend in trends), key=lambda rest: float(weights @ rest**2))
    sigmas = max(_LEAST_TURN_SIGMAS, _TURN_MARGIN + np.sqrt(2 * np.log(len(trace))))
    share = _TURN if len(trace) > _SHORT_TRACE else _TURN_IF_SHORT
    for width in _WINDOWS:
        if width > len(trace) / _FEWEST_WINDOWS:
            break
        total = _sums(weights, width)
        turn = np.abs(_sums(weights * departure, width) / total)
        smoothed = _sums(weights * steady, width) / total
        turned = (turn > share * np.ptp(smoothed)) & (turn * np.sqrt(total) > sigmas * noise)
        if turned.any():
            times = _sums(weights * trace.time, width) / total
            return TurnBack(times[_turning_point(smoothed)], _is_repeated(smoothed))
    return None


def _best_rising(values: Array, weights: Array) -> Array:
    """Isotonic regression. SciPy has one, but importing it takes twenty times as long as a whole fit."""
    pools: list[tuple[float, float, int]] = []
    for mean, weight in zip(values.tolist(), weights.tolist(), strict=True):
        count = 1
        while pools and pools[-1][0] > mean:
            other, other_weight, other_count = pools.pop()
            mean += (other - mean) * other_weight / (weight + other_weight + TINY)
            weight, count = weight + other_weight, count + other_count
        pools.append((mean, weight, count))
    means, _, counts = zip(*pools, strict=True)
    return np.repeat(means, counts)


def _sums(values: Array, width: int) -> Array:
    return np.convolve(values, np.ones(width), "valid")


def _centred(values: Array, weights: Array) -> Array:
    return np.asarray(values - (values @ weights)[..., None] / weights.sum())


def _is_repeated(value: Array) -> bool:
    """Whether the trace swings across the middle of its range three times or more."""
    level = (value - value.min()) / np.ptp(value)
    sides = np.sign(level - _SWING_LEVEL)[np.abs(level - _SWING_LEVEL) > _SWING_BAND]
    return bool(np.count_nonzero(np.diff(sides)) >= _FEWEST_SWINGS)


def _best_dip(time: Array, value: Array, weights: Array) -> tuple[int, float]:
    """The centre and the cost of the best bell on a flat line, with both of its flanks inside the trace."""
    span, rest = time[-1] - time[0], _centred(value, weights)
    best = (0, np.inf)
    for width in span * np.array(_DIP_WIDTHS):
        centres = np.arange(time[0] + 2 * width, time[-1] - 2 * width, width / 2)
        bells = _centred(np.exp(-0.5 * ((time - centres[:, None]) / width) ** 2), weights)
        gains = (bells @ (weights * rest)) ** 2 / (bells**2 @ weights + _EMPTY_BELL)
        if (cost := float(weights @ rest**2 - gains.max())) < best[1]:
            best = (int(np.searchsorted(time, centres[gains.argmax()])), cost)
    return best


def _turning_point(value: Array) -> int:
    """The deepest trough or the highest crest between two flanks: the earlier, if they are alike."""

    def deepest(values: Array) -> tuple[int, float]:
        highest_before = np.maximum.accumulate(values)
        highest_after = np.maximum.accumulate(values[::-1])[::-1]
        depth = np.minimum(highest_before, highest_after) - values
        return int(depth.argmax()), float(depth.max())

    (earlier, earlier_depth), (later, later_depth) = sorted([deepest(value), deepest(-value)])
    return earlier if earlier_depth > _ALIKE * later_depth else later
