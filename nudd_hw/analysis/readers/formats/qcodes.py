"""QCoDeS databases.

`runs` names each run's table of results, `layouts` has its parameters, and `dependencies` says which were set for
which. A row of results holds one measured parameter with those that were set. Arrays and complex numbers are .npy.

SQLite gets a copy of the file's bytes in memory, so the file is never locked or changed, and no journal is made.
"""

import io
import sqlite3
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any, NamedTuple

import numpy as np

from nudd_hw.analysis.read_options import ReadOptions
from nudd_hw.analysis.readers.data_file import DataFile, check_unpacked, opening
from nudd_hw.analysis.readers.formats.npy import plain_array
from nudd_hw.analysis.readers.layouts.labelled import LabelledArray, labelled_sheet
from nudd_hw.analysis.readers.layouts.vectors import joined, text_of, vector
from nudd_hw.analysis.readers.names import parse_name, with_unit
from nudd_hw.analysis.readers.remedies import CandidatesError, with_remark
from nudd_hw.analysis.readers.sheet import MAX_BYTES, Sheet, check_cells
from nudd_hw.arrays import Array
from nudd_hw.errors import InputError, brief, listing

# Several times what a database at the limit of size takes on a slow machine.
PATIENCE_SECONDS = 120.0
_STEPS_BETWEEN_CHECKS = 100_000
# Two bytes of the header say whether a second file has the newest changes. A copy in memory must say no.
_JOURNAL_FLAGS, _NO_SECOND_FILE = slice(18, 20), b"\x01\x01"
_RUNS_LISTED = 12


class _Parameter(NamedTuple):
    name: str
    label: str
    unit: str

    @property
    def is_time(self) -> bool:
        return any(parse_name(with_unit(name, self.unit)).role == "time" for name in (self.name, self.label))


class _StoredRun(NamedTuple):
    """`measured` gives the parameters that were set for each measured one."""

    number: int
    title: str
    table: str
    measured: dict[_Parameter, list[_Parameter]]

    @property
    def summary(self) -> str:
        """Runs often share their title, so this names what was swept too."""
        swept = dict.fromkeys(parameter.name[:30] for parameters in self.measured.values() for parameter in parameters)
        return f"{self.number} {brief(self.title, 40)}" + (f" (over {listing(swept, 2)})" if swept else "")

    @property
    def sweeps_time(self) -> bool:
        return any(parameter.is_time for swept in self.measured.values() for parameter in swept)


def recognises(file: DataFile, options: ReadOptions) -> bool:
    return file.content.startswith(b"SQLite format 3\0")


def read(file: DataFile, options: ReadOptions) -> Sheet:
    journal = file.path.with_name(f"{file.path.name}-wal")
    with opening("database"):
        is_open = journal.is_file() and journal.stat().st_size > 0
    stale = f"The newest data may still be in {brief(journal.name)}, which is not read. Close the database in QCoDeS."
    try:
        with opening("database"), _connection() as connection:
            database = _PlainTables(connection, file.content)
            runs = _runs(database)
            run = _chosen(runs, options.run)
            arrays = _arrays(database, run)
    except InputError as error:
        raise (with_remark(error, stale) if is_open else error) from None
    sheet = labelled_sheet(arrays, options)
    if is_open:
        sheet.warnings.append(stale)
    if len(runs) > 1 and options.run is None:
        sheet.notes.insert(0, f"Of {len(runs):,} runs, only this one sweeps a time. --run chooses another.")
    return sheet.read_as(f"a QCoDeS database, run {run.number} {brief(run.title)}")


@contextmanager
def _connection() -> Iterator[sqlite3.Connection]:
    """An empty database in memory, whose work is stopped when the patience ends."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    with closing(sqlite3.connect(":memory:")) as connection:
        connection.set_progress_handler(lambda: time.monotonic() > deadline, _STEPS_BETWEEN_CHECKS)
        try:
            yield connection
        except sqlite3.OperationalError:
            if time.monotonic() > deadline:
                raise InputError(f"reading takes over {PATIENCE_SECONDS:g} s. Export the run on its own.") from None
            raise


class _PlainTables:
    """Reads stored columns of plain tables. Views, virtual tables and computed columns hold code, and are refused."""

    def __init__(self, connection: sqlite3.Connection, data: bytes) -> None:
        copy = bytearray(data)
        copy[_JOURNAL_FLAGS] = _NO_SECOND_FILE
        connection.deserialize(copy)
        connection.text_factory = text_of
        connection.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, MAX_BYTES)
        connection.setlimit(sqlite3.SQLITE_LIMIT_ATTACHED, 0)
        for pragma in ("trusted_schema = OFF", "query_only = ON", "cell_size_check = ON"):
            connection.execute(f"PRAGMA {pragma}")
        plain = "SELECT name FROM sqlite_master WHERE type = 'table' AND rootpage > 0"
        self.connection, self.names = connection, {name for (name,) in connection.execute(plain)}
        connection.set_authorizer(_only_reading)

    def rows(self, table: str, columns: list[str], filled: str | None = None) -> sqlite3.Cursor:
        """These columns of each row, in the order of writing. With `filled`, of the rows that have that column."""
        described = self.connection.execute(f"PRAGMA table_xinfo({_quoted(table)})") if table in self.names else ()
        stored = {name.lower() for _, name, *_, is_hidden in described if not is_hidden}
        if not stored.issuperset(map(str.lower, columns)):
            raise InputError(
                f"this SQLite database is not as QCoDeS writes it: it has no plain table {brief(table)} with "
                f"{listing(map(brief, columns))}. Save the data as CSV."
            )
        condition = f" WHERE {_quoted(filled)} IS NOT NULL" if filled else ""
        selected = ", ".join(map(_quoted, columns))
        return self.connection.execute(f"SELECT {selected} FROM {_quoted(table)} NOT INDEXED{condition}")

    def has_rows(self, table: str) -> bool:
        return table in self.names and self.rows(table, ["id"]).fetchone() is not None


def _only_reading(action: int, subject: str | None, _: str | None, __: str | None, view: str | None) -> int:
    """Allows no function, attachment, view or trigger."""
    reads = action in (sqlite3.SQLITE_SELECT, sqlite3.SQLITE_READ) and view is None
    describes = action == sqlite3.SQLITE_PRAGMA and subject == "table_xinfo"
    return sqlite3.SQLITE_OK if reads or describes else sqlite3.SQLITE_DENY


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _runs(database: _PlainTables) -> list[_StoredRun]:
    """Those that have results."""
    parameters, of_run, swept_for = {}, defaultdict(list), defaultdict(list)
    for key, run, *texts in database.rows("layouts", ["layout_id", "run_id", "parameter", "label", "unit"]):
        parameters[key] = _Parameter(*map(text_of, texts))
        of_run[run].append(key)
    for key, swept in database.rows("dependencies", ["dependent", "independent"]):
        swept_for[key].append(parameters[swept])
    experiments = dict(database.rows("experiments", ["exp_id", "name"]))
    runs = []
    for number, experiment, name, table in database.rows("runs", ["run_id", "exp_id", "name", "result_table_name"]):
        keys = [key for key in of_run[number] if key in swept_for] or of_run[number]
        # QCoDeS calls a run "results" unless it is given a name.
        title = text_of(experiments.get(experiment) if name == "results" else name)
        if keys and database.has_rows(table):
            runs.append(_StoredRun(number, title, table, {parameters[key]: swept_for.get(key, []) for key in keys}))
    return runs


def _chosen(runs: list[_StoredRun], wanted: int | None) -> _StoredRun:
    if not runs:
        raise InputError("this database has no run with results. Give one that has.")
    likely = [run for run in runs if run.sweeps_time] or runs
    found = likely if wanted is None else [run for run in runs if run.number == int(wanted)]
    if len(found) == 1:
        return found[0]
    problem = "there are several runs" if wanted is None else f"--run {wanted} is no run with results here"
    listed = listing((run.summary for run in reversed(likely)), _RUNS_LISTED)
    raise CandidatesError(f"{problem}. The newest first: {listed}.", "--run", [run.number for run in reversed(likely)])


def _arrays(database: _PlainTables, run: _StoredRun) -> list[LabelledArray]:
    """Parameters that were measured at the same settings share an axis."""
    arrays, decoder = [], _CellDecoder()
    axes: dict[Any, str] = {}
    for parameter, swept in run.measured.items():
        names = [each.name for each in (parameter, *swept)]
        values, *settings = decoder.columns(database.rows(run.table, names, parameter.name), len(names))
        key = (len(values), *swept, *(tuple(a.tolist()) if a.dtype.kind == "T" else a.tobytes() for a in settings))
        if key not in axes:
            axes[key] = f"points of {parameter.name}"
            for each, setting in zip(swept, settings, strict=True):
                arrays.append(LabelledArray(each.name, setting, (axes[key],), each.unit, each.label, swept=True))
        arrays.append(LabelledArray(parameter.name, values, (axes[key],), parameter.unit, parameter.label))
    return arrays


class _CellDecoder:
    """Counts what it reads: a number beside an array stands for as many cells as the array has."""

    _ROWS_AT_ONCE = 256

    def __init__(self) -> None:
        self.cells, self.size = 0, 0
        self.examples: dict[bytes, Array] = {}

    def columns(self, rows: sqlite3.Cursor, width: int) -> list[Array]:
        parts = [[np.empty(0)] * width]
        while some := rows.fetchmany(self._ROWS_AT_ONCE):
            parts.append(self._part(some))
        return [joined(list(column)) for column in zip(*parts, strict=True)]

    def _part(self, rows: list[tuple[Any, ...]]) -> list[Array]:
        columns = [list(map(self._value, cells)) for cells in zip(*rows, strict=True)]
        if not any(np.ndarray in map(type, cells) for cells in columns):
            self._count(len(rows) * len(columns))
            return list(map(vector, columns))
        spread = []
        for cells in zip(*columns, strict=True):
            arrays = np.broadcast_arrays(*(cell if isinstance(cell, np.ndarray) else vector([cell]) for cell in cells))
            self._count(arrays[0].size * len(arrays))
            spread.append([vector(array.ravel()) for array in arrays])
        return [joined(list(column)) for column in zip(*spread, strict=True)]

    def _count(self, cells: int) -> None:
        self.cells += cells
        check_cells(self.cells)

    def _value(self, cell: Any) -> Any:
        if not isinstance(cell, bytes | str):
            return cell
        self.size += len(cell)
        check_unpacked(self.size)
        if isinstance(cell, str):
            return None if cell == "nan" else cell
        # Reading a header is slow, and most cells of a column have the same one. It ends at the first line break
        # after the dictionary that describes the array.
        header = cell[: cell.index(b"\n", cell.index(b"}")) + 1]
        if header not in self.examples:
            example = plain_array(io.BytesIO(cell))
            if example is None:
                raise InputError("a cell holds pickled objects, which are never opened. Save the data as CSV.")
            self.examples[header] = example
        example = self.examples[header]
        values = np.frombuffer(cell, example.dtype, example.size, len(header))
        if values.size == 1:
            return values.item()
        return values.reshape(example.shape, order="F" if np.isfortran(example) else "C")
