"""The shapes of a noise spectrum. A new one is a class here and a line in SHAPES.

A shape's fields are the keys that it takes from an entry of `noise.spectra`: those with no default are required.
Frequencies are in Hz, and densities are one-sided, in Hz^2/Hz.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.errors import InputError

# A Lorentzian holds all but 0.3% of its power within this many widths.
_LORENTZIAN_WIDTHS = 200


@dataclass(frozen=True)
class NoiseShape(ABC):
    """Building one from values that do not go together raises InputError."""

    @abstractmethod
    def density_at(self, frequencies: Array) -> Array:
        """S(f), for frequencies within `band`."""

    @abstractmethod
    def band(self) -> tuple[float, float]:
        """S is zero outside these frequencies. The upper one is infinite if there is no cutoff."""

    def knots(self) -> tuple[float, ...]:
        """Frequencies that a quadrature must not step over, because S has a kink there or changes fast."""
        return ()

    def smooth_below(self) -> float:
        """For a band that starts at zero: up to this frequency, a polynomial of low degree follows S."""
        return math.inf

    def tail_from(self) -> float:
        """For a band with no cutoff: above this frequency, S is a featureless tail."""
        return 0.0


@dataclass(frozen=True)
class FlatShape(NoiseShape):
    """S = rms^2 / cutoff."""

    rms: float
    cutoff: float

    def density_at(self, frequencies: Array) -> Array:
        return np.full(len(frequencies), self.rms**2 / self.cutoff)

    def band(self) -> tuple[float, float]:
        return 0.0, self.cutoff


@dataclass(frozen=True)
class LorentzianShape(NoiseShape):
    """S goes as 1 / (f^2 + width^2)."""

    rms: float
    width: float
    cutoff: float = math.inf

    def density_at(self, frequencies: Array) -> Array:
        area = math.atan(self.cutoff / self.width) / self.width
        return np.asarray(self.rms**2 / area / (frequencies**2 + self.width**2))

    def band(self) -> tuple[float, float]:
        return 0.0, self.cutoff

    def smooth_below(self) -> float:
        return self.width

    def tail_from(self) -> float:
        return _LORENTZIAN_WIDTHS * self.width


@dataclass(frozen=True)
class OneOverFShape(NoiseShape):
    """S goes as 1 / f between the two cutoffs."""

    rms: float
    low_cutoff: float
    cutoff: float

    def __post_init__(self) -> None:
        if self.low_cutoff >= self.cutoff:
            raise InputError("low_cutoff must be below cutoff.")

    def density_at(self, frequencies: Array) -> Array:
        return np.asarray(self.rms**2 / math.log(self.cutoff / self.low_cutoff) / frequencies)

    def band(self) -> tuple[float, float]:
        return self.low_cutoff, self.cutoff


@dataclass(frozen=True)
class TableShape(NoiseShape):
    """S is linear between the rows (f, density), and scaled to `rms`."""

    table: tuple[tuple[float, float], ...]
    rms: float

    def __post_init__(self) -> None:
        frequencies, densities = zip(*self.table, strict=True)
        rising = all(before < after for before, after in pairwise(frequencies))
        if not rising or min(frequencies) < 0 or min(densities) < 0 or not any(densities):
            raise InputError("the table needs rows of frequency in Hz, rising, and density, not negative.")
        if not all(1e-9 <= frequency <= 1e12 for frequency in frequencies if frequency):
            raise InputError("the table has a frequency outside 1e-9 to 1e12 Hz. Give its first column in Hz.")

    def density_at(self, frequencies: Array) -> Array:
        known, densities = np.array(self.table).T
        relative = densities / densities.max()
        return np.asarray(self.rms**2 / np.trapezoid(relative, known) * np.interp(frequencies, known, relative))

    def band(self) -> tuple[float, float]:
        return self.table[0][0], self.table[-1][0]

    def knots(self) -> tuple[float, ...]:
        return tuple(frequency for frequency, _ in self.table)


SHAPES: dict[str, type[NoiseShape]] = {
    "flat": FlatShape,
    "lorentzian": LorentzianShape,
    "1/f": OneOverFShape,
    "table": TableShape,
}
