"""The files that a profile's backend makes of schedules."""

import re
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path

from nudd_hw.extras import has_extra, require, require_qiskit
from nudd_hw.files import PathLike, write_files
from nudd_hw.schedule.schedule import Schedule, as_list
from nudd_hw.schedule.storage import schedules_json

# Each has `files(schedules)`, which gives contents by file name.
_EXPORTERS = {
    "qiskit-pulse": "nudd_hw.backends.qiskit.pulse",
    "circuit": "nudd_hw.backends.qiskit.circuit",
    "openpulse": "nudd_hw.backends.openpulse",
    "awg": "nudd_hw.backends.awg.export",
}


def backend_files(schedules: list[Schedule]) -> dict[str, bytes | str]:
    """`schedules.json`, and the backend's own files."""
    kind = schedules[0].profile.kind
    if kind == "emulator" and has_extra("pulse"):
        kind = "qiskit-pulse"
    if kind == "qiskit-pulse":
        require("pulse", "A Qiskit pulse schedule")
    if kind == "circuit":
        require_qiskit("A Qiskit circuit")
    own = import_module(_EXPORTERS[kind]).files(schedules) if kind in _EXPORTERS else {}
    return {"schedules.json": schedules_json(schedules), **own}


def check_backend(schedules: list[Schedule]) -> tuple[str, ...]:
    """Refuse schedules that their backend cannot play, and give its warnings, without making its files."""
    if schedules[0].profile.kind == "awg":
        from nudd_hw.backends.awg.packing import pack

        return tuple(pack(schedules).warnings)
    if schedules[0].profile.kind == "circuit":
        from nudd_hw.backends.qiskit.circuit import check_playable

        check_playable(schedules)
    return ()


def export(schedules: Schedule | Iterable[Schedule], folder: PathLike) -> list[Path]:
    """Write the schedules and their backend's files into `folder`, and return the paths."""
    files = {Path(folder) / name: content for name, content in backend_files(as_list(schedules)).items()}
    write_files(files)
    return list(files)


def leftovers(written: list[Path]) -> list[Path]:
    """Numbered files of an earlier, longer sweep, which would pass for part of this one."""

    def pattern(path: Path) -> str:
        return re.sub(r"\d+", "0", path.name)

    patterns, fresh = set(map(pattern, written)), set(written)
    beside = (path for folder in {path.parent for path in written} for path in folder.iterdir())
    return sorted(path for path in beside if path not in fresh and pattern(path) in patterns)
