"""What the fit of one series says."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from typing import Any

from nudd_hw.analysis.trace import Trace, show_time
from nudd_hw.arrays import Array
from nudd_hw.report import Section, section_html
from nudd_hw.units import format_quantity

# Standard deviations on each side of a 95% interval.
Z95 = 1.96


@dataclass(frozen=True, repr=False)
class Estimate:
    """A best value and its 95% interval."""

    value: float
    low: float
    high: float

    def mapped(self, rising: Callable[[float], float]) -> "Estimate":
        return Estimate(float(rising(self.value)), float(rising(self.low)), float(rising(self.high)))

    def text(self, show: Callable[[float], str] = "{:.2f}".format) -> str:
        if self.low == self.high:
            return f"{show(self.value)} (fixed)"
        return f"{show(self.value)} [{show(self.low)}, {show(self.high)}]"

    def __repr__(self) -> str:
        return self.text("{:.5g}".format)

    def _repr_html_(self) -> str:
        return repr(self) if self.low == self.high else f"{self!r} (95% interval)"


def as_dict(estimate: Estimate | None) -> dict[str, float] | None:
    return asdict(estimate) if estimate else None


@dataclass(frozen=True, eq=False)
class Curve:
    """What a plot shows. With `logarithmic`, all values are log10 of the loss or the error.

    `used` marks the points that were fitted, and `residuals` has one entry for each of them. Points that all
    have the same time are drawn against their `pulses`. If T2 is where the points cross a value, and no parameter
    of the line, that value is `t2_level`.
    """

    time: Array
    value: Array
    label: str
    logarithmic: bool = False
    used: Array | None = None
    residuals: Array | None = None
    line_time: Array | None = None
    line: Array | None = None
    band: tuple[Array, Array] | None = None
    pulses: Array | None = None
    t2_level: float | None = None


@dataclass(frozen=True, repr=False)
class Fit:
    """The fit of one series. An estimate is None where the data do not determine it; `warnings` say why.

    Times are in seconds, or in the file's own unit if it names none. `time_range` is the range that
    was fitted. `bound`, `predicted` and `verdict` are set when a spec was given.

    A fringe has its `frequencies`, strongest first; `frequency` is the first of them, or that at which an
    envelope's pattern repeats. Of two exponentials, `t2` is the slow one and `t2_fast` the fast one, which has
    `fast_share` of the amplitude.

    `pulses` is the series' pulse count, and `sequence` has the keys of its `[sequence]`, where the data state them.
    """

    series: str
    model: str
    why: str = ""
    t2: Estimate | None = None
    exponent: Estimate | None = None
    order: Estimate | None = None
    frequency: Estimate | None = None
    time_range: tuple[float, float] | None = None
    parameters: Mapping[str, float] = field(default_factory=dict)
    bound: int | None = None
    predicted: int | None = None
    verdict: str | None = None
    warnings: tuple[str, ...] = ()
    curve: Curve | None = field(default=None, repr=False, compare=False)
    frequencies: tuple[Estimate, ...] = ()
    t2_fast: Estimate | None = None
    fast_share: Estimate | None = None
    in_seconds: bool = True
    pulses: float | None = None
    sequence: Mapping[str, Any] | None = field(default=None, compare=False)

    def warned(self, *warnings: str) -> "Fit":
        return replace(self, warnings=tuple(dict.fromkeys((*self.warnings, *warnings))))

    def to_dict(self) -> dict[str, Any]:
        return {
            "series": self.series,
            "pulses": self.pulses,
            **{name: as_dict(getattr(self, name)) for name in ("t2", "exponent", "order", "frequency")},
            "frequencies": [as_dict(frequency) for frequency in self.frequencies],
            "t2_fast": as_dict(self.t2_fast),
            "fast_share": as_dict(self.fast_share),
            "time_range": list(self.time_range) if self.time_range else None,
            "model": self.model,
            "why": self.why,
            "parameters": dict(self.parameters),
            "bound": self.bound,
            "predicted": self.predicted,
            "verdict": self.verdict,
            "warnings": list(self.warnings),
        }

    def cells(self) -> dict[str, object]:
        """The results as text with units, by the names of a table's columns. What is missing is None."""
        time = partial(show_time, in_seconds=self.in_seconds)
        rate = partial(format_quantity, unit="Hz", digits=5) if self.in_seconds else "{:.5g}".format
        cells = {
            "series": self.series,
            "pulses": None if self.pulses is None else f"{self.pulses:g}",
            "model": self.model,
            "T2": self.t2 and self.t2.text(time),
            "fast T2": self.t2_fast and self.t2_fast.text(time),
            "fast share": self.fast_share and self.fast_share.text(),
            "frequency": self.frequency and self.frequency.text(rate),
        }
        for number in (2, 3):
            known = len(self.frequencies) >= number
            cells[f"frequency {number}"] = self.frequencies[number - 1].text(rate) if known else None
        return {
            **cells,
            "exponent": self.exponent and self.exponent.text(),
            "order": self.order and self.order.text(),
            "predicted": self.predicted,
            "bound": self.bound,
            "verdict": self.verdict,
            "range": self.time_range and " to ".join(map(time, self.time_range)),
        }

    def _filled_cells(self) -> dict[str, object]:
        return {name: cell for name, cell in self.cells().items() if cell is not None}

    def __repr__(self) -> str:
        line = ", ".join(f"{name} {cell}" for name, cell in self._filled_cells().items())
        return "\n".join([line, *self.warnings])

    def _repr_html_(self) -> str:
        cells = self._filled_cells()
        paragraphs = ["Brackets hold 95% intervals.", *self.warnings]
        return section_html(Section(f"Fit of {self.series}", paragraphs, list(cells), [list(cells.values())]))


def no_fit(trace: Trace, reason: str, curve: Curve | None = None) -> Fit:
    curve = curve or Curve(trace.time, trace.value, trace.signal_name)
    return Fit(trace.series, "none", warnings=(reason,), curve=curve)
