"""What a command's SPEC stands for: a spec to compile, or saved schedules."""

from nudd_hw.compiler.pipeline import compile_spec
from nudd_hw.errors import InputError
from nudd_hw.files import PathLike
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.schedule.storage import load_schedules
from nudd_hw.spec.device.calibration import Calibration
from nudd_hw.spec.device.profile import Profile


def is_saved_schedules(path: PathLike) -> bool:
    return str(path).lower().endswith(".json")


def schedules_from(
    path: PathLike, *, calibration: PathLike | Calibration | None = None, backend: PathLike | Profile | None = None
) -> list[Schedule]:
    """What a command's SPEC stands for: a spec to compile, or saved schedules if it ends in .json."""
    if not is_saved_schedules(path):
        return compile_spec(path, calibration=calibration, backend=backend)
    if calibration is not None:
        raise InputError(f"{path}: saved schedules hold their own calibration. Compile the spec to change it.")
    return load_schedules(path, backend=backend)
