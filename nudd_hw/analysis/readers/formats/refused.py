"""Formats that are known and not read, each with what to do."""

from typing import NoReturn

from nudd_hw.analysis.read_options import ReadOptions
from nudd_hw.analysis.readers.data_file import DataFile
from nudd_hw.errors import InputError

_KINDS = {
    b"\x80": "a pickle, which is never opened because it can run code. Save the arrays with numpy.savez",
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password. Save it as .xlsx or CSV",
    b"CDF\x05": "netCDF with 64-bit data (CDF-5). Save it as netCDF-4",
    b"\x0e\x03\x13\x01": "HDF4. Save it as HDF5",
    b"TDSm": "a TDMS file of LabVIEW. Save it as CSV",
    b"CPYA": "a project of Origin. Save the worksheet as CSV",
    b"CPYUA": "a project of Origin. Save the worksheet as CSV",
    b":WFMP": "an oscilloscope's own ISF file. Save the waveform as CSV",
    b"\x0f\x0f:WFM#": "an oscilloscope's own WFM file. Save the waveform as CSV",
    b"ARROW1": "a Feather file. Save it as CSV, or pass the data frame to nudd_hw.fit",
    b"\xff\xd8\xff": "a picture. Give the table of numbers",
    b"PAR1": "a Parquet file. Save it as CSV, or pass the data frame to nudd_hw.fit",
    b"%PDF": "a PDF. Give the table of numbers",
    b"\x89PNG": "a picture. Give the table of numbers",
}


def recognises(file: DataFile, options: ReadOptions) -> bool:
    return file.content.startswith(tuple(_KINDS))


def read(file: DataFile, options: ReadOptions) -> NoReturn:
    kind = next(kind for mark, kind in _KINDS.items() if file.content.startswith(mark))
    raise InputError(f"this is {kind}.")
