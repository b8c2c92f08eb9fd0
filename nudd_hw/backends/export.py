"""The files that a profile's backend makes of schedules."""

import re
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from nudd_hw.errors import InputError, warn_caller
from nudd_hw.extras import has_extra, require
from nudd_hw.files import Content, PathLike
from nudd_hw.kinds import checked
from nudd_hw.outputs import write_folder
from nudd_hw.schedule.schedule import Schedule, as_list
from nudd_hw.schedule.storage import schedules_json
from nudd_hw.spec.device.backend_kinds import BackendKind

# Qiskit keeps several objects for each pulse of a ScheduleBlock, so millions of pulses would exhaust the memory.
_MOST_PULSES_IN_OPTIONAL_FILES = 200_000


class BackendFiles(NamedTuple):
    """Each file's content by its name. The `warnings` say what the files round or leave out."""

    contents: dict[str, Content]
    warnings: tuple[str, ...] = ()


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


def backend_files(schedules: list[Schedule], shots: int | None = None) -> BackendFiles:
    """`schedules.json`, and the backend's own files."""
    own = _own_files(schedules, shots)
    return BackendFiles({"schedules.json": schedules_json(schedules), **own.contents}, own.warnings)


def _own_files(schedules: list[Schedule], shots: int | None) -> BackendFiles:
    kind = schedules[0].profile.backend_kind
    if kind.needs and kind.files_are_optional and not has_extra(kind.needs):
        return BackendFiles({})
    if kind.needs:
        require(kind.needs, kind.title)
    pulses = sum(len(schedule.table) for schedule in schedules)
    if kind.files_are_optional and pulses > _MOST_PULSES_IN_OPTIONAL_FILES:
        left_out = (
            f"schedules.qpy is left out: the schedules have {pulses:,} pulses, and above "
            f"{_MOST_PULSES_IN_OPTIONAL_FILES:,} it would take too much memory. schedules.json holds them all."
        )
        return BackendFiles({}, (left_out,))
    if kind.is_controller:
        return BackendFiles(*_module(kind).files(schedules, shots))
    return BackendFiles(_module(kind).files(schedules))


def check_backend(schedules: list[Schedule], shots: int | None = None) -> tuple[str, ...]:
    """Refuse schedules that their backend cannot play, and give its warnings, without making its files."""
    kind = schedules[0].profile.backend_kind
    check = getattr(_module(kind), "check_playable", None)
    if check is None:
        return ()
    return tuple(check(schedules, shots) if kind.is_controller else check(schedules))


@checked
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
        The paths of the files. A UserWarning tells of what a controller rounds, and of a file that is left out.

    Example:
        >>> from nudd_hw import Spec, compile_spec, export
        >>> sequence = {"moos": ["X", "Y"], "orders": [2, 2], "duration": "10 us"}
        >>> schedules = compile_spec(Spec(calibration="transmon", backend="openpulse", sequence=sequence))
        >>> [path.name for path in export(schedules, "out")]
        ['schedules.json', '...qasm']
    """
    files = backend_files(as_list(schedules), shots)
    warn_caller(files.warnings)
    return write_folder(folder, files.contents, force=force)


def leftovers(written: list[Path]) -> list[Path]:
    """Numbered files of an earlier, longer sweep, which would pass for part of this one."""

    def pattern(path: Path) -> str:
        return re.sub(r"\d+", "0", path.name)

    patterns = {pattern(path) for path in written}
    beside: set[Path] = set()
    for folder in {path.parent for path in written}:
        beside.update(folder.iterdir())
    return sorted(path for path in beside - set(written) if pattern(path) in patterns)
