"""What one qubit's signs cost: exactly under wrong angles and detuning, and to first order in the band."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nudd_hw.arrays import Array, blocks
from nudd_hw.response import su2
from nudd_hw.response.amplitudes import amplitudes, band_nodes
from nudd_hw.response.trains import ROUGH_STEPS, RotationTrain, instant_train, played_train
from nudd_hw.schedule.rows import DECOUPLE
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.spec.options import CompileOptions

# With more rotations than this, signs follow the best of a few fixed rules.
MAX_SEARCHED = 20_000
# A detuning that turns the qubit by more radians than this between echoes scrambles the pulses' errors, whatever
# their signs. The design is then for the smaller detunings, at which signs do help.
_SCRAMBLING, _FALLBACK = 8.0, 1.5
_MAX_BAND_RADIANS = 64
_CHUNK = 2**16
# Phases are compared as whole numbers, with this many steps in a half turn.
_HALF_TURN = 2**30


@dataclass(frozen=True, eq=False)
class Rotations:
    """One qubit's rotations. Number k starts at row `firsts[k]`, and is like number `examples[kinds[k]]`.

    `axes[k]` numbers the axis of a pi rotation, whose sign is free, and is -1 for all others.
    """

    firsts: Array
    sizes: Array
    kinds: Array
    examples: Array
    axes: Array


def _equal_entries(*columns: Array) -> tuple[Array, Array]:
    """Group the entries that agree in all columns of whole numbers: each group's first entry, and each one's group."""
    digits = tuple(column.astype(np.int64) for column in columns)
    keys = np.ravel_multi_index(digits, [int(column.max(initial=0)) + 1 for column in digits])
    _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
    return firsts, groups


def rotations_of(schedule: Schedule, qubit: int) -> Rotations:
    rows = schedule.rows_of(qubit)
    firsts = np.flatnonzero(np.diff(rows["rotation"], prepend=-1))
    sizes, heads = np.diff(firsts, append=len(rows)), np.take(rows, firsts)
    # Only pi rotations are made composite.
    is_pi = (sizes > 1) | (np.abs(heads["angle"] - math.pi) < 1e-12)
    free = is_pi & (heads["role"] == DECOUPLE) & ~schedule.about_z(heads)
    phases = np.rint(heads["phase"] / math.pi * _HALF_TURN).astype(np.int64)
    examples, kinds = _equal_entries(heads["waveform"], sizes, free, phases)
    # Phases that differ by a half turn are the two signs of one axis.
    directions = phases[examples] % _HALF_TURN
    free_directions = np.unique(directions[free[examples]])
    axis_of_kind = free_directions.searchsorted(directions)
    axes = np.where(free, axis_of_kind[kinds], -1)
    return Rotations(firsts, sizes, kinds, examples, axes)


@dataclass(frozen=True, eq=False)
class SignModel:
    """The cost of a choice of signs is the squared length of its error vector: an infidelity.

    The vector's first entries are the exact errors of the cases, each a wrong angle, a detuning and a
    duration. The rest, linear in the signs, are the errors that noise in the band makes during pulses.
    """

    rotations: Rotations
    pulses: Array  # [(a, b), kind, case]
    gaps: Array  # [rotation, schedule]: the delay before it
    detunings: Array  # [schedule, case of that schedule], in rad a tick
    closing: Array  # [(a, b), case]: the last delay, then the inverse of the ideal sequence
    weights: Array  # [case]
    band: Array  # [rotation, entry]

    @property
    def static_size(self) -> int:
        return 3 * len(self.weights)

    def _delays(self, part: slice) -> Array:
        phases = self.gaps[part, :, None] * self.detunings
        return np.asarray(np.exp(-0.5j * phases.reshape(len(phases), -1)))

    @cached_property
    def _plus(self) -> Array:
        """Each rotation with the delay before it, at sign plus."""
        return np.asarray(self.pulses[:, self.rotations.kinds] * self._delays(slice(None)))

    def _vectors(self, unitaries: Array) -> Array:
        vectors = su2.error_vectors(su2.multiply(self.closing, unitaries)) * self.weights[:, None]
        return vectors.reshape(len(vectors), -1)

    def errors(self, signs: Array) -> Array:
        """The error vector for each row of signs."""
        step = max(_CHUNK // len(signs) // len(self.weights), 2)
        products = []
        for first in range(0, signs.shape[1], step):
            part = slice(first, first + step)
            a, b = (self.pulses[:, self.rotations.kinds[part]] * self._delays(part))[:, :, None]
            signed = b * signs[:, part].T[:, :, None]
            products.append(su2.product(np.array([np.broadcast_to(a, signed.shape), signed])))
        return np.hstack([self._vectors(su2.product(np.stack(products, axis=1))), signs @ self.band])

    def flips(self, signs: Array, chosen: Array) -> tuple[Array, Array]:
        """The error vector, and its exact change when any one of the `chosen` signs is flipped."""
        steps = self._plus.copy()
        steps[1] *= signs[:, None]
        running = su2.running_products(steps)
        flipped = steps[:, chosen] * np.array([1, -1])[:, None, None]
        rest = su2.multiply(running[:, -1:], su2.inverse(running[:, chosen + 1]))
        static = self._vectors(running[:, -1:])[0]
        changes = self._vectors(su2.multiply(rest, su2.multiply(flipped, running[:, chosen]))) - static
        return np.append(static, signs @ self.band), np.hstack([changes, -2 * signs[chosen, None] * self.band[chosen]])


def design_detuning(ideal: RotationTrain, dt: float, options: CompileOptions) -> tuple[float, float]:
    """The largest detuning that signs are chosen for, in rad a tick, and the most it turns the qubit between echoes."""
    delays = np.diff(ideal.starts, prepend=ideal.span[0], append=ideal.span[1])
    unechoed, turned = 1.0, np.zeros((3, 1))
    for block in blocks(len(delays)):
        a, b = ideal.frames[:, block]
        z_axes = np.array([-2 * (a * b).real, -2 * (a * b).imag, abs(a) ** 2 - abs(b) ** 2])
        turned = turned[:, -1:] + np.cumsum(z_axes * delays[block], axis=1)
        unechoed = max(float(np.linalg.norm(turned, axis=0).max()), unechoed)
    radians = math.tau * options.detuning * dt * unechoed
    if radians > (_SCRAMBLING if len(delays) <= MAX_SEARCHED // 10 else _FALLBACK):
        radians = _FALLBACK
    return radians / unechoed, radians


def design_band(schedule: Schedule, pulses: int, options: CompileOptions) -> float:
    """In rad a tick. Above about one radian for each pulse, the sequence itself lets the noise through."""
    radians = min(max(pulses, math.tau), _MAX_BAND_RADIANS)
    return min(math.tau * options.band * schedule.dt, radians / schedule.length)


def sign_model(
    schedules: Sequence[Schedule], qubit: int, rotations: Rotations, options: CompileOptions, *, with_band: bool = True
) -> SignModel:
    """For schedules that differ only in their duration."""
    searched = len(rotations.firsts) <= MAX_SEARCHED
    instants = [instant_train(schedule, qubit) for schedule in schedules]
    detunings, radians = np.transpose([design_detuning(train, schedules[0].dt, options) for train in instants])
    gains, shares, weights = design_cases(options, radians.max(), dense=searched)
    ideal = instants[0].frames
    gaps, last_gaps, bands = [], [], []
    for schedule in schedules:
        train = played_train(schedule, qubit, ROUGH_STEPS)
        starts, ends = train.starts[rotations.firsts], train.ends[rotations.firsts + rotations.sizes - 1]
        gaps.append(starts - np.append(0, ends[:-1]))
        last_gaps.append(schedule.length - ends[-1])
        firsts, sizes = rotations.firsts[rotations.examples], rotations.sizes[rotations.examples]
        kinds = [train.part(slice(first, first + size)) for first, size in zip(firsts, sizes, strict=True)]
        if searched and with_band:
            frames = su2.bloch_rotations(ideal[:, rotations.firsts])
            bands.append(_band_errors(kinds, rotations, frames, starts, schedule, options))
    rates = np.outer(detunings, shares)
    pulses = np.stack([kind.propagators(np.tile(gains, len(rates)), rates.ravel()) for kind in kinds], axis=1)
    last = su2.from_turns(np.outer(rates * np.array(last_gaps)[:, None], [0, 0, 1]))
    band = np.hstack([np.zeros((len(starts), 0)), *bands]) / math.sqrt(len(schedules))
    scale = np.sqrt(np.tile(weights, len(schedules)) * (2 / 3) / len(schedules))
    closing = su2.multiply(su2.inverse(ideal[:, -1:]), last)
    return SignModel(rotations, pulses, np.transpose(gaps), rates, closing, scale, band)


def design_cases(options: CompileOptions, radians: float, *, dense: bool = True) -> tuple[Array, Array, Array]:
    """Factors on the angles, shares of the largest detuning, and weights that add up to 1."""
    if not dense:
        return 1 + options.flip_error * np.array([1, -1, 0.3]), np.array([1, 0.3, -0.6]), np.full(3, 1 / 3)
    angles = np.array([-1, -0.5, 0, 0.5, 1] if options.flip_error else [0])
    side = max(math.ceil(radians - 1e-6), 2) if radians else 0
    shares = np.arange(-side, side + 1) / max(side, 1)
    # A third of the weight is on resonance, where a well-tuned qubit is.
    weights = np.tile(np.where(shares, 1, max(side, 1)), len(angles))
    return 1 + options.flip_error * angles.repeat(len(shares)), np.tile(shares, len(angles)), weights / weights.sum()


def _band_errors(
    kinds: list[RotationTrain],
    rotations: Rotations,
    frames: Array,
    starts: Array,
    schedule: Schedule,
    options: CompileOptions,
) -> Array:
    """The part of each rotation's amplitudes that changes with its sign."""
    cutoff = design_band(schedule, len(starts), options)
    omegas, weights = band_nodes(cutoff, schedule.length)
    plus = np.array([amplitudes([kind], np.arange(3)[:, None], omegas) for kind in kinds])
    # Flipping a sign is a half turn of the pulse about Z, which negates the entries between Z and X or Y.
    odd = plus * np.array([[0, 0, 1], [0, 0, 1], [1, 1, 0]])
    # The noise counts as being as strong as its band is wide, up to a turn in the window.
    strength = min(cutoff, math.tau / schedule.length)
    odd *= strength * np.sqrt(weights / 6)[:, None, None] * np.array([options.transverse_noise] * 2 + [1])[:, None]
    placed = (odd[rotations.kinds] @ frames[:, None]) * np.exp(1j * np.outer(starts, omegas))[..., None, None]
    entries = placed.reshape(len(starts), -1).view(float)
    return np.asarray(entries[:, np.abs(entries).max(axis=0) > 1e-12])
