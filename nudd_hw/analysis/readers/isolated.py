"""Reading a file in a process of its own: on a damaged file, a C library can crash or loop for ever.

The request is a line of JSON and then the file's bytes. The answer is a file of plain arrays and JSON in a private
folder. So whatever a library prints cannot mix with it, and it can hold nothing but data.
"""

import json
import os
import subprocess
import sys
import tempfile
from contextlib import suppress
from dataclasses import fields
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from nudd_hw.analysis.read_options import ReadOptions
from nudd_hw.analysis.readers.data_file import opening
from nudd_hw.analysis.readers.remedies import CandidatesError
from nudd_hw.analysis.readers.sheet import TEXT, Column, Sheet
from nudd_hw.errors import InputError, NuddError, brief
from nudd_hw.files import MEGABYTE

# Several times what a sound file takes on a slow machine.
PATIENCE_SECONDS = 15.0
_SECONDS_A_MEGABYTE = 0.2
# Sizes that a file declares are checked before reading. This stops those that only its library can see.
_MOST_MEMORY = 3000 * MEGABYTE
_COLUMN_FIELDS = ("header", "number", "in_seconds", "swept", "alias", "title")
_SHEET_FIELDS = ("line_word", "settings", "notes", "warnings")


def isolated_sheet(module: str, kind: str, data: bytes, options: ReadOptions) -> Sheet:
    """What `sheet_of(data, options)` of the named module gives. `kind` names the file in errors."""
    request = json.dumps({field.name: getattr(options, field.name) for field in fields(ReadOptions)}, default=str)
    search_path = os.pathsep.join(str(folder) or os.getcwd() for folder in sys.path)
    with tempfile.TemporaryDirectory(prefix="nudd-") as folder:
        answer = Path(folder, "answer.npz")
        try:
            child = subprocess.run(
                [sys.executable, "-P", "-m", __name__, module, kind, str(answer)],
                input=request.encode() + b"\n" + data,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                timeout=PATIENCE_SECONDS + _SECONDS_A_MEGABYTE * len(data) / MEGABYTE,
                # Each thread of the linear algebra library would reserve memory.
                env={**os.environ, "PYTHONPATH": search_path, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
            )
        except subprocess.TimeoutExpired:
            raise InputError(f"this {kind} is damaged: reading it does not end. Save or copy it again.") from None
        if child.returncode == 1:
            last_words = brief(child.stderr.decode(errors="replace")[-200:], 200)
            raise NuddError(f"the reader of this {kind} failed: {last_words}")
        if child.returncode:
            raise InputError(f"this {kind} is damaged: it crashes the library that reads it. Save or copy it again.")
        with opening(kind):
            return _load(answer)


def _load(answer: Path) -> Sheet:
    with np.load(answer, allow_pickle=False) as arrays:
        described = json.loads(arrays["described"].tobytes())
        if "flag" in described:
            if described["flag"] not in ("--sheet", "--time", "--signal"):
                raise ValueError("an unknown flag")
            raise CandidatesError(described["error"], described["flag"], list(map(str, described["values"])))
        if "error" in described:
            raise InputError(described["error"])
        columns = []
        for place, column in enumerate(described["columns"]):
            cells = None if column["cells"] is None else np.array(column["cells"], TEXT)
            plain = {name: column[name] for name in _COLUMN_FIELDS}
            columns.append(Column(values=arrays[f"values {place}"], cells=cells, **plain))
        return Sheet(columns, arrays["lines"], **{name: described[name] for name in _SHEET_FIELDS})


def _save(answer: str, outcome: Sheet | InputError) -> None:
    arrays: dict[str, Any] = {}
    if isinstance(outcome, InputError):
        described: dict[str, Any] = {"error": str(outcome)}
        if isinstance(outcome, CandidatesError):
            described |= {"flag": outcome.flag, "values": list(outcome.values)}
    else:
        described = {name: getattr(outcome, name) for name in _SHEET_FIELDS}
        described["columns"] = list(map(_described, outcome.columns))
        arrays = {f"values {place}": column.values for place, column in enumerate(outcome.columns)}
        arrays["lines"] = outcome.lines
    np.savez(answer, described=np.frombuffer(json.dumps(described).encode(), np.uint8), **arrays)


def _described(column: Column) -> dict[str, Any]:
    cells = None if column.cells is None else column.cells.tolist()
    return {name: getattr(column, name) for name in _COLUMN_FIELDS} | {"cells": cells}


def _limit_memory() -> None:
    """Where the system allows it, and no lower limit is set already."""
    with suppress(ImportError, ValueError, OSError):
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_AS)
        if soft == resource.RLIM_INFINITY or soft > _MOST_MEMORY:
            resource.setrlimit(resource.RLIMIT_AS, (_MOST_MEMORY, hard))


def _serve(module: str, kind: str, answer: str) -> None:
    sheet_of = import_module(module).sheet_of
    options = ReadOptions(**json.loads(sys.stdin.buffer.readline()))
    _limit_memory()
    try:
        with opening(kind):
            outcome = sheet_of(sys.stdin.buffer.read(), options)
    except InputError as error:
        outcome = error
    _save(answer, outcome)


if __name__ == "__main__":
    _serve(*sys.argv[1:])
