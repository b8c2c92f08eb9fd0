"""A quick model of the loss under classical noise, which serves as a control variate for the full one.

It keeps the real pulses and all orders of the noise, but takes each qubit alone, with no bath and no relaxation.
Its first order is Gaussian, so the mean loss of that is known exactly. It knows nothing of decoupling orders.
Whatever it gets wrong shows as a difference from the full model on the same draws, and is corrected there.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from nudd_hw.arrays import Array, any_loss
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
# (a, b) of what the noise does in each leg, for each draw.
Turns = dict[Leg, tuple[Array, Array]]


class _QubitPath:
    """One qubit through one schedule: before, in and after the window."""

    def __init__(self, legs: Sequence[Leg]) -> None:
        self.legs = legs
        unitary = np.eye(len(legs[0].unitary), dtype=complex)
        turn = np.zeros_like(legs[0].first_order)
        for leg in legs:
            turn += toggled(unitary) @ leg.first_order
            unitary = leg.unitary @ unitary
        self._unitary = unitary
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

    def loss(self, turns: Turns) -> Array:
        state = self._from_ground(turns)
        return np.asarray(np.sum(state[1:].real ** 2 + state[1:].imag ** 2, axis=0))

    def noise_turn(self, turns: Turns) -> Array:
        """(a, b) of all that the noise does, as one unitary before the noiseless evolution."""
        return np.asarray(self._unitary.conj().T @ self._from_ground(turns))[:2]

    def _from_ground(self, turns: Turns) -> Array:
        state = np.zeros((len(self.legs[0].unitary), len(turns[self.legs[0]][0])), dtype=complex)
        state[0] = 1
        for leg in self.legs:
            a, b = turns[leg]
            state[:2] = a * state[0] - b.conj() * state[1], b * state[0] + a.conj() * state[1]
            state = leg.unitary @ state
        return state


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
        played_by = [_by_qubit(played) for played in plays]
        self._qubits: dict[int, _NoisyQubit] = {}
        for qubit in range(len(first.qubits)):
            if sources := sources_on(qubit, first.qubits, setting.spectra):
                builder = LegBuilder(build_system(first, alone, (qubit,), setting.seed, 0), sources, first.dt, cache)
                legs: dict[Hashable, Leg] = {}
                paths = [
                    _QubitPath(list(map(partial(_shared_leg, builder, legs), _parts(schedule, played[qubit], qubit))))
                    for schedule, played in zip(schedules, played_by, strict=True)
                ]
                self._qubits[qubit] = _NoisyQubit(sources, list(legs.values()), paths)
        self._schedules, self._setting = schedules, setting
        self._sets = list(map(setting.qubit_sets, schedules))

    @property
    def nbytes(self) -> int:
        return sum(leg.nbytes for qubit in self._qubits.values() for leg in qubit.legs)

    @property
    def segments(self) -> int:
        return sum(leg.moments.shape[2] for qubit in self._qubits.values() for leg in qubit.legs)

    def evaluate(self, normals: Normals, draws: int) -> tuple[Array, Array]:
        """By row and draw: the loss that the noise adds, and a first-order part of it whose mean is 0."""
        shape = len(self._schedules), len(self._schedules[0].qubits), draws
        loss, first_order, noiseless = np.zeros(shape), np.zeros(shape), np.zeros((*shape[:2], 1))
        noise_turns: dict[int, list[Array]] = {k: [] for k, each in enumerate(self._schedules) if each.entangled}
        for index, qubit in self._qubits.items():
            weights = np.hstack([normals(source.stream, len(source.frequencies)) for source in qubit.sources])
            turns = {leg: leg.noise_turn(weights) for leg in qubit.legs}
            for k, path in enumerate(qubit.paths):
                if k in noise_turns:
                    noise_turns[k].append(path.noise_turn(turns))
                else:
                    loss[k, index], noiseless[k, index] = path.loss(turns), path.noiseless_loss
                    first_order[k, index] = path.first_order_deviation(weights)
        added_rows, first_order_rows = [], []
        for k, (schedule, sets) in enumerate(zip(self._schedules, self._sets, strict=True)):
            if k in noise_turns:
                added = [_ghz_loss(noise_turns[k], len(schedule.qubits), draws)]
            else:
                added = [any_loss([loss[k, q] for q in s]) - any_loss([noiseless[k, q] for q in s]) for s in sets]
            deviations = [first_order[k, list(qubits)].sum(axis=0) for qubits in sets]
            added_rows.append(self._setting.as_rows(schedule, np.array(added)))
            first_order_rows.append(self._setting.as_rows(schedule, np.array(deviations)))
        return np.vstack(added_rows), np.vstack(first_order_rows)


def _ghz_loss(turns: list[Array], qubits: int, draws: int) -> Array:
    """Of |0..0> + |1..1>, when some of its qubits each meet the unitary [[a, -b*], [b, a*]]."""
    if not turns:
        return np.zeros(draws)
    all_kept, all_flipped = np.prod(turns, axis=0)
    if len(turns) < qubits:
        return np.asarray(1 - all_kept.real**2)
    return np.asarray(1 - np.abs(all_kept.real + (all_flipped + (-1) ** qubits * all_flipped.conj()) / 2) ** 2)


def _by_qubit(plays: Sequence[Play]) -> dict[int, list[Play]]:
    found = defaultdict(list)
    for play in plays:
        found[play.qubit].append(play)
    return found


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
