"""A grid of cells with their numbers, turned so that each trace runs down a column."""

import re
from collections.abc import Callable, Iterable, Sequence
from itertools import islice

import numpy as np

from nudd_hw.analysis.read_options import ReadOptions
from nudd_hw.analysis.readers.layouts.cells import decimal_mark, parse_cells
from nudd_hw.analysis.readers.names import parse_name
from nudd_hw.analysis.readers.sheet import TEXT, check_cells
from nudd_hw.arrays import Array
from nudd_hw.errors import InputError

# A spreadsheet's errors begin like a comment.
COMMENT = re.compile(r"\s*(?:#(?!NAME\?|N/A|VALUE!|DIV/0!|REF!|NUM!)|%|//|!)[#%/! ]*")
# Remarks are searched for settings. These limits keep that quick in a file that is all text.
_MOST_REMARKS, _CELLS_A_REMARK, _LONGEST_REMARK = 2000, 200, 10_000
# A trace along a row has at least this many points. Times down the side show in at least this many rows.
_SHORTEST_ROW_TRACE, _SHORTEST_SIDE = 4, 5
# Few enough that a part's lists are freed while they are young, when the garbage collector is cheap.
_CELLS_A_PART = 1000


class CellGrid:
    """`split` cuts a comment into cells. `remarks` are the rows that hold no data, as text.

    `continental` says that a point may mark thousands, as it does where semicolons separate cells.
    """

    def __init__(
        self,
        rows: Iterable[Sequence[str]],
        options: ReadOptions,
        split: Callable[[str], list[str]],
        *,
        line_word: str = "line",
        continental: bool = False,
    ) -> None:
        self.cells, self.split, self.line_word = _stacked(rows), split, line_word
        decimal = options.decimal or decimal_mark(self.cells, continental)
        self.numbers, self.timed = parse_cells(self.cells, decimal)
        self.known = np.isfinite(self.numbers)
        self.notes = ["The decimal mark is a comma."] if decimal == "," else []
        self.remarks = [self.text(row) for row in np.flatnonzero(self.known.sum(axis=1) < 2)[:_MOST_REMARKS]]
        if options.layout == "rows" or (options.layout is None and self._runs_along_rows()):
            self._transpose()

    def text(self, row: int) -> str:
        """A row's cells between tabs, without a comment mark."""
        text = "\t".join(filter(None, self.cells[row, :_CELLS_A_REMARK].tolist()))[:_LONGEST_REMARK]
        return text[mark.end() :].strip() if (mark := COMMENT.match(text)) else text

    def _runs_along_rows(self) -> bool:
        """A table that is wider than long does, unless it has a header above and times down its side."""
        widths = self.known.sum(axis=1)
        width = widths.max(initial=0)
        rows = np.flatnonzero(widths >= max(width / 2, 2))
        if width < _SHORTEST_ROW_TRACE or not 2 <= len(rows) < width:
            return False
        above = rows[0] - 1
        if above >= 0 and widths[above] == 0 and np.count_nonzero(self.cells[above] != "") >= width:
            return False
        side = self.numbers[rows, 0][self.known[rows, 0]]
        if len(side) < _SHORTEST_SIDE or not (np.diff(side) > 0).all():
            return True
        top_rises = bool((np.diff(self.numbers[rows[0], 1:]) > 0).all())
        return top_rises and parse_name(self.cells[rows[0], 0]).role != "time"

    def _transpose(self) -> None:
        rows = np.flatnonzero(((self.cells != "").sum(axis=1) >= 3) | (self.cells[:, 0] == "flag"))
        self.cells, self.numbers = self.cells[rows].T, self.numbers[rows].T
        self.timed, self.known = self.timed[rows].T, self.known[rows].T
        self.line_word = "cell"
        self.notes.append("Each trace runs along a row, so rows count as columns below. --layout columns undoes that.")


def _rows_in_next_part(rows_so_far: int, width: int) -> int:
    """Parts start small, since the width is not known yet."""
    return max(min(_CELLS_A_PART // width, 2 * rows_so_far + 1), 1)


def _stacked(rows: Iterable[Sequence[str]]) -> Array:
    """Built in parts, as a list of Python strings would take ten times the memory."""
    parts, count, width, remaining = [], 0, 1, iter(rows)
    while chunk := list(islice(remaining, _rows_in_next_part(count, width))):
        widths = set(map(len, chunk))
        count, width = count + len(chunk), max(width, *widths)
        check_cells(count * width)
        if widths != {width}:
            chunk = [[*row, *[""] * (width - len(row))] for row in chunk]
        parts.append(np.strings.strip(np.array(chunk, TEXT)))
    if not count:
        raise InputError("the file is empty. Give one that holds a table.")
    cells = np.empty((count, width), TEXT)
    while parts:
        part = parts.pop()
        cells[count - len(part) : count, : part.shape[1]] = part
        count -= len(part)
    return cells
