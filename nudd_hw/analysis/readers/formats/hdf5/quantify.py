"""Quantify's data sets: `x0`, `x1`, ... were set, and `y0`, `y1`, ... were measured."""

import re

import numpy as np

from nudd_hw.analysis.read_options import ReadOptions
from nudd_hw.analysis.readers.formats.hdf5.contents import Hdf5Contents, attribute
from nudd_hw.analysis.readers.layouts.vectors import described_sheet
from nudd_hw.analysis.readers.names import with_unit
from nudd_hw.analysis.readers.sheet import Sheet


def recognises(contents: Hdf5Contents, options: ReadOptions) -> bool:
    """A set that was put on a grid has axes of its own, and is read as netCDF."""
    shapes = [getattr(contents.top.get(key), "shape", None) for key in ("x0", "y0")]
    return not options.sheet and shapes[0] is not None and shapes[0] == shapes[1]


def read(contents: Hdf5Contents, options: ReadOptions) -> Sheet:
    top = contents.top
    keys = sorted((key for key in top if re.fullmatch(r"[xy]\d+", key)), key=lambda key: (key[0], int(key[1:])))
    headers = [
        with_unit(attribute(top[key], "long_name", "name") or key, attribute(top[key], "units", "unit")) for key in keys
    ]
    arrays = [np.ravel(contents.values(top[key])) for key in keys]
    swept = sum(key.startswith("x") for key in keys)
    return described_sheet(arrays, headers, keys, swept, options).read_as("Quantify's HDF5")
