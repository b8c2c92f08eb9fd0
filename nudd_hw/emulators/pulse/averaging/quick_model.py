"""A quick model of the loss under classical noise, which serves as a control variate for the full one.

It keeps the real pulses and all orders of the noise, but takes each qubit alone, with no bath and no relaxation.
Its first order is Gaussian, so the mean loss of that is known exactly. It knows nothing of decoupling orders.
Whatever it gets wrong shows as a difference from the full model on the same draws, and is corrected there.
"""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.emulators.pulse.averaging.legs import Leg, LegBuilder, Stretch, toggled
from nudd_hw.emulators.pulse.fields import NoiseSource, Stream, sources_on
from nudd_hw.emulators.pulse.plays import spans
from nudd_hw.emulators.pulse.states import SweepSetting
from nudd_hw.emulators.pulse.steps import SolutionCache
from nudd_hw.emulators.pulse.system import build_system
from nudd_hw.schedule.plays import Play
from nudd_hw.schedule.schedule import Schedule

# From a stream and its number of modes to the weights of those modes, with one row for each draw.
Normals = Callable[[Stream, int], Array]


class _QubitPath:
    """One qubit through one schedule: before, in and after the window."""

    def __init__(self, legs: Sequence[Leg]) -> None:
        self.legs = legs
        unitary = np.eye(len(legs[0].unitary), dtype=complex)
        turn = np.zeros_like(legs[0].first_order)
        for leg in legs:
            turn += toggled(unitary) @ leg.first_order
            unitary = leg.unitary @ unitary
        # A turn about Z leaves the ground state alone. The other two are independent along their principal axes.
        self._variances, axes = np.linalg.eigh(turn[:2] @ turn[:2].T)
        self._angles = axes.T @ turn[:2]
        # A turn by theta about one of those gives the excited amplitudes cos(theta/2) kept + sin(theta/2) flipped.
        kept, flipped = unitary[1:, 0], np.outer(axes[1] - 1j * axes[0], unitary[1:, 1])
        self.noiseless_loss = float(np.sum(np.abs(kept) ** 2))
        self._even = np.sum(np.abs(flipped) ** 2, axis=1) - self.noiseless_loss
        self._odd = (flipped @ kept.conj()).real

    def first_order_deviation(self, weights: Array) -> Array:
        """The loss from the first-order turn of each draw, less its exact mean."""
        angles = self._angles @ weights.T
        mean_squared_sine = -np.expm1(-self._variances / 2) / 2
        return np.asarray(
            self._even @ (np.sin(angles / 2) ** 2 - mean_squared_sine[:, None]) + self._odd @ np.sin(angles)
        )

    def loss(self, turns: dict[Leg, tuple[Array, Array]]) -> Array:
        state = np.zeros((len(self.legs[0].unitary), len(turns[self.legs[0]][0])), dtype=complex)
        state[0] = 1
        for leg in self.legs:
            a, b = turns[leg]
            state[:2] = a * state[0] - b.conj() * state[1], b * state[0] + a.conj() * state[1]
            state = leg.unitary @ state
        return np.asarray(np.sum(state[1:].real ** 2 + state[1:].imag ** 2, axis=0))


@dataclass(frozen=True, eq=False)
class _NoisyQubit:
    """`paths` has one entry for each schedule. They share the legs that are equal."""

    sources: list[NoiseSource]
    legs: list[Leg]
    paths: list[_QubitPath]


class QuickModel:
    """For a few schedules on the same qubits. States that share their window share most of the work."""

    def __init__(
        self,
        schedules: Sequence[Schedule],
        plays: Sequence[Sequence[Play]],
        setting: SweepSetting,
        cache: SolutionCache,
    ) -> None:
        first = schedules[0]
        alone = setting.noise.model_copy(update={"bath": None, "couplings": ()})
        self._qubits = []
        for qubit in range(len(first.qubits)):
            if sources := sources_on(qubit, first.qubits, setting.spectra):
                builder = LegBuilder(build_system(first, alone, (qubit,), setting.seed, 0), sources, first.dt, cache)
                legs: dict[Hashable, Leg] = {}
                paths = [
                    _QubitPath(list(map(partial(_shared_leg, builder, legs), _parts(schedule, played, qubit))))
                    for schedule, played in zip(schedules, plays, strict=True)
                ]
                self._qubits.append(_NoisyQubit(sources, list(legs.values()), paths))
        self._count = len(schedules)

    @property
    def nbytes(self) -> int:
        return sum(leg.nbytes for qubit in self._qubits for leg in qubit.legs)

    @property
    def segments(self) -> int:
        return sum(leg.moments.shape[2] for qubit in self._qubits for leg in qubit.legs)

    def evaluate(self, normals: Normals, draws: int) -> tuple[Array, Array]:
        """By schedule and draw: the loss that the noise adds, and a first-order part of it whose mean is 0."""
        loss, first_order = np.zeros((2, self._count, draws))
        noiseless = np.zeros((self._count, 1))
        for qubit in self._qubits:
            weights = np.hstack([normals(source.stream, len(source.frequencies)) for source in qubit.sources])
            turns = {leg: leg.noise_turn(weights) for leg in qubit.legs}
            for k, path in enumerate(qubit.paths):
                loss[k] += (1 - loss[k]) * path.loss(turns)
                noiseless[k] += (1 - noiseless[k]) * path.noiseless_loss
                first_order[k] += path.first_order_deviation(weights)
        return loss - noiseless, first_order


def _parts(schedule: Schedule, plays: Sequence[Play], qubit: int) -> Iterator[list[Stretch]]:
    """The qubit's delays and pulses before, in and after the window. A pulse on an edge counts as inside."""
    opens, closes = schedule.window
    middle = (opens + closes) / 2
    parts: list[list[Stretch]] = [[], [], []]
    for start, end, drive in spans(plays, [qubit], schedule.length):
        if drive is not None:
            part = 0 if end <= opens else 2 if start >= closes else 1
            parts[part].append((start - middle, end - start, drive))
            continue
        for stretches, (low, high) in zip(parts, [(0, opens), (opens, closes), (closes, math.inf)], strict=True):
            first, last = max(start, low), int(min(end, high))
            if last > first:
                stretches.append((first - middle, last - first, None))
    return filter(None, parts)


def _shared_leg(builder: LegBuilder, known: dict[Hashable, Leg], stretches: list[Stretch]) -> Leg:
    contents = {drive: (drive.ticks.tobytes(), drive.values.tobytes()) for drive in {s[2] for s in stretches} if drive}
    key = tuple((start, length, contents[drive] if drive else None) for start, length, drive in stretches)
    if key not in known:
        known[key] = builder.leg(stretches)
    return known[key]
