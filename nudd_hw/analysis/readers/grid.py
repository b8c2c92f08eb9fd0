"""Finding the table in a grid of cells, among titles, settings, comments and empty rows."""

import re
from collections.abc import Callable, Iterable, Sequence
from itertools import islice

import numpy as np

from nudd_hw.analysis.options import FitOptions
from nudd_hw.analysis.readers.cells import MISSING, decimal_mark, parse_cells
from nudd_hw.analysis.readers.names import parse_name, time_factor
from nudd_hw.analysis.readers.series import check_series
from nudd_hw.analysis.readers.sheet import TEXT, Column, Sheet, check_cells
from nudd_hw.arrays import Array
from nudd_hw.errors import InputError

COMMENT = re.compile(r"\s*(?:#(?!NAME\?|N/A|VALUE!|DIV/0!|REF!|NUM!)|%|//|!)[#%/! ]*")
_SETTING = re.compile(r"([^\W\d][\w ()-]{0,60}?)\s*[:=\t]\s*(.*)")
_MOST_ASIDES = 2000
_MOST_CHARACTERS = 10_000


class Grid:
    """Rows of text. A row of one cell that starts with a comment mark is a comment."""

    def __init__(self, rows: Iterable[Sequence[str]], options: FitOptions, split: Callable[[str], list[str]]) -> None:
        self.cells, self.split, self.line_word = _stacked(rows), split, "line"
        self.decimal = decimal_mark(self.cells, options.decimal)
        self.numbers, self.timed = parse_cells(self.cells, self.decimal)
        self.notes = ["The decimal mark is a comma."] * (self.decimal == ",")
        self.asides = [self._text(row) for row in range(min(len(self.cells), _MOST_ASIDES)) if self._is_aside(row)]
        if options.layout == "rows" or (options.layout is None and self._runs_along_rows()):
            self._transpose()

    def sheet(self) -> Sheet:
        known = np.isfinite(self.numbers)
        wide = known.sum(axis=1) >= 2
        if not wide.any():
            raise InputError(
                "no table of numbers was found: no two of them stand side by side. Save a time and a signal column; "
                "if they are there, check --decimal, --encoding and --layout."
            )
        check_series(self.cells.shape[1] // 3, "the columns")
        core = np.flatnonzero(known[wide].sum(axis=0) >= 0.5 * known[wide].sum(axis=0).max())
        start = self._first_row(known, wide, core)
        headers, titles = self._headers(start, core)
        is_data = known[:, core].any(axis=1) & (np.arange(len(known)) >= start)
        for row in np.flatnonzero(is_data & ~known[:, core[0]])[:_MOST_ASIDES]:
            is_data[row] = not COMMENT.match(self.cells[row, 0]) and self.cells[row, core[0]] != headers[core[0]]
        for mark in "#%!":
            is_data &= ~np.strings.startswith(self.cells[:, 0], mark) | (self.cells[:, 0] == "#NAME?")
        rows = np.flatnonzero(is_data)
        if not len(rows):
            raise InputError("every row of numbers is a comment. Remove the comment marks before the data.")
        # A slice takes no copy of the cells.
        taken = slice(rows[0], rows[-1] + 1) if rows[-1] - rows[0] < len(rows) else rows
        columns = [
            self._column(k, taken, header, title) for k, (header, title) in enumerate(zip(headers, titles, strict=True))
        ]
        sheet = Sheet(columns, rows + 1, self.line_word, notes=self.notes)
        self._read_settings(sheet)
        gaps = np.flatnonzero(np.diff(rows) > 1) + 1
        sheet.blocks = {int(k): self._title(rows[k], rows[k - 1] if k else -1, headers) for k in (0, *gaps[:10_000])}
        others = start + np.flatnonzero(~is_data[start:])
        sheet.leave_out(others[(self.cells[others] != "").any(axis=1)] + 1, "text or comments, not data")
        return sheet

    def _column(self, index: int, rows: Array | slice, header: str, title: str) -> Column:
        values, timed = self.numbers[rows, index].copy(), self.timed[rows, index]
        if timed.any() and (bare := ~timed & np.isfinite(values) & (values != 0)).any():
            if not (factor := parse_name(header).factor):
                raise InputError(
                    f"only some cells of column {index + 1} have a unit. Give it in all, or in the header."
                )
            values[bare] *= factor
        return Column(header, index + 1, values, self.cells[rows, index], bool(timed.any()), title=title)

    def _text(self, row: int) -> str:
        text = "\t".join(filter(None, self.cells[row, :200].tolist()))[:_MOST_CHARACTERS]
        return text[mark.end() :].strip() if (mark := COMMENT.match(text)) else text

    def _is_aside(self, row: int) -> bool:
        return np.count_nonzero(np.isfinite(self.numbers[row])) < 2

    def _runs_along_rows(self) -> bool:
        known = np.isfinite(self.numbers)
        widths = known.sum(axis=1)
        rows = np.flatnonzero(widths >= max(widths.max(initial=0) / 2, 2))
        if not len(rows) or widths.max() < 4 or widths.max() <= len(rows) or len(rows) < 2:
            return False
        first = self.numbers[rows, 0]
        if np.isfinite(first).sum() < len(rows) / 2:
            return True
        headed = rows[0] > 0 and np.count_nonzero(self.cells[rows[0] - 1] != "") > widths.max() / 2
        timed = parse_name(self.cells[rows[0], 0]).role == "time" and not self.cells[rows[0], 0].strip().isdigit()
        rises = bool((np.diff(first[np.isfinite(first)]) > 0).all()) and len(rows) >= 5
        return not headed and not (rises and (timed or not (np.diff(self.numbers[rows[0], 1:]) > 0).all()))

    def _transpose(self) -> None:
        filled = (self.cells != "").sum(axis=1)
        rows = np.flatnonzero((filled >= 3) | (self.cells[:, 0] == "flag"))
        self.cells, self.numbers, self.timed = self.cells[rows].T, self.numbers[rows].T, self.timed[rows].T
        self.line_word = "entry"
        self.notes.append("Each trace runs along a row, so rows count as columns below. --layout columns undoes that.")

    def _first_row(self, known: Array, wide: Array, core: Array) -> int:
        """The start of the first long run of rows that have a number where the table's first numbers are."""
        lead = self.cells[:, core[0]]
        rows = np.flatnonzero(known[:, core[0]] | (lead != "") | wide)[:100_000]
        lead = lead[rows]
        mistyped = wide[rows] & np.strings.isdigit(lead.astype("U1")) | np.isin(np.strings.lower(lead), MISSING[1:])
        fits = (known[rows, core[0]] | mistyped) & (known[rows][:, core].sum(axis=1) >= 1)
        edges = np.flatnonzero(np.diff(np.concatenate([[0], fits, [0]]))).reshape(-1, 2)
        full = known[rows][:, core].sum(axis=1) >= max(2, (len(core) + 1) // 2) if len(core) > 1 else wide[rows]
        sizes = np.array([full[start:stop].sum() for start, stop in edges])
        if not sizes.any():
            return int(np.argmax(wide))
        start, stop = edges[np.argmax(sizes >= min(4, sizes.max()))]
        return int(rows[start + np.argmax(full[start:stop])])

    def _headers(self, start: int, core: Array) -> tuple[list[str], list[str]]:
        """The header of each column, with the unit from a row of units; and the title above it, if any."""
        width = self.cells.shape[1]
        filled = np.flatnonzero(self.cells[start] != "")
        above = []
        for row in range(start - 1, max(start - 6, -1), -1):
            cells = self.cells[row].tolist()
            if mark := COMMENT.match(cells[0]):
                cells[0] = cells[0][mark.end() :]
                cells = cells if any(cells[1:]) else self.split(cells[0])
                if (
                    len(cells) > width
                    or (len(cells) < len(filled))
                    or _SETTING.fullmatch(cells[0] + " ")
                    and ":" in cells[0]
                ):
                    continue
            if any(cells):
                above.append([cell.strip() for cell in cells] + [""] * (width - len(cells)))
        units = [""] * width
        if len(above) > 1 and _is_unit_row(above[0]) and sum(map(bool, above[1])) >= 2:
            units = above.pop(0)
        if not above or sum(bool(above[0][k]) for k in filled) < max(2, len(filled) - 1) - (
            len(filled) == 2 and not above[0][0]
        ):
            return [""] * width, [""] * width
        names = above[0]
        if (
            not names[filled[-1]]
            and names[0]
            and len(filled) > 2
            and (np.diff(self.numbers[start : start + 3, 0]) == 1).all()
        ):
            names = ["", *names[:-1]]  # R leaves its index column out of the header.
        headers = [
            f"{name} ({unit.strip('()[]')})".strip() if unit else name for name, unit in zip(names, units, strict=True)
        ]
        repeated = len(set(filter(None, headers))) < sum(map(bool, headers))
        titles = above[1] if repeated and len(above) > 1 and sum(map(bool, above[1])) > 1 else [""] * width
        for k in range(1, width):
            titles[k] = titles[k] or titles[k - 1]
        return [header[:200] for header in headers], titles

    def _title(self, row: int, after: int, headers: list[str]) -> str:
        texts = [self._text(k) for k in range(max(after + 1, row - 4), row)]
        return next((t[:80] for t in reversed(texts) if t and not (headers[-1] and t.endswith(headers[-1]))), "")

    def _read_settings(self, sheet: Sheet) -> None:
        for text in self.asides:
            if setting := _SETTING.fullmatch(text):
                key, value = setting[1].lower().replace("_", " "), setting[2].strip(" \t,;\"'")
                if key == "warning":
                    sheet.warnings.append(value)
                sheet.settings.setdefault(key, value)


def _is_unit_row(cells: list[str]) -> bool:
    bare = [cell.strip("()[]") for cell in cells]
    return any(map(time_factor, bare)) and all(len(cell) <= 12 for cell in bare)


def _stacked(rows: Iterable[Sequence[str]]) -> Array:
    """Built in parts, as a list of Python strings would take ten times the memory."""
    parts, count, width, remaining = [], 0, 1, iter(rows)
    while chunk := list(islice(remaining, 5000 if width < 100 else 50)):
        widths = set(map(len, chunk))
        count, width = count + len(chunk), max(width, *widths)
        check_cells(count * width)
        if widths != {width}:
            chunk = [[*row, *[""] * (width - len(row))] for row in chunk]
        parts.append(np.strings.strip(np.array(chunk, TEXT)))
    cells = np.empty((count, width), TEXT)
    while parts:
        part = parts.pop()
        cells[count - len(part) : count, : part.shape[1]] = part
        count -= len(part)
    if not len(cells):
        raise InputError("the file is empty. Give one that holds a table.")
    return cells
