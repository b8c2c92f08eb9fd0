"""One qubit under a few fixed draws of its slow noise, solved to all orders.

A filter function holds only the first order. It misses the products of noise on two axes, and the way in which
strong noise scrambles the errors of the pulses. Draws have both. They are the same on every call, and change
smoothly with the duration, so that a slope can be taken from them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from nudd_hw.arrays import Array, blocks
from nudd_hw.response import su2
from nudd_hw.response.toggling import TimePanels, panel_counts, panel_edges, rotations_at
from nudd_hw.response.trains import RotationTrain

# Noise is slow up to this many radians for each pulse in the window, which is beyond the first peak of CPMG,
_SLOW_RADIANS_PER_PULSE, _LEAST_SLOW_RADIANS = 8, 40
# and up to this many times its own strength. Faster noise turns the qubit so little that the first order holds.
_SLOW_STRENGTHS = 4
# Noise on one axis shifts the filter function of another, which matters for a narrow line however fast it is. A fast
# sinusoid with this share of its axis's fast loss is such a line, and is drawn with all up to a few radians above it.
_LINE_SHARE, _LINE_WING_RADIANS = 0.05, 10
_FASTEST_LINE_RADIANS = 3000  # A limit of work.
# A step of the fourth-order Magnus formula over this phase is good to about 1e-3.
_PANEL_RADIANS = 1.5
_PANELS_PER_PI = 4
_STRONG_DRAW_SIGMAS = 2.5
# A product goes as a high power of the noise, so rare strong draws carry its mean. The value in the middle of the
# window is therefore drawn this much wider, and weighted back. For the sixth power that cuts the variance 20 times.
_WIDENING = 1.6
# The first terms of b's Taylor series, this many even and as many odd, are drawn evenly and not at random.
_TAYLOR_PAIRS = 3
_HALTON_BASES = (5, 3, 2)  # for x, y and z
_PANELS_AT_ONCE = 256


class AxisNoise(NamedTuple):
    """Noise along x, y or z (0, 1, 2): sinusoids in rad a tick, rising, with variances in its square."""

    axis: int
    omegas: Array
    variances: Array


def slow_counts(noise: Sequence[AxisNoise], detuning: float, ticks: float, pulses: int) -> tuple[int, ...]:
    """For each axis, how many of its sinusoids are slow."""
    if not noise:
        return ()
    omegas = np.concatenate([each.omegas for each in noise])
    rising = np.argsort(omegas)
    omegas, variances = omegas[rising], np.concatenate([each.variances for each in noise])[rising]
    strengths = np.sqrt(np.cumsum(variances)) + (abs(detuning) if _is_transverse(noise) else 0)
    by_pulses = max(_SLOW_RADIANS_PER_PULSE * (pulses + 1), _LEAST_SLOW_RADIANS) / ticks
    fastest = omegas[omegas < _SLOW_STRENGTHS * strengths].max(initial=by_pulses)
    lines = fast_lines(noise, fastest)
    fastest = (lines[lines * ticks < _FASTEST_LINE_RADIANS] + _LINE_WING_RADIANS / ticks).max(initial=fastest)
    return tuple(int(each.omegas.searchsorted(fastest, "right")) for each in noise)


def fast_lines(noise: Sequence[AxisNoise], above: float) -> Array:
    """The frequencies of the lines `above` this one, for which the first order may not hold."""
    lines = [np.zeros(0)]
    for each in noise if _is_transverse(noise) else ():
        fast = each.omegas > above
        passed = each.variances[fast] / each.omegas[fast] ** 2
        lines.append(each.omegas[fast][passed > _LINE_SHARE * passed.sum()])
    return np.concatenate(lines)


def _is_transverse(noise: Sequence[AxisNoise]) -> bool:
    return any(each.axis != 2 for each in noise)


def _panels_per_tick(slow: Sequence[AxisNoise], detuning: float) -> float:
    rate = max(each.omegas.max(initial=0) for each in slow)
    if _is_transverse(slow):  # Noise along z alone commutes with itself in a delay, however strong it is.
        rate += abs(detuning) + _STRONG_DRAW_SIGMAS * math.sqrt(sum(each.variances.sum() for each in slow))
    return float(rate) / _PANEL_RADIANS


def panel_count(train: RotationTrain, slow: Sequence[AxisNoise], detuning: float) -> float:
    """How many steps `NoiseDraws.propagators` takes."""
    return float(panel_counts(train, _PANELS_PER_PI, _panels_per_tick(slow, detuning))[1].sum())


@dataclass(frozen=True, eq=False)
class NoiseDraws:
    """In draw r, the noise `slow[a]` is b(t) = Re sum_k weights[a][k, r] exp(i w_k t). `shares[r]` sum to 1."""

    slow: tuple[AxisNoise, ...]
    detuning: float
    weights: tuple[Array, ...]
    shares: Array

    def first_order(self, amplitudes: Sequence[Array]) -> Array:
        """The rotation vector of each draw to first order, from each axis's amplitudes A[w, Q], slowest first."""
        turns = [(own.T @ values[: len(own)]).real for own, values in zip(self.weights, amplitudes, strict=True)]
        return np.asarray(np.sum(turns, axis=0))

    def propagators(self, train: RotationTrain, first_order: Array) -> Array:
        """The unitary of each draw. `first_order` is exact, with the detuning, and replaces that of the steps."""
        panels = TimePanels.between(panel_edges(train, _PANELS_PER_PI, _panels_per_tick(self.slow, self.detuning)))
        unitaries, stepped_first_order = su2.from_turns(np.zeros_like(first_order)), np.zeros_like(first_order)
        for block in blocks(len(panels.widths), _PANELS_AT_ONCE):
            turns = self._toggled_noise(train, panels.times[block]) * panels.widths[block, None, None, None]
            early, late = turns[:, 0], turns[:, 1]
            means = (early + late) / 2
            steps = su2.from_turns(means + math.sqrt(3) / 12 * np.cross(late, early))
            unitaries = su2.multiply(su2.product(steps), unitaries)
            stepped_first_order += means.sum(axis=0)
        unitaries = su2.multiply(unitaries, su2.from_turns(first_order - stepped_first_order))
        return su2.multiply(train.frames[:, -1:], unitaries)

    def _toggled_noise(self, train: RotationTrain, times: Array) -> Array:
        """The field in the toggling frame, by panel, Gauss point, draw and direction."""
        field = np.zeros((times.size, len(self.shares), 3))
        field[..., 2] = self.detuning
        for noise, weights in zip(self.slow, self.weights, strict=True):
            phases = np.outer(times, noise.omegas)
            field[..., noise.axis] += np.cos(phases) @ weights.real.copy() - np.sin(phases) @ weights.imag.copy()
        return np.asarray(field.reshape(*times.shape, -1, 3) @ rotations_at(train, times))


def draw_noise(slow: Sequence[AxisNoise], detuning: float, middle: float, count: int) -> NoiseDraws:
    """`middle` is the tick in the middle of the window."""
    weights, shares = [], np.ones(count)
    for noise in slow:
        if not len(noise.omegas):
            weights.append(np.zeros((0, count), dtype=complex))
            continue
        even_terms, odd_terms = _taylor_normals(noise.axis, count)
        shares *= np.exp(-(even_terms[0] ** 2) / 2 * (1 - _WIDENING**-2))
        random = np.random.default_rng(noise.axis)
        cosines, sines = _normals(noise, even_terms, 0, random), _normals(noise, odd_terms, 1, random)
        sizes = np.sqrt(noise.variances) * np.exp(-1j * noise.omegas * middle)
        weights.append(sizes[:, None] * (cosines - 1j * sines))
    return NoiseDraws(tuple(slow), detuning, tuple(weights), shares / shares.sum())


def _normals(noise: AxisNoise, terms: Array, parity: int, random: np.random.Generator) -> Array:
    """A standard normal for each sinusoid and draw, whose parts along the even or odd derivatives of b are `terms`."""
    powers = 2 * np.arange(_TAYLOR_PAIRS) + parity
    derivatives = np.sqrt(noise.variances)[:, None] * (noise.omegas[:, None] / noise.omegas[-1]) ** powers
    directions, triangle = np.linalg.qr(derivatives)
    directions = directions * np.copysign(1, np.diag(triangle))
    normals = random.normal(size=(len(noise.omegas), terms.shape[1]))
    return np.asarray(normals + directions @ (terms[: directions.shape[1]] - directions.T @ normals))


@cache
def _taylor_normals(axis: int, count: int) -> Array:
    """By parity, term and draw: the quantiles of a normal, shuffled. The very first are widened, in Halton's order."""
    quantiles = np.array([NormalDist().inv_cdf((k + 0.5) / count) for k in range(count)])
    random = np.random.default_rng([axis, count])
    normals = random.permuted(np.tile(quantiles / quantiles.std(), (2, _TAYLOR_PAIRS, 1)), axis=-1)
    digits_reversed = [np.base_repr(k, _HALTON_BASES[axis])[::-1] for k in range(count)]
    normals[0, 0, np.argsort(digits_reversed)] = _WIDENING * quantiles
    return np.asarray(normals)
