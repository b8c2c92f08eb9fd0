"""Reading HDF5 in a process of its own: on a damaged file, its C library can crash or loop for ever."""

import os
import pickle
import subprocess
import sys

from nudd_hw.analysis.options import FitOptions
from nudd_hw.analysis.readers.sheet import Sheet
from nudd_hw.errors import InputError, NuddError, brief
from nudd_hw.files import MEGABYTE

PATIENCE_SECONDS = 15.0


def isolated_hdf5_sheet(data: bytes, options: FitOptions) -> Sheet:
    """Only this module's own messages are pickled. The file's bytes travel inside one, as bytes."""
    try:
        child = subprocess.run(
            [sys.executable, "-P", "-m", __name__],
            input=pickle.dumps((data, options.sheet, options.layout, options.decimal)),
            capture_output=True,
            timeout=PATIENCE_SECONDS + 0.2 * len(data) / MEGABYTE,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(str(folder) or os.getcwd() for folder in sys.path)},
        )
    except subprocess.TimeoutExpired:
        raise InputError("this HDF5 file is damaged: reading it does not end. Save or copy it again.") from None
    if child.returncode == 1:
        raise NuddError(f"the HDF5 reader failed: {brief(child.stderr.decode(errors='replace')[-200:], 200)}")
    if child.returncode:
        raise InputError("this HDF5 file is damaged: it crashes the HDF5 library. Save or copy it again.")
    answer: Sheet | InputError = pickle.loads(child.stdout)
    if isinstance(answer, InputError):
        raise answer
    return answer


def _answer() -> Sheet | InputError:
    from nudd_hw.analysis.readers.formats.hdf5.dialects import hdf5_sheet

    data, sheet, layout, decimal = pickle.load(sys.stdin.buffer)
    try:
        return hdf5_sheet(data, FitOptions(sheet=sheet, layout=layout, decimal=decimal))
    except InputError as error:
        return error


if __name__ == "__main__":
    pickle.dump(_answer(), sys.stdout.buffer)
