"""Propagators of short steps: the engine's solution, corrected for classical noise."""

import hashlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar, cast

import numpy as np

from nudd_hw.arrays import Array, dagger
from nudd_hw.emulators.pulse.fields import NoiseField

# From a step's start to its two Gauss points, and on to its end.
_GAUSS_PARTS = np.array([0.5 - math.sqrt(3) / 6, math.sqrt(3) / 3, 0.5 - math.sqrt(3) / 6])
_CACHE_BYTES = 400_000_000


class _Stored(Protocol):
    @property
    def nbytes(self) -> int: ...


Stored = TypeVar("Stored", bound=_Stored)


class SolutionCache:
    """What was computed from arrays, within a budget of memory."""

    def __init__(self) -> None:
        self._entries: dict[bytes, Any] = {}
        self._bytes = 0

    def get(self, label: str, inputs: Sequence[Array], compute: Callable[[], Stored]) -> Stored:
        digest = hashlib.sha1(repr((label, [array.shape for array in inputs])).encode(), usedforsecurity=False)
        for array in inputs:
            digest.update(np.ascontiguousarray(array).data)
        found = self._entries.get(key := digest.digest())
        if found is None:
            if self._bytes > _CACHE_BYTES:
                self._entries, self._bytes = {}, 0
            found = self._entries[key] = compute()
            self._bytes += found.nbytes
        return cast(Stored, found)


@dataclass(frozen=True, eq=False)
class DriveSteps:
    """Consecutive steps: the constant drive amplitudes and the length in seconds of each."""

    amplitudes: Array
    seconds: Array

    def at_gauss_points(self) -> "DriveSteps":
        return DriveSteps(np.repeat(self.amplitudes, 3, axis=0), np.outer(self.seconds, _GAUSS_PARTS).ravel())


def interaction_picture(solution: Array, fields: Sequence[NoiseField]) -> Array:
    """From U at each step's Gauss points and end: per step, its propagator, then each field at both points.

    The fields are in the frame of the step's start.
    """
    solution = solution.reshape(-1, 3, *solution.shape[1:])
    starts = np.concatenate([np.eye(solution.shape[-1])[None], solution[:-1, 2]])
    local = solution @ dagger(starts)[:, None]
    moved = [dagger(local[:, point]) @ field.operator @ local[:, point] for point in (0, 1) for field in fields]
    return np.stack([local[:, 2], *moved], axis=1)


def noisy_propagators(picture: Array, fields: Sequence[NoiseField], start: float, seconds: Array) -> Array:
    """Each step's propagator in each realization, by the fourth-order Magnus formula

    U exp(-i h (A1 + A2) / 2 - sqrt(3) h^2 [A2, A1] / 12), with A the noise at the Gauss points.
    """
    centres = start + np.cumsum(seconds) - seconds / 2
    means = np.stack([field.means(centres, seconds) for field in fields], axis=-1)
    tilts = np.stack([field.tilts(centres, seconds) for field in fields], axis=-1)
    size = picture.shape[-1]
    operators = picture[:, 1:].reshape(len(seconds), 2, len(fields), size**2)

    def noise_at(point: int, values: Array) -> Array:
        angles = values * seconds[:, None, None]
        return np.asarray(angles @ operators[:, point]).reshape(len(seconds), -1, size, size)

    early, late = noise_at(0, means - tilts), noise_at(1, means + tilts)
    cross = late @ early
    exponent = -0.5j * (early + late) - math.sqrt(3) / 12 * (cross - dagger(cross))
    return np.asarray(picture[:, :1] @ _exponential(exponent))


def _exponential(exponent: Array) -> Array:
    """Taylor's series to double precision, which beats a general expm on many matrices of small norm."""
    norm = float(np.abs(exponent).sum(axis=-1).max())
    total, term, order = np.eye(exponent.shape[-1]) + exponent, exponent, 1
    while norm ** (order + 1) / math.factorial(order + 1) > 1e-16:
        order += 1
        term = term @ exponent / order
        total += term
    return np.asarray(total)
