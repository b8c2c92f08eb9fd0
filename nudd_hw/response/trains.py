"""One qubit's pulses as rotations in time: as played, or with some of their faults taken away."""

import hashlib
import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from nudd_hw.arrays import Array, blocks
from nudd_hw.response import su2
from nudd_hw.schedule.rows import PREPARE, slot_spans
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.schedule.waveform import Waveform

EXACT_STEPS = 4096
ROUGH_STEPS = 64


@dataclass(frozen=True, eq=False)
class RotationSteps:
    """A pulse at phase 0: for `ticks[k]` ticks the qubit turns steadily, by the rotation vector `turns[k]`."""

    ticks: Array
    turns: Array

    @cached_property
    def length(self) -> float:
        return float(self.ticks.sum())

    @cached_property
    def unitary(self) -> Array:
        return su2.product(su2.from_turns(self.turns))

    @cached_property
    def before_steps(self) -> Array:
        """The unitary so far at the start of each step."""
        return su2.running_products(su2.from_turns(self.turns))[:, :-1]

    def disturbed(self, gains: Array, detunings: Array) -> Array:
        """The unitary for each pair of a factor on the drive and a detuning in rad a tick."""
        turns = self.turns[:, None] * gains[:, None]
        turns[..., 2] += np.outer(self.ticks, detunings)
        return su2.product(su2.from_turns(turns))


@dataclass(frozen=True, eq=False)
class RotationTrain:
    """Pulse k is `shapes[kinds[k]]` at `phases[k]` from tick `starts[k]`. Noise acts during `span`."""

    starts: Array
    phases: Array
    kinds: Array
    shapes: tuple[RotationSteps, ...]
    span: tuple[float, float]

    @cached_property
    def ends(self) -> Array:
        return np.asarray(self.starts + np.array([shape.length for shape in self.shapes])[self.kinds])

    @cached_property
    def key(self) -> bytes:
        """Equal for trains that play the same rotations, up to the last digits of their samples."""
        shapes = [part for shape in self.shapes for part in (shape.ticks, shape.turns.round(14) + 0.0)]
        parts = [np.array(self.span, dtype=float), self.starts, self.phases, self.kinds, *shapes]
        return hashlib.sha1(b"|".join(part.tobytes() for part in parts), usedforsecurity=False).digest()

    @cached_property
    def frames(self) -> Array:
        """The control unitary before each pulse, and after the last."""
        unitaries = np.array([shape.unitary for shape in self.shapes], dtype=complex).reshape(-1, 2).T
        frames = np.empty((2, len(self.kinds) + 1), dtype=complex)
        frames[:, 0] = 1, 0
        for block in blocks(len(self.kinds)):
            pulses = unitaries[:, self.kinds[block]]
            pulses[1] *= np.exp(1j * self.phases[block])
            before_block, after_each_pulse = frames[:, block.start, None], frames[:, 1:]
            after_each_pulse[:, block] = su2.multiply(su2.running_products(pulses)[:, 1:], before_block)
        return frames

    def propagators(self, gains: Array, detunings: Array) -> Array:
        """The exact unitary of the whole span, for each pair as in `RotationSteps.disturbed`."""
        shapes = [shape.disturbed(gains, detunings) for shape in self.shapes]
        identity = [np.ones(len(gains)), np.zeros(len(gains))]
        unitaries = np.array([*shapes, identity], dtype=complex).swapaxes(0, 1)
        # Each delay goes with the pulse after it, and the last one with the identity.
        pulses = unitaries[:, np.append(self.kinds, len(shapes))]
        pulses[1, :-1] *= np.exp(1j * self.phases)[:, None]
        gaps = np.append(self.starts, self.span[1]) - np.append(self.span[0], self.ends)
        return su2.product(pulses * np.exp(-0.5j * np.outer(gaps, detunings)))

    def part(self, pulses: slice) -> "RotationTrain":
        """Some of the pulses alone, from tick 0."""
        starts, end = self.starts[pulses], float(self.ends[pulses][-1])
        kinds, used = self.kinds[pulses], np.unique(self.kinds[pulses])
        shapes = tuple(self.shapes[kind] for kind in used)
        return RotationTrain(
            starts - starts[0], self.phases[pulses], used.searchsorted(kinds), shapes, (0, end - starts[0])
        )

    def with_gain(self, gain: float) -> "RotationTrain":
        return replace(self, shapes=tuple(_with_gain(shape, gain) for shape in self.shapes))


@lru_cache(maxsize=1024)
def _with_gain(shape: RotationSteps, gain: float) -> RotationSteps:
    """The same object each time, so that what is known of it serves a whole sweep."""
    return RotationSteps(shape.ticks, shape.turns * gain)


@lru_cache(maxsize=1024)
def _steps(waveform: Waveform, anharmonicity: float, most: int) -> RotationSteps:
    """`anharmonicity` is in rad a tick, and 0 for two levels. Over `most` steps are averaged down to that."""
    samples = waveform.envelope()
    samples = samples * (waveform.angle / samples.real.sum())
    turns = np.zeros((len(samples), 3))
    if waveform.axis == "z":
        turns[:, 2] = samples.real
    else:
        turns[:, 0], turns[:, 1] = samples.real, samples.imag
        if anharmonicity:
            # The drive pushes level 1 away from level 2. DRAG's Q part is there to cancel this.
            turns[:, 2] = np.abs(samples) ** 2 / (2 * anharmonicity)
    firsts = np.flatnonzero(np.append(True, samples[1:] != samples[:-1]))
    if len(firsts) > most:
        firsts = np.arange(most) * len(samples) // most
    return RotationSteps(np.diff(firsts, append=len(samples)).astype(float), np.add.reduceat(turns, firsts))


def played_train(schedule: Schedule, qubit: int, most_steps: int = EXACT_STEPS) -> RotationTrain:
    """The pulses as played. A third level is kept only as the shift of frequency that it causes."""
    rows = schedule.rows_of(qubit)
    anharmonicity = math.tau * schedule.dt * (schedule.calibration.qubits[schedule.qubits[qubit]].anharmonicity or 0)
    used, kinds = np.unique(rows["waveform"], return_inverse=True)
    shapes = tuple(_steps(schedule.waveforms[index], anharmonicity, most_steps) for index in used)
    return RotationTrain(rows["start"].astype(float), rows["phase"], kinds, shapes, (0, schedule.length))


def instant_train(schedule: Schedule, qubit: int, *, rounded: bool = False) -> RotationTrain:
    """Perfect pulses of no width, at their ideal times or, if `rounded`, at the centres that are played."""
    rows = schedule.rows_of(qubit)
    times = rows["target"]
    if rounded:
        first, starts, ends = slot_spans(rows)
        times = np.repeat((starts + ends) / 2, np.diff(first, append=len(rows)))
    outside = np.where(rows["role"] == PREPARE, *schedule.window)
    used, kinds = np.unique(rows["waveform"], return_inverse=True)
    waveforms = [schedule.waveforms[index] for index in used]
    shapes = tuple(RotationSteps(np.zeros(1), w.angle * np.eye(3)[[2 if w.axis == "z" else 0]]) for w in waveforms)
    return RotationTrain(
        np.where(np.isnan(rows["target"]), outside, times), rows["phase"], kinds, shapes, schedule.window
    )
