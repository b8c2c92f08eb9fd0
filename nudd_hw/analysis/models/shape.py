"""Shapes that are no decay, although least squares would give them a T2."""

import numpy as np

from nudd_hw.analysis.models.likelihood import point_noise
from nudd_hw.analysis.trace import Trace
from nudd_hw.arrays import Array


def why_no_decay(trace: Trace, value: Array, decay_residuals: Array) -> str | None:
    """The reason, if the trace turns back by more than noise can. `value` is its own, scaled to order 1."""
    if len(trace) < 8:
        return None
    weights = trace.weights()
    noise = max(point_noise(trace.time, value) * np.sqrt(np.median(weights)), 1e-9)
    if trace.shots is not None:
        noise = max(noise, float(np.sqrt(np.max(value * (1 - value)) / trace.shots.mean())))
    # A median of three keeps one wild point from passing for a feature.
    steady = np.median([np.append(value[0], value[:-1]), value, np.append(value[1:], value[-2])], axis=0)
    steady[0] = np.median(value[:3]) if (value[0] - value[1]) * (value[1] - value[-1]) < 0 else value[0]
    trends = [sign * _best_rising(sign * steady, weights) for sign in (-1, 1)]
    departure = min((steady - trend for trend in trends), key=lambda rest: float(weights @ rest**2))
    rare = max(4, 1.2 + np.sqrt(2 * np.log(len(trace))))
    for width in (1, 2, 4, 8, 16, 32, 64, 128):
        if width > len(trace) / 4:
            break
        total = _sums(weights, width)
        mean = _sums(weights * departure, width) / total
        span = np.ptp(_sums(weights * steady, width) / total)
        turned = (np.abs(mean) > (0.2 if len(trace) > 15 else 0.3) * span) & (
            np.abs(mean) * np.sqrt(total) > rare * noise
        )
        if turned.any():
            worst = int(np.argmax(np.abs(mean) * turned)) + width // 2
            return _reason(trace, _is_repeated(_sums(weights * steady, width) / total), worst)
    centre, cost = _best_dip(trace.time, value, weights)
    if (
        cost < weights @ decay_residuals**2 - 4 * noise**2
        and cost < weights @ _centred(value, weights) ** 2 - 25 * noise**2
    ):
        return _reason(trace, False, centre)
    return None


def _best_rising(values: Array, weights: Array) -> Array:
    """Isotonic regression. SciPy has one, but importing it takes twenty times as long as a whole fit."""
    pools: list[tuple[float, float, int]] = []
    for mean, weight in zip(values.tolist(), weights.tolist(), strict=True):
        count = 1
        while pools and pools[-1][0] > mean:
            other, other_weight, other_count = pools.pop()
            mean += (other - mean) * other_weight / (weight + other_weight + 1e-300)
            weight, count = weight + other_weight, count + other_count
        pools.append((mean, weight, count))
    return np.repeat([pool[0] for pool in pools], [pool[2] for pool in pools])


def _sums(values: Array, width: int) -> Array:
    return np.convolve(values, np.ones(width), "valid")


def _centred(values: Array, weights: Array) -> Array:
    return np.asarray(values - (values @ weights)[..., None] / weights.sum())


def _is_repeated(value: Array) -> bool:
    """Whether the trace swings across the middle of its range three times or more."""
    level = (value - value.min()) / np.ptp(value)
    sides = np.sign(level - 0.35)[np.abs(level - 0.35) > 0.12]
    return bool(np.count_nonzero(np.diff(sides)) >= 3)


def _best_dip(time: Array, value: Array, weights: Array) -> tuple[int, float]:
    """The centre and the cost of the best bell on a flat line, with both of its flanks inside the trace."""
    span, rest = time[-1] - time[0], _centred(value, weights)
    best = (0, np.inf)
    for width in span * np.array([0.015, 0.03, 0.06, 0.1, 0.16]):
        centres = np.arange(time[0] + 2 * width, time[-1] - 2 * width, width / 2)
        bells = _centred(np.exp(-0.5 * ((time - centres[:, None]) / width) ** 2), weights)
        gains = (bells @ (weights * rest)) ** 2 / (bells**2 @ weights + 1e-30)
        if (cost := float(weights @ rest**2 - gains.max())) < best[1]:
            best = (int(np.searchsorted(time, centres[gains.argmax()])), cost)
    return best


def _reason(trace: Trace, repeated: bool, index: int) -> str:
    if repeated:
        return (
            "The signal falls and comes back repeatedly: a train of revivals or an oscillation, not a plain decay, "
            "so there is no T2. Fit the tops of the revivals alone, or try --model oscillating."
        )
    return (
        f"The signal turns back near {trace.show(trace.time[index])}: a dip, a resonance or a revival, not a decay, "
        "so there is no T2. To fit a part of it, use --start and --stop."
    )
