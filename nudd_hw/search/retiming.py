"""Moving pulses to where the noise harms least.

An amplitude is A(w) = fixed(w) + sum_k C_k(w) exp(i w t_k), and C_k does not depend on the times t, whatever the
pulses' shapes and phases. The loss is a sum of squares of such amplitudes, so Levenberg-Marquardt steps apply.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.response import su2
from nudd_hw.response.amplitudes import amplitudes, plane_waves
from nudd_hw.response.draws import AxisNoise
from nudd_hw.response.trains import RotationTrain
from nudd_hw.search.problem import SearchProblem
from nudd_hw.search.scoring import static_detuning

# The descent ends when a step gains less than this share of the loss.
_LEAST_GAIN = 3e-4
_DAMPING_FALL, _DAMPING_RISE, _MOST_REJECTIONS = 4.0, 5.0, 12
# A gap at its limit is held there by a spring that is this much stiffer than anything else.
_STIFFNESS = 1e6
# Slower modes count as this slow, in radians a window: the amplitudes divide by the frequency.
_SLOWEST_RADIANS = 1e-5
# A component with less than this share of the largest is zero but for rounding.
_ROUNDING = 1e-9


class _WeightedAmplitudes(NamedTuple):
    """fixed[Q, w] + sum_k by_pulse[Q, w, k] exp(i radians[w] t_k), with t as shares of the window."""

    lane: int
    radians: Array
    fixed: Array
    by_pulse: Array


@dataclass(frozen=True, eq=False)
class TimingModel:
    """The loss as a function of the times, which are shares of the window, in one row for each lane.

    `zz` has two lanes and the loss if their ZZ acted all the time. `floor` is the loss that no timing changes.
    """

    terms: tuple[_WeightedAmplitudes, ...]
    zz: tuple[tuple[int, int, float], ...]
    floor: float

    @property
    def work(self) -> int:
        """The complex numbers that one step handles."""
        return sum(term.by_pulse.size for term in self.terms)

    def expansion(self, times: Array) -> tuple[float, Array, Array]:
        """With residuals r and their derivatives J: the loss |r|^2, J^T r and J^T J, over the flattened times."""
        lanes, count = times.shape
        loss, slope, curvature = self.floor, np.zeros((lanes, count)), np.zeros((lanes, count, lanes, count))
        for lane, radians, fixed, by_pulse in self.terms:
            parts = by_pulse * plane_waves(np.outer(radians, times[lane]))
            residuals = (fixed + parts.sum(axis=-1)).ravel()
            derivatives = (parts * (1j * radians[:, None])).reshape(-1, count)
            stacked = np.concatenate([derivatives.real, derivatives.imag])
            loss += float(np.vdot(residuals, residuals).real)
            slope[lane] += (residuals.conj() @ derivatives).real
            curvature[lane, :, lane] += stacked.T @ stacked
        for first, second, weight in self.zz:
            left, derivatives = _zz_left(times, first, second)
            loss += weight * left**2
            slope += weight * left * derivatives
            curvature += weight * np.multiply.outer(derivatives, derivatives)
        return loss, slope.ravel(), curvature.reshape(times.size, times.size)


def _zz_left(times: Array, first: int, second: int) -> tuple[float, Array]:
    """The mean of the product of two lanes' signs, and its derivative by each time."""
    both = np.concatenate([times[first], times[second]])
    rising = np.argsort(both, kind="stable")
    signs = (-1.0) ** np.arange(len(both) + 1)
    changes, derivatives = np.empty(len(both)), np.zeros(times.shape)
    changes[rising] = 2 * signs[:-1]
    derivatives[[first, second]] = changes.reshape(2, -1)
    return float(signs @ np.diff(both[rising], prepend=0, append=1)), derivatives


def timing_model(
    problem: SearchProblem, trains: list[RotationTrain], count: int, parts: int, unseen_share: float, floor: float
) -> TimingModel:
    """For each group's train, whose first `count` pulses of `parts` parts move. Unseen noise counts by its share."""
    terms: list[_WeightedAmplitudes] = []
    for own, train in zip(problem.threats, trains, strict=True):
        noises = [*own.noise.axes, static_detuning(own, problem.ticks)]
        if own.unseen:
            noises.append(AxisNoise(own.unseen.axis, own.unseen.omegas, unseen_share * own.unseen.variances))
        for noise in _by_axis(noises):
            omegas = np.maximum(noise.omegas, _SLOWEST_RADIANS / problem.ticks)
            fixed, by_pulse = _split_amplitudes(train, noise.axis, omegas, count, parts)
            weights = np.sqrt(len(own.group.members) * np.outer(own.group.harm, noise.variances) / 4)
            fixed, by_pulse = weights * fixed, weights[..., None] * by_pulse
            sizes = np.abs(by_pulse * omegas[:, None]).max(axis=(1, 2))
            if (kept := sizes > _ROUNDING * sizes.max()).any():
                terms.append(_WeightedAmplitudes(own.group.lane, omegas * problem.ticks, fixed[kept], by_pulse[kept]))
    zz = []
    for coupling in problem.sample.couplings:
        first, second = (problem.sample.groups[group].lane for group in coupling.groups)
        zz.append((first, second, float(coupling.weights[-1]) * problem.duration**2))
    return TimingModel(tuple(terms), tuple(zz), floor)


def _by_axis(noises: list[AxisNoise]) -> Iterator[AxisNoise]:
    for axis in sorted({noise.axis for noise in noises}):
        along = [(noise.omegas, noise.variances) for noise in noises if noise.axis == axis]
        omegas, variances = np.concatenate(along, axis=1)
        if variances.any():
            yield AxisNoise(axis, omegas[variances > 0], variances[variances > 0])


def _split_amplitudes(train: RotationTrain, axis: int, omegas: Array, count: int, parts: int) -> tuple[Array, Array]:
    """fixed[Q, w] and C[Q, w, k], in ticks. A pulse ends the delay before it, starts the next, and adds its own."""
    axes, frames = np.array([[axis]]), su2.bloch_rotations(train.frames)
    by_pulse, centres = np.empty((count, len(omegas), 3), dtype=complex), np.empty(count)
    own_amplitudes: dict[bytes, Array] = {}
    for number, (first, after) in enumerate(pairwise(range(0, count * parts + 1, parts))):
        pulse = train.part(slice(first, after))
        if pulse.key not in own_amplitudes:
            own_amplitudes[pulse.key] = amplitudes([pulse], axes, omegas)[:, 0]
        half_width = pulse.span[1] / 2
        early = np.exp(-1j * omegas * half_width)[:, None]
        delays = (frames[first, axis] * early - frames[after, axis] / early) / (1j * omegas[:, None])
        by_pulse[number] = delays + early * (own_amplitudes[pulse.key] @ frames[first])
        centres[number] = train.starts[first] + half_width
    moving = np.einsum("kwq,kw->wq", by_pulse, np.exp(1j * np.outer(centres, omegas)))
    return (amplitudes([train], axes, omegas)[:, 0] - moving).T, by_pulse.transpose(2, 1, 0)


def least_gaps(count: int, spacing: float) -> Array:
    """From the window's start to the first centre, between centres, and on to its end."""
    return np.asarray(spacing * np.concatenate([[0.5], np.ones(count - 1), [0.5]]))


def spread_out(times: Array, spacing: float) -> Array:
    """Times near these whose centres are at least `spacing` apart. The gaps that have room give way."""
    least = least_gaps(times.shape[1], spacing)
    spare = np.maximum(np.diff(times, prepend=0, append=1) - least, 0)
    gaps = least + spare * (1 - least.sum()) / spare.sum(axis=1, keepdims=True)
    return np.asarray(np.cumsum(gaps, axis=1)[:, :-1])


def descend(model: TimingModel, start: Array, spacing: float, steps: int) -> tuple[float, Array]:
    """The loss and the times after at most so many steps towards a local minimum, with centres `spacing` apart."""
    times = spread_out(start, spacing)
    loss, slope, curvature = model.expansion(times)
    damping, rejections = loss * times.shape[1] ** 2 + 1e-300, 0
    for _ in range(steps):
        trial = spread_out(times + _step(times, slope, curvature + damping * np.eye(times.size), spacing), spacing)
        expansion = model.expansion(trial)
        if expansion[0] < loss:
            is_done = loss - expansion[0] < _LEAST_GAIN * loss and damping < loss * times.shape[1]
            times, (loss, slope, curvature) = trial, expansion
            damping, rejections = damping / _DAMPING_FALL, 0
        else:
            damping, rejections = damping * _DAMPING_RISE, rejections + 1
            is_done = rejections == _MOST_REJECTIONS
        if is_done:
            break
    return loss, times


def _step(times: Array, slope: Array, curvature: Array, spacing: float) -> Array:
    """The Gauss-Newton step, in which gaps that would become too short end at their limit."""
    lanes, count = times.shape
    spare = (np.diff(times, prepend=0, append=1) - least_gaps(count, spacing)).ravel()
    curvature = curvature + 1e-14 * np.diag(np.diag(curvature))  # Rounding must not make it singular.
    step, held = np.linalg.solve(curvature, -slope), np.zeros(len(spare), dtype=bool)
    for _ in range(3):
        too_short = (spare + np.diff(step.reshape(times.shape), prepend=0, append=0).ravel() < 0) & ~held
        if not too_short.any():
            break
        held |= too_short
        rows = np.kron(np.eye(lanes), np.diff(np.eye(count), axis=0, prepend=0, append=0))[held]
        spring = _STIFFNESS * np.diag(curvature).max()
        step = np.linalg.solve(curvature + spring * rows.T @ rows, -slope - spring * spare[held] @ rows)
    return np.asarray(step.reshape(times.shape))
