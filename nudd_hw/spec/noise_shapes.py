"""The shapes of a noise spectrum. A new one is a class here and a line in SHAPES.

A shape's fields are the keys that it takes from an entry of `noise.spectra`: those with no default are required.
Frequencies are in Hz, and densities are one-sided, in Hz^2/Hz.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from itertools import pairwise
from typing import ClassVar, Literal

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.errors import InputError

# A Lorentzian holds all but 0.3% of its power within this many widths.
_LORENTZIAN_WIDTHS = 200
# A Gaussian is down to 1e-14 of its height at this many widths, and ends there.
_GAUSSIAN_WIDTHS = 8
# Double precision tells frequencies apart to 1e-16, which leaves four digits across such a line.
_NARROWEST_LINE = 1e-12

LineProfile = Literal["gaussian", "lorentzian"]


@dataclass(frozen=True)
class NoiseShape(ABC):
    """Building one from values that do not go together raises InputError."""

    # Shapes that can hold much of their power far above the pulse rate get this many times the nodes there.
    tail_detail: ClassVar[int] = 1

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

    def tail_weight(self, frequency: float) -> float:
        """The integral of S / f^2 from `frequency` up, where that is too much to leave out."""
        return 0.0

    def exponent_at_zero(self) -> float:
        """For a band that starts at zero: S is f to this power, times something smooth."""
        return 0.0


def _check_cutoffs(low_cutoff: float, cutoff: float) -> None:
    if low_cutoff >= cutoff:
        raise InputError("low_cutoff must be below cutoff.")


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
        _check_cutoffs(self.low_cutoff, self.cutoff)

    def density_at(self, frequencies: Array) -> Array:
        return np.asarray(self.rms**2 / math.log(self.cutoff / self.low_cutoff) / frequencies)

    def band(self) -> tuple[float, float]:
        return self.low_cutoff, self.cutoff


@dataclass(frozen=True)
class TableShape(NoiseShape):
    """S is linear between the rows (f, density), and scaled to `rms`. With no `rms` it is taken as it stands."""

    table: tuple[tuple[float, float], ...]
    rms: float | None = None

    def __post_init__(self) -> None:
        frequencies, densities = zip(*self.table, strict=True)
        rising = all(before < after for before, after in pairwise(frequencies))
        if not rising or min(frequencies) < 0 or min(densities) < 0 or not any(densities):
            raise InputError("the table needs rows of frequency in Hz, rising, and density, not negative.")
        if not all(1e-9 <= frequency <= 1e12 for frequency in frequencies if frequency):
            raise InputError("the table has a frequency outside 1e-9 to 1e12 Hz. Give its first column in Hz.")

    def density_at(self, frequencies: Array) -> Array:
        known, densities = np.array(self.table).T
        if self.rms is None:
            return np.asarray(np.interp(frequencies, known, densities))
        relative = densities / densities.max()
        return np.asarray(self.rms**2 / np.trapezoid(relative, known) * np.interp(frequencies, known, relative))

    def band(self) -> tuple[float, float]:
        return self.table[0][0], self.table[-1][0]

    def knots(self) -> tuple[float, ...]:
        return tuple(frequency for frequency, _ in self.table)


@dataclass(frozen=True)
class PeakShape(NoiseShape):
    """A line: S goes as g(f - centre) + g(f + centre). The second term matters only for a line that reaches zero.

    A Gaussian has g(x) = exp(-x^2 / 2 width^2), and a Lorentzian g(x) = 1 / (x^2 + width^2). So <b(t) b(0)> is
    rms^2 cos(2 pi centre t) times exp(-2 (pi width t)^2), or times exp(-2 pi width |t|).
    """

    tail_detail = 2

    rms: float
    centre: float
    width: float
    profile: LineProfile = "gaussian"

    def __post_init__(self) -> None:
        if self.width < _NARROWEST_LINE * self.centre:
            raise InputError(f"width must be at least {_NARROWEST_LINE:g} of centre. Widen the line.")

    def _unit_line(self, offsets: Array) -> Array:
        """g, with an area of 1."""
        widths = offsets / self.width
        if self.profile == "gaussian":
            return np.asarray(np.exp(-(widths**2) / 2) / (math.sqrt(math.tau) * self.width))
        return np.asarray(1 / (1 + widths**2) / (math.pi * self.width))

    def density_at(self, frequencies: Array) -> Array:
        line, mirrored = self._unit_line(frequencies - self.centre), self._unit_line(frequencies + self.centre)
        return np.asarray(self.rms**2 * (line + mirrored))

    def band(self) -> tuple[float, float]:
        if self.profile == "lorentzian":
            return 0.0, math.inf
        low, high = self.centre - _GAUSSIAN_WIDTHS * self.width, self.centre + _GAUSSIAN_WIDTHS * self.width
        return (low if low > self.width else 0.0), high

    def knots(self) -> tuple[float, ...]:
        if self.profile == "gaussian":
            widths = np.arange(0, _GAUSSIAN_WIDTHS, 2.0)
        else:
            # The wings fall as a power, so their panels double until they are as wide as the centre is high.
            doublings = math.ceil(math.log2(max(self.centre / self.width, 1)))
            widths = np.append(0, 2.0 ** np.arange(doublings + 1))
        knots = self.centre + self.width * np.union1d(-widths, widths)
        return tuple(knots[knots > 0].tolist())

    def smooth_below(self) -> float:
        return max(self.width, self.centre / 2)

    def tail_from(self) -> float:
        return 4 * self.centre + _LORENTZIAN_WIDTHS * self.width


@dataclass(frozen=True)
class PowerShape(NoiseShape):
    """S goes as f^exponent between the two cutoffs: 1 is Ohmic, and -1 is 1 / f."""

    tail_detail = 4

    rms: float
    exponent: float
    cutoff: float
    low_cutoff: float = 0.0

    def __post_init__(self) -> None:
        _check_cutoffs(self.low_cutoff, self.cutoff)
        if self.exponent <= -1 and not self.low_cutoff:
            raise InputError(f"exponent = {self.exponent:g} has infinite power at zero frequency. Add low_cutoff.")

    def density_at(self, frequencies: Array) -> Array:
        # Frequencies are measured from the cutoff that holds the power, so that no power of them overflows.
        rise = self.exponent + 1
        anchor = self.cutoff if rise > 0 else self.low_cutoff
        span = math.log(self.cutoff / self.low_cutoff) if self.low_cutoff else math.inf
        area = anchor * (-math.expm1(-abs(rise) * span) / abs(rise) if rise else span)
        with np.errstate(divide="ignore"):  # A falling law is infinite at zero.
            return np.asarray(self.rms**2 / area * (frequencies / anchor) ** self.exponent)

    def band(self) -> tuple[float, float]:
        return self.low_cutoff, self.cutoff

    def exponent_at_zero(self) -> float:
        return self.exponent


@dataclass(frozen=True)
class WhiteShape(NoiseShape):
    """S = density. On z and with no cutoff, it dephases as exp(-pi^2 density t) under any sequence."""

    tail_detail = 2

    density: float
    cutoff: float = math.inf

    def density_at(self, frequencies: Array) -> Array:
        return np.full(len(frequencies), self.density)

    def band(self) -> tuple[float, float]:
        return 0.0, self.cutoff

    def tail_weight(self, frequency: float) -> float:
        return self.density * (1 / frequency - 1 / self.cutoff)


SHAPES: dict[str, type[NoiseShape]] = {
    "flat": FlatShape,
    "lorentzian": LorentzianShape,
    "1/f": OneOverFShape,
    "table": TableShape,
    "peak": PeakShape,
    "power": PowerShape,
    "white": WhiteShape,
}
