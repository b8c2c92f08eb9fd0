"""Finding the table in a grid, among titles, settings, comments and empty rows."""

import re

import numpy as np

from nudd_hw.analysis.readers.layouts.cells import MISSING
from nudd_hw.analysis.readers.layouts.grid import COMMENT, CellGrid
from nudd_hw.analysis.readers.layouts.headers import find_headers
from nudd_hw.analysis.readers.names import parse_name
from nudd_hw.analysis.readers.series import check_series
from nudd_hw.analysis.readers.sheet import COLUMNS_A_SERIES, Column, Sheet
from nudd_hw.arrays import Array
from nudd_hw.errors import InputError, brief, listing

_SETTING = re.compile(r"([^\W\d][\w ()-]{0,60}?)\s*[:=\t]\s*(.*)")
_LIKE_A_NUMBER = re.compile(r"[\[({<>~ +-]*[.,]?\d|#[A-Z/0]+[!?]|#N/A|(?i:nan)$")
# Like "tau = [0.5", where a list was cut into cells.
_HOLDS_A_NUMBER = re.compile(r"[\[({=] *[-+]?\.?\d[\d.eE+-]*$")
_MOST_LOOKED_AT = 20_000
# This many rows of numbers in a run are data. Fewer may be settings.
_LONG_RUN = 4
# How far above the data a row may stand and still be a damaged row of it, or its title.
_DAMAGED_ROWS_REACH, _TITLE_REACH = 12, 4
_LONGEST_TITLE = 80


def grid_sheet(grid: CellGrid) -> Sheet:
    wide = grid.known.sum(axis=1) >= 2
    if not wide.any():
        raise InputError("no table of numbers was found: no two of them stand side by side. Save a time and a signal.")
    check_series(grid.cells.shape[1] // COLUMNS_A_SERIES, "the columns")
    heights = grid.known[wide].sum(axis=0)
    core = np.flatnonzero(heights >= heights.max() / 2)
    start = _with_damaged_rows(grid, _first_row(grid, wide, core), core)
    names, titles = find_headers(grid, start)
    is_data = _data_rows(grid, start, core, names)
    rows = np.flatnonzero(is_data)
    if not len(rows):
        raise InputError("every row of numbers is a comment. Remove the comment marks before the data.")
    # A slice takes no copy of the cells.
    has_no_gaps = rows[-1] - rows[0] < len(rows)
    taken = slice(rows[0], rows[-1] + 1) if has_no_gaps else rows
    columns = [_column(grid, k, taken, *named) for k, named in enumerate(zip(names, titles, strict=True))]
    sheet = Sheet(columns, rows + 1, grid.line_word, notes=grid.notes)
    _read_settings(grid, sheet)
    sheet.blocks = _block_titles(grid, rows, names[-1])
    below_header = _end_of_header(grid, start, core[0], names[core[0]])
    above = np.flatnonzero(wide[:below_header] & grid.known[:below_header, core[0]])
    sheet.leave_out(above + 1, "numbers above the table, taken for settings")
    _note_other_rows(grid, sheet, below_header + np.flatnonzero(~is_data[below_header:]), core[0])
    if all(_HOLDS_A_NUMBER.search(names[k]) for k in core):
        examples = listing((brief(names[k], 30) for k in core), 3)
        sheet.warnings.append(f"The header may hold a first point, which was not used: {examples}.")
        sheet.unread_rows += 1
    return sheet


def _end_of_header(grid: CellGrid, start: int, column: int, name: str) -> int:
    """The row after the one that gave this column its name or its unit. Failing that, the first row of data."""
    for row in reversed(range(max(start - _DAMAGED_ROWS_REACH, 0), start)):
        if (text := str(grid.cells[row, column]).strip("()[]")) and text in name:
            return row + 1
    return start


def _note_other_rows(grid: CellGrid, sheet: Sheet, rows: Array, first_column: int) -> None:
    """Rows among or below the data that hold no number. One that begins like a number is damaged data."""
    rows = rows[(grid.cells[rows] != "").any(axis=1)]
    leads = grid.cells[rows, first_column].tolist()
    damaged = np.array([bool(_LIKE_A_NUMBER.match(lead)) for lead in leads], bool)
    examples = listing(brief(grid.text(row), 30) for row in rows[damaged][:3])
    sheet.leave_out(rows[damaged] + 1, f"no cell is a number, as in {examples}")
    sheet.leave_out(rows[~damaged] + 1, "text or comments, not data")
    sheet.unread_rows = int(damaged.sum())


def _data_rows(grid: CellGrid, start: int, core: Array, names: list[str]) -> Array:
    """Whether each row has a number in a `core` column, and is neither a comment nor the header again."""
    is_data = grid.known[:, core].any(axis=1) & (np.arange(len(grid.cells)) >= start)
    # The marks !, # and % sort before the apostrophe, which spares most rows the slow test.
    may_be_comment = ~grid.known[:, 0] & (grid.cells[:, 0].astype("U1") < "'")
    for row in np.flatnonzero(is_data & may_be_comment):
        is_data[row] = not COMMENT.match(grid.cells[row, 0])
    if names[core[0]]:
        is_data &= grid.cells[:, core[0]] != names[core[0]]
    return np.asarray(is_data)


def _block_titles(grid: CellGrid, rows: Array, last_name: str) -> dict[int, str]:
    """The title of each run of data rows, by the place of its first row among `rows`."""
    after_gaps = np.flatnonzero(np.diff(rows) > 1) + 1
    titles = {}
    for first in (0, *after_gaps[:_MOST_LOOKED_AT].tolist()):
        gap_start = rows[first - 1] + 1 if first else 0
        above = range(max(gap_start, rows[first] - _TITLE_REACH), rows[first])
        titles[first] = _title(grid, above, last_name)
    return titles


def _first_row(grid: CellGrid, wide: Array, core: Array) -> int:
    """The start of the first long run of rows with a number in the first of the `core` columns."""
    rows = np.flatnonzero((grid.cells[:, core[0]] != "") | wide)[:_MOST_LOOKED_AT]
    known = grid.known[rows][:, core]
    steps = np.diff(np.concatenate([[0], known[:, 0], [0]]))
    starts, stops = np.flatnonzero(steps > 0), np.flatnonzero(steps < 0)
    full = wide[rows] & (known.sum(axis=1) >= len(core) / 2)
    sizes = np.array([full[start:stop].sum() for start, stop in zip(starts, stops, strict=True)])
    if not sizes.any():
        return int(np.argmax(wide))
    first_long_run = np.argmax(sizes >= min(_LONG_RUN, sizes.max()))
    return int(rows[starts[first_long_run]])


def _with_damaged_rows(grid: CellGrid, start: int, core: Array) -> int:
    """A bad cell in the first rows must not pass for the header, if a better one stands right above them."""
    row = start
    while row > max(start - _DAMAGED_ROWS_REACH, 0) and _may_be_data(grid, row - 1, core):
        row -= 1
    # A header, too, may begin with digits in each cell.
    while row < start and not grid.known[row, core].any():
        row += 1
    if row == start:
        return start
    lead = str(grid.cells[start - 1, core[0]])
    mistyped = lead[:1].isdigit() or lead.lower() in MISSING[1:]
    headed = row > 0 and (grid.cells[row - 1, core] != "").all() and parse_name(lead).role != "time"
    return row if headed or (mistyped and row == 0) else start


def _may_be_data(grid: CellGrid, row: int, core: Array) -> bool:
    return bool(grid.known[row, core].any()) or all(map(_LIKE_A_NUMBER.match, grid.cells[row, core].tolist()))


def _column(grid: CellGrid, index: int, rows: Array | slice, header: str, title: str) -> Column:
    values, timed = grid.numbers[rows, index].copy(), grid.timed[rows, index]
    if timed.any() and (bare := ~timed & np.isfinite(values) & (values != 0)).any():
        if not (factor := parse_name(header).factor):
            raise InputError(f"only some cells of column {index + 1} have a unit. Give it in all, or in the header.")
        values[bare] *= factor
    return Column(header, index + 1, values, grid.cells[rows, index], bool(timed.any()), title=title)


def _title(grid: CellGrid, rows: range, last_name: str) -> str:
    """The nearest text above a block that is not its header."""
    texts = filter(None, map(grid.text, reversed(rows)))
    return next((text[:_LONGEST_TITLE] for text in texts if not (last_name and text.endswith(last_name))), "")


def _read_settings(grid: CellGrid, sheet: Sheet) -> None:
    for setting in filter(None, map(_SETTING.fullmatch, grid.remarks)):
        key, value = setting[1].lower().replace("_", " "), setting[2].strip(" \t,;\"'")
        if key == "warning":
            sheet.warnings.append(value)
        sheet.settings.setdefault(key, value)
