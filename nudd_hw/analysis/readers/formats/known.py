"""The table of formats. A new format is one module with the two functions of `FileFormat`, and one line here."""

from typing import Protocol

from nudd_hw.analysis.read_options import ReadOptions
from nudd_hw.analysis.readers.data_file import DataFile
from nudd_hw.analysis.readers.formats import (
    bruker,
    hdf5_file,
    json_text,
    lists,
    matlab5,
    netcdf3,
    npy,
    npz,
    qcodes,
    refused,
    tektronix,
    text,
    workbook,
)
from nudd_hw.analysis.readers.formats.packing import unpacked
from nudd_hw.analysis.readers.sheet import Sheet
from nudd_hw.errors import InputError


class FileFormat(Protocol):
    def recognises(self, file: DataFile, options: ReadOptions) -> bool:
        """Whether the file's first bytes are those of this format."""

    def read(self, file: DataFile, options: ReadOptions) -> Sheet:
        """The data as columns, with a first note that names the format."""


# The first that recognises a file reads it. Delimited text has no mark, so it comes last.
FORMATS: tuple[FileFormat, ...] = (
    bruker,
    workbook,
    npz,
    npy,
    hdf5_file,
    matlab5,
    netcdf3,
    qcodes,
    refused,
    tektronix,
    json_text,
    lists,
    text,
)


def file_sheet(file: DataFile, options: ReadOptions) -> Sheet:
    # Bruker's data are bare numbers, whose first bytes can look like any mark.
    if not bruker.recognises(file, options):
        file = unpacked(file)
    if options.run is not None and not qcodes.recognises(file, options):
        raise InputError("this is no QCoDeS database, and so has no runs. Leave out --run.")
    return next(known for known in FORMATS if known.recognises(file, options)).read(file, options)
