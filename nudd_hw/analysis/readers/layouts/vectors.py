"""Lists and arrays of any type as columns."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from nudd_hw.analysis.read_options import ReadOptions
from nudd_hw.analysis.readers.layouts.cells import decimal_mark, parse_cells
from nudd_hw.analysis.readers.series import check_series
from nudd_hw.analysis.readers.sheet import COLUMNS_A_SERIES, LONGEST_NAME, TEXT, Column, Sheet, check_cells
from nudd_hw.arrays import Array

Arrays = dict[str, Array]

# Mappings and lists below this depth are not read. In a MATLAB file, references can form a circle.
DEEPEST_NESTING = 12


def columns_sheet(arrays: Mapping[str, Array], options: ReadOptions, notes: list[str]) -> Sheet:
    """Arrays named #1, #2 and so on have no header."""
    length = max(map(len, arrays.values()))
    check_cells(length * len(arrays))
    check_series(len(arrays) // COLUMNS_A_SERIES, "the columns")
    columns = []
    for number, (name, array) in enumerate(arrays.items(), 1):
        header = "" if name[:1] == "#" and name[1:].isdigit() else name[:LONGEST_NAME]
        cells, timed = None, False
        if array.dtype.kind == "T":
            cells = np.append(array, np.full(length - len(array), "", TEXT))
            numbers, units = parse_cells(cells[:, None], options.decimal or decimal_mark(cells[:, None]))
            values, timed = numbers[:, 0], bool(units.any())
        else:
            values = np.append(array, np.full(length - len(array), np.nan))
        columns.append(Column(header, number, values, cells, timed))
    return Sheet(columns, np.arange(1, length + 1), notes=notes)


def described_sheet(
    arrays: list[Array], headers: list[str], aliases: list[str], swept: int, options: ReadOptions
) -> Sheet:
    """For formats that say what was set and what was measured. The first `swept` arrays were set."""
    sheet = columns_sheet({f"#{k}": vector(array) for k, array in enumerate(arrays)}, options, [])
    sheet.columns = [
        replace(column, header=header[:LONGEST_NAME], alias=alias, swept=column.number <= swept)
        for column, header, alias in zip(sheet.columns, headers, aliases, strict=True)
    ]
    return sheet


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or (isinstance(value, np.ndarray) and value.ndim > 0)


def vector(values: Any) -> Array:
    """Floats, complex numbers or text."""
    if isinstance(values, np.ndarray) and values.ndim > 1:
        values = list(values)  # Its rows are cells that hold no number.
    with np.errstate(all="ignore"):
        if isinstance(values, np.ndarray) and values.dtype.kind in "biufc":
            return values.astype(complex if values.dtype.kind == "c" else float)
        if isinstance(values, np.ndarray) and values.dtype.kind == "T":
            return values
        if isinstance(values, np.ndarray) and values.dtype.kind == "m":
            return np.strings.add((values / np.timedelta64(1, "s")).astype(TEXT), " s")
        entries = values.tolist() if isinstance(values, np.ndarray) else list(values)
        if all(isinstance(entry, float | int | complex | np.number | None) for entry in entries):
            try:
                return np.array(entries, complex if any(isinstance(entry, complex) for entry in entries) else float)
            except OverflowError:
                pass
    return np.array([text_of(entry) for entry in entries], TEXT)


def text_of(entry: Any) -> str:
    if isinstance(entry, bytes):
        return entry.decode(errors="replace")
    usable = entry is not None and not is_list(entry) and not isinstance(entry, Mapping)
    return str(entry).encode(errors="replace").decode() if usable else ""


def with_series(table: Arrays, name: str) -> Arrays:
    names = np.full(max(map(len, table.values())), name, TEXT)
    return table | {"series": names + " " + table["series"].astype(TEXT) if "series" in table else names}


def joined(parts: list[Array]) -> Array:
    textual = any(part.dtype.kind == "T" for part in parts)
    return np.concatenate([part.astype(TEXT) for part in parts] if textual else parts)


def stacked(tables: list[Arrays]) -> Arrays:
    keys = dict.fromkeys(key for table in tables for key in table)
    lengths = [max(map(len, table.values()), default=0) for table in tables]
    check_cells(sum(lengths) * len(keys))
    return {key: _stacked_column(key, tables, lengths) for key in keys}


def _stacked_column(key: str, tables: list[Arrays], lengths: list[int]) -> Array:
    """A table that lacks the column gives NaN."""
    parts = []
    for table, length in zip(tables, lengths, strict=True):
        is_complete = key in table and len(table[key]) == length > 0
        parts.append(table[key] if is_complete else np.full(length, np.nan))
    return joined(parts)
