"""What the horizontal axis of a fit's plot shows: the time, the pulses' spacing, or the frequency that they pass."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nudd_hw.analysis.estimates import Fit
from nudd_hw.analysis.read_options import check_choice
from nudd_hw.arrays import Array
from nudd_hw.errors import InputError, brief
from nudd_hw.spec.sequence import Sequence as PulseSequence

_AXES = ("time", "spacing", "frequency")
_TIME_UNITS = {0: "s", -3: "ms", -6: "µs", -9: "ns", -12: "ps"}
_FREQUENCY_UNITS = {0: "Hz", 3: "kHz", 6: "MHz", 9: "GHz"}


@dataclass(frozen=True)
class PlotAxis:
    """`scale` is the size of `unit`, in SI units."""

    name: str
    scale: float = 1.0
    unit: str = ""

    @property
    def label(self) -> str:
        name = "frequency, 1 / (2 spacing)" if self.name == "frequency" else self.name
        return f"{name} ({self.unit})"

    def places(self, fit: Fit, time: Array) -> Array:
        """Where these times of the fit's series lie on the axis. Time 0 has no frequency, and gets NaN."""
        if self.name == "time":
            return time / self.scale
        spacing = time * _spacing_share(fit, self.name)
        if self.name == "spacing":
            return spacing / self.scale
        return np.asarray(1 / (2 * np.where(spacing > 0, spacing, np.nan)) / self.scale)


def check_axis(name: str) -> None:
    check_choice("--plot-axis", name, _AXES)


def axis_for(name: str, fits: Sequence[Fit], in_seconds: bool) -> PlotAxis:
    """With the unit that suits the points of these fits."""
    if not in_seconds:
        return PlotAxis(name, unit="per unit of the file" if name == "frequency" else "the file's unit")
    places = [PlotAxis(name).places(fit, fit.curve.time) for fit in fits if fit.curve]
    largest = float(np.nan_to_num(np.concatenate(places)).max())
    return PlotAxis(name, *_unit(largest, _FREQUENCY_UNITS if name == "frequency" else _TIME_UNITS))


def time_unit(longest: float, in_seconds: bool) -> tuple[float, str]:
    """The size and the name of the unit that suits this time."""
    return _unit(longest, _TIME_UNITS) if in_seconds else (1.0, "the file's unit")


def _unit(largest: float, units: dict[int, str]) -> tuple[float, str]:
    thousands = math.floor(math.log10(largest or 1) / 3)
    power = min(max(3 * thousands, min(units)), max(units))
    return 10.0**power, units[power]


def _spacing_share(fit: Fit, axis: str) -> float:
    """The spacing as a share of the duration. Where a file gives only the pulse count, the pulses count as even."""
    if fit.sequence is not None:
        share = PulseSequence.parse(dict(fit.sequence), f"the sequence of {brief(fit.series)}").spacing_share()
    else:
        share = 1 / fit.pulses if fit.pulses and fit.pulses > 0 and "udd" not in fit.series.lower() else None
    if share is None:
        raise InputError(
            f"--plot-axis {axis} needs one known count of evenly spaced pulses for each series, and "
            f"{brief(fit.series)} has none. Leave the flag out, or name the count in a column N."
        )
    return share
