"""Quantities such as "20 us": strict parsing to SI numbers, and short printing."""

import math
import re
import unicodedata
from decimal import ROUND_CEILING, ROUND_HALF_EVEN, Context, Decimal

from nudd_hw.errors import InputError

_PREFIXES = {"p": -12, "n": -9, "u": -6, "m": -3, "": 0, "k": 3, "M": 6, "G": 9, "T": 12}
_QUANTITY = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[eE]([+-]?\d{1,4}))? *([A-Za-z/]+)")

# For each SI unit: an example, and its spellings with their factors.
_UNITS: dict[str, tuple[str, dict[str, float]]] = {
    "s": ("20 us", {"s": 1, "sec": 1}),
    "Hz": ("50 kHz", {"Hz": 1, "hz": 1, "rad/s": 1 / math.tau}),
    "S/s": ("2.5 GS/s", {"S/s": 1, "Sa/s": 1, "Hz": 1}),
    "V": ("500 mV", {"V": 1}),
    "rad": ("90 deg", {"rad": 1, "deg": math.pi / 180}),
}


def example(unit: str) -> str:
    return _UNITS[unit][0]


def parse_quantity(text: str, unit: str) -> float:
    """The SI value of `text`. Frequencies come back in Hz, so rad/s is divided by 2 pi."""
    plain = unicodedata.normalize("NFKC", text[:100]).strip()
    plain = plain.replace("μ", "u").replace("−", "-").replace("°", "deg")
    if match := _QUANTITY.fullmatch(plain):
        digits, exponent, symbol = match.groups()
        for spelling, factor in _UNITS[unit][1].items():
            prefix = symbol.removesuffix(spelling)
            # "mhz" is nearly always a mistyped MHz, so it is not read as millihertz.
            if prefix != symbol and prefix in _PREFIXES and symbol != "mhz":
                # One decimal conversion, so that "20 us" and "2e-5 s" are the same float.
                value = float(f"{digits}e{int(exponent or 0) + _PREFIXES[prefix]}") * factor
                if math.isfinite(value):
                    return value
    point = " with a decimal point" if "," in plain else ""
    raise InputError(f'not a quantity in {unit}. Write a number{point} and a unit, like "{example(unit)}".')


def format_quantity(value: float, unit: str, digits: int = 4, *, round_up: bool = False) -> str:
    """`value` with an SI prefix. With 17 digits, `parse_quantity` gives the same float back."""
    if value == 0 or not math.isfinite(value):
        return f"{value:g} {unit}"
    context = Context(prec=digits, rounding=ROUND_CEILING if round_up else ROUND_HALF_EVEN)
    number = context.create_decimal(Decimal(repr(float(value))))
    power = min(number.adjusted() // 3 * 3, 0 if unit == "s" else 12)
    prefix = next((name for name, exponent in _PREFIXES.items() if exponent == power), None)
    if prefix is None or number.adjusted() - power > 6:
        return f"{number.normalize():e} {unit}"
    return f"{number.scaleb(-power).normalize():f} {prefix}{unit}"


def seconds(value: float) -> str:
    return format_quantity(value, "s")
