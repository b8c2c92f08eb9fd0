"""What the fit of one series says."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from nudd_hw.analysis.trace import Trace
from nudd_hw.arrays import Array


@dataclass(frozen=True)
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


def as_dict(estimate: Estimate | None) -> dict[str, float] | None:
    return asdict(estimate) if estimate else None


@dataclass(frozen=True, eq=False)
class Curve:
    """What a plot shows. With `logarithmic`, all values are log10 of the loss or the error.

    `used` marks the points that were fitted, and `residuals` has one entry for each of them.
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


@dataclass(frozen=True)
class Fit:
    """The fit of one series. An estimate is None where the data do not determine it; `warnings` say why.

    Times are in seconds, or in the file's own unit if it names none. `time_range` is the range that
    was fitted. `bound`, `predicted` and `verdict` are set when a spec was given.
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

    def warned(self, *warnings: str) -> "Fit":
        return replace(self, warnings=tuple(dict.fromkeys((*self.warnings, *warnings))))

    def to_dict(self) -> dict[str, Any]:
        return {
            "series": self.series,
            **{name: as_dict(getattr(self, name)) for name in ("t2", "exponent", "order", "frequency")},
            "time_range": list(self.time_range) if self.time_range else None,
            "model": self.model,
            "why": self.why,
            "parameters": dict(self.parameters),
            "bound": self.bound,
            "predicted": self.predicted,
            "verdict": self.verdict,
            "warnings": list(self.warnings),
        }


def no_fit(trace: Trace, reason: str, curve: Curve | None = None) -> Fit:
    curve = curve or Curve(trace.time, trace.value, trace.signal_name)
    return Fit(trace.series, "none", warnings=(reason,), curve=curve)
