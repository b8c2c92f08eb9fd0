"""HDF5. Its library is loaded only in another process, where `hdf5/dialects.py` reads the file."""

from nudd_hw.analysis.read_options import ReadOptions
from nudd_hw.analysis.readers.data_file import DataFile
from nudd_hw.analysis.readers.isolated import isolated_sheet
from nudd_hw.analysis.readers.sheet import Sheet

_MARK = b"\x89HDF\r\n\x1a\n"
# A program may put a block of its own before the mark, of 512 bytes or twice, four times, ... that. MATLAB does.
_PLACES = (0, *(512 * 2**doublings for doublings in range(12)))


def recognises(file: DataFile, options: ReadOptions) -> bool:
    return any(file.content.startswith(_MARK, place) for place in _PLACES)


def read(file: DataFile, options: ReadOptions) -> Sheet:
    return isolated_sheet("nudd_hw.analysis.readers.formats.hdf5.dialects", "HDF5 file", file.content, options)
