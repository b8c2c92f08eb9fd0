"""Formats that are known and not read, each with what to do."""

from typing import NoReturn

from nudd_hw.analysis.read_options import ReadOptions
from nudd_hw.analysis.readers.data_file import DataFile
from nudd_hw.errors import InputError

_KINDS = {
    b"\x80": "a pickle, which is never opened because it can run code. Save the arrays with numpy.savez",
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password. Save it as .xlsx or CSV",
    b"MATLAB 5": "a MATLAB file of version 5 to 7. Save it with -v7.3, or as CSV",
    b"PAR1": "a Parquet file. Save it as CSV, or pass the data frame to nudd_hw.fit",
    b"%PDF": "a PDF. Give the table of numbers",
    b"\x89PNG": "a picture. Give the table of numbers",
}


def recognises(file: DataFile, options: ReadOptions) -> bool:
    return file.content.startswith(tuple(_KINDS))


def read(file: DataFile, options: ReadOptions) -> NoReturn:
    kind = next(kind for mark, kind in _KINDS.items() if file.content.startswith(mark))
    raise InputError(f"this is {kind}.")
