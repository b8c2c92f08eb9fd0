"""What every reader gives: named columns of equal length, and an account of the reading."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from nudd_hw.analysis.readers.names import ParsedHeader, parse_name
from nudd_hw.arrays import Array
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
_PLACES_NAMED = 6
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
    def is_numeric(self) -> bool:
        if self.cells is None:
            return len(self.numbers) > 0
        return bool(len(self.numbers) > _NUMERIC_SHARE * np.count_nonzero(self.cells != ""))

    @cached_property
    def varies(self) -> bool:
        return self.is_numeric and bool((self.numbers != self.numbers[0]).any())

    @cached_property
    def is_whole(self) -> bool:
        return not np.iscomplexobj(self.values) and bool((self.numbers % 1 == 0).all())

    @property
    def label(self) -> str:
        return self.header or f"column {self.number}"

    def __str__(self) -> str:
        return f"column {self.number}" + (f" {brief(self.header, 40)}" if self.header else "")


@dataclass(eq=False)
class Sheet:
    """`lines` is each row's place in the file. `blocks` names, by first row, the parts between gaps."""

    columns: list[Column]
    lines: Array
    line_word: str = "row"
    settings: dict[str, str] = field(default_factory=dict)
    blocks: dict[int, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def read_as(self, kind: str) -> "Sheet":
        """Begins the notes with the file's format."""
        self.notes.insert(0, f"Read as {kind}.")
        return self

    def places(self, lines: Array) -> str:
        word = self.line_word + ("s" if len(lines) > 1 else "")
        rest = f" and {len(lines) - _PLACES_NAMED:,} more" if len(lines) > _PLACES_NAMED else ""
        return f"{word} {listing(lines[:_PLACES_NAMED])}{rest}"

    def leave_out(self, lines: Array, reason: str) -> None:
        if len(lines):
            self.notes.append(f"Left out {self.places(lines)}: {reason}.")

    def find(self, flag: str, wanted: str | int) -> Column:
        """By header, then by number, then by the header in any case or without its unit."""
        text = str(wanted).strip()
        tests = [
            lambda column: isinstance(wanted, str) and text in (column.header, column.alias) and text != "",
            lambda column: text == str(column.number),
            lambda column: text.lower() in (column.header.lower(), column.name.stem.lower()) and text != "",
        ]
        for test in tests:
            found = list(filter(test, self.columns))
            if len(found) == 1:
                return found[0]
            if found:
                raise InputError(f"{flag} {brief(wanted)} matches {listing(found)}. Give its number.")
        raise InputError(f"{flag} {brief(wanted)} is no column here. There are: {listing(self.columns, 20)}.")


def check_cells(count: int) -> None:
    if count > MAX_CELLS:
        raise InputError(f"the data hold more than the limit of {MAX_CELLS:,} cells. Average them, or split the file.")
