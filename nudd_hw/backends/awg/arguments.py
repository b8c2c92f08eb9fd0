"""Checks of the kinds of arguments that the public AWG functions take."""

import os

import numpy as np

from nudd_hw.errors import InputError, brief
from nudd_hw.files import PathLike
from nudd_hw.spec.device.awg_limits import AwgLimits
from nudd_hw.spec.device.profile import Profile, limits_of, load_profile


def require_flags(**flags: object) -> None:
    """The text "no" would count as true, and these flags erase waveforms and leave outputs on."""
    for name, value in flags.items():
        if not isinstance(value, int | np.bool_) or value not in (0, 1):
            raise InputError(f"{name} = {brief(value)} is neither True nor False. Give one of them.")


def require_progress(progress: object) -> None:
    if not callable(progress):
        raise InputError(f"progress = {brief(progress)} is no function. Give one that takes (done, total).")


def limits_of_backend(backend: PathLike | Profile) -> AwgLimits:
    if not isinstance(backend, str | os.PathLike | Profile):
        raise InputError(f'backend = {brief(backend)} is no profile. Give a name like "keysight-33622a", or a path.')
    return limits_of(load_profile(backend))
