"""The loss that noise causes in one schedule, and how much of it each fault of the pulses would cause alone."""

import math
from collections.abc import Iterator
from dataclasses import astuple, dataclass
from functools import cached_property, lru_cache
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.response import su2
from nudd_hw.response.amplitudes import amplitudes, loss_map
from nudd_hw.response.bath_error import MAX_LEVELS, TypicalBath
from nudd_hw.response.spectra import modes
from nudd_hw.response.trains import ROUGH_STEPS, RotationTrain, instant_train, played_train
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.spec.noise import Noise, Spectrum, for_qubit

# Work is counted in terms of a sum, each about 50 ns, so that what is left out is the same on any machine.
CALL_WORK = 15_000
_BATH_WORK_PER_PULSE = 3000
_PLACING_WORK_PER_PULSE = 100
# The amplitudes of all versions of the pulses cost this many times those of the ideal ones.
_ALL_VERSIONS = 6
# The pulses of two qubits overlap in about this many different ways at most.
_MOST_OVERLAPS = 60
# A loss below this share of the unrefocused one, for each pulse, is the rounding error of a phase that cancels.
_ROUNDING_SHARE = 1e-29
# Fewer modes than this are cheap enough as they are.
_FEW_MODES = 100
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


@dataclass(frozen=True)
class Losses:
    """Chances of finding the wrong state. Faults can cancel or add, so `total` is not the sum of the parts.

    `faults` is what all but the order cause together.
    """

    order: float
    rounding: float
    width: float
    angles: float
    relaxation: float
    faults: float
    total: float


class NoiseSource(NamedTuple):
    """Noise on the strings `axes` of some qubits: sinusoids in rad a tick, with variances in its square."""

    qubits: tuple[int, ...]
    axes: Array
    omegas: Array
    variances: Array

    def loss(self, values: Array, schedule: Schedule) -> float:
        """For the amplitudes `values`."""
        losses = values @ loss_map(len(self.qubits), len(schedule.qubits), schedule.state is not None).T
        return float(self.variances @ (np.abs(losses) ** 2).sum(axis=(1, 2))) / 4


@lru_cache(maxsize=64)
def _modes_up_to(spectrum: Spectrum, longest: float, pulses: int) -> tuple[Array, Array]:
    return modes(spectrum, longest / 4, longest, pulses)


def _rough_modes(spectrum: Spectrum, length: float, pulses: int) -> tuple[Array, Array]:
    """Modes that a filter function of `length` seconds can hardly tell apart are merged. That costs a few percent."""
    omegas, variances = _modes_up_to(spectrum, 4.0 ** math.ceil(math.log(length, 4)), pulses)
    if len(omegas) < _FEW_MODES:
        return omegas, variances
    # Bins of 5% in the stop band, of a radian among the peaks, and of 5% in the tail.
    radians, tail = omegas * length, max(6.0 * pulses, 100.0)
    in_stop_band = 20 * np.log(np.clip(radians, 1e-3, 20))
    among_peaks = np.clip(radians, 20, tail)
    in_tail = 20 * np.log(np.maximum(radians, tail))
    position = in_stop_band + among_peaks + in_tail
    bins = np.floor(position - position.min()).astype(np.int64)
    merged = np.bincount(bins, variances)
    return np.bincount(bins, variances * omegas)[merged > 0] / merged[merged > 0], merged[merged > 0]


def spectrum_sources(spectrum: Spectrum, schedule: Schedule, *, rough: bool = False) -> list[NoiseSource]:
    length, pulses = schedule.length * schedule.dt, int(np.bincount(schedule.table["qubit"], minlength=1).max())
    omegas, variances = _rough_modes(spectrum, length, pulses) if rough else modes(spectrum, length, length, pulses)
    axes = np.array([["xyz".index(spectrum.axis)]])
    return [
        NoiseSource((qubit,), axes, omegas * schedule.dt, variances * schedule.dt**2)
        for qubit, name in enumerate(schedule.qubits)
        if spectrum.is_on and name in (spectrum.qubits or schedule.qubits)
    ]


def static_losses(difference: Array, schedule: Schedule) -> Array:
    """The loss from each of one qubit's unwanted unitaries."""
    losses = su2.error_vectors(difference) @ loss_map(1, len(schedule.qubits), schedule.state is not None).T
    return np.asarray((losses**2).sum(axis=-1))


def typical_bath(noise: Noise, qubits: int) -> TypicalBath | None:
    return TypicalBath(noise.bath, qubits) if noise.bath and 2 ** (qubits + noise.bath.spins) <= MAX_LEVELS else None


@dataclass(frozen=True, eq=False)
class Exposure:
    """A schedule under noise. Detuning and wrong angles are exact; spectra and couplings count to first order."""

    schedule: Schedule
    noise: Noise
    bath: TypicalBath | None

    @cached_property
    def _sources(self) -> list[NoiseSource]:
        schedule, noise = self.schedule, self.noise
        sources = [source for spectrum in noise.spectra for source in spectrum_sources(spectrum, schedule, rough=True)]
        calibrated = schedule.calibration.couplings if noise.from_calibration else ()
        for coupling in calibrated if noise.couplings is None else noise.couplings:
            if len(set(coupling.qubits) & set(schedule.qubits)) == 2:
                variance = np.array([(math.pi * coupling.zz * schedule.dt) ** 2])
                pair = tuple(map(schedule.qubits.index, coupling.qubits))
                sources.append(NoiseSource(pair, np.array([[2, 2]]), np.zeros(1), variance))
        return sources

    def _bath_sources(self) -> Iterator[NoiseSource]:
        """The bath as static fields, on the strings of one or two qubits."""
        if self.bath:
            qubits, variance = range(len(self.schedule.qubits)), np.array([self.bath.variance * self.schedule.dt**2])
            for support in [*combinations(qubits, 1), *combinations(qubits, 2)]:
                yield NoiseSource(
                    support, np.array(list(product(range(3), repeat=len(support)))), np.zeros(1), variance
                )

    @cached_property
    def _ideal(self) -> list[RotationTrain]:
        return [instant_train(self.schedule, qubit) for qubit in range(len(self.schedule.qubits))]

    @cached_property
    def _played(self) -> list[RotationTrain]:
        return [played_train(self.schedule, qubit, ROUGH_STEPS) for qubit in range(len(self.schedule.qubits))]

    def work(self, *, order_only: bool = False) -> float:
        pulses, qubits = len(self.schedule.table), len(self.schedule.qubits)
        work = qubits * (CALL_WORK + pulses / 4) + (pulses * _BATH_WORK_PER_PULSE if self.bath else 0)
        for source in [*self._sources, *self._bath_sources()]:
            trains = [self._played[qubit] for qubit in source.qubits]
            own_pulses, components = sum(len(train.starts) for train in trains), 3 ** len(trains)
            delays_work = CALL_WORK + own_pulses * len(source.omegas)
            if order_only:
                work += delays_work
                continue
            steps = sum(len(shape.ticks) for train in trains for shape in train.shapes)
            bursts = len(np.unique(trains[0].phases)) if len(trains) == 1 else min(own_pulses, _MOST_OVERLAPS)
            burst_work = CALL_WORK + steps * components * (len(source.omegas) + components)
            work += _ALL_VERSIONS * delays_work + 2 * bursts * burst_work + _PLACING_WORK_PER_PULSE * own_pulses
        return work

    def _static(self, qubit: int, train: RotationTrain) -> Array:
        detuning = math.tau * for_qubit(self.noise.detuning, self.schedule.qubits[qubit]) * self.schedule.dt
        return train.propagators(np.ones(1), np.array([detuning]))

    def order(self) -> float:
        """The loss with perfect pulses at the ideal times."""
        schedule, ideal = self.schedule, self._ideal
        loss = self.bath.loss(ideal, schedule.dt, schedule.state is not None) if self.bath else 0.0
        for source in self._sources:
            loss += source.loss(amplitudes([ideal[q] for q in source.qubits], source.axes, source.omegas), schedule)
        for qubit, train in enumerate(ideal):
            left = su2.multiply(su2.inverse(train.frames[:, -1:]), self._static(qubit, train))
            loss += float(static_losses(left, schedule)[0])
        detunings = [math.tau * for_qubit(self.noise.detuning, name) * schedule.dt for name in schedule.qubits]
        variance = sum(rate**2 for rate in detunings) + sum(source.variances.sum() for source in self._sources)
        return loss if loss > _ROUNDING_SHARE * variance * schedule.length**2 * (len(schedule.table) + 1) else 0.0

    def losses(self) -> Losses:
        """Each fault is the step between two versions of the pulses: none, ideal, rounded, as played, mis-turned."""
        schedule = self.schedule
        gains = [1 + for_qubit(self.noise.flip_error, name) for name in schedule.qubits]
        rounded = [instant_train(schedule, qubit, rounded=True) for qubit in range(len(gains))]
        wrong = [train.with_gain(gain) if gain != 1 else train for train, gain in zip(self._played, gains, strict=True)]
        versions = self._ideal, rounded, self._played, wrong
        sums = dict.fromkeys(_BETWEEN, 0.0)
        for number, source in enumerate([*self._sources, *self._bath_sources()]):
            chosen = [tuple(version[qubit] for qubit in source.qubits) for version in versions]
            found = {trains: amplitudes(trains, source.axes, source.omegas) for trains in set(chosen)}
            values = [np.zeros(1), *(found[trains] for trains in chosen)]
            if number >= len(self._sources):
                values[_NO_NOISE] = values[_IDEAL]  # The bath's loss with ideal pulses is added below, to all orders.
            for name, (before, after) in _BETWEEN.items():
                sums[name] += source.loss(values[after] - values[before], schedule)
        for qubit, train in enumerate(self._ideal):
            whole = [train.frames[:, -1:], *(self._static(qubit, version[qubit]) for version in versions)]
            for name, (before, after) in _BETWEEN.items():
                difference = su2.multiply(su2.inverse(whole[before]), whole[after])
                sums[name] += float(static_losses(difference, schedule)[0])
        bath = self.bath.loss(self._ideal, schedule.dt, schedule.state is not None) if self.bath else 0.0
        relaxation = sum(self._relaxation(qubit, train) for qubit, train in enumerate(rounded))
        sums["order"] += bath
        sums["faults"] += relaxation
        sums["total"] += bath + relaxation
        return Losses(**sums, relaxation=relaxation)

    def _relaxation(self, qubit: int, train: RotationTrain) -> float:
        """To first order. A Bloch vector with the z part n loses ((1 - n^2) / T2 + n (n - 1) / T1) / 2 a second."""
        schedule, noise = self.schedule, self.noise
        calibrated = schedule.calibration.qubits[schedule.qubits[qubit]]
        t1 = noise.t1 or (noise.from_calibration and calibrated.t1) or math.inf
        t2 = noise.t2 or (noise.from_calibration and calibrated.t2) or 2 * t1
        if schedule.state is None:
            return schedule.length * schedule.dt * (2 / t2 + 1 / t1) / 4 / (1 + 0.5 ** len(schedule.qubits))
        n = su2.bloch_rotations(train.frames)[:, 2, 2].round(12)
        times = np.diff(train.starts, prepend=0, append=schedule.length) * schedule.dt
        return float(times @ ((1 - n**2) / t2 + n * (n - 1) / t1)) / 2


def saturated(losses: Losses, qubits: int) -> Losses:
    """Small losses stay. Large ones level off at that of a fully mixed state, as under Gaussian dephasing."""
    most = 1 - 0.5**qubits
    return Losses(*(-most * math.expm1(-loss / most) for loss in astuple(losses)))
