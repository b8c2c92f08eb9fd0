"""One numpy array. Its size is checked first, and nothing is unpickled."""

import io
import math
from typing import IO

import numpy as np

from nudd_hw.analysis.read_options import ReadOptions
from nudd_hw.analysis.readers.data_file import DataFile, check_unpacked, opening
from nudd_hw.analysis.readers.layouts.nested import nested_sheet
from nudd_hw.analysis.readers.sheet import Sheet, check_cells
from nudd_hw.arrays import Array
from nudd_hw.errors import InputError


def recognises(file: DataFile, options: ReadOptions) -> bool:
    return file.content.startswith(b"\x93NUMPY")


def read(file: DataFile, options: ReadOptions) -> Sheet:
    with opening(".npy file"):
        array = plain_array(io.BytesIO(file.content))
    if array is None:
        raise InputError("this array holds pickled objects, which are never opened. Save it with a dtype of float.")
    return nested_sheet(array, options).read_as(f".npy, of shape {array.shape}")


def plain_array(stream: IO[bytes]) -> Array | None:
    """None for an array of Python objects."""
    if np.lib.format.read_magic(stream) == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(stream)
    if dtype.hasobject:
        return None
    check_cells(math.prod(max(size, 1) for size in shape))
    check_unpacked(math.prod(shape) * dtype.itemsize)
    stream.seek(0)
    return np.lib.format.read_array(stream, allow_pickle=False)
