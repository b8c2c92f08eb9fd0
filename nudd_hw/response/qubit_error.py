"""The error that one qubit's own noise leaves after its pulses."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.response import su2
from nudd_hw.response.amplitudes import loss_map, qubit_amplitudes
from nudd_hw.response.draws import AxisNoise, NoiseDraws, draw_noise, fast_lines, panel_count, slow_counts
from nudd_hw.response.trains import RotationTrain

# Work is counted in terms of a sum, each about 50 ns, so that what is left out is the same on any machine.
CALL_WORK = 15_000
_WORK_PER_DRAWN_STEP = 5
_PLACING_WORK_PER_PULSE = 50


class QubitError(NamedTuple):
    """What one train does: its unitary under the detuning alone, each axis's amplitudes A[w, Q], and for each draw
    its unitary and its rotation vector to first order."""

    static: Array
    amplitudes: tuple[Array, ...]
    drawn: Array
    drawn_first_order: Array


def levelled(loss: float, further: float, mixed: float) -> float:
    """`loss`, and then a first-order loss from fast noise, which draws it towards that of a `mixed` state."""
    return loss - (mixed - loss) * math.expm1(-further / mixed)


@dataclass(frozen=True, eq=False)
class QubitNoise:
    """In rad a tick, during a `window` with this many `pulses`. With no `draw_count`, spectra count to first order.

    Losses are the chance to leave the ground state if `prepared`, and else the chance of any Pauli error.
    """

    axes: tuple[AxisNoise, ...]
    detuning: float
    window: tuple[int, int]
    pulses: int
    prepared: bool
    draw_count: int

    @property
    def mixed(self) -> float:
        """The loss of a qubit that keeps nothing."""
        return 1 / 2 if self.prepared else 3 / 4

    @cached_property
    def _slow(self) -> tuple[AxisNoise, ...]:
        """What is drawn: nothing, or a part of each axis."""
        counts = slow_counts(self.axes, self.detuning, self.window[1] - self.window[0], self.pulses)
        if not self.draw_count or not any(counts):
            return ()
        return tuple(
            AxisNoise(noise.axis, noise.omegas[:count], noise.variances[:count])
            for noise, count in zip(self.axes, counts, strict=True)
        )

    @property
    def has_undrawn_line(self) -> bool:
        """Whether a line is too fast to be drawn, and so misses its products with the rest of the noise."""
        fastest = max((noise.omegas.max(initial=0) for noise in self._slow), default=0.0)
        return bool(len(self.axes) > 1 or self.detuning) and len(fast_lines(self.axes, fastest)) > 0

    @cached_property
    def _draws(self) -> NoiseDraws | None:
        return draw_noise(self._slow, self.detuning, sum(self.window) / 2, self.draw_count) if self._slow else None

    def work(self, train: RotationTrain) -> float:
        """Of `error`."""
        pulses = len(train.starts)
        steps = max((len(shape.ticks) for shape in train.shapes if shape.length), default=0)
        different_pulses = len(train.shapes) if steps else 0
        work = CALL_WORK + 10.0 * pulses
        for noise in self.axes:
            modes = len(noise.omegas)
            work += CALL_WORK / 2 + pulses * modes + different_pulses * (CALL_WORK / 2 + 3 * steps * modes)
            work += pulses * (_PLACING_WORK_PER_PULSE + modes) if steps else 0
        if self._slow:
            slow_modes = sum(len(noise.omegas) for noise in self._slow)
            per_panel = _WORK_PER_DRAWN_STEP * self.draw_count + 2 * slow_modes
            work += 2 * CALL_WORK + panel_count(train, self._slow, self.detuning) * per_panel
        return work

    def no_error(self, ideal: RotationTrain) -> QubitError:
        """What the ideal pulses do with no noise."""
        target = ideal.frames[:, -1:]
        return QubitError(target, tuple(np.zeros((len(a.omegas), 3)) for a in self.axes), target, np.zeros((1, 3)))

    def error(self, train: RotationTrain) -> QubitError:
        static = train.propagators(np.ones(1), np.array([self.detuning]))
        values = tuple(qubit_amplitudes(train, noise.axis, noise.omegas) for noise in self.axes)
        if not self._draws:
            return QubitError(static, values, static, np.zeros((1, 3)))
        first_order = self._draws.first_order(values)
        detuned = self.detuning * qubit_amplitudes(train, 2, np.zeros(1)).real if self.detuning else 0.0
        return QubitError(static, values, self._draws.propagators(train, first_order + detuned), first_order)

    def loss(self, before: QubitError, after: QubitError) -> float:
        """From the difference between two errors."""
        static = su2.error_vectors(su2.multiply(su2.inverse(before.static), after.static))
        loss, slow, fast = float(self._chances(static)[0]), 0.0, 0.0
        for number, noise in enumerate(self.axes):
            by_mode = noise.variances * self._chances((after.amplitudes[number] - before.amplitudes[number]) / 2)
            drawn_modes = len(self._slow[number].omegas) if self._slow else 0
            slow += float(by_mode[:drawn_modes].sum())
            fast += float(by_mode[drawn_modes:].sum())
        if self._draws:
            drawn = self._chances(su2.error_vectors(su2.multiply(su2.inverse(before.drawn), after.drawn)))
            first_order = self._chances(static + (after.drawn_first_order - before.drawn_first_order) / 2)
            loss = min(_controlled_mean(drawn, first_order, loss + slow, self._draws.shares), 1.0)
        return levelled(loss, fast, self.mixed)

    def _chances(self, error_vectors: Array) -> Array:
        seen = error_vectors @ loss_map(1, 1, True).T if self.prepared else error_vectors
        return np.asarray((np.abs(seen) ** 2).sum(axis=-1))


def _controlled_mean(values: Array, controls: Array, true_control_mean: float, shares: Array) -> float:
    """The mean of `values`, corrected by how far the draws miss the known mean of `controls`.

    Where the first order is all there is, the two are equal and the result is exact. The slope is held within the
    range that keeps the result positive.
    """
    mean, control_mean = float(shares @ values), float(shares @ controls)
    if not control_mean:
        return mean + true_control_mean
    deviations = controls / control_mean - 1
    spread = float(shares @ deviations**2)
    explained = float(np.clip(shares @ (deviations * (values - mean)) / spread, 0, mean)) if spread else 0.0
    return mean + explained * (true_control_mean / control_mean - 1)
