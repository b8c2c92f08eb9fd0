"""What every reader gives: named columns of equal length, and an account of the reading."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from nudd_hw.analysis.readers.names import ParsedHeader, answers_to, folded, parse_name
from nudd_hw.arrays import Array, runs_of
from nudd_hw.errors import InputError, brief, listing
from nudd_hw.files import MEGABYTE

MAX_BYTES = 200 * MEGABYTE
MAX_CELLS = 12_000_000
MAX_SERIES = 5000
# A series takes at most three columns: its time, its signal and its errors.
COLUMNS_A_SERIES = 3
# Headers, labels and settings are cut to this many characters.
LONGEST_NAME = 200
# A column of text counts as numbers if over this share of its filled cells are numbers.
_NUMERIC_SHARE = 0.25
# So many rows or runs of rows are named in one note. The rest are counted.
_PLACES_NAMED = 40
# Neighbouring rows are written as a run if there are this many.
_SHORTEST_RUN = 5
_EXAMPLES = 8
TEXT = np.dtypes.StringDType()


@dataclass(frozen=True, eq=False)
class Column:
    """`values` are NaN where a cell is no number. `cells` is the text, if there was any. `number` counts from 1.

    `in_seconds` is set where the cells carried their own units, and `swept` where the format says
    whether the column was set or measured.
    """

    header: str
    number: int
    values: Array
    cells: Array | None = None
    in_seconds: bool = False
    swept: bool | None = None
    alias: str = ""
    title: str = ""

    @cached_property
    def name(self) -> ParsedHeader:
        return parse_name(self.header)

    @cached_property
    def numbers(self) -> Array:
        return np.asarray(self.values[np.isfinite(self.values)])

    @cached_property
    def filled(self) -> Array:
        """Whether each cell holds anything."""
        return ~np.isnan(self.values) if self.cells is None else np.asarray(self.cells != "")

    def examples(self, rows: Array) -> str:
        """The texts of these cells in brackets, to follow a sentence; or nothing."""
        texts = [] if self.cells is None else filter(None, dict.fromkeys(self.cells[rows].tolist()))
        listed = listing((brief(text, 20) for text in texts), _EXAMPLES)
        return f" ({listed})" if listed else ""

    @cached_property
    def is_numeric(self) -> bool:
        if self.cells is None:
            return len(self.numbers) > 0
        return bool(len(self.numbers) > _NUMERIC_SHARE * np.count_nonzero(self.filled))

    @cached_property
    def varies(self) -> bool:
        return self.is_numeric and bool((self.numbers != self.numbers[0]).any())

    @cached_property
    def is_whole(self) -> bool:
        return not np.iscomplexobj(self.values) and bool((self.numbers % 1 == 0).all())

    @cached_property
    def keys(self) -> Array:
        """Numbers that are equal where rows have the same value, or the same label in any spelling."""
        is_number = np.isfinite(self.values)
        if self.cells is None or (self.is_numeric and is_number.all()):
            return self.values
        if not self.is_numeric:
            return self._label_keys(self.cells)
        # Qubits 0, 1, A and B are four.
        keys = -1 - self._label_keys(np.where(is_number, "", self.cells))
        keys[is_number] = np.unique(self.values[is_number], return_inverse=True)[1]
        return keys

    @staticmethod
    def _label_keys(cells: Array) -> Array:
        # Labels come in runs, and only the first of each is looked at.
        run_starts, run_lengths = runs_of(cells)
        run_labels = cells[run_starts].tolist()
        key_of_form: dict[str, int] = {}
        key_of = {label: key_of_form.setdefault(folded(label), len(key_of_form)) for label in dict.fromkeys(run_labels)}
        return np.repeat([key_of[label] for label in run_labels], run_lengths)

    @property
    def label(self) -> str:
        return self.header or f"column {self.number}"

    def __str__(self) -> str:
        return f"column {self.number}" + (f" {brief(self.header, 40)}" if self.header else "")


@dataclass(eq=False)
class Sheet:
    """`lines` is each row's place in the file. `blocks` names, by first row, the parts between gaps.

    `unread_rows` counts rows that look like data, and that are missing from the columns because no cell is a number.
    """

    columns: list[Column]
    lines: Array
    line_word: str = "row"
    settings: dict[str, str] = field(default_factory=dict)
    blocks: dict[int, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    unread_rows: int = 0

    def read_as(self, kind: str) -> "Sheet":
        """Begins the notes with the file's format."""
        self.notes.insert(0, f"Read as {kind}.")
        return self

    def places(self, lines: Array) -> str:
        """Like "lines 3, 8 to 20, 31". `lines` are in rising order."""
        if len(lines) == 1:
            return f"{self.line_word} {lines[0]}"
        run_ends = np.flatnonzero(np.diff(lines) != 1)[:_PLACES_NAMED] + 1
        runs = np.split(lines, run_ends)[:_PLACES_NAMED]
        named = ", ".join(f"{run[0]} to {run[-1]}" if len(run) >= _SHORTEST_RUN else listing(run) for run in runs)
        rest = len(lines) - sum(map(len, runs))
        more = f" and {rest:,} more" if rest else ""
        total = f" ({len(lines):,} in all)" if len(lines) >= _SHORTEST_RUN else ""
        return f"{self.line_word}s {named}{more}{total}"

    def leave_out(self, lines: Array, reason: str) -> None:
        if len(lines):
            self.notes.append(f"Left out {self.places(lines)}: {reason}.")

    def find(self, flag: str, wanted: str | int) -> Column:
        """By header, then by number, then by the header in any case or without its unit."""
        text = str(wanted).strip()
        tests = [
            lambda column: isinstance(wanted, str) and text in (column.header, column.alias) and text != "",
            lambda column: text == str(column.number),
            lambda column: answers_to(text, column.header, column.alias),
        ]
        for test in tests:
            found = list(filter(test, self.columns))
            if len(found) == 1:
                return found[0]
            if found:
                raise InputError(
                    f"{flag} {brief(wanted)} matches {listing(found)}. Give its number, like {flag} {found[0].number}."
                )
        raise InputError(f"{flag} {brief(wanted)} is no column here. There are: {listing(self.columns, 20)}.")


def check_cells(count: int) -> None:
    if count > MAX_CELLS:
        raise InputError(f"the data hold more than the limit of {MAX_CELLS:,} cells. Average them, or split the file.")
