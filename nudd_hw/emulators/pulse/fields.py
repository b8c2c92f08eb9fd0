"""Realizations of classical noise, as sums of sinusoids with Gaussian weights."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.emulators.pulse.system import System
from nudd_hw.response.spectra import modes
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.spec.noise import Spectrum

Modes = tuple[Array, Array]
# Names a stream of random numbers: the spectrum's number from 1, and the qubit's index.
Stream = tuple[int, int]
# Below this the series of j1 is exact to double precision, and the closed form loses digits.
_SERIES_LIMIT = 0.03


@dataclass(frozen=True, eq=False)
class NoiseSource:
    """One spectrum on one qubit, along X, Y or Z for `axis` 0, 1 or 2. Its modes are in rad/s and its square."""

    stream: Stream
    axis: int
    frequencies: Array
    variances: Array

    @property
    def transverse(self) -> bool:
        return self.axis != 2

    @property
    def strength(self) -> float:
        """A field that is rarely exceeded: three standard deviations, in rad/s."""
        return 3 * math.sqrt(self.variances.sum())

    @property
    def rate(self) -> float:
        """How fast the field turns a qubit or changes, in rad/s."""
        return self.strength + 2 * math.sqrt(np.average(self.frequencies**2, weights=self.variances))


@dataclass(frozen=True, eq=False)
class NoiseField:
    """H = b(t) `operator`, where b(t) = Re sum_k weights[r, k] exp(i frequencies[k] t) in realization r."""

    operator: Array
    transverse: bool
    frequencies: Array
    weights: Array
    rate: float  # how fast b turns a qubit or changes, in rad/s

    def _sum(self, centres: Array, kernel: Array) -> Array:
        return np.asarray(((np.exp(1j * np.outer(centres, self.frequencies)) * kernel) @ self.weights.T).real)

    def means(self, centres: Array, widths: Array) -> Array:
        """The exact mean of b over each step, by step and realization."""
        return self._sum(centres, np.sinc(np.outer(widths, self.frequencies) / math.tau))

    def tilts(self, centres: Array, widths: Array) -> Array:
        """How far the best straight line through b is above its mean at the later Gauss point of each step."""
        return self._sum(centres, 1j * math.sqrt(3) * _bessel_j1(np.outer(widths, self.frequencies) / 2))


def _bessel_j1(x: Array) -> Array:
    """The spherical one, for x >= 0. scipy's takes longer on small arrays than all the rest of a step."""
    large = np.maximum(x, _SERIES_LIMIT)
    return np.where(x < large, x / 3 - x**3 / 30 + x**5 / 840, (np.sin(large) / large - np.cos(large)) / large)


def gauss_point_values(frequencies: Array, centres: Array, widths: Array) -> Array:
    """The best straight line through each mode exp(i w t) in each step, by step, Gauss point and mode."""
    half_turns = np.outer(widths, frequencies) / 2
    mean, tilt = np.sinc(half_turns / math.pi), 1j * math.sqrt(3) * _bessel_j1(half_turns)
    return np.asarray(np.exp(1j * np.outer(centres, frequencies))[:, None] * np.stack([mean - tilt, mean + tilt], 1))


def sources_on(qubit: int, names: Sequence[str], spectra: Sequence[tuple[Spectrum, Modes]]) -> list[NoiseSource]:
    """The noise that the schedule's qubit with this index meets."""
    return [
        NoiseSource((number, 0 if spectrum.shared else qubit), "xyz".index(spectrum.axis), *modes)
        for number, (spectrum, modes) in enumerate(spectra, 1)
        if spectrum.is_on and names[qubit] in (spectrum.qubits or names)
    ]


@lru_cache(maxsize=16)
def realization_normals(seed: int, realizations: Sequence[int], stream: Stream, count: int) -> Array:
    """By realization, the real and the imaginary weight of each of `count` modes in turn, with variance 1."""
    return np.array([np.random.default_rng([seed, number, *stream]).normal(size=2 * count) for number in realizations])


def draw_fields(
    system: System,
    schedule: Schedule,
    spectra: Sequence[tuple[Spectrum, Modes]],
    seed: int,
    realizations: Sequence[int],
) -> list[NoiseField]:
    """A realization depends on the seed and its own number alone, so it is the same for every schedule.

    Its clock starts in the middle of the window. That changes no statistics, but a longer window then meets
    the same noise and more around it, so that a few realizations already give the right slope.
    """
    fields, middle = [], sum(schedule.window) / 2 * schedule.dt
    for k, qubit in enumerate(system.qubits):
        for source in sources_on(qubit, schedule.qubits, spectra):
            normals = realization_normals(seed, tuple(realizations), source.stream, len(source.frequencies))
            weights = normals.view(complex) * (np.sqrt(source.variances) * np.exp(-1j * source.frequencies * middle))
            operator = system.paulis[k, source.axis] / 2
            rate = _rate_to_follow(source, spectra[source.stream[0] - 1][0], schedule)
            fields.append(NoiseField(operator, source.transverse, source.frequencies, weights, rate))
    return fields


def _rate_to_follow(source: NoiseSource, spectrum: Spectrum, schedule: Schedule) -> float:
    """A tail with no end is drawn as far as a sweep's shortest window needs. Steps follow it only as far as their own.

    The faster modes still act in each step, through their exact integrals.
    """
    if math.isfinite(spectrum.form().band()[1]):
        return source.rate
    length = schedule.length * schedule.dt
    frequencies, variances = modes(spectrum, length, length, len(schedule.table))
    return min(source.rate, replace(source, frequencies=frequencies, variances=variances).rate)
