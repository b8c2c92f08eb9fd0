"""Numbers as people and spreadsheets write them: decimal commas, thousands, percent, units."""

import math
import re
import unicodedata
from functools import lru_cache

import numpy as np

from nudd_hw.analysis.readers.names import time_factor
from nudd_hw.arrays import Array, blocks
from nudd_hw.errors import InputError

# One odd cell sends only its own block of rows the slow way.
_BLOCK = 4096
_LONGEST_NUMBER = 500
# The decimal mark is chosen on about this many rows and columns, spread over the table.
_ROWS_TRIED, _COLUMNS_TRIED = 500, 50
_NUMBER = re.compile(
    r"([+-]?(?:\d[\d.,' ]{0,400}|[.,]\d{1,400}))(?:(?:[eEdD]| ?[x×*] ?10\^)([+-]?\d{1,9}))? ?(\D{0,14})"
)
# An array of one number, or a number of numpy's own type.
_AS_NUMPY_PRINTS = re.compile(r"\[( *[-+.\de]+ *)\]|np\.(?:float|int)\d+\(([-+.\de]+)\)")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:[{mark}' ]\d{{3}})+(?:[^\d{mark}]\d*)?") for mark in ".,"}
_SCALES = {"V": 1.0, "mV": 1e-3, "uV": 1e-6, "μV": 1e-6, "%": 0.01, "": 1.0}
_SPACES = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'", "\u200b": ""})
MISSING = ("", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "inf", "-inf", "?")


@lru_cache(maxsize=4096)
def parse_cell(text: str, decimal: str) -> tuple[float, bool]:
    """The number or NaN, and whether it had a unit of time and is now in seconds."""
    text = unicodedata.normalize("NFKC", text[:_LONGEST_NUMBER]).translate(_SPACES).lstrip("'").strip()
    if wrapped := _AS_NUMPY_PRINTS.fullmatch(text):
        text = (wrapped[1] or wrapped[2]).strip()
    match = _NUMBER.fullmatch(text)
    if not match:
        return math.nan, False
    digits, exponent, unit = match[1].strip(), match[2] or "0", match[3].strip()
    thousands = "," if decimal == "." else "."
    if _GROUPED[thousands].fullmatch(digits):
        digits = re.sub(f"[{thousands}' ]", "", digits)
    factor = _SCALES.get(unit) or time_factor(unit)
    if not factor:
        return math.nan, False
    try:
        return float(f"{digits.replace(decimal, '.')}e{exponent}") * factor, unit not in _SCALES
    except ValueError:
        return math.nan, False


def is_number(text: str) -> bool:
    return any(not math.isnan(parse_cell(text, mark)[0]) for mark in ".,")


def decimal_mark(cells: Array, continental: bool = False) -> str:
    """1,234 alone could mean either, and so could a `continental` 1.234. Other cells settle it, or the user must."""
    row_stride, column_stride = max(len(cells) // _ROWS_TRIED, 1), max(cells.shape[1] // _COLUMNS_TRIED, 1)
    sample = cells[::row_stride, ::column_stride].ravel().tolist()
    votes, doubtful = {".": 0, ",": 0}, None
    for text in sample:
        match = _NUMBER.fullmatch(text.translate(_SPACES).strip())
        marks = re.findall("[.,]", match[1]) if match else []
        if match and marks and is_number(text):
            mark = marks[-1]
            if match[2] or not _GROUPED[mark].fullmatch(match[1].strip()):
                votes[mark] += 1
            elif len(marks) > 1:
                votes["," if mark == "." else "."] += 1
            elif mark == "," or continental:
                doubtful = text
    if doubtful and not any(votes.values()):
        raise InputError(
            f"{doubtful!r} may have decimals or thousands. Give --decimal ',' or --decimal '.' to say which."
        )
    return "," if votes[","] > votes["."] else "."


def parse_cells(cells: Array, decimal: str) -> tuple[Array, Array]:
    """For a table of text: its numbers, and where they had a unit of time."""
    if cells.shape[1] > len(cells):
        numbers, timed = parse_cells(cells.T, decimal)
        return numbers.T, timed.T
    numbers, timed = np.full(cells.shape, np.nan), np.zeros(cells.shape, bool)
    for column in range(cells.shape[1]):
        for block in blocks(len(cells), _BLOCK):
            part = block, column
            try:
                numbers[part], timed[part] = _like_numbers(cells[part], decimal)
            except ValueError:
                parsed = [parse_cell(text, decimal) for text in cells[part].tolist()]
                numbers[part], timed[part] = np.array(parsed).T
    numbers[np.isinf(numbers)] = np.nan
    return numbers, timed


def _like_numbers(cells: Array, decimal: str) -> tuple[Array | float, bool]:
    """The fast way, for cells that are all one text, or all plain numbers with one unit. Else a ValueError."""
    first = str(cells[0])
    if (cells == first).all():
        return parse_cell(first, decimal)
    factor, timed = 1.0, False
    if (match := _NUMBER.fullmatch(first)) and (unit := match[3]):
        if not np.strings.endswith(cells, unit).all():
            raise ValueError
        cells, (factor, timed) = np.strings.replace(cells, unit, ""), parse_cell(f"1{unit}", decimal)
    if (np.strings.find(cells, "." if decimal == "," else "_") >= 0).any():
        raise ValueError
    with np.errstate(all="ignore"):
        return (np.strings.replace(cells, ",", ".") if decimal == "," else cells).astype(float) * factor, timed
