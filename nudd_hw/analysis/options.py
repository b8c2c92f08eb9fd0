"""The choices that override the guesses of the readers and the fits."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from nudd_hw.errors import InputError, brief, nearest
from nudd_hw.units import parse_quantity

ColumnName = str | int

_CHOICES = {
    "model": ("auto", "exponential", "stretched", "oscillating", "power"),
    "quantity": ("amplitude", "infidelity", "survival"),
    "layout": ("columns", "rows"),
    "decimal": (".", ","),
}
_PARAMETERS = {"a": "A", "b": "B", "t2": "T2", "p": "p", "f": "f", "phase": "phase", "floor": "floor", "rate": "rate"}
_PARAMETER_UNITS = {"T2": "s", "f": "Hz", "phase": "rad"}
_PARAMETERS_OF = {
    "auto": {"A", "B", "T2", "p"},
    "exponential": {"A", "B", "T2"},
    "stretched": {"A", "B", "T2", "p"},
    "oscillating": {"A", "B", "T2", "p", "f", "phase"},
    "power": {"floor", "rate"},
}


@dataclass(frozen=True)
class FitOptions:
    """Each field is the flag of `nudd fit` with the same name. Columns are names, or numbers from 1."""

    time: ColumnName | None = None
    signal: ColumnName | Sequence[ColumnName] | None = None
    sigma: ColumnName | None = None
    shots: ColumnName | None = None
    group: ColumnName | Sequence[ColumnName] | None = None
    iq: str | Sequence[ColumnName] | None = None
    unit: str | None = None
    time_factor: float | str = 1.0
    calibration_points: int | None = None
    alternating: bool | None = None
    layout: str | None = None
    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    model: str = "auto"
    quantity: str | None = None
    fix: Mapping[str, float | str] = field(default_factory=dict)
    start: float | str | None = None
    stop: float | str | None = None

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) is not None and value not in choices:
                raise InputError(f"--{name} {brief(value)} is not known. {nearest(str(value), choices)}")
        if self.calibration_points is not None and self.calibration_points < 0:
            raise InputError(f"--calibration-points {self.calibration_points} is negative. Use 0 for none.")
        self.fixed()
        self.time_scale()
        self.time_limits()

    def fixed(self) -> dict[str, float]:
        """The fixed parameters by their proper names, in SI units."""
        fixed = {}
        for given, value in self.fix.items():
            name = _PARAMETERS.get(given.strip().lower(), given)
            if name not in _PARAMETERS_OF[self.model]:
                known = ", ".join(sorted(_PARAMETERS_OF[self.model]))
                raise InputError(f"--fix {brief(given)}: the model {self.model!r} can fix only {known}.")
            fixed[name] = number = _number(f"--fix {name}", value, _PARAMETER_UNITS.get(name))
            if (name in ("T2", "p", "f") and number <= 0) or (name == "A" and number == 0):
                raise InputError(f"--fix {name}={number:g} leaves no decay. Use a value above 0.")
        return fixed

    def time_scale(self) -> tuple[float, bool]:
        """The factor on the time column, and whether the pulse count multiplies it too, as in "2N"."""
        per_pulse = re.fullmatch(r"(.*?) *\*? *[nN]", str(self.time_factor).strip())
        factor = _number("--time-factor", (per_pulse[1] or 1) if per_pulse else self.time_factor)
        if not 1e-30 < factor < 1e30:
            raise InputError(f"--time-factor {factor:g} cannot be used. Give a number above 0, like 2, or 2N.")
        return factor, bool(per_pulse)

    def time_limits(self) -> tuple[float, float]:
        start = -math.inf if self.start is None else _number("--start", self.start, "s")
        stop = math.inf if self.stop is None else _number("--stop", self.stop, "s")
        if start >= stop:
            raise InputError(f"--start {self.start} is not before --stop {self.stop}. Swap them.")
        return start, stop


def _number(flag: str, value: float | str, unit: str | None = None) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        try:
            number = parse_quantity(str(value), unit) if unit else math.nan
        except InputError as error:
            raise InputError(f"{flag}: {brief(value)} is {error}") from None
    if not math.isfinite(number):
        raise InputError(f"{flag}: {brief(value)} is not a number. Write one like 0.5.")
    return number
