"""The parts of which a fitted spectrum is a sum. A new kind of smooth part is a class here and a line in BACKGROUNDS.

The first of a part's `values` is the logarithm of a factor on its whole density. Frequencies are in Hz, and densities
are one-sided, in Hz^2/Hz.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from scipy.special import ndtr

from nudd_hw.analysis.spectrum.kernel import NoiseKernel
from nudd_hw.arrays import Array

# The step of the finite differences. The values are logarithms or exponents, and lines are as narrow as 1e-5.
_STEP = 1e-8
# Far beyond any noise, and within what the kernel's single precision holds.
_LOG_FACTORS = (-70.0, 60.0)
# Anything wider than this share of its frequency is no line, and is left to the smooth parts.
WIDEST_LINE = 0.25
# A Gaussian ends at this many widths. The kernel's cells resolve one that is this many of them wide.
_GAUSSIAN_REACH, _BLUR = 5.5, 0.8


class Reported(NamedTuple):
    """A value as the user sees it."""

    name: str
    unit: str
    shown: Callable[[float], float] = math.exp


_RMS = Reported("rms", "Hz", lambda log_variance: math.exp(log_variance / 2))
_DENSITY = Reported("density", "Hz^2/Hz")
_EXPONENT = Reported("exponent", "", float)
_WIDTH = Reported("width", "Hz")


@dataclass(frozen=True, eq=False)
class NoisePart(ABC):
    kernel: NoiseKernel
    values: Array

    title: ClassVar[str]
    reported: ClassVar[tuple[Reported, ...]]

    def with_values(self, values: Array) -> Self:
        return replace(self, values=values)

    def scaled(self, factor: float) -> Self:
        return self.with_values(np.append(np.clip(self.values[0] + math.log(factor), *_LOG_FACTORS), self.values[1:]))

    def limits(self) -> list[tuple[float, float]]:
        """The lowest and highest of each value."""
        return [_LOG_FACTORS, *self._shape_limits()]

    def chi(self) -> Array:
        return np.asarray(self._chi(lambda densities: densities(*self.values[:, None, None]))[0])

    @cached_property
    def slopes(self) -> Array:
        """The derivatives of chi by each value, a row each. That by the first value is chi itself."""
        nudged = self.values + _STEP * np.diag(np.arange(len(self.values)) > 0)

        def differences(densities: Callable[..., Array]) -> Array:
            rows = densities(*nudged.T[:, :, None])
            rows[1:] = (rows[1:] - rows[0]) / _STEP
            return rows

        return self._chi(differences)

    def _chi(self, rows_of: Callable[[Callable[..., Array]], Array]) -> Array:
        """`rows_of` calls a function of the values, each a column, and gives the rows of densities to be mapped."""
        sharp = self._sharp()
        at_nodes = rows_of(lambda *values: self._density(self.kernel.nodes, *values)) if self._has_wings() else None
        if sharp is None:
            assert at_nodes is not None
            return self.kernel.smooth_chi(at_nodes)
        return self.kernel.chi(at_nodes, sharp, lambda low, high: rows_of(lambda *each: self._mean(low, high, *each)))

    def density(self, frequencies: Array) -> Array:
        return self._density(frequencies, *self.values)

    def _sharp(self) -> tuple[float, float] | None:
        """Where the density changes too fast for the kernel's nodes."""
        return None

    def _has_wings(self) -> bool:
        """Whether there is any density outside `_sharp`."""
        return True

    def _mean(self, low: Array, high: Array, *values: Array) -> Array:
        """The mean density of cells."""
        return self._density((low + high) / 2, *values)

    def _shape_limits(self) -> list[tuple[float, float]]:
        return []

    @abstractmethod
    def _density(self, frequencies: Array, *values: Array) -> Array: ...

    @abstractmethod
    def entry(self) -> dict[str, Any]:
        """The part as an entry of `noise.spectra`."""


class Background(NoisePart):
    @classmethod
    @abstractmethod
    def starts(cls, kernel: NoiseKernel) -> list[tuple[float, ...]]:
        """Shapes from which a fit may start: all values but the first."""

    @classmethod
    def candidates(cls, kernel: NoiseKernel) -> list[NoisePart]:
        return [cls(kernel, np.array([0.0, *shape])) for shape in cls.starts(kernel)]


def _log_ladder(low: float, high: float, ratio: float) -> list[float]:
    return list(np.arange(math.log(low), math.log(high), math.log(ratio)))


class WhitePart(Background):
    title, reported = "white", (_DENSITY,)

    @classmethod
    def starts(cls, kernel: NoiseKernel) -> list[tuple[float, ...]]:
        return [()]

    def _density(self, frequencies: Array, *values: Array) -> Array:
        return np.asarray(np.exp(values[0]) * np.ones(len(frequencies)))

    def entry(self) -> dict[str, Any]:
        return {"shape": "white", "density": math.exp(self.values[0])}


class LorentzianPart(Background):
    """Centred on zero: noise that forgets its past in 1 / (2 pi width)."""

    title, reported = "Lorentzian", (_RMS, _WIDTH)

    @classmethod
    def starts(cls, kernel: NoiseKernel) -> list[tuple[float, ...]]:
        return [(width,) for width in _log_ladder(0.03 / kernel.longest, 2 * kernel.highest, 2)]

    def _shape_limits(self) -> list[tuple[float, float]]:
        return [(math.log(3 * self.kernel.nodes[0]), math.log(self.kernel.law_range[1]))]

    def _density(self, frequencies: Array, *values: Array) -> Array:
        variance, width = np.exp(values)
        return np.asarray(2 / math.pi * variance * width / (frequencies**2 + width**2))

    def entry(self) -> dict[str, Any]:
        return {"shape": "lorentzian", "rms": math.exp(self.values[0] / 2), "width": math.exp(self.values[1])}


def _power_entry(density: float, at: float, exponent: float, low: float, high: float) -> dict[str, Any]:
    rise, span = exponent + 1, math.log(high / low)
    variance = density * at * (low / at) ** rise * (math.expm1(rise * span) / rise if rise else span)
    return {"shape": "power", "rms": math.sqrt(variance), "exponent": exponent, "low_cutoff": low, "cutoff": high}


class PowerPart(Background):
    """A power law through the whole band. Its density is given at the kernel's `reference`."""

    title, reported = "power law", (_DENSITY, _EXPONENT)

    @classmethod
    def starts(cls, kernel: NoiseKernel) -> list[tuple[float, ...]]:
        return [(exponent,) for exponent in (-3, -2.5, -2, -1.5, -1, -0.5, 0.3)]

    def _shape_limits(self) -> list[tuple[float, float]]:
        # A law that rises faster would act through its far end, which is the business of CutPowerPart.
        return [(-4, 0.5)]

    def _density(self, frequencies: Array, *values: Array) -> Array:
        low, high = self.kernel.law_range
        law = np.exp(values[0] + values[1] * np.log(frequencies / self.kernel.reference))
        return np.asarray(law * ((low <= frequencies) & (frequencies <= high)))

    def entry(self) -> dict[str, Any]:
        log_density, exponent = self.values.tolist()
        return _power_entry(math.exp(log_density), self.kernel.reference, exponent, *self.kernel.law_range)


class CutPowerPart(Background):
    """A power law that ends sharply, such as Ohmic noise. Its density is given at the cutoff."""

    title, reported = "power law with a cutoff", (_DENSITY, _EXPONENT, Reported("cutoff", "Hz"))

    @classmethod
    def starts(cls, kernel: NoiseKernel) -> list[tuple[float, ...]]:
        return list(product((-1.0, 1.0), _log_ladder(kernel.line_range[0], 2 * kernel.highest, 1.2)))

    def _shape_limits(self) -> list[tuple[float, float]]:
        return [(-3, 4), (math.log(self.kernel.line_range[0] / 2), math.log(4 * self.kernel.highest))]

    def _law(self, frequencies: Array, *values: Array) -> Array:
        law = np.exp(values[0] + values[1] * (np.log(frequencies) - values[2]))
        return np.asarray(law * (frequencies >= self.kernel.law_range[0]))

    def _density(self, frequencies: Array, *values: Array) -> Array:
        return np.asarray(self._law(frequencies, *values) * (frequencies <= np.exp(values[2])))

    def _sharp(self) -> tuple[float, float]:
        cutoff = math.exp(self.values[2])
        return cutoff * (1 - 2 * _STEP), cutoff * (1 + 2 * _STEP)

    def _mean(self, low: Array, high: Array, *values: Array) -> Array:
        covered = np.clip((np.exp(values[2]) - low) / (high - low), 0, 1)
        return np.asarray(self._law((low + high) / 2, *values) * covered)

    def entry(self) -> dict[str, Any]:
        log_density, exponent, log_cutoff = self.values.tolist()
        cutoff = math.exp(log_cutoff)
        return _power_entry(math.exp(log_density), cutoff, exponent, self.kernel.law_range[0], cutoff)


class LinePart(NoisePart):
    """A Gaussian line. Its width is the standard deviation."""

    title, reported = "line", (_RMS, Reported("frequency", "Hz"), _WIDTH)
    profile: ClassVar[str] = "gaussian"
    narrowest: ClassVar[float] = 0.05  # in cells of the kernel

    @classmethod
    def at(cls, kernel: NoiseKernel, variance: float, centre: float, width: float) -> Self:
        return cls(kernel, np.log([1, centre, width])).scaled(variance)

    @property
    def centre(self) -> float:
        return math.exp(self.values[1])

    @property
    def width(self) -> float:
        return math.exp(self.values[2])

    @cached_property
    def _cell(self) -> float:
        return self.kernel.cell_width(self.centre)

    def _shape_limits(self) -> list[tuple[float, float]]:
        low, high = self.kernel.line_range
        narrowest = self.narrowest * self._cell
        return [(math.log(low), math.log(high)), (math.log(narrowest), math.log(WIDEST_LINE * self.centre))]

    def _sharp(self) -> tuple[float, float]:
        reach = _GAUSSIAN_REACH * math.hypot(self.width, _BLUR * self._cell)
        return self.centre - reach, self.centre + reach

    def _has_wings(self) -> bool:
        return False

    def _density(self, frequencies: Array, *values: Array) -> Array:
        variance, centre, width = np.exp(values)
        return np.asarray(variance * np.exp(-(((frequencies - centre) / width) ** 2) / 2) / (math.tau**0.5 * width))

    def _mean(self, low: Array, high: Array, *values: Array) -> Array:
        """A line may be narrower than a cell. So it is blurred until the cells resolve it, and then sharpened again.

        Blurring by a variance v is exp(v / 2 d^2/df^2), and three terms of the series undo it. They also undo the
        cells' own blur, cell^2 / 12 each in the line and in the kernel.
        """
        variance, centre, width = np.exp(values)
        blurred = np.hypot(width, _BLUR * self._cell)
        z = (np.append(low, high[-1:]) - centre) / blurred
        undone = (_BLUR**2 + 1 / 6) / 2 * (self._cell / blurred) ** 2
        below = ndtr(z) + np.exp(-z * z / 2) / math.tau**0.5 * z * (undone + undone**2 / 2 * (3 - z * z))
        return np.asarray(variance * np.diff(below) / (high - low))

    def entry(self) -> dict[str, Any]:
        rms = math.exp(self.values[0] / 2)
        return {"shape": "peak", "rms": rms, "centre": self.centre, "width": self.width, "profile": self.profile}


class WingedLinePart(LinePart):
    """A Lorentzian line. Its width is the half width at half height."""

    profile, narrowest = "lorentzian", 0.5

    def _sharp(self) -> tuple[float, float]:
        # Further out, the kernel's nodes follow the wings to 1%.
        return self.centre / 1.5, self.centre * 1.5

    def _has_wings(self) -> bool:
        return True

    def _density(self, frequencies: Array, *values: Array) -> Array:
        variance, centre, width = np.exp(values)
        line, mirrored = (1 / ((frequencies - at) ** 2 + width**2) for at in (centre, -centre))
        return np.asarray(variance * width / math.pi * (line + mirrored))

    def _mean(self, low: Array, high: Array, *values: Array) -> Array:
        variance, centre, width = np.exp(values)
        edges = np.append(low, high[-1:])
        below = (np.arctan((edges - centre) / width) + np.arctan((edges + centre) / width)) / math.pi
        return np.asarray(variance * np.diff(below) / (high - low))


BACKGROUNDS: tuple[type[Background], ...] = (WhitePart, LorentzianPart, PowerPart, CutPowerPart)
