"""A spec that still finds its calibration, profile and noise when it is written to another folder."""

import os
import tomllib
from pathlib import Path

import tomli_w

from nudd_hw.files import PathLike
from nudd_hw.spec.device.calibration import Calibration
from nudd_hw.spec.device.profile import Profile
from nudd_hw.spec.document import locate, shipped
from nudd_hw.spec.noise_file import name_in_saved_spec
from nudd_hw.spec.spec import Spec

_KINDS = {"calibration": "calibrations", "backend": "backends"}


def with_absolute_paths(
    spec: Spec, calibration: PathLike | Calibration | None, backend: PathLike | Profile | None
) -> Spec:
    """With these two in place of its own, if given. Files stay files, so that a new calibration reaches the spec."""
    changes = {}
    for key, given in {"calibration": calibration, "backend": backend}.items():
        source, folder = (getattr(spec, key), spec.folder) if given is None else (given, Path())
        if isinstance(source, str | os.PathLike) and source not in shipped(_KINDS[key]):
            source = os.path.abspath(locate(source, _KINDS[key], folder))
        changes[key] = source
    return spec.replace(**changes)


def toml_for(spec: Spec, path: Path) -> str:
    """The text of a spec with absolute paths, as it must read in the file `path`."""
    values = tomllib.loads(spec.to_toml())
    for key in _KINDS:
        if isinstance(name := values.get(key), str) and os.path.isabs(name):
            values[key] = _seen_from(path, Path(name))
    if noise_file := name_in_saved_spec(spec.noise, path):
        values["noise"] = noise_file
    return tomli_w.dumps(values)


def _seen_from(spec_path: Path, file: Path) -> str:
    folder, file = spec_path.resolve().parent, file.parent.resolve() / file.name
    if file.drive != folder.drive:
        return file.as_posix()
    name = Path(os.path.relpath(file, folder)).as_posix()
    return name if file.suffix else f"./{name}"  # A bare word could be a shipped name.
