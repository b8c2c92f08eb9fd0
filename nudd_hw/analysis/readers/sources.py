"""From whatever a user gives, a file or data in memory, to a sheet."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from nudd_hw.analysis.read_options import ReadOptions
from nudd_hw.analysis.readers.data_file import DataFile
from nudd_hw.analysis.readers.formats.known import file_sheet
from nudd_hw.analysis.readers.layouts.nested import nested_sheet
from nudd_hw.analysis.readers.own_table import table_sheet
from nudd_hw.analysis.readers.sheet import MAX_BYTES, Sheet
from nudd_hw.files import read_bytes
from nudd_hw.kinds import wrong_kind
from nudd_hw.table import Table


def file_of(source: Any) -> DataFile | None:
    """The file, if the source is a path."""
    if not isinstance(source, str | os.PathLike):
        return None
    return DataFile(Path(source), read_bytes(source, MAX_BYTES))


def read_sheet(source: Any, options: ReadOptions) -> Sheet:
    if isinstance(source, DataFile):
        return file_sheet(source, options)
    if isinstance(source, Table):
        return table_sheet(source)
    if hasattr(source, "to_frame"):
        source = source.to_frame(source.name or "signal")
    if hasattr(source, "columns") and not isinstance(source, Mapping):
        source = _frame_arrays(source)
    elif isinstance(source, tuple) and len(source) in (2, 3):
        source = dict(zip(("time", "signal", "sigma"), source, strict=False))
    if isinstance(source, Mapping):
        source = {key: np.asarray(value) if hasattr(value, "__array__") else value for key, value in source.items()}
    elif not isinstance(source, list | tuple | np.ndarray):
        raise wrong_kind("source", source, "a path, a Table, a data frame, or (time, signal)")
    return nested_sheet(source, options)


def _frame_arrays(frame: Any) -> dict[str, Any]:
    """The columns of a pandas or polars frame, and its index unless that only counts the rows."""
    index = getattr(frame, "index", None)
    if index is not None and (any(index.names) or np.asarray(index).dtype.kind == "f"):
        frame = frame.reset_index() if any(index.names) else frame.rename_axis("time").reset_index()
    unnamed = list(frame.columns) == list(range(len(frame.columns)))
    return {f"#{name + 1}" if unnamed else str(name): np.asarray(frame[name]) for name in frame.columns}
