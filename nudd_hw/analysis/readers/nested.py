"""Named arrays, as JSON, .npz, HDF5 and Python hold them, laid out as one table."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from nudd_hw.analysis.options import FitOptions
from nudd_hw.analysis.readers.cells import decimal_mark, parse_cells
from nudd_hw.analysis.readers.names import parse_name
from nudd_hw.analysis.readers.series import check_series
from nudd_hw.analysis.readers.sheet import TEXT, Column, Sheet, check_cells
from nudd_hw.arrays import Array
from nudd_hw.errors import InputError, brief, listing, nearest

_DEEPEST = 12
Arrays = dict[str, Array]


def nested_sheet(data: Any, options: FitOptions) -> Sheet:
    for key in filter(None, (options.sheet or "").split("/")):
        if not isinstance(data, Mapping) or key not in data:
            known = [str(name) for name in data] if isinstance(data, Mapping) else []
            raise InputError(f"--sheet {brief(options.sheet)} is not in the data. {nearest(key, known)}")
        data = data[key]
    flattener = _Flattener(options)
    arrays = flattener.table(data, 0)
    if not arrays:
        notes = " ".join(flattener.notes)
        raise InputError(f"no arrays of numbers were found. Save a time and a signal as lists. {notes}".strip())
    sheet = columns_sheet(arrays, options, flattener.notes)
    sheet.settings = flattener.settings
    return sheet


def columns_sheet(arrays: Mapping[str, Array], options: FitOptions, notes: list[str]) -> Sheet:
    """Arrays named #1, #2 and so on have no header."""
    length = max(map(len, arrays.values()))
    check_cells(length * len(arrays))
    check_series(len(arrays) // 3, "the columns")
    columns = []
    for number, (name, array) in enumerate(arrays.items(), 1):
        header, cells, timed = "" if name[:1] == "#" and name[1:].isdigit() else name[:200], None, False
        if array.dtype.kind == "T":
            cells = np.append(array, np.full(length - len(array), "", TEXT))
            numbers, units = parse_cells(cells[:, None], decimal_mark(cells[:, None], options.decimal))
            values, timed = numbers[:, 0], bool(units.any())
        else:
            values = np.append(array, np.full(length - len(array), np.nan))
        columns.append(Column(header, number, values, cells, timed))
    return Sheet(columns, np.arange(1, length + 1), notes=notes)


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or (isinstance(value, np.ndarray) and value.ndim > 0)


def vector(values: Any) -> Array:
    """Floats, complex numbers or text."""
    with np.errstate(all="ignore"):
        if isinstance(values, np.ndarray) and values.dtype.kind in "biufc":
            return values.astype(complex if values.dtype.kind == "c" else float)
        entries = values.tolist() if isinstance(values, np.ndarray) else list(values)
        if all(isinstance(entry, float | int | complex | np.number | None) for entry in entries):
            try:
                return np.array(entries, complex if any(isinstance(entry, complex) for entry in entries) else float)
            except OverflowError:
                pass
    return np.array([_text(entry) for entry in entries], TEXT)


def _text(entry: Any) -> str:
    if isinstance(entry, bytes):
        return entry.decode(errors="replace")
    usable = entry is not None and not _is_list(entry) and not isinstance(entry, Mapping)
    return str(entry).encode(errors="replace").decode() if usable else ""


class _Flattener:
    def __init__(self, options: FitOptions) -> None:
        self.options = options
        self.notes: list[str] = []
        self.settings: dict[str, str] = {}

    def table(self, data: Any, depth: int) -> Arrays:
        if depth > _DEEPEST:
            return {}
        if isinstance(data, np.ndarray) and data.dtype.names:
            data = {name: data[name] for name in data.dtype.names}
        if isinstance(data, Mapping):
            return self._mapping({_text(key): value for key, value in data.items()}, depth)
        if not _is_list(data) or not len(data):
            return {}
        if isinstance(data[0], Mapping):
            return self._records([entry for entry in data if isinstance(entry, Mapping)], depth)
        return self._matrix(data) if _is_list(data[0]) else {"#1": vector(data)}

    def _matrix(self, rows: Any, names: Sequence[Any] | None = None) -> Arrays:
        if not isinstance(rows, np.ndarray):
            rows = [row for row in rows if _is_list(row)]
            if not names and len(rows) > 2 and all(isinstance(cell, str) for cell in rows[0]) and len(rows[1]):
                names, rows = (None, rows) if isinstance(rows[1][-1], str) else (rows[0], rows[1:])
        elif rows.ndim > 2:
            raise InputError(f"an array of shape {rows.shape} has too many axes. Save one trace a row.")
        width = rows.shape[1] if isinstance(rows, np.ndarray) else max(map(len, rows), default=0)
        check_cells(len(rows) * width)
        along = self.options.layout == "rows" or (not self.options.layout and not names and width > len(rows))
        check_series((len(rows) if along else width) // 3, "the columns")
        if along:
            self.notes.append("Each trace runs along a row, so rows count as columns. --layout columns undoes that.")
        elif isinstance(rows, np.ndarray):
            rows = rows.T
        else:
            rows = [[row[k] if k < len(row) else None for row in rows] for k in range(width)]
        headers = [_text(name) for name in names] if names and len(set(map(_text, names))) == len(rows) else None
        return {headers[k] if headers else f"#{k + 1}": vector(row) for k, row in enumerate(rows)}

    def _records(self, records: list[Mapping[Any, Any]], depth: int) -> Arrays:
        """One for each point, or one for each trace."""
        if any(_is_list(value) and len(value) > 2 for value in records[0].values()):
            check_series(len(records), "the records")
            return _stacked([self._labelled(record, depth, k) for k, record in enumerate(records)])
        records = [_spread(record) for record in records]
        keys = dict.fromkeys(key for record in records for key in record)
        check_cells(len(keys) * len(records))
        arrays = {_text(key): vector([record.get(key) for record in records]) for key in keys}
        # An outcome that never came up is missing from a dictionary of counts.
        return {key: np.nan_to_num(a) if key in ("counts 0", "counts 1") else a for key, a in arrays.items()}

    def _labelled(self, record: Mapping[Any, Any], depth: int, place: int | str) -> Arrays:
        arrays = self.table(record, depth + 1)
        length = max(map(len, arrays.values()), default=0)
        scalars = {_text(key): value for key, value in record.items() if isinstance(value, str | int | float)}
        labels = {key: value for key, value in scalars.items() if parse_name(key).role in ("label", "pulses", "shots")}
        if isinstance(place, str) or all(parse_name(key).role == "shots" for key in labels):
            labels = {"series": place if isinstance(place, str) else f"trace {place + 1}"} | labels
        return {key: np.repeat(vector([value]), length) for key, value in labels.items()} | arrays if arrays else {}

    def _mapping(self, data: dict[str, Any], depth: int) -> Arrays:
        if _is_list(data.get("columns")) and _is_list(data.get("data")) and len(data["data"]):
            return self._matrix(data["data"], list(data["columns"]))
        vectors: Arrays = {}
        stacks: dict[str, Any] = {}
        tables: dict[str, Arrays] = {}
        for key, value in data.items():
            if isinstance(value, Mapping) and len(value) > 2 and all(str(name).isdigit() for name in value):
                plain = not any(_is_list(entry) or isinstance(entry, Mapping) for entry in value.values())
                value = list(value.values()) if plain else value
            if isinstance(value, Mapping) or (_is_list(value) and len(value) and _has_fields(value)):
                tables |= {key: found} if (found := self.table(value, depth + 1)) else {}
            elif not _is_list(value):
                self.settings.setdefault(key.lower().replace("_", " "), _text(value)[:200])
            elif len(value) and _is_list(value[0]):
                stacks[key] = value
            elif len(value):
                vectors[key] = vector(value)
        if stacks and (joined := self._traces(vectors, stacks)):
            return joined
        longest = max(map(len, vectors.values()), default=0)
        full = {key: table for key, table in tables.items() if len(table) > 1 and max(map(len, table.values())) > 2}
        if longest > 2 and (len(vectors) > 1 or not full or any(parse_name(key).role == "time" for key in vectors)):
            for name, table in tables.items():
                single = len(table) == 1
                vectors |= {name if single else key: a for key, a in table.items() if len(a) == longest}
            return self._aligned(vectors)
        if len(full) > 1:
            return self._alike(data, full, depth)
        return next(iter(full.values())) if full else vectors | {k: next(iter(t.values())) for k, t in tables.items()}

    def _alike(self, data: dict[str, Any], tables: dict[str, Arrays], depth: int) -> Arrays:
        timed = {k: t for k, t in tables.items() if any(parse_name(name).role == "time" for name in t)} or tables
        if len(timed) == 1:
            return next(iter(timed.values()))
        if len({frozenset(table) for table in timed.values()}) > 1:
            raise InputError(f"there are several tables: {listing(map(brief, timed))}. Choose one with --sheet.")
        check_series(len(timed), "the groups")
        return _stacked([_with_series(table, key) for key, table in timed.items()])

    def _aligned(self, vectors: Arrays) -> Arrays:
        """Arrays belong together only if they are equally long."""
        lengths = [len(array) for array in vectors.values()]
        times = {len(array) for key, array in vectors.items() if parse_name(key).role == "time" and len(array) > 2}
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
            key: rows for key, rows in stacks.items() if getattr(rows, "ndim", 2) <= 2 and all(map(_is_list, rows))
        }
        timed = [array for key, array in vectors.items() if parse_name(key).role == "time" or key == "x"]
        shared = {len(array) for array in timed or vectors.values()}
        own_times = [rows for key, rows in stacks.items() if parse_name(key).role == "time"]
        for key, rows in stacks.items():
            if not own_times and len(rows) in shared and len(rows[0]) not in shared and len(set(map(len, rows))) == 1:
                stacks[key] = [vector(column) for column in zip(*rows, strict=True)]
        if own_times:
            shape = list(map(len, own_times[0]))
        else:
            shape = next(
                (list(map(len, r)) for r in stacks.values() if set(map(len, r)) <= shared and len(r[0]) > 2), []
            )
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
            if list(map(len, rows)) == shape:
                arrays[key] = _joined([vector(row) for row in rows])
        if others := [brief(key) for key in (*vectors, *stacks) if key not in arrays]:
            self.notes.append(f"Not used, being of another shape than the traces: {listing(others)}.")
        if not labelled and len(shape) > 1:
            arrays["series"] = np.repeat(np.array([f"trace {k + 1}" for k in range(len(shape))], TEXT), shape)
        return arrays


def _has_fields(value: Any) -> bool:
    return isinstance(value[0], Mapping) or bool(isinstance(value, np.ndarray) and value.dtype.names)


def _spread(record: Mapping[Any, Any]) -> Mapping[Any, Any]:
    """{"counts": {"0": 3}} becomes {"counts 0": 3}."""
    inner = {f"{k} {name}": v for k, value in record.items() if isinstance(value, dict) for name, v in value.items()}
    return {key: value for key, value in record.items() if not isinstance(value, dict)} | inner if inner else record


def _with_series(table: Arrays, name: str) -> Arrays:
    names = np.full(max(map(len, table.values())), name, TEXT)
    return table | {"series": names + " " + table["series"].astype(TEXT) if "series" in table else names}


def _joined(parts: list[Array]) -> Array:
    textual = any(part.dtype.kind == "T" for part in parts)
    return np.concatenate([part.astype(TEXT) for part in parts] if textual else parts)


def _stacked(tables: list[Arrays]) -> Arrays:
    keys = dict.fromkeys(key for table in tables for key in table)
    lengths = [max(map(len, table.values()), default=0) for table in tables]
    check_cells(sum(lengths) * len(keys))
    return {
        key: _joined(
            [
                t[key] if len(t.get(key, ())) == n > 0 else np.full(n, np.nan)
                for t, n in zip(tables, lengths, strict=True)
            ]
        )
        for key in keys
    }
