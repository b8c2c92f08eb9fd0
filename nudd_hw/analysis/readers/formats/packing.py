"""Compressed files, workbooks and numpy files. Sizes are checked first, and nothing is unpickled."""

import bz2
import gzip
import io
import lzma
import math
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

import numpy as np

from nudd_hw.analysis.options import FitOptions
from nudd_hw.analysis.readers.layouts.body import grid_sheet
from nudd_hw.analysis.readers.layouts.grid import Grid
from nudd_hw.analysis.readers.layouts.nested import nested_sheet
from nudd_hw.analysis.readers.sheet import MAX_BYTES, Sheet, check_cells
from nudd_hw.arrays import Array
from nudd_hw.errors import InputError, brief, listing, nearest
from nudd_hw.files import MEGABYTE

MAX_WORKBOOK_BYTES = 50 * MEGABYTE
_STREAMS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}


@contextmanager
def opening(kind: str) -> Iterator[None]:
    """Other libraries raise errors of any class on a damaged file."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception as error:
        reason = brief(str(error) or type(error).__name__, 100)
        raise InputError(f"this {kind} is damaged or cut short ({reason}). Save or copy it again.") from None


def check_unpacked(size: int, limit: int = MAX_BYTES) -> None:
    if size > limit:
        raise InputError(f"this unpacks to more than the limit of {limit / MEGABYTE:g} MB. Split it, or average it.")


def decompressed(data: bytes) -> bytes:
    """The content of a gzip, bzip2 or xz stream; any other data as they are."""
    opener = next((opener for mark, opener in _STREAMS.items() if data.startswith(mark)), None)
    if not opener:
        return data
    with opening("compressed file"), opener(io.BytesIO(data)) as stream:
        content: bytes = stream.read(MAX_BYTES + 1)
    check_unpacked(len(content))
    return content


def zip_content(data: bytes, options: FitOptions) -> Sheet | bytes:
    """The sheet of a workbook or an .npz, or the content of any other archive's one file."""
    with opening("archive"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [m for m in archive.infolist() if not m.is_dir() and not m.filename.startswith("__MACOSX")]
        names, size = [member.filename for member in members], sum(member.file_size for member in members)
        is_workbook = any(name.startswith("xl/") for name in names)
        check_unpacked(size, MAX_WORKBOOK_BYTES if is_workbook else MAX_BYTES)
        if is_workbook:
            return _workbook_sheet(data, options)
        if not any(name.endswith(".npy") for name in names):
            if len(members) != 1:
                raise InputError(
                    f"this archive holds {listing(map(brief, names))}. Save the table alone, as CSV or .xlsx."
                )
            with archive.open(members[0]) as stream:
                return stream.read(MAX_BYTES)
        arrays = {}
        for member in (member for member in members if member.filename.endswith(".npy")):
            with archive.open(member) as stream:
                arrays[member.filename.removesuffix(".npy")] = _array(stream)
    pickled = [brief(name) for name, array in arrays.items() if array is None]
    plain = {name: array if array.ndim else array.item() for name, array in arrays.items() if array is not None}
    try:
        sheet = nested_sheet(plain, options)
    except InputError as error:
        raise InputError(
            f"{error}" + f" Pickled members are never opened: {listing(pickled)}." * bool(pickled)
        ) from None
    sheet.notes[:0] = ["Read as .npz."] + [f"Pickled, and so not opened: {listing(pickled)}."] * bool(pickled)
    return sheet


def npy_sheet(data: bytes, options: FitOptions) -> Sheet:
    with opening(".npy file"):
        array = _array(io.BytesIO(data))
    if array is None:
        raise InputError("this array holds pickled objects, which are never opened. Save it with a dtype of float.")
    sheet = nested_sheet(array, options)
    sheet.notes.insert(0, f"Read as .npy, of shape {array.shape}.")
    return sheet


def _array(stream: IO[bytes]) -> Array | None:
    """None for an array of Python objects."""
    first = np.lib.format.read_magic(stream) == (1, 0)
    shape, _, dtype = (np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0)(stream)
    if dtype.hasobject:
        return None
    check_cells(math.prod(max(size, 1) for size in shape))
    check_unpacked(math.prod(shape) * dtype.itemsize)
    stream.seek(0)
    return np.lib.format.read_array(stream, allow_pickle=False)


def _workbook_sheet(data: bytes, options: FitOptions) -> Sheet:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    pages = {page.title: page for page in book.worksheets}
    if options.sheet is not None and options.sheet not in pages:
        raise InputError(f"--sheet {brief(options.sheet)} is not in this workbook. {nearest(options.sheet, pages)}")
    sheets, problems = {}, []
    for title in list(pages) if options.sheet is None else [options.sheet]:
        pages[title].reset_dimensions()
        rows = ([_cell_text(cell) for cell in row] for row in pages[title].iter_rows(values_only=True))
        try:
            sheets[title] = grid_sheet(Grid(rows, options, lambda text: [text], line_word="row"))
        except InputError as error:
            problems.append(f"sheet {brief(title)}: {error}")
    tables = {title: sheet for title, sheet in sheets.items() if len(sheet.lines) > 3} or sheets
    if not tables:
        raise InputError(problems[0] if problems else "this workbook has no sheets. Give one that holds a table.")
    if len(tables) > 1:
        raise InputError(f"the sheets {listing(map(brief, tables))} all hold tables. Choose one with --sheet.")
    ((title, sheet),) = tables.items()
    sheet.notes.insert(0, f"Read as a workbook, sheet {brief(title)}.")
    return sheet


def _cell_text(cell: object) -> str:
    # With an exponent, 1.234 cannot be taken for thousands.
    return f"{cell:.16e}" if isinstance(cell, float) else "" if cell is None else str(cell)
