"""Named arrays, as JSON, .npz, HDF5 and Python hold them, laid out as one table."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np

from nudd_hw.analysis.read_options import ReadOptions
from nudd_hw.analysis.readers.layouts.forms import plain_form, unit_beside_values
from nudd_hw.analysis.readers.layouts.search import arrays_in, rises, searched_sheet
from nudd_hw.analysis.readers.layouts.vectors import (
    DEEPEST_NESTING,
    Arrays,
    columns_sheet,
    is_list,
    joined,
    stacked,
    text_of,
    vector,
    with_series,
)
from nudd_hw.analysis.readers.names import answers_to, names_settings, parse_name
from nudd_hw.analysis.readers.remedies import several
from nudd_hw.analysis.readers.series import check_series
from nudd_hw.analysis.readers.sheet import COLUMNS_A_SERIES, LONGEST_NAME, TEXT, Sheet, check_cells
from nudd_hw.arrays import Array
from nudd_hw.errors import InputError, brief, listing, nearest

# A list of two is a range or a pair of settings. A trace is longer.
_PAIR = 2
KeyPath = tuple[str, ...]


def nested_sheet(data: Any, options: ReadOptions) -> Sheet:
    """The data as the one table that they form. If they form none with a time, the arrays that belong together."""
    data = _part(data, options.sheet or "")
    flattener = _Flattener(options)
    try:
        sheet = flattener.sheet(data)
    except InputError:
        if found := _among_other_arrays(data, options):
            return found
        raise
    return sheet if _is_complete(sheet, options) else _among_other_arrays(data, options) or sheet


def _part(data: Any, path: str) -> Any:
    """What --sheet names. A place in a list counts from 1."""
    if isinstance(data, Mapping) and path in data and path:
        return data[path]
    for key in filter(None, path.split("/")):
        if isinstance(data, list):
            data = {str(place): entry for place, entry in enumerate(data, 1)}
        known = {text_of(name): value for name, value in data.items()} if isinstance(data, Mapping) else {}
        if key not in known:
            remedy = nearest(key, known) if known else "Leave it out."
            raise InputError(f"--sheet {brief(path)} is not in the data. {remedy}")
        data = known[key]
    return data


def _is_complete(sheet: Sheet, options: ReadOptions) -> bool:
    """Whether the sheet has every column that a flag names, something like a time, and something beside it."""
    for name in options.names("time", "signal", "iq", "sigma"):
        if not any(answers_to(name, column.header, column.alias) for column in sheet.columns):
            return False
    numeric = [column for column in sheet.columns if column.is_numeric]
    has_time = any(column.name.role == "time" or column.in_seconds or rises(column.numbers) for column in numeric)
    # A column's number must mean what it meant in the message that gave it, so only a name may change the choice.
    return len(numeric) > 1 and (has_time or bool(options.names("time")))


def _among_other_arrays(data: Any, options: ReadOptions) -> Sheet | None:
    arrays = list(arrays_in(data)) if isinstance(data, Mapping | list) else []
    sheet = searched_sheet(arrays, options)
    if sheet is None and not options.names("time", "signal", "iq"):
        tables = [array for array in arrays if array.values.ndim == 2 and _begins_with_times(array.values)]
        if len(tables) > 1:
            above = f"{options.sheet}/" if options.sheet else ""
            raise several("tables", "--sheet", [above + "/".join(table.keys) for table in tables])
        if tables:
            sheet = _Flattener(options).sheet(tables[0].values)
            sheet.notes.insert(0, f"The table is {brief(tables[0].path)}.")
    if sheet and isinstance(data, Mapping):
        sheet.settings = _units_in(data)
    return sheet


def _begins_with_times(table: Array) -> bool:
    return rises(table[:, 0] if len(table) >= table.shape[1] else table[0])


def _units_in(data: Mapping[Any, Any], depth: int = 0) -> dict[str, str]:
    """The settings that name a unit. Those nearer the top count first."""
    own: dict[str, str] = {}
    inner: dict[str, str] = {}
    for key, value in data.items():
        if isinstance(value, Mapping) and key in ("unit", "units"):
            own |= _unit_settings(value)
        elif isinstance(value, Mapping) and depth < DEEPEST_NESTING:
            inner |= _units_in(value, depth + 1)
        elif isinstance(value, str | bytes) and "unit" in text_of(key).lower():
            own[_setting_name(text_of(key))] = text_of(value)
    return inner | own


def _unit_settings(units: Mapping[Any, Any]) -> dict[str, str]:
    return {_setting_name(f"{name} unit"): text_of(unit) for name, unit in units.items()}


def _setting_name(key: str) -> str:
    return key.lower().replace("_", " ").replace("-", " ")


class _Flattener:
    def __init__(self, options: ReadOptions) -> None:
        self.options = options
        self.notes: list[str] = []
        self.settings: dict[str, str] = {}

    def sheet(self, data: Any) -> Sheet:
        arrays = self.table(data, tuple(filter(None, [self.options.sheet])))
        if not arrays or not _length(arrays):
            raise InputError(" ".join(["no arrays of numbers were found. Save a time and a signal.", *self.notes[:3]]))
        sheet = columns_sheet(arrays, self.options, list(dict.fromkeys(self.notes)))
        sheet.settings = self.settings
        return sheet

    def _only(self, entries: Any, is_right: Callable[[Any], bool], kind: str) -> list[Any]:
        if wrong := [place for place, entry in enumerate(entries, 1) if not is_right(entry)]:
            self.notes.append(f"Left out {len(wrong):,} of a list's entries, being no {kind}: {listing(wrong, 40)}.")
        return list(filter(is_right, entries))

    def table(self, data: Any, path: KeyPath) -> Arrays:
        if len(path) > DEEPEST_NESTING:
            return {}
        if isinstance(data, np.ndarray) and data.dtype.names:
            data = {name: data[name] for name in data.dtype.names}
        if isinstance(data, Mapping):
            return self._mapping({text_of(key): value for key, value in data.items()}, path)
        if not is_list(data) or not len(data):
            return {}
        if isinstance(data[0], Mapping):
            return self._records(self._only(data, lambda entry: isinstance(entry, Mapping), "records"), path)
        return self._matrix(data) if is_list(data[0]) else {"#1": vector(data)}

    def _matrix(self, rows: Any, names: Sequence[Any] | None = None) -> Arrays:
        if not isinstance(rows, np.ndarray):
            rows = self._only(rows, is_list, "lists")
            if not names and len(rows) > 2 and all(isinstance(cell, str) for cell in rows[0]) and len(rows[1]):
                names, rows = (None, rows) if isinstance(rows[1][-1], str) else (list(rows[0]), rows[1:])
        elif rows.ndim > 2 and np.squeeze(rows).ndim == 2:
            rows = np.squeeze(rows)
        elif rows.ndim > 2:
            raise InputError(f"an array of shape {rows.shape} has too many axes. Save one trace a row.")
        width = rows.shape[1] if isinstance(rows, np.ndarray) else max(map(len, rows), default=0)
        check_cells(len(rows) * width)
        along = self.options.layout == "rows" or (not self.options.layout and not names and width > len(rows))
        check_series((len(rows) if along else width) // COLUMNS_A_SERIES, "the columns")
        if along:
            self.notes.append("Each trace runs along a row, so rows count as columns. --layout columns undoes that.")
        elif isinstance(rows, np.ndarray):
            rows = rows.T
        else:
            rows = list(zip_longest(*rows))
        headers = [text_of(name) for name in names] if names and len(set(map(text_of, names))) == len(rows) else None
        return {headers[k] if headers else f"#{k + 1}": vector(row) for k, row in enumerate(rows)}

    def _records(self, records: list[Mapping[Any, Any]], path: KeyPath) -> Arrays:
        """One for each point, or one for each trace."""
        if any(is_list(value) and len(value) > _PAIR for value in records[0].values()):
            check_series(len(records), "the records")
            return stacked([self._labelled(record, path, k) for k, record in enumerate(records)])
        records = [_spread(record) for record in records]
        keys = dict.fromkeys(key for record in records for key in record)
        check_cells(len(keys) * len(records))
        arrays = {text_of(key): vector([record.get(key) for record in records]) for key in keys}
        # An outcome that never came up is missing from a dictionary of counts.
        return {key: np.nan_to_num(a) if key in ("counts 0", "counts 1") else a for key, a in arrays.items()}

    def _labelled(self, record: Mapping[Any, Any], path: KeyPath, place: int) -> Arrays:
        arrays = self.table(record, (*path, str(place + 1)))
        length = _length(arrays)
        scalars = {text_of(key): value for key, value in record.items() if isinstance(value, str | int | float)}
        labels = {key: value for key, value in scalars.items() if parse_name(key).role in ("label", "pulses", "shots")}
        if all(parse_name(key).role == "shots" for key in labels):
            labels = {"series": f"trace {place + 1}"} | labels
        return {key: np.repeat(vector([value]), length) for key, value in labels.items()} | arrays if arrays else {}

    def _mapping(self, data: dict[str, Any], path: KeyPath) -> Arrays:
        if is_list(data.get("columns")) and is_list(data.get("data")) and len(data["data"]):
            return self._matrix(data["data"], list(data["columns"]))
        vectors: Arrays = {}
        stacks: dict[str, Any] = {}
        tables: dict[str, Arrays] = {}
        failures: dict[str, InputError] = {}
        for key, value in data.items():
            if key in ("unit", "units") and isinstance(value, Mapping):
                self.settings |= _unit_settings(value)
            if unit := unit_beside_values(value):
                self.settings[_setting_name(f"{key} unit")] = unit
            value = plain_form(key, value, self.options)
            if isinstance(value, Mapping) or (is_list(value) and len(value) and _has_fields(value)):
                try:
                    if found := self.table(value, (*path, key)):
                        tables[key] = found
                except InputError as error:
                    failures[key] = error
            elif not is_list(value):
                self.settings.setdefault(_setting_name(key), text_of(value)[:LONGEST_NAME])
            elif len(value) and is_list(value[0]):
                if parse_name(key).counts_steps and not _is_among(key, self.options.names("time", "signal")):
                    self.notes.append(f"Not used, being the order of the steps: {brief(key)}.")
                else:
                    stacks[key] = value
            elif len(value):
                vectors[key] = vector(value)
        arrays = self._combined(vectors, stacks, tables, path)
        # A group that forms no table holds settings, but only if the data are plainly elsewhere.
        if failures and not (_has_time(arrays) and len(arrays) > 1):
            raise next(iter(failures.values()))
        if failures:
            self.notes.append(f"Not used, forming no one table: {listing(map(brief, failures))}.")
        return arrays

    def _combined(self, vectors: Arrays, stacks: dict[str, Any], tables: dict[str, Arrays], path: KeyPath) -> Arrays:
        """The table that the members of one mapping form."""
        if stacks and not self._has_signal(vectors, stacks) and (traces := self._traces(vectors, stacks)):
            self._note_unused(tables)
            return traces
        if stacks:
            self.notes.append(f"Not used, having several axes: {listing(map(brief, stacks))}. --signal chooses one.")
        longest = _length(vectors)
        full = {key: table for key, table in tables.items() if len(table) > 1 and _length(table) > _PAIR}
        # A table of settings is the data only if the file has nothing else.
        settings = set(filter(names_settings, full))
        if longest <= _PAIR and settings == tables.keys():
            settings = set()
        full = {key: table for key, table in full.items() if key not in settings}
        if longest > _PAIR and (len(vectors) > 1 or not full or _has_time(vectors)):
            for name, table in tables.items():
                single = len(table) == 1 and not _has_time(table)
                vectors |= {name if single else key: a for key, a in table.items() if len(a) == longest}
            self._note_unused(key for key, table in tables.items() if longest not in map(len, table.values()))
            return self._aligned(vectors)
        if not full:
            self._note_unused(key for key in tables if key in settings)
            return vectors | {key: next(iter(table.values())) for key, table in tables.items() if key not in settings}
        timed = {key: table for key, table in full.items() if _has_time(table)} or full
        self._note_unused(key for key in (*vectors, *tables) if key not in timed)
        return self._alike(timed, path)

    def _note_unused(self, keys: Iterable[str]) -> None:
        if names := listing(map(brief, keys)):
            self.notes.append(f"Not used, standing apart from the traces: {names}.")

    def _has_signal(self, vectors: Arrays, stacks: dict[str, Any]) -> bool:
        """Whether the signal is one of the vectors, as a flag or its name says, and none of the stacks."""
        wanted = self.options.names("signal", "iq")

        def is_signal(key: str) -> bool:
            return _is_among(key, wanted) if wanted else parse_name(key).role == "signal"

        times = {len(array) for key, array in vectors.items() if parse_name(key).role == "time"}
        has_average = not wanted and any(len(array) in times and _is_average(key) for key, array in vectors.items())
        return bool(times) and (has_average or any(map(is_signal, vectors))) and not any(map(is_signal, stacks))

    def _alike(self, timed: dict[str, Arrays], path: KeyPath) -> Arrays:
        if len(timed) == 1:
            return next(iter(timed.values()))
        if len({frozenset(table) for table in timed.values()}) > 1:
            raise several("tables", "--sheet", ["/".join((*path, key)) for key in timed])
        check_series(len(timed), "the groups")
        return stacked([with_series(table, key) for key, table in timed.items()])

    def _aligned(self, vectors: Arrays) -> Arrays:
        """Arrays belong together only if they are equally long."""
        lengths = [len(array) for array in vectors.values()]
        times = {len(array) for key, array in vectors.items() if parse_name(key).role == "time" and len(array) > _PAIR}
        times = {len(array) for key, array in vectors.items() if _is_among(key, self.options.names("time"))} or times
        wanted = {length for length in times or {max(lengths)} if lengths.count(length) > 1}
        if not wanted and len(vectors) > 1:
            sizes = listing(f"{brief(key)} has {len(array)}" for key, array in vectors.items())
            raise InputError(f"the arrays differ in length: {sizes}. Save one value for each time.")
        if others := [brief(key) for key, array in vectors.items() if len(array) not in wanted and wanted]:
            self.notes.append(f"Not used, being of another length than the time: {listing(others)}.")
        return {key: array for key, array in vectors.items() if len(array) in wanted or not wanted}

    def _traces(self, vectors: Arrays, stacks: dict[str, Any]) -> Arrays:
        """Stacks hold one trace a row. A vector is the shared time, or has one label for each trace."""
        stacks = {
            key: rows for key, rows in stacks.items() if getattr(rows, "ndim", 2) <= 2 and all(map(is_list, rows))
        }
        timed = [array for key, array in vectors.items() if parse_name(key).role == "time" or key == "x"]
        shared = {len(array) for array in timed or vectors.values()}
        own_times = [rows for key, rows in stacks.items() if parse_name(key).role == "time"]
        for key, rows in stacks.items():
            if not own_times and len(rows) in shared and len(rows[0]) not in shared and len(set(map(len, rows))) == 1:
                stacks[key] = [vector(column) for column in zip(*rows, strict=True)]
        shape = _row_lengths(own_times[0]) if own_times else _first_shape_like(stacks.values(), shared)
        if not shape:
            return self._matrix(next(iter(stacks.values()))) if len(stacks) == 1 and not timed else {}
        check_series(len(shape), "the rows of the arrays")
        check_cells(sum(shape) * (len(stacks) + len(vectors)))
        arrays: Arrays = {}
        labelled = False
        for key, array in vectors.items():
            is_time = any(array is time for time in timed)
            if len(array) == len(shape) and not (is_time and not own_times):
                arrays[key] = np.repeat(array, shape)
                labelled |= parse_name(key).role in ("label", "pulses") and len(np.unique(array)) == len(array)
            elif set(shape) == {len(array)}:
                arrays[key] = np.tile(array, len(shape))
        for key, rows in stacks.items():
            if _row_lengths(rows) == shape:
                arrays[key] = joined([vector(row) for row in rows])
        if others := [brief(key) for key in (*vectors, *stacks) if key not in arrays]:
            self.notes.append(f"Not used, being of another shape than the traces: {listing(others)}.")
        if not labelled and len(shape) > 1:
            arrays["series"] = np.repeat(np.array([f"trace {k + 1}" for k in range(len(shape))], TEXT), shape)
        return arrays


def _is_among(key: str, wanted: list[str]) -> bool:
    return any(answers_to(name, key, "") for name in wanted)


def _is_average(key: str) -> bool:
    name = parse_name(key)
    return name.role in (None, "counts") and not {"avg", "average", "averaged", "mean"}.isdisjoint(name.words)


def _length(table: Arrays) -> int:
    return max(map(len, table.values()), default=0)


def _has_time(table: Arrays) -> bool:
    return any(parse_name(key).role == "time" for key in table)


def _row_lengths(rows: Any) -> list[int]:
    return list(map(len, rows))


def _first_shape_like(stacks: Iterable[Any], lengths: set[int]) -> list[int]:
    """The lengths of the rows of the first stack whose rows are traces of these lengths."""
    for shape in map(_row_lengths, stacks):
        if shape and set(shape) <= lengths and shape[0] > _PAIR:
            return shape
    return []


def _has_fields(value: Any) -> bool:
    return isinstance(value[0], Mapping) or bool(isinstance(value, np.ndarray) and value.dtype.names)


def _spread(record: Mapping[Any, Any]) -> Mapping[Any, Any]:
    """{"counts": {"0": 3}} becomes {"counts 0": 3}."""
    plain, inner = {}, {}
    for key, value in record.items():
        if isinstance(value, dict):
            inner.update({f"{key} {name}": entry for name, entry in value.items()})
        else:
            plain[key] = value
    return plain | inner if inner else record
