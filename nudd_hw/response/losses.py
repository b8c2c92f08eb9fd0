"""The loss that noise causes in one schedule, and how much of it each fault of the pulses would cause alone.

It is found by neighbourhoods: each qubit under its own noise, and each coupled pair under its ZZ. Their errors are
then taken as independent, which is exact for qubits that are not coupled and share no noise.
"""

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from nudd_hw.arrays import Array, any_loss
from nudd_hw.response import su2
from nudd_hw.response.amplitudes import amplitudes, loss_map
from nudd_hw.response.bath_error import MAX_LEVELS, TypicalBath
from nudd_hw.response.draws import AxisNoise
from nudd_hw.response.qubit_error import CALL_WORK, QubitError, QubitNoise, levelled
from nudd_hw.response.spectra import merged_modes
from nudd_hw.response.toggling import zz_amplitudes
from nudd_hw.response.trains import ROUGH_STEPS, RotationTrain, instant_train, played_train
from nudd_hw.schedule.schedule import Schedule, most_pulses_on_a_qubit
from nudd_hw.spec.noise import Noise, for_qubit, spectra_on, zz_among

_BATH_WORK_PER_PULSE = 3000
_COUPLING_WORK_PER_PULSE = 500
# A loss below this share of the unrefocused one, for each pulse, is the rounding error of a phase that cancels.
_ROUNDING_SHARE = 1e-29

# The versions of the pulses, each with one more fault, and the two between which each loss lies.
_NO_NOISE, _IDEAL, _ROUNDED, _PLAYED, _MISTURNED = range(5)
_BETWEEN = {
    "order": (_NO_NOISE, _IDEAL),
    "rounding": (_IDEAL, _ROUNDED),
    "width": (_ROUNDED, _PLAYED),
    "angles": (_PLAYED, _MISTURNED),
    "faults": (_IDEAL, _MISTURNED),
    "total": (_NO_NOISE, _MISTURNED),
}
# ZZ that perfect pulses leave has no order in T: it is a cause of its own, and one of the faults.
_BETWEEN_FOR_ZZ = {name: pair for name, pair in _BETWEEN.items() if name != "order"}
_BETWEEN_FOR_ZZ |= {"zz": _BETWEEN["order"], "faults": _BETWEEN["total"]}
_WITH_RELAXATION = ("relaxation", "faults", "total")
ALL_CAUSES = (*_BETWEEN, "relaxation", "zz")

_Chances = dict[str, float]  # of an error in one neighbourhood, by cause


@dataclass(frozen=True)
class Losses:
    """Chances of finding the wrong state. Faults can cancel or add, so `total` is not the sum of the parts.

    `zz` is from the couplings that perfect pulses leave. `faults` is what all but the order cause together.
    """

    order: float
    rounding: float
    width: float
    angles: float
    relaxation: float
    faults: float
    total: float
    zz: float = 0.0


class LocalLosses(NamedTuple):
    """The total loss of each qubit from its own noise, and of each coupled pair from its ZZ.

    `per_qubit` has, for each cause, the sum over all of these divided by the number of qubits.
    """

    qubits: Mapping[str, float]
    edges: Mapping[tuple[str, str], float]
    per_qubit: Mapping[str, float]


class Effort(NamedTuple):
    """How many draws of the slow noise are solved, and into how many steps a shaped pulse is cut at most."""

    draws: int = 128
    steps: int = ROUGH_STEPS


def static_losses(difference: Array, schedule: Schedule) -> Array:
    """The loss from each of one qubit's unwanted unitaries."""
    losses = su2.error_vectors(difference) @ loss_map(1, len(schedule.qubits), schedule.state is not None).T
    return np.asarray((losses**2).sum(axis=-1))


def typical_bath(noise: Noise, qubits: int) -> TypicalBath | None:
    return TypicalBath(noise.bath, qubits) if noise.bath and 2 ** (qubits + noise.bath.spins) <= MAX_LEVELS else None


def _versions_for(causes: Sequence[str], between: Mapping[str, tuple[int, int]]) -> set[int]:
    return {version for cause in causes for version in between.get(cause, ())} - {_NO_NOISE}


@dataclass(frozen=True, eq=False)
class Exposure:
    """A schedule under noise. Qubits and pairs with equal pulses and equal noise are solved once."""

    schedule: Schedule
    noise: Noise
    bath: TypicalBath | None
    effort: Effort = field(default_factory=Effort)
    _trains: dict[tuple[int, int], RotationTrain] = field(default_factory=dict, init=False)
    _errors: dict[Hashable, QubitError] = field(default_factory=dict, init=False)
    _zz_amplitudes: dict[Hashable, Array] = field(default_factory=dict, init=False)

    @property
    def _prepared(self) -> bool:
        return self.schedule.state is not None

    @cached_property
    def couplings(self) -> dict[tuple[int, int], float]:
        """For each coupled pair of qubits, the rate in H = rate ZZ / 2, in rad a tick."""
        schedule = self.schedule
        zz = zz_among(schedule.qubits, self.noise, schedule.calibration)
        return {pair: math.pi * hertz * schedule.dt for pair, hertz in zz.items()}

    @cached_property
    def qubit_noises(self) -> list[QubitNoise]:
        """Qubits with equal noise share one object."""
        schedule, dt = self.schedule, self.schedule.dt
        pulses = most_pulses_on_a_qubit(schedule)
        shared: dict[Hashable, QubitNoise] = {}
        noises = []
        for name in schedule.qubits:
            spectra = spectra_on(name, self.noise.spectra)
            detuning = math.tau * for_qubit(self.noise.detuning, name) * dt
            if (spectra, detuning) not in shared:
                axes = []
                for axis, letter in enumerate("xyz"):
                    if along := [each for each in spectra if each.axis == letter]:
                        omegas, variances = merged_modes(along, schedule.length * dt, pulses)
                        axes.append(AxisNoise(axis, omegas * dt, variances * dt**2))
                shared[spectra, detuning] = QubitNoise(
                    tuple(axes), detuning, schedule.window, pulses, self._prepared, self.effort.draws
                )
            noises.append(shared[spectra, detuning])
        return noises

    def _train(self, qubit: int, version: int) -> RotationTrain:
        if (qubit, version) not in self._trains:
            if version == _MISTURNED:
                flip_error = for_qubit(self.noise.flip_error, self.schedule.qubits[qubit])
                played = self._train(qubit, _PLAYED)
                train = played.with_gain(1 + flip_error) if flip_error else played
            elif version == _PLAYED:
                train = played_train(self.schedule, qubit, self.effort.steps)
            else:
                train = instant_train(self.schedule, qubit, rounded=version == _ROUNDED)
            self._trains[qubit, version] = train
        return self._trains[qubit, version]

    def work(self, causes: Sequence[str] = ALL_CAUSES) -> float:
        """Of `of_causes`, in the units of CALL_WORK."""
        pulses, qubits = len(self.schedule.table), len(self.schedule.qubits)
        jobs: dict[Hashable, float] = {}
        for qubit, noise in enumerate(self.qubit_noises):
            for version in _versions_for(causes, _BETWEEN):
                train = self._train(qubit, version)
                if (noise, train.key) not in jobs:
                    jobs[noise, train.key] = noise.work(train)
        for pair, version in product(self.couplings, _versions_for(causes, _BETWEEN_FOR_ZZ)):
            first, second = (self._train(qubit, version) for qubit in pair)
            jobs[first.key, second.key] = CALL_WORK + _COUPLING_WORK_PER_PULSE * (len(first.ends) + len(second.ends))
        work = sum(jobs.values()) + qubits * CALL_WORK * (1 + len(causes) / 4) + len(self.couplings) * CALL_WORK / 4
        if self.bath:
            work += pulses * _BATH_WORK_PER_PULSE
            work += len(_versions_for(causes, _BETWEEN) - {_IDEAL}) * qubits**2 * min(pulses, 60) * CALL_WORK / 2
        return work

    def of_causes(self, causes: Sequence[str]) -> tuple[dict[str, float], LocalLosses]:
        """The loss from each of these fields of Losses. The local losses are those of the last."""
        names, count = self.schedule.qubits, len(self.schedule.qubits)
        qubits = {name: self._qubit_chances(qubit, causes) for qubit, name in enumerate(names)}
        edges = {(names[a], names[b]): self._edge_chances((a, b), causes) for a, b in self.couplings}
        parts = [*qubits.values(), *edges.values(), self._bath_chances(causes)]
        whole = {cause: self._as_loss(any_loss([part.get(cause, 0.0) for part in parts]), count) for cause in causes}
        sums = {cause: math.fsum(part.get(cause, 0.0) for part in parts) for cause in causes}
        return whole, LocalLosses(
            {name: self._as_loss(part.get(causes[-1], 0.0), 1) for name, part in qubits.items()},
            {pair: self._as_loss(part.get(causes[-1], 0.0), 2) for pair, part in edges.items()},
            {cause: self._as_loss(chance / count, 1) for cause, chance in sums.items()},
        )

    def losses(self) -> tuple[Losses, LocalLosses]:
        whole, local = self.of_causes([*(cause for cause in ALL_CAUSES if cause != "total"), "total"])
        return Losses(**whole), local

    def total(self) -> float:
        return self.of_causes(["total"])[0]["total"]

    def order(self) -> float:
        """The loss with perfect pulses at the ideal times."""
        loss = self.of_causes(["order"])[0]["order"]
        variance = sum(own.detuning**2 + sum(axis.variances.sum() for axis in own.axes) for own in self.qubit_noises)
        rounding = _ROUNDING_SHARE * variance * self.schedule.length**2 * (len(self.schedule.table) + 1)
        return loss if loss > rounding else 0.0

    def _as_loss(self, chance: float, qubits: int) -> float:
        """With no state, the chance of a Pauli error becomes the mean gate infidelity."""
        return chance if self._prepared else chance / (1 + 0.5**qubits)

    def _qubit_chances(self, qubit: int, causes: Sequence[str]) -> _Chances:
        noise = self.qubit_noises[qubit]
        errors = {_NO_NOISE: noise.no_error(self._train(qubit, _IDEAL))}
        for version in _versions_for(causes, _BETWEEN):
            train = self._train(qubit, version)
            if (noise, train.key) not in self._errors:
                self._errors[noise, train.key] = noise.error(train)
            errors[version] = self._errors[noise, train.key]
        chances = {
            cause: noise.loss(errors[before], errors[after])
            for cause, (before, after) in _BETWEEN.items()
            if cause in causes and errors[before] is not errors[after]
        }
        if relaxing := [cause for cause in causes if cause in _WITH_RELAXATION]:
            relaxation = self._relaxation(qubit)
            chances |= {cause: levelled(chances.get(cause, 0.0), relaxation, noise.mixed) for cause in relaxing}
        return chances

    def _edge_chances(self, pair: tuple[int, int], causes: Sequence[str]) -> _Chances:
        turns = {_NO_NOISE: np.zeros(9)}
        for version in _versions_for(causes, _BETWEEN_FOR_ZZ):
            first, second = (self._train(qubit, version) for qubit in pair)
            if (first.key, second.key) not in self._zz_amplitudes:
                self._zz_amplitudes[first.key, second.key] = zz_amplitudes(first, second)
            turns[version] = self.couplings[pair] * self._zz_amplitudes[first.key, second.key]
        chances = {}
        for cause, (before, after) in _BETWEEN_FOR_ZZ.items():
            if cause in causes:
                # A static coupling turns the pair coherently: sin(angle / 2) takes the place of angle / 2.
                turn = turns[after] - turns[before]
                chances[cause] = self._chance(turn / 2 * np.sinc(np.linalg.norm(turn) / math.tau), 2)
        return chances

    def _chance(self, error: Array, weight: int) -> float:
        """From the sizes of the Pauli strings on `weight` qubits, along the last axis."""
        seen = error @ loss_map(weight, weight, True).T if self._prepared else error
        return float((np.abs(seen) ** 2).sum())

    def _bath_chances(self, causes: Sequence[str]) -> _Chances:
        """To all orders with ideal pulses. For the faults of the pulses, the bath counts as static fields."""
        if not self.bath:
            return {}
        schedule, count = self.schedule, len(self.schedule.qubits)
        ideal = [self._train(qubit, _IDEAL) for qubit in range(count)]
        with_ideal_pulses = self.bath.loss(ideal, schedule.dt, self._prepared) / self._as_loss(1.0, count)
        versions = _versions_for(causes, _BETWEEN) | {_IDEAL}
        sums = {cause: with_ideal_pulses if _NO_NOISE in _BETWEEN[cause] else 0.0 for cause in _BETWEEN}
        for support in self._bath_supports() if len(versions) > 1 else ():
            strings = np.array(list(product(range(3), repeat=len(support))))
            trains = {version: tuple(self._train(qubit, version) for qubit in support) for version in versions}
            found = {own: amplitudes(own, strings, np.zeros(1)) for own in set(trains.values())}
            trains[_NO_NOISE] = trains[_IDEAL]
            for cause in sums.keys() & causes:
                before, after = (found[trains[version]] for version in _BETWEEN[cause])
                sums[cause] += self.bath.variance * self._chance((after - before) * schedule.dt / 2, len(support))
        mixed = 1 - (0.5 if self._prepared else 0.25) ** count
        return {cause: levelled(0.0, loss, mixed) for cause, loss in sums.items()}

    def _bath_supports(self) -> Iterator[tuple[int, ...]]:
        qubits = range(len(self.schedule.qubits))
        yield from combinations(qubits, 1)
        yield from combinations(qubits, 2)

    def _relaxation(self, qubit: int) -> float:
        """To first order. A Bloch vector with the z part n loses ((1 - n^2) / T2 + n (n - 1) / T1) / 2 a second."""
        schedule = self.schedule
        t1, t2 = self.noise.coherence_times(schedule.calibration.qubits[schedule.qubits[qubit]])
        if not self._prepared:
            return schedule.length * schedule.dt * (2 / t2 + 1 / t1) / 4
        train = self._train(qubit, _ROUNDED)
        n = su2.bloch_rotations(train.frames)[:, 2, 2].round(12)
        times = np.diff(train.starts, prepend=0, append=schedule.length) * schedule.dt
        return float(times @ ((1 - n**2) / t2 + n * (n - 1) / t1)) / 2
