"""netCDF-3, classic or with 64-bit offsets, read by SciPy in another process. netCDF-4 is HDF5."""

import io

import numpy as np

from nudd_hw.analysis.read_options import ReadOptions
from nudd_hw.analysis.readers.data_file import DataFile
from nudd_hw.analysis.readers.isolated import isolated_sheet
from nudd_hw.analysis.readers.layouts.conventions import ATTRIBUTES, NetcdfVariable, labelled_arrays
from nudd_hw.analysis.readers.layouts.labelled import labelled_sheet
from nudd_hw.analysis.readers.sheet import Sheet, check_cells


def recognises(file: DataFile, options: ReadOptions) -> bool:
    return file.content.startswith((b"CDF\x01", b"CDF\x02"))


def read(file: DataFile, options: ReadOptions) -> Sheet:
    return isolated_sheet(__name__, "netCDF file", file.content, options)


def sheet_of(data: bytes, options: ReadOptions) -> Sheet:
    from scipy.io import netcdf_file

    variables = []
    with netcdf_file(io.BytesIO(data), mmap=False) as file:
        check_cells(sum(variable.data.size for variable in file.variables.values()))
        for name, variable in file.variables.items():
            attributes = {key: getattr(variable, key) for key in ATTRIBUTES if hasattr(variable, key)}
            dimensions = tuple(map(_in_utf8, variable.dimensions))
            variables.append(NetcdfVariable(_in_utf8(name), np.asarray(variable.data), dimensions, attributes))
    return labelled_sheet(labelled_arrays(variables), options).read_as("netCDF-3")


def _in_utf8(name: str) -> str:
    """The format's names are UTF-8, and SciPy reads them as Latin-1."""
    return name.encode("latin-1").decode(errors="replace")
