"""The choices that override the guesses of the readers."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from nudd_hw.errors import InputError, brief, nearest
from nudd_hw.kinds import checked
from nudd_hw.units import parse_quantity

ColumnName = str | int

# Far beyond any use, and small enough that no time overflows.
_LARGEST_TIME_FACTOR = 1e30


@checked
@dataclass(frozen=True)
class ReadOptions:
    """Each field is the flag with the same name in `cli/reading_flags.py`. Columns are names, or numbers from 1."""

    time: ColumnName | None = None
    signal: ColumnName | Sequence[ColumnName] | None = None
    sigma: ColumnName | None = None
    shots: str | float | None = None
    group: ColumnName | Sequence[ColumnName] | None = None
    iq: str | Sequence[ColumnName] | None = None
    unit: str | None = None
    time_factor: float | str = 1.0
    calibration_points: int | bool | None = None
    alternating: bool | None = None
    layout: str | None = None
    sheet: str | None = None
    run: int | None = None
    decimal: str | None = None
    encoding: str | None = None
    start: float | str | None = None
    stop: float | str | None = None

    def __post_init__(self) -> None:
        check_choice("--layout", self.layout, ("columns", "rows"))
        check_choice("--decimal", self.decimal, (".", ","))
        if self.calibration_points is not None and self.calibration_points < 0:
            raise InputError(f"--calibration-points {self.calibration_points} is negative. Use 0 for none.")
        if self.run is not None and not re.fullmatch(r"[0-9]{1,18}", str(self.run)):
            raise InputError(f"--run {brief(self.run)} is not the number of a run. Give one like --run 3.")
        self.time_scale()
        self.time_limits()

    @property
    def guesses_calibration_points(self) -> bool:
        """Whether a jump in the last rows may be taken for calibration points."""
        return True

    def names(self, *flags: str) -> list[str]:
        """The columns that these fields give by name, not by number."""
        given: list[ColumnName] = []
        for flag in flags:
            given += column_list(getattr(self, flag), split=flag == "iq")
        return [
            name.strip() for name in given if isinstance(name, str) and not re.fullmatch(r"\s*[\d.]*(\de\d)?\s*", name)
        ]

    def time_scale(self) -> tuple[float, bool]:
        """The factor on the time column, and whether the pulse count multiplies it too, as in "2N"."""
        per_pulse = re.fullmatch(r"(.*?) *\*? *[nN]", str(self.time_factor).strip())
        factor = flag_number("--time-factor", (per_pulse[1] or 1) if per_pulse else self.time_factor)
        if not 1 / _LARGEST_TIME_FACTOR < factor < _LARGEST_TIME_FACTOR:
            raise InputError(f"--time-factor {factor:g} cannot be used. Give a number above 0, like 2, or 2N.")
        return factor, bool(per_pulse)

    def time_limits(self) -> tuple[float, float]:
        start = -math.inf if self.start is None else flag_number("--start", self.start, "s")
        stop = math.inf if self.stop is None else flag_number("--stop", self.stop, "s")
        if start >= stop:
            raise InputError(f"--start {self.start} is not before --stop {self.stop}. Swap them.")
        return start, stop


def column_list(wanted: ColumnName | Sequence[ColumnName] | None, *, split: bool = False) -> list[ColumnName]:
    """The columns that a flag gives, without "none". With `split`, one text may list several between commas."""
    if isinstance(wanted, str):
        wanted = wanted.split(",") if split else [wanted]
    columns = [] if wanted is None else list(wanted) if isinstance(wanted, Iterable) else [wanted]
    return [column for column in columns if column != "none"]


def check_choice(flag: str, value: str | None, choices: Sequence[str]) -> None:
    if value is not None and value not in choices:
        raise InputError(f"{flag} {brief(value)} is not known. {nearest(str(value), choices)}")


def flag_number(flag: str, value: float | str, unit: str | None = None) -> float:
    """The value of a flag as a finite number. With a `unit`, it may be written like "20 us"."""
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
