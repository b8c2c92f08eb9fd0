"""The files that a profile's backend makes of schedules."""

import re
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path
from types import ModuleType

from nudd_hw.errors import InputError
from nudd_hw.extras import has_extra, require
from nudd_hw.files import Content, PathLike
from nudd_hw.outputs import write_folder
from nudd_hw.schedule.schedule import Schedule, as_list
from nudd_hw.schedule.storage import schedules_json
from nudd_hw.spec.device.backend_kinds import BackendKind


def _module(kind: BackendKind) -> ModuleType:
    return import_module(f"nudd_hw.backends.{kind.module}")


def controller_module(schedules: list[Schedule]) -> ModuleType:
    """The module of the real-time controller that these schedules are for."""
    profile = schedules[0].profile
    if not profile.backend_kind.is_controller:
        raise InputError(
            f"{profile.place}: a backend of kind {profile.kind!r} is no real-time controller. Compile for one, "
            'like "qblox-qcm", "zurich-shfqc" or "pulse-streamer".'
        )
    return _module(profile.backend_kind)


def backend_files(schedules: list[Schedule], shots: int | None = None) -> dict[str, Content]:
    """`schedules.json`, and the backend's own files."""
    kind = schedules[0].profile.backend_kind
    own = {}
    if kind.needs and not kind.files_are_optional:
        require(kind.needs, kind.title)
    if kind.needs is None or has_extra(kind.needs):
        files = _module(kind).files
        own = files(schedules, shots) if kind.is_controller else files(schedules)
    return {"schedules.json": schedules_json(schedules), **own}


def check_backend(schedules: list[Schedule], shots: int | None = None) -> tuple[str, ...]:
    """Refuse schedules that their backend cannot play, and give its warnings, without making its files."""
    kind = schedules[0].profile.backend_kind
    check = getattr(_module(kind), "check_playable", None)
    if check is None:
        return ()
    return tuple(check(schedules, shots) if kind.is_controller else check(schedules))


def export(
    schedules: Schedule | Iterable[Schedule], folder: PathLike, *, force: bool = False, shots: int | None = None
) -> list[Path]:
    """Write `schedules.json` and the backend's own files, all of them or none.

    Args:
        schedules: What `compile_spec` returned, or one of its schedules. Their profile decides which files are written.
        folder: Where to write. It is made if it is missing. The files of an earlier export are replaced.
        force: Also replace files that nudd did not write. Without it, they raise InputError.
        shots: How many times a real-time controller plays the whole sweep. By default, once. Other backends ignore it.

    Returns:
        The paths of the files.

    Example:
        >>> from nudd_hw import Spec, compile_spec, export
        >>> sequence = {"moos": ["X", "Y"], "orders": [2, 2], "duration": "10 us"}
        >>> schedules = compile_spec(Spec(calibration="transmon", backend="openpulse", sequence=sequence))
        >>> [path.name for path in export(schedules, "out")]
        ['schedules.json', '...qasm']
    """
    return write_folder(folder, backend_files(as_list(schedules), shots), force=force)


def leftovers(written: list[Path]) -> list[Path]:
    """Numbered files of an earlier, longer sweep, which would pass for part of this one."""

    def pattern(path: Path) -> str:
        return re.sub(r"\d+", "0", path.name)

    patterns = {pattern(path) for path in written}
    beside: set[Path] = set()
    for folder in {path.parent for path in written}:
        beside.update(folder.iterdir())
    return sorted(path for path in beside - set(written) if pattern(path) in patterns)
