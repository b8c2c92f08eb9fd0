"""Composite pi pulses: their parts, and a waveform for each part with its exact area on the grid."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.errors import InputError
from nudd_hw.response import su2
from nudd_hw.schedule.waveform import MAX_PULSE_TICKS, Waveform
from nudd_hw.spec.composite import Composite
from nudd_hw.spec.device.profile import Profile, round_up

Turns = tuple[tuple[float, float], ...]  # (angle, phase) of each part

_PI = math.pi
_BB1 = math.acos(-1 / 4)
_NAMED: dict[str, Turns] = {
    "plain": ((_PI, 0),),
    "scorpse": ((-_PI / 3, 0), (5 * _PI / 3, 0), (-_PI / 3, 0)),
    "corpse": ((7 * _PI / 3, 0), (-5 * _PI / 3, 0), (_PI / 3, 0)),
    "bb1": ((_PI, _BB1), (2 * _PI, 3 * _BB1), (_PI, _BB1), (_PI, 0)),
    "knill": ((_PI, _PI / 6), (_PI, 0), (_PI, _PI / 2), (_PI, 0), (_PI, _PI / 6)),
}


def _net(turns: Turns) -> Array:
    return su2.product(su2.from_turns(np.array([[a * math.cos(p), a * math.sin(p), 0] for a, p in turns])))


def composite_turns(pulse: str | Composite) -> Turns:
    """The parts with positive angles, and with phases such that the whole turns about X."""
    turns = _NAMED[pulse] if isinstance(pulse, str) else tuple((part.angle, part.phase) for part in pulse)
    azimuth = float(np.angle(1j * _net(turns)[1]))
    # Of the axis and its opposite, take the one in (-pi/2, pi/2]. The margin keeps pi/2 from flipping by rounding.
    axis = (azimuth + _PI / 2 - 1e-9) % _PI - _PI / 2 + 1e-9
    if abs(axis) <= 1e-12:
        axis = 0.0
    return tuple((abs(angle), phase - axis + (_PI if angle < 0 else 0)) for angle, phase in turns)


@lru_cache(maxsize=256)
def _waveforms(pi: Waveform, angles: tuple[float, ...], step: int, least: int, limit: float) -> tuple[Waveform, ...]:
    ticks = float(pi.length)
    while ticks * max(angles) / _PI <= MAX_PULSE_TICKS:
        lengths = _lengths(ticks, angles, step, least)
        parts = tuple(_stretched(pi, length, angle) for length, angle in zip(lengths, angles, strict=True))
        if all(part.peak <= limit + 1e-12 for part in parts):
            return parts
        ticks = ticks * 1.02 + 0.5
    raise InputError(f"compile.pulse needs a part of over {MAX_PULSE_TICKS:,} ticks. Use a shorter pi pulse.")


def composite_parts(
    pulse: str | Composite, pi: Waveform, profile: Profile, limit: float
) -> list[tuple[Waveform, float]]:
    """(waveform, phase) of each part of a pi rotation about X. No part peaks above `limit`."""
    if pulse == "plain":
        return [(pi, 0.0)]
    angles, phases = zip(*composite_turns(pulse), strict=True)
    if profile.backend_kind.plays_gates and all(abs(math.remainder(angle, _PI)) < 1e-12 for angle in angles):
        # A circuit has only calibrated gates, so a full turn is two of them.
        return [(pi, phase) for angle, phase in zip(angles, phases, strict=True) for _ in range(round(angle / _PI))]
    # A part must end where the next may start: a gap would undo the refocusing.
    step = math.lcm(profile.alignment, profile.granularity)
    parts = _waveforms(pi, angles, step, profile.min_length, limit)
    if pulse == "scorpse" and np.ptp(pi.envelope().real) > 0:
        parts = (parts[0], _refocusing_middle(parts[0], step, limit), parts[0])
    return list(zip(parts, phases, strict=True))


def _lengths(pi_ticks: float, angles: tuple[float, ...], step: int, least: int) -> list[int]:
    """No part turns faster than the pi pulse. All turn at one rate, unless the grid makes that much longer."""
    shortest = [round_up(max(math.ceil(pi_ticks * angle / _PI - 1e-9), least), step) for angle in angles]
    ratios = [Fraction(angle / min(angles)).limit_denominator(12) for angle in angles]
    denominator = math.lcm(*(ratio.denominator for ratio in ratios))
    units = [int(ratio * denominator) for ratio in ratios]
    unit = round_up(max(math.ceil(length / count) for length, count in zip(shortest, units, strict=True)), step)
    return [unit * count for count in units] if unit * sum(units) <= 2 * sum(shortest) else shortest


def _sampled(samples: Array, angle: float) -> Waveform:
    peak = float(np.abs(samples).max())
    unit = (samples / peak).round(14) + 0
    pairs = tuple(zip(unit.real.tolist(), unit.imag.tolist(), strict=True))
    return Waveform("samples", len(samples), peak, angle, samples=pairs)


def _stretched(pi: Waveform, length: int, angle: float) -> Waveform:
    """The pi pulse's shape in `length` ticks, with the area for `angle`."""
    stretch = length / pi.length
    if pi.shape == "samples" and length != pi.length:
        integral = np.append(0, np.cumsum(pi.envelope()))
        samples = np.diff(np.interp(np.linspace(0, pi.length, length + 1), np.arange(pi.length + 1), integral))
        # Q is taken to be a derivative of I, as in DRAG.
        shape = _sampled(samples.real + 1j * samples.imag / stretch, angle)
    else:
        shape = replace(pi, length=length, sigma=pi.sigma * stretch, angle=angle)
    return replace(shape, amplitude=shape.amplitude * (pi.area / shape.area) * (angle / _PI))


@lru_cache(maxsize=64)
def _refocusing_middle(side: Waveform, step: int, limit: float) -> Waveform:
    """SCORPSE's 300 degrees for a shaped pulse: the edges of a side part around a flat top.

    Stretching the shape would not refocus, as the qubit would dwell too long at the ends of the turn.
    The top's length is the one that brings the integral of sin(angle so far) nearest to zero.
    """
    edges, half = side.envelope(), side.length // 2

    def middle(steps: int) -> Array:
        samples = np.concatenate([edges[:half], np.full(steps * step, edges.real.max()), edges[half:]])
        return np.asarray(samples * (5 * side.area / samples.real.sum()))

    def tilt(steps: int) -> float:
        turns = np.concatenate([-edges.real, middle(steps).real, -edges.real]) * (side.angle / side.area)
        return float(np.sin(np.cumsum(turns) - turns / 2) @ np.sinc(turns / math.tau))

    low, high = 0, min(math.ceil(16 * side.length / step), MAX_PULSE_TICKS // step)
    while high - low > 1:
        trial = (low + high) // 2
        too_short = tilt(trial) < 0 or np.abs(middle(trial)).max() > limit
        low, high = (trial, high) if too_short else (low, trial)
    lower_is_better = abs(tilt(low)) < abs(tilt(high)) and np.abs(middle(low)).max() <= limit
    return _sampled(middle(low if lower_is_better else high), 5 * side.angle)
