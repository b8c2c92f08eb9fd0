"""Carries a stack of states, one for each noise realization, through delays and pulses."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from nudd_hw.arrays import Array, dagger, ordered_product
from nudd_hw.emulators.pulse.engines import Engine, NumpyEngine
from nudd_hw.emulators.pulse.fields import NoiseField
from nudd_hw.emulators.pulse.plays import Drive
from nudd_hw.emulators.pulse.steps import DriveSteps, SolutionCache, interaction_picture, noisy_propagators
from nudd_hw.emulators.pulse.system import System
from nudd_hw.emulators.pulse.work import Work
from nudd_hw.errors import InputError
from nudd_hw.units import seconds as show_seconds

# For one pulse or delay.
MAX_STEPS, MAX_STEPS_TIMES_MODES = 10**7, 10**9
# Radians that a step may turn: always, and in a pulse under weak noise. The error goes as their fourth power.
_TURN, _WEAK_TURN = 0.2, 0.6
# The angle or the decay in one pulse, below which its steps grow.
_WEAK = 0.4
# Anharmonicity gets this many times more, because it only turns the small leaked part.
ANHARMONIC_ALLOWANCE = 3.5
# The error of splitting relaxation from the rest, as a share of relaxation's own effect.
_SPLITTING_ERROR = 2e-5
# A chunk of steps stays in the processor's cache.
_NUMBERS_AT_ONCE, _MOST_PAIRS_AT_ONCE = 50_000, 256
# Above this many levels, solving a pulse's whole channel takes longer than stepping through it each time.
_LARGEST_CACHED_CHANNEL = 9


def energy_spread(hamiltonian: Array) -> float:
    """The fastest rate at which it turns any state."""
    return float(np.ptp(np.linalg.eigvalsh(hamiltonian)))


class Evolution:
    """With relaxation, a state is a density matrix rho. Without, it is a matrix A with rho = A A^dagger."""

    def __init__(
        self, system: System, fields: Sequence[NoiseField], engine: Engine, cache: SolutionCache, dt: float, work: Work
    ):
        self.system, self.fields, self.engine, self.cache, self.dt = system, fields, engine, cache, dt
        self.hamiltonian = system.static + system.anharmonic
        self.size = len(self.hamiltonian)
        self._modes, self._work = sum(len(field.frequencies) for field in fields), work
        work.add_system(self.size)
        self.batch = len(fields[0].weights) if fields else 1
        self._diagonal = system.bath_size == 1 and not any(field.transverse for field in fields)
        self._slow_rate = energy_spread(system.static) + sum(field.rate for field in fields)
        self._drive_spreads = np.array([energy_spread(drive) for drive in system.drives])
        self._anharmonic_rate = float(np.abs(system.anharmonic).max()) / len(system.qubits)
        self._whole: dict[Drive, Array] = {}

    def first_states(self, qubits: Array | None = None) -> Array:
        """The `qubits` in this real state or else in their ground state, and the bath fully mixed."""
        bath = np.eye(self.system.bath_size, dtype=complex) / math.sqrt(self.system.bath_size)
        root = np.kron(np.eye(self.size // len(bath), 1) if qubits is None else qubits[:, None], bath)
        return np.array([root @ root.T if self.system.relaxation else root] * self.batch)

    def qubit_states(self, states: Array) -> Array:
        """Density matrices with the bath traced out."""
        whole = states if self.system.relaxation else states @ dagger(states)
        bath = self.system.bath_size
        return np.asarray(np.einsum("raibi->rab", whole.reshape(-1, self.size // bath, bath, self.size // bath, bath)))

    def advance(self, states: Array, start: int, end: int, drive: Drive | None) -> Array:
        """From tick `start` to tick `end`, under `drive` or in a delay."""
        begin, length = start * self.dt, (end - start) * self.dt
        if drive is None and self._diagonal:
            return self._diagonal_delay(states, begin, length)
        if drive is None:
            idle = Drive(np.array([end - start]), np.zeros((1, len(self.system.drives))))
            return self._counted_steps(states, begin, idle, driven=False)
        if self.fields or (self.system.relaxation and self.size > _LARGEST_CACHED_CHANNEL):
            return self._counted_steps(states, begin, drive, driven=True)
        self._work.add_span(1, self.batch, self.size, 0)
        if drive not in self._whole:
            inputs = [self.hamiltonian, self.system.drives, drive.ticks * self.dt, drive.values]
            label = f"whole {self.engine.name} {self.system.relaxation}"
            self._whole[drive] = self.cache.get(label, inputs, lambda: self._solve_whole(drive))
        if self.system.relaxation:
            return np.asarray(states.reshape(len(states), -1) @ self._whole[drive]).reshape(states.shape)
        return np.asarray(self._whole[drive] @ states)

    def _solve_whole(self, drive: Drive) -> Array:
        """The pulse's propagator; with relaxation, what it makes of each entry of rho."""
        counts = self._step_counts(drive, driven=True)
        if not self.system.relaxation:
            return self._step_through(np.eye(self.size, dtype=complex), 0, drive, counts, driven=True)[0]  # type: ignore[no-any-return]
        entries = np.eye(self.size**2, dtype=complex).reshape(-1, self.size, self.size)
        return self._step_through(entries, 0, drive, counts, driven=True).reshape(self.size**2, -1)

    def _diagonal_delay(self, states: Array, begin: float, length: float) -> Array:
        """Noise along z commutes with all else in a delay, so only its integral matters."""
        self._work.add_span(1, self.batch, self.size, self._modes)
        energies, relaxation = self.hamiltonian.diagonal().real, self.system.relaxation
        phases = np.zeros((1, self.size)) if relaxation else energies[None] * length
        for field in self.fields:
            mean = field.means(np.array([begin + length / 2]), np.array([length]))[0]
            phases = phases + np.outer(mean * length, field.operator.diagonal().real)
        turn = np.exp(-1j * phases)[:, :, None]
        return relaxation.idle(turn * states * dagger(turn), energies, length) if relaxation else turn * states

    def _counted_steps(self, states: Array, begin: float, drive: Drive, *, driven: bool) -> Array:
        """Pulses that are solved whole are not counted here: what the cache holds differs between processes."""
        counts = self._step_counts(drive, driven)
        self._work.add_span(float(counts.sum()), self.batch, self.size, self._modes)
        return self._step_through(states, begin, drive, counts, driven=driven)

    def _step_through(self, states: Array, begin: float, drive: Drive, counts: Array, *, driven: bool) -> Array:
        relaxation = self.system.relaxation
        for steps in self._steps(drive, counts):
            propagators = self._propagators(steps, begin, driven)
            begin += float(steps.seconds.sum())
            if not relaxation:
                states = ordered_product(propagators) @ states
                continue
            # Relaxation acts between the steps, with Simpson's weights over each pair of them.
            owed = 0.0
            for k, (propagator, seconds) in enumerate(zip(propagators, steps.seconds.tolist(), strict=True)):
                due = 4 * seconds / 3 if k % 2 else owed + seconds / 3
                states = propagator @ relaxation.apply(states, due, secular=not driven) @ dagger(propagator)
                owed = seconds / 3
            states = relaxation.apply(states, owed, secular=not driven)
        return states

    def _steps(self, drive: Drive, counts: Array) -> Iterator[DriveSteps]:
        """Equal steps within each run of constant drive, in chunks that fit in memory."""
        lengths = drive.ticks * self.dt
        if counts.sum() > (limit := min(MAX_STEPS, MAX_STEPS_TIMES_MODES // max(self._modes, 1))):
            raise InputError(
                f"noise: it is so strong or fast that {show_seconds(lengths.sum())} of the schedule need "
                f"{counts.sum():.2g} steps, above the limit of {limit:,}. Check its units, or shorten the duration."
            )
        runs = np.repeat(np.arange(len(counts)), counts.astype(np.int64))
        widest = max([self.batch * self.size**2, *(len(field.frequencies) for field in self.fields)])
        pairs = min(max(_NUMBERS_AT_ONCE // widest // 2, 1), _MOST_PAIRS_AT_ONCE)
        chunk = 2 * pairs
        for first in range(0, len(runs), chunk):
            which = runs[first : first + chunk]
            yield DriveSteps(drive.values[which], lengths[which] / counts[which])

    def _step_counts(self, drive: Drive, driven: bool) -> Array:
        """For each run of constant drive."""
        lengths, rates = drive.ticks * self.dt, self._slow_rate + np.abs(drive.values) @ self._drive_spreads
        relaxation = self.system.relaxation
        if not self.fields and not relaxation:
            return np.ones(len(lengths))
        per_second = rates / _TURN
        if driven:
            noise = sum(field.rate for field in self.fields) + (relaxation.rate if relaxation else 0)
            turn = np.clip(_TURN * (_WEAK / (noise * lengths.sum())) ** 0.25, _TURN, _WEAK_TURN)
            per_second = np.maximum(rates, self._anharmonic_rate / ANHARMONIC_ALLOWANCE) / turn
        if not relaxation:
            return np.asarray(np.maximum(np.ceil(lengths * per_second), 1 if driven else 2))
        per_second = np.maximum(per_second, np.sqrt(relaxation.rate * rates / 18 / _SPLITTING_ERROR))
        # Simpson's weights need pairs of steps. A pair spans 4/3 of a plain step, for the same error.
        pairs = np.maximum(np.ceil(lengths * per_second * 0.75), 1)
        return np.asarray(2 * pairs)

    def _propagators(self, steps: DriveSteps, begin: float, driven: bool) -> Array:
        """By step and realization. The steps of a delay are all alike, so one of them is solved."""
        engine = self.engine if driven else NumpyEngine()
        distinct = steps if driven else DriveSteps(steps.amplitudes[:1], steps.seconds[:1])

        def solve() -> Array:
            fine = distinct.at_gauss_points() if self.fields else distinct
            solution = engine.solve(self.hamiltonian, self.system.drives, fine.amplitudes, fine.seconds)
            if self.fields:
                return interaction_picture(solution, self.fields)
            return np.concatenate([solution[:1], solution[1:] @ dagger(solution[:-1])])[:, None]

        inputs = [self.hamiltonian, self.system.drives, distinct.amplitudes, distinct.seconds]
        solved = self.cache.get(engine.name, inputs + [field.operator for field in self.fields], solve)
        solved = np.broadcast_to(solved, (len(steps.seconds), *solved.shape[1:]))
        return noisy_propagators(solved, self.fields, begin, steps.seconds) if self.fields else solved
