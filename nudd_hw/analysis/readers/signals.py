"""From raw readings to one real signal: calibration points, projection of I and Q, and errors."""

from dataclasses import replace

import numpy as np

from nudd_hw.analysis.models.likelihood import point_noise
from nudd_hw.analysis.trace import Trace
from nudd_hw.arrays import Array

# What marks calibration points. These are rules of thumb, set on simulated traces and on measured echoes.
# Distances are shares of the distance between the two levels, or multiples of the noise of one point.
_FEWEST_OTHER_POINTS = 10
_LEVEL_SPREAD, _LEVEL_SPREAD_IN_NOISE = 0.15, 2.5
_LEVELS_APART_IN_NOISE = 6
_LEVELS_APART_IN_TRACE_RANGES = 0.7
_START_FROM_LEVEL = 0.35
_LAST_STEPS, _LAST_STEPS_IN_NOISE = 0.5, 4
_SMALLEST_JUMP = 0.4
_SMALLEST_MOVE, _CLEAR_MOVE, _CLEAR_MOVE_IN_NOISE = 0.15, 0.35, 5

# An error under this share of the signal's range is a rounded 0.
_ZERO_ERROR = 1e-12
# Errors that were rounded to two digits still give the shots to 10%.
_SHOTS_TOLERANCE = 0.12
# Errors that vary by less than this share could be one constant, and so prove nothing.
_SMALLEST_ERROR_SPREAD = 0.2


def count_calibration_points(value: Array) -> int:
    """4 or 2 if the last rows are the two reference states, which have made-up times; else 0.

    They form two tight levels. One is where the trace began, and they are reached by a jump.
    """
    for count in (4, 2):
        if len(value) < count + _FEWEST_OTHER_POINTS:
            continue
        body, levels = value[:-count], value[-count:].reshape(2, -1)
        ranks = np.arange(len(body), dtype=float)
        noise = max(point_noise(ranks, body.real), point_noise(ranks, body.imag))
        centres = levels.mean(axis=1)
        apart = abs(centres[1] - centres[0])
        tight = np.abs(levels - centres[:, None]).max() <= max(_LEVEL_SPREAD * apart, _LEVEL_SPREAD_IN_NOISE * noise)
        reach = np.abs(body - body[0]).max()
        wide = apart > _LEVELS_APART_IN_NOISE * noise and apart > _LEVELS_APART_IN_TRACE_RANGES * reach
        begun = np.abs(centres - body[:2].mean()).min() < _START_FROM_LEVEL * apart
        calm = np.abs(np.diff(body[-6:])).max() < max(_LAST_STEPS * apart, _LAST_STEPS_IN_NOISE * noise)
        jumped = np.abs(centres - body[-3:].mean()).max() > _SMALLEST_JUMP * apart
        # The end of a steep power law looks the same, but for this: all before it is flat.
        moved = reach > max(_SMALLEST_MOVE * apart, min(_CLEAR_MOVE_IN_NOISE * noise, _CLEAR_MOVE * apart))
        if tight and wide and begun and calm and jumped and moved:
            return count
    return 0


def calibration_levels(rows: Array) -> tuple[complex, complex] | None:
    """The readings of 0 and 1, if the rows are one or two of each."""
    if len(rows) not in (2, 4):
        return None
    zero, one = rows.reshape(2, -1).mean(axis=1)
    return (zero, one) if zero != one else None


def projected(value: Array, time: Array) -> tuple[Array, float]:
    """The part along the direction in which the points spread most, turned so as to fall; and that angle."""
    centred = value - value.mean()
    angle = float(np.angle(np.sum((centred / (np.abs(centred).max() or 1)) ** 2))) / 2
    along = (value * np.exp(-1j * angle)).real
    if np.sum((along - along.mean()) * (time - time.mean())) > 0:
        return -along, angle + np.pi
    return along, angle


def with_usable_errors(trace: Trace) -> tuple[Trace, str | None]:
    """An error of 0 would give one point all the weight. Also says what was done about it."""
    sigma, value = trace.sigma, trace.value
    if sigma is None:
        return trace, None
    stated = np.isfinite(sigma) & (sigma > _ZERO_ERROR * np.ptp(value))
    if not stated.any():
        return replace(trace, sigma=None), "The errors are all 0 or missing, and were not used."
    if stated.sum() >= 3 and value.min() >= 0 and value.max() <= 1:
        shots = value[stated] * (1 - value[stated]) / sigma[stated] ** 2
        typical = float(np.median(shots))
        binomial = typical >= 2 and np.abs(shots / typical - 1).max() < _SHOTS_TOLERANCE
        if binomial and np.ptp(sigma) > _SMALLEST_ERROR_SPREAD * sigma.max() and np.isin(value[~stated], (0, 1)).all():
            trace = replace(trace, sigma=None, shots=np.full(len(value), float(round(typical))))
            return trace, f"The errors are binomial, for about {typical:.3g} shots, so the binomial likelihood is used."
    if stated.all():
        return trace, None
    filled = np.where(stated, sigma, np.median(sigma[stated]))
    return replace(trace, sigma=filled), "Errors that are 0 or missing were given the median of the others."
