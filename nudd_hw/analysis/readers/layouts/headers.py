"""The rows above a table: its header, a row of units beneath that, and titles over groups of columns."""

import re
from typing import NamedTuple

import numpy as np

from nudd_hw.analysis.readers.layouts.cells import MISSING
from nudd_hw.analysis.readers.layouts.grid import COMMENT, CellGrid
from nudd_hw.analysis.readers.names import parse_name, time_factor
from nudd_hw.analysis.readers.sheet import LONGEST_NAME
from nudd_hw.errors import InputError

# The header is among this many rows above the data, and among the nearest three that hold text.
_REACH, _FILLED_REACH = 5, 3
# The first rows of data show which columns are in use, and whether decimals were cut in two.
_ROWS_FOR_WIDTH, _ROWS_FOR_DECIMALS = 3, 20
_LONGEST_HEADER_LINE, _NAMES_SEARCHED, _LONGEST_UNIT = 2000, 50, 16
_OTHER_SEPARATORS = (r"\s*[,;\t]\s*", r"\s{2,}", r"(?<!Controlled)\s+(?![(\[\s])")


class TableHeaders(NamedTuple):
    names: list[str]
    titles: list[str]


def find_headers(grid: CellGrid, start: int) -> TableHeaders:
    """`start` is the first row of data. Without a header, all names are empty."""
    blank = [""] * grid.cells.shape[1]
    filled = np.flatnonzero((grid.cells[start : start + _ROWS_FOR_WIDTH] != "").any(axis=0))
    above = _rows_above(grid, start, filled)
    units = above.pop(0) if len(above) > 1 and _is_unit_row(above[0]) and sum(map(bool, above[1])) >= 2 else blank
    if above and _are_split_decimals(above[0], grid.numbers[start : start + _ROWS_FOR_DECIMALS][:, filled]):
        raise InputError(
            "the rows have more cells than the header has names, as if commas were both separators and decimal marks. "
            "Save the file with semicolons between cells, or with decimal points."
        )
    if not above or not _spans(above[0], filled):
        return TableHeaders(blank, blank)
    names = above[0]
    counts_rows = (np.diff(grid.numbers[start : start + _ROWS_FOR_WIDTH, 0]) == 1).all()
    if counts_rows and len(filled) > 2 and names[0] and not names[filled[-1]]:
        names = ["", *names[:-1]]  # R leaves its index column out of the header.
    names = [
        f"{name} ({unit.strip('()[]')})".strip()[:LONGEST_NAME] if unit not in MISSING else name[:LONGEST_NAME]
        for name, unit in zip(names, units, strict=True)
    ]
    repeated = len(set(filter(None, names))) < sum(map(bool, names))
    titles = list(above[1] if repeated and len(above) > 1 and sum(map(bool, above[1])) > 1 else blank)
    for k in range(1, len(titles)):
        titles[k] = titles[k] or titles[k - 1]
    return TableHeaders(names, titles)


def _rows_above(grid: CellGrid, start: int, filled: np.ndarray) -> list[list[str]]:
    """The rows of text above the data, nearest first, without comments between the names and the data."""
    nearest_first = reversed(range(max(start - _REACH, 0), start))
    rows = (_cells_of(grid, row, len(filled)) for row in nearest_first)
    above = [cells for cells in rows if _has_text(cells)]
    named = [k for k, cells in enumerate(above[:_FILLED_REACH]) if _spans(cells, filled) and _names_time(cells)]
    if not named or grid.known[start - 1].any():
        return above
    unit_rows = [cells for cells in above[: named[0]] if _is_unit_row(cells)]
    return unit_rows[:1] + above[named[0] :]


def _has_text(cells: list[str]) -> bool:
    return any(cell.lower() not in MISSING for cell in cells)


def _cells_of(grid: CellGrid, row: int, needed: int) -> list[str]:
    """A comment counts only if it has a name for each column, and is no setting."""
    cells = grid.cells[row].tolist()
    width = len(cells)
    if mark := COMMENT.match(cells[0]):
        cells[0] = re.sub(r"(?i)^col(umn)?s? ?[:=] *", "", cells[0][mark.end() :])
    if not any(cells[1:]):
        # A header that was typed by hand may be separated otherwise than the numbers.
        own = grid.split(cells[0]) if mark else cells
        others = (re.split(pattern, cells[0][:_LONGEST_HEADER_LINE].strip()) for pattern in _OTHER_SEPARATORS)
        fitting = (found for found in others if len(found) == needed and _names_time(found))
        cells = own if mark and needed <= len(own) <= width else next(fitting, own)
    if mark and (not needed <= len(cells) <= width or ":" in cells[0] or "=" in cells[0]):
        return []
    return [cell.strip() for cell in cells] + [""] * (width - len(cells))


def _are_split_decimals(names: list[str], numbers: np.ndarray) -> bool:
    count, whole = sum(map(bool, names)), not (numbers % 1 > 0).any()
    return whole and count > 1 and count + 1 < numbers.shape[1] <= 2 * count and _names_time(names) and not names[-1]


def _names_time(cells: list[str]) -> bool:
    return any(
        parse_name(cell).role == "time" and not time_factor(cell.strip("()[]")) for cell in cells[:_NAMES_SEARCHED]
    )


def _spans(cells: list[str], filled: np.ndarray) -> bool:
    """One name may be missing, but a single word in the corner is a title."""
    named = sum(bool(cells[k]) for k in filled)
    return named >= len(filled) - 1 and (named > 1 or (named == 1 and not cells[filled[0]]))


def _is_unit_row(cells: list[str]) -> bool:
    bare = [cell.strip("()[]") for cell in cells]
    return any(map(time_factor, bare)) and all(len(cell) <= _LONGEST_UNIT for cell in bare)
