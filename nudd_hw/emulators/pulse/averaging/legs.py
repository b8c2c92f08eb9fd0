"""How classical noise turns one qubit during a part of its schedule, as matrices that act on the noise's weights.

A leg is cut into short segments. In the frame that follows the noiseless evolution, the noise in a segment is
a vector a(t), which turns the qubit by the fourth-order Magnus vector

    m0 + m1 x m0,    m0 = integral of a dt,    m1 = integral of a (t - centre) / length dt.

Both moments are linear in the weights of the noise's modes.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nudd_hw.arrays import Array, blocks, dagger
from nudd_hw.emulators.pulse.engines import NumpyEngine
from nudd_hw.emulators.pulse.evolution import ANHARMONIC_ALLOWANCE, energy_spread
from nudd_hw.emulators.pulse.fields import NoiseSource, gauss_point_values
from nudd_hw.emulators.pulse.plays import Drive
from nudd_hw.emulators.pulse.steps import DriveSteps, SolutionCache
from nudd_hw.emulators.pulse.system import System

# A delay or a pulse: its first tick, counted from the middle of the window, its length in ticks, and its drive.
Stretch = tuple[float, int, Drive | None]

# The limits below only trade speed against variance. None of them can bias a mean.
# Radians that the noise may turn in a segment of a delay, and of a pulse; and that the frame may turn in a step.
_DELAY_TURN, _PULSE_TURN, _STEP_TURN = 1.0, 0.1, 0.5
_MOST_DELAY_SEGMENTS, _MOST_SEGMENTS_A_PULSE, _MOST_STEPS_A_RUN = 128, 4, 64
# Beyond this many numbers in a leg's matrix (32 MB), neighbouring segments are merged.
_MOST_NUMBERS = 4_000_000
_STEPS_AT_ONCE = 64
_PAULIS = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


@dataclass(frozen=True, eq=False)
class Leg:
    """`unitary` is the noiseless evolution. `moments` is by moment, axis, segment and weight of the noise."""

    unitary: Array
    moments: Array

    @property
    def nbytes(self) -> int:
        return self.moments.nbytes

    @property
    def first_order(self) -> Array:
        """The whole turn to first order in the noise, by axis and weight."""
        return np.asarray(self.moments[0].sum(axis=1))

    def noise_turn(self, weights: Array) -> tuple[Array, Array]:
        """(a, b) of the unitary [[a, -b*], [b, a*]] that precedes the noiseless one, for each row of `weights`."""
        mean, tilt = (self.moments.reshape(-1, weights.shape[1]) @ weights.T).reshape(2, 3, -1, len(weights))
        x, y, z = (mean[k] + tilt[k - 2] * mean[k - 1] - tilt[k - 1] * mean[k - 2] for k in range(3))
        angle = np.sqrt(x * x + y * y + z * z) + np.finfo(float).tiny
        scale = np.sin(angle / 2) / angle
        a, b = np.cos(angle / 2) - 1j * (scale * z), scale * y - 1j * (scale * x)
        total_a, total_b = a[0], b[0]
        for next_a, next_b in zip(a[1:], b[1:], strict=True):
            total_a, total_b = next_a * total_a - next_b.conj() * total_b, next_b * total_a + next_a.conj() * total_b
        return total_a, total_b


def toggled(unitaries: Array) -> Array:
    """R, such that U^dagger sigma_d U = sum over c of R[c, d] sigma_c on the two lowest levels."""
    inner = unitaries[..., None, :2, :2]
    return np.asarray(np.einsum("cij,...dji->...cd", _PAULIS, dagger(inner) @ _PAULIS @ inner).real / 2)


class LegBuilder:
    """For one qubit alone, with its levels, detuning and wrong angles."""

    def __init__(self, system: System, sources: Sequence[NoiseSource], dt: float, cache: SolutionCache) -> None:
        self.system, self.sources, self.dt, self.cache = system, sources, dt, cache
        self.hamiltonian = system.static + system.anharmonic
        self.frequencies = np.concatenate([source.frequencies for source in sources])
        self._detuning = energy_spread(system.static)
        self._anharmonic_rate = energy_spread(system.anharmonic) / ANHARMONIC_ALLOWANCE
        self._drive_spreads = np.array([energy_spread(drive) for drive in system.drives])
        self._strength = sum(source.strength for source in sources)
        self._transverse = any(source.transverse for source in sources)
        # Noise that keeps one direction commutes with itself, so one segment is exact for a whole delay.
        one_direction = len({source.axis for source in sources}) == 1 and not (self._transverse and self._detuning)
        self._delay_rate = 0.0 if one_direction else self._detuning + sum(source.rate for source in sources)
        self._label = f"segment {[source.stream for source in sources]}"

    def leg(self, stretches: Sequence[Stretch]) -> Leg:
        ticks = sum(length for _, length, _ in stretches)
        segments = [segment for stretch in stretches for segment in self._segments(stretch, ticks)]
        numbers_a_segment = 2 * 3 * 2 * len(self.frequencies)
        merged = math.ceil(len(segments) / max(_MOST_NUMBERS // numbers_a_segment, 1))
        moments = np.zeros((2, 3, math.ceil(len(segments) / merged), len(self.frequencies)), dtype=complex)
        unitary = np.eye(len(self.hamiltonian), dtype=complex)
        for number, (start, segment) in enumerate(segments):
            # Merged segments keep only their first moments, which add.
            kept = slice(2 if merged == 1 else 1)
            placed = toggled(unitary) @ segment.moments[kept] * np.exp(1j * self.frequencies * start)
            moments[kept, :, number // merged] += placed
            unitary = segment.unitary @ unitary
        # The field is the real part of weight times mode, so an imaginary weight meets minus the imaginary part.
        return Leg(unitary, moments.conj().view(float))

    def _segments(self, stretch: Stretch, leg_ticks: int) -> list[tuple[float, "_SolvedSegment"]]:
        """Each with its start in seconds."""
        first, ticks, drive = stretch
        start, seconds = first * self.dt, ticks * self.dt
        if drive is None:
            wanted = min(seconds * self._delay_rate / _DELAY_TURN, _MOST_DELAY_SEGMENTS * ticks / leg_ticks)
            count = max(math.ceil(wanted), 1)
            frame_rate = self._detuning if self._transverse else 0.0
            idle = _equal_steps(np.zeros((1, len(self.system.drives))), np.array([seconds / count]), frame_rate)
            segment = self._solved(idle)
            return [(start + k * seconds / count, segment) for k in range(count)]
        rates = np.maximum(self._detuning + np.abs(drive.values) @ self._drive_spreads, self._anharmonic_rate)
        steps = _equal_steps(drive.values, drive.ticks * self.dt, rates)
        count = min(math.ceil(seconds * self._strength / _PULSE_TURN), _MOST_SEGMENTS_A_PULSE, len(steps.seconds))
        starts = start + np.cumsum(steps.seconds) - steps.seconds
        return [
            (float(starts[part[0]]), self._solved(DriveSteps(steps.amplitudes[part], steps.seconds[part])))
            for part in np.array_split(np.arange(len(starts)), count)
        ]

    def _solved(self, steps: DriveSteps) -> "_SolvedSegment":
        inputs = [self.hamiltonian, self.system.drives, steps.amplitudes, steps.seconds]
        return self.cache.get(self._label, inputs, lambda: self._solve(steps))

    def _solve(self, steps: DriveSteps) -> "_SolvedSegment":
        fine = steps.at_gauss_points()
        solution = NumpyEngine().solve(self.hamiltonian, self.system.drives, fine.amplitudes, fine.seconds)
        at_points = np.s_[:, :2]  # Each step's third entry is its end.
        frames = toggled(solution.reshape(-1, 3, *solution.shape[1:])[at_points])
        places = np.cumsum(fine.seconds).reshape(-1, 3)[at_points] / steps.seconds.sum() - 0.5
        shares = np.stack([np.ones_like(places), places]) * steps.seconds[:, None] / 2
        centres = np.cumsum(steps.seconds) - steps.seconds / 2
        moments = []
        for source in self.sources:
            factors = np.einsum("msp,spc->mcsp", shares, frames[..., source.axis])
            total = np.zeros((2, 3, len(source.frequencies)), dtype=complex)
            for part in blocks(len(centres), _STEPS_AT_ONCE):
                values = gauss_point_values(source.frequencies, centres[part], steps.seconds[part])
                total += np.tensordot(factors[:, :, part], values, axes=2)
            moments.append(total * np.sqrt(source.variances))
        return _SolvedSegment(solution[-1], np.concatenate(moments, axis=-1))


@dataclass(frozen=True, eq=False)
class _SolvedSegment:
    """In the frame and on the clock of its own start. `moments` is by moment, axis and complex mode."""

    unitary: Array
    moments: Array

    @property
    def nbytes(self) -> int:
        return self.moments.nbytes


def _equal_steps(amplitudes: Array, seconds: Array, rates: Array | float) -> DriveSteps:
    """Each run of constant drive, cut into steps in which the frame turns little."""
    counts = np.clip(np.ceil(seconds * rates / _STEP_TURN), 1, _MOST_STEPS_A_RUN).astype(np.int64)
    return DriveSteps(np.repeat(amplitudes, counts, axis=0), np.repeat(seconds / counts, counts))
