"""Realizations of classical noise, as sums of sinusoids with Gaussian weights."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.emulators.pulse.system import System
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.spec.noise import Spectrum

Modes = tuple[Array, Array]
# Below this the series of j1 is exact to double precision, and the closed form loses digits.
_SERIES_LIMIT = 0.03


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
    fields, names, middle = [], schedule.qubits, sum(schedule.window) / 2 * schedule.dt
    for number, (spectrum, (frequencies, variances)) in enumerate(spectra, 1):
        for k, qubit in enumerate(system.qubits):
            if not spectrum.is_on or names[qubit] not in (spectrum.qubits or names):
                continue
            stream = [number, 0 if spectrum.shared else qubit]
            normals = [np.random.default_rng([seed, r, *stream]).normal(size=(len(variances), 2)) for r in realizations]
            weights = np.array(normals) @ np.array([1, 1j]) * np.sqrt(variances) * np.exp(-1j * frequencies * middle)
            # Three standard deviations of the field, and twice its typical frequency.
            rate = 3 * math.sqrt(variances.sum()) + 2 * math.sqrt(np.average(frequencies**2, weights=variances))
            operator = system.paulis[k, "xyz".index(spectrum.axis)] / 2
            fields.append(NoiseField(operator, spectrum.axis != "z", frequencies, weights, rate))
    return fields
