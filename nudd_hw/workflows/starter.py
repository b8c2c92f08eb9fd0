"""A commented spec and calibration to start from."""

import os
from importlib.resources import files
from pathlib import Path

from nudd_hw.errors import InputError, brief, nearest
from nudd_hw.files import PathLike, write_files
from nudd_hw.kinds import checked

# Each kind of qubit that has files in `starters`, as a sentence names it.
STARTERS = {"transmon": "a transmon", "nv-centre": "an NV centre", "trapped-ion": "a trapped ion"}


@checked
def write_starter(folder: PathLike = ".", *, qubit: str = "transmon") -> list[Path]:
    """Write a commented `spec.toml` and `calibration.toml` to edit. Files that are there are never replaced.

    Args:
        folder: Where to write them. It is made if it does not exist.
        qubit: "transmon", "nv-centre" or "trapped-ion". Each has typical values, and noise that is typical of it.

    Returns:
        The paths of the spec and of the calibration.

    Example:
        >>> import nudd_hw
        >>> [path.name for path in nudd_hw.write_starter("lab")]
        ['spec.toml', 'calibration.toml']
    """
    if qubit not in STARTERS:
        raise InputError(f"qubit = {brief(qubit)} has no starter. {nearest(qubit, STARTERS)}")
    contents = {
        Path(folder) / name: files("nudd_hw.workflows.starters").joinpath(f"{qubit}-{name}").read_bytes()
        for name in ("spec.toml", "calibration.toml")
    }
    for path in contents:
        if os.path.lexists(path):
            raise InputError(f"{path}: this file exists, and would be lost. Name another folder.")
    write_files(contents)
    return list(contents)
