"""The table of the ways in which programs use HDF5. A new one is a module like `Hdf5Dialect`, and one line here."""

import io
from typing import Protocol

import h5py

from nudd_hw.analysis.read_options import ReadOptions
from nudd_hw.analysis.readers.formats.hdf5 import labber, matlab73, netcdf4, plain, pycqed, quantify
from nudd_hw.analysis.readers.formats.hdf5.contents import Hdf5Contents
from nudd_hw.analysis.readers.remedies import with_remark
from nudd_hw.analysis.readers.sheet import MAX_CELLS, Sheet
from nudd_hw.errors import InputError, brief, listing


class Hdf5Dialect(Protocol):
    def recognises(self, contents: Hdf5Contents, options: ReadOptions) -> bool:
        """Whether the file has the groups and arrays that this program writes."""

    def read(self, contents: Hdf5Contents, options: ReadOptions) -> Sheet:
        """The data as columns, with a first note that names the program."""


# The first that recognises a file reads it.
DIALECTS: tuple[Hdf5Dialect, ...] = (
    pycqed,
    quantify,
    labber,
    matlab73,
    netcdf4,
    plain,
)


def sheet_of(data: bytes, options: ReadOptions) -> Sheet:
    with h5py.File(io.BytesIO(data), "r") as file:
        contents = Hdf5Contents(file)
        try:
            sheet = next(known for known in DIALECTS if known.recognises(contents, options)).read(contents, options)
        except InputError as error:
            raise (with_remark(error, _too_large(contents)) if contents.passed_over else error) from None
    if contents.passed_over:
        sheet.warnings.append(_too_large(contents))
    return sheet


def _too_large(contents: Hdf5Contents) -> str:
    return f"Not read, being over the limit of {MAX_CELLS:,} cells: {listing(map(brief, contents.passed_over))}."
