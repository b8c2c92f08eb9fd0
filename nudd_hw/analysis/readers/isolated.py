"""Reading HDF5 in a process of its own: on a damaged file, its C library can crash or loop for ever."""

import os
import pickle
import subprocess
import sys
from importlib import import_module

from nudd_hw.analysis.read_options import ReadOptions
from nudd_hw.analysis.readers.sheet import Sheet
from nudd_hw.errors import InputError, NuddError, brief
from nudd_hw.files import MEGABYTE

# Several times what a sound file takes on a slow machine.
PATIENCE_SECONDS = 15.0
_SECONDS_A_MEGABYTE = 0.2


def isolated_hdf5_sheet(module: str, data: bytes, options: ReadOptions) -> Sheet:
    """Only this module's own messages are pickled. The file's bytes travel inside one, as bytes."""
    try:
        child = subprocess.run(
            [sys.executable, "-P", "-m", __name__, module],
            input=pickle.dumps((data, options.sheet, options.layout, options.decimal)),
            capture_output=True,
            timeout=PATIENCE_SECONDS + _SECONDS_A_MEGABYTE * len(data) / MEGABYTE,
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
    hdf5_sheet = import_module(sys.argv[1]).hdf5_sheet

    data, sheet, layout, decimal = pickle.load(sys.stdin.buffer)
    try:
        found: Sheet = hdf5_sheet(data, ReadOptions(sheet=sheet, layout=layout, decimal=decimal))
        return found
    except InputError as error:
        return error


if __name__ == "__main__":
    pickle.dump(_answer(), sys.stdout.buffer)
