"""The choices that override the guesses of the fits, beside those of the readers."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from nudd_hw.analysis.read_options import ReadOptions, check_choice, flag_number
from nudd_hw.errors import InputError, brief

_MODELS = ("auto", "exponential", "stretched", "oscillating", "envelope", "biexponential", "magnitude", "power")
_QUANTITIES = ("amplitude", "infidelity", "survival")
_PARAMETERS = {"a": "A", "b": "B", "t2": "T2", "p": "p", "f": "f", "phase": "phase", "floor": "floor", "rate": "rate"}
_PARAMETER_UNITS = {"T2": "s", "f": "Hz", "phase": "rad"}
_PARAMETERS_OF = {
    "auto": {"A", "B", "T2", "p"},
    "exponential": {"A", "B", "T2"},
    "stretched": {"A", "B", "T2", "p"},
    "oscillating": {"A", "B", "T2", "p", "f", "phase"},
    "envelope": {"B", "T2", "p"},
    "biexponential": {"A", "B"},
    "magnitude": {"A", "T2", "p"},
    "power": {"floor", "rate"},
}


@dataclass(frozen=True)
class FitOptions(ReadOptions):
    """Each field is the flag of `nudd fit` with the same name."""

    model: str = "auto"
    quantity: str | None = None
    fix: Mapping[str, float | str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("--model", self.model, _MODELS)
        check_choice("--quantity", self.quantity, _QUANTITIES)
        self.fixed()

    @property
    def guesses_calibration_points(self) -> bool:
        # A steep power law ends in a jump too.
        return self.model != "power"

    def fixed(self) -> dict[str, float]:
        """The fixed parameters by their proper names, in SI units."""
        fixed = {}
        for given, value in self.fix.items():
            name = _PARAMETERS.get(given.strip().lower(), given)
            if name not in _PARAMETERS_OF[self.model]:
                known = ", ".join(sorted(_PARAMETERS_OF[self.model]))
                raise InputError(f"--fix {brief(given)}: the model {self.model!r} can fix only {known}.")
            fixed[name] = number = flag_number(f"--fix {name}", value, _PARAMETER_UNITS.get(name))
            if (name in ("T2", "p", "f") and number <= 0) or (name == "A" and number == 0):
                raise InputError(f"--fix {name}={number:g} leaves no decay. Use a value above 0.")
        return fixed
