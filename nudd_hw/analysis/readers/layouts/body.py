"""Finding the table in a grid, among titles, settings, comments and empty rows."""

import re

import numpy as np

from nudd_hw.analysis.readers.layouts.cells import MISSING
from nudd_hw.analysis.readers.layouts.grid import COMMENT, Grid
from nudd_hw.analysis.readers.layouts.headers import find_headers
from nudd_hw.analysis.readers.names import parse_name
from nudd_hw.analysis.readers.series import check_series
from nudd_hw.analysis.readers.sheet import Column, Sheet
from nudd_hw.arrays import Array
from nudd_hw.errors import InputError

_SETTING = re.compile(r"([^\W\d][\w ()-]{0,60}?)\s*[:=\t]\s*(.*)")
_MOST_LOOKED_AT = 20_000


def grid_sheet(grid: Grid) -> Sheet:
    wide = grid.known.sum(axis=1) >= 2
    if not wide.any():
        raise InputError(
            "no table of numbers was found: no two of them stand side by side. Save a time and a signal column; "
            "if they are there, check --decimal, --encoding and --layout."
        )
    check_series(grid.cells.shape[1] // 3, "the columns")
    heights = grid.known[wide].sum(axis=0)
    core = np.flatnonzero(heights >= heights.max() / 2)
    start = _with_damaged_rows(grid, _first_row(grid, wide, core), core)
    names, titles = find_headers(grid, start)
    is_data = grid.known[:, core].any(axis=1) & (np.arange(len(wide)) >= start)
    for row in np.flatnonzero(is_data & ~grid.known[:, 0] & (grid.cells[:, 0].astype("U1") < "'")):
        is_data[row] = not COMMENT.match(grid.cells[row, 0])
    if names[core[0]]:
        is_data &= grid.cells[:, core[0]] != names[core[0]]
    rows = np.flatnonzero(is_data)
    if not len(rows):
        raise InputError("every row of numbers is a comment. Remove the comment marks before the data.")
    # A slice takes no copy of the cells.
    taken = slice(rows[0], rows[-1] + 1) if rows[-1] - rows[0] < len(rows) else rows
    columns = [_column(grid, k, taken, *named) for k, named in enumerate(zip(names, titles, strict=True))]
    sheet = Sheet(columns, rows + 1, grid.line_word, notes=grid.notes)
    _read_settings(grid, sheet)
    for k in (0, *(np.flatnonzero(np.diff(rows) > 1) + 1)[:_MOST_LOOKED_AT]):
        sheet.blocks[int(k)] = _title(grid, range(max(rows[k - 1] + 1 if k else 0, rows[k] - 4), rows[k]), names[-1])
    others = start + np.flatnonzero(~is_data[start:])
    sheet.leave_out(others[(grid.cells[others] != "").any(axis=1)] + 1, "text or comments, not data")
    return sheet


def _first_row(grid: Grid, wide: Array, core: Array) -> int:
    """The start of the first long run of rows with a number in the first of the `core` columns."""
    rows = np.flatnonzero((grid.cells[:, core[0]] != "") | wide)[:_MOST_LOOKED_AT]
    known = grid.known[rows][:, core]
    edges = np.flatnonzero(np.diff(np.concatenate([[0], known[:, 0], [0]]))).reshape(-1, 2)
    full = wide[rows] & (known.sum(axis=1) >= len(core) / 2)
    sizes = np.array([full[start:stop].sum() for start, stop in edges])
    if not sizes.any():
        return int(np.argmax(wide))
    return int(rows[edges[np.argmax(sizes >= min(4, sizes.max())), 0]])


def _with_damaged_rows(grid: Grid, start: int, core: Array) -> int:
    """A bad cell in the first rows must not pass for the header, if a better one stands right above them."""
    row = start
    while row > max(start - 12, 0) and grid.known[row - 1, core].any():
        row -= 1
    if row == start:
        return start
    lead = str(grid.cells[start - 1, core[0]])
    mistyped = lead[:1].isdigit() or lead.lower() in MISSING[1:]
    headed = row > 0 and (grid.cells[row - 1, core] != "").all() and parse_name(lead).role != "time"
    return row if headed or (mistyped and row == 0) else start


def _column(grid: Grid, index: int, rows: Array | slice, header: str, title: str) -> Column:
    values, timed = grid.numbers[rows, index].copy(), grid.timed[rows, index]
    if timed.any() and (bare := ~timed & np.isfinite(values) & (values != 0)).any():
        if not (factor := parse_name(header).factor):
            raise InputError(f"only some cells of column {index + 1} have a unit. Give it in all, or in the header.")
        values[bare] *= factor
    return Column(header, index + 1, values, grid.cells[rows, index], bool(timed.any()), title=title)


def _title(grid: Grid, rows: range, last_name: str) -> str:
    """The nearest text above a block that is not its header."""
    texts = filter(None, map(grid.text, reversed(rows)))
    return next((text[:80] for text in texts if not (last_name and text.endswith(last_name))), "")


def _read_settings(grid: Grid, sheet: Sheet) -> None:
    for setting in filter(None, map(_SETTING.fullmatch, grid.remarks)):
        key, value = setting[1].lower().replace("_", " "), setting[2].strip(" \t,;\"'")
        if key == "warning":
            sheet.warnings.append(value)
        sheet.settings.setdefault(key, value)
