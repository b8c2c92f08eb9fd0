"""Splitting rows into series, and what the name of a series says."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from nudd_hw.analysis.readers.remedies import ColumnChoiceError
from nudd_hw.analysis.readers.sheet import LONGEST_NAME, MAX_SERIES, Column, Sheet
from nudd_hw.arrays import Array, runs_of
from nudd_hw.errors import InputError, brief, listing

_STATE = re.compile(r"(?<![\w+-])[+-][xyz](?:,[+-][xyz])*(?!\w)")
_PULSES = re.compile(r"(?i)((?:^|.*[\W_])(?:n|n_?pi|n_?pulses|pulses|cpmg|udd|xy\d+(?=[\W_]))[\W_]*|)(\d+)( *pulses?|)")
# A series has at least this many rows, on average. A column with more values than that allows is a measurement.
_FEWEST_ROWS = 3
# Times count as repeated if each stands in this many rows, on average.
_REPEATED = 1.5


@dataclass(frozen=True, eq=False)
class SeriesRows:
    """`family` is the name without the pulse count."""

    name: str
    rows: Array
    pulses: float | None = None
    family: str = ""


def group_columns(columns: list[Column], time: Column) -> list[Column]:
    """Columns that are named like labels, and any other that takes a new value when the time starts again."""
    times = len(np.unique(time.numbers))
    return [column for column in columns if column.header == "series" or _tells_apart(column, time, times)]


def _tells_apart(column: Column, time: Column, times: int) -> bool:
    role = column.name.role
    if column.swept and role not in ("repeat", "index", "shots") and _is_outer_sweep(column, time, times):
        return True
    if role not in (None, "label", "pulses", "aside") or column.header in ("quantity", "flag"):
        return False
    keys = column.keys[np.isfinite(time.values)]
    changes = keys[1:] != keys[:-1]
    distinct = np.unique(keys[np.append(True, changes)])
    if len(distinct) == 1:
        return role == "label" and not column.is_numeric and column.cells is not None and column.cells[0] != ""
    if len(distinct) > len(keys) / _FEWEST_ROWS or (role == "aside" and not column.is_numeric):
        return False
    repeats, restarts = times <= len(keys) / _REPEATED, bool((np.diff(time.numbers)[changes] < 0).all())
    if role in ("label", "pulses"):
        return repeats or not column.is_numeric or changes.sum() < 2 * len(distinct)
    if not column.is_numeric:
        return repeats or restarts
    # Or it cycles through its values at each time, as the inner loop of a sweep.
    cycle = len(distinct)
    return restarts or (cycle * times == len(keys) and bool((keys[cycle:] == keys[:-cycle]).all()))


def _is_outer_sweep(column: Column, time: Column, times: int) -> bool:
    """Whether the same times were measured at several values of this column."""
    timed = np.isfinite(time.values)
    if times == np.count_nonzero(timed):
        return False
    keys = _ranks(column.keys[timed])
    pairs = np.unique(_ranks(time.values[timed]) * (keys.max() + 1) + keys)
    return bool(len(pairs) > times and keys.max() < len(keys) / _FEWEST_ROWS)


def split_rows(sheet: Sheet, groups: list[Column], time: Column) -> list[SeriesRows]:
    """By the values of `groups`, in the order of the file. Without groups, by blocks in which the time starts again."""
    if not groups:
        return _blocks(sheet, time)
    codes = np.zeros(len(sheet.lines), np.int64)
    for column in groups:
        _check_names(sheet, column)
        ranks = _ranks(column.keys)
        codes = np.unique(codes * (ranks.max() + 1) + ranks, return_inverse=True)[1]
    check_series(int(codes.max()) + 1, f"the groups of {listing(groups)}", ColumnChoiceError)
    order = np.argsort(codes, kind="stable")
    boundaries = np.flatnonzero(np.diff(codes[order])) + 1
    parts = sorted(np.split(order, boundaries), key=lambda rows: rows[0])
    digits = {column: _digits_that_tell_apart(column.values[[rows[0] for rows in parts]].real) for column in groups}
    return [_named(sheet, digits, rows) for rows in parts if np.isfinite(time.values[rows]).any()]


def _digits_that_tell_apart(values: Array) -> int:
    """Frequencies of 5 GHz may differ by a few Hz."""
    distinct = np.unique(values).tolist()
    return next((n for n in range(6, 17) if len({f"{value:.{n}g}" for value in distinct}) == len(distinct)), 17)


def _ranks(keys: Array) -> Array:
    """Each key's place among the distinct ones. Only the first of a run is sorted, since sorting a million is slow."""
    run_starts, run_lengths = runs_of(keys)
    return np.repeat(np.unique(keys[run_starts], return_inverse=True)[1], run_lengths)


def check_series(count: int, cause: str, error: type[InputError] = InputError) -> None:
    if count > MAX_SERIES:
        raise error(f"{cause} make {count:,} series, over the limit of {MAX_SERIES:,}. Split or average the data.")


def _check_names(sheet: Sheet, column: Column) -> None:
    if column.cells is not None and (lost := column.cells == "#NAME?").any():
        raise InputError(
            f"{column} holds #NAME? in {sheet.places(sheet.lines[lost])}: a spreadsheet took names such as +x for "
            "formulas, and they are lost. Fit the original file, or import that column as text."
        )


def _named(sheet: Sheet, digits_by_group: dict[Column, int], rows: Array) -> SeriesRows:
    parts, pulses, family = [], None, []
    for column, digits in digits_by_group.items():
        if column.cells is None or (column.is_numeric and np.isfinite(column.values[rows[0]])):
            value = column.values[rows[0]].real
            parts.append(("" if column.header == "series" else f"{column.label}=") + f"{value:.{digits}g}")
            if column.name.role == "pulses" and pulses is None and np.isfinite(value):
                pulses = float(value)
                continue
        else:
            parts.append(_usual_spelling(sheet, column.cells[rows]).removeprefix("'").replace("−", "-"))
        family.append(parts[-1])
    return SeriesRows(", ".join(parts), rows, pulses, ", ".join(family))


def _usual_spelling(sheet: Sheet, labels: Array) -> str:
    if (labels == labels[0]).all():
        return str(labels[0])
    spellings: list[str] = [label for label, _ in Counter(labels.tolist()).most_common()]
    note = f"One series, as the labels differ only in how they are written: {listing(map(brief, spellings), 4)}."
    if note not in sheet.notes:
        sheet.notes.append(note)
    return spellings[0]


def _blocks(sheet: Sheet, time: Column) -> list[SeriesRows]:
    direction = np.sign(np.median(np.diff(time.numbers))) if len(time.numbers) > 1 else 1
    starts = [row for row in sheet.blocks if row and (time.values[row] - time.values[row - 1]) * direction < 0]
    rows = np.arange(len(sheet.lines))
    if not starts or len(rows) < _FEWEST_ROWS * (len(starts) + 1):
        return [SeriesRows("", rows)]
    check_series(len(starts) + 1, "the blocks of rows", ColumnChoiceError)
    titles = [sheet.blocks.get(row, "") for row in (0, *starts)]
    if len(set(titles)) < len(titles) or not all(titles):
        titles = [f"block {k + 1}" for k in range(len(titles))]
    sheet.notes.append(f"Series: {len(titles)} blocks of rows, each with its own times. --group none joins them.")
    return [SeriesRows(title, part) for title, part in zip(titles, np.split(rows, starts), strict=True)]


def state_in(name: str) -> str | None:
    found = _STATE.search(name.lower())
    return found[0] if found else None


def pulses_in(name: str) -> tuple[float, str] | None:
    """The count in a name like N=8, CPMG-8 or "8 pulses", and the rest of the name."""
    found = _PULSES.fullmatch(name[:LONGEST_NAME])
    return (float(found[2]), found[1].rstrip(" =_-:")) if found else None
