"""MATLAB's files of versions 5 to 7, read by SciPy in another process. Version 7.3 is HDF5."""

import io
import struct
import zlib
from typing import Any

import numpy as np

from nudd_hw.analysis.read_options import ReadOptions
from nudd_hw.analysis.readers.data_file import DataFile, check_unpacked
from nudd_hw.analysis.readers.isolated import isolated_sheet
from nudd_hw.analysis.readers.layouts.vectors import DEEPEST_NESTING
from nudd_hw.analysis.readers.layouts.workspace import workspace_sheet
from nudd_hw.analysis.readers.sheet import MAX_BYTES, Sheet, check_cells

# The header ends in the version, 0x0100, and two letters that show the byte order.
_HEADER_BYTES = 128
_BYTE_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}
_COMPRESSED = 15


def recognises(file: DataFile, options: ReadOptions) -> bool:
    return _mark(file.content) in _BYTE_ORDERS


def _mark(data: bytes) -> bytes:
    return data[_HEADER_BYTES - 4 : _HEADER_BYTES]


def read(file: DataFile, options: ReadOptions) -> Sheet:
    return isolated_sheet(__name__, "MATLAB file", file.content, options)


def sheet_of(data: bytes, options: ReadOptions) -> Sheet:
    from scipy.io import loadmat

    _check_compressed(data)
    loaded = loadmat(io.BytesIO(data), squeeze_me=True)
    converter = _ValueConverter()
    variables = {name: converter.plain(value, name) for name, value in loaded.items() if not name.startswith("__")}
    return workspace_sheet(variables, converter.unread, options).read_as("a MATLAB file")


def _check_compressed(data: bytes) -> None:
    """Each variable is a tag, with its type and length, and then its bytes."""
    tag = struct.Struct(_BYTE_ORDERS[_mark(data)] + "II")
    place, unpacked = _HEADER_BYTES, 0
    while place + tag.size <= len(data):
        kind, length = tag.unpack_from(data, place)
        place += tag.size
        if kind == _COMPRESSED:
            unpacked += len(zlib.decompressobj().decompress(data[place : place + length], MAX_BYTES - unpacked + 1))
            check_unpacked(unpacked)
        place += length


class _ValueConverter:
    """Turns structs into dictionaries and cell arrays into lists. `unread` names what is neither, nor an array."""

    def __init__(self) -> None:
        self.unread: list[str] = []
        self.cells = 0

    def plain(self, value: Any, name: str, depth: int = 0) -> Any:
        if isinstance(value, str | int | float | complex | np.number):
            return value
        # SciPy gives objects and function handles as subclasses of the array.
        if type(value) is not np.ndarray or depth > DEEPEST_NESTING:
            self.unread.append(name)
            return None
        # Arrays of numbers are counted once they are chosen, so that a large image does not block the file.
        self.cells += value.size if value.dtype.hasobject else 1
        check_cells(self.cells)
        if fields := value.dtype.names:
            structs = [self._struct(record, fields, depth) for record in value.ravel("F")]
            return structs[0] if len(structs) == 1 else structs
        if not value.dtype.hasobject:
            return value if value.ndim else value.item()
        if value.ndim > 1:
            return [self.plain(row, name, depth + 1) for row in value]
        cells = [self.plain(cell, name, depth + 1) for cell in value.ravel()]
        return cells if value.ndim else cells[0]

    def _struct(self, record: Any, fields: tuple[str, ...], depth: int) -> dict[str, Any]:
        return {field: self.plain(record[field], field, depth + 1) for field in fields}
