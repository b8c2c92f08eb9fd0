"""A noise model in a file of its own, which specs name by its path."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationInfo, model_validator

from nudd_hw.errors import InputError, brief
from nudd_hw.files import PathLike
from nudd_hw.spec.document import Document
from nudd_hw.spec.noise import Noise


class NoiseModel(Document):
    """A noise file: a `[noise]` table that several specs can share, by `noise = "noise.toml"`.

    `NoiseModel.read(path)` opens one, and `save(path)` writes one.

    Args:
        format: The file format's number, 1.
        description: Any text, such as where the model comes from.
        noise: The keys of a spec's `[noise]`. Frequencies are in Hz and densities in Hz^2/Hz.

    Example:
        >>> from nudd_hw import NoiseModel, Spec
        >>> line = {"shape": "peak", "centre": "565 kHz", "width": "5 kHz", "rms": "30 kHz"}
        >>> NoiseModel(noise={"spectra": [line]}).save("noise.toml")
        >>> Spec(sequence={"family": "xy8"}, noise="noise.toml").noise.spectra[0].centre
        565000.0
    """

    description: str = ""
    noise: Noise

    @model_validator(mode="before")
    @classmethod
    def _only_the_noise_of_a_spec(cls, values: Any) -> Any:
        """A spec holds a [noise] table too, and so serves as a noise file."""
        if isinstance(values, Mapping) and "sequence" in values:
            return {key: values[key] for key in ("format", "noise") if key in values}
        return values


def noise_by_name(value: object, info: ValidationInfo) -> object:
    """For a spec's `noise`: the table that a path or a NoiseModel stands for. Anything else is left as it is."""
    if isinstance(value, NoiseModel):
        return value.noise
    if not isinstance(value, str | os.PathLike):
        return value
    if not str(value).strip():
        raise InputError(f'{brief(value)} is no path. Give a noise file, like "noise.toml", or a [noise] table.')
    path = Path((info.context or {}).get("folder", "")) / str(value).replace("\\", "/")
    return NoiseModel.read(path).noise.read_from(Path(os.path.abspath(path)))


def name_in_saved_spec(noise: Noise, spec_path: PathLike) -> str | None:
    """The path by which a spec saved at `spec_path` finds the noise's file. None if no file holds this noise now."""
    if noise.file is None:
        return None
    file, saved = noise.file.resolve(), Path(spec_path).resolve()
    try:
        if file == saved or NoiseModel.read(noise.file).noise != noise:
            return None
    except InputError:
        return None
    if file.drive != saved.drive:
        return file.as_posix()
    return Path(os.path.relpath(noise.file.parent.resolve() / noise.file.name, saved.parent)).as_posix()
