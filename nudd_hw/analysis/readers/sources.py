"""Which reader a source gets. A file is known by its content."""

import json
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from nudd_hw.analysis.options import FitOptions
from nudd_hw.analysis.readers.formats.packing import check_unpacked, decompressed, npy_sheet, zip_content
from nudd_hw.analysis.readers.formats.text import encoding_of, lines_of, text_sheet
from nudd_hw.analysis.readers.isolated import isolated_hdf5_sheet
from nudd_hw.analysis.readers.layouts.nested import nested_sheet
from nudd_hw.analysis.readers.own_table import table_sheet
from nudd_hw.analysis.readers.sheet import MAX_BYTES, Sheet, check_cells
from nudd_hw.errors import InputError, located
from nudd_hw.files import MEGABYTE, read_bytes
from nudd_hw.table import Table

MAX_JSON_BYTES = 100 * MEGABYTE
_HDF5 = b"\x89HDF\r\n\x1a\n"
_REFUSED = {
    b"\x80": "a pickle, which is never opened because it can run code. Save the arrays with numpy.savez",
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password. Save it as .xlsx or CSV",
    b"MATLAB 5": "a MATLAB file of version 5 to 7. Save it with -v7.3, or as CSV",
    b"PAR1": "a Parquet file. Save it as CSV, or pass the data frame to nudd_hw.fit",
    b"%PDF": "a PDF. Give the table of numbers",
    b"\x89PNG": "a picture. Give the table of numbers",
}
_JSON = re.compile(r'\s*(\{\s*["}]|\[\s*[\[{\]\d"-])')


def path_of(source: Any) -> Path | None:
    return Path(source) if isinstance(source, str | os.PathLike) else None


def read_sheet(source: Any, options: FitOptions) -> Sheet:
    if path := path_of(source):
        data = read_bytes(path, MAX_BYTES)
        with located(str(path)):
            return _file_sheet(decompressed(data), ".json" in path.suffixes, options)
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
        raise InputError(
            f"a {type(source).__name__} cannot be fitted. Give a path, a Table, a data frame, or (time, signal)."
        )
    return nested_sheet(source, options)


def _frame_arrays(frame: Any) -> dict[str, Any]:
    """The columns of a pandas or polars frame, and its index unless that only counts the rows."""
    index = getattr(frame, "index", None)
    if index is not None and (any(index.names) or np.asarray(index).dtype.kind == "f"):
        frame = frame.reset_index() if any(index.names) else frame.rename_axis("time").reset_index()
    unnamed = list(frame.columns) == list(range(len(frame.columns)))
    return {f"#{name + 1}" if unnamed else str(name): np.asarray(frame[name]) for name in frame.columns}


def _file_sheet(data: bytes, named_json: bool, options: FitOptions) -> Sheet:
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        content = zip_content(data, options)
        if isinstance(content, Sheet):
            return content
        data = content
    if data.startswith(b"\x93NUMPY"):
        return npy_sheet(data, options)
    if _HDF5 in (data[:8], data[512:520]):
        return isolated_hdf5_sheet(data, options)
    for mark, kind in _REFUSED.items():
        if data.startswith(mark):
            raise InputError(f"this is {kind}.")
    encoding = encoding_of(data, options.encoding)
    try:
        if named_json or _JSON.match(lines_of(data, encoding).read(1000)):
            return _json_sheet(data, encoding, options)
        return text_sheet(data, options)
    except UnicodeError:
        raise InputError(f"this is not text in {encoding}. Give the right --encoding.") from None


def _json_sheet(data: bytes, encoding: str, options: FitOptions) -> Sheet:
    check_unpacked(len(data), MAX_JSON_BYTES)
    check_cells(data.count(b","))
    text = lines_of(data, encoding).read().strip()
    try:
        if re.match(r"\{.*\}[ \t]*\n\s*\{", text[:100_000]):
            content: Any = [json.loads(line, parse_float=_number) for line in text.split("\n") if line.strip()]
        else:
            content = json.loads(text, parse_float=_number)
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not valid JSON ({error}). Mend it there, or save it again.") from None
    sheet = nested_sheet(content, options)
    sheet.notes.insert(0, "Read as JSON.")
    if isinstance(content, dict) and content.get("format") == 1 and "rows" in content:
        # What `nudd emulate --json` prints, in SI units.
        sheet.settings["time unit"] = "s"
    return sheet


def _number(text: str) -> float | str:
    """Numbers below the range of floats stay text, which keeps their exponent."""
    value = float(text)
    return text if abs(value) < 1e-290 and "e-" in text.lower() else value
